"""Functions that a user writes: weighted sums of estimates, and smooth functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._inputs import Coefficients, distinct, quote_all, warn
from .._typing import Floats
from ._family import Family

DELTA_NOTE = "By the delta method, so the limits and p-values are approximate."
_EQUATION_NOTE = (
    "The estimate of an equation is its left side less its right. To see the left side "
    "itself, write it alone, and give the right side to table() as null=."
)

# In standard errors. The error of a five-point derivative is about its fourth power.
_STEP = 2.0**-10
# The tangent is too poor if, two standard errors away, it is off by this many.
_MAX_DEPARTURE = 2.0


def weighted_sums(family: Family, functions: Any) -> Family:
    """Return the family of some texts, a matrix, or a dict that labels either."""
    coefficients = family.coefficients or Coefficients(family.names, False)
    labels, levels = None, ["function"]
    if isinstance(functions, pd.DataFrame) and _is_labelled(functions.index):
        labels, levels = functions.index.tolist(), [*functions.index.names]
    parts = [functions]
    if isinstance(functions, Mapping) and functions:
        labels, parts = list(functions), list(functions.values())
    found = [coefficients.read_functions(_named(family, part)) for part in parts]
    rows = np.vstack([own_rows for own_rows, _ in found])
    if labels and len(labels) != len(rows):
        raise ValueError(
            f"functions has {len(labels)} labels for {len(rows)} functions. Give one "
            "function in each text, and name a category's levels one by one."
        )
    weights = rows[:, coefficients.first : -1]
    combined = family.combined(weights)
    combined[:, -1] += rows[:, -1]

    is_contrast = np.abs(weights.sum(axis=1)) < 1e-9 * np.abs(weights).sum(axis=1)
    is_copy = (np.abs(weights).sum(axis=1) == 1) & (weights.max(axis=1) == 1)
    has_equation = any("=" in text for _, texts in found for text in texts)
    notes = [_EQUATION_NOTE] * bool(has_equation and rows[:, -1].any())
    return family.asking(
        combined,
        labels or distinct(found[0][1]),
        levels,
        notes=tuple(dict.fromkeys([*family.notes, *notes])),
        # A ratio that only gets a new label is still a ratio.
        is_ratio=is_copy & (weights @ family.ratios > 0) & (rows[:, -1] == 0),
        has_differences=family.has_differences or bool(is_contrast.any()),
        is_ordered=True,
    )


def _is_labelled(index: pd.Index) -> bool:
    """Tell whether an index has labels of the user's, and not just row numbers."""
    return bool(index.name or not index.equals(pd.RangeIndex(len(index))))


def _named(family: Family, weights: Any) -> Any:
    """Give the weights in a Series, dict or DataFrame the names of their estimates."""
    weights = (
        pd.Series(weights) if isinstance(weights, Mapping) and weights else weights
    )
    if not isinstance(weights, pd.Series | pd.DataFrame):
        return weights
    if isinstance(weights, pd.Series) and all(isinstance(w, str) for w in weights):
        return weights  # These are texts.
    axis, names = weights.axes[-1], dict(zip(family.labels, family.names, strict=True))
    if all(label in names for label in axis):
        return weights.set_axis([names[label] for label in axis], axis=weights.ndim - 1)
    is_text = all(isinstance(label, str) for label in axis)
    if not is_text and not axis.equals(pd.RangeIndex(len(axis))):
        raise ValueError(
            "functions has weights for "
            f"{quote_all(k for k in axis if k not in names)}, and the estimates are "
            f"{quote_all(family.labels)}. Use their labels, or pass .to_numpy() if the "
            "weights are in their order."
        )
    return weights


