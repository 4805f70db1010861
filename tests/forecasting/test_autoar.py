"""The model: beside the thesis, statsmodels and simulations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import kpss as peer_kpss

from skmcreg import AutoAR, BestSubsetSelector, FmaxSelector, StepwiseFprimeSelector
from skmcreg.forecasting._stationarity import kpss

from ..helpers import pickled_modules, refused
from .series import THESIS, autoregression, monthly, sunspots

METHODS = {10: StepwiseFprimeSelector(), 11: FmaxSelector(critical="independent")}


@pytest.mark.parametrize("selector", [None, METHODS[11], BestSubsetSelector()])
def test_the_sunspots_have_lags_1_2_and_9(selector):
    model = AutoAR(12, selector=selector, **THESIS).fit(sunspots())
    assert model.lags_.tolist() == [1, 2, 9]
    assert "297 observations" in str(model.selector_.summary())
    assert_allclose(
        model.coef_, AutoReg(sunspots().to_numpy(), [1, 2, 9]).fit().params[1:]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coef", "thesis_runs", "printed"),
    [
        ([], 150, {10: [98.7, 94.7, 94.0], 11: [98.0, 96.0, 95.3]}),
        ([0.5], 250, {10: [14.4, 70.8, 95.6], 11: [31.2, 84.4, 95.6]}),
        ([0.8, -0.8], 250, {10: [82.0, 97.6, 97.6], 11: [86.8, 97.2, 94.0]}),
    ],
    ids=["10.1", "10.3", "10.5"],
)
@pytest.mark.parametrize("method", METHODS)
def test_the_rates_of_exactly_right_lags_in_the_thesis(
    coef, thesis_runs, printed, method
):
    rng, runs = np.random.default_rng(0), 100
    model, truth = (
        AutoAR(10, selector=METHODS[method], **THESIS),
        list(range(1, len(coef) + 1)),
    )
    for n_values, percent in zip([41, 81, 200], printed[method], strict=True):
        series = (autoregression(rng, n_values, coef) for _ in range(runs))
        right = sum(model.fit(y).lags_.tolist() == truth for y in series)
        theirs = round(percent * thesis_runs / 100)
        counts = [[right, runs - right], [theirs, thesis_runs - theirs]]
        assert stats.fisher_exact(counts).pvalue > 0.001


@pytest.mark.parametrize(("trend", "code"), [("constant", "c"), ("none", "n")])
@pytest.mark.parametrize("differences", [0, 1, 2])
def test_fixed_lags_agree_with_autoreg(trend, code, differences):
    y = sunspots().to_numpy()
    X = np.random.default_rng(0).normal(size=(len(y) + 15, 2))
    model = AutoAR(lags=[9, 1, 2], differences=differences, trend=trend).fit(y, X[:-15])
    changes = np.diff(X, differences, axis=0)
    peer = AutoReg(np.diff(y, differences), [1, 2, 9], code, exog=changes[:-15]).fit()
    assert_allclose(model.coef_, peer.params[-5:])
    expected = peer.forecast(15, changes[-15:])
    for order in reversed(range(differences)):
        expected = np.diff(y, order)[-1] + expected.cumsum()
    assert_allclose(model.predict(15, X[-15:]), expected)


def test_intervals_add_the_error_of_the_coefficients_to_autoregs():
    y = sunspots().to_numpy()[:40]
    peer = AutoReg(y, [1, 2]).fit()

    def path(params):
        return peer.model.predict(params, start=40, end=45)

    gradients = np.transpose(
        [
            (path(peer.params + d) - path(peer.params - d)) / 2e-6
            for d in 1e-6 * np.eye(3)
        ]
    )
    shocks = peer.get_prediction(start=40, end=45).se_mean ** 2
    variance = (shocks + np.diag(gradients @ peer.cov_params() @ gradients.T)) * 38 / 35
    table = AutoAR(lags=[1, 2], **THESIS).fit(y).predict_interval(6, alpha=0.1)
    assert_allclose(
        table["upper"] - table["fit"], stats.t.isf(0.05, 35) * np.sqrt(variance), 1e-6
    )


@pytest.mark.filterwarnings("ignore:The test statistic is outside", "ignore:kpss")
def test_the_kpss_statistic_is_that_of_statsmodels():
    y = sunspots().to_numpy()
    assert_allclose(kpss(y), peer_kpss(y, nlags=4)[0])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stationary", "integrated", "seasonal"])
def test_pointwise_and_simultaneous_intervals_reach_their_coverage(kind):
    rng, runs, alpha = np.random.default_rng(0), 300, 0.2
    model = AutoAR(
        4,
        differences=int(kind == "integrated"),
        season_length=12 if kind == "seasonal" else 1,
    )
    each, whole = [], []
    for run in range(runs):
        y = autoregression(rng, 206, [0.6, -0.3])
        y = y.cumsum() if kind == "integrated" else y
        y = y + 3 * np.sin(np.arange(206) * np.pi / 6) * (kind == "seasonal")
        table = model.fit(y[:200]).predict_interval(6, alpha=alpha)
        misses = np.abs(y[200:] - table["fit"]) / (table["upper"] - table["fit"])
        each.append(misses <= 1)
        if run % 30 == 0:  # The constant hardly changes, and is slow to simulate.
            joint = model.predict_interval(6, alpha=alpha, simultaneous=True)
            ratio = (
                (joint["upper"] - joint["fit"]) / (table["upper"] - table["fit"])
            ).mean()
        whole.append(misses.max() <= ratio)
    error = 3 * np.sqrt(alpha * (1 - alpha) / runs)
    assert np.abs(np.mean(each, axis=0) - (1 - alpha)).max() < error
    assert abs(np.mean(whole) - (1 - alpha)) < error


@pytest.mark.slow
def test_an_uncertain_seasonal_pattern_widens_the_intervals():
    rng, misses = np.random.default_rng(0), []
    model = AutoAR(0, season_length=12, seasonal="additive", differences=0)
    for noise in rng.normal(size=(300, 48)):
        y = noise + 9 * np.sin(np.arange(48) * np.pi / 6)
        table = model.fit(y[:36]).predict_interval(12, alpha=0.2)
        misses.append(np.mean((y[36:] < table["lower"]) | (y[36:] > table["upper"])))
    assert abs(np.mean(misses) - 0.2) < 0.04


def test_finds_a_season_and_a_drift_and_says_so():
    y = monthly(n_values=108)
    model = AutoAR().fit(y[:96])
    assert (model.season_length_, model.seasonal_, model.differences_) == (
        12,
        "multiplicative",
        1,
    )
    assert_allclose(model.predict(12), y[96:], rtol=0.05)
    facts = model.summary().facts
    assert facts["Season"].startswith("multiplicative, of length 12")
    assert (facts["Differences"], "shrunk" in facts["Drift"]) == (
        "1, by the KPSS test",
        True,
    )


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ([7.1] * 30, [7.1] * 3),
        ([0] * 5, [0] * 3),
        (1e9 + 0.1 * np.arange(40), 1e9 + 0.1 * np.arange(40, 43)),
        ([5, 4, 3, 2, 1], [0, -1, -2]),
        ([1, 2, 3], [4, 5, 6]),
        ([1, -2, 5, 0] * 6, [1, -2, 5]),
        (np.arange(24) + np.tile([9, 2, 5, 1], 6), [33, 27, 31]),
    ],
)
@pytest.mark.filterwarnings("ignore:y is too short")
def test_a_series_without_noise_simply_goes_on(y, expected):
    model = AutoAR(season_length=4).fit(y)
    assert_allclose(model.predict(3) - expected, 0, atol=1e-6)
    assert "AutoAR" in str(model.summary())


def test_five_points_get_a_forecast_and_a_constant_gets_no_interval():
    fit, lower, upper = AutoAR().fit([3, 5, 4, 6, 2]).predict_interval(1).iloc[0]
    assert_allclose([fit, upper - fit], [4, stats.t.isf(0.025, 4) * np.sqrt(2.5 * 1.2)])
    assert_allclose(fit - lower, upper - fit)
    with refused("fits perfectly"):
        AutoAR().fit([7.1] * 30).predict_interval(1)


def test_an_explosive_fit_is_damped_or_warns():
    y = 1.2 ** np.arange(30) + 0.01 * np.random.default_rng(0).normal(size=30)
    with pytest.warns(UserWarning, match="explosive: a shock grows 1.2-fold"):
        assert_allclose(
            AutoAR(lags=[1], **THESIS).fit(y).predict(9).iloc[-1], 1.2**38, 1e-3
        )
    model = AutoAR(log=False).fit(y)
    assert "explosive" in str(model.summary())
    assert np.diff(model.predict(500)).max() <= np.diff(y).max()


@pytest.mark.parametrize(("unit", "offset"), [(1e-100, 0), (1e100, 0), (-1, 1e9)])
def test_forecasts_follow_units_and_offsets(unit, offset):
    y = monthly() - 200 * bool(offset)
    expected = AutoAR().fit(y).predict_interval(14)
    table = (
        AutoAR(seasonal="additive" if offset else "auto")
        .fit(y * unit + offset)
        .predict_interval(14)
    )
    assert_allclose(np.sort((table - offset) / unit), np.sort(expected), atol=1e-5)


def leading(n_values=150):
    """Sales that follow advertising two steps later, and a useless series."""
    rng = np.random.default_rng(0)
    index = pd.period_range("2010-01", periods=n_values, freq="M")
    X = pd.DataFrame(rng.normal(size=(n_values, 2)), index, ["ads", "rain"])
    return 3 * X["ads"].shift(2) + 0.1 * rng.normal(size=n_values), X


def test_selects_lags_of_other_series_and_asks_only_for_what_it_needs():
    y, X = leading()
    model = AutoAR(4, selector=FmaxSelector(0.01), **THESIS).fit(y[:-5], X[:-5])
    assert (model.coef_names_.tolist(), len(model.lags_)) == (["ads_lag2"], 0)
    assert_allclose(model.predict(2), y[-5:-3], atol=0.4)
    with refused("weren't given: 'ads' from 2022-02 to 2022-04"):
        model.predict(5)
    with refused("'ads' from 2022-04 to 2022-04"):
        model.predict(5, X[:-3])
    for future in [
        X,
        X[-5:-2][["ads"]],
        X[-5:].to_numpy(),
        X[-5:].reset_index(drop=True),
    ]:
        assert_allclose(model.predict(5, future), y[-5:], atol=0.4)


@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame])
def test_future_rows_of_x_may_outnumber_the_series(convert):
    X = np.random.default_rng(0).normal(size=(30, 1))
    model = AutoAR(lags=[], **THESIS).fit(2 * X[:8, 0], convert(X[:8]))
    assert_allclose(model.predict(22, convert(X[8:])), 2 * X[8:, 0])
    assert_allclose(model.predict(5, X[8:]), 2 * X[8:13, 0])
    assert_allclose(model.predict(5, pd.DataFrame(X)), 2 * X[8:13, 0])


def test_update_estimates_again_without_selecting():
    y = monthly()
    model = AutoAR().fit(y[:80])
    lags, selector = model.lags_.copy(), model.selector_
    model.update(y[80:90][::-1]).update(y.to_numpy()[90:95]).update(y.iloc[95])
    assert model.selector_ is selector
    expected = AutoAR(lags=lags, seasonal=model.seasonal_).fit(y).predict_interval(4)
    pd.testing.assert_frame_equal(model.predict_interval(4), expected)

    before = pickle.dumps(model)
    with refused("goes on with 2023-01-01, but y has 2022-12-01"):
        model.update(y[-1:])
    with refused("infinite value at 2023-01-01"):
        model.update([np.inf, 1])
    assert pickle.dumps(model) == before
    with refused("needs positive values"):
        AutoAR(seasonal="multiplicative").fit(y).update(0)
    assert model.update([np.nan, 0]).predict(1).index[0] == pd.Timestamp("2023-03-01")


def test_a_pickle_restores_the_forecasts_from_plain_values():
    model = AutoAR().fit(monthly())
    stored = pickle.dumps(model)
    assert_array_equal(
        pickle.loads(stored).predict_interval(3), model.predict_interval(3)
    )
    assert not pickled_modules(stored)


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"max_lag": 10**6}, ["max_lag=1000000", "limit of 1000"]),
        ({"max_lag": 94}, ["A lag of 94 leaves 1 of the 96"]),
        ({"differences": 3}, ["differences=3"]),
        ({"season_length": 0}, ["season_length=0"]),
        ({"season_length": 48, "seasonal": "additive"}, ["over two seasons"]),
        ({"season_length": [12, 1.5]}, ["season_length=[12, 1.5]"]),
        ({"log": "yes"}, ["log='yes'"]),
        ({"floor": np.nan}, ["floor=nan"]),
        ({"trend": "c"}, ["trend='c'", "'constant'"]),
        ({"lags": 3}, ["lags=3", "list of integers"]),
        ({"lags": [1], "max_lag": 3}, ["nothing is selected"]),
        ({"selector": "fmax"}, ["selector='fmax'", "FmaxSelector()"]),
    ],
)
def test_options_that_are_refused(options, parts):
    with refused(*parts):
        AutoAR(**options).fit(monthly())


def test_forecasts_that_are_refused():
    with pytest.raises(NotFittedError):
        AutoAR().predict(1)
    model = AutoAR().fit(monthly())
    with refused("h=0", "1 or more"):
        model.predict(0)
    with refused("limit of 10000"):
        model.predict(10**9)
    with refused("limit of 500"):
        model.predict_interval(501, simultaneous=True)
    with refused("X was not given to fit"):
        model.predict(1, [[1]])
