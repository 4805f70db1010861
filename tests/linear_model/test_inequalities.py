import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skmcreg import FeasibleGLS, WeightedRestrictedLS

from ..helpers import in_chunks, refused, regression, survey
from ..oracles import from_r

MIXTURE = "x0 + x1 + x2 = 1, x0 >= 0, x1 >= 0, x2 >= 0"


def test_the_fit_agrees_with_quadprog_in_one_piece_and_in_chunks():
    R = from_r("analyses")
    X = pd.DataFrame(R["swiss"])
    data = X.drop(columns="Fertility"), X["Fertility"], X["Infant.Mortality"]
    texts = [
        "Agriculture >= 0",
        "Examination <= Education",
        "Infant.Mortality <= 1",
        "Catholic >= 0",
    ]
    model = WeightedRestrictedLS(["Agriculture + Examination + Education = -1", *texts])
    for fitted in (
        in_chunks(model, [10, 30], *data),
        pickle.loads(pickle.dumps(model.fit(*data))),
    ):
        assert_allclose(
            [fitted.intercept_, *fitted.coef_], R["program"]["coef"], atol=1e-9
        )
        assert set(fitted.active_constraints_) == {
            texts[i - 2] for i in R["program"]["active"] if i > 1
        }


@pytest.mark.parametrize("seed", range(60))
def test_non_negative_slopes_agree_with_nnls_in_any_units_and_rank(seed):
    rng = np.random.default_rng(seed)
    n_rows = 8 if seed % 3 == 0 else 40
    X, y = (
        rng.normal(size=(n_rows, 12)) + rng.normal(size=(n_rows, 1)),
        rng.normal(size=n_rows),
    )
    X[:, 5] = X[:, 5] if seed % 3 != 1 else X[:, 0] - X[:, 1]
    units = 10.0 ** rng.integers(-8, 8, 12) if seed % 3 == 2 else 1.0
    model = WeightedRestrictedLS(
        [f"x{i} >= 0" for i in range(12)], fit_intercept=False
    ).fit(X * units, y)
    assert (model.coef_ >= 0).all()
    assert_allclose(model.predict(X * units), X @ optimize.nnls(X, y)[0], atol=1e-9)


def test_an_order_of_levels_is_isotonic_regression():
    rng = np.random.default_rng(0)
    dose = np.arange(50) % 10
    X, y = pd.DataFrame({"d": pd.Categorical(dose)}), dose / 5 + rng.normal(size=50)
    model = WeightedRestrictedLS(" <= ".join(f"d[{k}]" for k in range(10))).fit(X, y)
    assert_allclose(
        model.predict(X[:10]),
        optimize.isotonic_regression(y.reshape(5, 10).mean(axis=0)).x,
    )
    assert_allclose(model.weighted_residuals(X, y), y - model.predict(X), atol=1e-12)


@pytest.mark.parametrize(
    ("constraints", "named"),
    [
        ("x2 >= 0, x0 >= 1, x0 <= 0.5", "'x0 >= 1', 'x0 <= 0.5'."),
        ("x0 + x1 = 1, x3 = 0, 2 <= x0 <= x1", "'x0 + x1 = 1', '2 <= x0', 'x0 <= x1'."),
    ],
)
def test_constraints_that_cannot_all_hold_are_named(constraints, named):
    with refused("contradict", f"satisfy {named}"):
        WeightedRestrictedLS(constraints).fit(*regression())


def test_limits_are_those_without_the_inequalities_cut_to_them():
    X, y = regression(n_columns=3, n_rows=20)
    y = y + X @ [-1.1, 0, 1]
    model = WeightedRestrictedLS(MIXTURE).fit(X, y)
    free = WeightedRestrictedLS("x0 + x1 + x2 = 1").fit(X, y).conf_int(method="max-t")
    table = model.conf_int(method="max-t")
    assert free["lower"][1:].min() < 0
    assert_allclose(
        table[1:][["lower", "upper"]],
        free[1:][["lower", "upper"]].clip(0, 1),
        atol=1e-12,
    )
    assert_allclose(table["estimate"], [model.intercept_, *model.coef_])
    assert model.estimate("x1 + x2")["lower"].iloc[0] >= 0
    assert_allclose(model.predict_interval(X)["fit"], model.predict(X))
    assert "Binding" in model.summary().facts


