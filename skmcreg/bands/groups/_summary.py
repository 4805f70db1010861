"""What a comparison of groups found, as tables and sentences."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._inference import UndefinedResultError
from ..._inputs import distinct
from ...results import Summary, aliased_notes, reference_facts

_MAX_PAIRS = 20


def summarize(model: Any) -> Summary:
    """Return the summary of a fitted `GroupComparisonRegressor`."""
    groups, layout, names = model._groups, model._layout, model._encoding.names
    notes = model._variance_notes() + aliased_notes(model.aliased_)
    count = groups.pooled.n_observations
    facts = {"Data": f"{count} observations in {len(model.groups_)} group(s)"}
    if len(shared := np.unique(model._encoding.feature_of[layout.shared])):
        facts["Common slopes"] = ", ".join(names[i] for i in shared)
    facts |= reference_facts(model._encoding.references)
    values = np.column_stack([model.intercept_, model.coef_])
    tables = {
        "Regressions": pd.DataFrame(
            values, model.groups_, distinct(["intercept", *model.coef_names_])
        )
    }
    try:
        comparisons = model.comparisons_
    except UndefinedResultError as error:
        return Summary("Comparison of groups", facts, tables, (str(error), *notes))

    if not len(groups.own):
        center = np.append(1.0, groups.pooled.factor.mean[:-1])[np.newaxis]
        means = groups.estimate(np.eye(groups.n_groups), center)
        rows = np.column_stack([means.values, means.se])
        heading = "Adjusted means, at the mean of each column"
        tables[heading] = pd.DataFrame(rows, model.groups_, ["estimate", "se"])
    tables["Comparisons, with adjusted p-values"] = comparisons
    facts |= groups.fit.error_model.facts(groups.fit.sigma, groups.fit.df_resid)
    facts |= model._band_facts(model._family.side)
    with suppress(UndefinedResultError):
        facts["One regression"] = repr(model.f_test_).splitlines()[-1]
        if len(groups.own):
            facts["Parallel lines"] = repr(
                groups.f_test(slopes_only=True)
            ).splitlines()[-1]
    varying = np.flatnonzero(layout.varying(model._region))
    is_line = len(varying) == 1 and not model._encoding.is_indicator[varying[0]]
    followed = names[model._encoding.feature_of[varying[0]]] if is_line else None
    notes = _findings(model, model._alpha, followed) + model._notes + notes
    return Summary("Comparison of groups", facts, tables, tuple(notes))


def _findings(model: Any, alpha: float, followed: str | None) -> list[str]:
    """Say which pairs differ, and where along any feature that is `followed`."""
    table = model.comparisons_
    differing = table[table["pvalue"] < alpha].sort_values("pvalue", kind="stable")
    sentences = [
        _sentence(model, row, followed)
        for row in differing[:_MAX_PAIRS].to_dict("records")
    ]
    if len(differing) > _MAX_PAIRS:
        sentences.append(
            f"{len(differing) - _MAX_PAIRS} more pairs differ: see comparisons_."
        )
    if len(differing) < len(table):
        sentences.append(
            f"No {'other ' * bool(sentences)}pair is shown to differ. Finding no "
            f"difference is not evidence that groups are equal."
        )
    return sentences


def _sentence(model: Any, row: dict[str, Any], followed: str | None) -> str:
    a, b = row["a"], row["b"]

    def order(higher: Any) -> str:
        return f"{higher} is higher than {b if higher == a else a}"

    place = {name[3:]: value for name, value in row.items() if name.startswith("at_")}
    if np.isnan(list(place.values())).any():
        return f"The curves of {a} and {b} differ."
    if followed and len(ranges := model.significant_ranges(a, b, followed)):
        parts = [
            f"{order(higher)} for {_range(followed, low, high)}"
            for low, high, higher in ranges.itertuples(index=False)
        ]
        return f"Group {', and '.join(parts)}."
    where = ", ".join(f"{name} = {value:.4g}" for name, value in place.items())
    return f"Group {order(row['higher'])}{f', most clearly at {where}' * bool(where)}."


def _range(name: str, low: float, high: float) -> str:
    if np.isinf(low):
        return f"every {name}" if np.isinf(high) else f"{name} up to {high:.4g}"
    return f"{name} from {low:.4g} " + ("up" if np.isinf(high) else f"to {high:.4g}")
