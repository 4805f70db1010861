"""What a comparison of groups found, as tables and sentences."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._inference import UndefinedResultError
from ..._inputs import distinct, quote_all
from ..._reporting import aliased_notes, reference_facts
from ..._typing import Bools, Floats
from ...results import Summary

_MAX_PAIRS = 20


def summarize(model: Any) -> Summary:
    """Return the summary of a fitted `GroupComparisonRegressor`."""
    groups, fit, encoding = model._groups, model._groups.fit, model._encoding
    notes = model._variance_notes() + aliased_notes(model.aliased_)
    facts = {"Data": f"{fit.n_observations} observations in {groups.n_groups} group(s)"}
    facts |= reference_facts(encoding.references)
    tables = _regressions(model)
    try:
        comparisons = model.comparisons_
    except UndefinedResultError as error:
        return Summary("Comparison of groups", facts, tables, (str(error), *notes))

    places = [_place(model, np.array(row[6:])) for row in model._comparisons]
    table = comparisons.iloc[:, :6].drop(columns="pvalue_se")
    if len(groups.own):
        table = table.join(pd.DataFrame(places).add_prefix("at_"))
    elif not model._family.contrasts:
        limits = model.conf_int().reset_index(drop=True)
        limits = limits.rename(columns={"estimate": "a - b"})
        table = table[["a", "b"]].join(limits).join(table["pvalue"])
    tables["Comparisons, with adjusted p-values"] = table
    facts |= fit.error_model.facts(fit.sigma, fit.df_resid)
    facts |= model._band_facts(model._family.side)
    with suppress(UndefinedResultError):
        facts["Any difference"] = repr(model.f_test_).splitlines()[-1]
        if len(groups.own):
            facts["Parallel lines"] = repr(groups.f_test(True)).splitlines()[-1]
    notes = [
        *_findings(model, comparisons, places),
        *_advice(model),
        *model._notes,
        *notes,
    ]
    return Summary("Comparison of groups", facts, tables, tuple(notes))


def _regressions(model: Any) -> dict[str, pd.DataFrame]:
    """Return tables of each group's mean and slopes, and of any shared slopes."""
    groups, design = model._groups, model._groups.design
    is_shared = design.is_shared[design.is_own | design.is_shared]
    center = np.append(1.0, groups.pooled.factor.mean[:-1])[np.newaxis]
    means = groups.estimate(np.eye(groups.n_groups), center)
    if len(groups.own):
        values = np.column_stack([means.values, model.coef_[:, ~is_shared]])
        names = distinct(["adjusted mean", *model.coef_names_[~is_shared]])
        tables = {"Regressions": pd.DataFrame(values, model.groups_, names)}
    else:
        heading = "Adjusted means, at the mean of each column"
        table = pd.DataFrame({"estimate": means.values, "se": means.se}, model.groups_)
        tables = {heading: table}
    if is_shared.any():
        slopes = {"estimate": model.coef_[0, is_shared]}
        tables["Common slopes"] = pd.DataFrame(slopes, model.coef_names_[is_shared])
    return tables


def _place(model: Any, point: Floats) -> dict[str, Any]:
    """Decode a point for a summary. It is empty if it lies between levels."""
    layout, encoding = model._layout, model._encoding
    shown = ~layout.shared & (layout.spreads > 0)
    if model.basis_ is None:
        shown[model._groups.pooled.aliased] = False
    is_level = np.isin(point, [0, 1]) | ~encoding.is_indicator
    if not (shown.any() and (is_level & ~np.isnan(point))[shown].all()):
        return {}
    values = encoding.decode(point)
    return {encoding.names[i]: values[i] for i in np.unique(encoding.feature_of[shown])}


def _findings(model: Any, table: pd.DataFrame, places: list[Any]) -> list[str]:
    """Say which pairs differ, in which direction, and where."""
    differing = table[table["pvalue"] < model._alpha]
    differing = differing.sort_values("pvalue", kind="stable")
    sentences = [
        _sentence(model, i, a, b, higher, places[i])
        for i, a, b, higher in differing[["a", "b", "higher"]][:_MAX_PAIRS].itertuples()
    ]
    if len(differing) > _MAX_PAIRS:
        sentences.append(
            f"{len(differing) - _MAX_PAIRS} more pairs differ: see comparisons_."
        )
    if len(differing) and len(model._groups.own):
        sentences.append(
            "Where a group has no rows, its regression is extended: check that both "
            "groups have rows where they differ."
        )
    if len(differing) < len(table):
        sentences.append(
            f"No {'other ' * bool(sentences)}pair is shown to differ. Finding no "
            f"difference is not evidence that groups are equal."
        )
    return sentences


def _sentence(model: Any, pair: int, a: Any, b: Any, higher: Any, place: Any) -> str:
    """Describe one pair's difference: by its ranges, if one numeric feature varies."""
    encoding, other = model._encoding, {a: b, b: a}
    varying = np.flatnonzero(model._layout.varying(model._region))
    if len(model._groups.own) and not place:
        kind = "regressions" if model.basis_ is None else "curves"
        return f"The {kind} of {a} and {b} differ."
    if len(varying) == 1 and not encoding.is_indicator[varying[0]]:
        name = encoding.names[encoding.feature_of[varying[0]]]
        ranges = model.significant_ranges(a, b, name).to_numpy(object)
        parts = [
            f"{group} is higher than {other[group]} for {_range(name, low, high)}"
            for low, high, group in ranges
        ]
        if parts:
            return f"Group {', and '.join(parts)}."
    text = f"Group {higher} is higher than {other[higher]}"
    if pair in model._reversals:
        reverse = f"{other[higher]} is higher than {higher}"
        elsewhere = _where(_place(model, model._reversals[pair]))
        return f"{text} at {_where(place)}, but {reverse} at {elsewhere}."
    return f"{text}, most clearly at {_where(place)}." if place else f"{text}."


def _advice(model: Any) -> list[str]:
    """Return advice on the usual analysis, if X has other categories."""
    layout, encoding = model._layout, model._encoding

    def categories(columns: Bools) -> str:
        features = np.unique(encoding.feature_of[encoding.is_indicator & columns])
        return quote_all(encoding.names[i] for i in features)

    if own := categories(layout.varying(model._region)):
        return [
            f"The groups are compared at each level of {own}, as if the differences "
            "could change with it. If it is a block or a covariate, name it in "
            "common_slopes, which finds more. For narrower limits at each level, fit "
            "an interaction and use marginal_means with by=."
        ]
    if shared := categories(layout.shared):
        return [
            f"The adjusted means weight the levels of {shared} by how often they "
            "occur. marginal_means weights them equally, and gives limits and letters."
        ]
    return []


def _where(place: dict[str, Any]) -> str:
    """Write the features' values at a point, such as ``age = 30``."""
    return ", ".join(
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in place.items()
    )


def _range(name: str, low: float, high: float) -> str:
    """Write the range of a feature in words, with infinite ends left open."""
    if np.isinf(low):
        return f"every {name}" if np.isinf(high) else f"{name} up to {high:.4g}"
    return f"{name} from {low:.4g} " + ("up" if np.isinf(high) else f"to {high:.4g}")
