"""Every kind of result of the four libraries that a user might bring."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.discrete import conditional_models, truncated_model
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel
from statsmodels.regression.rolling import RollingOLS
from statsmodels.tsa.ardl import ARDL


def make_rows():
    rng, firm = np.random.default_rng(0), np.arange(240) // 8
    rows = pd.DataFrame({"arm": list("abc") * 80, "firm": firm})
    rows["year"] = np.arange(240) % 8
    rows["x"], rows["z"] = rng.normal(5, 1, 240), rng.normal(size=240)
    rows["y"] = 0.4 * rows.x + rng.normal(size=30)[firm] + rng.normal(size=240)
    rows["w"] = rng.uniform(0.5, 2, 240)
    rows["high"] = 1 * (rows.y + rng.logistic(size=240) > 2)
    rows["count"] = rng.negative_binomial(3, 3 / (3 + np.exp(0.3 * rows.x)))
    rows["visits"] = rows["count"] * (rng.random(240) > 0.3)
    rows["grade"] = np.digitize(rows.y, [1.5, 2.5])
    rows["share"] = 1 / (1 + np.exp(2 - rows.y))
    rows["days"] = np.exp(rows.y / 2)
    return rows


ROWS = make_rows()
PANEL = ROWS.set_index(["firm", "year"])
DESIGN = sm.add_constant(ROWS[["x", "z"]])
QUIET = {"disp": 0, "maxiter": 200}
BY_FIRM = {"cov_type": "cluster", "cov_kwds": {"groups": ROWS["firm"]}}
POISSON, BINOMIAL = sm.families.Poisson(), sm.families.Binomial()


def formula(Model, y, **options):
    return Model.from_formula(f"{y} ~ arm + x", data=ROWS, **options)


def without_data(fit):
    fit.conf_int()
    fit.remove_data()
    return fit


def imputed():
    np.random.seed(0)  # noqa: NPY002  # MICE draws from NumPy's global generator.
    holed = ROWS[["y", "x", "z"]].mask(
        np.eye(3, dtype=bool).repeat(80, 0)[::-1] & (ROWS[["w"]] > 1.6).to_numpy()
    )
    return sm.MICE("y ~ x + z", sm.OLS, sm.MICEData(holed)).fit(1, 3)


STATSMODELS = {
    "OLS": lambda: formula(sm.OLS, "y").fit(),
    "OLS of arrays": lambda: sm.OLS(ROWS["y"].to_numpy(), DESIGN.to_numpy()).fit(),
    "OLS without its data": lambda: without_data(formula(sm.OLS, "y").fit()),
    "OLS with HC3": lambda: formula(sm.OLS, "y").fit(cov_type="HC3"),
    "OLS with clusters": lambda: formula(sm.OLS, "y").fit(use_t=True, **BY_FIRM),
    "OLS with HAC": lambda: (
        formula(sm.OLS, "y").fit().get_robustcov_results("HAC", maxlags=2)
    ),
    "WLS": lambda: formula(sm.WLS, "y", weights=ROWS["w"]).fit(),
    "GLS": lambda: sm.GLS(ROWS["y"], DESIGN, sigma=np.eye(240) + 0.2).fit(),
    "GLSAR": lambda: sm.GLSAR(ROWS["y"], DESIGN, 1).iterative_fit(),
    "recursive": lambda: formula(sm.RecursiveLS, "y").fit(),
    "quantile": lambda: formula(sm.QuantReg, "y").fit(),
    "RLM": lambda: formula(sm.RLM, "y").fit(),
    "GLM": lambda: formula(sm.GLM, "count", family=POISSON, exposure=ROWS["w"]).fit(),
    "GLM with t": lambda: formula(
        sm.GLM, "days", family=sm.families.Gamma(sm.families.links.Log())
    ).fit(use_t=True),
    "GLM with counts": lambda: formula(
        sm.GLM, "high", family=BINOMIAL, freq_weights=ROWS["count"]
    ).fit(),
    "GLM constrained": lambda: formula(sm.GLM, "count", family=POISSON).fit_constrained(
        "x = 0.3"
    ),
    "GAM": lambda: formula(
        GLMGam, "y", smoother=BSplines(ROWS[["z"]], [5], [3]), alpha=1.0
    ).fit(),
    "logit": lambda: formula(sm.Logit, "high").fit(**QUIET),
    "probit with clusters": lambda: formula(sm.Probit, "high").fit(**QUIET, **BY_FIRM),
    "Poisson": lambda: formula(sm.Poisson, "count", offset=ROWS["z"] / 9).fit(**QUIET),
    "negative binomial": lambda: formula(sm.NegativeBinomial, "count").fit(**QUIET),
    "negative binomial P": lambda: formula(sm.NegativeBinomialP, "count").fit(**QUIET),
    "generalized Poisson": lambda: formula(sm.GeneralizedPoisson, "count").fit(**QUIET),
    "zero-inflated": lambda: formula(sm.ZeroInflatedPoisson, "visits").fit(**QUIET),
    "zero-inflated binomial": lambda: formula(
        sm.ZeroInflatedNegativeBinomialP, "visits"
    ).fit(**QUIET),
    "hurdle": lambda: sm.HurdleCountModel(ROWS["visits"], DESIGN).fit(**QUIET),
    "truncated": lambda: truncated_model.TruncatedLFPoisson(
        ROWS["count"] + 1, DESIGN
    ).fit(**QUIET),
    "multinomial": lambda: formula(sm.MNLogit, "grade").fit(**QUIET),
    "ordered": lambda: OrderedModel(ROWS["grade"], ROWS[["x", "z"]]).fit(
        method="bfgs", **QUIET
    ),
    "ordered by formula": lambda: formula(OrderedModel, "grade").fit(
        method="bfgs", **QUIET
    ),
    "conditional": lambda: conditional_models.ConditionalLogit(
        ROWS["high"], ROWS[["x", "z"]], groups=ROWS["firm"]
    ).fit(),
    "beta": lambda: formula(BetaModel, "share", exog_precision_formula="~ z").fit(
        **QUIET
    ),
    "mixed": lambda: formula(sm.MixedLM, "y", groups="firm").fit(),
    "GEE": lambda: formula(sm.GEE, "high", groups="firm", family=BINOMIAL).fit(),
    "GEE, bias reduced": lambda: formula(sm.GEE, "y", groups="firm").fit(
        cov_type="bias_reduced"
    ),
    "ordinal GEE": lambda: smf.ordinal_gee(
        "grade ~ 0 + x", "firm", ROWS, cov_struct=sm.cov_struct.Independence()
    ).fit(),
    "nominal GEE": lambda: smf.nominal_gee(
        "grade ~ x", "firm", ROWS, cov_struct=sm.cov_struct.Independence()
    ).fit(),
    "Cox": lambda: formula(sm.PHReg, "days", status=ROWS["high"]).fit(),
    "Cox with clusters": lambda: formula(sm.PHReg, "days", status=ROWS["high"]).fit(
        groups=ROWS["firm"]
    ),
    "autoregression": lambda: sm.tsa.AutoReg(ROWS["y"], 2, exog=ROWS[["x"]]).fit(),
    "distributed lags": lambda: ARDL(ROWS["y"], 1, ROWS[["x"]], 1).fit(),
    "ARIMA": lambda: sm.tsa.ARIMA(ROWS["y"], ROWS[["x"]], (1, 0, 0)).fit(),
    "marginal effects": lambda: formula(sm.Logit, "high").fit(**QUIET).get_margeff(),
    "multinomial effects": lambda: (
        formula(sm.MNLogit, "grade").fit(**QUIET).get_margeff()
    ),
    "imputed": imputed,
    "Bayesian mixed": lambda: sm.BinomialBayesMixedGLM.from_formula(
        "high ~ x", {"firm": "0 + C(firm)"}, ROWS
    ).fit_vb(),
    "rolling": lambda: RollingOLS(ROWS["y"], DESIGN, 100).fit(),
    "VAR": lambda: sm.tsa.VAR(ROWS[["y", "x"]]).fit(1),
    "lasso": lambda: formula(sm.OLS, "y").fit_regularized(alpha=0.1),
    "lasso, refitted": lambda: formula(sm.OLS, "y").fit_regularized(
        alpha=0.1, refit=True
    ),
    "GLM lasso, refitted": lambda: formula(
        sm.GLM, "high", family=BINOMIAL
    ).fit_regularized(alpha=0.03, refit=True),
    "logit lasso": lambda: formula(sm.Logit, "high").fit_regularized(alpha=3, disp=0),
}


def pyfixest(function, text, **options):
    return lambda: getattr(pytest.importorskip("pyfixest"), function)(
        text, ROWS, **options
    )


def linearmodels(kind, text, rows=PANEL, **options):
    def fit():
        Model = getattr(pytest.importorskip("linearmodels"), kind)
        return Model.from_formula(text, rows).fit(**options)

    return fit


def lifelines(kind, columns=("x", "z"), settings=None, **options):
    def fit():
        fitter = getattr(pytest.importorskip("lifelines"), kind)(**settings or {})
        if not columns:
            return fitter.fit(ROWS["days"], ROWS["high"])
        return fitter.fit(ROWS[["days", "high", *columns]], "days", "high", **options)

    return fit


def time_varying():
    rows = ROWS[["days", "high", "x", "z"]].assign(start=0, id=range(240))
    fitter = pytest.importorskip("lifelines").CoxTimeVaryingFitter()
    return fitter.fit(rows, "high", "start", "days", id_col="id")


SYSTEM = {"first": "y ~ 1 + x", "second": "days ~ 1 + z"}
OTHERS = {
    "feols": pyfixest("feols", "y ~ x + z | firm", vcov="iid"),
    "feols, robust": pyfixest("feols", "y ~ x + arm", vcov="hetero"),
    "feols, two-way": pyfixest(
        "feols", "y ~ x + z | firm", vcov={"CRV1": "firm + year"}
    ),
    "feols, CRV3": pyfixest("feols", "y ~ x + z", vcov={"CRV3": "firm"}),
    "feols, instruments": pyfixest("feols", "y ~ z | firm | x ~ count"),
    "fepois": pyfixest("fepois", "count ~ x + z | firm", vcov={"CRV1": "firm"}),
    "feglm": pyfixest("feglm", "high ~ x + z", family="logit"),
    "feglm, Gaussian": pyfixest("feglm", "y ~ x + z", family="gaussian"),
    "quantreg": pyfixest("quantreg", "y ~ x + z"),
    "several fits": pyfixest("feols", "y ~ sw(x, z)"),
    "panel": linearmodels(
        "PanelOLS",
        "y ~ x + z + EntityEffects",
        cov_type="clustered",
        cluster_entity=True,
    ),
    "panel, normal": linearmodels("PanelOLS", "y ~ x + EntityEffects", debiased=False),
    "random effects": linearmodels("RandomEffects", "y ~ 1 + x"),
    "between": linearmodels("BetweenOLS", "y ~ 1 + x"),
    "differences": linearmodels("FirstDifferenceOLS", "y ~ x"),
    "Fama and MacBeth": linearmodels("FamaMacBeth", "y ~ 1 + x"),
    "2SLS": linearmodels("IV2SLS", "y ~ 1 + [x ~ count]", ROWS, debiased=True),
    "LIML": linearmodels("IVLIML", "y ~ 1 + [x ~ count + z]", ROWS),
    "GMM": linearmodels("IVGMM", "y ~ 1 + [x ~ count + z]", ROWS),
    "SUR": linearmodels("SUR", SYSTEM, ROWS),
    "SUR with t": linearmodels("SUR", SYSTEM, ROWS, debiased=True),
    "CoxPH": lifelines("CoxPHFitter"),
    "CoxPH at 10%": lifelines("CoxPHFitter", settings={"alpha": 0.1}),
    "CoxPH with strata": lifelines("CoxPHFitter", ("x", "arm"), strata="arm"),
    "CoxPH with clusters": lifelines(
        "CoxPHFitter", ("x", "z", "firm"), cluster_col="firm"
    ),
    "CoxPH with splines": lifelines(
        "CoxPHFitter",
        settings={"baseline_estimation_method": "spline", "n_baseline_knots": 2},
    ),
    "CoxPH with a penalty": lifelines("CoxPHFitter", settings={"penalizer": 0.1}),
    "time-varying": time_varying,
    "Weibull": lifelines("WeibullAFTFitter"),
    "log-normal, robust": lifelines("LogNormalAFTFitter", robust=True),
    "log-logistic": lifelines("LogLogisticAFTFitter", ancillary=True),
    "one Weibull": lifelines("WeibullFitter", ()),
    "Aalen": lifelines("AalenAdditiveFitter"),
    "Kaplan and Meier": lifelines("KaplanMeierFitter", ()),
}
