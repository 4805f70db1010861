"""What the two selectors that search all subsets share: the search and its limits."""

from abc import abstractmethod
from typing import Any

from ..._data import RowSource, SufficientStatistics
from ..._estimator import Attributes, PartialFitMixin, deferred
from ..._inputs import check_choice, check_count, check_flag, warn
from ..._progress import progress_bar
from ..._typing import Bools
from .._base import BaseSelector, selection_attributes
from .._problem import Problem, check_common_options, read_terms
from .search._best import BestSubsets, SearchScore
from .search._search import LimitReachedError, Search
from .search._space import Goal, Space

_REMEDIES = {
    "max_nodes": "put features in keep or in feature_groups, drop some",
    "max_subsets": "put features in keep or in feature_groups",
}


class ExhaustiveSelector(PartialFitMixin, BaseSelector):
    """A selector that considers every subset, or says that it didn't."""

    max_nodes: int
    on_limit: str
    progress: bool
    proved_: bool = deferred()
    n_nodes_: int = deferred()
    _rule: str = deferred()

    @abstractmethod
    def _search(self, problem: Problem, search: Search) -> tuple[Bools, dict[str, Any]]:
        """Return the chosen terms, and further attributes, ``proved_`` among them."""

    def _check_options(self) -> None:
        check_common_options(self)
        check_count("max_nodes", self.max_nodes, least=1)
        check_choice("on_limit", self.on_limit, "auto", "raise", "warn")
        check_flag("progress", self.progress)

    def _check_columns(self, data: SufficientStatistics) -> None:
        read_terms(self, data.encoding)

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        problem = Problem.pose(self, data)
        space = Space(problem.geometry, problem.terms)
        with progress_bar(
            self.progress, "Nodes of the limit", self.max_nodes
        ) as report:
            search = Search(space, self.max_nodes, report)
            included, attributes = self._search(problem, search)
        attributes["n_nodes_"] = search.n_nodes
        size = getattr(self, "n_features", None)
        return selection_attributes(problem, included, size) | attributes

    def _run(self, search: Search, goal: Goal) -> bool:
        """Run a search, and tell whether it finished within its limits."""
        try:
            search.run(goal)
        except LimitReachedError as reached:
            option = str(reached)
        else:
            return True
        limit = f"The search reached its limit of {option}={getattr(self, option)}"
        remedy = f"Raise it, {_REMEDIES[option]}, or use a stepwise selector."
        if self.on_limit == "auto" and option == "max_subsets":
            warn(
                f"{limit}, so the list in adequate_subsets_ was cut. The selection, "
                "essential_features_, is_adequate and compare are exact all the same. "
                f"For the whole list, raise it or {_REMEDIES[option]}."
            )
            return False
        if self.on_limit != "warn":
            raise ValueError(
                f"{limit}. {remedy} To get the best found so far, unproved, set "
                "on_limit='warn'."
            )
        warn(f"{limit}, so the result is the best so far, and unproved. {remedy}")
        return False

    def _best(
        self,
        search: Search,
        sizes: tuple[int, int],
        n_best: int = 1,
        criterion: SearchScore | None = None,
    ) -> tuple[BestSubsets, bool]:
        """Search for the best subsets of some sizes, and tell if that finished."""
        goal = BestSubsets(search.space, *sizes, n_best, criterion)
        if not goal.is_possible:
            raise no_such_size(*sizes)
        finished = self._run(search, goal)
        if not goal.by_size():
            raise nothing_found()
        return goal, finished

    def _proof(self) -> str:
        """Say whether the search considered every subset, for the summary."""
        if self.proved_:
            return f"complete, in {self.n_nodes_:,} nodes"
        return "UNPROVED: not every subset was considered"


def no_such_size(low: int, high: int) -> ValueError:
    """Return the error for sizes that no subset has."""
    sizes = f"{low}" if low == high else f"from {low} to {high}"
    return ValueError(
        f"No subset has {sizes} features, since those in keep always count, as do "
        f"those that requires adds, and each of feature_groups moves as a whole. "
        f"Change n_features, min_features or max_features."
    )


def nothing_found() -> ValueError:
    """Return the error for a search that stopped before it had a subset to give."""
    return ValueError(
        "The search stopped before it found a subset of the size asked for. Raise "
        "max_nodes."
    )
