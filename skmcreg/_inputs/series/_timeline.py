"""The labels of an evenly spaced series: how they go on, and their seasons."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from ..._typing import Ints
from ._steps import date_step, following, gap_error, is_fixed

_DAY = pd.Timedelta(days=1)
_YEAR = 365.25
_MAX_SEASON = 1440
_MAX_LONGER = 20_000
_CODES = {"%Y%m": (170001, 220012), "%Y%m%d": (17000101, 22001231)}


@dataclass(frozen=True)
class Timeline:
    """The last label of a series, and the step to the next.

    Attributes
    ----------
    season_length : int
    longer : tuple of float
        Further seasons that such steps may have.
    code : str or None
        The format of dates that are written as integers, such as 202412.
    wall : Timestamp or None
        What the clock would have shown at `last`, had it not skipped that time.
    """

    last: Any
    step: Any
    season_length: int
    name: Any
    longer: tuple[float, ...] = ()
    code: str | None = None
    wall: Any = None

    @classmethod
    def of(cls, index: pd.Index) -> "Timeline":
        """Find the step of some sorted labels, and refuse a gap."""
        code, dates = _decoded(index)
        if code:
            return replace(cls.of(dates), last=index[-1], code=code)
        wall = None
        if isinstance(index, pd.DatetimeIndex):
            step, wall = date_step(index)
        else:
            is_period = isinstance(index, pd.PeriodIndex)
            gaps = np.diff(index.asi8 if is_period else index.to_numpy())
            step = gaps.min()
            if (uneven := gaps > 1.001 * step).any():
                at = uneven.argmax()
                expected = cls(index[at], step, 1, None).future(1)[0]
                raise gap_error(index, at, expected, step)
            step = gaps.mean().item() if gaps.dtype.kind == "f" else int(step)
        first, *longer = _seasons(index, step)
        return cls(index[-1], step, int(first), index.name, tuple(longer), None, wall)

    def future(self, n_steps: int) -> pd.Index:
        """Return the next labels."""
        if self.code:
            last = pd.to_datetime(str(self.last), format=self.code)
            dates = replace(self, last=last, code=None).future(n_steps)
            return dates.strftime(self.code).astype("int64")
        if isinstance(self.last, pd.Timestamp):
            dates = following(self.last, self.wall, self.step, n_steps)[0]
            return dates.as_unit(self.last.unit).rename(self.name)
        ahead = self.step * np.arange(1, n_steps + 1, dtype=np.int64)
        if isinstance(self.last, pd.Period):
            ordinals = self.last.ordinal + ahead
            return pd.PeriodIndex.from_ordinals(
                ordinals, freq=self.last.freq, name=self.name
            )
        return pd.Index(self.last + ahead, name=self.name)

    def past(self, n_steps: int) -> pd.Index:
        """Return the last `n_steps` labels."""
        earlier = replace(self, step=-self.step).future(n_steps - 1)
        return earlier.insert(0, self.last)[::-1]

    def after(self, n_steps: int) -> "Timeline":
        """Return the timeline once `n_steps` more values have been added."""
        wall = None
        if isinstance(self.last, pd.Timestamp) and self.last.tz:
            wall = following(self.last, self.wall, self.step, n_steps)[1]
        return replace(self, last=self.future(n_steps)[-1], wall=wall)

    def clock_from_start(self, labels: pd.Index) -> Ints | None:
        """Return the `clock` of some labels, counted from the first of them."""
        times = self.clock(labels)
        return None if times is None else times - times[0]

    def clock(self, labels: pd.Index) -> Ints | None:
        """Count steps to some labels by the local clock, or by the days of the week.

        A change of the clocks, or a holiday, then shifts no seasonal pattern. It is
        None where the count would be that of the rows.
        """
        if not isinstance(self.last, pd.Timestamp) or self.season_length == 1:
            return None
        if len(getattr(self.step, "holidays", None) or ()):
            days = labels.tz_localize(None).to_numpy().astype("datetime64[D]")
            counts = np.busday_count(self.last.date(), days, self.step.weekmask)
            return counts.astype(np.intp)
        is_within_day = is_fixed(self.step) and pd.Timedelta(self.step) < _DAY
        if self.last.tz is None or not is_within_day:
            return None
        elapsed = labels.tz_localize(None) - self.last.tz_localize(None)
        return np.rint(elapsed / pd.Timedelta(self.step)).to_numpy().astype(np.intp)


def is_regular(index: pd.Index) -> bool:
    """Tell whether some labels are evenly spaced, in any order."""
    if not index.is_unique or len(index) <= 2:
        return False
    try:
        return bool(Timeline.of(index.sort_values()))
    except ValueError:
        return False


def _decoded(index: pd.Index) -> tuple[str | None, Any]:
    """Return the format and the dates, if some integers are dates."""
    for code, (least, most) in _CODES.items():
        if index.dtype.kind == "i" and least <= index[0] and index[-1] <= most:
            dates = pd.to_datetime(index.astype(str), format=code, errors="coerce")
            if not dates.hasnans:
                return code, dates
    return None, index


def _seasons(index: pd.Index, step: Any) -> list[float]:
    """Return the steps in a day, a week and a year, as far as those are seasons."""
    if isinstance(index, pd.PeriodIndex):
        step, index = index.freq, index[-9:].to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return [round(1 / step) if round(1 / step) in (2, 4, 12, 52) else 1]
    if isinstance(step, offsets.BDay):
        calendar = getattr(step, "calendar", None) or np.busdaycalendar()
        week = int(calendar.weekmask.sum())
        return [week, round(week * _YEAR / 7, 2)] if step.n == 1 and week > 1 else [1]
    if isinstance(step, offsets.SemiMonthBegin | offsets.SemiMonthEnd):
        return [24 if step.n == 1 else 1]
    if isinstance(step, offsets.WeekOfMonth | offsets.LastWeekOfMonth):
        return [1 if 12 % step.n else 12 // step.n]
    if isinstance(step, offsets.BusinessHour):
        day = len(set(pd.date_range(index[-1], periods=24, freq=step).time))
        return [day, 5 * day] if step.n == 1 else [1]
    ticks = index[-100:].tz_localize(None).to_numpy()
    gap = np.sort(np.diff(ticks))[(len(ticks) - 1) // 2]
    days = float(gap / np.timedelta64(1, "D"))
    if days < 0.9:
        if abs((count := round(1 / days)) * days - 1) > 1e-9 or count > _MAX_SEASON:
            return [1]
        return [k for k in (count, 7 * count, _YEAR * count) if k <= _MAX_LONGER]
    if days < 27 or (days < 28.1 and len(ticks) > 2):
        seasons: dict[int, list[float]] = {
            1: [7, _YEAR],
            7: [52, round(_YEAR / 7, 2)],
            14: [26],
            28: [13],
        }
        return seasons.get(round(days), [1])
    return [{1: 12, 2: 6, 3: 4, 4: 3, 6: 2}.get(round(days * 12 / _YEAR), 1)]
