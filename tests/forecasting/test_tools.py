"""Lags in a Pipeline, backtests, and many series at once."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skmcreg import AutoAR, LagFeatures, StepwiseFprimeSelector, backtest, forecast_many

from ..helpers import each_check, refused
from .series import monthly, sunspots

# Lags depend on the order of the rows, and on which are given.
ORDER = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]


@each_check([LagFeatures(2)], lambda estimator: ORDER)
def test_lags_pass_the_estimator_checks(estimator, check):
    check(estimator)


def test_lags_pass_the_checks_of_names():
    estimator_checks.check_transformer_get_feature_names_out_pandas("", LagFeatures(2))
    estimator_checks.check_dataframe_column_names_consistency("", LagFeatures(2))


@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray])
def test_no_row_gets_its_own_value_or_a_later_one(convert):
    X = pd.DataFrame({"time": np.arange(60.0)})
    for train, test in TimeSeriesSplit().split(X):
        lags = LagFeatures(3).fit(convert(X.iloc[train]))
        assert_array_equal(
            lags.transform(convert(X.iloc[test])), test[:, None] - [1, 2, 3]
        )
        expected = np.maximum(train[:, None] - [1.0, 2, 3], 0)
        expected[0] = train.mean()
        if convert is pd.DataFrame:
            assert_array_equal(lags.transform(X.iloc[3:9]), expected[3:9])
        assert_array_equal(lags.transform(convert(X.iloc[train])), expected)
    earlier = LagFeatures(3).fit(X[30:]).transform(X[10:20])
    assert (earlier[1:] < X[11:20].to_numpy()).all()


def test_a_new_row_that_equals_the_first_still_gets_its_past():
    assert_array_equal(LagFeatures(2).fit([[0], [4], [5]]).transform([[0]]), [[5, 4]])


def test_lags_are_selected_in_a_pipeline_and_the_future_changes_no_forecast():
    y = sunspots()
    X = y.to_frame("spots")
    pipeline = make_pipeline(LagFeatures(12), StepwiseFprimeSelector()).set_output(
        transform="pandas"
    )
    folds = TimeSeriesSplit(3, test_size=10)
    fitted = cross_validate(pipeline, X, y, cv=folds, return_estimator=True)[
        "estimator"
    ][-1]
    assert fitted.get_feature_names_out().tolist() == [
        "spots_lag1",
        "spots_lag2",
        "spots_lag9",
    ]
    changed = X.iloc[-10:].copy()
    changed.iloc[5:] = 1e6
    assert_array_equal(fitted.predict(changed)[:6], fitted.predict(X.iloc[-10:])[:6])


def test_a_backtest_fits_on_the_past_of_each_origin():
    y = monthly()
    X = y.to_frame("x") + np.random.default_rng(0).normal(size=(96, 1))
    table = backtest(AutoAR(2), y[::-1], 4, X[::-1], n_origins=3, step=6, alpha=0.2)
    assert table["origin"].unique().tolist() == y.index[[79, 85, 91]].tolist()
    assert table["step"].tolist() == [1, 2, 3, 4] * 3
    assert_array_equal(table["y"], y[table["ds"]])
    for origin, rows in table.groupby("origin"):
        expected = AutoAR(2).fit(y[:origin], X[:origin]).predict_interval(4, X, 0.2)
        assert_allclose(rows[["fit", "lower", "upper"]], expected)
    with refused("the first fit would have 2 of the 96"):
        backtest(AutoAR(), y, 90)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"n_jobs": 2, "progress": True}])
def test_many_series_are_forecast_and_a_bad_one_is_reported(options):
    series = {
        "b": monthly(1),
        "gap": monthly().drop("2016-03-01"),
        "a": monthly(2)[:50],
        "flat": monthly() * 0,
    }
    data = pd.concat(series, names=["unique_id", "ds"]).rename("y").reset_index()
    with pytest.warns(UserWarning, match="1 of 4 series could not be forecast: 'gap'"):
        result = forecast_many(data.sample(frac=1, random_state=0), 3, **options)
    assert result.failures["unique_id"].tolist() == ["gap"]
    assert "2016-03-01" in result.failures["error"].item()
    tables = result.forecasts.set_index(["unique_id", "ds"])
    for name in "ab":
        expected = AutoAR().fit(series[name]).predict_interval(3)
        assert tables.loc[name].index.tolist() == expected.index.tolist()
        assert_allclose(tables.loc[name], expected)
    assert_array_equal(tables.loc["flat"], [[0, np.nan, np.nan]] * 3)


def test_a_mistake_that_would_fail_every_series_is_an_error():
    data = pd.DataFrame({"unique_id": 1, "ds": range(9), "y": 1.0})
    with refused("lacks the column(s) 'ds'"):
        forecast_many(data.rename(columns={"ds": "date"}), 1)
    with refused("trend='up'"):
        forecast_many(data, 1, AutoAR(trend="up"))


def test_labels_give_each_row_its_true_past():
    X = pd.DataFrame({"y": np.arange(1.0, 13)}, pd.date_range("2024", periods=12))
    lags = LagFeatures(1).fit(X[:10][::-1])
    for rows in X[9:10], X[10:11], X[5:], X[5:][::-1]:
        assert_array_equal(lags.transform(rows), rows - 1)
    assert_array_equal(lags.transform(X[10:11].reset_index(drop=True)), [[10]])
    assert_array_equal(lags.transform(X[10:11] * np.nan), [[10]])
    with refused("begins at 2024-01-12", "go on with 2024-01-11"):
        lags.transform(X[11:])
    with refused("X has a gap", "2024-01-04"):
        LagFeatures().fit(X.drop("2024-01-04"))
    with refused("NaN"):
        lags.transform(X[10:] * np.nan)


def test_padding_selects_no_lags_of_noise():
    pipeline, rng = (
        make_pipeline(LagFeatures(12), StepwiseFprimeSelector()),
        np.random.default_rng(0),
    )
    series = (100 + np.r_[6, rng.normal(size=99)] for _ in range(100))
    assert sum(pipeline.fit(y[:, None], y)[-1].support_.any() for y in series) <= 10


def long_table():
    rng = np.random.default_rng(0)
    x = rng.normal(size=126)
    columns = {
        "unique_id": np.repeat(["north", "south"], 63),
        "ds": np.tile(range(63), 2),
    }
    return pd.DataFrame({**columns, "y": 5 * x + 0.1 * rng.normal(size=126), "x": x})


def test_long_tables_take_regressors_and_backtests():
    data = long_table()
    known = data.assign(y=data["y"].where(data["ds"] < 60))
    forecasts = forecast_many(known, 3, regressors="x").forecasts
    assert_allclose(forecasts["fit"], data["y"][data["ds"] >= 60], atol=0.4)
    table = backtest(AutoAR(), data, 3, n_origins=1, regressors=["x"])
    pd.testing.assert_frame_equal(table[forecasts.columns], forecasts)


def test_a_backtest_passes_over_a_missing_value_at_an_origin():
    y = monthly().mask(np.arange(96) == 93)
    assert_allclose(
        backtest(AutoAR(), y, 2, n_origins=1)["fit"],
        AutoAR().fit(y[:93]).predict(3)[1:],
    )


@pytest.mark.parametrize(
    ("label", "message"),
    [("north ", "differ only in spaces"), (None, "missing value, first in row 5")],
)
def test_an_untidy_id_splits_no_series(label, message):
    data = long_table()
    data.loc[5, "unique_id"] = label
    with refused("'unique_id'", message):
        forecast_many(data, 1)


def test_one_bad_cell_fails_only_its_series():
    data = long_table().astype({"y": str})
    data.loc[3, "y"] = "#DIV/0!"
    with pytest.warns(UserWarning, match="1 of 2 series.*'north'.*#DIV/0!"):
        assert forecast_many(data, 1).forecasts["unique_id"].tolist() == ["south"]


def test_unlabelled_rows_follow_those_of_fit_unless_they_begin_with_them_all():
    prices = np.arange(40.0)[:, np.newaxis]
    lags = LagFeatures().fit(prices[:30])
    assert_array_equal(lags.transform(prices[7:13]), [[29], *prices[7:12]])
    assert_array_equal(lags.transform(prices)[1:], prices[:-1])


def test_lags_never_cross_between_the_series_of_a_multiindex():
    index = pd.MultiIndex.from_product([range(3), ["a", "b"]])
    with refused("several levels", "groupby"):
        LagFeatures().fit(pd.DataFrame({"y": range(6)}, index))


def sales():
    days, rng = pd.date_range("2024-01-01", periods=60), np.random.default_rng(0)
    whole = pd.DataFrame(rng.poisson(1.5, (60, 2)) * 1.0, days, ["a", "b"])
    whole.iloc[[0, -1]], whole.iloc[-5:, 0] = 1.0, 0.0
    table = (
        whole.rename_axis(index="ds", columns="unique_id").stack().reset_index(name="y")
    )
    return whole, table[table["y"] > 0]


@pytest.mark.parametrize("as_text", [False, True])
def test_days_with_no_row_are_filled_up_to_the_last_date_of_the_table(as_text):
    whole, table = sales()
    table = table.astype({"ds": str}) if as_text else table
    found = forecast_many(table, 3, freq="D", fill_value=0).forecasts.groupby(
        "unique_id"
    )
    past = backtest(AutoAR(), table, 3, freq="D", fill_value=0, n_jobs=2).groupby(
        "unique_id"
    )
    for name in "ab":
        expected = AutoAR().fit(whole[name]).predict(3)
        assert list(found.get_group(name)["ds"]) == list(expected.index)
        assert_allclose(found.get_group(name)["fit"], expected)
        assert_allclose(
            past.get_group(name)["fit"], backtest(AutoAR(), whole[name], 3)["fit"]
        )
    with refused("fill_value=0", "needs freq"):
        forecast_many(table, 3, fill_value=0)
    with pytest.warns(UserWarning, match="not a date of freq='W'"):
        assert len(forecast_many(table, 3, freq="W").failures) == 2


def test_freq_takes_a_holiday_calendar():
    step = pd.offsets.CDay(holidays=["2023-01-16", "2023-03-02"])
    days = pd.date_range("2023-01-03", "2023-03-03", freq=step)
    y = np.random.default_rng(0).normal(size=len(days) - 2)
    table = pd.DataFrame({"unique_id": "a", "ds": days[:-2], "y": y})
    assert list(forecast_many(table, 2, freq=step).forecasts["ds"]) == list(days[-2:])


def test_origins_may_run_in_parallel_and_their_warnings_arrive():
    y = monthly().mask(np.arange(96) == 40, 1e5)
    with pytest.warns(UserWarning, match="outlier"):
        tables = [backtest(AutoAR(), y, 2, n_jobs=2)]
    with pytest.warns(UserWarning, match="outlier"):
        pd.testing.assert_frame_equal(backtest(AutoAR(), y, 2), tables[0])


def test_the_warnings_of_many_series_are_gathered():
    data = long_table()
    data.loc[[9, 80], "y"] = 1e4
    with pytest.warns(UserWarning, match="'north', 'south': y has an outlier") as found:
        forecast_many(data, 1)
    assert len(found) == 1
