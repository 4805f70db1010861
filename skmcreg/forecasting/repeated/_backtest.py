"""Forecasts from earlier origins, beside what then happened."""

from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.parallel import delayed

from ..._inference import UndefinedResultError
from ..._inputs import (
    Observations,
    Timeline,
    as_columns,
    check_count,
    check_flag,
    check_real,
    collected_warnings,
    is_estimator,
    quote_all,
    warn,
)
from ..._progress import in_parallel
from ._baselines import BASELINES, Baseline
from ._calendar import Calendar
from ._long_table import for_each_series, is_long_table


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
    regressors: Any = None,
    freq: Any = None,
    fill_value: float | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit a forecaster afresh at each of several origins, on the values up to it.

    Parameters
    ----------
    forecaster : AutoAR, str, or dict of them
        It is copied, not changed. ``"naive"`` repeats the last value, and
        ``"seasonal_naive"`` the last of the shortest season: the week, in daily data. A
        dict names several to compare.
    y : Series, array-like of shape (n_times,), or DataFrame
        The whole series, or a long table of many as in `forecast_many`.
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
    regressors : str or list of str, default=None
        The columns of a long table to use as X.
    freq, fill_value : default=None
        For a long table, as in `forecast_many`.
    n_jobs : int, default=None
        Number of joblib's workers, for the origins or the series. -1 means all cores.

    Returns
    -------
    table : DataFrame
        A row for each origin and step, with columns ``origin`` (the last time seen),
        ``ds`` (the time forecast), ``step``, ``y``, ``fit``, ``lower`` and ``upper``.
        After a perfect fit the limits are NaN. A long table gives ``unique_id`` too,
        and a warning for the series that are refused by any forecaster. A dict gives
        ``model``, with those rows for each.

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
    check_real("alpha", alpha, below=1)
    job = partial(_each_model, _read_forecasters(forecaster), h, n_origins, step, alpha)
    calendar = Calendar(freq, fill_value)
    if not is_long_table(y):
        if regressors is not None or freq is not None:
            raise ValueError(
                "regressors and freq are for a long table. For one series, give X, and "
                "y.asfreq(freq, fill_value=...)."
            )
        return job(n_jobs, progress, y, X, None)
    if X is not None:
        raise ValueError(
            "X is for one series. For a long table, name its columns in regressors."
        )
    job = partial(job, None, False)
    tables, failures = for_each_series(job, y, regressors, calendar, n_jobs, progress)
    if not tables:
        raise ValueError(
            f"No series could be tested. {' '.join(failures['error'][:1])}"
        )
    return pd.concat(tables, ignore_index=True)


def _read_forecasters(given: Any) -> Any:
    """Check a forecaster or a dict of them, and make the baselines that are named."""
    if isinstance(given, Mapping) and given:
        return {name: _read_forecaster(each) for name, each in given.items()}
    return _read_forecaster(given)


def _read_forecaster(given: Any) -> Any:
    """Return a forecaster as it is, or the `Baseline` that a string names."""
    if isinstance(given, str) and given in BASELINES:
        return Baseline(given)
    if not (is_estimator(given) and hasattr(given, "predict_interval")):
        raise ValueError(
            f"forecaster={given!r} is not allowed. It must be an AutoAR, one of "
            f"{quote_all(BASELINES)}, or a dict that names several."
        )
    return given


def _each_model(forecasters: Any, *arguments: Any) -> pd.DataFrame:
    """Test one forecaster, or each of a dict, with the arguments of `_one_series`."""
    if not isinstance(forecasters, dict):
        return _one_series(forecasters, *arguments)
    tables = []
    for name, forecaster in forecasters.items():
        tables.append(table := _one_series(forecaster, *arguments))
        table.insert(0, "model", [name] * len(table))
    return pd.concat(tables, ignore_index=True)


def _one_series(
    forecaster: Any,
    h: int,
    n_origins: int,
    step: int,
    alpha: float,
    n_jobs: int | None,
    progress: bool,
    y: Any,
    X: Any,
    _last: Any,
) -> pd.DataFrame:
    """Backtest one forecaster on one series, and return a row for each forecast."""
    series, X = up_to_last_value(y, X)
    Timeline.of(series.index)
    X = None if X is None else X.ffill()
    first = len(series) - h - step * (n_origins - 1)
    if first < 3:
        raise ValueError(
            f"With h={h}, n_origins={n_origins} and step={step}, the first fit would "
            f"have {max(first, 0)} of the {len(series)} values, and needs 3. Lower one "
            "of them."
        )

    stops = range(first, len(series) - h + 1, step)
    job = delayed(partial(_from_origin, forecaster, series, X, h, alpha))
    results = in_parallel(map(job, stops), n_jobs, progress, "Origins", n_origins)
    tables, messages = zip(*results, strict=True)
    for message in dict.fromkeys(chain(*messages)):
        warn(message)
    return pd.concat(tables, ignore_index=True)


def _from_origin(
    forecaster: Any, y: pd.Series, X: Any, h: int, alpha: float, stop: int
) -> tuple[pd.DataFrame, list[str]]:
    """Return the forecasts from the first `stop` values, and their warnings."""
    past = None if X is None else X.iloc[:stop]
    future = None if X is None else X.iloc[stop : stop + h]
    with collected_warnings() as messages:
        fitted = clone(forecaster).fit(y.iloc[:stop], past)
        table = limits_if_any(fitted, h, future, alpha)
    actual = y.iloc[stop : stop + h]
    keys = {
        "origin": y.index[stop - 1],
        "ds": actual.index,
        "step": np.arange(1, h + 1),
        "y": actual.to_numpy(),
    }
    return pd.DataFrame(keys).join(table.reset_index(drop=True)), messages


def up_to_last_value(y: Any, X: Any) -> tuple[pd.Series, pd.DataFrame | None]:
    """Return y and X in order of time, without the missing values of y at its ends."""
    observed = Observations.read(y)
    end = np.flatnonzero(~np.isnan(observed.values))[-1] + 1
    series = pd.Series(observed.values[:end], observed.index[:end])
    if X is None:
        return series, None
    observed.read_regressors(X, y)
    return series, as_columns(X, None).iloc[observed.rows[:end]].set_axis(series.index)


def limits_if_any(
    forecaster: Any, h: int, X: Any, alpha: float, **more: Any
) -> pd.DataFrame:
    """Return forecasts with their limits, which are NaN after a perfect fit."""
    try:
        table = forecaster.predict_interval(h, X, alpha, **more)
    except UndefinedResultError:
        table = forecaster.predict(h, X).to_frame("fit")
        return table.assign(lower=np.nan, upper=np.nan)
    table.attrs = {}
    return table
