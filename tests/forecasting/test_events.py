"""Holidays, promotions and shocks that X flags."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skmcreg import AutoAR

from ..helpers import refused
from .series import THESIS, autoregression

DAYS = pd.date_range("2021-01-01", "2023-12-31")


def noise(seed, n=DAYS.size):
    return np.random.default_rng(seed).normal(size=n)


def effects(model):
    return model.summary().tables["Events, with 95% limits that hold together"]


def test_effects_are_those_of_a_regression_with_autoregressive_errors():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"offer": rng.random(600) < 0.2}) * 1.0
    y = 3 * X["offer"] + autoregression(rng, 600, [0.7])
    model = AutoAR(lags=[1], **THESIS).fit(y[:597], X[:597])
    peer = sm.tsa.ARIMA(y[:597], X[:597], order=(1, 0, 0)).fit()
    found = effects(model).loc["offer"]
    assert_allclose(found["estimate"], peer.params["offer"], atol=0.01)
    assert_allclose(found[["lower", "upper"]], peer.conf_int().loc["offer"], atol=0.02)
    future = pd.DataFrame({"offer": [1.0, 0, 1]})
    assert_allclose(model.predict(3, future), peer.forecast(3, exog=future), atol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_christmas_and_new_year_do_not_disturb_the_other_days(seed):
    X = pd.DataFrame(
        {"xmas": DAYS.strftime("%m%d") == "1225", "new": DAYS.day_of_year == 1}, DAYS
    )
    mean = (
        60
        + 0.01 * np.arange(len(DAYS))
        + 40 * ((DAYS.day_of_week < 5) & ~X.any(axis=1))
    )
    model = AutoAR().fit((mean + 2 * noise(seed))[:-91], X[:-91])
    assert (model.predict(91, X[-91:]) - mean).abs().median() < 1.5


def black_fridays(seed):
    flag = (
        (DAYS.month == 11)
        & (DAYS.day_of_week == 4)
        & (DAYS.day >= 23)
        & (DAYS.day <= 29)
    )
    y = 100 + 15 * (DAYS.day_of_week > 4) + 400 * flag + 5 * noise(seed)
    return pd.Series(y, DAYS), pd.DataFrame({"sale": flag}, DAYS)


@pytest.mark.parametrize("as_category", [False, True])
def test_a_flagged_spike_is_no_outlier_and_is_forecast(as_category):
    y, X = black_fridays(0)
    X = X["sale"].map({True: "Black Friday", False: "none"}) if as_category else X
    model = AutoAR().fit(y[:"2022-10"], X[:"2022-10"])
    model = pickle.loads(pickle.dumps(model))
    model.update(y["2022-11":"2023-10"], X["2022-11":"2023-10"])
    assert model.outliers_.empty
    assert_allclose(
        model.predict(61, X)["2023-11-23":"2023-11-25"], [100, 500, 115], atol=10
    )
    assert model.residuals_.abs().max() < 25


@pytest.mark.slow
def test_one_occurrence_gives_limits_that_cover():
    flag, covered = np.isin(np.arange(101), [40, 100]) * 1.0, []
    for seed in range(200):
        y = 50 + 30 * flag + noise(seed, 101)
        model = AutoAR().fit(y[:100], flag[:100])
        _, lower, upper = model.predict_interval(1, flag[100:]).iloc[0]
        limits = effects(model).iloc[0]
        covered.append([lower < y[100] < upper, limits["lower"] < 30 < limits["upper"]])
    assert np.mean(covered, axis=0).min() > 0.91


def test_an_effect_that_varies_widens_its_own_limits_only():
    flag = (np.arange(402) % 23 == 10) * 1.0
    y = 50 + flag * (30 + 10 * noise(1, 402)) + noise(0, 402)
    limits = AutoAR().fit(y[:400], flag[:400]).predict_interval(2, flag[400:])
    plain, event = limits["upper"] - limits["fit"]
    assert plain < 6
    assert 14 < event < 30


@pytest.mark.parametrize(
    ("flagged", "end"), [(True, 2021), (True, 2023), (False, 2023)]
)
def test_a_lockdown_does_not_come_back_every_spring(flagged, end):
    months = pd.date_range("2014", "2024-12", freq="MS")
    shut = pd.Series((months >= "2020-04") & (months <= "2020-06"), months)
    level = (1000 + 2 * np.arange(132)) * (1 + 0.15 * np.sin(np.pi * months.month / 6))
    mean = level * (1 - 0.8 * shut)
    y, X = (mean + 15 * noise(0, 132))[: str(end)], shut if flagged else None
    forecast = AutoAR().fit(y, shut[y.index] if flagged else None).predict(12, X)
    assert_allclose(forecast[3:6], mean[forecast.index][3:6], rtol=0.04)


@pytest.mark.parametrize(
    "make",
    [
        lambda t: pd.DataFrame({"weekend": t.day_of_week > 4}),
        lambda t: pd.DataFrame({"opened": t.year > 2022, "copy": t.year > 2022}),
        lambda t: pd.get_dummies(t.day_of_week, prefix="day"),
    ],
    ids=["weekends", "a lasting step", "every day"],
)
def test_flags_that_are_common_or_dependent_do_no_harm(make):
    X = make(DAYS).set_axis(DAYS)
    effect, mean = 10 * X.iloc[:, 0], pd.Series(100 + 5 * (DAYS.day_of_week == 2), DAYS)
    found = (
        AutoAR().fit((mean + effect + noise(0))[:-28], X[:-28]).predict_interval(28, X)
    )
    plain = AutoAR().fit((mean + noise(0))[:-28]).predict_interval(28)
    errors = [
        (table["fit"] - truth).abs().mean()
        for table, truth in [(found, mean + effect), (plain, mean)]
    ]
    assert errors[0] < errors[1] + 0.1
    assert_allclose(
        found["upper"] - found["fit"], plain["upper"] - plain["fit"], rtol=0.2
    )


def test_an_event_never_seen_has_infinite_limits_and_one_not_given_is_absent():
    y, X = black_fridays(0)
    model = AutoAR().fit(y[:"2021-11-24"], X[:"2021-11-24"])
    with pytest.warns(UserWarning, match="an event that the data never.*'2021-11-26'"):
        upper = model.predict_interval(3, X, simultaneous=True)["upper"]
    assert list(np.isinf(upper)) == [False, True, False]
    with pytest.warns(UserWarning, match="X doesn't give 'sale'"):
        assert_allclose(model.predict(1), model.predict(1, X))


def test_events_are_named_or_turned_off():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "cut": (rng.random(300) < 0.1) * rng.random(300),
            "flag": rng.random(300) < 0.1,
        }
    )
    y = 20 * X["cut"] + 5 * X["flag"] + noise(1, 300)
    assert list(effects(AutoAR().fit(y, X)).index) == ["flag"]
    assert_allclose(
        effects(AutoAR(events=["cut", 1]).fit(y, X))["estimate"], [20, 5], atol=1
    )
    assert "flag_lag0" in AutoAR(events=None).fit(y, X).coef_names_
    with refused("events", "Give X"):
        AutoAR(events=["cut"]).fit(y)


def test_nearly_dependent_regressors_leave_the_drift_alone():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(size=200), np.zeros(5)]
    X = np.column_stack([x, x + 1e-6 * np.r_[0, 0, rng.normal(size=198), np.zeros(5)]])
    X[0, 1] += 1.0  # Before the first row that has the lag.
    y = 100 + rng.normal(size=200).cumsum()
    assert abs(AutoAR(lags=[1], differences=1).fit(y, X[:200]).intercept_) < 0.3
