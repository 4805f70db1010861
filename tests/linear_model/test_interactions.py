import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import (
    FeasibleGLS,
    StepdownSelector,
    WeightedRestrictedLS,
    check_assumptions,
)
from skmcreg.plotting import CalibrationDisplay

from ..helpers import in_chunks, late_levels, refused, regression, survey

X, Y = survey()
TERMS = [("city", "shift", "age"), ("height", "age")]
FORMULA = "Y ~ city * shift * age + height * age"


def test_the_fit_is_that_of_a_formula():
    weights = np.linspace(0.5, 2, len(Y))
    model = WeightedRestrictedLS(interactions=TERMS, cov_type="HC3").fit(X, Y, weights)
    peer = smf.wls(FORMULA, X.assign(Y=Y), weights=weights).fit(
        cov_type="HC3", use_t=True
    )
    assert_allclose(
        model.predict_interval(X)[["lower", "upper"]], peer.get_prediction().conf_int()
    )
    name = "city[Oslo]:shift[night]:age"
    assert model.coef_names_[-2] == name
    assert_allclose(
        model.conf_int().loc[name][1:], peer.conf_int().loc[name.replace("[", "[T.")]
    )
    assert len(check_assumptions(model, X, Y, weights)) == 5


def test_names_go_in_any_order_and_a_reference_level_is_zero():
    table = X.rename(columns={"age": "age now"})
    model = WeightedRestrictedLS(interactions=[("city", "age now")]).fit(table, Y)
    texts = ["city[Oslo]:`age now`", "`age now`:city[Oslo] - city[Lima]:`age now`"]
    assert_allclose(model.estimate(texts)["estimate"], model.coef_[-2])
    model.set_params(constraints="city:`age now` = 0").fit(table, Y)
    assert_allclose(model.predict(table), WeightedRestrictedLS().fit(X, Y).predict(X))
    assert model.anova(by_term=True)["df"].tolist() == [1, 2, 1, 1, 0]


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_chunks_and_dask_may_bring_new_levels(fit_intercept):
    table, y = late_levels()
    model = WeightedRestrictedLS(interactions=TERMS, fit_intercept=fit_intercept)
    expected = model.fit(table, y).anova(by_term=True)
    assert_allclose(
        in_chunks(model, [9, 30, 70], table, y).anova(by_term=True), expected, 1e-5
    )
    expected = model.set_params(cov_type="robust").fit(table, y).predict_interval(table)
    frame = dd.from_pandas(table.assign(y=y), npartitions=7, sort=False)
    assert_allclose(
        model.fit(frame[list(table)], frame["y"]).predict_interval(table), expected
    )


@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_units_offsets_and_reference_levels_change_no_term_test(cov_type):
    model = WeightedRestrictedLS(interactions=TERMS[:1], cov_type=cov_type)
    expected = model.fit(X, Y).anova(by_term=True)[["df", "statistic", "pvalue"]]
    moved = X.assign(age=1e-30 * (X["age"] + 1e6)).replace("Lima", "Zug")
    assert_allclose(
        model.fit(moved, 1e20 * Y).anova(by_term=True)[list(expected)], expected, 1e-5
    )


def test_the_adjusted_pvalues_of_terms_are_those_of_the_step_down_selector():
    rows, y = regression(n_rows=25)
    adjusted = (
        WeightedRestrictedLS().fit(rows, y).anova(by_term=True)["pvalue_adjusted"]
    )
    selector = StepdownSelector().fit(rows, y)
    assert (abs(adjusted - selector.pvalues_) <= 6 * selector.pvalues_se_ + 1e-9).all()


def test_independent_terms_of_a_known_variance_have_sidaks_pvalues():
    table = (
        pd.MultiIndex.from_product([list("ab"), list("cde"), range(3)])
        .to_frame()
        .iloc[:, :2]
    )
    y = np.random.default_rng(1).normal(size=18) + 0.9 * (table[1] == "d")
    model = WeightedRestrictedLS(noise_variance=1, interactions=[(0, 1)]).fit(table, y)
    found = model.anova(by_term=True).sort_values("pvalue")
    assert_allclose(
        found["pvalue"], stats.chi2.sf(found["statistic"] * found["df"], found["df"])
    )
    expected = (1 - (1 - found["pvalue"]) ** [3, 2, 1]).cummax()
    assert_allclose(found["pvalue_adjusted"], expected, atol=0.008)


def test_calibration_follows_the_line_of_a_level():
    table = X[["age", "city"]]
    model = WeightedRestrictedLS(interactions=[(0, 1)]).fit(table, Y)
    found = model.calibrate(12.0, "age", at={"city": "Oslo"})
    ends = pd.DataFrame({"age": [*found.intervals[0], found.estimate], "city": "Oslo"})
    assert_allclose(
        np.diag(model.predict_interval(ends)[["upper", "lower", "fit"]]), 12
    )
    display = CalibrationDisplay.from_estimator(
        model, table, Y, 12.0, at={"city": "Oslo"}
    )
    assert display.calibration == found
    powers = table.assign(square=table["age"] ** 2)
    with refused("'age:city' changes the curve"):
        model.fit(powers, Y).turning_points()


@pytest.mark.parametrize(
    ("interactions", "parts"),
    [
        (("age", "city"), ["list of tuples"]),
        ("age:city", ["list of tuples"]),
        ([("age", "age")], ["different features", "For a square"]),
        ([("age", "town")], ["'town', which is not a column"]),
    ],
)
def test_bad_interactions_are_refused(interactions, parts):
    with refused(*parts):
        FeasibleGLS(interactions=interactions).fit(X, Y)


def test_missing_values_sizes_and_changes_are_refused():
    model = WeightedRestrictedLS(interactions=TERMS)
    with refused("missing value", "in column 'age' of X"):
        model.fit(X.assign(age=X["age"].mask(X["age"] > 50)), Y)
    with refused("interactions has changed"):
        model.fit(X, Y).set_params(interactions=None).partial_fit(X, Y)
    table = pd.DataFrame(np.arange(3000).reshape(-1, 3) % 997).astype("category")
    with refused("columns once it is encoded", "fewer interactions"):
        WeightedRestrictedLS(interactions=[(0, 1, 2)]).fit(table, np.ones(1000))
