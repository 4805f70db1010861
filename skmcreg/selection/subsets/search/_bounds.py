"""How much it must cost to remove t of a node's free terms, whichever they are.

Three bounds hold, and each is the best for some t.

- No less than the t-th smallest cost of removing one.
- No less than the sum of the t smallest squared t ratios, over the largest eigenvalue
  of the slopes' correlations.
- If at most two terms remain, every choice of them is cheap to try.
"""

from functools import cache

import numpy as np

from ...._typing import Bools, Floats, Ints
from ._nodes import Layout, Nodes
from ._space import Goal

_MARGIN = 1e-7  # Of a sum of squares, for the rounding in what is subtracted from it.


def promising_branches(nodes: Nodes, costs: Floats, goal: Goal) -> tuple[Bools, Bools]:
    """Tell if some removals could be of use with the costliest term in, and out.

    Arrays here have a column for each t, from one up to all the free terms.
    """
    most, fewest, widest = _removable(nodes.layout)
    sizes, ranks = nodes.sizes[:, np.newaxis], nodes.ranks[:, np.newaxis]
    slack = goal.limits(sizes - most, sizes - fewest, ranks - widest)
    slack -= nodes.rss[:, np.newaxis]
    slack[np.sort(costs, axis=1) > slack] = -np.inf

    moments = nodes.moments()
    total = (1 - _MARGIN) * np.einsum("ni,ni->n", moments, nodes.slopes)
    gains = [np.zeros(len(nodes)), nodes.gains(moments).max(axis=1)]
    if nodes.is_plain and costs.shape[1] > 2:
        gains.append(_best_pair(nodes.products, moments))
    for remaining, gain in enumerate(gains[: costs.shape[1]]):
        column = slack[:, -1 - remaining]
        column[total - gain > column] = -np.inf

    keeping, dropping = np.zeros((2, len(nodes)), dtype=bool)
    alive = np.flatnonzero(slack.max(axis=1) >= 0)
    slack, costs, shares = slack[alive], costs[alive], _shares(nodes, alive)
    own = shares[np.arange(len(alive)), costs.argmax(axis=1), np.newaxis]
    shares.sort(axis=1)
    sums = shares.cumsum(axis=1)
    with_own = np.maximum(sums - shares + own, costs.max(axis=1, keepdims=True))
    keeping[alive] = (sums <= slack)[:, :-1].any(axis=1)
    dropping[alive] = (with_own <= slack).any(axis=1)
    return keeping, dropping


@cache
def _removable(layout: Layout) -> tuple[Ints, Ints, Ints]:
    """Return the most and fewest features, and the most columns, in 1, 2, ... terms."""
    widths, sizes, counts = np.transpose(layout)
    widths, sizes = np.sort(widths.repeat(counts)), np.sort(sizes.repeat(counts))
    return sizes[::-1].cumsum(), sizes.cumsum(), widths[::-1].cumsum()


def _best_pair(products: Floats, moments: Floats) -> Floats:
    """Return the most that any two columns explain."""
    first, second = _pairs(moments.shape[1])
    squares = np.einsum("nii->ni", products).T
    ratios = moments.T / np.sqrt(squares)
    correlations = products.transpose(1, 2, 0)[first, second]
    correlations /= np.sqrt(squares[first] * squares[second])
    gains = (ratios[second] - correlations * ratios[first]) ** 2 / (1 - correlations**2)
    return (gains + (ratios**2)[first]).max(axis=0)


@cache
def _pairs(size: int) -> tuple[Ints, ...]:
    return np.triu_indices(size, 1)


def _shares(nodes: Nodes, which: Ints) -> Floats:
    """Return each term's squared t ratios, over a bound on the largest eigenvalue.

    The bound is the 16th root of the trace of the 16th power.
    """
    power = nodes.covariance[which]
    scales = np.einsum("nii->ni", power) ** -0.5
    power *= np.einsum("ni,nj->nij", scales, scales)
    for _ in range(3):
        power = power @ power
    largest = np.einsum("nij,nij->n", power, power) ** (1 / 16) * (1 + _MARGIN)
    squares = (nodes.slopes[which] * scales) ** 2 / largest[:, np.newaxis]
    if nodes.is_plain:
        return squares
    widths, _, counts = np.transpose(nodes.layout)
    return squares @ np.eye(counts.sum()).repeat(widths.repeat(counts), axis=0)
