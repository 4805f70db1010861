"""Step-down p-values that are simulated only if a decision or a reader needs them."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats
from ...distributions import SimulatedValue, settled_by_bounds, step_down_of_terms
from ._hypotheses import Hypotheses
from ._tree import Node, adjust_down_tree


class Adjusted(NamedTuple):
    """The adjusted p-value of each node of a tree.

    Attributes
    ----------
    deciding : ndarray of shape (n_nodes,)
        The p-values, or bounds on the same side of alpha.
    precise : callable
        Returns the p-values themselves.
    """

    deciding: Floats
    precise: Callable[[], SimulatedValue]

    @classmethod
    def known(cls, values: Floats) -> "Adjusted":
        """Wrap p-values that need no simulation."""
        return cls(values, lambda: SimulatedValue(values, np.zeros(len(values))))

    def larger(self, other: "Adjusted", applies: Bools) -> "Adjusted":
        """Return the p-values for passing another test too, where that `applies`."""

        def precise() -> SimulatedValue:
            values, se = other.precise()
            return self.precise().larger(SimulatedValue(values * applies, se))

        return Adjusted(np.maximum(self.deciding, other.deciding * applies), precise)


def step_down(
    hypotheses: Hypotheses, nodes: list[Node], alpha: float, seed: int
) -> tuple[Adjusted, Bools]:
    """Return the nodes' adjusted p-values, and a mask of those with no test."""
    pvalues, roots = hypotheses.test([node.terms for node in nodes])
    has_no_test = np.isnan(pvalues)
    if any(node.parts for node in nodes):
        levels = np.where(has_no_test, np.inf, pvalues)
        return Adjusted.known(adjust_down_tree(nodes, levels)), has_no_test
    if has_no_test.all():
        return Adjusted.known(np.ones(len(nodes))), has_no_test
    tested = np.flatnonzero(~has_no_test)
    family = pvalues[tested], [roots[i] for i in tested], hypotheses.df

    @cache
    def precise() -> SimulatedValue:
        values, se = np.ones(len(nodes)), np.zeros(len(nodes))
        values[tested], se[tested] = step_down_of_terms(*family, alpha, seed)
        return SimulatedValue(values, se)

    bounds = settled_by_bounds(*family, alpha)
    deciding = np.ones(len(nodes))
    deciding[tested] = precise().value[tested] if bounds is None else bounds
    return Adjusted(deciding, precise), has_no_test
