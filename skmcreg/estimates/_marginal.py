"""Adjusted means and slopes of a fitted model, as a family of estimates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._inference import MAX_ESTIMATES
from .._inputs import (
    as_frame,
    as_list,
    as_table,
    check_choice,
    column_names,
    feature_position,
    in_order,
    level_position,
    quote_all,
    read_numbers,
    warn,
)
from .._typing import Floats
from ._contrasts import as_text
from ._family import Family
from ._grid import DesignFunction, Grid, is_category
from ._joint import JointEstimates, of_family
from ._models import read_model

MAX_VALUES = 20  # Of a numeric feature that is named without `at`.
_STEP = 2.0**-12  # Of a feature's range, to each side, for its slope.


def marginal_means(
    model: Any,
    X: Any,
    features: Any,
    *,
    by: Any = None,
    at: Any = None,
    weights: str = "equal",
    slope: str | int | None = None,
) -> JointEstimates:
    """Estimate the mean at each level of some features, adjusted for the others.

    Other categories are averaged over, and other numeric features are held at their
    means. These are the "estimated marginal means" of R and the "LS-means" of SAS.

    Parameters
    ----------
    model : object
        One of this package's least-squares, band or group estimators, a Pipeline that
        ends in one, or a statsmodels fit to a formula. The means of a generalized model
        are on the scale of its link.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The rows that it was fitted to. They give the levels, and the numeric means.
    features : str, int, list of them or None
        Each combination of their levels gets a mean. A numeric feature takes its values
        from `at`, or else from X if it has 20 at most.
    by : str, int or list of them, default=None
        More such features. Comparisons and letters stay within each of their levels,
        and the error rate covers all of those together.
    at : dict, default=None
        From a feature to one value or several, in place of its levels or its mean.
        Several values of a feature that isn't in `features` or `by` are averaged over.
    weights : {"equal", "observed"}, default="equal"
        Whether the levels of the other categories count alike, or as often as their
        combinations occur in X.
    slope : str or int, default=None
        A numeric feature. Estimate the slope along it, in place of the mean.

    Returns
    -------
    estimates : JointEstimates
        Indexed by `by` and then `features`. Its notes say what was averaged and held.

    Warns
    -----
    UserWarning
        If an average runs across a feature that interacts with `features` or `slope`.

    Examples
    --------
    >>> from skmcreg import WeightedRestrictedLS, marginal_means
    >>> from skmcreg.datasets import load_oats
    >>> X, y = load_oats()
    >>> model = WeightedRestrictedLS().fit(X, y)
    >>> marginal_means(model, X, "nitrogen").letters().to_dict()
    {0.0: 'a', 0.2: 'b', 0.4: 'c', 0.6: 'c'}
    """
    check_choice("weights", weights, "equal", "observed")
    fitted = read_model(model)
    if fitted.design is None:
        raise ValueError(
            "marginal_means can't tell how this model makes its columns from X. It "
            "takes this package's estimators, and statsmodels fits to a formula. For "
            "any other, write the means with "
            "JointEstimates.from_model(model).estimate(...)."
        )
    names = column_names(as_table(X))
    frame = as_frame(X)
    design = partial(_finite_rows, fitted.design, frame.columns)
    frame = frame.set_axis(names, axis=1).reset_index(drop=True)
    splits, shown = _named("by", by, names), _named("features", features, names)
    along = _named("slope", None if slope is None else [slope], names)
    if len(set(targets := splits + shown)) < len(targets) or not (targets or along):
        raise ValueError(
            f"features={features!r} with by={by!r} is not allowed. Name one feature at "
            "least, or a slope, and name each only once."
        )
    if not isinstance(at, Mapping | pd.Series | None):
        raise ValueError(
            f"at={at!r} is not allowed. It must be a dict such as "
            f"{{{names[0]!r}: ...}}."
        )
    at = {} if at is None else at
    given = {names[feature_position("at", k, names)]: v for k, v in at.items()}

    categories = [name for name in names if is_category(design, frame, name)]
    values = {
        name: _levels(frame[name], given)
        if name in categories
        else _numbers(frame[name], given, name in targets)
        for name in names
    }
    if (count := math.prod(len(values[name]) for name in targets)) > MAX_ESTIMATES:
        raise ValueError(
            f"{quote_all(targets)} have {count:,} combinations, and the limit is "
            f"{MAX_ESTIMATES:,}. Name fewer, or choose some of their values with at=."
        )
    observed = [k for k in categories if weights == "observed" and k not in given]
    grid = Grid(design, frame, values, observed)
    _require_used(grid, [*targets, *along, *given], along, categories)

    columns = grid.uses[along[0]].to_numpy() if along else np.ones(len(grid.uses), bool)
    if along:
        design = partial(_slopes, design, along[0], frame[along[0]].agg(["min", "max"]))
    functions = np.pad(grid.means(design, targets, columns), [(0, 0), (0, 1)])
    cells = list(product(*(values[name].tolist() for name in targets)))
    cells = cells if targets else [tuple(along)]
    labels = cells if len(targets) > 1 else [cell[0] for cell in cells]
    notes = [f"Slopes along {name}." for name in along] + list(fitted.notes)
    notes += _describe(grid, grid.uses[columns], targets, shown + along)
    levels, n_by = targets or ["slope"], len(splits) if shown else 0
    family = Family(fitted.source, functions, labels, levels, n_by, tuple(notes))
    return of_family(family)


def _named(option: str, features: Any, names: tuple[str, ...]) -> list[str]:
    """Return the names of one feature, several or none, in the order given."""
    if features is None:
        return []
    listed = as_list(features)
    return [names[feature_position(option, feature, names)] for feature in listed]


def _finite_rows(
    design: DesignFunction, columns: pd.Index, rows: pd.DataFrame
) -> Floats:
    """Return the design of some rows of a grid, and refuse NaN or infinity."""
    found = design(rows.set_axis(columns, axis=1))
    if len(found) != len(rows) or not np.isfinite(found).all():
        gaps = quote_all(rows.columns[rows.isna().any()])
        raise ValueError(
            "The model gives NaN or infinity for some rows of X, or values of at. "
            + f"X has missing values in {gaps}: give the rows that it was fitted to. "
            * bool(gaps)
            + "Keep to values at which it is defined."
        )
    return found


def _levels(column: pd.Series, given: dict[str, Any]) -> pd.Series:
    """Return the levels of a category to put in the grid."""
    levels = column.dropna().drop_duplicates()
    if column.dtype == "category":
        levels = levels.sort_values()
    else:
        levels = levels.iloc[pd.Index(levels).get_indexer(in_order(levels))]
    if column.name not in given:
        return levels if len(levels) else column[:1]
    wanted, labels = as_list(given[column.name]), tuple(levels.tolist())
    positions = [level_position("at", label, labels, "level") for label in wanted]
    return levels.iloc[list(dict.fromkeys(positions))]


def _numbers(column: pd.Series, given: dict[str, Any], is_target: bool) -> pd.Series:
    """Return the values of a numeric feature to put in the grid."""
    if (name := column.name) in given:
        return pd.Series(read_numbers(f"at[{name!r}]", given[name])).drop_duplicates()
    if not is_target:
        return pd.Series([column.astype(float).mean()])
    if len(values := np.unique(column.dropna().to_numpy(float))) > MAX_VALUES:
        raise ValueError(
            f"{name!r} is numeric, with {len(values)} different values. Choose some, "
            "as in "
            f"at={{{name!r}: np.linspace({values[0]:.4g}, {values[-1]:.4g}, 50)}}, or "
            f"ask for slope={name!r}."
        )
    return pd.Series(values)


def _require_used(
    grid: Grid, named: list[str], along: list[str], categories: list[str]
) -> None:
    """Refuse a slope along a category, or a feature that the model ignores."""
    if along and along[0] in categories:
        raise ValueError(
            f"slope names {along[0]!r}, which is a category. Name it in features, and "
            "compare its levels with .compare()."
        )
    varying = [name for name in named if grid.X[name].nunique() > 1]
    if unused := [name for name in varying if not grid.uses[name].any()]:
        raise ValueError(
            f"The model doesn't use {quote_all(dict.fromkeys(unused))}, so no mean "
            "depends on it. Fit a model that does, or name other features."
        )


def _slopes(
    design: DesignFunction, feature: str, ends: Any, rows: pd.DataFrame
) -> Floats:
    """Return the change in the design for a unit of a feature, by central differences.

    Within the range of the data they stay within it, since a spline may bend there.
    """
    (least, greatest), x = ends, rows[feature].to_numpy(float)
    step = _STEP * ((greatest - least) or 1.0)
    inside = (least <= x) & (x <= greatest) & (least < greatest)
    ends = np.array([x - step, x + step])
    low, high = np.where(inside, ends.clip(least, greatest), ends)
    below, above = (design(rows.assign(**{feature: end})) for end in (low, high))
    return (above - below) / (high - low)[:, np.newaxis]


def _describe(
    grid: Grid, uses: pd.DataFrame, targets: list[str], asked: list[str]
) -> list[str]:
    """Say what was averaged over and held. Warn of an average across an interaction."""
    used = [name for name in grid.values if uses[name].any()]
    others = {name: grid.values[name] for name in used if name not in targets}
    held = {name: values.item() for name, values in others.items() if len(values) == 1}
    averaged = [name for name, values in others.items() if len(values) > 1]
    parts = {
        "Averaged equally over": [k for k in averaged if k not in grid.observed],
        "Averaged as in X over": [k for k in averaged if k in grid.observed],
        "Held at": [f"{name} = {as_text(value)}" for name, value in held.items()],
    }
    notes = [f"{start} {', '.join(items)}." for start, items in parts.items() if items]
    involved = uses[uses[asked].any(axis=1)]
    if crossed := [k for k in averaged if k not in asked and involved[k].any()]:
        notes.append(
            f"These are averages over {quote_all(crossed)}, which the model lets "
            f"interact with {quote_all(asked)}, so they may describe none of its "
            f"levels. To see each, give by={crossed[0]!r}."
        )
        warn(notes[-1])
    return notes
