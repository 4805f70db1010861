"""A table with a row for each series and time, and one job done for each series."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd
from sklearn.utils.parallel import delayed

from ..._inputs import (
    GapError,
    as_frame,
    as_listed,
    as_table,
    check_numbers,
    check_spelling,
    collected_warnings,
    feature_positions,
    foreign_names,
    quote_all,
    warn,
)
from ..._progress import in_parallel
from ._calendar import Calendar

COLUMNS = ["unique_id", "ds", "y"]
_KIND_LENGTH = 16  # Characters that two warnings of one kind begin with.
_GAP_REMEDY = "For a table, give its step as freq, and fill_value=0 if that is meant."


def is_long_table(data: Any) -> bool:
    """Tell whether data are a long table of many series, and not one series."""
    is_frame = isinstance(data, pd.DataFrame)
    names = list(data.columns) if is_frame else foreign_names(data) or []
    return as_listed("unique_id", names) in names


def for_each_series(
    job: Callable[[pd.Series, pd.DataFrame | None, Any], pd.DataFrame],
    data: Any,
    regressors: Any,
    calendar: Calendar,
    n_jobs: int | None,
    progress: bool,
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Return the table that a job gives for each series, and a table of the failures.

    A job takes y, X, and the last date of the past: None without a calendar.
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

    table, last, absent = table.set_index("ds")[["y", *others]], None, None
    if calendar.freq:
        table = table.set_axis(calendar.dates(table.index))
        last = table.index[table["y"].notna() | (not others)].max()
        absent = calendar.absent_values(table[others])
    groups = table.groupby(ids.to_numpy(), sort=False)
    jobs = (
        delayed(_one_series)(job, name, rows, calendar, last, absent)
        for name, rows in groups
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
    absent: Any,
) -> tuple[Any, Any, list[str]]:
    """Return the name of a series, its table or its error, and its warnings."""
    # One bad cell makes a whole column text, though this series may have only numbers.
    rows = rows.copy()
    for column, values in rows.items():
        if values.dtype.kind == "O" and not isinstance(
            values.dtype, pd.CategoricalDtype
        ):
            with suppress(ValueError, TypeError):
                rows[column] = pd.to_numeric(values)
    try:
        check_numbers(rows["y"], "y")
        with collected_warnings() as messages:
            rows = calendar.filled(rows, last, absent) if calendar.freq else rows
            table = job(
                rows["y"], rows.iloc[:, 1:] if rows.shape[1] > 1 else None, last
            )
    except GapError as error:
        return name, f"{error} {_GAP_REMEDY}", []
    except (ValueError, TypeError, ArithmeticError) as error:
        return name, str(error), []
    table.insert(0, "unique_id", [name] * len(table))
    return name, table, messages
