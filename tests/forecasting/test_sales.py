"""Tables of sales with regressors, and backtests beside baselines."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmcreg import AutoAR, LagFeatures, backtest, forecast_many

from ..helpers import refused
from .series import monthly

DAYS = pd.date_range("2023-01-02", periods=103)
SALES = {"freq": "D", "fill_value": 0}


def whole_table():
    """Two shops, with two days to come. The second sold nothing on some days."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"unique_id": np.repeat(["a", "b"], 103), "ds": np.tile(DAYS, 2)}
    )
    rows["promo"], rows["price"] = rng.random(206) < 0.15, rng.uniform(1, 2, 206)
    rows["heat"] = np.tile(rng.normal(size=103), 2)
    rows["y"] = rng.poisson(20 + 30 * rows["promo"] + 4 * rows["heat"]) * 1.0
    rows.loc[[110, 150, 203], ["promo", "y"]] = False, 0.0
    return rows.assign(y=rows["y"].where(rows["ds"] <= DAYS[100]))


def test_a_day_with_no_row_has_no_sales_no_event_and_the_weather_of_the_others():
    whole, regressors = whole_table(), ["promo", "heat"]
    found = forecast_many(whole[whole["y"] != 0], 2, regressors=regressors, **SALES)
    expected = forecast_many(whole, 2, regressors=regressors)
    pd.testing.assert_frame_equal(found.forecasts, expected.forecasts)


def test_every_series_runs_to_the_last_date_though_its_last_values_are_missing():
    rows = whole_table().query("y != 0")
    found = forecast_many(rows, 2, regressors="price", freq="D").forecasts
    assert found["ds"].tolist() == 2 * DAYS[-2:].tolist()


def test_a_price_on_a_day_with_no_row_is_not_guessed():
    rows = whole_table().query("y != 0")
    with pytest.warns(UserWarning, match="1 of 2.*no row for 2023-01-09, so 'price'"):
        forecast_many(rows, 2, regressors="price", **SALES)


@pytest.mark.parametrize("column", ["y", "price"])
def test_a_bad_cell_is_named_and_costs_only_its_series(column):
    rows = whole_table()
    rows[column] = rows[column].map(str, na_action="ignore").astype(object)
    rows.loc[5, column] = "#DIV/0!"
    with pytest.warns(UserWarning, match="1 of 2.*#DIV/0!"):
        forecast_many(rows, 2, regressors="price", **SALES)


def test_a_promotion_seen_only_on_days_with_a_sale_gets_a_warning():
    rows = whole_table()
    rows = rows[(np.arange(206) % 3 > 0) | rows["y"].isna()]
    with pytest.warns(UserWarning, match="no 'promo'.*overstated"):
        forecast_many(rows, 1, regressors="promo", **SALES)


def test_milliseconds_for_months_are_refused_at_once():
    with refused("limit is 10,000,000", "'MS' is months"):
        forecast_many(whole_table(), 2, freq="ms")


def test_baselines_repeat_the_last_value_and_the_last_season():
    y = monthly()
    models = {"ours": AutoAR(), "last": "naive", "last year": "seasonal_naive"}
    table = backtest(models, y, h=14, n_origins=1)
    ours, last, year = (table[table["model"] == name] for name in models)
    pd.testing.assert_frame_equal(
        ours.iloc[:, 1:], backtest(AutoAR(), y, 14, n_origins=1)
    )
    past = y.to_numpy()[:-14]
    assert_array_equal(last["fit"], past[-1])
    assert_array_equal(year["fit"], np.tile(past[-12:], 2)[:14])
    # Hyndman and Athanasopoulos, table 5.2: the variance grows with each whole season.
    sd = np.sqrt(np.mean((past[12:] - past[:-12]) ** 2) * (1 + np.arange(14) // 12))
    assert_allclose(
        year["upper"] - year["fit"], stats.t.isf(0.025, len(past) - 12) * sd
    )


def test_baselines_take_a_long_table_and_refuse_a_season_that_is_not_known():
    models = {"day": "naive", "week": "seasonal_naive"}
    table = backtest(models, whole_table(), 1, n_origins=2)
    assert list(table.columns[:3]) == ["unique_id", "model", "origin"]
    assert len(table) == 8
    with refused("index of dates"):
        backtest(models, np.arange(30.0), 1)
    with refused("forecaster='mean'", "'seasonal_naive'"):
        backtest({"mean": "mean"}, np.arange(30.0), 1)


def test_just_the_given_lags_are_made():
    X = pd.DataFrame({"y": np.arange(40.0)})
    lags = LagFeatures(lags=[14, 7]).fit(X[:30])
    assert lags.get_feature_names_out().tolist() == ["y_lag14", "y_lag7"]
    assert_array_equal(lags.transform(X[30:]), X[30:].to_numpy() - [14, 7])
    with refused("either a list"):
        LagFeatures(3, lags=[7]).fit(X)
