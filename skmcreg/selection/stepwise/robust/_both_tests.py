"""Rules under which a term must pass the classical test as well as the robust one.

`Problem.needs_classical_test` says which terms must, and why. A finding that passes
both is false no more often than under the better of the two.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...._factor import Effects, Eliminations, PivotedModel
from ...._typing import Bools
from ..._noise import Noise, candidates, log_pvalues, strongest
from ..._problem import Problem
from .._rules import NO_TESTS, NOTHING_TO_TEST, FMax, Rule, Test
from ._bootstrap import WildBootstrap


def robust_rule(problem: Problem, robust: Rule, classical: Rule) -> Rule:
    """Return the rule of a robust search, from its two tests."""
    applies = problem.needs_classical_test
    if not isinstance(robust.noise, WildBootstrap):  # F' tests no term alone.
        return robust if problem.has_clusters else _BothJoint(robust, classical)
    if not applies.any():
        return robust
    return _BothOfOneTerm(
        robust, classical, _WeakerOfTwo(robust.noise, classical.noise, applies)
    )


@dataclass(frozen=True)
class _BothJoint:
    """F' by two tests of all the excluded terms."""

    robust: Rule
    classical: Rule

    @property
    def noise(self) -> Noise:
        """The full model's variance, by which both rules rank the terms."""
        return self.classical.noise

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the excluded terms."""
        return _stricter(self.classical.test(model), lambda: self.robust.test(model))

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Return the tests of the rule that lets more of a run of removals pass."""
        runs = (
            rule.test_removals(model, run) for rule in (self.classical, self.robust)
        )
        return max(runs, key=lambda tests: np.append(tests.significant, True).argmax())


@dataclass(frozen=True, eq=False)
class _WeakerOfTwo(Noise):
    """Ranks terms by the less significant of their robust and classical statistics.

    A term that isn't marked in `applies` is ranked by the robust one alone.
    """

    robust: WildBootstrap
    classical: Noise
    applies: Bools

    def ranked(self, model: PivotedModel, effects: Effects) -> Effects:
        """Replace the terms' sums of squares by chi-squares on one df."""
        robust = self.robust.ranked(model, effects)
        if robust is effects:  # There is nothing to rank by.
            return effects
        one_tail = log_pvalues(effects, self.classical, effects.ss) - np.log(2)
        classical = special.ndtri_exp(one_tail) ** 2
        classical[~self.applies[effects.terms]] = np.inf
        return robust._replace(ss=np.minimum(robust.ss, classical))


@dataclass(frozen=True)
class _BothOfOneTerm:
    """FMAX, or the conventional rule, by two tests of the same term.

    Each test could otherwise be passed by a different term, and neither be real.
    """

    robust: Any
    classical: Any
    noise: _WeakerOfTwo

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test `term`, or for FMAX the term whose weaker statistic is the strongest."""
        is_fmax = isinstance(self.classical, FMax)
        if is_fmax or term is None:
            term = strongest(model, candidates(model, self.noise), self.noise)
        if term is None:
            return NOTHING_TO_TEST
        robust, classical = (
            partial(rule.test_as_strongest if is_fmax else rule.test, model, term)
            for rule in (self.robust, self.classical)
        )
        return _stricter(classical(), robust) if self.noise.applies[term] else robust()

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Return no tests: a run is in the classical order, and not in this rule's."""
        return NO_TESTS


def _stricter(classical: Test, robust_test: Callable[[], Test]) -> Test:
    """Return a test that fails, or else the one with the larger p-value."""
    if not classical.significant:  # That settles it, and spares the draws.
        return classical
    robust = robust_test()
    is_stricter = not robust.significant or robust.pvalue >= classical.pvalue
    return robust if is_stricter else classical
