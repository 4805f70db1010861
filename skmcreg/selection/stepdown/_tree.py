"""Sets of correlated terms, tested from the largest down (Meinshausen, 2008).

A set is tested once the set that holds it is rejected. Its share of the error rate is
its share of the terms that aren't yet rejected alone. The largest sets without a real
term don't overlap, so their shares add up to one at most, and a false rejection must
begin with one of them (Goeman and Solari, 2010).
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage

from ..._factor import unit_rows
from ..._typing import Floats
from .._problem import Problem

MIN_CORRELATION = 0.3  # On average. Less than that hides nothing.
_PARTIAL_CORRELATION = 0.95


class Node(NamedTuple):
    """A set of terms, and the positions of its two children in the tree."""

    terms: tuple[int, ...]
    parts: tuple[int, ...] = ()


def grow_tree(problem: Problem, max_size: int) -> list[Node]:
    """Return each candidate, and then the sets that average linkage on X forms."""
    terms = problem.terms
    candidates = np.flatnonzero(~terms.kept)
    nodes = [Node((term,)) for term in candidates.tolist()]
    if max_size < 2 or len(nodes) < 2:
        return nodes
    columns = np.flatnonzero(~terms.kept[terms.of_column])
    columns = columns[np.argsort(terms.of_column[columns], kind="stable")]
    vectors = problem.geometry.vectors[columns]
    kept = problem.fit(terms.kept).basis.directions
    vectors = unit_rows(vectors - vectors @ kept.T @ kept)
    likeness = _likeness(vectors @ vectors.T)
    starts = np.searchsorted(terms.of_column[columns], candidates)
    for axis in (0, 1):  # Terms are as alike as their closest columns.
        likeness = np.maximum.reduceat(likeness, starts, axis=axis)
    distances = np.maximum(1 - likeness[np.triu_indices(len(nodes), 1)], 0.0)

    places = {i: i for i in range(len(nodes))}
    for i, (a, b, distance, _) in enumerate(linkage(distances, "average"), len(nodes)):
        if distance <= 1 - MIN_CORRELATION and a in places and b in places:
            parts = places[int(a)], places[int(b)]
            members = sorted(nodes[parts[0]].terms + nodes[parts[1]].terms)
            if terms.n_features[members].sum() <= max_size:
                places[i] = len(nodes)
                nodes.append(Node(tuple(members), parts))
    return nodes


def _likeness(correlations: Floats) -> Floats:
    """Return absolute correlations, raised for nearly collinear sets of columns.

    Those hide each other in the full model, however weakly any two are correlated.
    """
    precision = np.linalg.inv(correlations + 1e-9 * np.eye(len(correlations)))
    scale = np.sqrt(precision.diagonal())
    is_tied = np.abs(precision) > _PARTIAL_CORRELATION * np.outer(scale, scale)
    return np.where(is_tied, 0.9 + 0.1 * np.abs(correlations), np.abs(correlations))


def adjust_down_tree(nodes: list[Node], pvalues: Floats) -> Floats:
    """Return the adjusted p-value of each node, by testing down the tree."""

    def entry(i: int) -> tuple[float, int]:
        return pvalues[i] / len(nodes[i].terms), i

    inner = {part for node in nodes for part in node.parts}
    waiting = sorted(entry(i) for i in range(len(nodes)) if i not in inner)
    n_left, level = sum(not node.parts for node in nodes), 0.0
    adjusted = np.ones(len(nodes))
    while waiting:
        share, i = heapq.heappop(waiting)
        adjusted[i] = level = min(max(level, share * n_left), 1.0)
        n_left -= not nodes[i].parts
        for part in nodes[i].parts:
            heapq.heappush(waiting, entry(part))
    return adjusted
