"""Branch and bound over the subsets.

Each node decides the free term that matters most: it is in, or it is out. A node is
given up when no number of removals could leave an RSS that the goal has a use for.

Nodes are updated in batches where that keeps ten digits. Where the free terms depend
on each other, or nearly so, a node is fitted afresh, and branches on a term to blame.
Of a free term, a batch holds only the columns that add to the terms that are in.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from ...._factor import Solution
from ...._typing import Bools, Floats, Ints
from ._bounds import promising_branches
from ._nodes import Nodes
from ._pool import Pool
from ._space import Goal, Space

_MIN_EIGENVALUE = 1e-5  # Of the correlations of the free slopes, for batched updates.
_MAX_COLUMNS = 150  # In a batched node. Memory grows with the cube of this.
_MAX_BACKWARD = 200  # Terms, past which a backward start isn't worth its time.

# Nodes are counted by the time they take: one is so many columns in a batch. A fresh
# fit is so many nodes, and more for its multiplications.
_USUAL_COLUMNS = 25
_FRESH_FIT = 120
_PRODUCTS_PER_NODE = 30_000


class LimitReachedError(Exception):
    """The search stopped early. The message names the option that stopped it."""


class Search:
    """Searches of one space, which share a limit on their nodes.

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
        """Offer the goal every subset that it may have a use for.

        Raises
        ------
        LimitReachedError
            If that takes too many nodes. The goal keeps what it has.
        """
        space, pool = self.space, Pool()
        self._goal = goal
        self._start()
        waiting = [(space.kept, np.flatnonzero(~space.kept))]
        while waiting or pool:
            if waiting and not pool.is_ready:
                waiting += self._visit_one(*waiting.pop(), pool)
            else:
                self._visit_batch(pool.take(), pool)

    def _spend(self, n_nodes: float) -> None:
        if self.n_nodes + n_nodes > self._max_nodes:
            raise LimitReachedError("max_nodes")
        self.n_nodes += round(n_nodes)
        self._report(round(n_nodes))

    def _start(self) -> None:
        """Offer every subset that forward and backward selection look at."""
        space = self.space
        model = space.model(space.kept)
        self._offer_one(space.kept, model.rss, model.rank)
        while True:
            room = self._goal.max_size - space.sizes @ model.included
            terms, rss, ranks = space.additions(model, space.sizes <= room)
            self._offer_changes(model.included, terms, rss, ranks)
            if not len(terms) or (self._goal.minimal and self._is_useful(model.rss)):
                break
            model.enter(terms[rss.argmin()])
        if self._goal.minimal or len(space.sizes) > _MAX_BACKWARD:
            return
        model = space.model(np.ones_like(space.kept))
        while model.df_resid and len((changes := space.removals(model))[0]):
            self._offer_changes(model.included, *changes)
            model.remove(changes[0][changes[1].argmin()])

    def _visit_batch(self, nodes: Nodes, pool: Pool) -> None:
        self._spend(len(nodes) * max(nodes.slopes.shape[1] / _USUAL_COLUMNS, 1) ** 2)
        costs = nodes.costs()
        keeping, dropping = promising_branches(nodes, costs, self._goal)
        if self._goal.minimal:
            # Where the term that could go is needed, this subset may be minimal too.
            ends = ~keeping if self.space.hierarchy else ~(keeping | dropping)
            self._offer(nodes.subsets[ends], nodes.rss[ends], nodes.ranks[ends])
        choices, start = costs.argmax(axis=1), 0
        for kind, (_, _, count) in enumerate(nodes.layout):
            positions = choices - start
            start += count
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
            if not (self._goal.minimal and outside.layout):
                self._offer(outside.subsets, outside.rss, outside.ranks)
            if inside.layout:
                pool.add(self._possible(inside))
                pool.add(self._possible(outside))

    def _possible(self, nodes: Nodes) -> Nodes:
        """Drop the nodes in which no subset of use has all that its terms need."""
        space = self.space
        if not (space.hierarchy and len(nodes)):
            return nodes
        inside = nodes.inside()[0]
        least = inside | space.hierarchy.needed_by(inside)
        most = nodes.subsets & ~space.hierarchy.needing(~nodes.subsets)
        ranks = nodes.ranks - nodes.slopes.shape[1]
        limits = self._goal.limits(least @ space.sizes, most @ space.sizes, ranks)
        return nodes[~(least & ~most).any(axis=1) & (nodes.rss <= limits)]

    def _visit_one(
        self, inside: Bools, free: Ints, pool: Pool
    ) -> list[tuple[Bools, Ints]]:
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
            branch = self._dependent_term(subset, free, widths, ranks)
        else:
            node = self._as_node(subset, free, widths, fit)
            if (found := self._collinear_term(node, widths)) is None:
                pool.add(node)
                return []
            if not (
                goal.minimal or np.any(promising_branches(node, node.costs(), goal))
            ):
                return []
            branch = found
        with_it = inside.copy()
        with_it[free[branch]] = True
        return [(with_it, rest := np.delete(free, branch)), (inside, rest)]

    def _as_node(self, subset: Bools, free: Ints, widths: Ints, fit: Solution) -> Nodes:
        """Return a batch of one, scaled so that each slope has a variance of one."""
        space = self.space
        first = fit.rank - widths.sum()
        duals = fit.basis.inverse[first:, first:]
        lengths = np.linalg.norm(duals, axis=1, keepdims=True)
        vectors = space.geometry.vectors[np.append(fit.columns[first:], -1)]
        coordinates = vectors @ fit.basis.directions[first:].T
        duals, columns = duals / lengths, coordinates[:-1] * lengths
        fitted = duals @ coordinates[-1], duals @ duals.T, columns @ columns.T
        kinds = zip(widths.tolist(), space.sizes[free].tolist(), strict=True)
        layout = tuple((*kind, len(list(terms))) for kind, terms in groupby(kinds))
        arrays = subset, free, fit.rss, space.sizes @ subset, fit.rank, *fitted
        return Nodes(layout, *(np.array([a]) for a in arrays))

    def _dependent_term(
        self, subset: Bools, free: Ints, widths: Ints, ranks: Ints
    ) -> int:
        """Return the place of the widest term in a dependence: it settles the most."""
        if len(wide := np.flatnonzero(widths > 1)):
            wide = wide[self.space.model(subset).losses(free[wide]).df < widths[wide]]
        return int(
            wide[widths[wide].argmax()] if len(wide) else (ranks != widths).argmax()
        )

    def _collinear_term(self, node: Nodes, widths: Ints) -> int | None:
        """Return the place of a term that keeps a node from being batched, if any."""
        if node.slopes.shape[1] > _MAX_COLUMNS:
            return int(node.costs().argmax())
        values, vectors = np.linalg.eigh(node.covariance[0])
        if values.min(initial=1.0) >= _MIN_EIGENVALUE:
            return None
        ends = widths.cumsum()
        return int(np.searchsorted(ends, np.abs(vectors[:, 0]).argmax(), side="right"))

    def _is_useful(self, rss: float) -> bool:
        return bool(rss <= self._goal.limits(0, self._goal.max_size, 0))

    def _offer(self, subsets: Bools, rss: Floats, ranks: Ints) -> Bools:
        """Offer the subsets that are of use, and tell which they are."""
        sizes = subsets @ self.space.sizes
        useful = rss <= self._goal.limits(sizes, sizes, ranks)
        if self.space.hierarchy:
            useful[useful] = self.space.hierarchy.is_closed(subsets[useful])
        if useful.any():
            self._goal.offer(subsets[useful], rss[useful], ranks[useful])
        return useful

    def _offer_one(self, subset: Bools, rss: float, rank: int) -> bool:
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
