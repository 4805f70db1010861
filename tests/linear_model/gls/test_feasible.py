import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.arima_process import arma_acf

from skmcreg import FeasibleGLS, WeightedRestrictedLS

from ...helpers import refused, regression
from ..textbook import params, with_ones

SHAPES = {
    "variance constant": lambda x: np.full_like(x, 4),
    "standard deviation linear": lambda x: x**2,
    "log variance linear": lambda x: np.exp(x / 2),
    "log variance quadratic": lambda x: np.exp((x - 5) ** 2 / 8),
}


def spreading(x, variance=np.square, seed=0):
    noise = np.random.default_rng(seed).normal(size=len(x))
    return x[:, np.newaxis], 1 + 2 * x + np.sqrt(variance(x)) * noise


def serial(n_rows, ar_coef, n_columns=3):
    X, _ = regression(n_rows=n_rows, n_columns=n_columns)
    shocks = np.random.default_rng(1).normal(size=n_rows)
    return X, 1 + 2 * X[:, 0] + lfilter([1], [1, *np.negative(ar_coef)], shocks)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("source", "n_places"), [("replicates", 8), ("residuals", 20_000)]
)
def test_finds_the_variance_in_a_large_sample(shape, source, n_places):
    x = np.linspace(1, 10, n_places).repeat(20_000 // n_places)
    model = FeasibleGLS().fit(*spreading(x, SHAPES[shape]))
    assert model.summary().facts["Errors"] == f"{shape} in x0, from {source}"
    assert_allclose(model.predict_variance(x[:, None]), SHAPES[shape](x), rtol=0.1)


def test_a_log_linear_curve_is_that_of_a_gamma_glm_of_the_pure_errors():
    places, sizes = np.arange(1.0, 11), np.arange(20, 120, 10)
    X, y = spreading(places.repeat(sizes), SHAPES["log variance linear"])
    squares = [y[X[:, 0] == place].var(ddof=1) for place in places]
    family = sm.families.Gamma(sm.families.links.Log())
    peer = sm.GLM(squares, with_ones(places), family, var_weights=sizes - 1).fit(
        tol=1e-13
    )
    model = FeasibleGLS().fit(X, y)
    assert_allclose(
        model.predict_variance(places[:, None]) / model.sigma2_, peer.mu, 1e-6
    )


def test_inference_is_that_of_the_weights_it_estimated():
    X, y = spreading(np.linspace(1, 10, 8).repeat(6))
    known = np.tile([1, 2, 3], 16)
    model = FeasibleGLS(curve="polynomial", constraints="intercept = 1").fit(
        X, y, known
    )
    weights = known * model.sigma2_ / model.predict_variance(X)
    peer = sm.WLS(y - 1, X, weights).fit()
    assert_allclose(model.conf_int().loc["x0"], [*peer.params, *peer.conf_int()[0]])
    assert_allclose(model.weighted_residuals(X, y, known), peer.wresid)
    new, df = peer.get_prediction(X, weights=weights), peer.df_resid
    # SciPy 1.12's quantile of t has only eight digits, but its tail has them all.
    t = optimize.brentq(lambda t: stats.t.sf(t, df) - 0.025, 1, 3, xtol=1e-14)
    expected = 1 + new.predicted_mean[:, np.newaxis] + np.outer(new.se_obs, [-t, t])
    table = model.predict_interval(X, kind="prediction", sample_weight=known)
    assert_allclose(table[["lower", "upper"]], expected)
    exact = WeightedRestrictedLS("intercept = 1").fit(X, y, weights)
    assert_allclose(
        model.lack_of_fit(X, y, known).pvalue, exact.lack_of_fit(X, y, weights).pvalue
    )
    result = model.calibrate(9, n_replicates=2, sample_weight=1)
    weight = model.sigma2_ / model.predict_variance([[result.estimate]])[0]
    expected = exact.calibrate(9, n_replicates=2, sample_weight=weight)
    assert_allclose(result.intervals, expected.intervals)
    assert "approximate" in str(model.summary())


def test_the_variance_follows_the_mean_or_a_named_feature():
    rng = np.random.default_rng(0)
    X = rng.uniform(1, 5, size=(20_000, 2))
    mean, noise = X @ [1, 3], rng.normal(size=20_000)
    by_mean = FeasibleGLS().fit(X, mean + mean / 10 * noise)
    assert_allclose(by_mean.predict_variance(X), (mean / 10) ** 2, rtol=0.1)
    by_first = FeasibleGLS(variance_feature="x0").fit(X, mean + X[:, 0] * noise)
    assert_allclose(by_first.predict_variance(X), X[:, 0] ** 2, rtol=0.1)


@pytest.mark.parametrize("curve", ["auto", "quadratic"])
@pytest.mark.parametrize("spreads", [[3, 0.1, 0.1, 0.1, 3], [0, 1, 1, 2, 5]])
def test_a_variance_is_never_negative_and_is_flat_beyond_the_data(curve, spreads):
    places = np.arange(5.0)
    assert np.polyval(np.polyfit(places, np.square(spreads), 2), places).min() < 0
    X = places.repeat(3)[:, np.newaxis]
    model = FeasibleGLS(curve=curve).fit(X, X[:, 0] + np.kron(spreads, [-1, 0, 1]))
    assert model.variance_method_ == "replicates"
    assert model.predict_variance(np.linspace(0, 4, 99)[:, None]).min() > 0
    assert_allclose(*map(model.predict_variance, ([[-1e9], [1e9]], [[0], [4]])))


def test_near_replicates_must_be_near_in_every_feature():
    rng = np.random.default_rng(0)
    X = np.array([[a, b] for a in range(3) for b in range(3)], float).repeat(5, axis=0)
    y = 10 * X.sum(axis=1) + (1 + X[:, 0]) ** 2 * rng.normal(size=45)
    exact = FeasibleGLS(variance_feature=0).fit(X, y)
    near = FeasibleGLS(variance_feature=0, replicate_tolerance=0.1)
    near.fit(X + 1e-6 * rng.normal(size=X.shape), y)
    assert near.variance_method_ == "replicates"
    assert_allclose(near.conf_int(), exact.conf_int(), rtol=1e-3)


@pytest.mark.parametrize("ar_coef", [[0.7], [0.5, -0.4, 0.3]])
def test_an_autoregression_is_burgs_and_gives_the_exact_gls(ar_coef):
    X, y = serial(60, ar_coef)
    model = FeasibleGLS(ar_order=len(ar_coef), n_iter=1).fit(X, y)
    ordinary = sm.OLS(y, with_ones(X)).fit().resid
    assert_allclose(model.ar_coef_, burg(ordinary, len(ar_coef), demean=False)[0])
    V = toeplitz(arma_acf([1, *-model.ar_coef_], [1], 60))
    peer = sm.GLS(y, with_ones(X), sigma=V).fit()
    assert_allclose(params(model), peer.params)
    assert_allclose(model.weighted_residuals(X, y), peer.wresid)
    assert_allclose(model.predict_variance(X), peer.scale)


@pytest.mark.slow
def test_a_curve_and_an_autoregression_combine_across_blocks(monkeypatch):
    monkeypatch.setattr("skmcreg._factor._build._BLOCK_SIZE", 1)  # Three rows a block.
    x = np.random.default_rng(0).uniform(1, 10, size=(200, 1))
    y = 2 * x[:, 0] + x[:, 0] * lfilter([1], [1, -0.7], regression(n_rows=200)[0][:, 0])
    model = FeasibleGLS("residuals", ar_order=4).fit(x, y)
    sd = np.sqrt(model.predict_variance(x))
    assert sd.max() > 3 * sd.min()
    V = toeplitz(arma_acf([1, *-model.ar_coef_], [1], 200)) * np.outer(sd, sd)
    assert_allclose(params(model), sm.GLS(y, with_ones(x), sigma=V).fit().params)


def test_a_long_series_needs_linear_memory_and_agrees_with_glsar():
    X, y = serial(100_000, [0.5, 0.3])
    tracemalloc.start()
    model = FeasibleGLS(ar_order=2).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * y.nbytes
    peer = sm.GLSAR(y, with_ones(X), rho=2).iterative_fit()
    assert_allclose(model.ar_coef_, peer.model.rho, atol=1e-4)
    assert_allclose(model.conf_int(), np.c_[peer.params, peer.conf_int()], atol=1e-4)


@pytest.mark.parametrize("errors", [1.1 ** np.arange(50), (-1.0) ** np.arange(50)])
def test_the_autoregression_is_stationary_whatever_the_errors(errors):
    model = FeasibleGLS(ar_order=2).fit(regression(n_rows=50)[0], errors)
    assert np.abs(np.roots([1, *-model.ar_coef_])).max() <= 1
    assert np.isfinite(model.coef_).all()


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"variance": "replicate"}, ["variance='replicate'", "'residuals', or None"]),
        ({"variance": "replicates"}, ["needs two groups", "replicate_tolerance"]),
        ({"curve": "cubic"}, ["curve='cubic'", "'auto', 'polynomial', 'quadratic'"]),
        ({"replicate_tolerance": -1}, ["replicate_tolerance=-1"]),
        ({"n_iter": 0}, ["n_iter=0", "1 or more"]),
        ({"ar_order": 1.5}, ["ar_order=1.5"]),
        ({"ar_order": 73}, ["ar_order=73", "73 residual", "Lower it"]),
        ({"ar_order": 10**9}, ["limit of 500"]),
        ({"ar_order": 1, "weight_type": "frequency"}, ["no order in time"]),
        ({"ar_order": 1, "variance_feature": 0}, ["no effect", "variance='residuals'"]),
        ({"variance_feature": "x9"}, ["variance_feature names 'x9'"]),
    ],
)
def test_options_that_are_refused(options, parts):
    with refused(*parts):
        FeasibleGLS(**options).fit(*regression(), sample_weight=2)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(20, 40))
