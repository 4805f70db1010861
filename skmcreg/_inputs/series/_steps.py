"""The step from one date to the next, on the calendars that people use."""

from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from ._labels import BY_POSITION, format_label

_DAY = pd.Timedelta(days=1)
_HOUR = pd.Timedelta(hours=1)
_MONTH = 30.44 * _DAY
_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


class GapError(ValueError):
    """The labels of a series skip a step, or are uneven."""


def is_fixed(step: Any) -> bool:
    """Tell whether a step is an elapsed time, and not a calendar offset."""
    return isinstance(step, pd.Timedelta | offsets.Tick) and not isinstance(
        step, offsets.Day
    )


def date_step(index: pd.DatetimeIndex) -> tuple[Any, Any]:
    """Return the step that leads from each date to the next, and `Timeline.wall`."""
    if index.freq is not None and index.freq.n > 0:
        return index.freq, None
    gaps = index[1:] - index[:-1]
    typical = gaps.median()
    clock = _wall_clock(index) if typical > 0.9 * _DAY else index
    is_real = clock is index or clock[-1] == index[-1].tz_localize(None)
    wall = None if is_real else clock[-1]
    step: Any = pd.DatetimeIndex(clock, freq="infer").freq  # Only a guess.
    crosses_change = is_fixed(step) and clock is not index and gaps.nunique() > 1
    fits = step and pd.date_range(clock[0], None, len(clock), step).equals(clock)
    if fits and not crosses_change:
        return step, wall

    guesses = [
        (step, _added(clock[:-1], step), clock[1:])
        for step in _likely_steps(clock, typical)
    ]
    guesses.append((gaps.min(), index[:-1] + gaps.min(), index[1:]))
    step, expected, found = min(guesses, key=lambda guess: (guess[1] != guess[2]).sum())
    if (wrong := expected != found).any():
        at = int(wrong.argmax())
        raise gap_error(index, at, expected[at], step, _is_on_steps(index, clock, step))
    return step, wall


def following(
    last: pd.Timestamp, wall: Any, step: Any, count: int
) -> tuple[pd.DatetimeIndex, Any]:
    """Return the next dates, and the `Timeline.wall` of the last of them.

    A time that the clock skips becomes the next one, and one that it repeats the first.
    """
    if last.tz is not None and not is_fixed(step):
        start = last.tz_localize(None) if wall is None else wall
        clock = pd.date_range(start, periods=count + 1, freq=step)
        if clock.tz_localize(last.tz, ambiguous="NaT", nonexistent="NaT").hasnans:
            dates = _localized(clock, last.tz)
            is_real = dates[-1].tz_localize(None) == clock[-1]
            return dates[1:], None if is_real else clock[-1]
    return pd.date_range(last, periods=count + 1, freq=step)[1:], None


def gap_error(
    index: pd.Index, at: int, expected: Any, step: Any, is_on_steps: bool = True
) -> GapError:
    """Return the error for a gap in the labels, with the call that would fill it.

    Unless every label `is_on_steps`, filling at that step would drop some values.
    """
    before, due, found = map(format_label, (index[at], expected, index[at + 1]))
    remedy, resample = "y.reindex(...) and the full range of labels", ""
    if isinstance(index, pd.PeriodIndex):
        remedy = "y.reindex(pd.period_range(y.index.min(), y.index.max()))"
    elif not is_on_steps:
        remedy = "y.asfreq(step), for a step that reaches every date, such as 'D'"
        resample = " To gather the values into longer steps, use y.resample."
    elif isinstance(index, pd.DatetimeIndex):
        step = pd.tseries.frequencies.to_offset(step)
        is_plain = type(step) is offsets.DateOffset
        if is_plain or isinstance(step, offsets.CustomBusinessDay):
            kind = "DateOffset" if is_plain else "offsets.CDay"
            names = [
                name for name in step.kwds if name in ("months", "day", "weekmask")
            ]
            arguments = ", ".join(f"{name}={step.kwds[name]!r}" for name in names)
            remedy = f"y.asfreq(pd.{kind}({arguments}))"
        elif isinstance(step, offsets.BusinessHour):
            hours = f"start='{step.start[0]:%H:%M}', end='{step.end[0]:%H:%M}'"
            remedy = f"y.asfreq(pd.offsets.BusinessHour({hours}))"
        else:
            remedy = f"y.asfreq({step.freqstr!r})"
    return GapError(
        f"y has a gap or an uneven step: after {before} should come {due}, but next is "
        f"{found}. Mark the skipped times as missing with {remedy}, adding "
        f"fill_value=0 if they mean zero. There is no need to interpolate. If only the "
        f"order matters, as with trading days and their holidays, give {BY_POSITION}."
        f"{resample}"
    )


