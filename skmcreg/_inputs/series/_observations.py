"""A time series, and other series beside it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._factor import dense
from ..._typing import Floats, Ints
from .._messages import quote_all
from ..tables._columns import as_floats, check_numbers
from ..tables._containers import as_frame, as_series, as_table, has_names
from ..tables._encoding import Encoding
from ..tables._vectors import warn_if_misaligned
from ._labels import format_label, read_labels
from ._timeline import Timeline, is_regular

_MIN_LENGTH = 3
_N_STEPS_SEEN = 12  # Enough to hold the shortest step of any usual calendar.


@dataclass(frozen=True, eq=False)
class Observations:
    """The values of y in order of time, from the first that isn't missing.

    Attributes
    ----------
    values : ndarray of shape (n,)
        NaN where one is missing.
    index : Index of shape (n,)
    rows : ndarray of shape (n,)
        The position at which each was given.
    """

    values: Floats
    index: pd.Index
    rows: Ints
    n_given: int

    @classmethod
    def read(
        cls, y: Any, after: Timeline | None = None, *, gap: int = 0
    ) -> "Observations":
        """Read a series. With `after`, it must continue that one within `gap` steps."""
        if after is None and (y is None or np.ndim(y) == 0):
            raise ValueError(f"y={y!r} is not allowed. It must be a series of numbers.")
        if np.ndim(y) == 2 and np.shape(y)[1] > 1:
            raise ValueError(
                f"y has shape {np.shape(y)}, but must be one series. Make the dates "
                "its index, as in frame.set_index('date')['sales'], or use "
                "forecast_many."
            )
        series = as_series([y] if np.ndim(y) == 0 else y, "y")
        check_numbers(series, "y")
        expected = after and after.future(len(series) + gap)
        if after is None or isinstance(y, pd.Series | pd.DataFrame):
            index = read_labels(
                series.index,
                is_regular if expected is None else partial(_overlaps, expected),
            )
        else:
            index = after.future(len(series))
        if index.has_duplicates:
            raise ValueError(
                f"y has {format_label(index[index.duplicated()][0])} more than once. "
                "Combine the repeats, for example with y.groupby(level=0).mean()."
            )
        rows, values = index.argsort(), as_floats(series)
        known = np.flatnonzero(~np.isnan(values[rows]))
        count, least = (len(known), _MIN_LENGTH) if after is None else (len(rows), 1)
        if count < least:
            raise ValueError(f"y has {count} value(s), and needs {least} at least.")
        rows = rows[known[0] if after is None else 0 :]
        if index.is_monotonic_increasing:  # A slice keeps the calendar.
            index = index[rows[0] : rows[-1] + 1]
        elif index.is_monotonic_decreasing:
            index = index[rows[-1] : rows[0] + 1][::-1]
        else:
            index = index[rows]
        if (bad := np.isinf(values[rows])).any():
            raise ValueError(
                f"y has an infinite value at {format_label(index[bad.argmax()])}. "
                f"Correct it, or make it NaN if it is missing."
            )
        if after is not None and not gap:
            _require_next(index, after)
        return cls(values[rows], index, rows, len(series))

    def read_regressors(
        self, X: Any, y: Any, encoding: Encoding | None = None
    ) -> tuple[Floats, Encoding]:
        """Return the encoded rows of X, in the order of the values of y."""
        table = as_columns(X, encoding)
        if len(table) != self.n_given:
            raise ValueError(
                f"X has {len(table)} rows, but y has {self.n_given}. Give a row for "
                "each value of y, and keep the later rows for predict."
            )
        warn_if_misaligned(y=y, X=X)
        table = table.iloc[self.rows]
        encoding = encoding or Encoding.learn(table)[0]
        rows = dense(encoding.encode(table)[:])
        both = np.isnan(rows) & np.isnan(self.values)[:, np.newaxis]
        if (bad := ~np.isfinite(rows) & ~both).any():
            row, column = np.argwhere(bad)[0]
            remedy = encoding.empty_remedy(rows) if bad.all(axis=0).any() else None
            if encoding.feature_of[column] in encoding.levels:
                remedy = "Give those rows a name, for example with X.fillna('none')."
            raise ValueError(
                f"Column {encoding.names[encoding.feature_of[column]]!r} of X has a "
                f"missing or infinite value at {format_label(self.index[row])}. "
                + (remedy or "Fill it, for example with X.interpolate().")
            )
        return rows, encoding


def read_future(
    X: Any,
    encoding: Encoding,
    timeline: Timeline,
    h: int,
    past: Floats,
    average_unseen: bool,
) -> tuple[Floats, Ints]:
    """Return the encoded rows of X for the next steps, and their positions in X.

    A step with no row has NaN, and the position -1.

    X is matched by label, unless it has none, or they only count its own few rows. Then
    it begins at the first step, or after the rows of the `past` if it holds those.
    """
    index = timeline.future(h)
    future = np.full((h, len(encoding.feature_of)), np.nan)
    table = as_columns(X, encoding, may_lack=True)
    is_labelled = not table.index.equals(pd.RangeIndex(len(table)))
    has_past = len(table) > len(index) and index[0] in table.index
    if is_labelled or (has_past and isinstance(X, pd.DataFrame | pd.Series)):
        labels = read_labels(table.index, partial(_overlaps, index), "X")
        if labels.has_duplicates:
            raise ValueError(
                f"X has {format_label(labels[labels.duplicated()][0])} more than once. "
                "Give one row for each time."
            )
        _refuse_finer_steps(labels, timeline)
        positions = labels.get_indexer(index)
    else:
        start = _after_past(table, encoding, past, len(index))
        positions = start + np.arange(len(index))
        positions[positions >= len(table)] = -1
    if (found := positions >= 0).any():
        rows = table.iloc[positions[found]]
        future[found] = encoding.encode(rows, None, average_unseen)[:]
    return future, positions


def _refuse_finer_steps(labels: pd.Index, timeline: Timeline) -> None:
    """Refuse labels of X that lie closer together than those of y ever do."""
    own = timeline.future(_N_STEPS_SEEN)
    are_dates = all(isinstance(each, pd.DatetimeIndex) for each in (own, labels))
    are_numbers = all(each.dtype.kind in "iuf" for each in (own, labels))
    if len(labels) < 2 or timeline.code or not (are_dates or are_numbers):
        return
    ordered = labels.sort_values()
    gaps = ordered[1:] - ordered[:-1]
    # Calendar months, and days on which the clocks change, differ by less than this.
    if gaps.min() < 0.8 * (own[1:] - own[:-1]).min():
        first, second = map(format_label, ordered[gaps.argmin() :][:2])
        raise ValueError(
            f"X has shorter steps than y, such as from {first} to {second}, so some of "
            "its rows would be lost. Combine them into the steps of y as you did for "
            "fit, for example with X.resample(...).sum()."
        )


def as_columns(
    X: Any, encoding: Encoding | None, may_lack: bool = False
) -> pd.DataFrame:
    """Return one series or several as a frame, with the columns of any `encoding`."""
    if np.ndim(X) == 1:
        X = as_series(X, "X").to_frame()
    table = as_frame(as_table(X))
    if encoding is None:
        return table
    if has_names(table) and set(table) & set(encoding.names):
        if may_lack or set(table) >= set(encoding.names):
            return table.reindex(columns=encoding.names)
    elif not has_names(table) and table.shape[1] == len(encoding.names):
        return table
    raise ValueError(
        f"X has the columns {quote_all(table)}, but in fit it had "
        f"{quote_all(encoding.names)}. Give the same ones."
    )


def _overlaps(expected: pd.Index, labels: pd.Index) -> bool:
    """Tell whether some labels, read in one way, include the `expected` ones."""
    return bool(expected.isin(labels).sum() >= min(len(expected), len(labels), 2))


def _after_past(table: pd.DataFrame, encoding: Encoding, past: Floats, h: int) -> int:
    """Return where the future starts in a table that may begin with the past."""
    if len(table) < len(past) or len(table) == h:
        return 0
    rows = encoding.encode(table, np.zeros(len(table), dtype=bool))[:]
    given = ~np.isnan(rows).all(axis=0)
    rows, past = rows[:, given], past[:, given]
    begins_alike = (rows[: len(rows) - len(past) + 1] == past[0]).all(axis=1)
    for start in np.flatnonzero(begins_alike):
        stop = int(start) + len(past)
        is_placed = start == 0 or stop + h <= len(rows) or stop == len(rows)
        if is_placed and np.array_equal(rows[start:stop], past, equal_nan=True):
            return stop if stop + h <= len(rows) or np.ptp(past, axis=0).any() else 0
    return 0


def _require_next(index: pd.Index, timeline: Timeline) -> None:
    """Refuse labels that don't directly continue a series' timeline."""
    for found, expected in zip(index, timeline.future(len(index)), strict=True):
        if found != expected and not (
            isinstance(expected, float) and np.isclose(found, expected, rtol=1e-7)
        ):
            raise ValueError(
                f"The series goes on with {format_label(expected)}, but y has "
                f"{format_label(found)}. Give only the new values, without a gap, or "
                "give them as an array."
            )
