"""Give each series of a long table a row for every date."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs import format_label, is_number, is_regular, quote_all, read_labels, warn
from .._event_columns import ORDINARY_SHARE

MAX_STEPS = 10**7  # From the first date of a table to its last.
# With more of its dates absent, an event that is seen only with a sale seems to raise
# the sales by over a quarter.
_MANY_ABSENT = 0.2


@dataclass(frozen=True)
class Calendar:
    """The options `freq` and `fill_value`, which give a series every date."""

    freq: Any
    fill_value: Any

    def __post_init__(self) -> None:
        is_usable = is_number(self.fill_value) and self.freq
        if self.fill_value is not None and not is_usable:
            raise ValueError(
                f"fill_value={self.fill_value!r} is not allowed. It must be a number, "
                "and needs freq, such as 'D', to say which dates are missing."
            )

    def dates(self, index: pd.Index) -> pd.Index:
        """Read labels, which may repeat, as dates or periods."""
        codes, distinct = index.factorize(use_na_sentinel=False)
        labels = read_labels(distinct, is_regular)[codes].rename(index.name)
        if not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
            raise ValueError(
                f"freq needs dates, but the times are numbers such as {labels[0]}. "
                "Convert them with pd.to_datetime."
            )
        self._check_length(labels)
        return labels

    def filled(
        self, rows: pd.DataFrame, last: Any, absent: pd.DataFrame
    ) -> pd.DataFrame:
        """Add a row for each date that one series lacks, as far as `last` at least.

        `last` ends the past, and `absent` has the regressors of a date with no row.
        """
        if rows.index.has_duplicates:
            raise ValueError(
                f"y has {format_label(rows.index[rows.index.duplicated()][0])} more "
                "than once. Combine the repeats: for sales, with data.groupby("
                "['unique_id', 'ds'], as_index=False)['y'].sum()."
            )
        dates = self._range(rows.index, last)
        if len(odd := rows.index.difference(dates)):
            raise ValueError(
                f"y has {format_label(odd[0])}, which is not a date of "
                f"freq={self.freq!r}. Give the freq that its dates have, such as "
                "'W-MON' for Mondays or 'MS' for the starts of months, or add up its "
                "rows by that step first."
            )
        added = absent.reindex(dates.difference(rows.index))
        whole, is_added = rows.reindex(dates), ~dates.isin(rows.index)
        for name, values in added.items():
            cells = whole[name].to_numpy(object, copy=True)
            cells[is_added] = values.to_numpy(object)
            whole[name] = pd.Series(cells, dates).infer_objects()
            if whole[name].notna().all():
                whole[name] = whole[name].astype(rows[name].dtype)
        if self.fill_value is None:
            return whole
        added = added[added.index <= last]
        if (is_unknown := added.isna().to_numpy()).any():
            row, column = np.argwhere(is_unknown)[0]
            raise ValueError(
                f"There is no row for {format_label(added.index[row])}, so "
                f"{added.columns[column]!r} isn't known there. Add the missing rows "
                "yourself, with the values that it had, such as the last price by "
                ".ffill(). Or leave it out of regressors."
            )
        if len(added) > _MANY_ABSENT * np.count_nonzero(dates <= last):
            _warn_of_assumed_events(added, absent.attrs["assumed"])
        return whole.assign(y=whole["y"].mask(dates.isin(added.index), self.fill_value))

    def absent_values(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return, by date, each regressor of a series with no row: NaN if unknown.

        A column that is the same in all the series, such as the weather, is known where
        any has a row. Otherwise an event doesn't occur, and ``attrs["assumed"]`` lists
        such columns.
        """
        found = pd.DataFrame(index=self._range(X.index, X.index.max()))
        assumed = []
        for name, column in X.items():
            by_date = column.groupby(level=0)
            values = pd.Series(_ordinary_value(column), found.index, dtype=object)
            if by_date.nunique().max() == 1:
                shared = by_date.first().astype(object).reindex(found.index)
                values = shared.where(shared.notna(), values)
            if by_date.nunique().max() != 1 or X.index.is_unique:
                assumed.append(name)
            found[name] = values.infer_objects()
        found.attrs["assumed"] = assumed
        return found

    def _range(self, labels: pd.Index, last: Any) -> pd.Index:
        """Return every date from the first label to the last, or to `last` if later."""
        end = max(labels.max(), last)
        return _range_maker(labels)(labels.min(), end, freq=self.freq, name=labels.name)

    def _check_length(self, labels: pd.Index) -> None:
        """Refuse a `freq` that pandas doesn't know, or that gives too many steps."""
        first = _range_maker(labels)(labels.min(), periods=9, freq=self.freq)
        ends = first[[0, -1]], labels[[labels.argmin(), labels.argmax()]]
        times = (e.to_timestamp() if isinstance(e, pd.PeriodIndex) else e for e in ends)
        eight_steps, span = (end - start for start, end in times)
        if (count := 8 * (span / eight_steps)) > MAX_STEPS:
            raise ValueError(
                f"freq={self.freq!r} gives about {count:,.0f} steps from the first "
                f"date to the last, and the limit is {MAX_STEPS:,}. Use a longer step. "
                "Capitals matter: 'MS' is months, and 'ms' milliseconds."
            )


def _warn_of_assumed_events(added: pd.DataFrame, names: list[Any]) -> None:
    """Warn that the events `names` were taken not to occur on the added dates."""
    if names:
        warn(
            f"Many dates have no row, and are taken to have no {quote_all(names)}. If "
            f"that occurred on some of the {len(added):,}, its effect is overstated, "
            "since only the days with a sale show it. Add those rows, with y = 0."
        )


def _range_maker(labels: pd.Index) -> Any:
    """Return pandas' function that makes a range of dates, or of periods."""
    return pd.period_range if isinstance(labels, pd.PeriodIndex) else pd.date_range


def _ordinary_value(column: pd.Series) -> Any:
    """Return the value that a column of events has when none occurs, or else NaN."""
    shares = column.value_counts(normalize=True)
    if shares.empty:
        return np.nan
    usual = shares.index[0]
    if column.dropna().isin([0, 1]).all():  # A flag, if it is mostly off.
        return np.nan if usual else usual
    is_named = not is_number(usual) and shares.iloc[0] >= ORDINARY_SHARE
    return usual if is_named else np.nan
