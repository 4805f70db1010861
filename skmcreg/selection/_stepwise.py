"""What the stepwise selectors share: a search, a rule, and the record of a path."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._incremental import deferred
from .._inputs import check_choice, check_real, check_seed, draw_seed
from .._summary import Summary
from .._typing import Bools
from ._base import BaseSelector
from ._noise import OwnNoise
from ._path import Path, Step
from ._problem import Problem, warn_wide
from ._rules import FMax, Rule
from ._searches import Stop, backward, forward, mixed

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
}


class Procedure(NamedTuple):
    """A search with its rule and its starting point, and the rule in words."""

    search: Callable[[Path, Rule], Stop]
    rule: Rule
    direction: str
    start: str
    rule_name: str


class StepwiseSelector(BaseSelector):
    """A selector that enters and removes one term at a time."""

    alpha: float
    direction: str
    start: str
    stop_reason_: str = deferred()
    _steps: list[tuple[Any, ...]] = deferred()
    _last_test: list[tuple[Any, ...]] = deferred()  # One row, or none.
    _procedure_facts: dict[str, str] = deferred()

    @abstractmethod
    def _procedure(self, problem: Problem) -> Procedure:
        """Turn the options into a procedure that this problem allows."""

    def _check_options(self) -> None:
        super()._check_options()
        check_real("alpha", self.alpha, below=1)
        check_choice("start", self.start, "full", "empty")

    def _start(self, direction: str) -> str:
        """Only a search in both directions has a choice of where to start."""
        if direction == "both":
            return self.start
        return "empty" if direction == "forward" else "full"

    def _walk(self, problem: Problem) -> tuple[Path, Stop, Procedure]:
        """Search a problem that is without copies."""
        procedure = self._procedure(problem)
        is_full = procedure.start == "full"
        model = problem.full_model() if is_full else problem.empty_model()
        path = Path(problem, model, procedure.rule.noise)
        return path, procedure.search(path, procedure.rule), procedure

    def _select(self, problem: Problem) -> tuple[Bools, dict[str, Any]]:
        path, stop, procedure = self._walk(problem.without_copies())
        _, _, direction, start, rule_name = procedure
        return path.model.included, {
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


class ControlledSelector(StepwiseSelector):
    """A stepwise selector whose rule tests all the excluded terms at once."""

    null: str
    random_state: Any

    @abstractmethod
    def _rule(self, problem: Problem, seed: int) -> tuple[Rule, str]:
        """Return the stopping rule and its name."""

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("direction", self.direction, "forward", "backward", "both")
        check_choice("null", self.null, "zero", "negligible")
        check_seed(self.random_state)

    def _procedure(self, problem: Problem) -> Procedure:
        rule, name = self._rule(problem, draw_seed(self.random_state))
        name += f", alpha = {self.alpha:g}"
        if self.null == "negligible" and problem.noise:
            name += ", against effects too small to help prediction"
        direction = "forward" if problem.wide else self.direction
        search = {"forward": forward, "backward": backward, "both": mixed}[direction]
        return Procedure(search, rule, direction, self._start(direction), name)

    def _wide_rule(self, problem: Problem, seed: int | None) -> tuple[Rule, str]:
        """Return the test that needs no estimate of the error variance."""
        if self.null == "negligible":
            warn_wide(
                problem,
                "Effects can't be compared with the error variance, so null='zero' is "
                "used. Give noise_variance to test null='negligible'.",
            )
        rule = FMax(OwnNoise(), self.alpha, problem.full, negligible=False, seed=seed)
        return rule, "FMAX for wide data"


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
        max(1 - float(step.rss), 0.0),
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