def test_a_constraint_that_the_data_reject_is_noted():
    model = WeightedRestrictedLS("x0 <= 0").fit(*regression())
    assert model.estimate("x0").to_numpy().tolist() == [[0, 0, 0, 1]]
    assert "clearly go against" in str(model.summary())


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: m.cov_params_,
        lambda m: m.anova(),
        lambda m: m.calibrate(1, 0),
        lambda m: m.quadratic_interval(np.eye(6)),
    ],
)
def test_what_has_no_valid_form_is_refused(ask):
    with refused("after a fit with inequalities"):
        ask(WeightedRestrictedLS("x0 >= 0").fit(*regression()))


def test_feasible_gls_refuses_them():
    with refused("has the inequality 'x0 >= 0'"):
        FeasibleGLS(constraints="x0 >= 0").fit(*regression())


@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_one_inequality_is_a_one_sided_t_test(cov_type):
    model = WeightedRestrictedLS(cov_type=cov_type).fit(*regression())
    assert_allclose(model.test("x0 > 1.9").pvalue, model.test("x0 = 1.9").pvalue / 2)
    assert model.test("x0 <= 1.5").pvalue == 1


@pytest.mark.parametrize("k", [3, 4, 6])
def test_a_rising_trend_has_bartholomews_distribution(k):
    rng, dose = np.random.default_rng(k), np.arange(6 * k) % k
    y = dose / k + rng.normal(size=6 * k)
    model = WeightedRestrictedLS().fit(pd.DataFrame({"d": pd.Categorical(dose)}), y)
    found = model.test(" <= ".join(f"d[{i}]" for i in range(k)))
    fitted = optimize.isotonic_regression(y.reshape(6, k).mean(axis=0)).x
    statistic = 6 * np.sum((fitted - y.mean()) ** 2) / model.sigma2_
    # With equal groups, the chances of each number of levels are Stirling's numbers.
    chances = np.abs(np.poly(np.arange(k)))[-2::-1] / math.factorial(k)
    expected = sum(
        chances[i] * stats.f.sf(statistic / i, i, 5 * k) for i in range(1, k)
    )
    assert_allclose(found.statistic, statistic)
    assert abs(found.pvalue - expected) <= 4 * found.pvalue_se + 1e-12
    assert (found.pvalue_se == 0) == (k <= 4)


def test_an_equation_in_the_alternative_holds_under_both():
    X, y = regression()
    found = WeightedRestrictedLS(noise_variance=1).fit(X, y).test("x1 = x3 <= x0")
    expected = (
        WeightedRestrictedLS("x1 = x3", noise_variance=1).fit(X, y).test("x3 <= x0")
    )
    assert_allclose(
        [found.statistic, found.pvalue], [expected.statistic, expected.pvalue]
    )


@pytest.mark.parametrize("units", [(1.0, 1.0), (1e9, 1e-6), (1e-40, 1e40)])
def test_limits_are_cut_at_the_bound_in_any_units(units):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    y = X @ [-0.2, 1] + rng.normal(size=200)
    stated = [f"x0 >= {-0.25 / units[0]}", f"x1 >= {-1 / units[1]}"]
    limits = WeightedRestrictedLS(stated).fit(X * units, y).conf_int()
    assert limits.loc["x0", "lower"] * units[0] == pytest.approx(-0.25)
    with refused("contradict"):
        WeightedRestrictedLS([*stated, f"x0 <= {-0.3 / units[0]}"]).fit(X * units, y)


def test_constraints_that_are_empty_or_extreme_give_results():
    X, y = survey()
    free = WeightedRestrictedLS().fit(X, y)
    for stated in ("city[Lima] >= 0", "1e-320 * age >= 0"):
        limits = WeightedRestrictedLS(stated).fit(X, y).conf_int()
        assert_allclose(limits, free.conf_int())
    assert "1e+200" in str(WeightedRestrictedLS("age = 1e200").fit(X, y).summary())
    assert free.test("age = intercept, city[Oslo] = 1e308").pvalue == 0
