"""What an AutoAR decided and estimated, in words."""

import numpy as np
import pandas as pd

from .._inputs import format_label
from .._typing import Ints
from ..results import Summary, caveat_notes, estimates_table, limits_only
from ._equation import DAMPED_GROWTH
from ._model import ForecastModel
from ._seasonal import is_long_enough


def describe(
    model: ForecastModel,
    names: list[str],
    event_names: list[str],
    max_lag: int | None,
    automatic: set[str],
    times: Ints,
    outliers: pd.Series,
) -> Summary:
    """Return the summary. `automatic` are the options that the data decided.

    `names` are those of the terms, and `times` of the next season.
    """
    spec, n = model.spec, len(model.series)
    seasons, equation = model.seasons[0], model.equation
    n_missing = int(np.isnan(model.series[:, 0]).sum())
    if spec.seasonal != "none":
        lengths = (f"{p.length:g} (p = {p.pvalue:.2g})" for p in seasons.patterns)
        season = f"{spec.seasonal}, of length {' and '.join(lengths)}"
    elif spec.season_length == 1:
        season = "none: no season length is known"
    elif not is_long_enough(
        model.clock[~np.isnan(model.series[:, 0])], spec.season_length
    ):
        season = f"none: that needs over two seasons of {spec.season_length}"
    elif "seasonal" in automatic:
        season = f"none: a pattern of length {spec.season_length} is not significant"
        season += " beside X" * any(column for column, _ in spec.terms)
    else:
        season = "none"
    kind = "Drift" if spec.differences else "Constant"
    trend = (
        "none" if spec.trend == "none" else f"{equation.intercept:.6g} in the equation"
    )
    if spec.trend == "shrunken":
        trend += f", shrunk to {equation.shrinkage:.0%} of the average"
    facts = {
        "Data": f"{n} observations, "
        + f"{n_missing} missing, " * bool(n_missing)
        + f"{equation.fit.n_observations} in the final fit",
        "Season": season,
        "Differences": f"{spec.differences}"
        + ", by the KPSS test" * ("differences" in automatic),
        kind: trend,
        "Lags": (", ".join(names) or "none")
        + (
            ", as given" if max_lag is None else f", selected from lags up to {max_lag}"
        ),
        "Shock sd": f"{equation.sigma:.6g}",
    }

    if spec.adapts:
        facts["Shock sd"] += (
            f", and of late {model.recent_sigma:.6g}, which the limits use"
        )
    if spec.log:
        facts["Scale"] = "the logarithm of y, so that forecasts are medians"
    if spec.floor is not None:
        facts["Floor"] = f"{spec.floor:g}"
    if len(outliers):
        facts["Outliers"] = ", ".join(map(format_label, outliers.index))

    tables, notes = {}, []
    if names:
        se = equation.estimate(np.eye(len(names) + 1)[1:]).se
        tables["Coefficients"] = pd.DataFrame(
            {"estimate": equation.coef, "se": se}, names
        )
        if max_lag is not None:
            notes.append("The standard errors ignore the selection of the lags.")
    if model.events:
        effects = model.events.estimates(np.eye(len(event_names)))
        table = pd.DataFrame({"estimate": effects.values}, event_names)
        if equation.sigma:
            null = effects.max_t(0.05, seed=0)
            table = limits_only(estimates_table(effects, event_names, null, 0.05))
        tables["Events, with 95% limits that hold together"] = table.assign(
            steps=model.events.counts
        )
        notes += caveat_notes(effects, event_names)
        if spec.log or seasons.multiplicative:
            scale = "the logarithm of y" if spec.log else "y over its seasonal factor"
            notes.append(f"The effects of the events add to {scale}.")
    if spec.seasonal != "none":
        factors, terms = seasons.parts(times)
        steps = pd.RangeIndex(1, spec.season_length + 1)
        pattern = {"factor": np.exp(terms) if spec.log else factors}
        pattern = {"term": terms} if spec.seasonal == "additive" else pattern
        tables["Seasonal pattern, by steps ahead"] = pd.DataFrame(pattern, steps)
    if equation.is_explosive:
        action = (
            f"was damped to {DAMPED_GROWTH}" if model.is_damped else "is left as it is"
        )
        notes.append(
            "Least squares gave an explosive fit: a shock grows "
            f"{equation.growth:.4g}-fold at each step. That {action}."
        )
    return Summary("AutoAR", facts, tables, tuple(notes))
