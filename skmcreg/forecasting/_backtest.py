"""Forecasts from earlier origins, beside what then happened."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._inference import UndefinedResultError
from .._inputs import Observations, Timeline, as_columns, check_count, check_flag
from .._progress import progress_bar


def backtest(
    forecaster: Any,
    y: Any,
    h: int,
    X: Any = None,
    *,
    n_origins: int = 5,
    step: int = 1,
    alpha: float = 0.05,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit a forecaster afresh at each of several origins, on the values up to it.

    Parameters
    ----------
    forecaster : AutoAR
        It is copied, not changed.
    y : Series or array-like of shape (n_times,)
        The whole series.
    h : int
        Steps to forecast from each origin. The last forecast ends where y does.
    X : DataFrame or array-like of shape (n_times, n_series), default=None
        Other series. Their future values are taken as known.
    n_origins : int, default=5
        The number of origins.
    step : int, default=1
        Steps from one origin to the next.
    alpha : float, default=0.05
        Error rate of each interval.
    progress : bool, default=False
        Whether to show a progress bar. Needs tqdm.

    Returns
    -------
    table : DataFrame
        A row for each origin and step, with columns ``origin`` (the last time seen),
        ``ds`` (the time forecast), ``step``, ``y``, ``fit``, ``lower`` and ``upper``.
        After a perfect fit the limits are NaN.

    Examples
    --------
    >>> from skmcreg import AutoAR, backtest
    >>> backtest(AutoAR(), [3, 5, 4, 7, 8, 8, 11, 12], h=1, n_origins=2).round(1)
       origin  ds  step     y   fit  lower  upper
    0       5   6     1  11.0   8.7    3.9   13.5
    1       6   7     1  12.0  12.1    7.5   16.6
    """
    for name, value in [("h", h), ("n_origins", n_origins), ("step", step)]:
        check_count(name, value, least=1)
    check_flag("progress", progress)
    observed = Observations.read(y)
    Timeline.of(observed.index)
    series = pd.Series(observed.values, observed.index)
    if X is not None:
        observed.read_regressors(X, y)
        X = as_columns(X, None).iloc[observed.rows].reset_index(drop=True)
    first = len(series) - h - step * (n_origins - 1)
    if first < 3:
        raise ValueError(
            f"With h={h}, n_origins={n_origins} and step={step}, the first fit would "
            f"have {max(first, 0)} of the {len(series)} values, and needs 3. Lower one "
            "of them."
        )

    tables = []
    with progress_bar(progress, "Origins", n_origins) as report:
        for stop in range(first, len(series) - h + 1, step):
            past, future = (
                (None, None)
                if X is None
                else (X[:stop], X[stop:].reset_index(drop=True)[:h])
            )
            fitted = clone(forecaster).fit(series.iloc[:stop], past)
            table = limits_if_any(fitted, h, future, alpha)
            actual = series.iloc[stop : stop + h]
            keys = {
                "origin": series.index[stop - 1],
                "ds": actual.index,
                "step": np.arange(1, h + 1),
                "y": actual.to_numpy(),
            }
            tables.append(pd.DataFrame(keys).join(table.reset_index(drop=True)))
            report(1)
    return pd.concat(tables, ignore_index=True)


def limits_if_any(
    forecaster: Any, h: int, X: Any, alpha: float, **more: Any
) -> pd.DataFrame:
    """Return forecasts with their limits, which are NaN after a perfect fit."""
    try:
        table = forecaster.predict_interval(h, X, alpha, **more)
    except UndefinedResultError:
        return (
            forecaster.predict(h, X).to_frame("fit").assign(lower=np.nan, upper=np.nan)
        )
    table.attrs = {}
    return table
