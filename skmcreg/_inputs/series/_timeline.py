"""The labels of an evenly spaced series: what they are, and how they go on."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

_DAY = pd.Timedelta(days=1)
_MONTH = 30.44 * _DAY
_MAX_SEASON = 1440
_BY_POSITION = "y.reset_index(drop=True)"


@dataclass(frozen=True)
class Timeline:
    """The last label of a series, the step to the next, and its season's length."""

    last: Any
    step: Any
    season_length: int
    name: Any

    @classmethod
    def of(cls, index: pd.Index) -> "Timeline":
        """Find the step of some sorted labels, and refuse a gap."""
        if isinstance(index, pd.DatetimeIndex):
            step = _date_step(index)
        else:
            positions = (
                index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()
            )
            gaps = np.diff(positions)
            step = gaps.min()
            if (uneven := gaps > 1.001 * step).any():
                at = uneven.argmax()
                raise _gap_error(index, at, cls(index[at], step, 1, None).future(1)[0])
            step = gaps.mean().item() if gaps.dtype.kind == "f" else int(step)
        return cls(index[-1], step, _season_length(index, step), index.name)

    def future(self, n_steps: int) -> pd.Index:
        """Return the next labels."""
        if isinstance(self.last, pd.Timestamp):
            dates = pd.date_range(self.last, periods=n_steps + 1, freq=self.step)
            return dates[1:].as_unit(self.last.unit).rename(self.name)
        ahead = self.step * np.arange(1, n_steps + 1)
        if isinstance(self.last, pd.Period):
            ordinals = self.last.ordinal + ahead
            return pd.PeriodIndex.from_ordinals(
                ordinals, freq=self.last.freq, name=self.name
            )
        return pd.Index(self.last + ahead, name=self.name)

    def past(self, n_steps: int) -> pd.Index:
        """Return the labels up to the last."""
        earlier = replace(self, step=-self.step).future(n_steps - 1)
        return earlier.insert(0, self.last)[::-1]

    def after(self, n_steps: int) -> "Timeline":
        """Return the timeline once it has some more labels."""
        return replace(self, last=self.future(n_steps)[-1])


def read_labels(index: pd.Index) -> pd.Index:
    """Return an index as dates, periods or numbers."""
    if index.nlevels > 1:
        raise ValueError(
            "y has an index of several levels. Give one series, indexed by time alone, "
            "or use forecast_many."
        )
    if index.hasnans:
        raise ValueError("The index of y has a missing label. Drop that row.")
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    values = index.tolist()
    if all(isinstance(value, int | float) for value in values):
        is_whole = all(float(value).is_integer() for value in values)
        return pd.Index(values, dtype="int64" if is_whole else float, name=index.name)
    if all(isinstance(value, str | datetime.date) for value in values):
        try:
            if re.fullmatch(r"\d{4}-?Q[1-4]", str(values[0])):
                return pd.PeriodIndex(values, freq="Q", name=index.name)
            has_offset = bool(re.search(r":\d\d(Z|[+-]\d\d:?\d\d)$", str(values[0])))
            dates = pd.to_datetime(values, format="ISO8601", utc=has_offset)
            return dates.rename(index.name)
        except ValueError:
            pass
    raise ValueError(
        f"The index of y holds labels such as {values[0]!r}, which are not all dates "
        "in the form 2024-01-31, periods or numbers. Convert it with pd.to_datetime "
        f"and its format, or count the rows with {_BY_POSITION}."
    )


def format_label(label: Any) -> str:
    """Write a label, without a time of midnight."""
    return str(label).removesuffix(" 00:00:00")


def _date_step(index: pd.DatetimeIndex) -> Any:
    """Return the step that leads from each date to the next."""
    if index.freq is not None and index.freq.n > 0:
        return index.freq
    if inferred := pd.DatetimeIndex(index, freq="infer").freq:
        return inferred

    clock, typical = index.tz_localize(None), (index[1:] - index[:-1]).median()
    steps: list[Any] = []
    if typical >= 28 * _DAY:
        n = round(typical / _MONTH)
        kinds = (
            offsets.MonthBegin,
            offsets.MonthEnd,
            offsets.BMonthBegin,
            offsets.BMonthEnd,
        )
        steps += [kind(n) for kind in kinds] + [pd.DateOffset(months=n)]
    if typical > 0.9 * _DAY:
        steps += [pd.DateOffset(days=round(typical / _DAY)), offsets.BDay()]
    guesses = [(step, clock[:-1] + step, clock[1:]) for step in steps]
    shortest = (index[1:] - index[:-1]).min()
    guesses.append((shortest, index[:-1] + shortest, index[1:]))
    step, expected, found = min(guesses, key=lambda guess: (guess[1] != guess[2]).sum())
    if (wrong := expected != found).any():
        at = int(wrong.argmax())
        raise _gap_error(index, at, expected[at])
    return step


def _season_length(index: pd.Index, step: Any) -> int:
    """Return the steps in a year, or if they are short in a week or a day."""
    if isinstance(index, pd.PeriodIndex):
        step, index = index.freq, index[-9:].to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return round(1 / step) if round(1 / step) in (2, 4, 12, 52) else 1
    if isinstance(step, offsets.BDay):
        return 5 if step.n == 1 else 1
    spacing = (index[1:] - index[:-1]).median()
    if spacing < 0.9 * _DAY:
        count = _DAY / spacing
        return int(count) if count.is_integer() and count <= _MAX_SEASON else 1
    if spacing < 27 * _DAY:
        return {1: 7, 7: 52, 14: 26}.get(round(spacing / _DAY), 1)
    return {1: 12, 2: 6, 3: 4, 4: 3, 6: 2}.get(round(spacing / _MONTH), 1)


def _gap_error(index: pd.Index, at: int, expected: Any) -> ValueError:
    before, due, found = map(format_label, (index[at], expected, index[at + 1]))
    return ValueError(
        f"y has a gap or an uneven step: after {before} should come {due}, but next is "
        f"{found}. Fill it, for example with y.asfreq(...).interpolate(). If only the "
        f"order matters, as with trading days and their holidays, give {_BY_POSITION}."
    )
