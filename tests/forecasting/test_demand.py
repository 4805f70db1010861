"""Closed days, effects that grow with a business, and slow sellers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import AutoAR

from ..helpers import refused
from .test_events import DAYS, effects, noise

STEPS = np.arange(len(DAYS))
CHRISTMAS = DAYS.strftime("%m%d") == "1225"


def test_a_closed_event_is_zero_and_leaves_the_logarithm_to_the_rest():
    truth = pd.Series(100 * np.exp(0.002 * STEPS), DAYS) * ~CHRISTMAS
    y, X = truth * np.exp(0.02 * noise(0)), pd.DataFrame({"xmas": CHRISTMAS}, DAYS)
    model = pickle.loads(pickle.dumps(AutoAR().fit(y[:-14], X[:-14])))
    limits = model.predict_interval(14, X, simultaneous=True)
    assert model.log_
    assert_allclose(limits["fit"], truth[-14:], rtol=0.05)
    for table in limits, model.simulate(14, X, n_paths=9):
        assert ((table == 0).all(axis=1) == CHRISTMAS[-14:]).all()
    assert (model.residuals_[CHRISTMAS[:-14]] == 0).all()
    assert model.summary().facts["Always zero"] == "xmas"


def test_closed_nights_and_sundays_are_zero_until_the_shop_opens():
    hours = pd.date_range("2023-01-02", periods=24 * 63, freq="h")
    is_open = hours.hour.isin(range(9, 18)) & (hours.day_of_week < 6)
    y = pd.Series(np.random.default_rng(0).poisson(9 * is_open), hours)
    model = AutoAR().fit(y[:-168])
    assert ((model.predict_interval(168)["upper"] > 0) == is_open[-168:]).all()
    model.update(y[-168:] + 2 * (hours[-168:].hour == 8))
    assert model.predict_interval(9)["upper"].iloc[-1] > 0


def test_a_new_event_on_a_closed_weekday_is_not_taken_as_zero():
    y = pd.Series((50 + noise(0)) * (DAYS.day_of_week < 6), DAYS)
    X = pd.DataFrame({"opening": DAYS[-1] == DAYS}, DAYS)
    with pytest.warns(UserWarning, match="have an event that the data never showed"):
        limits = AutoAR().fit(y[:-1], X[:-1]).predict_interval(1, X)
    assert limits["upper"].item() == np.inf


def test_a_run_of_zeros_makes_no_slow_seller():
    y = np.random.default_rng(0).poisson(100, 364) * (np.arange(364) >= 120)
    assert "Slow seller" not in AutoAR().fit(y).summary().facts


def test_a_slow_seller_keeps_its_bulk_orders_and_some_chance_of_a_sale():
    rng = np.random.default_rng(0)
    y = rng.poisson(0.4, 400) + 24.0 * (np.arange(400) % 57 == 3)
    with pytest.warns(UserWarning, match="used as it is"):
        assert_allclose(AutoAR().fit(y).predict(1), y.mean(), rtol=0.2)
    X = pd.DataFrame({"event": np.isin(np.arange(400), [100, 399])})
    y = rng.poisson(1, 400) * ~X["event"]
    assert AutoAR().fit(y[:-1], X[:-1]).predict_interval(1, X)["upper"].item() >= 2


def test_a_few_zeros_of_a_slow_seller_are_no_closure():
    y = pd.Series(np.random.default_rng(0).poisson(0.5, len(DAYS)) * ~CHRISTMAS, DAYS)
    model = AutoAR().fit(y, pd.DataFrame({"christmas": CHRISTMAS}, DAYS))
    assert "Always zero" not in model.summary().facts


@pytest.mark.parametrize("is_share", [True, False])
def test_an_effect_is_a_share_or_an_amount_as_the_data_have_it(is_share):
    X = pd.DataFrame({"offer": STEPS % 30 == 10}, DAYS)
    level = 100 + 0.3 * STEPS
    truth = level + X["offer"] * (0.5 * level if is_share else 100)
    y = truth + 2 * noise(1)
    model = AutoAR(log=False).fit(y[:-7], X[:-7])
    limits = model.predict_interval(7, X)
    assert X[-7:].any(axis=None)
    assert_allclose(limits["fit"], truth[-7:], rtol=0.02)
    assert_allclose(effects(model)["estimate"], 0.5 if is_share else 100, rtol=0.02)
    earlier = AutoAR(log=False, effects="additive").fit(y[:-7], X[:-7])
    assert effects(earlier)["estimate"].item() > 50


def holidays():
    names = np.select(
        [CHRISTMAS, DAYS.strftime("%m%d") == "0704"], ["Xmas", "July"], "none"
    )
    X = pd.DataFrame({"day": names}, DAYS)
    return 100 - 60 * CHRISTMAS - 30 * (X["day"] == "July") + noise(2), X


def test_named_holidays_are_measured_from_an_ordinary_day():
    found = effects(AutoAR().fit(*holidays()))["estimate"]
    assert_allclose(found[["day[July]", "day[Xmas]"]], [-30, -60], atol=2)


def test_a_new_name_is_an_event_with_no_past():
    y, X = holidays()
    X.iloc[-2] = "Coronation"
    model = AutoAR().fit(y[:-3], X[:-3])
    with pytest.warns(UserWarning, match="never showed.*2023-12-30"):
        limits = model.predict_interval(3, X)
    assert np.isinf(limits["upper"]).tolist() == [False, True, False]
    assert_allclose(limits["fit"], 100, atol=1)
    with pytest.warns(UserWarning, match="new since fit.*2023-12-30"):
        model.update(y[-3:], X[-3:])


def test_daily_flags_for_a_weekly_series_are_refused():
    daily = pd.DataFrame({"offer": 1.0 * (STEPS % 45 == 0)}, DAYS)
    X = daily.resample("W").sum()
    model = AutoAR().fit((50 + 9 * X["offer"] + noise(0, len(X)))[:-4], X[:-4])
    with refused("shorter steps than y", "resample"):
        model.predict(4, daily)


def slow_seller(seed, rate=0.1):
    rng = np.random.default_rng(seed)
    return pd.Series(rng.poisson(rate, 400) * rng.integers(1, 6, 400), DAYS[:400])


def test_steady_slow_sellers_are_forecast_near_their_rate():
    means = [AutoAR().fit(slow_seller(seed)).predict(28).mean() for seed in range(25)]
    assert 0.1 < min(means) < max(means) < 0.6


@pytest.mark.parametrize("rates", [(0.1, 0.8), (0.8, 0.1)])
def test_a_slow_sellers_level_is_followed_when_it_moves(rates):
    y = slow_seller(0, np.repeat(rates, [300, 100]))
    found = AutoAR().fit(y).predict(28).mean()
    assert abs(found - 3 * rates[1]) < 0.25 * 3 * 0.7


def test_a_slow_sellers_paths_are_whole_packs_with_the_quantiles_of_its_totals():
    counts = np.random.default_rng(0).poisson(0.4, 1000)
    model = AutoAR().fit(6 * counts)
    paths = model.simulate(28, n_paths=4000)
    assert (paths % 6 == 0).all(axis=None)
    assert_allclose(paths.sum().mean(), model.predict(28).sum(), rtol=0.03)
    assert_allclose(
        paths.sum().quantile(0.95), 6 * stats.poisson.ppf(0.95, 28 * 0.4), rtol=0.2
    )
    limits = model.predict_interval(1)[["lower", "upper"]]
    assert limits.iloc[0].tolist() == [0, 6 * stats.poisson.ppf(0.975, 0.4)]


def test_paths_of_two_series_are_independent_and_reproducible():
    first, second, again = (
        AutoAR().fit(noise(k, 100)).simulate(1).iloc[0] for k in (0, 1, 0)
    )
    assert abs(first.corr(second)) < 0.1
    assert first.equals(again)
