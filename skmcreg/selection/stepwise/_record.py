"""What a stepwise search did, as a table and in words."""

from typing import Any

import pandas as pd

from ..._typing import Bools
from ...results import Summary
from ._path import Step
from ._rules import precise
from ._searches import Stop

_TEST_COLUMNS = {
    "action": str,
    "feature": str,
    "df": int,
    "statistic": float,
    "critical_value": float,
    "pvalue": float,
}
_METHOD_COLUMNS = {
    "forced": bool,
    "method": str,
    "critical_value_se": float,
    "pvalue_se": float,
}
_METHOD_NOTES = {
    "bound": "bound: the critical value and p-value ignore the correlations among the "
    "features, and are conservative.",
    "simulated": "simulated: the critical value and p-value use the correlations among "
    "the features. Their standard errors are in steps_.",
    "approximate": "approximate: the critical value and p-value are exact only for "
    "uncorrelated features.",
    "signs": "signs: the critical value and p-value come from giving the residuals "
    "random signs. They are approximate, and their simulation errors are in steps_.",
    "guard": "guard: removed because the model without any of the candidates is not "
    "rejected. The test shown is of that model.",
    "required": (
        "required: entered because a later feature needs it, whose test is shown."
    ),
    "look-ahead": (
        "look-ahead: these entered together, by a test of the set as the best of all "
        "sets of its size."
    ),
    "sign bound": "sign bound: they are upper bounds for what random signs would give.",
    "normal limit": "normal limit: far from significant, in a chi-square limit.",
    "too few signs": "too few signs: with so few clusters, nothing can be significant.",
}

_EXCHANGE_NOTE = (
    "A removal with a significant test is half of an exchange: something is then left "
    "out, but another feature is the stronger, and enters next. Which of such "
    "relatives is selected may be chance."
)


def step_row(step: Step, names: list[str], *measures: float) -> tuple[Any, ...]:
    """Return a step as plain values, with some `measures` of the model after it."""
    test = precise(step.test)
    return (
        step.action,
        names[step.term],
        step.df,
        float(test.statistic),
        float(test.critical_value),
        float(test.pvalue),
        *measures,
        step.forced,
        str(test.method),
        float(test.critical_value_se),
        float(test.pvalue_se),
    )


def steps_table(rows: list[tuple[Any, ...]], *measures: str) -> pd.DataFrame:
    """Return rows from `step_row` as a table, given the names of their `measures`."""
    dtypes = _TEST_COLUMNS | dict.fromkeys(measures, float) | _METHOD_COLUMNS
    index = pd.RangeIndex(1, len(rows) + 1, name="step")
    return pd.DataFrame(rows, index=index, columns=list(dtypes)).astype(dtypes)


def describe_steps(title: str, facts: dict[str, str], steps: pd.DataFrame) -> Summary:
    """Return a summary of the steps, without the columns that would say nothing."""
    steps = steps.rename_axis(None)
    notes = [_METHOD_NOTES[m] for m in steps["method"].unique() if m != "exact"]
    hidden = ["critical_value_se", "pvalue_se"]
    hidden += [] if notes else ["method"]
    hidden += [] if (steps["df"] != 1).any() else ["df"]
    if steps["forced"].any():
        notes.append("forced: made for min_features or max_features, against the test.")
    else:
        hidden.append("forced")
    is_significant = steps["statistic"] > steps["critical_value"]
    if (is_significant & (steps["action"] == "remove") & ~steps["forced"]).any():
        notes.append(_EXCHANGE_NOTE)
    tables = {"Steps": steps.drop(columns=hidden)} if len(steps) else {}
    return Summary(title, facts, tables, tuple(notes))


def last_test(stop: Stop, names: list[str], included: Bools) -> list[tuple[Any, ...]]:
    """Return the test that ended a search, for a display: one row, or none."""
    if stop.term is None or stop.test is None:
        return []
    action, test = "keep" if included[stop.term] else "leave out", precise(stop.test)
    return [
        (action, names[stop.term], float(test.statistic), float(test.critical_value))
    ]


def stop_reason(stop: Stop, names: list[str]) -> str:
    """Say why a search ended, with its last test."""
    name = "more" if stop.term is None else repr(names[stop.term])
    text = stop.reason.format(name)
    if stop.test is not None:
        test = precise(stop.test)
        errors = f" ± {test.pvalue_se:.1g}" if test.pvalue_se else ""
        method = "" if test.method == "exact" else f", {test.method}"
        text += (
            f" (statistic {test.statistic:.4g}, critical value "
            f"{test.critical_value:.4g}, p = {test.pvalue:.3g}{errors}{method})"
        )
    return text + "."
