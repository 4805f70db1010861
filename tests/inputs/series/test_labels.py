"""Series as people have them."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skmcreg import AutoAR, forecast_many

from ...helpers import refused

VALUES = np.random.default_rng(0).normal(size=30).cumsum()


def dates(freq, start="2024-03-11", **options):
    return pd.DatetimeIndex(
        pd.date_range(start, periods=33, freq=freq, **options), freq=None
    )


# Each has three labels more than the series, which the forecast must give.
INDEXES = {
    "month starts": (dates("MS"), 12),
    "month ends": (dates("ME"), 12),
    "business month ends": (dates("BME"), 12),
    "mid-month": (dates("MS") + pd.Timedelta(days=14), 12),
    "quarters": (dates("QE"), 4),
    "years": (dates("YS"), 1),
    "weeks": (dates("W"), 52),
    "days": (dates("D"), 7),
    "business days": (dates("B"), 5),
    "days over a change of clock": (dates("D", tz="Europe/Oslo"), 7),
    "days up to a change of clock": (dates("D", "2024-03-01", tz="Europe/Oslo"), 7),
    "hours over a change of clock": (dates("h", "2024-03-30", tz="Europe/Oslo"), 24),
    "six-day weeks": (dates(pd.offsets.CDay(weekmask="1111110")), 6),
    "twice a month": (dates("SMS"), 24),
    "four-weekly": (dates("4W"), 13),
    "the 30th": (
        pd.DatetimeIndex(
            [pd.Timestamp("2020-07-30") + pd.DateOffset(months=i) for i in range(33)]
        ),
        12,
    ),
    "periods of 15 minutes": (pd.period_range("2024", periods=33, freq="15min"), 96),
    "monthly periods": (pd.period_range("2024", periods=33, freq="M"), 12),
    "years as integers": (pd.Index(np.arange(1990, 2023)), 1),
    "every fifth year": (pd.Index(np.arange(1800, 1965, 5)), 1),
    "fractional years": (pd.Index(1990 + np.arange(33) / 4), 4),
}


@pytest.mark.parametrize(("index", "season"), INDEXES.values(), ids=INDEXES)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.filterwarnings("ignore:y is too short")
def test_the_index_goes_on_and_gives_the_season(index, season, order):
    y = pd.Series(VALUES, index[:30], name="sales").iloc[::order]
    model = AutoAR().fit(y)
    forecast = model.predict(3)
    assert (forecast.index.tolist(), forecast.name) == (index[30:].tolist(), "sales")
    assert model.season_length_ == season
    assert_allclose(forecast, AutoAR(season_length=season).fit(VALUES).predict(3))


@pytest.mark.parametrize(("index", "season"), INDEXES.values(), ids=INDEXES)
def test_a_gap_and_a_repeat_are_named(index, season):
    missing = str(index[7]).removesuffix(" 00:00:00").split("+")[0][:10]
    with refused("gap", f"should come {missing}", "interpolate", "reset_index"):
        AutoAR().fit(pd.Series(VALUES, index[:31].delete(7)))
    with refused(missing, "more than once", "groupby"):
        AutoAR().fit(pd.Series(VALUES, index[:29].insert(7, index[7])))


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        (dates("D").strftime("%Y-%m-%d"), pd.Timestamp("2024-04-10")),
        (dates("MS").strftime("%b %Y"), pd.Timestamp("2026-10-01")),
        (dates("MS").strftime("%d/%m/%Y"), pd.Timestamp("2026-10-01")),
        (dates("D").strftime("%d/%m/%Y"), pd.Timestamp("2024-04-10")),
        (dates("D").strftime("%m/%d/%Y"), pd.Timestamp("2024-04-10")),
        (dates("QS").to_period("Q").strftime("%Y Q%q"), pd.Period("2031Q4")),
        (dates("MS", "2022-07").strftime("%Y%m").astype(int), 202501),
        (dates("D", "2024-01-02").strftime("%Y%m%d").astype(int), 20240201),
        (
            dates("D", tz="Europe/Oslo").astype(str),
            pd.Timestamp("2024-04-10", tz="Europe/Oslo"),
        ),
        (dates("MS").strftime("%Y-%m"), pd.Timestamp("2026-10-01")),
        (dates("D").date, pd.Timestamp("2024-04-10")),
        (
            dates("h", tz="Asia/Tokyo").map(pd.Timestamp.isoformat),
            pd.Timestamp("2024-03-11 21:00Z"),
        ),
        (dates("QS").to_period("Q").astype(str), pd.Period("2031Q4")),
    ],
)
def test_dates_as_text_or_objects(labels, following):
    assert AutoAR().fit(pd.Series(VALUES, labels[:30])).predict(1).index[0] == following


@pytest.mark.parametrize(
    "convert", [list, pl.Series, pd.DataFrame, lambda v: pd.Series(v, dtype="Float64")]
)
def test_containers_without_dates_count_on(convert):
    pd.testing.assert_series_equal(
        AutoAR().fit(convert(VALUES)).predict(2), AutoAR().fit(VALUES).predict(2)
    )


def test_trading_days_are_refused_with_a_remedy_that_works():
    y = pd.Series(VALUES, pd.bdate_range("2024-12-02", periods=31).drop("2024-12-25"))
    with refused("should come 2024-12-25", "trading days", "y.reset_index(drop=True)"):
        AutoAR().fit(y)
    assert AutoAR().fit(y.reset_index(drop=True)).predict(1).index[0] == 30
    assert AutoAR().fit(y.asfreq("B").interpolate()).season_length_ == 5


def test_forecasts_begin_after_any_missing_values_at_the_end():
    y = pd.Series([np.nan, *VALUES, np.nan, np.nan], dates("MS"))
    pd.testing.assert_frame_equal(
        AutoAR().fit(y).predict_interval(3),
        AutoAR().fit(y.dropna()).predict_interval(5)[2:],
    )
    with refused("infinite value at 2024-09-01"):
        AutoAR().fit(y.mask(y.index == "2024-09-01", np.inf))
    with refused("Column 'z' of X", "at 2024-05-01"):
        AutoAR().fit(y, y.shift().to_frame("z"))


@pytest.mark.parametrize(
    ("y", "parts"),
    [
        ([1, 2], ["2 value(s), and needs 3"]),
        (None, ["y=None"]),
        (pd.Series([1, 2, 3, 6], [*dates("D")[:3].astype(str), "Total"]), ["'Total'"]),
        (np.ones((9, 2)), ["must be one series", "set_index"]),
        (["1,5", "2", "3"], ["looks numeric"]),
        (
            pd.Series([1, 2, 3], ["01/02/2024", "01/03/2024", "01/04/2024"]),
            ["'01/02/2024'", "pd.to_datetime"],
        ),
    ],
)
def test_what_is_no_series(y, parts):
    with refused(*parts):
        AutoAR().fit(y)


@pytest.mark.parametrize(
    "name",
    [name for name, (index, _) in INDEXES.items() if index.dtype.kind not in "if"],
)
def test_the_remedy_for_a_gap_is_all_that_is_needed(name):
    index = INDEXES[name][0]
    y = pd.Series(VALUES, index[:30]).drop(index[7])
    with refused("gap") as caught:
        AutoAR().fit(y)
    remedy = re.search("missing with (.*), adding", str(caught.value))[1]
    assert (
        AutoAR().fit(eval(remedy, {"y": y, "pd": pd})).predict(3).index.tolist()
        == index[30:].tolist()
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_remedy_for_days_without_sales_loses_none(seed):
    days = pd.date_range("2023-01-02", periods=365)
    sold = pd.Series(np.random.default_rng(seed).poisson(0.3, 365), days)
    y = sold[sold > 0]
    with refused("gap") as caught:
        AutoAR().fit(y)
    step = re.search("asfreq.*?'(.*?)'", str(caught.value))[1]
    assert y.asfreq(step).sum() == y.sum()


def test_the_remedy_for_a_gap_in_a_long_table_is_its_own():
    table = pd.DataFrame({"unique_id": 1, "ds": dates("D")[:30], "y": VALUES})
    with pytest.warns(UserWarning, match="give its step as freq"):
        forecast_many(table.drop(index=7), 1)


@pytest.mark.parametrize(
    ("zone", "day"),
    [("America/Santiago", "2024-09-08"), ("America/Havana", "2024-11-03")],
)
@pytest.mark.parametrize("position", [10, 29, 30])
def test_a_midnight_may_be_missing_or_repeated(zone, day, position):
    clock = pd.Timestamp(day) + pd.to_timedelta(np.arange(33) - position, "D")
    index = clock.tz_localize(
        zone, ambiguous=np.ones(33, bool), nonexistent="shift_forward"
    )
    model = AutoAR().fit(pd.Series(VALUES, index[:30]))
    assert model.predict(3).index.tolist() == index[30:].tolist()
    assert model.update(0.0).predict(2).index.tolist() == index[31:].tolist()
    assert model.residuals_.index.tolist() == index[:31].tolist()


def test_polars_keeps_its_zone_and_a_calendar_survives_a_leading_gap():
    index = dates("h", "2024-06-01", tz="Europe/Oslo")
    table = pl.from_pandas(
        pd.DataFrame({"unique_id": 1, "ds": index[:30], "y": VALUES})
    )
    assert (
        forecast_many(table, 1).forecasts["ds"][0].isoformat() == index[30].isoformat()
    )
    trading = pd.date_range(
        "2024", periods=32, freq=pd.offsets.CDay(holidays=["2024-01-15", "2024-02-13"])
    )
    assert (
        AutoAR()
        .fit(pd.Series(VALUES, trading[:30]).diff())
        .predict(2)
        .index.equals(trading[30:])
    )


def test_a_quarter_of_no_year_is_named():
    with refused("'0000 Q1', which is not a date"):
        AutoAR().fit(pd.Series(range(4), ["2000 Q1", "2000 Q2", "2000 Q3", "0000 Q1"]))


@pytest.mark.parametrize(
    ("step", "season"),
    [
        ("3WOM-3FRI", 4),
        ("WOM-2TUE", 12),
        (pd.offsets.BusinessHour(start="08:00", end="16:00"), 8),
        (pd.offsets.BusinessHour(start="07:30", end="17:30"), 10),
    ],
)
def test_a_frequency_is_one_that_gives_back_the_dates(step, season):
    index = pd.DatetimeIndex(list(pd.date_range("2019-01-15", periods=62, freq=step)))
    y = pd.Series(np.resize(VALUES, 60), index[:60])
    model = pickle.loads(pickle.dumps(AutoAR().fit(y)))
    assert list(model.predict(2).index) == list(index[60:])
    assert model.season_length_ == season
    with refused("gap"):
        AutoAR().fit(y.drop(index[[10, 11, 12, 30]]))


def test_yearly_black_fridays_are_not_monthly():
    years = pd.date_range("2005", periods=20, freq="12WOM-4THU") + pd.Timedelta(days=1)
    with refused("gap or an uneven step"):
        AutoAR().fit(pd.Series(VALUES[:20], list(years)))


def test_an_arrow_index_keeps_its_zone():
    index = pd.date_range("2024-03-01", periods=32, tz="Europe/Oslo")
    table = pd.DataFrame({"ds": index[:30], "y": VALUES})
    y = table.convert_dtypes(dtype_backend="pyarrow").set_index("ds")["y"]
    assert list(AutoAR().fit(y[:25]).update(y[25:]).predict(2).index) == list(
        index[30:]
    )
