"""Nodes whose free columns depend on each other, split in batches until they don't.

A column that the others can stand in for leaves at no cost, so no bound could prune
such a node. Each split decides one of those columns, and neither branch changes the
span: all the nodes that come of one have its RSS and its rank.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._factor import squared_lengths
from ...._typing import Bools, Floats, Ints
from ._full_sets import Spares
from ._nodes import Nodes, layout_of
from ._pool import BATCH_SIZE

_SAFE_LENGTH = (
    1e-3  # A length that is no rounding error, and that is safe to divide by.
)
_BY_NODE = "inside", "undecided", "dimensions", "vectors", "relations"


@dataclass(frozen=True, eq=False)
class DependentNodes:
    """Nodes with one span, in which only terms of one column depend on others.

    Attributes
    ----------
    rss, rank : float, int
        With all the terms that are in or free.
    sizes : ndarray of shape (n_terms,)
    terms, widths : ndarray of shape (n_free_terms,)
        The terms that were free at the start, and their numbers of columns.
    rounding : ndarray of shape (n_columns,)
        The length below which each of those columns is zero.
    spares : Spares
        Of the full sets, none of whose members is decided here.
    inside : ndarray of shape (n, n_terms)
    undecided : ndarray of shape (n, n_free_terms)
    dimensions : ndarray of shape (n,)
        That the free columns add to those that are in.
    vectors : ndarray of shape (n, n_columns + 1, n_dimensions)
        What the terms that are in leave of each free column, and of the fitted y. It
        is zero for a column that is decided.
    relations : ndarray of shape (n, n_columns, n_relations)
        The combinations of the vectors that are zero.
    """

    rss: float
    rank: int
    sizes: Ints
    terms: Ints
    widths: Ints
    rounding: Floats
    spares: Spares
    inside: Bools
    undecided: Bools
    dimensions: Ints
    vectors: Floats
    relations: Floats

    @staticmethod
    def relations_of(columns: Floats) -> Floats | None:
        """Return a basis of some columns' null space, or None if it is unclear."""
        left, values, _ = np.linalg.svd(columns)
        return left[:, len(values) :] if values.min() > _SAFE_LENGTH else None

    def __len__(self) -> int:
        return len(self.inside)

    def __getitem__(self, which: Any) -> "DependentNodes":
        return replace(self, **{name: getattr(self, name)[which] for name in _BY_NODE})

    @property
    def subsets(self) -> Bools:
        """The terms that are in or free."""
        subsets = self.inside.copy()
        subsets[:, self.terms] |= self.undecided
        return subsets

    def inside_fits(self) -> tuple[Bools, Floats, Ints]:
        """Return the terms that are in, and their own RSS and rank."""
        rss = self.rss + squared_lengths(self.vectors[:, -1])
        return self.inside, rss, self.rank - self.dimensions

    def states(self) -> tuple[Bools, Bools]:
        """Tell which nodes are independent by now, and which are safe to split.

        The rest are too near a further dependence, and must be fitted afresh.
        """
        squares = squared_lengths(self.vectors[:, :-1])
        least = np.maximum(_SAFE_LENGTH, self.rounding / _SAFE_LENGTH) ** 2
        clear = ((squares == 0) | (squares > least)).all(axis=1)
        excess = np.count_nonzero(squares, axis=1) - self.dimensions
        related = squared_lengths(self.relations).max(axis=1) > _SAFE_LENGTH**2
        return clear & (excess == 0), clear & (excess > 0) & related

    def split(self) -> list["DependentNodes"]:
        """Branch on the column of each node that is most involved in a dependence."""
        columns, count = squared_lengths(self.relations).argmax(axis=1), len(self)
        places = np.searchsorted(self.widths.cumsum(), columns, side="right")
        both = self[np.tile(np.arange(count), 2)]  # With it in, and then with it out.
        _project(both.vectors[:count], columns)
        _project(both.relations[count:], columns)
        both.inside[np.arange(count), self.terms[places]] = True
        both.dimensions[:count] -= 1
        both.undecided[np.arange(2 * count), np.tile(places, 2)] = False
        spent = squared_lengths(both.vectors[:, :-1]) <= self.rounding**2
        spent[np.arange(2 * count), np.tile(columns, 2)] = True
        both.vectors[:, :-1][spent] = both.relations[spent] = 0.0
        if both.vectors.size + both.relations.size <= BATCH_SIZE:
            return [both]
        return [both[:count], both[count:]]

    def as_nodes(self) -> Iterator[Nodes]:
        """Turn nodes that are independent into a batch for each layout."""
        counts = self.vectors[:, :-1].any(axis=2)
        owners = np.arange(len(self.terms)).repeat(self.widths)
        widths = counts @ np.eye(len(self.terms), dtype=np.intp)[owners]
        sizes = self.sizes[self.terms] * self.undecided
        order = np.lexsort([sizes, widths, widths == 1, ~self.undecided])
        kinds = np.hstack([np.take_along_axis(a, order, 1) for a in (widths, sizes)])
        by_kind: dict[bytes, list[int]] = {}
        for i, kind in enumerate(kinds):
            by_kind.setdefault(kind.tobytes(), []).append(i)
        positions = np.where(counts, order.argsort(axis=1)[:, owners], len(self.terms))
        columns, subsets = positions.argsort(axis=1, kind="stable"), self.subsets
        for which in by_kind.values():
            first = which[0]
            free = order[which, : self.undecided[first].sum()]
            size = self.dimensions[first]
            rows = np.pad(columns[which, :size], [(0, 0), (0, 1)], constant_values=-1)
            vectors = self.vectors[np.c_[which], rows]
            triangles = np.asarray(np.linalg.qr(vectors.transpose(0, 2, 1), mode="r"))
            triangles = triangles[:, :size]
            yield Nodes.from_triangles(
                layout_of(widths[first, free[0]], sizes[first, free[0]]),
                subsets[which],
                self.terms[free],
                (self.rss, subsets[which] @ self.sizes, self.rank),
                triangles,
                np.linalg.inv(triangles[:, :, :-1]),
                self.spares,
            )


def _project(vectors: Floats, which: Ints) -> None:
    """Project one vector of each node out of all that node's vectors."""
    line = vectors[np.arange(len(which)), which]
    line /= np.sqrt(squared_lengths(line))[:, np.newaxis]
    vectors -= np.einsum("ni,nj->nij", np.einsum("nij,nj->ni", vectors, line), line)
