"""Adjusted means and slopes of a fitted model, as a family of estimates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ..._inference import MAX_ESTIMATES
from ..._inputs import (
    as_frame,
    as_table,
    check_choice,
    column_names,
    quote_all,
    read_weights,
    warn,
    warn_if_misaligned,
)
from ..._typing import Floats
from .._family import Family
from .._functions import DELTA_NOTE
from .._joint import JointEstimates, of_family
from ..readers._model import read_model
from ..readers._predictor import IDENTITY, Predictor
from ._averages import Averages
from ._design import Design
from ._features import find_categories, grid_levels, grid_numbers, named, read_at
from ._grid import Grid
from ._notes import grid_notes, row_notes


def marginal_means(
    model: Any,
    X: Any,
    features: Any,
    *,
    by: Any = None,
    at: Any = None,
    weights: str = "equal",
    slope: str | int | None = None,
    scale: str = "link",
    df: float | None = None,
    sample_weight: Any = None,
) -> JointEstimates:
    """Estimate the mean at each level of some features, adjusted for the others.

    Other categories are averaged over, and other numeric features are held at their
    means. These are the "estimated marginal means" of R and the "LS-means" of SAS.

    Parameters
    ----------
    model : object
        One of this package's least-squares, band, group or many-response estimators, a
        Pipeline that ends in one, or a statsmodels fit to a formula. It is refused
        unless what is read gives back its own predictions.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The rows that it was fitted to. They give the levels, and the numeric means.
        Rows that a statsmodels fit dropped are left out.
    features : str, int, list of them or None
        Each combination of their levels gets a mean. A numeric feature takes its values
        from `at`, or else from X if it has 20 at most.
    by : str, int or list of them, default=None
        More such features. Comparisons and letters stay within each of their levels,
        and the error rate covers all of those together.
    at : dict, default=None
        From a feature to one value or several, in place of its levels or its mean.
        Several values of a feature that isn't in `features` or `by` are averaged over.
    weights : {"equal", "observed", "rows"}, default="equal"
        Whether the levels of the other categories count alike, or as often as their
        combinations occur in X. ``"rows"`` sets `features` and `at` in every row of X,
        and averages the predictions: a standardized mean. A level of `by` then takes
        the rows that have it.
    slope : str or int, default=None
        A numeric feature. Estimate the slope along it, in place of the mean.
    scale : {"link", "response"}, default="link"
        For a generalized model: the scale of its link, such as log odds, or that of y,
        such as probabilities or rates. Any offset is set to zero.
    df : float, default=None
        The degrees of freedom, as in `JointEstimates.from_model`.
    sample_weight : array-like of shape (n_samples,), default=None
        How much each row of X counts in the means and shares. None means the frequency
        weights of a statsmodels fit, and otherwise that the rows count alike.

    Returns
    -------
    estimates : JointEstimates
        Indexed by any response, `by` and then `features`. Its notes say what was
        averaged and held.

    Warns
    -----
    UserWarning
        If an average runs across a feature that interacts with `features` or `slope`,
        or if X isn't the rows that were fitted and no `sample_weight` is given.

    Examples
    --------
    >>> from skmcreg import WeightedRestrictedLS, marginal_means
    >>> from skmcreg.datasets import load_oats
    >>> X, y = load_oats()
    >>> model = WeightedRestrictedLS().fit(X, y)
    >>> marginal_means(model, X, "nitrogen").letters().to_dict()
    {0.0: 'a', 0.2: 'b', 0.4: 'c', 0.6: 'c'}
    """
    check_choice("weights", weights, "equal", "observed", "rows")
    check_choice("scale", scale, "link", "response")
    fitted = read_model(model, df)
    if (predictor := fitted.predictor) is None:
        raise ValueError(
            "marginal_means can't tell how this model makes its columns from X. It "
            "takes this package's estimators, and statsmodels fits to a formula. For "
            "any other, write the means with "
            "JointEstimates.from_model(model).estimate(...)."
        )
    names = column_names(as_table(X))
    splits, shown = named("by", by, names), named("features", features, names)
    along = named("slope", None if slope is None else [slope], names)
    if len(set(targets := splits + shown)) < len(targets) or not (targets or along):
        raise ValueError(
            f"features={features!r} with by={by!r} is not allowed. Name one feature at "
            "least, or a slope, and name each only once."
        )
    at = read_at(at, names)
    design, counts, notes = _rows_to_use(predictor, X, names, sample_weight, targets)
    link = predictor.confirmed_link(
        design.as_given(design.X.iloc[design.extremes.positions]), scale
    )
    grid = _make_grid(design, counts, targets, at, weights)
    _require_used(grid, [*targets, *along, *at], along)

    averages = Averages(grid, fitted.source, link, along[0] if along else None)
    notes += [f"Slopes along {name}." for name in along]
    if weights == "rows":
        subgroups = [name for name in splits if name not in at]
        functions = averages.over_rows(list(at), subgroups)
        notes += row_notes(grid, list(at), subgroups)
    else:
        functions = averages.over_grid()
        matters = grid.uses[along[0]] if along and link is IDENTITY else slice(None)
        notes += grid_notes(grid, grid.uses[matters], shown + along)
    notes += predictor.notes(scale) + [DELTA_NOTE] * (link is not IDENTITY)

    labels, levels = _labels(grid, along)
    n_by = len(splits) if shown else 0
    if predictor.responses is not None:
        functions, labels = _for_each_response(predictor.responses, functions, labels)
        levels, n_by = ["response", *levels], n_by + 1
    held = [name for name in at if name not in targets and len(grid.values[name]) == 1]
    where = fitted.where | {name: grid.values[name].item() for name in held}
    if along and targets:
        where["slope"] = along[0]
    family = Family(
        fitted.source,
        functions,
        labels if len(levels) > 1 else [label for (label,) in labels],
        levels,
        n_by,
        (*notes, *fitted.notes),
        link=predictor.link_name if scale == "link" else None,
        has_differences=bool(along),
        are_means=not along,
        is_ordered=bool(targets) and _is_ordered(design.X[targets[-1]], at),
        where=where,
    )
    return of_family(family)


def _rows_to_use(
    predictor: Predictor,
    X: Any,
    names: tuple[str, ...],
    sample_weight: Any,
    targets: list[str],
) -> tuple[Design, Floats, list[str]]:
    """Return the design for the rows of X that count, their counts, and any notes."""
    frame = as_frame(X)
    if (frame.dtypes == np.dtype(object)).any():  # They may hold numbers.
        frame = frame.infer_objects()
    warn_if_misaligned(X=X, sample_weight=sample_weight)
    given = read_weights(sample_weight, len(frame), "precision")
    fitted = predictor.counts(frame)
    counts = np.ones(len(frame)) if fitted is None else fitted
    if given is not None:
        counts = given * (counts > 0)
    if not (used := counts > 0).any():
        raise ValueError(
            "sample_weight is zero in every row that was fitted. Give some a weight."
        )
    whole = frame.set_axis(names, axis=1)
    design = Design(predictor, whole if used.all() else whole[used], frame.columns)

    if design.difference_alone and fitted is None:
        raise design.dependence_error()
    if fitted is None and given is None:
        warn(
            "X isn't the rows that this model was fitted to, or they had weights. The "
            "means are over the rows of X, each counted once. Give the fitted rows, "
            "with their weights as sample_weight. If X is meant to be another "
            "population, say so with sample_weight=1."
        )
    if used.all():
        return design, counts, []
    for name in targets:
        lost = whole[name][~whole[name].isin(design.X[name])].dropna().unique().tolist()
        if lost and find_categories(design, [name]):
            warn(
                f"There is no mean for {quote_all(lost)} in {name!r}, which no row "
                "that was fitted with a weight has."
            )
    note = f"From the {used.sum():,} of X's {len(used):,} rows that count in the fit."
    return design, counts[used], [note]


def _make_grid(
    design: Design, counts: Floats, targets: list[str], at: dict[str, Any], weights: str
) -> Grid:
    """Return the grid of the levels of the categories, and the means of the rest."""
    X = design.X
    categories = find_categories(design, list(X))
    values = {
        name: grid_levels(X[name], at)
        if name in categories
        else grid_numbers(X[name], counts, at, name in targets)
        for name in X
    }
    if (count := math.prod(len(values[name]) for name in targets)) > MAX_ESTIMATES:
        raise ValueError(
            f"{quote_all(targets)} have {count:,} combinations, and the limit is "
            f"{MAX_ESTIMATES:,}. Name fewer, or choose some of their values with at=."
        )
    observed = [name for name in categories if weights != "equal" and name not in at]
    return Grid(design, counts, values, categories, targets, observed)


def _require_used(grid: Grid, names: list[str], along: list[str]) -> None:
    """Refuse a slope along a category, or a feature that the model ignores."""
    if along and along[0] in grid.categories:
        raise ValueError(
            f"slope names {along[0]!r}, which is a category. Name it in features, and "
            "compare its levels with .compare()."
        )
    unused = [name for name in names if not grid.uses[name].any()]
    if unused := [name for name in unused if grid.design.X[name].nunique() > 1]:
        raise ValueError(
            f"The model doesn't use {quote_all(dict.fromkeys(unused))}, so no mean "
            "depends on it. Fit a model that does, or name other features."
        )


def _labels(grid: Grid, along: list[str]) -> tuple[list[tuple[Any, ...]], list[str]]:
    """Return a label for each cell, and the names of its parts."""
    if not grid.targets:
        return [tuple(along)], ["slope"]
    parts = [grid.values[name].iloc[grid.cells[name]].tolist() for name in grid.targets]
    return list(zip(*parts, strict=True)), grid.targets


def _for_each_response(
    responses: list[Any], functions: Floats, labels: list[tuple[Any, ...]]
) -> tuple[Floats, list[tuple[Any, ...]]]:
    """Repeat some linear functions for the block of parameters of each response."""
    repeated = np.kron(np.eye(len(responses)), functions[:, :-1])
    labels = [(response, *label) for response in responses for label in labels]
    return np.pad(repeated, [(0, 0), (0, 1)]), labels


def _is_ordered(column: pd.Series, at: dict[str, Any]) -> bool:
    """Tell whether the user chose the order of a feature's levels."""
    return column.name in at or bool(getattr(column.dtype, "ordered", False))
