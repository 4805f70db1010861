"""Lower bounds on the rise in RSS when any t of a node's free terms are removed.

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
from ._spares import costs_of_leaving, is_member, with_spares

_MARGIN = 1e-7  # Of a sum of squares, for the rounding in what is subtracted from it.


def promising_branches(nodes: Nodes, goal: Goal) -> tuple[Ints, Bools, Bools]:
    """Return the term to branch on, and whether to visit its "in" and "out" child.

    Arrays here have a column for each t, from one up to all the free terms.
    """
    costs, mean_costs, ratios = costs_of_leaving(nodes)
    choices = mean_costs.argmax(axis=1)
    most, fewest, widest = _removable(nodes.layout)
    sizes, ranks = nodes.sizes[:, np.newaxis], nodes.ranks[:, np.newaxis]
    slack = goal.limits(sizes - most, sizes - fewest, ranks - widest)
    slack -= nodes.rss[:, np.newaxis]
    slack[np.sort(costs, axis=1) > slack] = -np.inf
    for remaining, cost in enumerate(_costs_of_all_but_few(nodes)[: costs.shape[1]]):
        column = slack[:, -1 - remaining]
        column[cost > column] = -np.inf

    keeping, dropping = np.zeros((2, len(nodes)), dtype=bool)
    alive = np.flatnonzero(slack.max(axis=1) >= 0)
    slack, shares = slack[alive], _shares(nodes, ratios, alive)
    own = shares[np.arange(len(alive)), choices[alive], np.newaxis]
    own[is_member(nodes, choices)[alive]] = 0.0  # It may be near the common slope.
    own_cost = costs[alive, choices[alive], np.newaxis]
    shares.sort(axis=1)
    sums = shares.cumsum(axis=1)
    keeping[alive] = (sums <= slack)[:, :-1].any(axis=1)
    dropping[alive] = (np.maximum(sums - shares + own, own_cost) <= slack).any(axis=1)
    return choices, keeping, dropping


@cache
def _removable(layout: Layout) -> tuple[Ints, Ints, Ints]:
    """Return the most and fewest features, and the most columns, in 1, 2, ... terms."""
    widths, sizes, counts = np.transpose(layout)
    widths, sizes = np.sort(widths.repeat(counts)), np.sort(sizes.repeat(counts))
    return sizes[::-1].cumsum(), sizes.cumsum(), widths[::-1].cumsum()


def _costs_of_all_but_few(nodes: Nodes) -> list[Floats]:
    """Return the least rise in RSS if none, one or two of the free terms stay."""
    moments = nodes.moments()
    total = (1 - _MARGIN) * np.einsum("ni,ni->n", moments, nodes.slopes)
    single, width = nodes.gains(moments).max(axis=1), moments.shape[1]
    products, moments = with_spares(nodes, moments)
    spares = moments[:, width:] ** 2 / np.einsum("nii->ni", products)[:, width:]
    gains = [0.0, np.maximum(single, spares.max(axis=1, initial=0.0))]
    if nodes.is_plain and width > 2:
        gains.append(_best_pair(products, moments))
    return [total - gain for gain in gains]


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
    """Return the two positions of every pair among `size` items."""
    return np.triu_indices(size, 1)


def _shares(nodes: Nodes, ratios: Floats, which: Ints) -> Floats:
    """Return each term's squared t ratios, over a bound on the largest eigenvalue.

    The bound is the 16th root of the trace of the 16th power.
    """
    power = nodes.covariance[which]
    scales = np.einsum("nii->ni", power) ** -0.5
    power *= np.einsum("ni,nj->nij", scales, scales)
    for _ in range(3):
        power = power @ power
    largest = np.einsum("nij,nij->n", power, power) ** (1 / 16) * (1 + _MARGIN)
    squares = ratios[which] / largest[:, np.newaxis]
    if nodes.is_plain:
        return squares
    widths, _, counts = np.transpose(nodes.layout)
    return squares @ np.eye(counts.sum()).repeat(widths.repeat(counts), axis=0)