def smooth_functions(family: Family, function: Any) -> Family:
    """Return the family of the tangents of a function of all the estimates."""
    if not callable(function):
        raise ValueError(
            f"function={function!r} is not allowed. It must take a Series of the "
            "estimates, as in lambda b: b['x0'] / b['x1']."
        )
    estimates = family.estimates
    # pandas would skip a NaN. So any number stands in, and its slope shows its use.
    point = np.where(np.isnan(estimates.values), 1.0, estimates.values)
    center = _evaluate(function, family, point)

    def at(values: Floats) -> Floats:
        found = _evaluate(function, family, values)
        if not found.index.equals(center.index):
            raise ValueError(
                "function returns other labels when the estimates change a little. A "
                "choice that depends on the estimates has no valid limits, so make it "
                "return the same functions always."
            )
        return found.to_numpy()

    scales = np.where(estimates.tested, estimates.se, np.abs(point).clip(1e-300))
    # A step must also be large enough to show beside the estimate itself.
    steps = np.maximum(_STEP * scales, 1e-10 * np.abs(point))
    slopes = np.column_stack(
        [_slope(at, point, i, steps[i]) for i in range(len(point))]
    )
    values = center.to_numpy()

    is_open = ~estimates.estimable
    is_undefined = ~np.isfinite(values) | ~np.isfinite(slopes).all(axis=1)
    if is_undefined.any() and not is_open.any():
        raise ValueError(
            "function gives NaN or infinity for "
            f"{quote_all(center.index[is_undefined])}, at the estimates or just beside "
            "them. Leave those out."
        )
    slopes[is_undefined] = is_open
    notes = [*family.notes, DELTA_NOTE]
    if family.ratios.any():
        notes.append(
            "After apply() nothing is a ratio. To test against one, set null=1."
        )
    functions = family.tangents(np.where(is_undefined, np.nan, values), slopes)
    result = family.asking(
        functions,
        center.index.tolist(),
        [name or "function" for name in center.index.names],
        n_by=family.n_by if center.index.names == family.index.names else 0,
        notes=tuple(dict.fromkeys(notes)),
        link=None,
        has_differences=False,
        is_ordered=family.is_ordered,
    )
    _warn_if_bent(at, family, point, result, slopes)
    return result


def _evaluate(function: Any, family: Family, values: Floats) -> pd.Series:
    """Call a user's function, and return its results as labelled numbers."""
    with np.errstate(all="ignore"):
        result = function(pd.Series(values, family.index, name="estimate", copy=True))
    try:
        found = pd.Series(result, dtype=np.float64)
    except (TypeError, ValueError):
        found = pd.Series([], dtype=np.float64)
    if found.empty or found.index.has_duplicates or result is None:
        raise ValueError(
            f"function returned {result!r:.100}. It must return a number, or a Series "
            "or dict of numbers with distinct labels."
        )
    if np.ndim(result) == 0 and not isinstance(result, Mapping):
        name = getattr(function, "__name__", "")
        return found.set_axis([name if name.isidentifier() else "value"])
    return found


def _slope(
    at: Callable[[Floats], Floats], point: Floats, i: int, step: float
) -> Floats:
    """Return the derivative along one estimate, by central differences at two steps."""
    differences = []
    for size in step, 2 * step:
        above, below = point.copy(), point.copy()
        above[i] += size
        below[i] -= size
        with np.errstate(invalid="ignore"):
            differences.append((at(above) - at(below)) / (above[i] - below[i]))
    # Each has an error in the square of its step, which cancels here (Richardson).
    with np.errstate(invalid="ignore"):
        return (4 * differences[0] - differences[1]) / 3


def _warn_if_bent(
    at: Callable[[Floats], Floats],
    family: Family,
    point: Floats,
    result: Family,
    slopes: Floats,
) -> None:
    """Warn of the functions that are far from straight within their own limits."""
    found, given = result.estimates, family.estimates
    root = np.where(given.tested[:, np.newaxis], given.root, 0.0)
    bent = []
    for j in np.flatnonzero(found.tested):
        # The likeliest change in the estimates that moves this tangent by one se.
        direction = root @ (slopes[j] @ root) / found.se[j]
        ends = np.array([at(point + k * direction)[j] for k in (-2, 2)])
        departures = (ends - found.values[j]) / found.se[j] - [-2, 2]
        if not (np.abs(departures) < _MAX_DEPARTURE).all():
            bent.append(result.names[j])
    if bent:
        warn(
            f"function is far from straight within the limits of {quote_all(bent)}, so "
            "the delta method can't be trusted there. A ratio does that if its "
            "denominator may be zero. Work on a scale that is straighter, such as the "
            "logarithm, and go back with table(transform=...)."
        )
