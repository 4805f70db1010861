"""Tables of intervals, and the notes that summaries share."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ._inference import FEW_EVENTS_NOTE, Estimates
from ._inputs import quote_all, warn
from ._typing import Bools
from .distributions import NullDistribution, SimulatedValue


def interval_table(
    center: str,
    values: Any,
    limits: tuple[Any, Any],
    index: Any,
    critical: SimulatedValue | None = None,
) -> pd.DataFrame:
    """Return the columns `center`, ``lower`` and ``upper``.

    The constant that gave the limits, and its simulation error, go in ``attrs``: as
    tuples, if each row has its own.
    """
    columns = {center: values, "lower": limits[0], "upper": limits[1]}
    table = pd.DataFrame(columns, index=index)
    if critical is not None:
        value, se = (tuple(c.tolist()) if np.ndim(c) else c for c in critical)
        table.attrs = {"critical_value": value, "critical_value_se": se}
    return table


def limits_around(values: Any, margin: Any, side: str = "two-sided") -> tuple[Any, Any]:
    """Return values plus and minus a margin. One-sided limits have an open end."""
    return (
        values - (np.inf if side == "upper" else margin),
        values + (np.inf if side == "lower" else margin),
    )


def estimates_table(
    estimates: Estimates,
    names: Any,
    null: NullDistribution,
    alpha: float,
    side: str = "two-sided",
) -> pd.DataFrame:
    """Return limits, and the p-values that agree with them, from one distribution."""
    critical, pvalues = null.isf(alpha), null.sf(estimates.statistics(side))
    limits = limits_around(estimates.values, critical.value * estimates.se, side)
    table = interval_table("estimate", estimates.values, limits, names, critical)
    table["pvalue"] = pvalues.value
    table.attrs["pvalue_se"] = tuple(pvalues.se.tolist())
    return table


def limits_only(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the p-values from an `estimates_table`."""
    table = table.drop(columns="pvalue")
    table.attrs.pop("pvalue_se", None)
    return table


def percent(alpha: float) -> str:
    """Write a confidence level."""
    return f"{100 * (1 - alpha):.10g}%"


def aliased_notes(aliased: list[str], consequence: str = "") -> list[str]:
    """Return a summary's note on dependent columns, if there are any."""
    note = f"Constant, or determined by other columns: {quote_all(aliased)}."
    return [f"{note} {consequence}".strip()] if aliased else []


def reference_facts(references: dict[str, Any], among: Any = None) -> dict[str, str]:
    """Return a summary's line on the levels that others are measured from, if any."""
    names = [f"{k}[{v}]" for k, v in references.items() if among is None or k in among]
    return {"Reference levels": ", ".join(names)} if names else {}


def caveat_notes(estimates: Estimates, names: Any) -> list[str]:
    """Return notes that name the estimates with no limits, or only rough ones."""
    return [
        text.format(quote_all(compress(names, which)))
        for text, which in estimates.caveats.items()
        if which.any()
    ]


def warn_of_undetermined(estimates: Estimates, names: Any) -> None:
    """Name the estimates whose limits are infinite, and say why."""
    if (lacking := ~estimates.determined).any():
        names = list(compress(names, lacking))
        warn(" ".join(caveat_notes(estimates.take(lacking), names)))


def few_events_note(few_events: Bools, names: Any) -> str:
    """Name the estimates in a mask, as resting on hardly any events."""
    return FEW_EVENTS_NOTE.format(quote_all(compress(names, few_events)))


def warn_of_few_events(few_events: Bools, names: Any) -> None:
    """Warn that the robust limits of the estimates in a mask can't be trusted."""
    if few_events.any():
        warn(few_events_note(few_events, names))
