"""Rules under which a term must pass the classical test as well as the robust one.

A robust test fails when a small group happens to hold no large value, or no event: its
residuals then look precise. The classical test is strict there. It fails when the group
is the noisier, where the robust test is strict. A finding that passes both is false no
more often than under the better of them.

With clusters the classical test is left out. In a paired design it takes the variation
between clusters for noise, and would find almost nothing.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...._factor import Effects, Eliminations, PivotedModel
from ..._noise import Noise, candidates, log_pvalues, strongest
from ..._problem import Problem
from .._rules import NOTHING_TO_TEST, FMax, Rule, Test
from ._bootstrap import WildBootstrap


def robust_rule(problem: Problem, robust: Rule, classical: Rule) -> Rule:
    """Return the rule of a robust search: both tests, unless there are clusters."""
    if problem.has_clusters:
        return robust
    noise = classical.noise
    if isinstance(robust.noise, WildBootstrap):
        noise = _WeakerOfTwo(robust.noise, classical.noise)
    kind = _BothAsStrongest if isinstance(classical, FMax) else _Both
    return kind(robust, classical, noise)


@dataclass(frozen=True)
class _WeakerOfTwo(Noise):
    """Ranks each term by the less significant of its two statistics."""

    robust: WildBootstrap
    classical: Noise

    def ranked(self, model: PivotedModel, effects: Effects) -> Effects:
        """Replace the terms' sums of squares by chi-squares on one df."""
        robust = self.robust.ranked(model, effects)
        if robust is effects:  # There is nothing to rank by.
            return effects
        one_tail = log_pvalues(effects, self.classical, effects.ss) - np.log(2)
        classical = special.ndtri_exp(one_tail) ** 2
        return robust._replace(ss=np.minimum(robust.ss, classical))


@dataclass(frozen=True)
class _Both:
    """A rule whose test is significant only if those of two rules are."""

    robust: Any
    classical: Any
    noise: Noise

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Return the test that fails, or else the one with the larger p-value."""
        return self._stricter(lambda rule: rule.test(model, term))

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Return the tests of the rule that lets more of a run of removals pass."""
        if self.noise is not self.classical.noise:  # The run is in another order.
            return self.robust.test_removals(model, run)
        rules = self.classical, self.robust
        runs = (rule.test_removals(model, run) for rule in rules)
        return max(runs, key=lambda tests: np.append(tests.significant, True).argmax())

    def _stricter(self, test_by: Any) -> Test:
        classical = test_by(self.classical)
        if not classical.significant:  # That settles it, and spares the draws.
            return classical
        robust = test_by(self.robust)
        is_stricter = not robust.significant or robust.pvalue >= classical.pvalue
        return robust if is_stricter else classical


class _BothAsStrongest(_Both):
    """FMAX by two tests of one term.

    Each test could otherwise be passed by a different term, and neither be real.
    """

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the excluded term whose weaker statistic is the strongest."""
        best = strongest(model, candidates(model, self.noise), self.noise)
        if best is None:
            return NOTHING_TO_TEST
        return self._stricter(lambda rule: rule.test_as_strongest(model, best))
