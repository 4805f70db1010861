"""Show a table on another scale, and say what its numbers then are."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..._inputs import warn
from ..._typing import Floats
from .._family import Family

_RATIOS = {"logit": "odds ratios", "log": "ratios of rates or means"}


def check_transform(transform: Any) -> None:
    """Require a function or None."""
    if not (transform is None or callable(transform)):
        raise ValueError(
            f"transform={transform!r} is not allowed. It must be a function of an "
            "array, such as np.exp, or None."
        )


def transformed(table: pd.DataFrame, transform: Any) -> dict[str, Floats]:
    """Return the estimates and limits on another scale, and se by the delta method."""
    values, steps = table["estimate"].to_numpy(), 1e-4 * table["se"].to_numpy()
    with np.errstate(all="ignore"):
        points = values, values + steps, values - steps
        center, above, below = (np.asarray(transform(x)) for x in points)
        se = np.where(steps < np.inf, np.abs(above - below) / 2e-4, np.inf)
        found = {"estimate": center, "se": se}
        if "lower" not in table:
            return found
        ends = np.array([transform(x) for x in table[["lower", "upper"]].to_numpy().T])
    lower, upper = ends.min(axis=0), ends.max(axis=0)
    is_undefined = np.isnan(lower) & (steps < np.inf)
    if (turns := (center < lower) | (center > upper) | is_undefined).any():
        raise ValueError(
            f"transform doesn't keep the estimate of {table.index[turns][0]!r} between "
            "its limits. It must be defined there, and only rise or only fall."
        )
    return found | {"lower": lower, "upper": upper}


def falls(family: Family, transform: Any) -> bool:
    """Tell whether a transform reverses the order of values near the estimates."""
    estimates = family.estimates
    values, steps = estimates.values[estimates.tested], estimates.se[estimates.tested]
    if transform is None or not len(values):
        return False
    rises = at(transform, values + 1e-4 * steps) - at(transform, values - 1e-4 * steps)
    if (rises < 0).any() and (rises > 0).any():
        raise ValueError(
            "transform rises at some estimates and falls at others, so side and margin "
            "have no one meaning. Split the family with filter(), or use apply()."
        )
    return bool((rises < 0).any())


def at(transform: Any, values: Any) -> Floats:
    """Transform some values, with no complaint where that is undefined."""
    values = np.atleast_1d(np.asarray(values, dtype=np.float64))
    with np.errstate(all="ignore"):
        return values if transform is None else np.asarray(transform(values), float)


def inverse(transform: Any, target: float, start: float) -> float:
    """Return the value that a monotone transform takes to `target`, or NaN if none."""
    if transform is None:
        return target

    def excess(value: float) -> float:
        return float(at(transform, value)[0] - target)

    # Look ever farther from `start`, on both sides, until the target is passed.
    for distance in (abs(start) or 1.0) * 2.0 ** np.arange(-30, 100):
        for end in start - distance, start + distance:
            if excess(start) * excess(end) <= 0 and np.isfinite(excess(end)):
                return float(optimize.brentq(excess, start, end, xtol=1e-15 * distance))
    return np.nan


def scale_notes(family: Family, transform: Any) -> list[str]:
    """Say which scale a table is on."""
    link = family.link
    if transform is None:
        return [f"On the scale of the link ({link})."] if link else []
    name = getattr(transform, "__name__", "")
    name = name if name.isidentifier() else "the given function"
    note = f"Estimates and limits are transformed by {name}"
    if transform is np.exp and family.has_differences:
        return [
            f"{note}, which makes differences into {_RATIOS.get(link or '', 'ratios')}."
        ]
    return [f"{note}, from the {link} scale." if link else f"{note}."]


def warn_if_unsuited(family: Family, transform: Any) -> None:
    """Warn of a transform that gives a difference no meaning.

    A linear one changes its units, and an exponential one makes it a ratio. For just
    those, the rises over equal steps are in a constant ratio.
    """
    estimates = family.estimates
    if transform is None or not family.has_differences or not estimates.tested.any():
        return
    reach = (np.abs(estimates.values) + estimates.se)[estimates.tested].max()
    rises = np.diff(at(transform, reach * np.linspace(-1, 1, 5)))
    with np.errstate(all="ignore"):
        growth = rises[1:] / rises[:-1]
    if not np.allclose(growth, growth[0], rtol=1e-6) and transform is not np.exp:
        warn(
            "These estimates are differences, and this transform of a difference is "
            "not the difference of the transformed values, nor their ratio. For "
            "differences of probabilities or rates, give marginal_means "
            "scale='response'. For any other scale, use apply() before compare()."
        )