def test_outliers_leave_the_variances_on_the_scale_of_the_residuals(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(60, 4))
    y = X[:, 0] + rng.normal(size=60) + 90 * (rng.uniform(size=60) < 0.06)
    models = [FeasibleGLS(n_iter=n).fit(X, y) for n in (3, 60, 61)]
    for model in models:
        assert model.predict_variance(X).max() < 5 * np.ptp(y) ** 2
    limits = models[1].conf_int()[1:]
    change = np.abs(models[1].coef_ - models[2].coef_)
    assert (change <= 0.5 * (limits["upper"] - limits["estimate"])).all()


def test_weights_are_flattened_where_the_model_of_the_mean_is_wrong():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 6, (300, 1))
    y = np.exp(x[:, 0] + 0.1 * rng.normal(size=300))
    with pytest.warns(UserWarning, match="flattened.*add terms"):
        model = FeasibleGLS().fit(x, y)
    plain = np.polyval(np.polyfit(x[:, 0], y, 1), x[:, 0])
    assert np.sum((y - model.predict(x)) ** 2) <= 1.21 * np.sum((y - plain) ** 2)


def test_a_fit_that_is_still_moving_says_so():
    rng = np.random.default_rng(28)
    X = rng.normal(size=(60, 4))
    y = X[:, 0] + rng.normal(size=60) + 90 * (rng.uniform(size=60) < 0.06)
    with pytest.warns(UserWarning, match="hasn't settled"):
        FeasibleGLS().fit(X, y)


