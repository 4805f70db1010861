"""Many series in one call."""

from functools import partial
from typing import Any

import pandas as pd
from sklearn.base import clone

from ..._inputs import (
    check_count,
    check_real,
)
from ...results import ManyForecasts
from .._autoar import AutoAR
from .._options import check_options
from ._backtest import limits_if_any, up_to_last_value
from ._calendar import Calendar
from ._long_table import for_each_series


def forecast_many(
    data: Any,
    h: int,
    forecaster: Any = None,
    *,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool = False,
    regressors: Any = None,
    freq: Any = None,
    fill_value: float | None = None,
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
    regressors : str or list of str, default=None
        Columns to use as X. Their future is in the rows after a series' last y.
    freq : str or pandas offset, default=None
        The step between dates, such as ``"D"`` or a ``CustomBusinessDay`` with
        holidays. A date may then have no row, and every series runs to the table's last
        date. At most 10 million steps.
    fill_value : float, default=None
        The y of a date with no row, such as 0 for sales. None means that it is missing.
        There a regressor has the value that all the other series share, or else no
        event occurs. A series is refused if that leaves one unknown, such as a price.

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
    job = partial(_forecast_one, forecaster, h, alpha)
    calendar = Calendar(freq, fill_value)
    tables, failures = for_each_series(
        job, data, regressors, calendar, n_jobs, progress
    )
    empty = pd.DataFrame(columns=["unique_id", "ds", "fit", "lower", "upper"])
    forecasts = pd.concat(tables, ignore_index=True) if tables else empty
    return ManyForecasts(forecasts, failures)


def _forecast_one(
    forecaster: Any, h: int, alpha: float, y: pd.Series, X: Any, last: Any
) -> pd.DataFrame:
    """Fit a copy to one series as far as `last`, and return its next forecasts."""
    if X is None:
        past = y, None
    elif last is None:
        past = up_to_last_value(y, X)
    else:
        past = y[y.index <= last], X[X.index <= last]
    return limits_if_any(clone(forecaster).fit(*past), h, X, alpha).reset_index()
