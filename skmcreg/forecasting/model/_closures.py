"""Steps on which y is always zero, such as the days on which a shop is closed.

They say nothing about the level, so a model takes them as missing, and forecasts zero.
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
    phases : tuple of int
        The closed times, modulo `season_length`.
    """

    columns: tuple[int, ...] = ()
    phases: tuple[int, ...] = ()
    season_length: int = 1

    @classmethod
    def find(
        cls, series: Floats, clock: Ints, events: tuple[int, ...], season_length: float
    ) -> "Closures":
        """Find the flags and phases with only zeros, and more than chance gives."""
        is_known = ~np.isnan(series[:, 0])
        rows, clock = series[is_known], clock[is_known]
        if rows[:, 0].min() != 0:
            return cls()
        length = int(season_length) if season_length % 1 == 0 else 1
        counts = np.bincount(clock % length, minlength=length)
        is_flag = [
            np.isin(rows[:, i], (0, 1)).all() and rows[:, i].any() for i in events
        ]
        candidates = cls(
            tuple(i for i, flag in zip(events, is_flag, strict=True) if flag),
            tuple(np.flatnonzero(counts >= _MIN_CYCLES).tolist()),
            length,
        ).confirmed_by(rows, clock)

        others = rows[~candidates.at(rows, clock), 0]
        if len(others) < _MIN_CYCLES:
            return cls()
        chance_of_zero = np.mean(others == 0)
        return replace(
            candidates,
            columns=tuple(
                i
                for i in candidates.columns
                if chance_of_zero ** rows[:, i].sum() < _BY_CHANCE
            ),
            phases=tuple(
                phase
                for phase in candidates.phases
                if chance_of_zero ** counts[phase] < _BY_CHANCE / length
            ),
        )

    def confirmed_by(self, series: Floats, clock: Ints) -> "Closures":
        """Drop the flags and phases at which y has been anything but zero."""
        is_open = np.nan_to_num(series[:, 0]) != 0
        open_phases = set((clock[is_open] % self.season_length).tolist())
        return replace(
            self,
            columns=tuple(
                i for i in self.columns if not (series[is_open, i] == 1).any()
            ),
            phases=tuple(phase for phase in self.phases if phase not in open_phases),
        )

    def at(self, series: Floats, clock: Ints) -> Bools:
        """Mark the closed rows of ``[y X]``."""
        by_flag = (series[:, list(self.columns)] == 1).any(axis=1)
        return by_flag | np.isin(clock % self.season_length, self.phases)
