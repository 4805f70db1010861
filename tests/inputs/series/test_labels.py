"""Series as people have them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skmcreg import AutoAR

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
    "periods of 15 minutes": (pd.period_range("2024", periods=33, freq="15min"), 96),
    "monthly periods": (pd.period_range("2024", periods=33, freq="M"), 12),
    "years as integers": (pd.Index(np.arange(1990, 2023)), 1),
    "every fifth year": (pd.Index(np.arange(1800, 1965, 5)), 1),
    "fractional years": (pd.Index(1990 + np.arange(33) / 4), 4),
}


@pytest.mark.parametrize(("index", "season"), INDEXES.values(), ids=INDEXES)
@pytest.mark.parametrize("order", [1, -1])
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


def test_missing_values_are_trimmed_at_the_ends_and_named_inside():
    y = pd.Series([np.nan, *VALUES, np.nan, np.nan], dates("MS"))
    pd.testing.assert_series_equal(
        AutoAR().fit(y).predict(3), AutoAR().fit(y.dropna()).predict(3)
    )
    assert AutoAR().fit(y).predict(1).index[0] == y.index[31]
    with refused("missing or infinite value at 2024-09-01", "interpolate"):
        AutoAR().fit(y.mask(y.index == "2024-09-01"))
    with refused("Column 'z' of X", "at 2024-05-01"):
        AutoAR().fit(y, y.shift().to_frame("z"))


@pytest.mark.parametrize(
    ("y", "parts"),
    [
        ([1, 2], ["2 value(s), and needs 3"]),
        (None, ["y=None"]),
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
