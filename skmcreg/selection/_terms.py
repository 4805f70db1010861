"""The terms that a selector moves, and which sets of them are allowed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from .._estimator import stored_as
from .._inputs import (
    Encoding,
    distinct,
    feature_groups,
    feature_positions,
    read_requires,
)
from .._typing import Bools, Ints


@stored_as("hierarchy")
@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Pairs of a term and one that it needs, directly or through others.

    A mask of terms is *closed* if it holds all that its terms need. Masks may be
    stacked in rows.
    """

    children: Ints
    parents: Ints

    @classmethod
    def of(cls, pairs: Iterable[tuple[int, int]], names: list[str]) -> "Hierarchy":
        """Return the transitive closure of some pairs, parents in order of entry."""
        direct: dict[int, set[int]] = {}
        for child, parent in pairs:
            direct.setdefault(child, set()).add(parent)
        try:
            order = list(TopologicalSorter(direct).static_order())
        except CycleError as error:
            cycle = " needs ".join(repr(names[i]) for i in error.args[1][::-1])
            raise ValueError(
                f"requires has a cycle: {cycle}. Remove one of these, or put features "
                f"that belong together in feature_groups."
            ) from None
        needs: dict[int, set[int]] = {}
        for term in order:
            needs[term] = set().union(*({p, *needs[p]} for p in direct.get(term, ())))
        rows = [
            (term, parent)
            for term in sorted(needs)
            for parent in sorted(needs[term], key=lambda p: (len(needs[p]), p))
        ]
        return cls(*np.array(rows, dtype=np.intp).reshape(-1, 2).T)

    def __bool__(self) -> bool:
        return bool(len(self.children))

    @cached_property
    def needs(self) -> dict[int, Ints]:
        """The parents of each term that has any."""
        terms, starts = np.unique(self.children, return_index=True)
        parents = np.split(self.parents, starts[1:])
        return dict(zip(terms.tolist(), parents, strict=False))

    def needed_by(self, masks: Bools) -> Bools:
        """Return the mask of the terms that those in a mask need."""
        return _reached(masks, self.children, self.parents)

    def needing(self, masks: Bools) -> Bools:
        """Return the mask of the terms that need those in a mask."""
        return _reached(masks, self.parents, self.children)

    def is_closed(self, masks: Bools) -> Any:
        """Tell whether a mask holds every term that its terms need."""
        return ~(masks[..., self.children] & ~masks[..., self.parents]).any(axis=-1)

    def entering(self, term: int, included: Bools) -> list[int]:
        """Return a term, after those that must enter before it."""
        return [*(int(t) for t in self.needs.get(term, ()) if not included[t]), term]

    def closed_sets(
        self, kept: Bools, sizes: Ints, is_wanted: Callable[[int, int], bool]
    ) -> Iterator[Bools | None]:
        """Yield the closed sets with the `kept` terms, and None for each dead end.

        Sets are skipped if no size in their range is wanted.
        """
        depths = np.bincount(self.children, minlength=len(kept))
        waiting = [(kept, ~kept)]
        while waiting:
            inside, free = waiting.pop()
            size = int(sizes @ inside)
            if not is_wanted(size, size + int(sizes @ free)):
                yield None
            elif not (free.any() and is_wanted(size + 1, size + int(sizes @ free))):
                yield inside
            else:
                shallowest = np.where(free, depths, len(kept)).argmin()
                term = np.arange(len(kept)) == shallowest
                free = free & ~term
                waiting += [(inside, free & ~self.needing(term)), (inside | term, free)]


def _reached(masks: Bools, sources: Ints, targets: Ints) -> Bools:
    """Mark the `targets` of the pairs whose `sources` are set in each mask."""
    reached = np.zeros_like(masks)
    *rows, pairs = np.nonzero(masks[..., sources])
    reached[(*rows, targets[pairs])] = True
    return reached


@stored_as("terms")
@dataclass(frozen=True, eq=False)
class Terms:
    """What enters and leaves a model: single features, or groups of them.

    They are numbered in the order of their first features. Features are the user's
    columns; columns are those of the factor, where a category has several.
    """

    names: list[str]
    of_feature: Ints
    of_column: Ints
    n_features: Ints
    kept: Bools
    hierarchy: Hierarchy

    @classmethod
    def from_options(
        cls, encoding: Encoding, keep: Any, groups: Any, requires: Any
    ) -> "Terms":
        """Apply the options `keep`, `feature_groups` and `requires`."""
        features = encoding.names
        leader, names = np.arange(len(features)), list(features)
        for name, positions in feature_groups(groups, features):
            leader[positions], names[positions[0]] = positions[0], name
        leaders, of_feature = np.unique(leader, return_inverse=True)
        kept = np.zeros(len(leaders), dtype=bool)
        kept[of_feature[feature_positions("keep", keep, features)]] = True
        sizes = np.bincount(of_feature)
        names = [names[i] for i in leaders.tolist()]
        if groups is not None:
            is_own = np.array(names, object) == np.array(features, object)[leaders]
            names = distinct(names, is_own & (sizes == 1))
        pairs = [
            (int(of_feature[a]), int(of_feature[b]))
            for a, b in read_requires(requires, features)
            if a == b or of_feature[a] != of_feature[b]
        ]
        hierarchy = Hierarchy.of(pairs, names)
        kept |= hierarchy.needed_by(kept)
        of_column = of_feature[encoding.feature_of]
        return cls(names, of_feature, of_column, sizes, kept, hierarchy)

    def removable(self, included: Bools) -> Bools:
        """Return the included terms that are neither kept nor needed by another."""
        spare = included & ~self.kept
        return spare & ~self.hierarchy.needed_by(included) if self.hierarchy else spare

    def entry_sizes(self, included: Bools) -> Ints:
        """Return the number of features that each term would bring in with it."""
        children, parents = self.hierarchy.children, self.hierarchy.parents
        missing = (self.n_features * ~included)[parents]
        needed = np.bincount(children, missing, len(included)).astype(np.intp)
        return self.n_features + needed

    def columns(self, included: Bools) -> Ints:
        """Return the columns of some terms. Kept ones go first, never to be aliased."""
        columns = np.flatnonzero(included[self.of_column])
        return columns[np.argsort(~self.kept[self.of_column[columns]], kind="stable")]
