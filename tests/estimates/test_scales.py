"""Tables whose scale, or whose variance, isn't what it may seem."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from skmcreg import JointEstimates, MultiResponseRegressor, marginal_means

from ..helpers import refused

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"arm": list("abc") * 20, "x": RNG.normal(size=60)})
ROWS = ROWS.assign(y=RNG.lognormal(size=60), site=np.arange(60) // 10)
RATIO = JointEstimates([0.4, 0.2], np.diag([1e-3, 1e-3])).compare(ratio=True)


def efficacy(ratio):
    return 100 * (1 - ratio)


def test_a_side_and_a_margin_are_on_the_scale_of_a_falling_transform():
    shown = RATIO.table(transform=efficacy, null=30, side="lower")
    plain = RATIO.table(null=0.7, side="upper")
    assert_allclose(shown["pvalue"], plain["pvalue"])
    assert_allclose(shown[["lower", "upper"]], efficacy(plain[["upper", "lower"]]))
    assert_allclose(
        RATIO.table(transform=efficacy, margin=20).attrs["margin"], (-25, 20)
    )


def test_a_level_of_one_row_or_cluster_in_a_foreign_sandwich_is_named():
    rows = ROWS.assign(arm=["z", *ROWS["arm"][1:]])
    with pytest.warns(UserWarning, match=r"variance of 'arm\[T.z\]', so"):
        JointEstimates.from_model(smf.ols("y ~ arm + x", rows).fit(cov_type="HC1"))
    fit = smf.gee("y ~ C(site) + x", "site", ROWS, family=sm.families.Poisson()).fit()
    with pytest.warns(UserWarning, match=r"variance of.*C\(site\)") as caught:
        JointEstimates.from_model(fit)
    assert "'x'" not in str(caught[0].message)


def test_a_response_that_the_formula_transforms_is_named():
    fit = smf.ols("np.log(y) ~ arm", ROWS).fit()
    assert "response is np.log(y)" in str(marginal_means(fit, ROWS, "arm").table())
    with pytest.warns(UserWarning, match="doesn't undo"):
        marginal_means(fit, ROWS, "arm", scale="response")


def test_the_event_of_a_response_in_text_is_named():
    rows = ROWS.assign(y=np.where(ROWS["y"] > 1, "yes", "no"))
    fit = smf.glm("y ~ arm", rows, family=sm.families.Binomial()).fit()
    assert "The event is y[no]" in str(marginal_means(fit, rows, "arm").table())


def test_a_value_beyond_a_spline_is_refused_with_the_cause():
    with refused("values of at", "outside the outermost knots"):
        marginal_means(smf.ols("y ~ bs(x, df=4)", ROWS).fit(), ROWS, "x", at={"x": 9})


def test_means_of_several_responses_warn_of_other_rows():
    X = ROWS[["arm", "x"]]
    model = MultiResponseRegressor().fit(X, ROWS[["y", "site"]])
    with pytest.warns(UserWarning, match="X isn't the rows"):
        marginal_means(model, X[:30], "arm")


def test_subgroups_cannot_have_different_controls_unasked():
    rows = ROWS.assign(sex=np.arange(60) % 2)
    means = marginal_means(smf.ols("y ~ arm * sex", rows).fit(), rows, "arm", by="sex")
    with refused("isn't the same in every subgroup", "control="):
        means.filter(means.values.index[1:].tolist()).compare("control")


def test_among_many_covariates_those_that_interact_or_are_labels_are_found():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(120, 24))).add_prefix("x")
    X = X.assign(arm=list("ab") * 60, site=rng.integers(3, size=120))
    plain = " + ".join(X.columns[4:24])
    formula = f"y ~ arm * x1 + x2:C(site) + x3:x4 + {plain}"
    fit = smf.ols(formula, X.assign(y=rng.normal(size=120))).fit()
    grid = X[["arm"]][:2].merge(pd.DataFrame({"site": range(3)}), "cross")
    grid = grid.assign(**X.filter(like="x").mean())
    means = marginal_means(fit, X, "arm")
    assert_allclose(means.values, fit.predict(grid).groupby(grid["arm"]).mean())
    held = next(note for note in means.table().attrs["notes"] if "Held" in note)
    assert [name for name in X if f" {name} =" not in held] == ["x0", "arm", "site"]
