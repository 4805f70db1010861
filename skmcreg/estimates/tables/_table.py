"""The table of limits and p-values that each method gives a family."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._inference import Estimates, UndefinedResultError
from ..._reporting import caveat_notes, estimates_table, percent
from ..._typing import Floats
from ...distributions import (
    Narrower,
    NullDistribution,
    SimulatedValue,
    false_discovery,
    holm,
)
from .._family import Family
from ._hypotheses import Hypotheses, shown
from ._printing import EstimatesTable
from ._transform import falls, scale_notes, transformed

_SCOPES = {
    "max-t": "that hold for all {count} together (max-t)",
    "bonferroni": "that hold for all {count} together (Bonferroni)",
    "scheffe": "that hold for every combination (Scheffé)",
    "pointwise": "for each alone, with no adjustment",
    "stepdown": "that hold for all {count} together (step-down max-t)",
    "holm": "that hold for all {count} together (Holm)",
    "sequence": "that hold for all {count} together, in an order fixed in advance",
    "fdr": "for the false discovery rate among {count} (Benjamini-Hochberg)",
}
METHODS = tuple(_SCOPES)
METHODS_WITH_LIMITS = METHODS[:4]

_WITHOUT_CORRELATIONS = {"max-t": "bonferroni", "stepdown": "holm"}
_OTHER_SIDE = {"lower": "upper", "upper": "lower"}
_NO_CORRELATIONS = "The correlations of these estimates aren't known"


class Request(NamedTuple):
    """The checked arguments of `JointEstimates.table`."""

    alpha: float
    method: str
    side: str
    hypotheses: Hypotheses
    transform: Any
    seed: int


def make_table(family: Family, request: Request) -> EstimatesTable:
    """Return the table that was asked for, with notes on what it promises."""
    estimates, notes = family.for_tests, []
    if request.method == "scheffe":
        require_correlations(estimates, "Scheffé's method")
    if request.method in _WITHOUT_CORRELATIONS and not estimates.knows_correlations:
        notes.append(f"{_NO_CORRELATIONS}, so the adjustment does without them.")
        request = request._replace(method=_WITHOUT_CORRELATIONS[request.method])
    if request.method == "stepdown" and request.hypotheses.zone is not None:
        request = request._replace(method="holm")  # See `_null`.

    # `side` is on the table's scale, as `null` is, so a falling transform swaps it.
    side = request.side
    if side in _OTHER_SIDE and falls(family, request.transform):
        side = _OTHER_SIDE[side]
    table = _on_test_scale(estimates, family.index.copy(), request._replace(side=side))
    for name in table.columns.intersection(["estimate", "lower", "upper"]):
        table[name] = shown(family, table[name].to_numpy(), None)
    table["se"] = family.estimates.se
    if request.transform is not None:
        for name, values in transformed(table, request.transform).items():
            table[name] = values

    found = EstimatesTable(table)
    found.attrs = table.attrs | _what_is_tested(family, request)
    found.attrs["notes"] = (
        _promise(request, int(estimates.tested.sum())),
        *notes,
        *_hypothesis_notes(family, request, found.attrs),
        *scale_notes(family, request.transform),
        *family.notes,
        *caveat_notes(estimates, family.names),
    )
    return found


def require_correlations(estimates: Estimates, what: str) -> None:
    """Refuse a method that can't do without the correlations, if they aren't known."""
    if not estimates.knows_correlations:
        raise UndefinedResultError(
            f"{_NO_CORRELATIONS}, and {what} needs them. Use table(), whose smallest "
            "p-value tests that all are zero. For fits to different people, join them "
            "with independent=True."
        )


def _on_test_scale(
    estimates: Estimates, index: pd.Index, request: Request
) -> pd.DataFrame:
    """Return the columns of the table, with any ratios as logarithms."""
    statistics = request.hypotheses.statistics(estimates, request.side)
    if request.method in METHODS_WITH_LIMITS:
        null = _null(estimates, request)
        table = estimates_table(estimates, index, null, request.alpha, request.side)
        pvalues = null.sf(statistics)
    else:
        table = pd.DataFrame({"estimate": estimates.values}, index)
        pvalues = _pvalues_only(estimates, statistics, request)
    table["estimate"] = np.where(estimates.estimable, estimates.values, np.nan)
    table.insert(1, "se", estimates.se)
    table.insert(2, "df", np.where(estimates.tested, estimates.df, np.nan))
    table["pvalue"] = pvalues.value
    table.attrs["pvalue_se"] = tuple(pvalues.se.tolist())
    return table


def _null(estimates: Estimates, request: Request) -> NullDistribution:
    """Return the null distribution of a method that has limits.

    A false claim of equivalence is an error on one side, so each estimate needs only a
    one-sided test. But which side isn't known, nor then the signs of the correlations.
    So max-t takes the better of Bonferroni's one-sided bound and its two-sided limits.
    """
    alpha, method, side, hypotheses, _, seed = request
    if hypotheses.zone is None:
        return estimates.null(method, alpha, side, seed)
    if method != "max-t":
        return estimates.null(method, alpha, "lower", seed)
    one_sided = estimates.null("bonferroni", alpha, "lower", seed)
    return Narrower(_OnlyAboveZero(estimates.max_t(alpha, seed)), one_sided)


class _OnlyAboveZero(NullDistribution):
    """A two-sided distribution, for statistics that count only if they are positive."""

    def __init__(self, two_sided: NullDistribution) -> None:
        self._two_sided = two_sided

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each statistic."""
        return self._two_sided.sf(np.maximum(statistics, 0))

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value."""
        return self._two_sided.isf(alpha)


def _pvalues_only(
    estimates: Estimates, statistics: Floats, request: Request
) -> SimulatedValue:
    """Return the p-values of a method that has no limits."""
    alpha, method, side, hypotheses, _, seed = request
    side = side if hypotheses.zone is None else "lower"
    is_tested = estimates.tested
    tested, statistics = estimates.take(is_tested), statistics[is_tested]
    pvalues, se = np.where(is_tested, 0.0, [[np.nan], [np.nan]])
    if method == "stepdown":
        null = tested.max_t(alpha, seed, side)
        pvalues[is_tested], se[is_tested] = null.step_down(statistics)
        return SimulatedValue(pvalues, se)
    levels = tested.pointwise(side).sf(statistics).value
    if method == "sequence":
        # Each test needs all before it, and one that can't be made has failed.
        is_stopped = np.maximum.accumulate(~estimates.determined)[is_tested]
        pvalues[is_tested] = np.where(is_stopped, 1.0, np.maximum.accumulate(levels))
    else:
        pvalues[is_tested] = (
            holm(levels) if method == "holm" else false_discovery(levels)
        )
    return SimulatedValue(pvalues, se)


def _what_is_tested(family: Family, request: Request) -> dict[str, Any]:
    """Return the table's `attrs` on its hypotheses: one number, or one for each row."""

    def on_table(values: Floats) -> Any:
        found = [float(f"{x:.14g}") for x in shown(family, values, request.transform)]
        return found[0] if len(set(map(str, found))) == 1 else tuple(found)

    null, zone = request.hypotheses
    if zone is not None and falls(family, request.transform):
        zone = zone[::-1]
    kind = "estimates"
    if family.are_means:
        kind = "means"
    elif request.transform is np.exp or (family.ratios.all() and not request.transform):
        kind = "ratios"
    return {
        "null": on_table(null),
        "margin": None if zone is None else (on_table(zone[0]), on_table(zone[1])),
        "kind": kind,
    }


