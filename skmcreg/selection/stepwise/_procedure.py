"""A search and a rule put together, as the options and the data allow."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ..._inputs import check_choice, check_count, check_seed, is_auto, warn
from .._noise import Noise
from .._problem import FEW_CLUSTERS_REMEDY, Problem, warn_wide
from ._pivoted_path import PivotedPath
from ._rules import FMax, Rule, Test
from ._searches import Stop, backward, forward, guarded, looking_ahead, mixed
from .robust._bootstrap import WildBootstrap
from .robust._both_tests import robust_rule
from .robust._sign_rules import RobustFMax

_AHEAD_SHARE = 0.1  # Of alpha. The test of a set loses little to a low level.


class Procedure(NamedTuple):
    """A search with its rule and its starting point, and the rule in words."""

    search: Callable[[PivotedPath, Rule], Stop]
    rule: Rule
    direction: str
    start: str
    rule_name: str

    def with_guard(self, guard: Callable[[], Test]) -> "Procedure":
        """Make a search from the full model select nothing unless a test allows it."""
        if self.start != "full":
            return self
        return self._replace(search=partial(guarded, self.search, guard))


def starting_model(direction: str, start: str) -> str:
    """Return "full" or "empty". Only direction="both" obeys the option `start`."""
    if direction == "both":
        return start
    return "empty" if direction == "forward" else "full"


def check_joint_options(selector: Any) -> None:
    """Check the options of a rule that tests all the excluded terms at once."""
    check_choice("direction", selector.direction, "forward", "backward", "both")
    check_choice("null", selector.null, "zero", "negligible")
    check_seed(selector.random_state)
    if not is_auto(selector.min_residual_df):
        check_count("min_residual_df", selector.min_residual_df, least=1)


def joint_procedure(
    selector: Any, problem: Problem, rule: Rule, name: str
) -> Procedure:
    """Pair a rule, F' or FMAX, with the search that a selector's options name.

    `name` begins the description of the rule in the summary.
    """
    name += f", alpha = {selector.alpha:g}"
    name += ", robust" * bool(problem.robust)
    if selector.null == "negligible" and rule.noise.shared:
        name += ", against effects too small to help prediction"
    direction = "forward" if problem.wide else selector.direction
    search = {"forward": forward, "backward": backward, "both": mixed}[direction]
    start = starting_model(direction, selector.start)
    return Procedure(search, rule, direction, start, name)


def wide_procedure(selector: Any, problem: Problem, seed: int | None) -> Procedure:
    """Return the procedure for wide data, which needs no error variance."""
    if selector.null == "negligible":
        warn_wide(
            problem,
            "Effects can't be compared with the error variance, so null='zero' is "
            "used. Give noise_variance to test null='negligible'.",
        )
    alpha, name = selector.alpha, "FMAX for wide data"
    rule = FMax(Noise(), alpha, problem.full, negligible=False, seed=seed)
    if problem.robust:
        by_signs = RobustFMax(wild_bootstrap(selector, problem, seed), alpha)
        robust = robust_rule(problem, by_signs, rule)
        return joint_procedure(selector, problem, robust, name)
    procedure = joint_procedure(selector, problem, rule, name)
    if selector.direction != "both":
        return procedure
    search = partial(looking_ahead, alpha=_AHEAD_SHARE * alpha)
    rule = replace(rule, alpha=(1 - _AHEAD_SHARE) * alpha)
    name = f"{procedure.rule_name}, of which {rule.alpha:g} is for single features"
    return Procedure(search, rule, "both, looking ahead", "empty", name)


def wild_bootstrap(selector: Any, problem: Problem, seed: Any) -> WildBootstrap:
    """Return the wild bootstrap of a problem, and warn if it has too few clusters."""
    bootstrap = WildBootstrap(problem, seed)
    if bootstrap.n_units < (needed := 1 + math.ceil(-math.log2(selector.alpha))):
        warn(
            f"A robust test at alpha={selector.alpha:g} needs {needed} clusters (or "
            f"rows) at least, and there are {bootstrap.n_units}, so nothing can be "
            f"significant. {FEW_CLUSTERS_REMEDY}"
        )
    return bootstrap
