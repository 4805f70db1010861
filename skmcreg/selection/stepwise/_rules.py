"""Stopping rules: tests of whether a model leaves something out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import special

from ..._factor import NO_RUN, Effects, Eliminations, PivotedModel, Solution
from ..._typing import Bools, Floats, Ints
from ...distributions import (
    BonferroniMaxF,
    IndependentMaxF,
    SimulatedMaxF,
    f_isf,
    f_sf,
    is_surely_insignificant,
)
from .._noise import Noise, SharedNoise, candidates, f_ratio, strength, strongest

# Past either size a full simulation takes seconds, so a few draws are tried first.
_LARGE = 2**18  # Numbers in the directions of the candidates.
_LONG_RUN = 100  # Eliminations.
_FEW_DRAWS = 64
_MISS_CHANCE = 1e-5  # That those few draws pass over a significant statistic.


class Test(NamedTuple):
    """The outcome of a rule's test.

    `method` tells what the critical value and the p-value are: "exact", "bound"
    (conservative), "simulated", "approximate", or a kind of robust test. With vectors
    as its fields, this is a run of tests.
    """

    statistic: Any
    critical_value: Any
    pvalue: Any
    method: Any = "exact"
    critical_value_se: Any = 0.0
    pvalue_se: Any = 0.0

    @property
    def significant(self) -> Any:
        """Whether the statistic reaches its critical value."""
        return self.statistic >= self.critical_value


class BoundedTest(Test):
    """A test that bounds have shown not to be significant, without its simulation."""

    simulate: Callable[[], Test]


def precise(test: Test) -> Test:
    """Return a test as it is reported: with any simulation that was put off."""
    return test.simulate() if isinstance(test, BoundedTest) else test


NOTHING_TO_TEST = Test(statistic=0.0, critical_value=np.inf, pvalue=1.0)
NO_TESTS = Test(np.empty(0), np.empty(0), np.empty(0))


class StoppingTest(Protocol):
    """All that a search asks of a stopping rule."""

    def test(self, model: Any, term: int | None = None) -> Test:
        """Test what `model` leaves out.

        `term` is the excluded term that the search is deciding about, by default the
        strongest. A rule that tests all the excluded terms together ignores it.
        """


class Rule(StoppingTest, Protocol):
    """A stopping rule for least squares. Any of them works with any search."""

    @property
    def noise(self) -> Noise:
        """The denominator of the rule's statistic, by which terms are ranked too."""

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Test the model after each elimination of a run, without pivoting it.

        The tests may end early, where the rule needs the pivoted model.
        """


@dataclass(frozen=True)
class SingleF:
    """Test one term as if it were the only candidate (Payne, 5.4.1 and 5.7).

    A `critical_value` takes the place of `alpha`.
    """

    noise: Noise
    alpha: float
    critical_value: float | None = None

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test `term`."""
        if term is None:
            term = strongest(model, candidates(model, self.noise), self.noise)
        if term is None:
            return NOTHING_TO_TEST
        statistic, df, df_denom = _f_to_enter(model, term, self.noise)
        if df == 0 or df_denom <= 0:
            return NOTHING_TO_TEST
        return Test(*self._refer(statistic, df, df_denom))

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Test each column in the last model that has it."""
        costs = run.costs
        rss = np.cumsum(np.append(model.rss, costs))[:-1]
        df_resid = model.df_resid + np.arange(len(costs))
        variance, df_denom = self.noise.estimate(rss, df_resid)
        return Test(*self._refer(costs / variance, 1, df_denom))

    def _refer(self, statistic: Any, df: int, df_denom: Any) -> tuple[Any, Any, Any]:
        """Return an F ratio with its critical value and its p-value."""
        critical_value = self.critical_value
        if critical_value is None:
            critical_value = f_isf(self.alpha, df, df_denom)
        return statistic, critical_value, f_sf(statistic, df, df_denom)


@dataclass(frozen=True)
class FPrime:
    """Test all the excluded terms jointly against the full model (Payne, 8.3).

    With `negligible`, the null hypothesis is that they would not improve prediction
    (Payne, 6.3 and 8.6).
    """

    noise: SharedNoise
    alpha: float
    full: Solution
    negligible: bool

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the excluded terms."""
        q = self.full.rank - model.rank
        if q <= 0:
            return NOTHING_TO_TEST
        statistic = f_ratio(self._left_out(model), q, self.noise.variance)
        return Test(*self._refer(statistic, q))

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Test all the excluded terms jointly, after each elimination of a run."""
        if self.noise.variance == 0:
            return NO_TESTS
        q = self.full.rank - model.rank + np.arange(1, len(run.terms) + 1)
        ss = self._left_out(model) + np.cumsum(run.costs)
        return Test(*self._refer(ss / q / self.noise.variance, q))

    def _left_out(self, model: PivotedModel) -> float:
        """Return RSS_r - RSS_k, without the cancellation of subtracting them."""
        difference = model.residual - self.full.residual
        return float(difference @ difference)

    def _refer(self, statistic: Any, q: Any) -> tuple[Any, Any, Any]:
        """Return F' with its critical value and p-value, for `q` columns left out."""
        distribution = (q, self.noise.df, q if self.negligible else None)
        first, count = int(np.min(q)), np.size(q)
        critical = _critical_run(
            self.alpha, first, count, self.noise.df, self.negligible
        )
        pvalue = f_sf(statistic, *distribution)
        return statistic, critical.reshape(np.shape(q))[()], pvalue