def _promise(request: Request, count: int) -> str:
    """Say what the limits and p-values guarantee."""
    scope = _SCOPES[request.method].format(count=count)
    if count == 1:
        scope = "for one estimate, which needs no adjustment"
    if request.method not in METHODS_WITH_LIMITS:
        return f"P-values {scope}."
    if request.hypotheses.zone is not None:
        scope = scope.replace(" (max-t)", "")
        return f"Limits and p-values at an error rate of {request.alpha:g}, {scope}."
    level = percent(request.alpha) + " one-sided" * (request.side != "two-sided")
    return f"{level} limits and p-values {scope}."


def _hypothesis_notes(family: Family, request: Request, attrs: Any) -> list[str]:
    """Say what a small p-value shows, unless that is a difference from zero."""

    def text(values: Any) -> str:
        listed = ", ".join(f"{value:.6g}" for value in np.atleast_1d(values))
        return f"({listed}, row by row)" if np.ndim(values) else listed

    notes = ["A ratio's limits come from its logarithm."] * bool(family.ratios.any())
    if attrs["margin"] is not None:
        low, high = map(text, attrs["margin"])
        return [
            f"A small p-value shows equivalence: a value between {low} and {high}, by "
            "two one-sided tests.",
            *notes,
        ]
    if request.hypotheses.null.any() or family.ratios.any():
        relation = {"two-sided": "other than", "lower": "above", "upper": "below"}
        return [
            f"A small p-value shows a value {relation[request.side]} "
            f"{text(attrs['null'])}.",
            *notes,
        ]
    return notes
