"""What the stepwise selectors share: a search, a rule, and the record of a path."""

from abc import abstractmethod
from typing import Any, ClassVar

import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import (
    Attributes,
    ClustersMixin,
    DisplayView,
    PartialFitMixin,
    deferred,
)
from ..._inputs import check_choice, check_real
from ...results import Summary
from .._base import BaseSelector, selection_attributes
from .._problem import Problem, check_common_options, read_terms
from ._path import Path, Step
from ._procedure import Procedure
from ._searches import NO_ROOM, Stop

_STEP_COLUMNS = {
    "action": str,
    "feature": str,
    "df": int,
    "statistic": float,
    "critical_value": float,
    "pvalue": float,
    "rss": float,
    "r_squared": float,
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
_CLASSICAL = {"exact", "bound", "simulated"}
_BOTH_TESTS_NOTE = (
    "A robust finding must pass the classical test too, so a step may show that test, "
    "where it failed or was the stricter."
)


class StepwiseSelector(ClustersMixin, PartialFitMixin, BaseSelector):
    """A selector that enters and removes one term at a time.

    Cross-validation drives one through `at_level` and `run_search`.
    """

    _earlier_options: ClassVar[dict[str, Any]] = {"min_residual_df": 1}

    alpha: float
    direction: str
    start: str
    cov_type: str
    stop_reason_: str = deferred()
    _steps: list[tuple[Any, ...]] = deferred()
    _last_test: list[tuple[Any, ...]] = deferred()  # One row, or none.
    _procedure_facts: dict[str, str] = deferred()

    @abstractmethod
    def _procedure(self, problem: Problem) -> Procedure:
        """Turn the options into a procedure that this problem allows."""

    def _check_options(self) -> None:
        check_common_options(self)
        check_real("alpha", self.alpha, below=1)
        check_choice("start", self.start, "full", "empty")

    def _check_columns(self, data: SufficientStatistics) -> None:
        read_terms(self, data.encoding)

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        problem = Problem.pose(self, data, rows)
        path, stop, procedure = run_search(self, problem.without_copies())
        _, _, direction, start, rule_name = procedure
        return {
            **selection_attributes(problem, path.model.included),
            "stop_reason_": _in_words(stop, problem),
            "_steps": [_as_row(step, problem) for step in path.steps()],
            "_last_test": _last_test(stop, path),
            "_procedure_facts": {
                "Rule": rule_name,
                "Search": f"direction {direction}, from the {start} model",
            },
        }

    @property
    def steps_(self) -> pd.DataFrame:
        """The features entered and removed, in order, with the test behind each."""
        # Built on request: plain rows are quicker to fit and safer to pickle.
        check_is_fitted(self)
        index = pd.RangeIndex(1, len(self._steps) + 1, name="step")
        table = pd.DataFrame(self._steps, index=index, columns=list(_STEP_COLUMNS))
        return table.astype(_STEP_COLUMNS)

    def _describe(self) -> Summary:
        steps = self.steps_.rename_axis(None)
        notes = [_METHOD_NOTES[m] for m in steps["method"].unique() if m != "exact"]
        if (
            "robust" in self._procedure_facts["Rule"]
            and set(steps["method"]) & _CLASSICAL
        ):
            notes.append(_BOTH_TESTS_NOTE)
        hidden = ["critical_value_se", "pvalue_se"]
        hidden += [] if notes else ["method"]
        hidden += [] if (steps["df"] != 1).any() else ["df"]
        if steps["forced"].any():
            notes.append(
                "forced: made for min_features or max_features, against the test."
            )
        else:
            hidden.append("forced")
        return Summary(
            type(self).__name__,
            {**self._procedure_facts, "Stopped": self.stop_reason_},
            {"Steps": steps.drop(columns=hidden)} if len(steps) else {},
            tuple(notes),
        )

    def _display_view(self) -> DisplayView:
        return DisplayView(self._encoding, last_test=self._last_test)


def at_level(selector: StepwiseSelector, alpha: float) -> StepwiseSelector:
    """Return an unfitted copy with another `alpha`, and check its options."""
    selector = clone(selector).set_params(alpha=alpha)
    selector._check_options()
    return selector


def run_search(
    selector: StepwiseSelector, problem: Problem
) -> tuple[Path, Stop, Procedure]:
    """Run a selector's search. Return the path, why it stopped, and the procedure.

    A significant term that brings too many features would keep every test significant,
    and so hold useless features in the model. The search is then repeated without it.
    """
    procedure = selector._procedure(problem)
    sizes, first = problem.terms.entry_sizes(problem.terms.kept), None
    while True:
        is_full = procedure.start == "full"
        model = problem.full_model() if is_full else problem.empty_model()
        path = Path(problem, model, procedure.rule.noise)
        stop = procedure.search(path, procedure.rule)
        first = first or stop
        if stop.reason != NO_ROOM or stop.term is None or sizes[stop.term] == 1:
            return path, first, procedure
        problem = problem.without(stop.term)
        procedure = selector._procedure(problem)


def _as_row(step: Step, problem: Problem) -> tuple[Any, ...]:
    test = step.test
    return (
        step.action,
        problem.terms.names[step.term],
        step.df,
        float(test.statistic),
        float(test.critical_value),
        float(test.pvalue),
        float(step.rss) * problem.geometry.total_ss,
        problem.r_squared(step.rss),
        step.forced,
        str(test.method),
        float(test.critical_value_se),
        float(test.pvalue_se),
    )


def _last_test(stop: Stop, path: Path) -> list[tuple[Any, ...]]:
    if stop.term is None or stop.test is None:
        return []
    action = "keep" if path.model.included[stop.term] else "leave out"
    name = path.problem.terms.names[stop.term]
    return [(action, name, float(stop.test.statistic), float(stop.test.critical_value))]


def _in_words(stop: Stop, problem: Problem) -> str:
    name = "more" if stop.term is None else repr(problem.terms.names[stop.term])
    text = stop.reason.format(name)
    if (test := stop.test) is not None:
        errors = f" ± {test.pvalue_se:.1g}" if test.pvalue_se else ""
        method = "" if test.method == "exact" else f", {test.method}"
        text += (
            f" (statistic {test.statistic:.4g}, critical value "
            f"{test.critical_value:.4g}, p = {test.pvalue:.3g}{errors}{method})"
        )
    return text + "."
