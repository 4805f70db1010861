"""Robust stopping rules, whose null distributions come from random signs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special

from ..._factor import Eliminations, PivotedModel, Solution, squared_lengths
from ..._typing import Floats
from ...distributions import Resampled, common_scale
from .._noise import SharedNoise, candidates, f_ratio, strongest
from .._signs import (
    FAR_ABOVE,
    FAR_BELOW,
    SignFlips,
    TermScores,
)
from ._rules import NO_TESTS, NOTHING_TO_TEST, Test


@dataclass(frozen=True)
class RobustFMax:
    """Test the largest self-normalized score of the excluded terms.

    With `single` it tests one term as if it were the only candidate, and then a
    `critical_value` may take the place of `alpha`.
    """

    noise: SignFlips
    alpha: float
    single: bool = False
    critical_value: float | None = None

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the excluded terms, or `term`."""
        flips, effects = self.noise, candidates(model, self.noise)
        if self.single:
            term = strongest(model, effects, flips) if term is None else term
            effects = effects.take(effects.terms == term)
        if not len(effects.terms) or model.rss == 0:
            return NOTHING_TO_TEST
        scored = flips.scored(model)
        directions = model.directions(effects.terms) @ flips.axes.T
        scores = scored.scores @ directions.T
        terms = TermScores.of(directions @ scored.observed, scores, effects.df)
        best = common_scale(terms.ratios, terms.df, 1.0).argmax()
        statistic, df = float(terms.ratios[best]), float(terms.df[best])
        drawn, split = flips.along(scored, directions, scores)

        def statistics(batch: Floats) -> Floats:
            return terms.largest(*split(batch), df)

        draws = flips.maxima(drawn, statistics, max(drawn.shape[1], len(directions)))
        bound = partial(terms.tail_bound, df=df)
        test = _refer(statistic, bound, draws, self.alpha, flips.least_pvalue)
        if self.critical_value is None:
            return test
        return test._replace(critical_value=self.critical_value, critical_value_se=0.0)

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Return no tests. Robust ranks differ, so later steps aren't known ahead."""
        return NO_TESTS


@dataclass(frozen=True)
class RobustFPrime:
    """Refer the usual F' to the values that it takes under random signs."""

    noise: SharedNoise
    flips: SignFlips
    alpha: float
    full: Solution

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the excluded terms."""
        q = self.full.rank - model.rank
        if q <= 0 or model.rss == 0:
            return NOTHING_TO_TEST
        flips = self.flips
        basis, observed, residuals, scores = self.flips.scored(model)
        left_out = scores - scores @ basis.T @ basis
        term_scores = TermScores.of(observed, left_out, np.array([len(observed)]))
        statistic = f_ratio(float(observed @ observed), q, self.noise.variance)
        total = residuals @ residuals + flips.rest_ss
        unit = q * self.noise.variance / term_scores.means[0]

        def bound(value: float) -> float:
            return term_scores.tail_bound(value * unit, term_scores.df[0])

        def statistics(draws: Floats) -> Floats:
            fitted = squared_lengths(draws)
            rss = np.maximum(total - fitted, 1e-12 * total)
            return (fitted - squared_lengths(draws @ basis.T)) / q / rss * self.noise.df

        if not unit:  # The full model fits perfectly, so no signs can do as well.
            return Test(statistic, np.inf, float(statistic < np.inf))
        draws = flips.maxima(scores, statistics, len(observed))
        return _refer(statistic, bound, draws, self.alpha, flips.least_pvalue)

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Test removals from the full model by a chi-square limit, while p is large."""
        if model.rank < self.full.rank or not (self.noise.variance and len(run.terms)):
            return NO_TESTS
        directions = model.run_directions(run) @ self.flips.axes.T
        covariance = directions @ self.flips.meat @ directions.T
        means = np.maximum(np.cumsum(covariance.diagonal()), 1e-150)
        squares = np.square(covariance).cumsum(axis=0).cumsum(axis=1).diagonal()
        df, ss = means**2 / np.maximum(squares, 1e-300), np.cumsum(run.costs)
        pvalues = special.chdtrc(df, df * ss / means)
        stop = np.append(pvalues <= max(FAR_ABOVE, 2 * self.alpha), True).argmax()
        unit = np.arange(1, len(ss) + 1) * self.noise.variance
        critical = special.chdtri(df, self.alpha) / df * means
        statistics, critical = (ss / unit)[:stop], (critical / unit)[:stop]
        return Test(statistics, critical, pvalues[:stop], "normal limit")


def _refer(
    statistic: float,
    bound: Callable[[float], float],
    rounds: Iterator[Floats],
    alpha: float,
    least: float,
) -> Test:
    """Test a statistic by a `bound` on its tail if that decides, and else by draws."""
    if least > alpha:
        return Test(statistic, np.inf, 1.0, "too few signs")
    if (limit := bound(statistic)) < FAR_BELOW * alpha:
        critical = optimize.brentq(lambda value: bound(value) - alpha, 0.0, statistic)
        return Test(statistic, critical, max(limit, least), "sign bound")
    null = Resampled.until_clear(rounds, statistic, alpha, least)
    critical, pvalue = null.isf(alpha), null.sf(statistic)
    return Test(
        statistic, critical.value, pvalue.value, "signs", critical.se, pvalue.se
    )
