"""Branch and bound over the subsets.

Each node decides the free term that matters most: it is in, or it is out. A node is
given up when no number of removals could leave an RSS that the goal has a use for.

Nodes are updated in batches where that keeps ten digits. A batch leaves out copies, and
one member of each full set. Other single columns that depend on each other are decided
first, in batches too. Where a wider term depends on others, or any nearly does, a node
is fitted afresh, and branches on a term to blame. Of a free term, a batch holds only
the columns that add to the terms that are in.
"""

from collections.abc import Callable
from itertools import combinations, islice

import numpy as np

from ...._typing import Bools, Floats, Ints
from ._bounds import promising_branches
from ._dependent import DependentNodes
from ._fresh import (
    MIN_EIGENVALUE,
    as_dependent,
    as_node,
    collinear_term,
    wide_dependent_term,
)
from ._full_sets import Spares
from ._nodes import Nodes
from ._pool import BATCH_SIZE, Pool
from ._space import Goal, Space
from ._spares import is_member, without_member

_MAX_BACKWARD = 200  # Terms, past which a backward start isn't worth its time.

# Nodes are counted by the time they take: one is so many columns in a batch. A fresh
# fit is so many nodes, and more for its multiplications.
_USUAL_COLUMNS = 25
_FRESH_FIT = 120
_PRODUCTS_PER_NODE = 30_000
_FIT_IN_BATCH = 3

_Waiting = tuple[Bools, Ints] | DependentNodes
"""The terms that are in and those that are free, or a batch to be made independent."""


class LimitReachedError(Exception):
    """The search stopped early. The message names the option that stopped it."""


