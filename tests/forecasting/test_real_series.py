"""Several seasons, holes, outliers, growth, and seasons in X."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.tsa.ar_model import AutoReg

from skmcreg import AutoAR
from skmcreg.datasets import load_airline

from ..helpers import refused
from .series import THESIS, autoregression, sunspots

AIR = load_airline().astype(float)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def error(forecast, y):
    """The mean absolute one. Standard normal noise alone gives 0.8."""
    return np.abs(np.asarray(forecast) - np.asarray(y)).mean()


def test_hourly_data_have_the_day_and_the_week_only_if_they_show_them():
    t = pd.date_range("2024-01-01", periods=168 * 9, freq="h")
    working = 40 * t.hour.isin(range(8, 18))
    y = pd.Series(50 + working * (t.day_of_week < 5) + noise(len(t)), t)
    model = AutoAR().fit(y[:-168])
    assert (model.season_length_, model.season_lengths_) == (24, (24, 168))
    assert error(model.predict(168), y[-168:]) < 0.95
    assert AutoAR().fit(pd.Series(working + noise(len(t)), t)).season_lengths_ == (24,)


@pytest.mark.parametrize("season_length", ["auto", [365, 7], 365.25])
def test_daily_data_have_the_year(season_length):
    t = pd.date_range("2019", "2023-12-31")
    y = pd.Series(
        50 - 25 * np.cos(2 * np.pi * np.arange(len(t)) / 365.25) + noise(len(t)), t
    )
    model = pickle.loads(
        pickle.dumps(AutoAR(season_length=season_length).fit(y[:-184]))
    )
    assert np.round(model.season_lengths_).tolist() == [365]
    assert error(model.predict(184), y[-184:]) < 1.05


@pytest.mark.parametrize("walks", [False, True])
def test_a_long_season_is_seldom_found_in_noise(walks):
    series = (
        noise(700, seed).cumsum() if walks else noise(700, seed) for seed in range(100)
    )
    model = AutoAR(lags=[], season_length=150.5, differences=0)
    assert sum(bool(model.fit(y).season_lengths_) for y in series) <= 12


@pytest.mark.parametrize("period", [52, 52.18])
def test_a_year_of_weeks_is_whole_or_fractional_as_the_data_say(period):
    t = np.arange(600)
    y = pd.Series(
        20 * np.sin(2 * np.pi * t / period) ** 9 + noise(600),
        pd.date_range("2010", periods=600, freq="W"),
    )
    assert AutoAR().fit(y).season_lengths_ == (period,)


def test_the_pattern_follows_the_local_clock():
    t = pd.date_range("2021-02-15", "2021-04-05", freq="h", tz="Europe/Berlin")
    y = pd.Series(50 + 100 * t.hour.isin(range(8, 17)) + noise(len(t)), t)
    model = AutoAR().fit(y[:"2021-03-27"])
    assert error(model.predict(96), y["2021-03-28":][:96]) < 1.1
    assert (
        error(
            model.update(y["2021-03-28":"2021-03-31"]).predict(48),
            y["2021-04-01":][:48],
        )
        < 1.1
    )


def test_a_holiday_shifts_no_weekly_pattern():
    t = pd.date_range(
        "2024-01-01",
        periods=100,
        freq=pd.offsets.CDay(holidays=["2024-04-01", "2024-05-15"]),
    )
    y = pd.Series(20 * (t.day_of_week == 4) + noise(100), t)
    assert error(AutoAR().fit(y[:90]).predict(10), y[90:]) < 1.3


def test_missing_values_leave_the_complete_rows_to_least_squares():
    y = sunspots().to_numpy().copy()
    y[[40, 41, 200, -2]] = np.nan
    model = AutoAR(lags=[1, 2], **THESIS).fit(y)
    rows = (
        pd.concat([pd.Series(y).shift(k) for k in range(3)], axis=1).dropna().to_numpy()
    )
    c, a, b = np.linalg.lstsq(
        np.c_[np.ones(len(rows)), rows[:, 1:]], rows[:, 0], rcond=None
    )[0]
    assert_allclose([model.intercept_, *model.coef_], [c, a, b])
    assert_allclose(model.predict(1), c + a * y[-1] + b * (c + a * y[-3] + b * y[-4]))
    whole = AutoAR(lags=[1, 2], **THESIS).fit(sunspots()).predict_interval(1) @ [
        0,
        -1,
        1,
    ]
    assert_allclose(
        model.predict_interval(1) @ [0, -1, 1], whole * np.hypot(1, b), rtol=0.02
    )


@pytest.mark.slow
def test_holes_cause_no_false_lags_and_keep_the_season():
    rng = np.random.default_rng(0)
    series = (
        np.where(rng.random(200) < 0.15, np.nan, rng.normal(size=200))
        for _ in range(200)
    )
    assert np.mean([len(AutoAR(differences=0).fit(y).lags_) > 0 for y in series]) < 0.1
    holed = AIR[:132].mask(np.isin(np.arange(132), [20, 50, 51, 52, 100]))
    assert (
        error(AutoAR().fit(holed).predict(12), AutoAR().fit(AIR[:132]).predict(12)) < 10
    )


def test_a_typo_is_listed_warned_of_and_set_aside():
    for position in (60, 131):
        typo = AIR[:132].copy()
        typo.iloc[position] *= 10
        with pytest.warns(UserWarning, match="outlier.*treated as missing"):
            model = AutoAR().fit(typo)
        pd.testing.assert_series_equal(
            model.outliers_, typo.iloc[[position]], check_freq=False
        )
        assert error(model.predict(12), AIR[132:]) < 25
    with pytest.warns(UserWarning, match="outlier"):
        assert AutoAR().fit(AIR[:131]).update(typo[-1:]).outliers_.tolist() == [
            typo.iloc[-1]
        ]
    with pytest.warns(UserWarning, match="used as it is"):
        assert AutoAR(differences=1).fit(typo).predict(1).item() > 1000


@pytest.mark.parametrize(
    "y",
    [
        np.r_[noise(50), 100 + noise(50, 1)],
        np.random.default_rng(0).poisson(0.1, 200),
        noise(96) + 50 * (np.arange(96) % 12 == 11),
    ],
    ids=["shift", "sparse counts", "seasonal peak"],
)
def test_what_is_no_outlier(y):
    assert AutoAR(season_length=12).fit(y).outliers_.empty


def test_percentage_growth_is_modelled_on_the_log_scale():
    y = 100 * np.exp(0.04 * np.arange(80) + 0.02 * noise(80))
    model = AutoAR().fit(y)
    assert model.log_
    assert_allclose(
        model.predict_interval(8),
        np.exp(AutoAR(log=False).fit(np.log(y)).predict_interval(8)),
    )
    assert not AutoAR().fit(100 + 5 * np.arange(80) + noise(80)).log_
    with refused("log=True needs positive values", "log=False"):
        AutoAR(log=True).fit(y - 200)


def test_the_floor():
    y = np.round(np.linspace(300, 5, 30) + 3 * noise(30))
    free = AutoAR(floor=None).fit(y).predict_interval(8)
    assert free["fit"].min() < -20
    assert_array_equal(AutoAR().fit(y).predict_interval(8), free.clip(0))
    assert_array_equal(AutoAR(floor=-10).fit(y).predict(8), free["fit"].clip(-10))
    assert AutoAR().fit(y).update(-5).floor_ is None


@pytest.mark.slow
def test_a_growing_variance_keeps_the_coverage_and_selects_few_lags():
    covered, selected = [], []
    for seed in range(300):
        y = noise(201, seed) * np.geomspace(1, 50, 201)
        model = AutoAR(10).fit(y[:200])
        _, lower, upper = model.predict_interval(1).iloc[0]
        covered.append(lower < y[-1] < upper)
        selected.append(len(model.lags_) > 0 and not model.differences_)
    assert np.mean(covered) > 0.87
    assert np.mean(selected) < 0.12


@pytest.mark.parametrize("own_season", [0, 20])
def test_a_season_in_x_selects_no_false_lags(own_season):
    t, errors, right = np.arange(108), [], 0
    for seed in range(20):
        X = pd.DataFrame(
            {"temp": 15 + 10 * np.sin(t * np.pi / 6) + 2 * noise(108, seed)}
        )
        y = 100 + 5 * X["temp"] + own_season * (t % 12 == 3) + noise(108, 100 + seed)
        model = AutoAR(season_length=12, floor=None).fit(y[:96], X[:96])
        errors.append(error(model.predict(12, X[96:]), y[96:]))
        right += [n for n in model.coef_names_ if "temp" in n] == ["temp_lag0"]
    assert np.mean(errors) < 1.1
    assert right >= 15


def test_an_unlabelled_x_may_hold_the_past_too():
    X = noise(93)[:, np.newaxis]
    y = np.r_[np.nan, 10 + 5 * X[1:90, 0] + 0.1 * noise(89, 1)]
    model = AutoAR().fit(y, X[:90])
    assert_array_equal(model.predict(3, X), model.predict(3, X[90:]))
    with refused("weren't given"):
        model.predict(3, X[:90])


def test_fitted_values_and_kept_coefficients_agree_with_autoreg():
    y = sunspots()
    model, peer = (
        AutoAR(lags=[1, 2], **THESIS).fit(y.iloc[:-9]),
        AutoReg(y.to_numpy()[:-9], 2).fit(),
    )
    assert model.residuals_.index.equals(y.index[:-9])
    assert_allclose(model.fitted_values_, np.r_[np.nan, np.nan, peer.fittedvalues])
    assert_allclose(model.residuals_[2:], peer.resid)
    model.update(y.iloc[-9:-4], refit=False).update(y.iloc[-4:], refit=False)
    model = pickle.loads(pickle.dumps(model))
    assert_allclose(model.predict(5), peer.append(y.to_numpy()[-9:]).forecast(5))


def test_a_fitted_value_is_the_forecast_from_the_step_before():
    model = AutoAR(log=True).fit(AIR[:-1])
    forecast = model.predict(1).item()
    assert_allclose(
        model.update(AIR[-1:], refit=False).fitted_values_.iloc[-1], forecast
    )


@pytest.mark.parametrize(("y", "gap"), [(AIR, 0), (AIR, 3), (AIR.to_numpy(), 0)])
def test_grid_search_scores_the_forecasts(y, gap):
    folds = TimeSeriesSplit(3, test_size=12, gap=gap)
    search = GridSearchCV(AutoAR(), {"max_lag": [1, 13]}, cv=folds).fit(y)
    expected = [
        -np.mean(
            [
                error(
                    AutoAR(k).fit(y[: a[-1] + 1]).predict(12 + gap)[gap:],
                    y[b[0] : b[-1] + 1],
                )
                for a, b in folds.split(y)
            ]
        )
        for k in (1, 13)
    ]
    assert_allclose(search.cv_results_["mean_test_score"], expected)
    with refused("come soon after 1960-12", "residuals_"):
        AutoAR().fit(AIR).score(AIR)


@pytest.mark.slow
def test_a_long_series_needs_no_table_of_all_its_lags():
    y = autoregression(np.random.default_rng(0), 300_000, [0.5])
    tracemalloc.start()
    model = AutoAR(100, **THESIS).fit(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 100 * y.nbytes
    assert_allclose(model.coef_[0], 0.5, atol=0.01)
