"""A table with a row for each series and time, and one job done for each series."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import delayed

from ..._inputs import (
    as_frame,
    as_listed,
    as_table,
    check_spelling,
    collected_warnings,
    feature_positions,
    foreign_names,
    format_label,
    is_number,
    is_regular,
    quote_all,
    read_labels,
    warn,
)
from ..._progress import in_parallel

COLUMNS = ["unique_id", "ds", "y"]
_KIND_LENGTH = 16  # Characters that two warnings of one kind begin with.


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
        self._range(labels[:1], labels[0])
        return labels

    def filled(self, rows: pd.DataFrame, last: Any) -> pd.DataFrame:
        """Add a row for each date that one series lacks, as far as `last` at least."""
        if rows.index.has_duplicates:
            return rows  # The forecaster says what to do.
        dates = self._range(rows.index, last)
        if len(odd := rows.index.difference(dates)):
            raise ValueError(
                f"y has {format_label(odd[0])}, which is not a date of "
                f"freq={self.freq!r}. Add up its rows by that step first."
            )
        fill = np.nan if self.fill_value is None else self.fill_value
        y = rows["y"].reindex(dates, fill_value=fill)
        return rows.reindex(dates).assign(y=y)

    def _range(self, labels: pd.Index, last: Any) -> pd.Index:
        make = pd.period_range if isinstance(labels, pd.PeriodIndex) else pd.date_range
        end = max(labels.max(), last)
        return make(labels.min(), end, freq=self.freq, name=labels.name)


def is_long_table(data: Any) -> bool:
    """Tell whether data are a long table of many series, and not one series."""
    is_frame = isinstance(data, pd.DataFrame)
    names = list(data.columns) if is_frame else foreign_names(data) or []
    return as_listed("unique_id", names) in names


def for_each_series(
    job: Callable[[pd.Series, pd.DataFrame | None], pd.DataFrame],
    data: Any,
    regressors: Any,
    calendar: Calendar,
    n_jobs: int | None,
    progress: bool,
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Return the table that a job gives for each series, and a table of the failures.

    The failures get one warning, and so does each kind of warning of the job.
    """
    table = as_frame(as_table(data))
    table = table.rename(columns={as_listed(n, table.columns): n for n in COLUMNS})
    if missing := [name for name in COLUMNS if name not in table]:
        raise ValueError(
            f"data lacks the column(s) {quote_all(missing)}. Rename its columns so "
            "that 'unique_id' names the series, 'ds' the time and 'y' the value."
        )
    names = [str(name) for name in table.columns]
    others = table.columns[feature_positions("regressors", regressors, names)].tolist()
    if set(others) & set(COLUMNS):
        raise ValueError(
            f"regressors={regressors!r} is not allowed. It must name columns other "
            f"than {quote_all(COLUMNS)}."
        )
    ids = table["unique_id"]
    if ids.isna().any():
        raise ValueError(
            f"Column 'unique_id' has a missing value, first in row "
            f"{ids.isna().argmax()}, which belongs to no series. Fill it, for example "
            f"with .ffill(), or drop such rows."
        )
    if not isinstance(ids.dtype, pd.CategoricalDtype):
        check_spelling(ids.unique().tolist(), "Column 'unique_id'")

    table, last = table.set_index("ds")[["y", *others]], None
    if calendar.freq:
        table = table.set_axis(calendar.dates(table.index))
        last = table.index[table["y"].notna() | (not others)].max()
    groups = table.groupby(ids.to_numpy(), sort=False)
    jobs = (
        delayed(_one_series)(job, name, rows, calendar, last) for name, rows in groups
    )
    results = in_parallel(jobs, n_jobs, progress, "Series", groups.ngroups)
    failures = [(name, found) for name, found, _ in results if isinstance(found, str)]
    if failures:
        warn(
            f"{len(failures)} of {len(results)} series could not be forecast: "
            f"{quote_all(name for name, _ in failures)}. The first says: "
            f"{failures[0][1]}"
        )
    kinds: dict[str, dict[Any, str]] = {}
    for name, _, messages in results:
        for message in messages:
            kinds.setdefault(message[:_KIND_LENGTH], {}).setdefault(name, message)
    for each in kinds.values():
        warn(f"In the series {quote_all(each)}: {next(iter(each.values()))}")
    tables = [found for _, found, _ in results if not isinstance(found, str)]
    return tables, pd.DataFrame(failures, columns=["unique_id", "error"])


def _one_series(
    job: Callable[..., Any],
    name: Any,
    rows: pd.DataFrame,
    calendar: Calendar,
    last: Any,
) -> tuple[Any, Any, list[str]]:
    """Return the name of a series, its table or its error, and its warnings."""
    # One bad cell makes a whole column text, though this series may have only numbers.
    if rows["y"].dtype.kind == "O":
        with suppress(ValueError, TypeError):
            rows = rows.assign(y=pd.to_numeric(rows["y"]))
    try:
        rows = calendar.filled(rows, last) if calendar.freq else rows
        with collected_warnings() as messages:
            table = job(rows["y"], rows.iloc[:, 1:] if rows.shape[1] > 1 else None)
    except (ValueError, TypeError, ArithmeticError) as error:
        return name, str(error), []
    table.insert(0, "unique_id", [name] * len(table))
    return name, table, messages
