"""Turn AutoAR's options, and the data, into the form of a model."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._inputs import check_choice, is_collection, is_count
from .._typing import Floats
from ..selection import StepwiseFprimeSelector
from ._model import Specification, lag_table
from ._seasonal import adjust, choose_treatment, is_long_enough
from ._stationarity import choose_differences

MAX_LAG = 1000
MAX_SEASON = 2000

_MAX_AUTO_LAG = 200
_ROWS_PER_LAG = 6
_ROWS_PER_CANDIDATE = 3


def check_options(options: Any) -> None:
    """Refuse bad options before any data are read."""
    for name, least, most in [
        ("max_lag", 0, MAX_LAG),
        ("season_length", 1, MAX_SEASON),
        ("differences", 0, 2),
    ]:
        value = getattr(options, name)
        is_off = name == "season_length" and value is None
        if not (
            _is_auto(value) or is_off or (is_count(value) and least <= value <= most)
        ):
            raise ValueError(
                f"{name}={value!r} is not allowed. It must be 'auto', or an integer "
                f"from {least} to the limit of {most}."
            )
    check_choice(
        "seasonal", options.seasonal, "auto", "none", "additive", "multiplicative"
    )
    check_choice("trend", options.trend, "auto", "none", "constant")
    lags, selector = options.lags, options.selector
    if lags is not None:
        if not (
            is_collection(lags) and all(is_count(k) and 0 < k <= MAX_LAG for k in lags)
        ):
            raise ValueError(
                f"lags={lags!r} is not allowed. It must be a list of integers from 1 "
                f"to the limit of {MAX_LAG}, or None."
            )
        if selector is not None or not _is_auto(options.max_lag):
            raise ValueError(
                "With lags given, nothing is selected. Drop max_lag and selector."
            )
    if selector is not None and (
        isinstance(selector, type) or not hasattr(selector, "get_support")
    ):
        raise ValueError(
            f"selector={selector!r} is not allowed. It must be a feature selector such "
            "as FmaxSelector(), or None."
        )


def automatic(options: Any) -> set[str]:
    """Return the options that the data decide."""
    return {
        name for name in ("seasonal", "differences") if _is_auto(getattr(options, name))
    }


def choose_specification(
    options: Any, series: Floats, names: list[str], season_length: int
) -> tuple[Specification, Any, int | None]:
    """Return the form, the fitted selector if any, and the largest lag it was offered.

    `names` are those of the columns of X, and `season_length` is that of the index.
    """
    if not _is_auto(options.season_length):
        season_length = int(options.season_length or 1)
    seasonal = _treatment(options.seasonal, series[:, 0], season_length)
    adjusted = adjust(series[:, 0], season_length, seasonal)[0]
    damps = _is_auto(options.differences)
    differences = choose_differences(adjusted) if damps else int(options.differences)
    trend = options.trend
    if trend == "auto":
        trend = ["constant", "shrunken", "none"][differences]
    changes = np.diff(np.c_[adjusted, series[:, 1:]], differences, axis=0)

    selector, max_lag = None, None
    if options.lags is None:
        max_lag = _max_lag(options.max_lag, changes.shape, season_length)
        terms = tuple(
            (column, lag)
            for column in range(series.shape[1])
            for lag in range(int(column == 0), max_lag + 1)
        )
    else:
        terms = tuple((0, int(lag)) for lag in sorted(set(options.lags)))
        terms += tuple((column, 0) for column in range(1, series.shape[1]))
    first = max((lag for _, lag in terms), default=0)
    if first and len(changes) - first < 3:
        raise ValueError(
            f"A lag of {first} leaves {max(len(changes) - first, 0)} of the "
            f"{len(series)} values to fit, and 3 are needed. Use shorter lags, or a "
            "longer series."
        )
    if options.lags is None and terms:
        table = pd.DataFrame(
            lag_table(changes, terms, first), columns=term_names(terms, names)
        )
        selector = _selector(options.selector, trend != "none").fit(
            table, changes[first:, 0]
        )
        terms = tuple(terms[i] for i in selector.get_support(indices=True))
    return (
        Specification(season_length, seasonal, differences, trend, terms, damps),
        selector,
        max_lag,
    )


def term_names(terms: tuple[tuple[int, int], ...], names: list[str]) -> list[str]:
    """Name the terms, as in ``lag1`` for y and ``price_lag0`` for a column of X."""
    prefixes = ["", *(f"{name}_" for name in names)]
    return [f"{prefixes[column]}lag{lag}" for column, lag in terms]


def require_positive(values: Floats) -> None:
    """Refuse values that a multiplicative pattern can't describe."""
    if values.min() <= 0:
        raise ValueError(
            "A multiplicative season needs positive values, but y has "
            f"{values.min():g}. Fit with seasonal='additive'."
        )


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _treatment(seasonal: str, values: Floats, length: int) -> str:
    if seasonal == "auto":
        return choose_treatment(values, length)
    if seasonal != "none" and not is_long_enough(len(values), length):
        raise ValueError(
            f"seasonal={seasonal!r} needs a season_length of 2 or more, and over two "
            f"seasons of data, but they are {length} and {len(values)} values. Give "
            "season_length, or use seasonal='auto'."
        )
    if seasonal == "multiplicative":
        require_positive(values)
    return seasonal


def _max_lag(max_lag: Any, shape: tuple[int, ...], season_length: int) -> int:
    if not _is_auto(max_lag):
        return int(max_lag)
    n_rows, n_series = shape
    room = (n_rows // _ROWS_PER_CANDIDATE - n_series + 1) // n_series
    wanted = min(max(season_length + 1, 4), _MAX_AUTO_LAG)
    return max(min(wanted, n_rows // _ROWS_PER_LAG, room), 0)


def _selector(given: Any, fit_intercept: bool) -> Any:
    selector = StepwiseFprimeSelector() if given is None else clone(given)
    if hasattr(selector, "fit_intercept"):
        selector.set_params(fit_intercept=fit_intercept)
    return selector
