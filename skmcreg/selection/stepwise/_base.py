"""What the stepwise selectors share: a search, a rule, and the record of a path."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import (
    Attributes,
    ClustersMixin,
    DisplayView,
    PartialFitMixin,
    Postponed,
    deferred,
)
from ..._inputs import check_choice, check_real
from ..._typing import Bools
from ...results import Summary
from .._base import BaseSelector, selection_attributes
from .._problem import Problem, check_common_options, read_terms
from ._path import Step
from ._pivoted_path import PivotedPath
from ._procedure import Procedure
from ._record import describe_steps, last_test, step_row, steps_table, stop_reason
from ._searches import NO_ROOM, Stop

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
        steps, included = list(path.steps()), path.model.included
        shares = np.array([step.rss for step in steps])
        measures = shares * problem.geometry.total_ss, [*map(problem.r_squared, shares)]
        record = Postponed(
            partial(_record, steps, measures, stop, problem.terms.names, included)
        )
        facts = {
            "Rule": rule_name,
            "Search": f"direction {direction}, from the {start} model",
        }
        # From the empty model, the steps show which entries were forced.
        has_candidates = (included & ~problem.terms.kept).any()
        if start == "full" and has_candidates and path.size == problem.min_features:
            facts["Limit"] = (
                f"min_features={path.size} allows no further removal, so the features "
                "that are left may not be significant"
            )
        return {
            **selection_attributes(problem, included),
            **dict.fromkeys(["stop_reason_", "_steps", "_last_test"], record),
            "_procedure_facts": facts,
        }

    @property
    def steps_(self) -> pd.DataFrame:
        """The features entered and removed, in order, with the test behind each."""
        # Built on request: plain rows are quicker to fit and safer to pickle.
        check_is_fitted(self)
        return steps_table(self._steps, "rss", "r_squared")

    def _describe(self) -> Summary:
        steps = self.steps_
        facts = {**self._procedure_facts, "Stopped": self.stop_reason_}
        summary = describe_steps(type(self).__name__, facts, steps)
        if "robust" in facts["Rule"] and set(steps["method"]) & _CLASSICAL:
            return replace(summary, notes=(*summary.notes, _BOTH_TESTS_NOTE))
        return summary

    def _display_view(self) -> DisplayView:
        return DisplayView(self._encoding, last_test=self._last_test)


def at_level(selector: StepwiseSelector, alpha: float) -> StepwiseSelector:
    """Return an unfitted copy with another `alpha`, and check its options."""
    selector = clone(selector).set_params(alpha=alpha)
    selector._check_options()
    return selector


def run_search(
    selector: StepwiseSelector, problem: Problem
) -> tuple[PivotedPath, Stop, Procedure]:
    """Run a selector's search. Return the path, why it stopped, and the procedure.

    A significant term that brings too many features would keep every test significant,
    and so hold useless features in the model. The search is then repeated without it.
    """
    procedure = selector._procedure(problem)
    sizes, first = problem.terms.entry_sizes(problem.terms.kept), None
    while True:
        is_full = procedure.start == "full"
        model = problem.full_model() if is_full else problem.empty_model()
        path = PivotedPath(problem, model, procedure.rule.noise)
        stop = procedure.search(path, procedure.rule)
        first = first or stop
        if stop.reason != NO_ROOM or stop.term is None or sizes[stop.term] == 1:
            return path, first, procedure
        problem = problem.without(stop.term)
        procedure = selector._procedure(problem)


def _record(
    steps: list[Step], measures: Any, stop: Stop, names: list[str], included: Bools
) -> Attributes:
    """Return the record of a search, given the RSS and R squared after each step."""
    rows = zip(steps, *measures, strict=True)
    return {
        "stop_reason_": stop_reason(stop, names),
        "_steps": [step_row(step, names, float(rss), r2) for step, rss, r2 in rows],
        "_last_test": last_test(stop, names, included),
    }
