"""Every kind of result agrees with its own summary, or is refused by name.

The libraries that hold pandas back are skipped here, and run in `make test-peers`.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmcreg import JointEstimates, marginal_means
from skmcreg.estimates.readers._model import READERS

from ...helpers import refused
from ..fits import OTHERS, ROWS, STATSMODELS

pytestmark = pytest.mark.filterwarnings("ignore")
FITS = STATSMODELS | OTHERS

REFUSED = {
    "Bayesian mixed": "BayesMixedGLMResults",
    "rolling": "RollingRegressionResults",
    "VAR": "VARResults",
    "lasso": "RegularizedResults",
    "several fits": "FixestMulti",
    "Aalen": "AalenAdditiveFitter",
    "Kaplan and Meier": "KaplanMeierFitter",
    "Cox with clusters": "NaN",  # Its own standard errors are NaN for these rows.
}
PENALIZED = {"GAM", "lasso, refitted", "GLM lasso, refitted", "logit lasso"}
PENALIZED |= {"CoxPH with a penalty"}
OVERDISPERSED = {"GLM", "GLM constrained", "Poisson"}
N_NUISANCES = {"mixed": 1, "beta": 2, "generalized Poisson": 1}
N_NUISANCES |= {name: 1 for name in FITS if "negative binomial" in name}
N_NUISANCES |= {"zero-inflated binomial": 1}


def own_limits(fit):
    if hasattr(fit, "margeff_cov"):
        return fit.summary_frame().iloc[:, -2:].to_numpy(), 0.05
    if hasattr(fit, "alpha") and hasattr(fit, "params_"):
        return fit.summary.filter(regex="^coef (low|upp)").to_numpy(), fit.alpha
    limits = fit.confint() if hasattr(fit, "confint") else fit.conf_int()
    return np.reshape(np.asarray(limits), (-1, 2)), 0.05


@pytest.mark.parametrize("name", FITS)
def test_a_fit_has_its_own_limits_or_is_refused_by_name(name):
    fit = FITS[name]()
    if name in REFUSED:
        with refused(REFUSED[name]):
            JointEstimates.from_model(fit)
        return
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        family = JointEstimates.from_model(fit, df=np.inf if name == "mixed" else None)
    messages = [str(w.message) for w in told if w.category is UserWarning]
    caution = "Poisson model allows" if name in OVERDISPERSED else "penalty"
    is_cautioned = name in PENALIZED | OVERDISPERSED
    assert [caution in text for text in messages] == [True] * is_cautioned

    expected, alpha = own_limits(fit)
    expected = expected[: len(expected) - N_NUISANCES.get(name, 0)]
    expected = expected[expected[:, 0] < expected[:, 1]]
    found = family.table(alpha, "pointwise").query("se < inf")
    assert len(family) == len(own_limits(fit)[0]) - N_NUISANCES.get(name, 0)
    assert_allclose(found["lower"].sort_values(), np.sort(expected[:, 0]), rtol=1e-7)
    assert_allclose(found["upper"].sort_values(), np.sort(expected[:, 1]), rtol=1e-7)


LINEAR = ["OLS", "OLS without its data", "WLS", "quantile", "RLM", "mixed"]
LINKED = ["GLM", "GLM with t", "GLM constrained", "logit", "probit with clusters"]
LINKED += ["Poisson", "negative binomial", "generalized Poisson", "beta", "GEE"]
AT_MEAN = ROWS[:3].assign(x=ROWS["x"].mean())


@pytest.mark.parametrize("name", LINEAR + LINKED)
def test_means_are_a_models_own_predictions(name):
    fit = FITS[name]()
    means = marginal_means(fit, ROWS[["arm", "x"]], "arm", scale="response")
    assert_allclose(means.values, fit.predict(AT_MEAN))
    assert ("exposure of one" in repr(means)) == (name in ("GLM", "Poisson"))


@pytest.mark.parametrize(
    ("name", "which", "reason"),
    [
        ("zero-inflated", "linear", "give a mean of"),
        ("ordered by formula", "linpred", "predicts no single mean"),
    ],
)
def test_a_mean_that_needs_more_than_the_formula_has_only_its_link(name, which, reason):
    fit, X = FITS[name](), ROWS[["arm", "x"]]
    means = marginal_means(fit, X, "arm")
    assert_allclose(means.values, fit.predict(AT_MEAN, which=which))
    assert "These leave out" in repr(means)
    with refused(reason, "scale='link'"):
        marginal_means(fit, X, "arm", scale="response")


@pytest.mark.parametrize("name", ["recursive", "ordinal GEE", "multinomial", "GAM"])
def test_means_that_cannot_be_confirmed_are_refused(name):
    with refused("JointEstimates.from_model(model).estimate"):
        marginal_means(FITS[name](), ROWS[["arm", "x"]], "x", at={"x": 5})


def test_robust_lifelines_fits_have_no_correlations():
    family = JointEstimates.from_model(fit := FITS["CoxPH with clusters"]())
    assert_allclose(family.table()["pvalue"], (2 * fit.summary["p"]).clip(upper=1))
    assert np.isnan(family.covariance.iloc[0, 1])
    with refused("isn't known", "lifelines"):
        family.compare()


MISTAKES = {
    "standard error of 'Intercept'": lambda r: {"covariance": 1.01 * r.covariance},
    "estimate of 'Intercept'": lambda r: {
        "values": r.values[:].iloc[::-1].set_axis(r.values.index)
    },
    "upper limit of": lambda r: {
        "table": r.table._replace(se=r.table.se * [1, 1, 1, 2]),
        "covariance": r.covariance * np.outer(*2 * [[1, 1, 1, 2]]),
    },
    "3 estimates were found": lambda r: {"values": r.values[:3]},
}


@pytest.mark.parametrize("finding", MISTAKES)
def test_a_wrong_reader_is_caught(finding, monkeypatch):
    right = READERS["statsmodels"]

    def wrong(result):
        return replace(reading := right(result), **MISTAKES[finding](reading))

    monkeypatch.setitem(READERS, "statsmodels", wrong)
    with refused("RegressionResults can't be read", finding, "its own table has"):
        JointEstimates.from_model(FITS["OLS"]())


def test_a_reader_cannot_leave_out_what_the_predictions_depend_on(monkeypatch):
    right = READERS["statsmodels"]
    monkeypatch.setitem(READERS, "statsmodels", lambda r: replace(right(r), n_needed=1))
    fit = FITS["negative binomial"]()
    pd.testing.assert_series_equal(
        JointEstimates.from_model(fit).values, fit.params[:4], check_names=False
    )


def test_a_design_on_the_wrong_coefficients_is_caught(monkeypatch):
    from skmcreg.estimates.readers import _model

    right = _model.formula_predictor

    def wrong(result, values):
        return replace(right(result, values), positions=np.arange(4))

    monkeypatch.setattr(_model, "formula_predictor", wrong)
    with refused("give a linear predictor of", "and it predicts"):
        marginal_means(FITS["zero-inflated"](), ROWS[["arm", "x"]], "arm")
