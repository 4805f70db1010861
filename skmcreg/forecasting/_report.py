"""What an AutoAR decided and estimated, in words."""

from itertools import compress

import numpy as np
import pandas as pd

from .._inputs import format_label
from .._reporting import caveat_notes, estimates_table, limits_only
from .._typing import Ints
from ..results import Summary
from .model._equation import DAMPED_GROWTH
from .model._model import ForecastModel
from .model._seasonal import is_long_enough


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
    n_missing = int((np.isnan(model.series[:, 0]) & ~model.is_closed).sum())
    kind = "Drift" if spec.differences else "Constant"
    trend = f"{equation.intercept:.6g} in the equation"
    trend = "none" if spec.trend == "none" else trend
    source = "as given" if max_lag is None else f"selected from lags up to {max_lag}"
    if spec.trend == "shrunken":
        trend += f", shrunk to {equation.shrinkage:.0%} of the average change"
    facts = {
        "Data": f"{n} observations, "
        + f"{n_missing} missing, " * bool(n_missing)
        + f"{equation.fit.n_observations} in the final fit",
        "Season": _season_in_words(model, "seasonal" in automatic),
        "Differences": f"{spec.differences}"
        + ", by the KPSS test"
        * ("differences" in automatic and not spec.is_intermittent),
        kind: trend,
        "Lags": f"{', '.join(names) or 'none'}, {source}",
        "Shock sd": f"{equation.sigma:.6g}",
    }

    if spec.adapts and not spec.is_intermittent:
        recent = model.recent_sigma
        facts["Shock sd"] += f", and of late {recent:.6g}, which the limits use"
    if spec.log:
        facts["Scale"] = "the logarithm of y, so that forecasts are medians"
    if spec.is_intermittent:
        level = (
            f"moves by {model.gain:.1%} of each shock" if model.gain else "is steady"
        )
        facts["Slow seller"] = f"the level {level}, and the limits are those of counts"
    if model.is_closed.any():
        facts["Always zero"] = _closures_in_words(model, event_names)
    if spec.floor is not None:
        facts["Floor"] = f"{spec.floor:g}, which no forecast or limit goes below"
    if len(outliers):
        facts["Outliers"] = ", ".join(map(format_label, outliers.index))

    tables, notes = {}, []
    if names:
        se = equation.estimate(np.eye(len(names) + 1)[1:]).se
        columns = {"estimate": equation.coef, "se": se}
        tables["Coefficients"] = pd.DataFrame(columns, names)
        if max_lag is not None:
            notes.append("The standard errors ignore the selection of the lags.")
    is_open = ~np.isin(spec.events, spec.closures.columns)
    if model.events and is_open.any():
        shown = list(compress(event_names, is_open))
        effects = model.events.estimates(np.eye(len(event_names))[is_open])
        table = pd.DataFrame({"estimate": effects.values}, shown)
        if equation.sigma:
            null = effects.max_t(0.05, seed=0)
            table = limits_only(estimates_table(effects, shown, null, 0.05))
        table["steps"] = model.events.counts[is_open]
        tables["Events, with 95% limits that hold together"] = table
        notes += caveat_notes(effects, shown)
        if spec.events_multiply:
            notes.append(
                "The effects of the events are shares of the level: 0.1 is 10%."
            )
        elif spec.log or seasons.multiplicative:
            scale = "the logarithm of y" if spec.log else "y over its seasonal factor"
            notes.append(f"The effects of the events add to {scale}.")
    if spec.seasonal != "none":
        factors, terms = seasons.parts(times)
        steps = pd.RangeIndex(1, spec.season_length + 1)
        pattern = {"factor": np.exp(terms) if spec.log else factors}
        pattern = {"term": terms} if spec.seasonal == "additive" else pattern
        tables["Seasonal pattern, by steps ahead"] = pd.DataFrame(pattern, steps)
    if equation.is_explosive:
        damped = f"was damped to {DAMPED_GROWTH}"
        action = damped if model.is_damped else "is left as it is"
        notes.append(
            "Least squares gave an explosive fit: a shock grows "
            f"{equation.growth:.4g}-fold at each step. That {action}."
        )
    return Summary("AutoAR", facts, tables, tuple(notes))


def _closures_in_words(model: ForecastModel, event_names: list[str]) -> str:
    """Name the closed events, and count the closed steps of the longest season."""
    closures = model.spec.closures
    names = list(compress(event_names, np.isin(model.spec.events, closures.columns)))
    if closures.phases:
        length = max(length for length, _ in closures.phases)
        count = closures.by_season(np.arange(length)).sum()
        names.append(f"{count} of every {length} steps")
    return "; ".join(names)


def _season_in_words(model: ForecastModel, was_tested: bool) -> str:
    """Name the seasons of the model, or say why it has none."""
    spec, seen = model.spec, model.clock[~np.isnan(model.series[:, 0])]
    if spec.seasonal != "none":
        patterns = model.seasons[0].patterns
        lengths = (f"{p.length:g} (p = {p.pvalue:.2g})" for p in patterns)
        return f"{spec.seasonal}, of length {' and '.join(lengths)}"
    if spec.season_length == 1:
        return "none: no season length is known"
    if not is_long_enough(seen, spec.season_length):
        return f"none: that needs over two seasons of {spec.season_length}"
    if not was_tested:
        return "none"
    beside = " beside X" * any(column for column, _ in spec.terms)
    return f"none: a pattern of length {spec.season_length} is not significant{beside}"
