"""Sums of the scores, for a sandwich covariance. Like a factor, they merge."""

from copy import copy
from typing import Any

import numpy as np

from ..._factor import squared_lengths
from ..._typing import Floats, Ints
from ._events import TiedRows
from ._units import LEVERAGE_ONE, Units, enlargements

MAX_KEPT = 1000  # Units, or four for each coefficient if that is more.
_MAX_KEPT_NUMBERS = 2**22
_MIN_KEPT = 50  # Units, however large.
_TIE = 1 + 1e-9


class Scores:
    """The meat of a sandwich, and the rows of the units of highest leverage.

    A unit is a row or a cluster. Its score is the sum of design times residual.

    Parameters
    ----------
    rank : int
    power : float
        Of one less the leverage, by which each residual is divided.
    keep_all : bool
        Whether to keep every unit, and not only those of highest leverage.

    Attributes
    ----------
    meat : ndarray of shape (rank, rank)
        The middle of the sandwich: the estimated covariance of the combinations.
    scatter : ndarray of shape (rank, rank)
        The same with no products between the rows of a cluster. It is singular only in
        combinations of rows whose residuals are all zero.
    blind : ndarray of shape (n_blind, rank)
        The combinations that the fit takes from one unit alone: the design rows of
        leverage one, which are orthonormal.
    lone : list
        The identifier of the unit behind each of those.
    tied : tuple of TiedRows
        For each value of y that may be usual.
    adjusted_ss : float
        The sum of squares of the enlarged residuals.
    kept : Units
        Rotated, with their residuals. Of units that tie, all are kept or none.
    rest_leverage, rest_total : float
        Of the other units: the greatest leverage of a row, and of all a unit's rows.
    """

    def __init__(self, rank: int, power: float = 0.5, keep_all: bool = False) -> None:
        self.power, self.n_units, self.adjusted_ss = power, 0, 0.0
        self.meat, self.scatter = np.zeros((2, rank, rank))
        self.blind = np.empty((0, rank))
        self.tied: tuple[TiedRows, ...] = ()
        self.kept = Units(np.empty((0, rank + 1)), np.empty(0, dtype=np.intp))
        self.rest_leverage = self.rest_total = 0.0
        self._limit = 2**40 if keep_all else max(MAX_KEPT, 4 * rank)
        self._max_rows = max(_MAX_KEPT_NUMBERS // (rank + 1), self._limit)
        self._cutoff = -1.0
        self.lone: list[Any] = []
        # Of the clusters whose rows haven't all come: rows, and [code, seen, size].
        self._open_rows, self._open = self.kept.rows, np.empty((0, 3), dtype=np.intp)

    def add_rows(self, rows: Floats, ids: Any, counts: Floats | None = None) -> None:
        """Add independent rows, each of which may stand for several."""
        self._add(Units(rows, np.ones(len(rows), dtype=np.intp)), ids, counts)

    def add_clustered(self, rows: Floats, codes: Ints, sizes: Ints) -> None:
        """Add rows, each with the number of its cluster and that cluster's size."""
        self._add_parts(rows, np.column_stack([codes, np.ones_like(codes), sizes]))

    def merge(self, other: "Scores") -> "Scores":
        """Return the scores of two parts of the rows together."""
        both = copy(self)
        for name in ("meat", "scatter", "adjusted_ss", "n_units", "lone"):
            setattr(both, name, getattr(self, name) + getattr(other, name))
        for name in ("rest_leverage", "rest_total", "_cutoff"):
            setattr(both, name, max(getattr(self, name), getattr(other, name)))
        both.blind = np.vstack([self.blind, other.blind])
        both.add_tied(other.tied)
        both._keep(other.kept)
        if len(other._open):
            both._add_parts(other._open_rows, other._open)
        return both

    def add_tied(self, tied: tuple[TiedRows, ...]) -> None:
        """Add sums over more of the rows that have each usual value of y."""
        merged = tuple(map(TiedRows.merge, self.tied, tied))
        self.tied = merged or self.tied or tied

    def _add_parts(self, rows: Floats, tags: Ints) -> None:
        """Score the clusters that are now complete, and compress those that aren't."""
        tags = np.vstack([self._open, tags])
        order = np.argsort(tags[:, 0], kind="stable")
        _, starts, sizes = np.unique(
            tags[order, 0], return_index=True, return_counts=True
        )
        clusters = Units(np.vstack([self._open_rows, rows])[order], sizes)
        seen, tags = np.add.reduceat(tags[order, 1], starts), tags[order[starts]]
        is_complete = seen == tags[:, 2]
        if is_complete.any():
            self._add(clusters.take(is_complete).rotated(), tags[is_complete, 0])
        waiting = clusters.take(~is_complete)
        if waiting.sizes.max(initial=0) > 2 * rows.shape[1]:
            waiting = waiting.rotated()
        self._open_rows = waiting.rows
        self._open = tags[~is_complete].repeat(waiting.sizes, axis=0)
        self._open[:, 1] = 0
        self._open[waiting.starts, 1] = seen[~is_complete]

    def _add(self, units: Units, ids: Any, counts: Floats | None = None) -> None:
        design = units.rows[:, :-1]
        leverages = squared_lengths(design)
        residuals = units.rows[:, -1] * enlargements(leverages, self.power)
        if counts is not None:
            residuals *= np.sqrt(counts)
        own = design * residuals[:, np.newaxis]
        self.scatter += (squares := own.T @ own)
        scores = units.sums(own)
        self.meat += squares if units.are_rows else scores.T @ scores
        self.adjusted_ss += float(residuals @ residuals)
        self.n_units += len(units) if counts is None else round(counts.sum())
        if (is_alone := leverages >= LEVERAGE_ONE).any():
            self.blind = np.vstack([self.blind, design[is_alone]])
            owners = np.arange(len(units)).repeat(units.sizes)[is_alone]
            self.lone = [*self.lone, *ids[owners].tolist()]
        self._keep(self._above_cutoff(units, leverages, counts))

    def _above_cutoff(
        self, units: Units, leverages: Floats, counts: Floats | None = None
    ) -> Units:
        """Return the units of highest leverage, and update the bounds for the rest."""
        is_alone = leverages >= LEVERAGE_ONE
        leverages = leverages * ~is_alone
        largest = units.sums(leverages, np.maximum)
        keys = largest + units.sums(is_alone.astype(np.float64), np.maximum)
        order = np.argsort(-keys, kind="stable")
        if counts is not None:
            repeats = np.rint(counts[order]).astype(np.intp)
            room = np.maximum(self._limit - (np.cumsum(repeats) - repeats), -1) + 1
            order = order.repeat(np.minimum(repeats, room))
        n_fitting = units.sizes[order].cumsum().searchsorted(self._max_rows, "right")
        if (n := min(max(int(n_fitting), _MIN_KEPT), self._limit)) < len(order):
            self._cutoff = max(self._cutoff, keys[order[n]] * _TIE)
        rest = keys <= self._cutoff
        self.rest_leverage = largest[rest].max(initial=self.rest_leverage)
        self.rest_total = units.sums(leverages)[rest].max(initial=self.rest_total)
        return units.take(order[~rest[order]])

    def _keep(self, units: Units) -> None:
        units = Units.join([self.kept, units])
        self.kept = self._above_cutoff(units, squared_lengths(units.rows[:, :-1]))
