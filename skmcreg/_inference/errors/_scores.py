"""Sums of the scores, for a sandwich covariance. Like a factor, they merge."""

from copy import copy
from typing import Any

import numpy as np

from ..._factor import squared_lengths
from ..._typing import Floats, Ints
from ._events import TiedRows
from ._units import LEVERAGE_ONE, Units, enlargements

# These decide how many units get exact degrees of freedom, and signs of their own. Past
# a thousand units, a t distribution is so near the normal that a bound costs little.
MAX_KEPT = 1000  # Units, or four for each coefficient if that is more.
_MAX_KEPT_NUMBERS = 2**22
_MIN_KEPT = 50  # Units, however large.
_TIE = 1 + 1e-9  # Leverages within this ratio are equal but for rounding.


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
    """

    def __init__(self, rank: int, power: float = 0.5, keep_all: bool = False) -> None:
        self.power, self.n_units, self.adjusted_ss = power, 0, 0.0
        self.meat, self.scatter = np.zeros((2, rank, rank))
        self.blind = np.empty((0, rank))
        self.tied: tuple[TiedRows, ...] = ()
        self._candidates = [Units(np.empty((0, rank + 1)), np.empty(0, dtype=np.intp))]
        self._rest_leverage = self._rest_total = 0.0
        self._limit = 2**40 if keep_all else max(MAX_KEPT, 4 * rank)
        self._max_rows = max(_MAX_KEPT_NUMBERS // (rank + 1), self._limit)
        self._cutoff = -1.0
        self.lone: list[Any] = []
        # Of the clusters whose rows haven't all come: rows, and [code, seen, size].
        self._open_rows = np.empty((0, rank + 1))
        self._open = np.empty((0, 3), dtype=np.intp)

    @property
    def kept(self) -> Units:
        """The units of highest leverage: rotated, with their residuals.

        Of units that tie, all are kept or none.
        """
        self._prune()
        return self._candidates[0]

    @property
    def rest_leverage(self) -> float:
        """The greatest leverage of a row of a unit that isn't kept."""
        self._prune()
        return self._rest_leverage

    @property
    def rest_total(self) -> float:
        """The greatest sum of the leverages of a unit that isn't kept."""
        self._prune()
        return self._rest_total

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
        for name in ("_rest_leverage", "_rest_total", "_cutoff"):
            setattr(both, name, max(getattr(self, name), getattr(other, name)))
        both.blind = np.vstack([self.blind, other.blind])
        both.add_tied(other.tied)
        both._keep(*other._candidates)
        if len(other._open):
            both._add_parts(other._open_rows, other._open)
        return both

    def add_tied(self, tied: tuple[TiedRows, ...]) -> None:
        """Add sums over more of the rows that have each usual value of y."""
        merged = tuple(map(TiedRows.merge, self.tied, tied))
        self.tied = merged or self.tied or tied

    def _add_parts(self, rows: Floats, tags: Ints) -> None:
        """Score the clusters that are now complete, and compress those that aren't.

        Each row's tag has its cluster's code, the number of rows that it stands for,
        and the size of the whole cluster.
        """
        tags = np.vstack([self._open, tags])
        order = np.argsort(tags[:, 0], kind="stable")
        _, starts, sizes = np.unique(
            tags[order, 0], return_index=True, return_counts=True
        )
        clusters = Units(np.vstack([self._open_rows, rows])[order], sizes)
        n_seen = np.add.reduceat(tags[order, 1], starts)
        cluster_tags = tags[order[starts]]
        is_complete = n_seen == cluster_tags[:, 2]
        if is_complete.any():
            self._add(
                clusters.take(is_complete).rotated(), cluster_tags[is_complete, 0]
            )

        waiting = clusters.take(~is_complete)
        # A rotation keeps every sum of products, in at most a row for each column.
        if waiting.sizes.max(initial=0) > 2 * rows.shape[1]:
            waiting = waiting.rotated()
        self._open_rows = waiting.rows
        # The first row of each now carries the count of all that have been seen.
        self._open = cluster_tags[~is_complete].repeat(waiting.sizes, axis=0)
        self._open[:, 1] = 0
        self._open[waiting.starts, 1] = n_seen[~is_complete]

    def _add(self, units: Units, ids: Any, counts: Floats | None = None) -> None:
        """Add the scores of whole units, whose rows are orthogonal within each."""
        design = units.rows[:, :-1]
        leverages = squared_lengths(design)
        residuals = units.rows[:, -1] * enlargements(leverages, self.power)
        if counts is not None:  # Repeats are independent, so their squares add up.
            residuals *= np.sqrt(counts)
        row_scores = design * residuals[:, np.newaxis]
        row_products = row_scores.T @ row_scores
        self.scatter += row_products
        if units.are_rows:
            self.meat += row_products
        else:
            unit_scores = units.sums(row_scores)
            self.meat += unit_scores.T @ unit_scores
        self.adjusted_ss += float(residuals @ residuals)
        self.n_units += len(units) if counts is None else round(counts.sum())

        is_alone = leverages >= LEVERAGE_ONE
        if is_alone.any():
            self.blind = np.vstack([self.blind, design[is_alone]])
            owners = np.arange(len(units)).repeat(units.sizes)[is_alone]
            self.lone = [*self.lone, *ids[owners].tolist()]
        self._keep(self._above_cutoff(units, leverages, counts))

    def _above_cutoff(
        self, units: Units, leverages: Floats, counts: Floats | None = None
    ) -> Units:
        """Return the units of highest leverage, and update the bounds for the rest."""
        is_alone = leverages >= LEVERAGE_ONE
        informative = leverages * ~is_alone
        largest = units.sums(informative, np.maximum)
        # A unit with a row of leverage one ranks above all that have none.
        keys = largest + units.sums(is_alone.astype(np.float64), np.maximum)
        order = np.argsort(-keys, kind="stable")
        if counts is not None:  # List each repeat, as far as one past the limit.
            repeats = np.rint(counts[order]).astype(np.intp)
            n_before = np.cumsum(repeats) - repeats
            room = np.maximum(self._limit + 1 - n_before, 0)
            order = order.repeat(np.minimum(repeats, room))
        n_fitting = units.sizes[order].cumsum().searchsorted(self._max_rows, "right")
        n_kept = min(max(int(n_fitting), _MIN_KEPT), self._limit)
        if n_kept < len(order):
            self._cutoff = max(self._cutoff, keys[order[n_kept]] * _TIE)

        is_dropped = keys <= self._cutoff
        totals = units.sums(informative)
        self._rest_leverage = largest[is_dropped].max(initial=self._rest_leverage)
        self._rest_total = totals[is_dropped].max(initial=self._rest_total)
        return units.take(order[~is_dropped[order]])

    def _keep(self, *units: Units) -> None:
        """Add candidates. Pruning copies them all, so it waits until they double."""
        self._candidates = [*self._candidates, *units]
        first, *later = (len(each.rows) for each in self._candidates)
        if sum(later) > first:
            self._prune()

    def _prune(self) -> None:
        """Drop the candidates that are not of the highest leverage."""
        if len(self._candidates) > 1:
            units = Units.join(self._candidates)
            leverages = squared_lengths(units.rows[:, :-1])
            self._candidates = [self._above_cutoff(units, leverages)]
