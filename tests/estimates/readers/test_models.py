"""Each model's own pointwise limits are the oracle for what is read from it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import PolynomialFeatures

from skmcreg import (
    FeasibleGLS,
    FmaxSelector,
    JointEstimates,
    SimultaneousBandRegressor,
    WeightedRestrictedLS,
)

from ...helpers import refused, survey

X, Y = survey()
RNG = np.random.default_rng(0)
DATA = X.assign(firm=np.arange(120) // 6, count=RNG.negative_binomial(2, 0.3, 120))
DATA = DATA.assign(
    y=Y + RNG.normal(size=20)[DATA["firm"]], high=1 * (Y + 3 * RNG.normal(size=120) > 8)
)
RIGHT = " ~ city + np.log(age)"
STATSMODELS = {
    "OLS": lambda: smf.ols("y" + RIGHT, DATA).fit(),
    "HC3": lambda: smf.ols("y" + RIGHT, DATA).fit(cov_type="HC3"),
    "clusters": lambda: smf.ols("y" + RIGHT, DATA).fit(
        cov_type="cluster", cov_kwds={"groups": DATA["firm"]}, use_t=True
    ),
    "arrays": lambda: sm.OLS(
        Y.to_numpy(), sm.add_constant(X[["age"]].to_numpy())
    ).fit(),
    "GLM": lambda: smf.glm("count" + RIGHT, DATA, family=sm.families.Poisson()).fit(
        scale="X2"
    ),
    "probit": lambda: smf.probit("high" + RIGHT, DATA).fit(disp=0),
    "negative binomial": lambda: smf.negativebinomial("count ~ city", DATA).fit(disp=0),
    "mixed": lambda: smf.mixedlm("y" + RIGHT, DATA, groups="firm").fit(),
    "GEE": lambda: smf.gee(
        "high" + RIGHT, "firm", DATA, family=sm.families.Binomial()
    ).fit(),
    "quantile": lambda: smf.quantreg("y" + RIGHT, DATA).fit(),
    "multinomial": lambda: smf.mnlogit("I(count % 3) ~ age", DATA).fit(disp=0),
}


def pointwise(model, **options):
    table = JointEstimates.from_model(model, **options).table(method="pointwise")
    return table[["lower", "upper"]]


@pytest.mark.parametrize("name", STATSMODELS)
def test_statsmodels(name):
    fit = STATSMODELS[name]()
    n_extra = name in ("mixed", "negative binomial")
    expected = np.reshape(fit.conf_int(), (-1, 2))
    found = pointwise(fit, df=np.inf if name == "mixed" else None)
    assert_allclose(found, expected[: len(expected) - n_extra])


def test_the_names_of_a_formula_need_no_backticks_and_the_intercept_is_first():
    fit = smf.ols("y ~ C(shift) * np.log(age)", DATA).fit()
    name = "C(shift)[T.night]:np.log(age)"
    found = JointEstimates.from_model(fit).estimate(f"np.log(age) + {name}")
    assert_allclose(found.values, fit.params["np.log(age)"] + fit.params[name])
    last = sm.OLS(Y, sm.add_constant(X[["age"]], prepend=False)).fit()
    assert JointEstimates.from_model(last).values.to_dict() == last.params.to_dict()
    assert pointwise(last).index.tolist() == ["const", "age"]


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
def test_what_a_deficient_design_leaves_open_has_no_limits():
    fit = smf.ols("y ~ age + I(2 * age) + height", DATA).fit()
    family = JointEstimates.from_model(fit)
    with pytest.warns(UserWarning, match="no limits for 'age', 'I"):
        assert np.isinf(family.table()["upper"]).tolist() == [False, True, True, False]
    total = family.estimate("age + 2 * I(2 * age)").table()[["lower", "upper"]]
    assert_allclose(total, smf.ols("y ~ age + height", DATA).fit().conf_int()[1:2])


def test_a_robust_variance_that_is_zero_by_construction_has_no_limits():
    fit = smf.ols("y ~ city", DATA).fit(
        cov_type="cluster", cov_kwds={"groups": pd.factorize(DATA["city"])[0]}
    )
    with pytest.warns(UserWarning, match="no variance"):
        assert np.isinf(pointwise(fit)).all(axis=None)


@pytest.mark.parametrize(
    "estimator",
    [
        WeightedRestrictedLS(),
        WeightedRestrictedLS("height = 0", cov_type="robust"),
        FeasibleGLS(ar_order=1),
    ],
    ids=repr,
)
def test_our_estimators_keep_their_own_degrees_of_freedom(estimator):
    model = estimator.fit(X, Y)
    expected = model.conf_int(method="max-t")
    found = JointEstimates.from_model(model).table()[list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_names=False)
    table = JointEstimates.from_model(model, df=7).estimate("age").table()
    assert table["df"].item() == 7


@pytest.mark.parametrize("last", [WeightedRestrictedLS(), SimultaneousBandRegressor()])
def test_a_pipeline_names_the_columns_that_it_makes(last):
    pipeline = make_pipeline(PolynomialFeatures(include_bias=False), last)
    found = pointwise(pipeline.fit(X[["age"]], Y))
    assert found.index.tolist() == ["intercept", "age", "age^2"]
    assert_allclose(
        found, smf.ols("Y ~ age + I(age**2)", X.assign(Y=Y)).fit().conf_int()
    )


def test_selection_and_models_with_no_covariance_are_refused():
    numbers, plain = X[["age", "height"]], WeightedRestrictedLS()
    for model in FmaxSelector(), make_pipeline(make_union(FmaxSelector()), plain):
        with refused("FmaxSelector chose", "own conf_int"):
            JointEstimates.from_model(model.fit(numbers, Y))
    with pytest.warns(UserWarning, match="SelectKBest chose"):
        pointwise(make_pipeline(SelectKBest(f_regression, k=1), plain).fit(numbers, Y))
    for model in LinearRegression().fit(numbers, Y), smf.ols("y ~ age", DATA):
        with refused("can't be read", "what fit() returns"):
            JointEstimates.from_model(model)
    with refused("after a fit with inequalities"):
        JointEstimates.from_model(WeightedRestrictedLS("age >= 0").fit(numbers, Y))
    with pytest.raises(NotFittedError):
        JointEstimates.from_model(WeightedRestrictedLS())
