"""Store pandas' dates and intervals as plain values, which any pandas can read.

They are the labels of a series, and may be the levels of a category.
"""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_DAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


def date_fields(value: Any) -> tuple[str, dict[str, Any]] | None:
    """Return the kind and the fields of a date or the like, and None for all else."""
    if type(value).__module__.partition(".")[0] != "pandas":
        return None
    if isinstance(value, pd.Timestamp):
        return "timestamp", {"utc": value.to_datetime64(), "zone": _zone(value.tz)}
    if isinstance(value, pd.Timedelta):
        return "timedelta", {"value": value.to_timedelta64()}
    if isinstance(value, pd.Period):
        return "period", {"ordinal": value.ordinal, "freq": value.freq}
    if isinstance(value, pd.Interval):
        return "interval", {k: getattr(value, k) for k in ("left", "right", "closed")}
    if isinstance(value, pd.offsets.BaseOffset):
        options = {**value.kwds, "n": value.n, "normalize": value.normalize}
        if (calendar := options.pop("calendar", None)) is not None:
            options["weekmask"] = " ".join(_DAYS[calendar.weekmask])
            options["holidays"] = [str(day) for day in options["holidays"]]
        return "offset", {"name": type(value).__name__, **options}
    return None


def _zone(zone: Any) -> Any:
    """Name a time zone of pytz, which pandas 3 doesn't install."""
    if not type(zone).__module__.startswith("pytz"):
        return zone
    return zone.zone or datetime.timezone(zone.utcoffset(None))


def _timestamp(utc: np.datetime64, zone: Any) -> pd.Timestamp:
    """Rebuild a pickled timestamp from its time in UTC and its time zone."""
    return pd.Timestamp(utc).tz_localize("UTC").tz_convert(zone)


DATE_READERS: dict[str, Callable[..., Any]] = {
    "timestamp": _timestamp,
    "timedelta": pd.Timedelta,
    "period": pd.Period,
    "interval": pd.Interval,
    "offset": lambda name, **options: getattr(pd.offsets, name)(**options),
}