def _is_on_steps(index: pd.DatetimeIndex, clock: pd.DatetimeIndex, step: Any) -> bool:
    """Tell whether steps from the first date reach all the others."""
    if isinstance(step, pd.Timedelta):
        return bool(((index - index[0]) % step == pd.Timedelta(0)).all())
    return bool(clock.isin(pd.date_range(clock[0], clock[-1], freq=step)).all())


def _localized(clock: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Place local times in a zone, at the first of any two that read the same."""
    first = np.ones(len(clock), dtype=bool)
    return clock.tz_localize(zone, ambiguous=first, nonexistent="shift_forward")


def _wall_clock(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the local times, undoing any shift by daylight saving."""
    if index.tz is None:
        return index
    clock = index.tz_localize(None)
    usual = clock.normalize() + pd.Series(clock - clock.normalize()).mode()[0]
    return usual.where(_localized(usual, index.tz) == index, clock)


def _likely_steps(clock: pd.DatetimeIndex, typical: pd.Timedelta) -> list[Any]:
    """Return the calendar steps to try, for dates that are `typical` apart."""
    steps: list[Any] = []
    if typical >= 28 * _DAY:
        n, day = round(typical / _MONTH), int(clock.day.max())
        steps += [offsets.MonthBegin(n), offsets.MonthEnd(n)]
        steps += [offsets.BMonthBegin(n), offsets.BMonthEnd(n)]
        steps.append(pd.DateOffset(months=n, **({"day": day} if day > 28 else {})))
        week, weekday = (clock[0].day - 1) // 7, clock[0].day_of_week
        if week < 4:
            steps.append(offsets.WeekOfMonth(n, week=week, weekday=weekday))
    elif 13 * _DAY <= typical <= 17 * _DAY:
        steps += [
            kind(day_of_month=day)
            for day in (15, 16)
            for kind in (offsets.SemiMonthBegin, offsets.SemiMonthEnd)
        ]
    if typical > 0.9 * _DAY:
        days = round(typical / _DAY)
        steps += [offsets.Day(days), offsets.BDay()]
        present = np.unique(clock.day_of_week)
        if 1 < len(present) < 7 and len(clock) > 2 * len(present):
            weekmask = " ".join(_WEEKDAYS[present])
            steps.append(offsets.CustomBusinessDay(weekmask=weekmask))
    elif typical == _HOUR and clock.day_of_week.max() < 5 and np.ptp(clock.hour) < 23:
        start, end = min(clock.time), max((clock + _HOUR).time)
        if start < end:
            steps.append(offsets.BusinessHour(start=start, end=end))
    return steps


def _added(dates: pd.DatetimeIndex, step: Any) -> pd.DatetimeIndex:
    """Add a step, one date at a time if pandas would warn that it has to."""
    one_by_one = offsets.CustomBusinessDay | offsets.WeekOfMonth | offsets.BusinessHour
    if isinstance(step, one_by_one) or "day" in step.kwds:
        return pd.DatetimeIndex([date + step for date in dates])
    return dates + step
