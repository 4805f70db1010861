"""The table of limits and p-values that each method gives a family."""

from typing import Any

import numpy as np
import pandas as pd

from .._inference import Estimates
from .._reporting import estimates_table, percent
from .._typing import Floats
from ..distributions import SimulatedValue, false_discovery, holm
from ._printing import EstimatesTable

_PROMISES = {
    "max-t": "{level} limits and p-values that hold for all {count} together (max-t).",
    "scheffe": "{level} limits and p-values that hold for every combination (Scheffé).",
    "pointwise": "{level} limits and p-values for each alone, with no adjustment.",
    "stepdown": "P-values that hold for all {count} together (step-down max-t).",
    "holm": "P-values that hold for all {count} together (Holm).",
    "fdr": "P-values for the false discovery rate among {count} (Benjamini-Hochberg).",
}
METHODS = tuple(_PROMISES)


def make_table(
    estimates: Estimates,
    index: pd.Index,
    alpha: float,
    method: str,
    side: str,
    seed: int,
) -> EstimatesTable:
    """Return the table of a `method`, with a note on what it promises."""
    if method in ("stepdown", "holm", "fdr"):
        pvalues = np.full((2, len(index)), np.nan)
        tested = estimates.take(estimates.tested)
        pvalues[:, estimates.tested] = _pvalues_only(tested, alpha, method, side, seed)
        columns = {"estimate": estimates.values, "pvalue": pvalues[0]}
        table = pd.DataFrame(columns, index)
        table.attrs["pvalue_se"] = tuple(pvalues[1].tolist())
    else:
        null = estimates.null(method, alpha, side, seed)
        table = estimates_table(estimates, index, null, alpha, side)
    table["estimate"] = np.where(estimates.estimable, estimates.values, np.nan)
    table.insert(1, "se", estimates.se)
    table.insert(2, "df", np.where(estimates.tested, estimates.df, np.nan))
    level = percent(alpha) + " one-sided" * (side != "two-sided")
    promise = _PROMISES[method].format(level=level, count=estimates.tested.sum())
    found = EstimatesTable(table)
    found.attrs = table.attrs | {"notes": (promise,)}
    return found


def _pvalues_only(
    estimates: Estimates, alpha: float, method: str, side: str, seed: int
) -> SimulatedValue:
    """Return the p-values of a method that has no limits."""
    statistics = estimates.statistics(side)
    if method == "stepdown":
        return estimates.max_t(alpha, seed, side).step_down(statistics)
    levels = estimates.pointwise(side).sf(statistics).value
    adjust = holm if method == "holm" else false_discovery
    return SimulatedValue(adjust(levels), 0 * levels)


def transformed(table: pd.DataFrame, transform: Any) -> dict[str, Floats]:
    """Return the estimates and limits on another scale, and se by the delta method."""
    if not callable(transform):
        raise ValueError(
            f"transform={transform!r} is not allowed. It must be a function of an "
            "array, such as np.exp, or None."
        )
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