def test_the_covariance_is_averaged_over_the_restricted_likelihood():
    rng, x = np.random.default_rng(0), np.linspace(1, 10, 24)[:, None]
    y = 2 * x[:, 0] + lfilter([1], [1, -0.6], rng.normal(size=24))
    model, weights, errors = FeasibleGLS(ar_order=1).fit(x, y), [], []
    for rho in np.linspace(-1, 1, 801)[1::2]:
        V = toeplitz(rho ** np.arange(24))
        peer = sm.GLS(y, with_ones(x), sigma=V).fit()
        ratio = np.linalg.det(peer.normalized_cov_params) / np.linalg.det(V)
        weights.append(np.sqrt(ratio) * peer.scale**-11)
        errors.append(peer.bse[1] ** 2 + (peer.params[1] - model.coef_[0]) ** 2)
    assert_allclose(model.cov_params_[1, 1], np.average(errors, weights=weights), 0.02)


@pytest.mark.slow
def test_intervals_cover_in_a_short_series_with_a_strong_correlation():
    rng, x = np.random.default_rng(0), np.linspace(1, 10, 24)[:, None]
    root = np.linalg.cholesky(toeplitz(0.8 ** np.arange(24)))
    fits = (
        FeasibleGLS(ar_order=1).fit(x, root @ rng.normal(size=24)) for _ in range(100)
    )
    assert np.mean([model.test("x0 = 0").pvalue > 0.05 for model in fits]) >= 0.9


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_category_gives_each_level_its_own_variance(fit_intercept):
    rng, labels = np.random.default_rng(0), np.resize(list("pqr"), 45)
    y = pd.Series(rng.normal(size=45) * np.resize([1, 5, 2], 45))
    X = pd.DataFrame({"g": labels})
    model = FeasibleGLS(variance_feature="g", fit_intercept=fit_intercept).fit(X, y)
    assert_allclose(model.predict_variance(X), y.groupby(labels).transform("var"))
    assert model.summary().facts["Errors"] == "a variance for each level of g"


LEVELS = np.array([[1, 2, 5, 10, 50, 100, 500, 1000.0]]).T


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_limits_for_a_reading_cover_at_every_level_of_an_assay_of_constant_cv():
    X, widths, cover = LEVELS.repeat(3, axis=0), [], []
    for seed in range(100):
        y = X[:, 0] * np.random.default_rng(seed).normal(1, 0.04, 24)
        limits = FeasibleGLS().fit(X, y).predict_interval(LEVELS, kind="prediction")
        ends = limits[["lower", "upper"]].to_numpy() / LEVELS
        cover.append(np.diff(stats.norm(1, 0.04).cdf(ends))[:, 0])
        widths.append(np.diff(ends)[:, 0] / (2 * 1.96 * 0.04))
    assert np.mean(cover, axis=0).min() > 0.9
    assert np.median(widths, axis=0).max() < 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_power_of_the_mean_is_recovered_whatever_the_offset(sign):
    X, y = spreading(np.geomspace(1, 1000, 4000), lambda x: x**1.4)
    model = FeasibleGLS().fit(sign * X + 1e6, y)
    assert "power (1.4)" in model.summary().facts["Errors"]
    found = model.predict_variance(sign * LEVELS + 1e6)
    assert_allclose(found, LEVELS[:, 0] ** 1.4, rtol=0.2)


def test_a_curve_through_two_sets_of_replicates_has_the_df_of_each():
    X, y = spreading(np.repeat([1.0, 10.0], [6, 12]))
    model = FeasibleGLS("replicates").fit(X, y)
    found = model.predict_interval([[1.0], [10.0]], kind="prediction")["upper"]
    for upper, own in zip(found, np.split(y, [6]), strict=True):
        spread = own.std(ddof=1) * np.sqrt(1 + 1 / len(own))
        assert_allclose(upper, own.mean() + stats.t.isf(0.025, len(own) - 1) * spread)
