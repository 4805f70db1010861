"""Steps on which y is always zero, such as the days on which a shop is closed.

They are forecast as zero. A closed event says nothing about the level, so a model takes
it as missing. A closed part of a season stays in the series, since so many gaps would
rule out most lags, and the seasonal pattern accounts for it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._estimator import stored_as
from ..._typing import Bools, Floats, Ints

# A run of zeros is a closure only if the other steps would give it this seldom. For the
# steps of a season, which nobody has named, it is shared among them all.
_BY_CHANCE = 0.001
_MIN_CYCLES = 4  # With fewer, zeros in one step of a season may be lone events.


@stored_as("closures")
@dataclass(frozen=True)
class Closures:
    """The events and the steps of a season on which y is zero.

    Attributes
    ----------
    columns : tuple of int
        Of ``[y X]``: flags that close a step when they are one.
    phases : tuple of (int, int)
        The length of a season, and a closed time modulo that.
    """

    columns: tuple[int, ...] = ()
    phases: tuple[tuple[int, int], ...] = ()

    @classmethod
    def find(
        cls,
        series: Floats,
        clock: Ints,
        events: tuple[int, ...],
        lengths: tuple[float, ...],
    ) -> "Closures":
        """Find the flags and phases with only zeros, and more than chance gives."""
        is_known = ~np.isnan(series[:, 0])
        rows, clock = series[is_known], clock[is_known]
        if rows[:, 0].min() != 0:
            return cls()
        flags = [i for i in events if np.isin(rows[:, i], (0, 1)).all()]
        counts = {
            (length, phase): count
            for length in (int(k) for k in lengths if k > 1 and k % 1 == 0)
            for phase, count in enumerate(np.bincount(clock % length).tolist())
            if count >= _MIN_CYCLES
        }
        candidates = cls(tuple(flags), tuple(counts)).confirmed_by(rows, clock)

        others = rows[~candidates.at(rows, clock), 0]
        if len(others) < _MIN_CYCLES:
            return cls()
        chance = np.mean(others == 0)
        columns = [
            i for i in candidates.columns if chance ** rows[:, i].sum() < _BY_CHANCE
        ]
        phases = [
            (length, phase)
            for length, phase in candidates.phases
            if chance ** counts[length, phase] < _BY_CHANCE / length
        ]
        return cls(tuple(columns), tuple(phases))

    def confirmed_by(self, series: Floats, clock: Ints) -> "Closures":
        """Drop the flags and phases at which y has been anything but zero."""
        is_open = np.nan_to_num(series[:, 0]) != 0
        open_phases = {
            (length, phase)
            for length in self._lengths
            for phase in np.unique(clock[is_open] % length).tolist()
        }
        columns = [i for i in self.columns if not (series[is_open, i] == 1).any()]
        phases = [each for each in self.phases if each not in open_phases]
        return replace(self, columns=tuple(columns), phases=tuple(phases))

    def at(self, series: Floats, clock: Ints) -> Bools:
        """Mark the closed rows of ``[y X]``."""
        return self.by_event(series) | self.by_season(clock)

    def by_event(self, series: Floats) -> Bools:
        """Mark the rows of ``[y X]`` that a flag closes."""
        return np.asarray((series[:, list(self.columns)] == 1).any(axis=1))

    def by_season(self, clock: Ints) -> Bools:
        """Mark the times that fall in a closed part of a season."""
        found = np.zeros(len(clock), dtype=bool)
        for length in self._lengths:
            own = [phase for k, phase in self.phases if k == length]
            found |= np.isin(clock % length, own)
        return found

    @property
    def _lengths(self) -> set[int]:
        """The lengths of the seasons that have a closed step."""
        return {length for length, _ in self.phases}
