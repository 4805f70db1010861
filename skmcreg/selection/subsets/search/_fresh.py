"""Turn a node that was fitted afresh into a batch, or find the term that prevents it.

`free` are its free terms in the order fitted, and `widths` are the numbers of columns
that each adds to the terms that are in.
"""

import numpy as np

from ...._factor import Solution
from ...._typing import Bools, Ints
from ._dependent import DependentNodes
from ._full_sets import Spares
from ._nodes import Nodes, layout_of
from ._space import Space

MIN_EIGENVALUE = 1e-5  # Of the correlations of the free slopes, for batched updates.
_MAX_COLUMNS = 150  # In a batched node. Memory grows with the cube of this.


def as_node(
    space: Space, subset: Bools, free: Ints, widths: Ints, fit: Solution, spares: Spares
) -> Nodes:
    """Return a freshly fitted node as a batch of one."""
    first = fit.rank - widths.sum()
    vectors = space.geometry.vectors[np.append(fit.columns[first:], -1)]
    return Nodes.from_triangles(
        layout_of(widths, space.sizes[free]),
        np.array([subset]),
        np.array([free]),
        (fit.rss, space.sizes @ subset, fit.rank),
        np.array([fit.basis.directions[first:] @ vectors.T]),
        np.array([fit.basis.inverse[first:, first:]]),
        spares,
    )


def as_dependent(
    space: Space, inside: Bools, free: Ints, widths: Ints, fit: Solution, spares: Spares
) -> DependentNodes | None:
    """Return a node as a batch of dependent nodes, or None if that isn't safe."""
    if widths.sum() > _MAX_COLUMNS:
        return None
    first = np.count_nonzero(inside[space.term_of[fit.columns]])
    columns = space.columns(inside, free[widths > 0])
    columns = columns[~inside[space.term_of[columns]]]
    columns = columns[
        np.isin(columns, fit.columns) | (space.widths[space.term_of[columns]] == 1)
    ]
    vectors = space.geometry.vectors[np.append(columns, -1)]
    vectors = vectors @ fit.basis.directions[first:].T
    if len(columns) != widths.sum():
        return None
    if (relations := DependentNodes.relations_of(vectors[:-1])) is None:
        return None
    own = inside, np.ones(len(free), bool), fit.rank - first, vectors, relations
    nodes = DependentNodes(
        fit.rss,
        fit.rank,
        space.sizes,
        free,
        widths,
        space.geometry.rounding[columns],
        spares,
        *(np.array([a]) for a in own),
    )
    return nodes if nodes.states()[1].all() else None


def wide_dependent_term(
    space: Space, subset: Bools, free: Ints, widths: Ints
) -> int | None:
    """Return the position of the widest term that is part of a dependence, if any."""
    if len(wide := np.flatnonzero(widths > 1)):
        wide = wide[space.model(subset).losses(free[wide]).df < widths[wide]]
    return int(wide[widths[wide].argmax()]) if len(wide) else None


def collinear_term(node: Nodes, widths: Ints) -> int | None:
    """Return the place of a term that keeps a node from being batched, if any."""
    if node.slopes.shape[1] > _MAX_COLUMNS:
        return int(node.costs().argmax())
    values, vectors = np.linalg.eigh(node.covariance[0])
    if values.min(initial=1.0) >= MIN_EIGENVALUE:
        return None
    ends = widths.cumsum()
    return int(np.searchsorted(ends, np.abs(vectors[:, 0]).argmax(), side="right"))
