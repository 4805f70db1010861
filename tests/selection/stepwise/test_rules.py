import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector
from skmcreg.selection.stepwise import _rules

from ...helpers import SELECTORS, assert_same_fit, equicorrelated, regression, survey


def with_first_f(statistic, n_rows=60, n_columns=8):
    """Correlated data whose strongest candidate, x0, has this FMAX statistic."""
    rng = np.random.default_rng(0)
    X = equicorrelated(rng, n_rows, n_columns, 0.85)
    noise = sm.OLS(rng.normal(size=n_rows), sm.add_constant(X)).fit()
    unit = (X[:, 0] - X[:, 0].mean()) / (X[:, 0].std() * np.sqrt(n_rows))
    return X, noise.resid + np.sqrt(statistic * noise.scale) * unit


@pytest.mark.slow
def test_exact_fmax_enters_what_independent_fmax_misses():
    X, y = with_first_f(7.0)
    assert not FmaxSelector(critical="independent").fit(X, y).support_.any()

    step = FmaxSelector(direction="forward").fit(X, y).steps_.loc[1]
    assert (step.feature, step.method) == ("x0", "simulated")
    assert step.statistic == pytest.approx(7.0)

    def tail(statistic):
        limit = np.full(8, np.sqrt(statistic))
        law = stats.multivariate_t(shape=np.corrcoef(X.T), df=51, seed=0)
        return 1 - law.cdf(limit, lower_limit=-limit, maxpts=100_000)

    assert 0 < step.pvalue_se < 0.002
    assert abs(step.pvalue - tail(7.0)) < 4 * step.pvalue_se
    reach = 4 * step.critical_value_se
    assert tail(step.critical_value + reach) < 0.05 < tail(step.critical_value - reach)


@pytest.mark.parametrize(("statistic", "n_selected"), [(3.9, 0), (8.2, 1)])
def test_nothing_is_simulated_outside_the_bounds(statistic, n_selected, monkeypatch):
    # A single test needs 4.03, and eight independent ones about 8.06.
    monkeypatch.setattr(_rules, "SimulatedMaxF", None)
    selector = FmaxSelector(direction="forward").fit(*with_first_f(statistic))
    assert selector.support_.sum() == n_selected


def test_simulation_is_reproducible_and_follows_random_state():
    def pvalue(**options):
        selector = FmaxSelector(direction="forward", **options)
        return selector.fit(*with_first_f(7.0)).steps_.loc[1, "pvalue"]

    assert pvalue() == pvalue() != pvalue(random_state=1)
    for make in (np.random.default_rng, np.random.RandomState):
        assert pvalue(random_state=make(3)) == pvalue(random_state=make(3))


def test_negligible_fprime_has_a_noncentrality_of_one_for_each_feature_left_out():
    X, y = regression()
    steps = StepwiseFprimeSelector(null="negligible").fit(X, y).steps_
    q = np.arange(1, 5)
    assert_allclose(steps["critical_value"], stats.ncf.isf(0.05, q, 73, q))
    assert_allclose(steps["pvalue"], stats.ncf.sf(steps["statistic"], q, 73, q))


def test_negligible_fmax_with_a_known_variance_is_a_maximum_of_shifted_normals():
    X, y = regression()
    selector = FmaxSelector(direction="forward", null="negligible", noise_variance=1.5)
    step = selector.fit(X, y).steps_.loc[1]
    root = np.sqrt(step.critical_value)
    inside = stats.norm.cdf(root - 1) - stats.norm.cdf(-root - 1)
    assert (inside**6, step.method) == (pytest.approx(0.95), "approximate")


@pytest.mark.parametrize(
    ("Selector", "columns", "critical_value"),
    [
        (StepwiseFprimeSelector, range(6), stats.chi2.isf(0.05, 6) / 6),
        (FmaxSelector, [0], stats.chi2.ppf(0.95 ** (1 / 6), 1)),
        (StepwiseFSelector, [0], stats.chi2.isf(0.05, 1)),
    ],
)
def test_a_known_variance_gives_chi_square_tests(Selector, columns, critical_value):
    X, y = regression()
    weights = np.linspace(1, 9, len(y))
    selector = Selector(direction="forward", noise_variance=2.5).fit(X, y, weights)
    explained = sm.WLS(y, sm.add_constant(X[:, columns]), weights).fit().ess
    step = selector.steps_.loc[1]
    assert step.statistic == pytest.approx(explained / len(columns) / 2.5)
    assert step.critical_value == pytest.approx(critical_value)


def test_simultaneous_keeps_what_is_significant_in_the_full_model():
    X, y = survey()
    selector = StepwiseFSelector(direction="simultaneous").fit(X, y)
    full = smf.ols("y ~ age + city + height + shift", X.assign(y=y)).fit()
    table = sm.stats.anova_lm(full, typ=2)
    assert_array_equal(selector.support_, table.loc[X.columns, "PR(>F)"] <= 0.05)
    steps = selector.steps_.set_index("feature")
    assert len(steps) == 2
    assert_allclose(steps["pvalue"], table.loc[steps.index, "PR(>F)"])


def test_a_category_is_tested_on_its_own_degrees_of_freedom():
    X, y = survey()
    selector = StepwiseFSelector(direction="forward", keep="age").fit(X, y)
    table = sm.stats.anova_lm(smf.ols("y ~ age + city", X.assign(y=y)).fit(), typ=2)
    step = selector.steps_.loc[1]
    assert (step.feature, step.df) == ("city", 2)
    assert_allclose([step.statistic, step.pvalue], table.loc["city", ["F", "PR(>F)"]])


