"""Many nodes of the search tree as one array.

A node has terms that are in, and free terms that may still leave. It holds the fit with
all of them, and two small matrices of the free columns that are each other's inverse.
Deciding a term is a pivot in one of them, and a deletion from the other.
"""

from dataclasses import dataclass, fields, replace
from itertools import groupby
from typing import Any

import numpy as np

from ...._typing import Bools, Floats, Ints
from ._full_sets import Spares

Layout = tuple[tuple[int, int, int], ...]
"""The free terms by kind, in order: their columns, their features, and their number."""


def layout_of(widths: Ints, sizes: Ints) -> Layout:
    """Return the layout of terms that are sorted by kind."""
    kinds = zip(widths.tolist(), sizes.tolist(), strict=True)
    return tuple((*kind, len(list(terms))) for kind, terms in groupby(kinds))


@dataclass(frozen=True, eq=False)
class Nodes:
    """Nodes with one layout. Every other field has a first axis of nodes.

    Attributes
    ----------
    subsets : ndarray of shape (n, n_terms)
        The terms that are in or free.
    free : ndarray of shape (n, n_free_terms)
    rss, sizes, ranks : ndarray of shape (n,)
        Of `subsets`.
    slopes : ndarray of shape (n, n_free_columns)
    covariance : ndarray of shape (n, n_free_columns, n_free_columns)
        Of the slopes, for an error variance of one.
    products : ndarray of shape (n, n_free_columns, n_free_columns)
        Of the free columns, once those that are in have been regressed out.
    spares : ndarray of shape (n, n_free_columns)
        For a member of a full set that has lost none, the term that is its spare, and
        is not in `subsets`. For other columns, -1.
    weights : ndarray of shape (n, n_free_columns)
        Of those members, in the sum of them that is their spare.
    """

    layout: Layout
    subsets: Bools
    free: Ints
    rss: Floats
    sizes: Ints
    ranks: Ints
    slopes: Floats
    covariance: Floats
    products: Floats
    spares: Ints
    weights: Floats

    def __len__(self) -> int:
        return len(self.rss)

    def __getitem__(self, which: Any) -> "Nodes":
        return Nodes(self.layout, *(getattr(self, name)[which] for name in _ARRAYS))

    @classmethod
    def from_triangles(
        cls,
        layout: Layout,
        subsets: Bools,
        free: Ints,
        totals: tuple[Any, Any, Any],
        triangles: Floats,
        inverses: Floats,
        spares: Spares,
    ) -> "Nodes":
        """Make nodes, scaled so that each slope has a variance of one.

        `totals` are the RSS, size and rank. `triangles` are the coordinates of the free
        columns and then of y, and `inverses` are those of the first part.
        """
        lengths = np.linalg.norm(inverses, axis=2, keepdims=True)
        duals = inverses / lengths
        columns = triangles[:, :, :-1].transpose(0, 2, 1) * lengths
        rss, sizes, ranks = (np.full(len(subsets), total) for total in totals)
        slopes = np.einsum("nij,nj->ni", duals, triangles[:, :, -1])
        covariance, products = (a @ a.transpose(0, 2, 1) for a in (duals, columns))
        widths = [width for width, _, count in layout for _ in range(count)]
        terms = free.repeat(widths, axis=1)
        weights = spares.weights[terms] / lengths[:, :, 0]
        by_column = slopes, covariance, products, spares.terms[terms], weights
        return cls(layout, subsets, free, rss, sizes, ranks, *by_column)

    @classmethod
    def join(cls, parts: list["Nodes"]) -> "Nodes":
        """Put batches of one layout together."""
        if len(parts) == 1:
            return parts[0]
        arrays = (np.concatenate([getattr(p, name) for p in parts]) for name in _ARRAYS)
        return cls(parts[0].layout, *arrays)

    @property
    def is_plain(self) -> bool:
        """Whether every free term is one column."""
        return all(width == 1 for width, _, _ in self.layout)

    def places(self, kind: int) -> tuple[slice, slice]:
        """Return the places of the terms of one kind, and of their columns."""
        width, _, count = self.layout[kind]
        term = sum(c for _, _, c in self.layout[:kind])
        column = sum(w * c for w, _, c in self.layout[:kind])
        return slice(term, term + count), slice(column, column + width * count)

    def moments(self) -> Floats:
        """Return the products of the free columns with the residual of the terms in."""
        return np.einsum("nij,nj->ni", self.products, self.slopes)

    def inside(self) -> tuple[Bools, Floats, Ints]:
        """Return the terms that are in, and their own RSS and rank."""
        subsets = self.subsets.copy()
        np.put_along_axis(subsets, self.free, False, axis=1)
        rss = self.rss + np.einsum("ni,ni->n", self.moments(), self.slopes)
        return subsets, rss, self.ranks - self.slopes.shape[1]

    def costs(self) -> Floats:
        """Return the rise in RSS if each free term alone left."""
        return self._by_term(self.covariance, self.slopes)

    def gains(self, moments: Floats) -> Floats:
        """Return the fall in RSS if each free term alone joined those that are in."""
        return self._by_term(self.products, moments)

    def split(
        self, kind: int, positions: Ints, keeping: Bools, dropping: Bools
    ) -> tuple["Nodes", "Nodes"]:
        """Branch on one term of each node, at `positions` among those of one `kind`.

        Return the nodes asked for in which it is in, and those in which it is out.
        The nodes themselves are overwritten.
        """
        width, size, count = self.layout[kind]
        n_terms, n_columns = (part.stop for part in self.places(kind))
        last = slice(n_columns - width, n_columns)
        self._swap(count - 1 - positions, n_terms - 1, last)

        def without_it(array: np.ndarray, *axes: int) -> np.ndarray:
            for axis in axes:
                array = _cut(array, last, axis)
            return array

        layout = list(self.layout)
        layout[kind : kind + 1] = [(width, size, count - 1)] if count > 1 else []
        rest = replace(
            self,
            layout=tuple(layout),
            free=_cut(self.free, slice(n_terms - 1, n_terms), 1),
            slopes=without_it(self.slopes, 1),
            spares=without_it(self.spares, 1),
            weights=without_it(self.weights, 1),
            covariance=without_it(self.covariance, 1, 2),
            products=without_it(self.products, 1, 2),
        )
        inside, outside = rest[keeping], rest[dropping]
        links = self.products[keeping, last]
        _pivot(inside.products, links[:, :, last], without_it(links, 2))

        links, slopes = self.covariance[dropping, last], self.slopes[dropping, last]
        shares = _pivot(outside.covariance, links[:, :, last], without_it(links, 2))
        outside.slopes[:] -= np.einsum("na,nai->ni", slopes, shares)
        outside.rss[:] += _quadratic(links[:, :, last], slopes)
        outside.sizes[:] -= size
        outside.ranks[:] -= width
        dropped = self.free[dropping, n_terms - 1]
        outside.subsets[np.arange(len(outside)), dropped] = False
        return inside, outside

    def _swap(self, back: Ints, term: int, columns: slice) -> None:
        """Exchange a term, and its columns, with one of its kind some way `back`."""
        rows, back = np.arange(len(self))[:, np.newaxis], back[:, np.newaxis]
        own = np.arange(columns.start, columns.stop)
        matrices = [self.covariance, self.products]
        matrices += [matrix.transpose(0, 2, 1) for matrix in matrices]
        for array in [self.slopes, self.spares, self.weights, *matrices]:
            other = own - len(own) * back
            array[:, columns], array[rows, other] = array[rows, other], array[:, own]
        free, other = self.free, term - back
        free[:, [term]], free[rows, other] = free[rows, other], free[:, [term]]

    def _by_term(self, matrices: Floats, vectors: Floats) -> Floats:
        """Return each term's sum of squares, from its slopes and their covariance."""
        if self.is_plain:
            return vectors**2 / np.einsum("nii->ni", matrices)
        parts, start = [], 0
        for width, _, count in self.layout:
            part, shape = slice(start, start := start + width * count), (count, width)
            blocks = matrices[:, part, part].reshape(len(self), *shape, *shape)
            pieces = vectors[:, part].reshape(len(self), *shape)
            parts.append(_quadratic(np.einsum("niaib->niab", blocks), pieces))
        return np.hstack(parts)


