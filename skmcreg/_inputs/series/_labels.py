"""The labels of a series as dates, periods or numbers, however they are written."""

import datetime
import re
import zoneinfo
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

BY_POSITION = "y.reset_index(drop=True)"
_QUARTER = re.compile(r"([1-9]\d{3})[- ]?Q([1-4])|Q([1-4])[- ]([1-9]\d{3})", re.I)
_OFFSET = re.compile(r":\d\d(?:\.\d+)?(Z|[+-]\d\d(?::?\d\d)?)$")
_DAYS = [f"%{a}{s}%{b}{s}%Y" for s in "/.-" for a, b in ("dm", "md")]
_FORMATS = [
    "ISO8601",
    *(day + time for day in _DAYS for time in ("", " %H:%M", " %H:%M:%S")),
    *(
        form.replace("%b", month)
        for month in ("%b", "%B")
        for form in (
            "%b %Y",
            "%b-%Y",
            "%Y %b",
            "%Y-%b",
            "%d %b %Y",
            "%d-%b-%Y",
            "%b %d, %Y",
        )
    ),
]
# Of the zones that have some offsets, the best known gives its name.
_ZONES = [
    *(f"Europe/{city}" for city in ("Berlin", "London", "Athens")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
    "Australia/Sydney",
    "Pacific/Auckland",
]


def read_labels(
    index: pd.Index, fits: Callable[[pd.Index], bool], subject: str = "y"
) -> pd.Index:
    """Convert an index to dates, periods or numbers.

    If the day and the month could come in either order, `fits` says which is right.
    """
    if index.nlevels > 1:
        raise ValueError(
            f"{subject} has an index of several levels. Give one series, indexed by "
            f"time alone, or use forecast_many."
        )
    if index.hasnans:
        raise ValueError(f"The index of {subject} has a missing label. Drop that row.")
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.dtype == np.int64:
        return index
    values = index.tolist()
    if all(isinstance(value, int | float) for value in values):
        is_whole = all(float(value).is_integer() for value in values)
        return pd.Index(values, dtype="int64" if is_whole else float, name=index.name)
    if all(isinstance(value, pd.Period) for value in values):
        return pd.PeriodIndex(values, name=index.name)
    zones = {str(getattr(value, "tzinfo", None)) for value in values}
    if len(zones) == 1 and all(isinstance(v, datetime.datetime) for v in values):
        return pd.DatetimeIndex(values, name=index.name)

    texts = pd.Index([str(value).strip() for value in values], name=index.name)
    readings = sorted(_readings(texts), key=lambda dates: dates.isna().sum())
    if not readings or readings[0].hasnans:
        odd = values[readings[0].isna().argmax() if readings else 0]
        raise ValueError(
            f"The index of {subject} holds {odd!r}, which is not a date, a period or a "
            f"number like the other labels. Drop that row, convert the index with "
            f"pd.to_datetime and its format, or count the rows with {BY_POSITION}."
        )
    readings = readings[:1] + [
        r for r in readings[1:] if not (r.hasnans or r.equals(readings[0]))
    ]
    if len(readings) > 1 and len(readings := list(filter(fits, readings))) != 1:
        raise ValueError(
            f"The index of {subject} holds dates such as {values[0]!r}, in which "
            f"either the day or the month may come first. Convert it with "
            f"pd.to_datetime and its format."
        )
    return readings[0]


def format_label(label: Any) -> str:
    """Write a label, without a time of midnight."""
    return str(label).removesuffix(" 00:00:00")


def _readings(texts: pd.Index) -> Iterator[pd.Index]:
    """Yield the dates in each format that suits some texts, with NaT elsewhere."""
    probe = texts[[0, len(texts) // 2, -1]]
    if any(map(_QUARTER.fullmatch, probe)):
        found = map(_QUARTER.fullmatch, texts)
        quarters = [m and f"{m[1] or m[4]}Q{m[2] or m[3]}" for m in found]
        yield pd.PeriodIndex(quarters, freq="Q", name=texts.name)
    elif any(map(_OFFSET.search, probe)):
        yield _zoned(texts)
    else:
        for form in _FORMATS:
            if not pd.to_datetime(probe, format=form, errors="coerce").isna().all():
                yield pd.to_datetime(texts, format=form, errors="coerce")
                if form == "ISO8601":
                    return


def _zoned(texts: pd.Index) -> pd.Index:
    """Give times with offsets a time zone that has those offsets."""
    instants = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    plain = [
        text[: m.start(1)] if (m := _OFFSET.search(text)) else "" for text in texts
    ]
    clock = pd.to_datetime(plain, format="ISO8601", errors="coerce")
    if instants.hasnans or clock.hasnans:
        return instants.where(~clock.isna())
    offsets = clock - instants.tz_localize(None)
    if len(changes := np.flatnonzero(offsets[1:] != offsets[:-1])) == 0:
        return instants.tz_convert(datetime.timezone(offsets[0]))
    edges = np.append(changes[:10], changes[:10] + 1)
    others = sorted(name for name in zoneinfo.available_timezones() if "/" in name)
    for name in _ZONES + others:
        zone = zoneinfo.ZoneInfo(name)
        if all(
            instants[i].to_pydatetime().astimezone(zone).utcoffset() == offsets[i]
            for i in edges
        ) and instants.tz_convert(name).tz_localize(None).equals(clock):
            return instants.tz_convert(name)
    return instants