class Search:
    """Runs branch-and-bound searches for subsets of terms, within a limit on nodes.

    Attributes
    ----------
    n_nodes : int
        Visited so far. One that takes longer than usual counts as several.
    """

    def __init__(
        self, space: Space, max_nodes: int, report: Callable[[int], object]
    ) -> None:
        self.space, self.n_nodes = space, 0
        self._max_nodes, self._report = max_nodes, report

    def run(self, goal: Goal) -> None:
        """Offer the goal every subset that is within its limits.

        Raises
        ------
        LimitReachedError
            If that takes too many nodes. The goal keeps what it has.
        """
        space, pool = self.space, Pool()
        self._goal = goal
        self._start()
        waiting: list[_Waiting] = [
            (space.kept, np.flatnonzero(~space.kept & space.firsts))
        ]
        while waiting or pool:
            if not waiting or pool.is_ready:
                self._visit_batch(pool.take(), pool)
            elif isinstance(nodes := waiting.pop(), DependentNodes):
                waiting += self._visit_dependent(nodes, pool)
            else:
                waiting += self._visit_one(*nodes, pool)

    def _spend(self, n_nodes: float) -> None:
        """Count some nodes as visited, or stop the search at the limit."""
        if self.n_nodes + n_nodes > self._max_nodes:
            raise LimitReachedError("max_nodes")
        self.n_nodes += round(n_nodes)
        self._report(round(n_nodes))

    def _start(self) -> None:
        """Offer every subset that forward and backward selection look at."""
        space, firsts = self.space, self.space.firsts
        model = space.model(space.kept)
        self._offer_one(space.kept, model.rss, model.rank)
        while True:
            room = self._goal.max_size - space.sizes @ model.included
            terms, rss, ranks = space.additions(model, firsts & (space.sizes <= room))
            self._offer_changes(model.included, terms, rss, ranks)
            if not len(terms) or (self._goal.minimal and self._is_useful(model.rss)):
                break
            model.enter(terms[rss.argmin()])
        if self._goal.minimal or firsts.sum() > _MAX_BACKWARD:
            return
        model = space.model(firsts)
        while model.df_resid and len((changes := space.removals(model))[0]):
            self._offer_changes(model.included, *changes)
            model.remove(changes[0][changes[1].argmin()])

    def _visit_batch(self, nodes: Nodes, pool: Pool) -> None:
        """Bound a batch of nodes, and put the branches that may win in the pool."""
        self._spend(len(nodes) * _weight(nodes.slopes.shape[1]))
        choices, keeping, dropping = promising_branches(nodes, self._goal)
        if self._all_tie(nodes):
            return self._offer_earliest(nodes[keeping | dropping])
        if self._goal.minimal:
            # Where the term that could go is needed, this subset may be minimal too.
            ends = ~keeping if self.space.hierarchy else ~(keeping | dropping)
            self._offer(nodes.subsets[ends], nodes.rss[ends], nodes.ranks[ends])
        if (in_pairs := dropping & is_member(nodes, choices)).any():
            for outside in without_member(nodes[in_pairs], choices[in_pairs]):
                self._pass_on(outside, pool)
            dropping &= ~in_pairs
        for kind, (_, _, count) in enumerate(nodes.layout):
            positions = choices - nodes.places(kind)[0].start
            chosen = (positions >= 0) & (positions < count) & (keeping | dropping)
            if not chosen.any():
                continue
            # With one kind, the copy that would leave out the hopeless isn't needed.
            which = slice(None) if len(nodes.layout) == 1 else chosen
            inside, outside = nodes[which].split(
                kind, positions[which], keeping[which], dropping[which]
            )
            if self._goal.minimal:
                inside = inside[~self._offer(*inside.inside())]
            if inside.layout:
                pool.add(self._possible(inside))
            self._pass_on(outside, pool)

    def _pass_on(self, nodes: Nodes, pool: Pool) -> None:
        """Offer and queue the nodes from which a term has just been removed."""
        if not (self._goal.minimal and nodes.layout):
            self._offer(nodes.subsets, nodes.rss, nodes.ranks)
        if nodes.layout:
            pool.add(self._possible(nodes))

    def _all_tie(self, nodes: Nodes) -> bool:
        """Tell if the free terms add nothing, so that all subsets of a size tie."""
        return (
            len(nodes.layout) == 1
            and not (nodes.slopes.size or self.space.hierarchy)
            and len(nodes) * self._goal.n_best <= BATCH_SIZE
        )

    def _offer_earliest(self, nodes: Nodes) -> None:
        """Offer, from nodes whose subsets all fit alike, the first in column order."""
        inside, free = nodes.inside()[0], np.sort(nodes.free, axis=1)
        for count in range(free.shape[1]):
            ways = list(
                islice(combinations(range(free.shape[1]), count), self._goal.n_best)
            )
            which = np.arange(len(nodes)).repeat(len(ways))
            self._spend(len(which))
            subsets, taken = inside[which], free[:, np.array(ways, dtype=np.intp)]
            np.put_along_axis(subsets, taken.reshape(len(which), count), True, axis=1)
            self._offer(subsets, nodes.rss[which], nodes.ranks[which])

    def _possible(self, nodes: Nodes) -> Nodes:
        """Drop the nodes that hold no subset of interest which satisfies `requires`."""
        if not (self.space.hierarchy and len(nodes)):
            return nodes
        inside, _, ranks = nodes.inside()
        return nodes[self._may_be_useful(inside, nodes.subsets, nodes.rss, ranks)]

    def _may_be_useful(
        self, least: Bools, most: Bools, rss: Floats | float, ranks: Ints
    ) -> Bools:
        """Tell if a subset between `least` and `most` could meet the goal's limits."""
        space = self.space
        if space.hierarchy:
            least = least | space.hierarchy.needed_by(least)
            most = most & ~space.hierarchy.needing(~most)
        limits = self._goal.limits(least @ space.sizes, most @ space.sizes, ranks)
        return ~(least & ~most).any(axis=1) & (rss <= limits)

    def _visit_dependent(self, nodes: DependentNodes, pool: Pool) -> list[_Waiting]:
        """Queue the nodes that have become independent, and split the others."""
        goal, weight = self._goal, _weight(len(nodes.rounding))
        self._spend(len(nodes) * weight)
        inside, rss, ranks = nodes.inside_fits()
        independent, divisible = nodes.states()
        clear, subsets = independent | divisible, nodes.subsets
        alive = self._may_be_useful(inside, subsets, nodes.rss, ranks)
        is_last = clear & (goal.minimal | (inside @ self.space.sizes == goal.max_size))
        alive[is_last] &= goal.minimal & ~self._offer(
            inside[is_last], rss[is_last], ranks[is_last]
        )
        if not goal.minimal:
            count = np.count_nonzero(clear)
            self._offer(
                subsets[clear], np.full(count, nodes.rss), np.full(count, nodes.rank)
            )

        afresh = [(inside[alive & ~clear], subsets[alive & ~clear])]
        self._spend(np.count_nonzero(alive & independent) * weight * _FIT_IN_BATCH)
        for batch in nodes[alive & independent].as_nodes():
            # The two matrices are inverses, so this bounds the least eigenvalue.
            safe = np.einsum("nii->n", batch.products) <= 1 / MIN_EIGENVALUE
            pool.add(batch[safe])
            afresh.append((batch[~safe].inside()[0], batch.subsets[~safe]))
        waiting: list[_Waiting] = [
            (least, np.flatnonzero(most & ~least | nodes.spares.mask))
            for part in afresh
            for least, most in zip(*part, strict=True)
        ]
        if (alive & divisible).any():
            waiting += nodes[alive & divisible].split()
        return waiting

    def _visit_one(self, inside: Bools, free: Ints, pool: Pool) -> list[_Waiting]:
        """Fit a node afresh. Return its two children, or pass it to the pool."""
        space, goal = self.space, self._goal
        n_columns = space.widths[free].sum() + space.widths @ inside
        dimension = space.geometry.vectors.shape[1]
        products = n_columns * dimension * min(n_columns, dimension)
        self._spend(_FRESH_FIT + products / _PRODUCTS_PER_NODE)
        if space.hierarchy:
            absent = ~inside
            absent[free] = False
            inside = inside | space.hierarchy.needed_by(inside)
            if (inside & absent).any():
                return []
            free = free[~(inside | space.hierarchy.needing(absent))[free]]
        model, size = space.model(inside), space.sizes @ inside
        if self._offer_one(inside, model.rss, model.rank) and goal.minimal:
            return []
        free = free[space.sizes[free] <= goal.max_size - size]
        subset = inside.copy()
        subset[free] = True
        if len(free) < 2 or np.sort(space.sizes[free])[:2].sum() > goal.max_size - size:
            self._offer_changes(inside, *space.additions(model, subset))
            return []

        # Another choice from a full set can turn a minimal subset into one that isn't.
        if goal.minimal:
            spares = Spares.none(len(inside))
        else:
            spares = space.full_sets.spares(inside, free)
        free, subset = free[~spares.mask[free]], subset & ~spares.mask
        widths = np.zeros(len(inside), dtype=np.intp)
        widths[model.gains().terms] = model.gains().df  # Beyond the terms that are in.
        # Single columns come last, where a batch can cut them off without a copy.
        free = free[np.lexsort([space.sizes[free], widths[free], widths[free] == 1])]
        fit, widths = space.fit(inside, free), widths[free]
        if fit.rss > goal.limits(size, space.sizes @ subset, model.rank):
            return []
        if not goal.minimal:
            self._offer_one(subset, fit.rss, fit.rank)
        ranks = np.bincount(space.term_of[fit.columns], minlength=len(inside))[free]
        if (ranks != widths).any():
            if (branch := wide_dependent_term(space, subset, free, widths)) is None:
                if nodes := as_dependent(space, inside, free, widths, fit, spares):
                    return [nodes]
                branch = int((ranks != widths).argmax())
        else:
            node = as_node(space, subset, free, widths, fit, spares)
            if (branch := collinear_term(node, widths)) is None:
                pool.add(node)
                return []
            if not (goal.minimal or np.any(promising_branches(node, goal)[1:])):
                return []
        with_it = inside.copy()
        with_it[free[branch]] = True
        rest = np.append(np.delete(free, branch), np.flatnonzero(spares.mask))
        return [(with_it, rest), (inside, rest)]

    def _is_useful(self, rss: float) -> bool:
        """Tell whether a subset with this RSS could be wanted, at any size."""
        return bool(rss <= self._goal.limits(0, self._goal.max_size, 0))

    def _offer(self, subsets: Bools, rss: Floats, ranks: Ints) -> Bools:
        """Offer the subsets that meet the goal's limits, and return their mask."""
        sizes = subsets @ self.space.sizes
        useful = rss <= self._goal.limits(sizes, sizes, ranks)
        if self.space.hierarchy:
            useful[useful] = self.space.hierarchy.is_closed(subsets[useful])
        if useful.any():
            self._goal.offer(subsets[useful], rss[useful], ranks[useful])
        return useful

    def _offer_one(self, subset: Bools, rss: float, rank: int) -> bool:
        """Offer one subset to the goal, and tell whether it was taken."""
        return bool(self._offer(*(np.array([a]) for a in (subset, rss, rank)))[0])

    def _offer_changes(
        self, subset: Bools, terms: Ints, rss: Floats, ranks: Ints
    ) -> None:
        """Offer a subset with each of some terms changed in turn, the best first."""
        order = np.argsort(rss, kind="stable")
        for start in range(0, len(order), 256):
            part = order[start : start + 256]
            subsets = np.tile(subset, (len(part), 1))
            subsets[np.arange(len(part)), terms[part]] ^= True
            self._offer(subsets, rss[part], ranks[part])


def _weight(n_columns: int) -> float:
    """Return the number of nodes that one in a batch counts as."""
    return max(n_columns / _USUAL_COLUMNS, 1) ** 2