@pytest.mark.parametrize("Selector", SELECTORS)
@pytest.mark.parametrize("n_rows", [200, 50_000])
def test_a_group_with_a_larger_sum_of_squares_can_lose_on_pvalue(Selector, n_rows):
    # With 50,000 rows both p-values underflow, and must still be told apart.
    X = np.random.default_rng(0).normal(size=(n_rows, 22))
    X = np.linalg.qr(X - X.mean(axis=0))[0] * np.sqrt(n_rows)
    y = np.sqrt(1 + 10 / n_rows) * X[:, 0] + X[:, 20] + X[:, 21]
    selector = Selector(direction="forward", feature_groups={"big": range(20)})
    assert selector.fit(X[:, :21], y).steps_["feature"].tolist() == ["x20", "big"]


def test_the_wide_test_divides_by_what_the_candidate_leaves():
    X, y = regression(n_rows=30, n_columns=200)
    step = FmaxSelector(critical="independent").fit(X, y).steps_.loc[1]
    fit = sm.OLS(y, sm.add_constant(X[:, int(step.feature[1:])])).fit()
    assert_allclose([step.statistic, step.pvalue], [fit.fvalue, 200 * fit.f_pvalue])


@pytest.mark.parametrize("n_columns", [29, 200])
def test_fprime_warns_on_wide_data_and_does_what_fmax_does(n_columns):
    X, y = regression(n_rows=30, n_columns=n_columns)
    with pytest.warns(UserWarning, match="F' doesn't exist") as caught:
        selector = StepwiseFprimeSelector().fit(X, y)
    assert caught[0].filename == __file__
    assert selector.support_[0]
    assert_same_fit(selector, FmaxSelector().fit(X, y))


@pytest.mark.parametrize(
    ("direction", "used"),
    [("both", "both"), ("backward", "forward"), ("simultaneous", "forward")],
)
def test_the_conventional_rule_warns_on_wide_data_and_starts_empty(direction, used):
    X, y = regression(n_rows=30, n_columns=40)
    with pytest.warns(UserWarning, match="starts from the empty model"):
        selector = StepwiseFSelector(direction=direction).fit(X, y)
    expected = StepwiseFSelector(direction=used, start="empty").fit(X, y)
    assert_same_fit(selector, expected)


def test_wide_data_allow_fprime_and_intervals_if_the_variance_is_known():
    X, y = regression(n_rows=30, n_columns=40)
    with pytest.warns(UserWarning, match="goes forward"):
        selector = StepwiseFprimeSelector(noise_variance=1.0).fit(X, y)
    assert selector.steps_.loc[1, "statistic"] == pytest.approx(y.var(ddof=1))
    assert len(selector.conf_int()) == selector.support_.sum()


def test_negligible_warns_that_wide_data_can_not_support_it():
    with pytest.warns(UserWarning, match="null='zero' is used"):
        FmaxSelector(null="negligible").fit(*regression(n_rows=30, n_columns=40))


def test_a_repeated_row_does_not_make_wide_data_look_noiseless():
    X, y = regression(n_rows=40, n_columns=200)
    rows = [*range(40), 0]
    assert FmaxSelector().fit(X[rows], y[rows]).support_.sum() <= 3


def test_wide_data_need_no_matrix_of_all_pairs_of_columns():
    X, y = regression(n_rows=50, n_columns=10_000)
    tracemalloc.start()
    selector = FmaxSelector().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "simulated" in selector.stop_reason_
    assert peak < 8 * 10_000**2 / 10


@pytest.mark.filterwarnings("ignore:.* residual degrees of freedom")
@pytest.mark.parametrize("Selector", SELECTORS)
@pytest.mark.parametrize("n_rows", range(1, 9))
@pytest.mark.parametrize("options", [{}, {"alpha": 0.99}, {"min_features": 4}])
def test_no_fold_is_too_small(Selector, n_rows, options):
    X, y = survey()
    X, y = X[:n_rows], y[:n_rows]
    selector = Selector(**options).fit(X, y)
    design = pd.get_dummies(X.loc[:, selector.support_].assign(one=1.0), dtype=float)
    expected = design @ np.linalg.lstsq(design, y, rcond=None)[0]
    assert_allclose(selector.predict(X), expected)
    assert not selector.steps_.isna().any(axis=None)
    assert "nan" not in str(selector.summary()).lower()


def test_an_almost_perfect_fit_keeps_the_digits_of_its_f_ratios():
    X, y = regression(n_columns=3)
    y = X[:, 0] + 1e-9 * y
    steps = StepwiseFSelector(direction="backward", keep=2).fit(X, y).steps_
    expected = sm.OLS(y - X[:, 0], sm.add_constant(X)).fit().tvalues[2] ** 2
    assert steps["feature"].tolist() == ["x1"]
    assert steps.loc[1, "statistic"] == pytest.approx(expected, rel=1e-4)


def test_features_forced_in_until_no_degrees_of_freedom_remain_can_be_ranked():
    X, y = regression(n_rows=4, n_columns=5)
    selector = StepwiseFSelector(start="empty", feature_groups=[[0, 1]], min_features=4)
    assert selector.fit(X, y).support_.sum() == 4
    assert_allclose(selector.predict(X), y)