@lru_cache(maxsize=256)  # Folds and simulated runs ask for the same ones.
def _critical_run(
    alpha: float, first: int, count: int, df: float, negligible: bool
) -> Floats:
    """Return the critical values of F' for consecutive numbers of columns left out."""
    q = first + np.arange(count)
    return f_isf(alpha, q, df, q if negligible else None)


@dataclass(frozen=True)
class FMax:
    """Test the strongest excluded term as the strongest of them all (Payne, 8.4).

    With a `seed`, a statistic between the critical value of a single test and the
    conservative one is decided by simulation. Without a shared noise this is the test
    for wide data, in which only the direction of the residual counts. If the
    caller applies `precise` to what it reports, it `may_postpone` simulations.
    """

    noise: Noise
    alpha: float
    full: Solution
    negligible: bool
    seed: int | None
    may_postpone: bool = False

    def test(self, model: PivotedModel, term: int | None = None) -> Test:
        """Test the excluded terms."""
        effects = candidates(model, self.noise)
        if (term := strongest(model, effects, self.noise)) is None:
            return NOTHING_TO_TEST
        return self.test_as_strongest(model, term)

    def test_as_strongest(self, model: PivotedModel, term: int) -> Test:
        """Refer an excluded term to the null distribution of the strongest."""
        effects = candidates(model, self.noise)
        statistic, df, df_denom = _f_to_enter(model, term, self.noise)

        shared = self.noise.shared
        distribution = uncorrelated(effects.df, df_denom, shared, self.negligible)
        bound = self._bound(distribution, statistic, df, len(effects.terms))
        # Terms that bring others have denominators which the simulation doesn't know.
        comes_alone = (effects.df_resid + effects.df == model.df_resid).all()
        is_plain = self.noise.shared or comes_alone
        if not (is_plain and self._needs_simulation(bound, df, df_denom)):
            return bound
        if len(effects.df) * len(model.residual) > _LARGE and effects.df.max() == 1:
            found = self._few_draws(model, NO_RUN, np.array([statistic]))
            (is_clear,), (pvalue,), (se,) = found
            if is_clear:
                pvalue = min(pvalue, bound.pvalue)
                return bound._replace(pvalue=pvalue, method="simulated", pvalue_se=se)
        return self._simulate(model, effects, bound, df)

    def test_removals(self, model: PivotedModel, run: Eliminations) -> Test:
        """Test after each elimination of a run, until a test needs a simulation."""
        variance, df_denom = self.noise.estimate(model.rss, model.df_resid)
        if not (
            self.noise.shared and variance > 0 and (out := model.independent_gains())
        ):
            return NO_TESTS
        observed = model.residual[:, np.newaxis], run.effects[:, np.newaxis]
        statistics = model.best_gains(run, *observed)[:, 0] / variance
        counts = np.count_nonzero(out.df == 1) + np.arange(1, len(run.terms) + 1)
        sizes, others = np.unique(out.df[out.df > 1], return_counts=True)
        distribution = IndependentMaxF(
            (1, *sizes), (counts, *others), df_denom, self.negligible
        )
        bounds = self._bound(distribution, statistics[1:], 1, counts + others.sum())

        is_open = self._needs_simulation(bounds, 1, df_denom)
        if len(run.terms) > _LONG_RUN and is_open.any():
            found: Any = self._few_draws(model, run, statistics)
            is_clear, pvalues, se = (field[1:] for field in found)
            shown, is_open = is_open & is_clear & (not len(sizes)), is_open & ~is_clear
            pvalues = np.minimum(pvalues, bounds.pvalue)
            bounds = bounds._replace(
                pvalue=np.where(shown, pvalues, bounds.pvalue),
                method=np.where(shown, "simulated", bounds.method),
                pvalue_se=se * shown,
            )
        for term, df in zip(out.terms[out.df > 1], out.df[out.df > 1], strict=True):
            ratios = model.running_effect(run, term)[1:] / df / variance
            is_open |= f_sf(ratios, df, df_denom) <= f_sf(statistics[1:], 1, df_denom)
        stop = np.append(is_open, True).argmax()
        return Test(*(field[:stop] for field in np.broadcast_arrays(*bounds)))

    def _bound(self, distribution: Any, statistic: Any, df: int, count: Any) -> Test:
        """Test the strongest of `count` terms, ignoring their correlations."""
        kind = "approximate" if self.negligible else "bound"
        method = np.where(count == 1, "exact", kind)
        critical_value = distribution.isf(self.alpha, df)
        return Test(statistic, critical_value, distribution.sf(statistic, df), method)

    def _needs_simulation(self, bound: Test, df: int, df_denom: float) -> Any:
        """Tell whether a statistic is significant alone, but not by the bound."""
        could_matter = f_sf(bound.statistic, df, df_denom) <= self.alpha
        is_bound = bound.method == "bound"
        is_open = could_matter & np.logical_not(bound.significant) & is_bound
        return is_open & (self.seed is not None)

    def _few_draws(
        self, model: PivotedModel, run: Eliminations, statistics: Floats
    ) -> tuple[Bools, Floats, Floats]:
        """Estimate a run's p-values from a few draws, to spare the full simulation.

        Return a mask of those that are clearly above `alpha`, the estimates, and their
        standard errors. Terms of several columns aren't drawn, so the estimates are
        low.
        """
        rng = np.random.default_rng([3, self.seed or 0])
        effects = rng.standard_normal((len(run.terms), _FEW_DRAWS))
        responses = rng.standard_normal((len(model.residual), _FEW_DRAWS))
        residuals = model.residuals_of(responses)
        best = model.best_gains(run, residuals, effects)
        rss = np.square(residuals).sum(axis=0) - best
        variance, df = self.noise.estimate(rss, model.df_resid - 1)
        if self.noise.shared:
            variance = 1.0 if df == np.inf else rng.chisquare(df, _FEW_DRAWS) / df
        counts = np.count_nonzero(best >= statistics[:, np.newaxis] * variance, axis=1)
        is_clear = special.bdtrc(counts - 1, _FEW_DRAWS, self.alpha) < _MISS_CHANCE
        se = np.sqrt((counts + 1) * (_FEW_DRAWS - counts + 1) / _FEW_DRAWS**3)
        return is_clear, counts / _FEW_DRAWS, se

    def _simulate(
        self, model: PivotedModel, effects: Effects, bound: Test, df: int
    ) -> Test:
        """Sharpen a test by simulating the candidates' correlations, now or later."""
        assert self.seed is not None
        # In order of strength, so that the order of the columns can't matter.
        order = np.argsort(-strength(effects, self.noise), kind="stable")
        effects = effects.take(order)
        _, df_noise = self.noise.estimate(model.rss, model.df_resid)
        is_huge = effects.df.sum() * len(model.residual) > 4 * _LARGE
        directions = model.directions(
            effects.terms, np.float32 if is_huge else np.float64
        )
        rank = max(self.full.rank - model.rank, 1)
        form = directions, effects.df, rank, df_noise, self.noise.shared, self.seed
        alpha = self.alpha

        @cache
        def simulate() -> Test:
            return simulated_test(SimulatedMaxF(*form), bound, df, alpha)

        are_t_ratios = self.noise.shared and effects.df.max() == 1
        if self.may_postpone and are_t_ratios and directions.size <= _LARGE:
            level = f_sf(bound.statistic, 1, df_noise)
            if is_surely_insignificant(level, directions, df_noise, alpha):
                bounded = BoundedTest(*bound)
                bounded.simulate = simulate
                return bounded
        return simulate()


