"""The rise in RSS when members of a full set leave a node, and the new nodes.

Divide each member's slope by its weight, and count that of the spare as zero. Letting
some members leave is then the same as making their slopes equal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._typing import Bools, Floats, Ints
from ._nodes import Nodes


class Costs(NamedTuple):
    """The rise in RSS if a term leaves. A member leaves with any one other of its set.

    Attributes
    ----------
    least, mean : ndarray of shape (n, n_free_terms)
        Over the choices of that other.
    ratios : ndarray of shape (n, n_free_columns)
        Squared t ratios. A member's is its distance from the nearest other, over the
        sum of their standard errors: any common slope is so far from all but one.
    """

    least: Floats
    mean: Floats
    ratios: Floats


def costs_of_leaving(nodes: Nodes) -> Costs:
    """Return the costs of all the free terms, whether members or not."""
    least, variances = nodes.costs(), np.einsum("nii->ni", nodes.covariance)
    ratios = nodes.slopes**2 / variances
    node, column = np.nonzero(nodes.spares >= 0)
    if not len(node):
        return Costs(least, least, ratios)

    # So far each has left with its spare. These are the pairs of free members.
    together = nodes.spares[node] == nodes.spares[node, column, np.newaxis]
    together[np.arange(len(node)), column] = False
    pair, other = np.nonzero(together)
    node, column = node[pair], column[pair]
    factors = nodes.weights[node, column] / nodes.weights[node, other]
    squares = (nodes.slopes[node, column] - factors * nodes.slopes[node, other]) ** 2
    first, second = variances[node, column], factors**2 * variances[node, other]
    costs = squares / (
        first + second - 2 * factors * nodes.covariance[node, column, other]
    )

    terms, columns = nodes.places(_kind(nodes))
    places = node, column - columns.start + terms.start
    sums, counts = least.copy(), np.ones_like(least)
    np.add.at(sums, places, costs)
    np.add.at(counts, places, 1.0)
    np.minimum.at(least, places, costs)
    np.minimum.at(ratios, (node, column), squares / (first**0.5 + second**0.5) ** 2)
    return Costs(least, sums / counts, ratios)


def with_spares(nodes: Nodes, moments: Floats) -> tuple[Floats, Floats]:
    """Return the products and the moments, with a further column for each spare.

    Where a node has no such spare, or it repeats the one member that is still free, the
    column is unrelated to the others and to y.
    """
    spares = np.unique(nodes.spares[nodes.spares >= 0])
    if not len(spares):
        return nodes.products, moments
    members = nodes.spares[:, np.newaxis] == spares[:, np.newaxis]
    is_new = members.sum(axis=2, keepdims=True) > 1
    weights = nodes.weights[:, np.newaxis] * (members & is_new)
    links = weights @ nodes.products
    own = links @ weights.transpose(0, 2, 1) + np.eye(len(spares)) * ~is_new
    products = np.block([[nodes.products, links.transpose(0, 2, 1)], [links, own]])
    return products, np.hstack([moments, np.einsum("nij,nj->ni", weights, moments)])


def is_member(nodes: Nodes, places: Ints) -> Bools:
    """Tell if one free term of each node can leave only with another of its set."""
    if not (nodes.spares >= 0).any():
        return np.zeros(len(nodes), dtype=bool)
    terms, columns = nodes.places(_kind(nodes))
    members = np.zeros(nodes.free.shape, dtype=bool)
    members[:, terms] = nodes.spares[:, columns] >= 0
    return members[np.arange(len(nodes)), places]


def without_member(nodes: Nodes, places: Ints) -> Iterator[Nodes]:
    """Let a member leave each node, and yield the nodes for each second one to leave.

    The costliest is tried first, and is in from then on. The nodes are overwritten.
    """
    kind = _kind(nodes)
    spares = _exchange(nodes, kind, places)[:, np.newaxis]
    while len(nodes):
        terms, columns = nodes.places(kind)
        members = nodes.spares[:, columns] == spares
        positions = np.where(members, nodes.costs()[:, terms], -1).argmax(axis=1)
        more = members.sum(axis=1) > 1
        nodes, outside = nodes.split(kind, positions, more, np.ones_like(more))
        outside.spares[outside.spares == spares] = -1
        spares = spares[more]
        yield outside


def _kind(nodes: Nodes) -> int:
    """Return the kind of the terms that are one column and one feature."""
    return [kind[:2] for kind in nodes.layout].index((1, 1))


def _exchange(nodes: Nodes, kind: int, places: Ints) -> Ints:
    """Put the spare in the place of one member of each node, and return the spares."""
    terms, columns = nodes.places(kind)
    rows = np.arange(len(nodes))
    member = rows, places - terms.start + columns.start
    spares, own = nodes.spares[member], nodes.weights[member]
    weights = nodes.weights * (nodes.spares == spares[:, np.newaxis])
    shifts = -weights / own[:, np.newaxis]
    shifts[member] += 1 / own
    nodes.slopes[:] += shifts * nodes.slopes[member][:, np.newaxis]
    for axes in (0, 1, 2), (0, 2, 1):  # The rows, and then the columns.
        covariance = nodes.covariance.transpose(axes)
        covariance += np.einsum("ni,nj->nij", shifts, covariance[member])
        products = nodes.products.transpose(axes)
        products[member] = np.einsum("ni,nij->nj", weights, products)
    nodes.subsets[rows, nodes.free[rows, places]] = False
    nodes.subsets[rows, spares], nodes.free[rows, places] = True, spares
    return spares
