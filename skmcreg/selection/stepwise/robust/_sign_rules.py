"""Robust stopping rules, whose null distributions come from the wild bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...._factor import Effects, Eliminations, PivotedModel, Solution, squared_lengths
from ...._typing import Floats
from ....distributions import Draws, Resampler, SignedSums, common_scale
from ..._noise import SharedNoise, candidates, f_ratio, strongest
from .._rules import NO_TESTS, NOTHING_TO_TEST, Test
from ._bootstrap import WildBootstrap
from ._term_scores import TermScores

# A p-value above this in the chi-square limit is not significant under signs either.
_SURELY_NOT_SIGNIFICANT = 0.5


@dataclass(frozen=True)
class RobustFMax:
    """Test the largest robust score statistic of the excluded terms."""

    noise: WildBootstrap
    alpha: float

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the strongest excluded term, as the strongest of them all."""
        return self._test(model, candidates(model, self.noise), None)

    def test_as_strongest(self, model: PivotedModel, term: int) -> Test:
        """Refer an excluded term to the null distribution of the strongest."""
        return self._test(model, candidates(model, self.noise), term)

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Return no tests: a run is in the classical order, and not the robust one."""
        return NO_TESTS

    def _test(self, model: PivotedModel, family: Effects, term: int | None) -> Test:
        """Test `term`, by default the strongest, as the strongest of a `family`."""
        if not len(family.terms) or model.rss == 0:
            return NOTHING_TO_TEST
        bootstrap = self.noise
        null = bootstrap.null_model(model)
        directions = model.directions(family.terms) @ bootstrap.axes.T
        parts = null.parts @ directions.T
        scores = TermScores.of(directions @ null.observed, parts, family.df)
        if term is None:
            tested = common_scale(scores.ratios, scores.df, 1.0).argmax()
        else:
            tested = (family.terms == term).argmax()
        statistic, df = float(scores.ratios[tested]), float(scores.df[tested])

        to_sum, read = bootstrap.to_draw(null, directions, parts)
        return _bootstrap_test(
            statistic,
            SignedSums(bootstrap.signs, to_sum, width=len(directions)),
            lambda sums: scores.largest(*read(sums), df),
            partial(scores.tail_bound, df=df),
            self.alpha,
        )


@dataclass(frozen=True)
class RobustSingleF(RobustFMax):
    """Test one term's robust score statistic, as if it were the only candidate.

    A `critical_value` takes the place of `alpha`.
    """

    critical_value: float | None = None

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test `term`, by default the strongest that is excluded."""
        effects = candidates(model, self.noise)
        if term is None:
            term = strongest(model, effects, self.noise)
        test = self._test(model, effects.take(effects.terms == term), term)
        if self.critical_value is None or test is NOTHING_TO_TEST:
            return test
        return test._replace(critical_value=self.critical_value, critical_value_se=0.0)


@dataclass(frozen=True)
class RobustFPrime:
    """Refer the usual F' to the values that it takes under random signs."""

    noise: SharedNoise
    bootstrap: WildBootstrap
    alpha: float
    full: Solution

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test all the excluded terms together."""
        q = self.full.rank - model.rank
        if q <= 0 or model.rss == 0:
            return NOTHING_TO_TEST
        basis, observed, residuals, parts = self.bootstrap.null_model(model)
        statistic = f_ratio(float(observed @ observed), q, self.noise.variance)

        # For the bound, all that is left out is one term, whose ratio rises with F'.
        left_out = parts - parts @ basis.T @ basis
        joint = TermScores.of(observed, left_out, np.array([len(observed)]))
        ratio_per_f = q * self.noise.variance / joint.variances[0]
        if not ratio_per_f:  # The full model fits perfectly, so no signs do as well.
            return Test(statistic, np.inf, float(statistic < np.inf))

        # Signs change no square, so every draw has the same total.
        total_ss = residuals @ residuals + self.bootstrap.rest_ss

        def f_prime(sums: Floats) -> Floats:
            full_ss = squared_lengths(sums)
            extra_ss = full_ss - squared_lengths(sums @ basis.T)
            rss = np.maximum(total_ss - full_ss, 1e-12 * total_ss)
            return extra_ss / q / rss * self.noise.df

        return _bootstrap_test(
            statistic,
            SignedSums(self.bootstrap.signs, parts),
            f_prime,
            lambda value: joint.tail_bound(value * ratio_per_f, joint.df[0]),
            self.alpha,
        )

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Test removals from the full model by a chi-square limit, while p is large."""
        if model.rank < self.full.rank or not (self.noise.variance and len(run.terms)):
            return NO_TESTS
        directions = model.run_directions(run) @ self.bootstrap.axes.T
        covariance = directions @ self.bootstrap.meat @ directions.T
        # After k removals, the sum of squares has the trace of the leading k x k block
        # as its mean. Satterthwaite's df follow from the squares in that block.
        means = np.maximum(np.cumsum(covariance.diagonal()), 1e-150)
        squares = np.square(covariance).cumsum(axis=0).cumsum(axis=1).diagonal()
        df = means**2 / np.maximum(squares, 1e-300)
        ss = np.cumsum(run.costs)
        pvalues = special.chdtrc(df, df * ss / means)
        critical_ss = special.chdtri(df, self.alpha) / df * means

        is_doubtful = pvalues <= max(_SURELY_NOT_SIGNIFICANT, 2 * self.alpha)
        sure = slice(np.append(is_doubtful, True).argmax())
        ss_per_f = np.arange(1, len(ss) + 1) * self.noise.variance
        statistics, critical_values = ss / ss_per_f, critical_ss / ss_per_f
        return Test(
            statistics[sure], critical_values[sure], pvalues[sure], "normal limit"
        )


def _bootstrap_test(
    statistic: float,
    sums: Draws,
    of_sums: Callable[[Floats], Floats],
    bound: Callable[[float], float],
    alpha: float,
) -> Test:
    """Test a statistic by a `bound` on its tail if that decides, and else by draws."""
    if sums.least_pvalue > alpha:
        return Test(statistic, np.inf, 1.0, "too few signs")

    def drawn(batch: Floats, _order: None) -> Iterator[Floats]:
        yield of_sums(batch)[np.newaxis]

    null = Resampler(sums, drawn, alpha, bound=bound)
    pvalue = null.sf(statistic)
    critical = null.isf(alpha)
    method = "signs" if null.n_draws else "sign bound"
    return Test(statistic, critical.value, pvalue.value, method, critical.se, pvalue.se)
