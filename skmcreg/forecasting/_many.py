"""Many series in one call."""

from typing import Any

import pandas as pd
from sklearn.base import clone
from sklearn.utils.parallel import delayed

from .._inputs import (
    as_frame,
    as_listed,
    as_table,
    check_count,
    check_real,
    quote_all,
    warn,
)
from .._progress import in_parallel
from ..results import ManyForecasts
from ._autoar import AutoAR
from ._backtest import limits_if_any
from ._choice import check_options

_COLUMNS = ["unique_id", "ds", "y"]


def forecast_many(
    data: Any,
    h: int,
    forecaster: Any = None,
    *,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool = False,
) -> ManyForecasts:
    """Fit a forecaster to each series of a long table, and forecast.

    A series that is refused is reported, with a warning, and the others go on.

    Parameters
    ----------
    data : DataFrame
        With columns ``unique_id`` (the series), ``ds`` (the time) and ``y``, in any
        order of rows. Other columns are ignored.
    h : int
        Steps to forecast from the end of each series.
    forecaster : AutoAR, default=None
        Copied for each series. None means ``AutoAR()``.
    alpha : float, default=0.05
        Error rate of each interval.
    n_jobs : int, default=None
        Number of joblib's workers. -1 means one for each core.
    progress : bool, default=False
        Whether to show a progress bar. Needs tqdm.

    Returns
    -------
    result : ManyForecasts
        With the tables ``forecasts`` and ``failures``, in the order of `data`.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmcreg import forecast_many
    >>> data = pd.DataFrame({"unique_id": [*"aaaabbbb"], "ds": [1, 2, 3, 4] * 2})
    >>> data["y"] = [1, 2, 3, 4, 8, 6, 9, 7]
    >>> forecast_many(data, h=1).forecasts.round(1)
      unique_id  ds  fit  lower  upper
    0         a   5  5.0    NaN    NaN
    1         b   5  7.5    2.9   12.1
    """
    check_count("h", h, least=1)
    check_real("alpha", alpha, below=1)
    forecaster = AutoAR() if forecaster is None else forecaster
    if isinstance(forecaster, AutoAR):
        check_options(forecaster)
    table = as_frame(as_table(data))
    table = table.rename(columns={as_listed(n, table.columns): n for n in _COLUMNS})
    if missing := [name for name in _COLUMNS if name not in table]:
        raise ValueError(
            f"data lacks the column(s) {quote_all(missing)}. Rename its columns so "
            "that 'unique_id' names the series, 'ds' the time and 'y' the value."
        )

    groups = table.set_index("ds")["y"].groupby(
        table["unique_id"].to_numpy(), sort=False, dropna=False
    )
    jobs = (delayed(_forecast_one)(forecaster, *group, h, alpha) for group in groups)
    results = in_parallel(jobs, n_jobs, progress, "Series", groups.ngroups)

    failures = [result for result in results if isinstance(result, tuple)]
    if failures:
        warn(
            f"{len(failures)} of {len(results)} series could not be forecast: "
            f"{quote_all(name for name, _ in failures)}. See .failures. The first "
            f"says: {failures[0][1]}"
        )
    tables = [result for result in results if isinstance(result, pd.DataFrame)]
    empty = pd.DataFrame(columns=["unique_id", "ds", "fit", "lower", "upper"])
    return ManyForecasts(
        pd.concat(tables, ignore_index=True) if tables else empty,
        pd.DataFrame(failures, columns=["unique_id", "error"]),
    )


def _forecast_one(
    forecaster: Any, name: Any, series: pd.Series, h: int, alpha: float
) -> pd.DataFrame | tuple[Any, str]:
    try:
        table = limits_if_any(clone(forecaster).fit(series), h, None, alpha)
    except (ValueError, TypeError, ArithmeticError) as error:
        return name, str(error)
    table = table.reset_index()
    table.insert(0, "unique_id", [name] * h)
    return table