def uncorrelated(
    sizes: Ints, df_denom: float, shared: bool, negligible: bool = False
) -> IndependentMaxF | BonferroniMaxF:
    """Return a bound for the strongest of terms of some `sizes`, however correlated.

    `shared` says that their F ratios have one denominator.
    """
    if not shared:  # Šidák's inequality needs that.
        return BonferroniMaxF(len(sizes), df_denom)
    counts = np.bincount(sizes)
    distinct = np.flatnonzero(counts)
    kinds = tuple(distinct.tolist()), tuple(counts[distinct].tolist())
    return IndependentMaxF(*kinds, df_denom, negligible)


def simulated_test(
    distribution: SimulatedMaxF, bound: Test, df: int, alpha: float
) -> Test:
    """Sharpen a test that ignored the terms' correlations, by simulating them."""
    pvalue, critical = distribution.test(bound.statistic, df, alpha)
    return Test(
        bound.statistic,
        min(critical.value, bound.critical_value),
        min(pvalue.value, bound.pvalue),
        "simulated",
        critical.se,
        pvalue.se,
    )


def _f_to_enter(
    model: PivotedModel, term: int, noise: Noise
) -> tuple[float, int, float]:
    """Return an excluded term's F ratio and both its degrees of freedom."""
    ss, df, rss, df_resid = model.gain(term)
    variance, df_denom = noise.estimate(rss, df_resid)
    return f_ratio(ss, max(df, 1), variance), df, df_denom
