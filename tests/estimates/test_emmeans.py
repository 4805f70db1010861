"""Means, simple effects, slopes and term tests beside R's emmeans and car."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from skmcreg import WeightedRestrictedLS, marginal_means
from skmcreg.datasets import load_oats

from ..oracles import from_r

pytestmark = pytest.mark.filterwarnings(
    "ignore:These are averages", "ignore:There are no"
)

R = from_r("emmeans")
CASES = {
    "balanced": ("nitrogen", "variety", [("variety", "nitrogen")]),
    "unbalanced": ("category", "status", [("category", "status")]),
    "empty": ("cyl", "gear", [("cyl", "gear")]),
    "covariate": ("cyl", "am", [("cyl", "wt"), ("wt", "hp")]),
}


def fitted(name, **options):
    X = pd.DataFrame(R[name]["data"])
    X = X.astype({k: "category" for k in X if k not in ("wt", "hp", "y")})
    y = X.pop("y")
    return WeightedRestrictedLS(interactions=CASES[name][2], **options).fit(X, y), X


def assert_agrees(estimates, expected, rtol=1e-8):
    table = estimates.table().replace(np.inf, np.nan)
    for name, values in expected.items():
        if not any(values):  # With an empty cell, emmeans adjusts no p-value.
            continue
        tolerance = (
            {"atol": 0.004} if name == "pvalue" else {"rtol": rtol, "atol": 1e-9}
        )
        assert_allclose(table[name], np.array(values, float), **tolerance, err_msg=name)


def assert_same_terms(table, expected):
    for name, values in expected.items():
        assert_allclose(table[name], values, rtol=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_means_and_simple_effects(name):
    (model, X), (feature, by, _) = fitted(name), CASES[name]
    assert_agrees(marginal_means(model, X, feature), R[name]["means"])
    observed = marginal_means(model, X, feature, weights="observed")
    assert_agrees(observed, R[name]["observed"])
    cells = marginal_means(model, X, feature, by=by)
    assert_agrees(cells, R[name]["cells"])
    assert_agrees(cells.compare("control"), R[name]["effects"])


@pytest.mark.parametrize("name", CASES)
def test_type_two_tests(name):
    assert_same_terms(fitted(name)[0].anova(by_term=True), R[name]["terms"])


def test_robust_type_two_tests():
    table = fitted("unbalanced", cov_type="HC3")[0].anova(by_term=True)
    assert_same_terms(table, R["hc3"])


def test_letters_and_the_packaged_table():
    X, y = load_oats()
    assert y.tolist() == R["balanced"]["data"]["y"]
    model = WeightedRestrictedLS(interactions=[(1, 2)]).fit(X, y)
    letters = marginal_means(model, X, "nitrogen").letters()
    assert [t.translate(str.maketrans("abc", "123")) for t in letters] == R["letters"]


def test_slopes():
    model, X = fitted("covariate")
    assert_agrees(marginal_means(model, X, "cyl", slope="wt"), R["slopes"])
    at = {"hp": [60, 150, 300]}
    assert_agrees(marginal_means(model, X, "hp", slope="wt", at=at), R["moderated"])


def test_clusters():
    X, y = (part.drop([0, 1, 14, 39]) for part in load_oats())
    blocks, expected = X.pop("block"), R["clustered"]
    model = WeightedRestrictedLS(interactions=[(0, 1)]).fit(X, y, clusters=blocks)
    effects = marginal_means(model, X, "nitrogen", by="variety").compare("control")
    assert_agrees(effects, expected["effects"])
    table = WeightedRestrictedLS().fit(X, y, clusters=blocks).anova(by_term=True)
    assert_allclose(
        [table["statistic"].iloc[1], table.attrs["df_denom"][1]], expected["htz"]
    )
    table = (
        WeightedRestrictedLS(cov_type="HC1")
        .fit(X, y, clusters=blocks)
        .anova(by_term=True)
    )
    assert_allclose(table["statistic"], expected["terms"]["statistic"])


def test_a_poisson_model():
    X = pd.DataFrame(R["poisson"]["data"])
    X["tension"] = pd.Categorical(X["tension"], list("LMH"))
    fit = smf.poisson("breaks ~ wool * tension", X).fit(disp=0)
    with pytest.warns(UserWarning, match="as much as a Poisson model allows"):
        cells = marginal_means(fit, X, "tension", by="wool")
    assert_agrees(cells, R["poisson"]["cells"], 1e-6)
    assert_agrees(cells.compare("control"), R["poisson"]["effects"], 1e-6)
    assert "scale of the link" in repr(cells)


def test_a_split_plot():
    X, y = load_oats()
    plots = {"plot": "0 + variety"}
    options = {"groups": "block", "re_formula": "1", "vc_formula": plots}
    fit = smf.mixedlm("grain ~ variety * nitrogen", X.join(y), **options).fit()
    assert_agrees(
        marginal_means(fit, X, "variety").compare("control"), R["split"], 1e-3
    )
