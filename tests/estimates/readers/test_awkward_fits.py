"""Fits that could be misread in silence: each gets the right value, or is named."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmcreg import GLMSelector, JointEstimates, WeightedRestrictedLS, marginal_means

from ...helpers import refused
from ..fits import BINOMIAL, POISSON, ROWS

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ModelWarning", "ignore::RuntimeWarning"
)
X = ROWS[["arm", "x"]]
PLAIN = smf.ols("y ~ arm + x", ROWS).fit()


def means(fit, rows=X, **options):
    return marginal_means(fit, rows, "arm", **options).values


def centred_pipeline():
    centre = FunctionTransformer(lambda X: X.assign(x=X["x"] - X["x"].mean()))
    return make_pipeline(centre, WeightedRestrictedLS()).fit(X, ROWS["y"])


@pytest.mark.parametrize(
    "make", [centred_pipeline, smf.ols("y ~ arm + I(x - x.mean())", ROWS).fit]
)
def test_a_design_that_depends_on_other_rows_is_used_only_where_it_is_known(make):
    assert_allclose(means(make()), means(PLAIN))
    for options in {"at": {"x": 7}}, {"slope": "x"}:
        with refused("depends on the other rows", "within X and 0 alone", "center(x)"):
            means(make(), **options)
    remembered = smf.ols("y ~ arm + center(x)", ROWS).fit()
    assert_allclose(means(remembered, at={"x": 7}), means(PLAIN, at={"x": 7}))


@pytest.mark.parametrize("labels", ["same", "reset", "shuffled"])
def test_means_are_over_the_rows_that_were_fitted(labels):
    rows = ROWS.assign(y=ROWS["y"].where(ROWS["x"] < 5)).set_axis(ROWS.index + 1000)
    fit = smf.ols("y ~ arm + x", rows).fit()
    given = {"same": rows, "reset": rows.reset_index(), "shuffled": rows[::-1]}[labels]
    expected = fit.predict(rows[:3].assign(x=rows.dropna()["x"].mean()))
    assert_allclose(means(fit, given[["arm", "x"]]), expected)


def test_other_rows_get_a_warning_unless_they_are_meant():
    for fit in PLAIN, WeightedRestrictedLS().fit(X, ROWS["y"]):
        with pytest.warns(UserWarning, match="X isn't the rows.*sample_weight=1"):
            warned = means(fit, X[:30])
        assert_allclose(means(fit, X[:30], sample_weight=1), warned)
        assert_allclose(warned, PLAIN.predict(X[:3].assign(x=X["x"][:30].mean())))
    with pytest.warns(UserWarning, match="X isn't the rows"):
        means(PLAIN, X.assign(x=X["x"] * 100))


@pytest.mark.parametrize("weights", ["observed", "rows"])
def test_a_table_of_counts_has_the_means_of_the_rows_that_it_stands_for(weights):
    counts, columns = ROWS["count"], ["arm", "x", "year"]
    long = ROWS.loc[ROWS.index.repeat(counts)].reset_index()
    text = "y ~ arm + x + C(year)"
    expected = means(smf.glm(text, long).fit(), long[columns], weights=weights)
    short = smf.glm(text, ROWS, freq_weights=counts).fit()
    assert_allclose(means(short, ROWS[columns], weights=weights), expected)
    table = ROWS[columns].astype({"year": "category"})
    ours = WeightedRestrictedLS(weight_type="frequency").fit(table, ROWS["y"], counts)
    assert_allclose(means(ours, table, weights=weights, sample_weight=counts), expected)
    with pytest.warns(UserWarning, match="or they had weights"):
        means(ours, table)


def test_a_level_with_no_weight_has_no_mean_and_no_coefficient():
    fit = smf.wls("y ~ arm + x", ROWS, weights=1.0 * (ROWS["arm"] != "a")).fit()
    with pytest.warns(UserWarning, match="no mean for 'a' in 'arm'"):
        found = means(fit)
    rest = ROWS.query("arm != 'a'")
    assert_allclose(
        found, means(smf.ols("y ~ arm + x", rest).fit(), rest[["arm", "x"]])
    )
    assert JointEstimates.from_model(fit).values.isna().tolist() == [True] * 3 + [False]


NO_EVENTS = ROWS.assign(high=ROWS["high"] * (ROWS["arm"] != "b"))
SEPARATED = {
    "GLM": lambda: smf.glm("high ~ arm + x", NO_EVENTS, family=BINOMIAL).fit(),
    "HC1": lambda: smf.logit("high ~ arm + x", NO_EVENTS).fit(disp=0, cov_type="HC1"),
    "BFGS": lambda: smf.logit("high ~ arm + x", NO_EVENTS).fit(disp=0, method="bfgs"),
    "Poisson": lambda: smf.glm("high ~ arm + x", NO_EVENTS, family=POISSON).fit(
        cov_type="HC0"
    ),
    "GEE": lambda: smf.gee("high ~ arm + x", "firm", NO_EVENTS, family=BINOMIAL).fit(),
    "Cox": lambda: smf.phreg("days ~ arm + x", NO_EVENTS, NO_EVENTS["high"]).fit(),
}


@pytest.mark.parametrize("name", SEPARATED)
def test_a_group_with_no_events_has_no_limits_and_no_letter(name):
    family = marginal_means(SEPARATED[name](), X, "arm")
    with pytest.warns(UserWarning, match="no limits for 'b - a', 'c - b'"):
        assert np.isinf(family.compare().table()["se"]).tolist() == [True, False, True]
    with pytest.warns(UserWarning, match="no limits"):
        assert (family.letters() == "").tolist() == [False, True, False]
    assert "predicts 80 row(s) perfectly" in repr(family)


def test_a_group_with_all_events_is_not_separated_in_a_poisson_model():
    rows = ROWS.assign(high=ROWS["high"] | (ROWS["arm"] == "b")).astype({"high": int})
    fit = smf.glm("high ~ arm", rows, family=POISSON).fit()
    assert_allclose(JointEstimates.from_model(fit).table()["se"], fit.bse)


def test_a_standardized_risk_survives_a_site_with_no_events():
    rows = ROWS.assign(high=ROWS["high"] * (ROWS["year"] != 3))
    fit = smf.glm("high ~ arm + C(year)", rows, family=BINOMIAL).fit()
    options = {"weights": "rows", "scale": "response"}
    found = marginal_means(fit, rows[["arm", "year"]], "arm", **options).table()
    rest = rows.query("year != 3")
    fit = smf.glm("high ~ arm + C(year)", rest, family=BINOMIAL).fit()
    others = marginal_means(fit, rest[["arm", "year"]], "arm", **options).table()
    assert_allclose(
        found[["estimate", "se"]], 7 / 8 * others[["estimate", "se"]], rtol=1e-5
    )


def test_two_way_clusters_cost_only_the_estimates_with_a_negative_variance():
    groups = {"groups": ROWS[["firm", "year"]]}
    fit = smf.ols("y ~ x + z + C(year)", ROWS).fit(cov_type="cluster", cov_kwds=groups)
    family, is_lost = JointEstimates.from_model(fit), fit.bse.isna().to_numpy()
    assert is_lost.any()
    with pytest.warns(UserWarning, match="negative variance"):
        assert_allclose(family.table()["se"], np.where(is_lost, np.inf, fit.bse))
    slopes = family.filter(["x", "z"])
    assert "(max-t)" in repr(slopes)
    assert_allclose(slopes.test().statistic, fit.f_test("x, z").statistic)


def test_awkward_covariances_are_the_models_own():
    years = ROWS.assign(x=2018.0 + ROWS["year"] % 5)
    fit = smf.ols("y ~ arm + x + I(x**2)", years).fit()
    centred = smf.ols("y ~ arm + I(x - 2020) + I((x - 2020)**2)", years).fit()
    found = (
        marginal_means(f, years[["arm", "x"]], "arm").table()["se"]
        for f in (fit, centred)
    )
    assert_allclose(*found, rtol=0.02)
    wild = smf.quantreg(
        "y ~ x", ROWS.assign(y=ROWS["y"].mask(ROWS.index == 0, 1e11))
    ).fit()
    assert_allclose(JointEstimates.from_model(wild).table()["se"], wild.bse)
    twice = smf.glm("count ~ x + twice", ROWS.eval("twice = 2 * x"), family=POISSON)
    settled = twice.fit_constrained("twice = 0", cov_type="HC0")
    assert_allclose(JointEstimates.from_model(settled).values["x"], settled.params["x"])


@pytest.mark.parametrize("step", [LinearDiscriminantAnalysis(), PLSSVD(1)], ids=repr)
def test_a_step_that_needs_y_gets_a_warning(step):
    numbers = ROWS[["x", "z"]].to_numpy()
    if isinstance(step, PLSSVD):  # Its fit_transform returns y too.
        model = WeightedRestrictedLS().fit(
            step.fit(numbers, ROWS["y"]).transform(numbers), ROWS["y"]
        )
        pipeline = make_pipeline(step, model)
    else:
        pipeline = make_pipeline(step, WeightedRestrictedLS()).fit(
            numbers, ROWS["high"]
        )
    with pytest.warns(UserWarning, match="made its features by looking at y"):
        JointEstimates.from_model(pipeline)


def test_other_pipelines():
    model = Pipeline([("scale", "passthrough"), ("fit", WeightedRestrictedLS())])
    assert_allclose(
        JointEstimates.from_model(model.fit(X, ROWS["y"])).values, PLAIN.params
    )
    with refused("GLMSelector chose", "Fit the chosen features to new rows"):
        JointEstimates.from_model(GLMSelector().fit(X, ROWS["high"]))
    with pytest.warns(UserWarning, match="didn't converge"):
        JointEstimates.from_model(
            sm.Logit(ROWS["high"], ROWS[["x", "z"]]).fit(disp=0, maxiter=1)
        )


@pytest.mark.parametrize("weights", ["equal", "observed"])
def test_a_nested_category_is_averaged_within_its_parent(weights):
    site = ROWS["firm"] ** 2 // 130
    table = pd.DataFrame(
        {"site": site.astype("category"), "region": np.where(site < 2, "N", "S")}
    )
    model = WeightedRestrictedLS().fit(table, ROWS["y"])
    by_site = ROWS["y"].groupby([table["region"], site]).mean()
    expected = by_site.groupby("region").mean()
    if weights == "observed":
        expected = ROWS["y"].groupby(table["region"]).mean()
    found = marginal_means(model, table, "region", weights=weights)
    assert_allclose(found.values, expected)
    assert "site is nested in region" in repr(found)
    for by in None, "region":
        assert_allclose(marginal_means(model, table, "site", by=by).values, by_site)


@pytest.mark.parametrize("text", ["np.log(mass)", "np.log(mass + 0.001)"])
def test_the_step_of_a_slope_suits_its_point(text):
    rows = pd.DataFrame({"mass": np.geomspace(0.005, 6654, 240), "y": ROWS["y"]})
    fit, points = smf.ols(f"y ~ {text}", rows).fit(), np.array([0.001, 0.005, 1, 6654])
    found = marginal_means(
        fit, rows[["mass"]], "mass", slope="mass", at={"mass": points}
    )
    expected = fit.params.iloc[1] / (points + 0.001 * ("+" in text))
    assert_allclose(found.values, expected, rtol=1e-6)


def test_a_slope_at_a_jump_is_refused():
    fit = smf.ols("y ~ x + I(x > 5)", ROWS).fit()
    with refused("no slope at x = 5"):
        marginal_means(fit, X, None, slope="x", at={"x": 5})
