"""A table with a row for each series and time, and one job done for each series."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd
from sklearn.utils.parallel import delayed

from ..._inputs import (
    as_frame,
    as_listed,
    as_table,
    check_spelling,
    feature_positions,
    foreign_names,
    quote_all,
    warn,
)
from ..._progress import in_parallel

COLUMNS = ["unique_id", "ds", "y"]


def is_long_table(data: Any) -> bool:
    """Tell a long table from one series."""
    names = (
        list(data.columns) if isinstance(data, pd.DataFrame) else foreign_names(data)
    )
    return as_listed("unique_id", names or []) in (names or [])


def for_each_series(
    job: Callable[[pd.Series, pd.DataFrame | None], tuple[pd.DataFrame, bool]],
    data: Any,
    regressors: Any,
    n_jobs: int | None,
    progress: bool,
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Return the table that a job gives for each series, and a table of the failures.

    The job also tells whether it found outliers. They get one warning, as failures do.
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

    groups = table.set_index("ds")[["y", *others]].groupby(ids.to_numpy(), sort=False)
    jobs = (delayed(_one_series)(job, name, rows) for name, rows in groups)
    results = in_parallel(jobs, n_jobs, progress, "Series", groups.ngroups)
    if failures := [
        (name, found) for name, found, _ in results if isinstance(found, str)
    ]:
        warn(
            f"{len(failures)} of {len(results)} series could not be forecast: "
            f"{quote_all(name for name, _ in failures)}. The first says: "
            f"{failures[0][1]}"
        )
    if with_outliers := [name for name, _, has_any in results if has_any]:
        warn(
            f"The series {quote_all(with_outliers)} have an outlier. Fit AutoAR to "
            f"one, and see its outliers_."
        )
    tables = [found for _, found, _ in results if not isinstance(found, str)]
    return tables, pd.DataFrame(failures, columns=["unique_id", "error"])


def _one_series(
    job: Callable[..., Any], name: Any, rows: pd.DataFrame
) -> tuple[Any, Any, bool]:
    # One bad cell makes a whole column text, though this series may have only numbers.
    with suppress(ValueError, TypeError):
        rows = (
            rows.assign(y=pd.to_numeric(rows["y"]))
            if rows["y"].dtype.kind == "O"
            else rows
        )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "y has an outlier")
            table, has_outliers = job(
                rows["y"], rows.iloc[:, 1:] if rows.shape[1] > 1 else None
            )
    except (ValueError, TypeError, ArithmeticError) as error:
        return name, str(error), False
    table.insert(0, "unique_id", [name] * len(table))
    return name, table, has_outliers
