"""AutoAR's options, checked before any data are read."""

from typing import Any

import numpy as np

from .._inputs import (
    as_list,
    check_choice,
    is_auto,
    is_collection,
    is_count,
    is_estimator,
    is_number,
)

MAX_LAG = 1000
MAX_SEASON = 20_000
_MAX_SEASONS = 5


def check_options(options: Any) -> None:
    """Refuse any option of an `AutoAR` that is invalid whatever the data."""
    for name, most in [("max_lag", MAX_LAG), ("differences", 2)]:
        value = getattr(options, name)
        if not (is_auto(value) or (is_count(value) and value <= most)):
            raise ValueError(
                f"{name}={value!r} is not allowed. It must be 'auto', or an integer "
                f"from 0 to the limit of {most}."
            )
    given_seasons(options.season_length)
    for name in "log", "intermittent":
        value = getattr(options, name)
        if not (is_auto(value) or isinstance(value, bool | np.bool_)):
            raise ValueError(
                f"{name}={value!r} is not allowed. It must be 'auto', True or False."
            )
    check_choice("effects", options.effects, "auto", "additive", "multiplicative")
    floor = options.floor
    is_finite = is_number(floor) and np.isfinite(floor)
    if not (is_auto(floor) or floor is None or is_finite):
        raise ValueError(
            f"floor={floor!r} is not allowed. It must be 'auto', a finite number, or "
            f"None."
        )
    check_choice(
        "seasonal", options.seasonal, "auto", "none", "additive", "multiplicative"
    )
    check_choice("trend", options.trend, "auto", "none", "constant")
    lags, selector = options.lags, options.selector
    if lags is not None:
        check_lags(lags)
        if selector is not None or not is_auto(options.max_lag):
            raise ValueError(
                "With lags given, nothing is selected. Drop max_lag and selector."
            )
    is_selector = is_estimator(selector) and hasattr(selector, "get_support")
    if selector is not None and not is_selector:
        raise ValueError(
            f"selector={selector!r} is not allowed. It must be a feature selector such "
            "as FmaxSelector(), or None."
        )
    if not is_auto(options.log) and options.log and options.seasonal == "additive":
        raise ValueError(
            "With log=True a season is multiplicative, so seasonal='additive' can't be "
            "used. Leave it out."
        )


def check_lags(lags: Any) -> None:
    """Require a list of lags within the limit."""
    if not (
        is_collection(lags) and all(is_count(k) and 0 < k <= MAX_LAG for k in lags)
    ):
        raise ValueError(
            f"lags={lags!r} is not allowed. It must be a list of integers from 1 to "
            f"the limit of {MAX_LAG}, or None."
        )


def given_seasons(season_length: Any) -> tuple[float, ...] | None:
    """Return the lengths that the option gives, shortest first, or None for "auto"."""
    if is_auto(season_length):
        return None
    lengths = [1] if season_length is None else as_list(season_length)
    if not (
        0 < len(lengths) <= _MAX_SEASONS
        and all(is_number(k) and (k == 1 or 2 <= k <= MAX_SEASON) for k in lengths)
    ):
        raise ValueError(
            f"season_length={season_length!r} is not allowed. It must be 'auto', None, "
            f"a number from 2 to the limit of {MAX_SEASON}, or a list of up to "
            f"{_MAX_SEASONS}."
        )
    unique = {int(k) if k == int(k) else float(k) for k in lengths}
    return tuple(sorted(unique - {1})) or (1,)
