"""A selector that chooses from one summary of its rows."""

from abc import abstractmethod
from typing import Any

from .._base import linear_results
from .._incremental import IncrementalMixin, Results
from .._inputs import TrainingData, check_count, check_real
from .._typing import Bools
from ._inference import ChosenModel
from ._problem import Problem, Terms, check_limits
from ._selected import LinearSelector


class BaseSelector(IncrementalMixin, LinearSelector):
    """Poses a selection problem, and keeps the answer.

    A subclass has the common options as attributes, and implements `_select` and
    `_describe`.
    """

    keep: Any
    feature_groups: Any
    min_features: int
    max_features: int | None
    fit_intercept: bool
    weight_type: str
    noise_variance: float | None

    @abstractmethod
    def _select(self, problem: Problem) -> tuple[Bools, Results]:
        """Return a mask of the chosen terms, and further attributes to set."""

    def _check_options(self) -> None:
        super()._check_options()
        check_count("min_features", self.min_features)
        check_count("max_features", self.max_features, optional=True)
        check_real("noise_variance", self.noise_variance, optional=True)

    def _check_columns(self, data: TrainingData) -> None:
        terms = Terms.from_options(data.encoding, self.keep, self.feature_groups)
        check_limits(terms, self.min_features, self.max_features)

    def _pose(self, data: TrainingData) -> Problem:
        terms = Terms.from_options(data.encoding, self.keep, self.feature_groups)
        return Problem.pose(
            data, terms, self.min_features, self.max_features, self.noise_variance
        )

    def _solve(self, data: TrainingData) -> Results:
        problem = self._pose(data)
        included, results = self._select(problem)
        fit, names = problem.fit(included), data.encoding.column_names
        coef = fit.spread_out(len(names))
        return {
            **linear_results(
                data.encoding, coef, fit.intercept, problem.aliased, names
            ),
            "support_": included[problem.terms.of_feature],
            "_n_observations": data.n_observations,
            "_chosen": ChosenModel.from_fit(fit, problem, names),
            **results,
        }
