"""The subsets to be searched, and what a search may be asked to find among them.

A subset is a mask of terms. Its size counts features, and its RSS is a fraction of the
total sum of squares.
"""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ...._factor import Geometry, PivotedModel, Solution, solve
from ...._typing import Bools, Floats, Ints
from ..._terms import Terms
from ._full_sets import FullSets
from ._variants import Variants


class Goal(Protocol):
    """Collects subsets, and gives the search the limits for pruning.

    Attributes
    ----------
    minimal : bool
        Whether a subset of use makes all its supersets useless.
    max_size : int
        No larger subset is of use.
    n_best : int
        Of one size and one RSS, no more than so many of the earliest are of use.
    """

    minimal: bool
    max_size: int
    n_best: int

    def limits(self, low: Any, high: Any, rank: Any) -> Any:
        """Return the largest RSS of interest, at sizes `low` to `high` and a `rank`."""

    def offer(self, subsets: Bools, rss: Floats, ranks: Ints) -> None:
        """Record some subsets and their variants. One may come more than once."""


class Space:
    """All subsets that hold the kept terms, and whatever their terms need."""

    def __init__(self, geometry: Geometry, terms: Terms) -> None:
        self.geometry, self.terms = geometry, terms
        self.term_of = term_of = terms.of_column
        self.sizes = sizes = terms.n_features
        self.kept = kept = terms.kept
        self.hierarchy = terms.hierarchy
        rounding = geometry.rounding.max()
        self.floor = (30 * rounding) ** 2  # An RSS below it may be rounding alone.
        self._rounding_error = 1e-13 + rounding / np.sqrt(max(geometry.df_total, 1))

        # Columns that never count, such as the last of a set of dummies.
        self._counts = geometry.varies[:-1].copy()
        for term in np.flatnonzero((np.bincount(term_of) > 1) & ~kept):
            used = self.fit(kept, np.array([term])).columns
            self._counts[np.setdiff1d(np.flatnonzero(term_of == term), used)] = False
        self.widths = np.bincount(term_of[self._counts], minlength=len(sizes))

        # Only terms of one column that no option names can stand in for each other.
        n_columns = np.bincount(term_of, minlength=len(sizes))
        self._plain = plain = (n_columns == 1) & (sizes == 1) & ~kept
        plain[self.hierarchy.children] = plain[self.hierarchy.parents] = False
        copies = geometry.copies(np.flatnonzero(plain[term_of]))
        self._copies = [term_of[columns] for columns in copies]
        self.firsts = np.ones_like(kept)  # The terms that copy no earlier one.
        for members in self._copies:
            plain[members] = self.firsts[np.sort(members)[1:]] = False
        self.copies = Variants(self._copies)

    @cached_property
    def full_sets(self) -> FullSets:
        """The sets of terms that have one exact linear dependence."""
        others = self.columns(~self.kept & self.firsts)
        return FullSets(
            self.geometry, self.columns(self.kept), others, self.term_of, self._plain
        )

    @cached_property
    def variants(self) -> Variants:
        """The variants that come of both the copies and the full sets."""
        return Variants(self._copies, self.full_sets.members)

    def tolerance(self, rss: Any) -> Any:
        """Return how far another RSS may be from this one, and still tie with it."""
        return 1e-10 * rss + self._rounding_error * np.sqrt(rss) + self.floor

    def order(self, subsets: Any, scores: Any) -> list[int]:
        """Sort subsets by score. Of equals, the smaller is first, then the earlier."""
        keys, leader = {}, -np.inf
        for i in np.argsort(scores).tolist():
            if scores[i] > leader + self.tolerance(scores[i]):
                leader = scores[i]
            keys[i] = leader, self.sizes @ subsets[i], (~subsets[i]).tobytes()
        return sorted(keys, key=keys.__getitem__)

    def columns(self, subset: Bools, then: Ints | None = None) -> Ints:
        """Return the columns of a subset, and of some more terms in their order."""
        positions = np.where(subset, 0, -1)
        if then is not None:
            positions[then] = 1 + np.arange(len(then))
        positions = positions[self.term_of]
        columns = np.flatnonzero((positions >= 0) & self._counts)
        return columns[np.argsort(positions[columns], kind="stable")]

    def fit(self, subset: Bools, then: Ints | None = None) -> Solution:
        """Fit a subset, followed by some more terms in their order."""
        return solve(self.geometry, self.columns(subset, then))

    def model(self, subset: Bools) -> PivotedModel:
        """Return a subset as a model that terms can enter and leave."""
        return PivotedModel(self.geometry, self.term_of, subset, self.fit(subset))

    def additions(self, model: PivotedModel, among: Bools) -> tuple[Ints, Floats, Ints]:
        """Return the terms that could enter, and the RSS and the rank with each."""
        gains = model.gains()
        gains = gains.take(
            (among & ~self.hierarchy.needing(~model.included))[gains.terms]
        )
        rss = gains.rss.copy()
        for i in np.flatnonzero(rss < 1e-4 * model.rss):  # Subtraction lost digits.
            rss[i] = model.gain(gains.terms[i])[2]
        return gains.terms, rss, model.rank + gains.df

    def removals(self, model: PivotedModel) -> tuple[Ints, Floats, Ints]:
        """Return the terms that could leave, and the RSS and the rank without each."""
        losses = model.losses(np.flatnonzero(self.terms.removable(model.included)))
        return losses.terms, model.rss + losses.ss, model.rank - losses.df