_ARRAYS = [field.name for field in fields(Nodes)][1:]


def _pivot(matrices: Floats, pivots: Floats, links: Floats) -> Floats:
    """Replace each of a stack of matrices by its Schur complement, in place.

    `pivots` are the blocks that are swept out, and `links` their rows of the matrices.
    Return the multipliers, ``inverse(pivots) @ links``.
    """
    if pivots.shape[1] == 1:
        shares = links / pivots
        matrices -= np.einsum("ni,nj->nij", links[:, 0], shares[:, 0])
    else:
        shares = np.asarray(np.linalg.solve(pivots, links), dtype=float)
        matrices -= links.transpose(0, 2, 1) @ shares
    return shares


def _quadratic(matrices: Floats, vectors: Floats) -> Floats:
    """Return the quadratic forms of the vectors in the inverses of the matrices."""
    if vectors.shape[-1] == 1:
        return vectors[..., 0] ** 2 / matrices[..., 0, 0]
    solutions = np.linalg.solve(matrices, vectors[..., np.newaxis])[..., 0]
    return (vectors * solutions).sum(axis=-1)


def _cut(array: np.ndarray, part: slice, axis: int) -> np.ndarray:
    """Leave out a part of an axis, without a copy if it is at the end."""
    if part.stop == array.shape[axis]:
        return array[(slice(None),) * axis + (slice(part.start),)]
    return np.delete(array, part, axis)
