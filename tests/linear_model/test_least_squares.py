"""Fits and their inference, beside statsmodels and the textbook's formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import hadamard
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import cross_validate
from statsmodels.stats.anova import anova_lm

from skmcreg import BestSubsetSelector, WeightedRestrictedLS

from ..helpers import refused, regression, survey
from .textbook import ar1, lagrange, params, with_ones

WEIGHTS = np.linspace(0.2, 5, 80)
COVARIANCE = ar1(80) * np.outer(np.sqrt(WEIGHTS[::-1]), np.sqrt(WEIGHTS[::-1]))
# The arguments of fit, and the covariance that they amount to.
ERRORS = {
    "ordinary": ((), np.eye(80)),
    "weighted": ((WEIGHTS,), np.diag(1 / WEIGHTS)),
    "generalized": ((None, COVARIANCE), COVARIANCE),
    "both": ((WEIGHTS, COVARIANCE), COVARIANCE / np.sqrt(np.outer(WEIGHTS, WEIGHTS))),
}
each_kind = pytest.mark.parametrize(("given", "V"), ERRORS.values(), ids=ERRORS)


@each_kind
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_agrees_with_statsmodels(given, V, fit_intercept):
    X, y = regression()
    A = with_ones(X) if fit_intercept else X
    peer = sm.GLS(y, A, sigma=V).fit()
    model = WeightedRestrictedLS(fit_intercept=fit_intercept).fit(X, y, *given)
    assert_allclose(model.predict(X), peer.fittedvalues)
    assert_allclose(model.cov_params_, peer.cov_params())
    assert_allclose([model.rss_, model.sigma2_], [peer.ssr, peer.scale])
    assert (model.df_resid_, model.rank_) == (peer.df_resid, A.shape[1])
    assert_allclose(model.conf_int(0.1), np.c_[peer.params, peer.conf_int(0.1)])
    assert_allclose(model.weighted_residuals(X, y, *given), peer.wresid)

    regression_row = model.anova().loc["regression"]
    expected = [peer.df_model, peer.ess, peer.mse_model, peer.fvalue, peer.f_pvalue]
    assert_allclose(regression_row, expected)
    summary = model.summary()
    assert summary.facts["R squared"] == f"{peer.rsquared:.4f}"
    table = summary.tables["Coefficients, 95% pointwise intervals"]
    assert_allclose(table[["se", "pvalue"]], np.c_[peer.bse, peer.pvalues])

    C, d = np.random.default_rng(0).normal(size=(3, A.shape[1])), [0.5, -1, 2]
    result, expected = model.test((C, d)), peer.f_test((C, d))
    assert_allclose(
        [result.statistic, result.pvalue], [expected.fvalue, expected.pvalue]
    )
    assert (result.df_num, result.df_denom) == (3, expected.df_denom)


def test_intervals_for_rows_agree_with_statsmodels_and_keep_the_index():
    X, y = regression()
    new = pd.DataFrame(2 * X[:3], index=list("abc"))
    model = WeightedRestrictedLS().fit(X, y, WEIGHTS)
    peer = sm.WLS(y, with_ones(X), WEIGHTS).fit()
    expected = peer.get_prediction(with_ones(new), weights=np.array([0.1, 1, 9]))
    for kind in ["confidence", "prediction"]:
        table = model.predict_interval(new, 0.2, kind, [0.1, 1, 9])
        assert (list(table), list(table.index)) == (
            ["fit", "lower", "upper"],
            list("abc"),
        )
        limits = expected.conf_int(obs=kind == "prediction", alpha=0.2)
        assert_allclose(table, np.c_[expected.predicted_mean, limits])


def test_a_reading_without_a_weight_after_a_weighted_fit_warns():
    X, y = regression()
    model = WeightedRestrictedLS().fit(X, y, WEIGHTS)
    with pytest.warns(UserWarning, match="taken to have weight one"):
        table = model.predict_interval(X, kind="prediction")
    assert_array_equal(table, model.predict_interval(X, 0.05, "prediction", 1))
    with pytest.warns(UserWarning, match="taken to have weight one"):
        model.weighted_residuals(X, y)
    with pytest.warns(UserWarning, match="left correlated"):
        model.fit(X, y, error_covariance=ar1(80)).weighted_residuals(X, y)


@each_kind
@pytest.mark.parametrize("holds_intercept", [False, True])
def test_constraints_give_the_solution_of_lagrange(given, V, holds_intercept):
    X, y = regression()
    rng = np.random.default_rng(0)
    C, d = rng.normal(size=(5, 7)), rng.normal(size=5)
    C[:, 0] *= holds_intercept
    expected = lagrange(with_ones(X), y, V, C[:3], d[:3])
    mixed = np.vstack([np.eye(3), [0.1, 0.3, 0]])
    model = WeightedRestrictedLS((mixed @ C[:3], mixed @ d[:3])).fit(X, y, *given)
    assert_allclose(params(model), expected.params)
    assert_allclose(C[:3] @ params(model), d[:3], rtol=0, atol=1e-14)
    assert_allclose(model.cov_params_, expected.cov)
    assert_allclose([model.rss_, model.df_resid_], [expected.rss, expected.df])
    residuals = model.weighted_residuals(X, y, *given)
    assert_allclose(residuals @ residuals, expected.rss)

    # One equation of the hypothesis is a constraint already.
    smaller = lagrange(with_ones(X), y, V, C, d)
    result = model.test((C[2:], d[2:]))
    assert (result.df_num, result.df_denom) == (2, expected.df)
    assert_allclose(
        result.statistic, (smaller.rss / expected.rss - 1) * expected.df / 2
    )


def test_constraints_agree_with_a_constrained_glm():
    X, y = regression()
    glm = sm.GLM(y, with_ones(X), var_weights=WEIGHTS)
    peer = glm.fit_constrained("x1 + 2*x2 = 1, x4 = x5")
    model = WeightedRestrictedLS("x0 + 2*x1 = 1, x3 = x4").fit(X, y, WEIGHTS)
    assert_allclose(params(model), peer.params)
    assert_allclose(model.cov_params_, peer.cov_params())


def test_constraints_hold_in_each_coefficient_whatever_the_units():
    X, y = regression()
    X *= [1e-100, 1e100, 1, 1e100, 1e-100, 1]
    model = WeightedRestrictedLS("x0 = 3*x1, x3 + x4 = 0, x3 - x4 = 0").fit(X, y)
    assert_allclose(model.coef_[0], 3 * model.coef_[1], rtol=1e-15)
    assert_array_equal(model.coef_[3:5], 0)
    expected = lagrange(with_ones(X[:, [1, 2, 5]] * [1e-100, 1, 1]), y)
    assert_allclose([model.rss_, model.df_resid_], [expected.rss, expected.df])


def test_constraints_may_fix_every_coefficient():
    X, y = regression(n_columns=3)
    model = WeightedRestrictedLS((np.eye(4), [1, 2, 0, -1])).fit(X, y)
    assert_allclose(model.sigma2_, np.mean((y - 1 - X @ [2, 0, -1]) ** 2))
    for method in ["pointwise", "max-t", "scheffe"]:
        assert_array_equal(model.conf_int(method=method).T, [[1, 2, 0, -1]] * 3)
    assert "0 free coefficients" in str(model.summary())


def test_the_anova_starts_from_the_smallest_slopes_allowed():
    X, y = regression(n_columns=3)
    model = WeightedRestrictedLS("x0 + x1 = 1").fit(X, y)
    table = model.anova()
    assert_allclose(table.loc["total", "sum_sq"], 80 * np.var(y - X @ [0.5, 0.5, 0]))
    assert_allclose(table["statistic"].iloc[0], model.test("x0 = x1, x2").statistic)


@pytest.mark.parametrize(
    ("constraints", "hypothesis", "parts"),
    [
        (
            None,
            "x0 = x1, x5 = 0, x1 = 1, x0 = 2",
            ["of 'x0', 'x1' satisfy x0 - x1 = 0"],
        ),
        ("x2 = 1", "2*x2 = 1", ["and the constraints contradict", "'x2'"]),
        ("x2 = x3 = 1", "x2 + x3 = 2", ["'x2', 'x3' follows from the constraints"]),
        (None, "x0 - x0 = 1", ["contradict", "0 = 1"]),
        (None, "", ["is empty", "nothing to test"]),
    ],
)
def test_a_hypothesis_that_cannot_be_tested(constraints, hypothesis, parts):
    model = WeightedRestrictedLS(constraints).fit(*regression())
    with refused(*parts):
        model.test(hypothesis)


def test_contradictory_constraints_name_only_the_features_concerned():
    model = WeightedRestrictedLS(["x0 + x1 = 1", "x4 = 2", "x0 = x1 = 0"])
    with refused("constraints contradict each other: no values of 'x0', 'x1' satisfy"):
        model.fit(*regression())


def test_a_dummy_trap_leaves_contrasts_estimable_and_nothing_else():
    X, y = survey()
    trapped = pd.get_dummies(X, columns=["city"])
    model, coded = (WeightedRestrictedLS().fit(table, y) for table in (trapped, X))
    assert (model.aliased_, model.df_resid_) == (["city_Pune"], coded.df_resid_)
    result = model.test("city_Lima = city_Oslo = city_Pune")
    assert_allclose(result.statistic, coded.test("city = 0").statistic)
    with refused("not estimable", "about 'city_Oslo', because 'city_Pune'"):
        model.test("age = 0, city_Oslo = 0")

    table = model.conf_int()
    unknown = ["intercept", "city_Lima", "city_Oslo", "city_Pune"]
    assert table.index[np.isinf(table["lower"])].tolist() == unknown
    assert_allclose(table.loc["age"], coded.conf_int().loc["age"])
    assert_allclose(model.predict_interval(trapped), coded.predict_interval(X))
    nowhere = trapped[:1].assign(city_Lima=0, city_Oslo=0, city_Pune=0)
    assert model.predict_interval(nowhere)["upper"].item() == np.inf
    assert "'city_Pune'" in str(model.summary())


def test_a_constraint_resolves_a_dummy_trap():
    X, y = survey()
    model = WeightedRestrictedLS("Lima + Oslo + Pune = 0")
    model.fit(pd.get_dummies(X["city"]), y)
    means = y.groupby(X["city"]).mean()
    assert_allclose(params(model), [means.mean(), *(means - means.mean())])
    assert (model.aliased_, model.rank_) == ([], 3)


@pytest.mark.parametrize("shape", [(15, 30), (80, 6)])
def test_of_several_solutions_it_gives_the_one_of_least_norm(shape):
    X, y = regression(0, *shape)
    X[:, 4], X[:, 5] = 10 * X[:, 0] - X[:, 1], 7
    X *= np.linspace(1, 20, shape[1])
    model, peer = WeightedRestrictedLS().fit(X, y), LinearRegression().fit(X, y)
    assert_allclose(params(model), params(peer), atol=1e-12)


def test_scheffe_uses_the_rank_of_the_restricted_model():
    model = WeightedRestrictedLS("x0 = x1").fit(*regression())
    table = model.conf_int(method="scheffe")
    margin = np.sqrt(6 * stats.f.isf(0.05, 6, 74) * model.cov_params_.diagonal())
    assert_allclose(table["upper"] - table["estimate"], margin)


@pytest.mark.parametrize("orthogonal", [False, True])
def test_max_t_has_the_coverage_of_the_multivariate_t(orthogonal):
    X, y = regression(n_rows=32, n_columns=3)
    X = hadamard(32)[:, 1:4] if orthogonal else X.cumsum(axis=1) + 3
    model = WeightedRestrictedLS().fit(X, y)
    table = model.conf_int(method="max-t")
    critical, error = table.attrs["critical_value"], table.attrs["critical_value_se"]
    se = np.sqrt(model.cov_params_.diagonal())
    assert_allclose(table["upper"] - table["estimate"], critical * se)
    law = stats.multivariate_t(shape=model.cov_params_ / np.outer(se, se), df=28)
    low, high = (
        law.cdf([c] * 4, lower_limit=[-c] * 4, maxpts=100_000, random_state=0)
        for c in (critical - 4 * error, critical + 4 * error)
    )
    if orthogonal:  # Independent numerators have a closed form, so nothing is drawn.
        assert error < 1e-12
        assert_allclose([low, high], 0.95, atol=1e-5)  # SciPy's own error.
    else:
        assert low < 0.95 < high
        assert 0 < error < 0.003


def test_max_t_of_coefficients_that_move_together_is_t():
    X, y = regression(n_columns=3)
    model = WeightedRestrictedLS("x0 = x1 = -2*x2", fit_intercept=False).fit(X, y)
    assert_allclose(model.conf_int(method="max-t"), model.conf_int())


def replicated():
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, size=(80, 2))
    return X, X[:, 0] ** 2 / 2 + X[:, 1] + rng.normal(size=80)


@each_kind
def test_lack_of_fit_compares_with_a_mean_for_each_row(given, V):
    X, y = replicated()
    result = WeightedRestrictedLS().fit(X, y, *given).lack_of_fit(X, y, *given)
    cells = pd.get_dummies(3 * X[:, 0] + X[:, 1]).to_numpy(dtype=float)
    fits = (sm.GLS(y, A, sigma=V).fit() for A in (with_ones(X), cells))
    expected = anova_lm(*fits).loc[1, ["F", "Pr(>F)", "df_diff", "df_resid"]]
    actual = [result.statistic, result.pvalue, result.df_num, result.df_denom]
    assert_allclose(actual, expected)


def test_lack_of_fit_says_why_there_is_no_test():
    model = WeightedRestrictedLS()
    X, y = regression()
    with refused("No two rows of X are equal", "weighted_residuals"):
        model.fit(X, y).lack_of_fit(X, y)
    twice = X.repeat(2, axis=0), y.repeat(2)
    with refused("replicates agree exactly"):
        model.fit(*twice).lack_of_fit(*twice)
    with refused("a coefficient for each distinct row"):
        model.fit(X[:, :1] > 0, y).lack_of_fit(X[:, :1] > 0, y)
    with refused("needs the data given to fit, with the same weights"):
        model.fit(*replicated(), WEIGHTS).lack_of_fit(*replicated())


def test_zero_weight_removes_a_row_from_the_covariance_too():
    X, y = regression()
    keep = np.arange(80) % 3 > 0
    model = WeightedRestrictedLS().fit(X, y, keep, COVARIANCE)
    expected = lagrange(with_ones(X[keep]), y[keep], COVARIANCE[np.ix_(keep, keep)])
    assert_allclose(model.cov_params_, expected.cov)


def test_a_covariance_may_whiten_the_intercept_to_zero():
    X, y = regression()
    X[:, 1] = X[:, 0] + 1e-4 * X[:, 1]  # So that the rows go through QR.
    walk = np.minimum.outer(*[np.arange(1, 81)] * 2)
    model = WeightedRestrictedLS().fit(X, y, error_covariance=walk)
    differences = np.linalg.lstsq(np.diff(X, axis=0), np.diff(y), rcond=None)[0]
    assert_allclose(model.coef_, differences)


@pytest.mark.parametrize(
    ("V", "parts"),
    [
        (np.ones(80), ["shape (80,)", "sample_weight=1 / variances"]),
        (np.eye(79), ["shape (79, 79)", "must be (80, 80)"]),
        (np.tril(ar1(80)), ["not symmetric: [1, 0] is 0.6, but [0, 1] is 0"]),
        (np.ones((80, 80)), ["not positive definite", "FeasibleGLS"]),
        (1e-15 * np.eye(80) + 1, ["not positive definite"]),
        (np.diag(np.arange(80.0)), ["not positive definite", "row 0 is 0"]),
        (np.full((80, 80), np.nan), ["NaN", "in error_covariance"]),
        (np.full((80, 80), "a"), ["must hold real numbers"]),
    ],
)
def test_a_bad_covariance(V, parts):
    with refused(*parts):
        WeightedRestrictedLS().fit(*regression(), error_covariance=V)


def test_a_covariance_cannot_describe_repeats():
    model = WeightedRestrictedLS(weight_type="frequency")
    with refused("can't be used with weight_type='frequency'"):
        model.fit(*regression(), 2, np.eye(80))


def test_a_covariance_sliced_by_cross_validation():
    with refused("shape (64, 80)", "Cross-validation", "FeasibleGLS", "np.ix_"):
        cross_validate(
            WeightedRestrictedLS(),
            *regression(),
            params={"error_covariance": COVARIANCE},
            error_score="raise",
        )


@pytest.mark.parametrize(
    "columns", [["city"], ["age", "shift", "city"], ["one", "age"]]
)
def test_columns_that_span_a_constant_give_the_anova_of_a_model_with_one(columns):
    X, y = survey()
    X, y = X.assign(one=3.0)[columns], y + 500
    model, usual = (
        WeightedRestrictedLS(fit_intercept=i).fit(X, y) for i in (False, True)
    )
    assert_allclose(model.anova(), usual.anova())
    expected = f"{r2_score(y, usual.predict(X)):.4f}"
    assert model.summary().facts["R squared"] == expected
    best = BestSubsetSelector(fit_intercept=False, n_features=len(columns)).fit(X, y)
    assert best.summary().facts["R squared"] == expected


def test_rows_of_the_fit_are_estimable_beside_a_near_and_an_exact_dependence():
    X, y = regression(n_columns=4)
    near = (X[:, 0] / 3 + X[:, 1]).astype(np.float32)
    X = np.column_stack([near, X, X[:, 2] - X[:, 0]])
    model = WeightedRestrictedLS().fit(X, y)
    assert model.aliased_ == ["x5"]
    assert np.isfinite(model.predict_interval(X)).all(axis=None)
    assert np.isinf(model.predict_interval(X + np.eye(6)[5] / 100)["upper"]).all()


def test_a_summary_names_constraints_reference_levels_and_the_rest_of_a_table():
    summary = WeightedRestrictedLS("height = 0").fit(*survey()).summary()
    assert summary.title == "Ordinary least squares, constrained"
    assert summary.facts["Reference levels"] == "city[Lima], shift[day]"
    summary = WeightedRestrictedLS().fit(*regression(0, 300, 70)).summary()
    heading = next(iter(summary.tables))
    assert f"summary().tables[{heading!r}]" in summary.notes[-1]
