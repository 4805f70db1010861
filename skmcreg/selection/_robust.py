"""The second passes of a robust selection: for the full model, and the chosen one."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._data import RowSource, SufficientStatistics
from .._estimator import robust_errors, score_rows
from .._factor import Geometry, Solution
from .._inference import (
    ClassicalErrors,
    ErrorModel,
    Estimates,
    RobustErrors,
    RowMap,
    Scores,
)
from .._typing import Floats


@dataclass(frozen=True, eq=False)
class RobustFits:
    """Scores the rows, in the units of a geometry. Any intercept is the first axis."""

    data: SufficientStatistics
    rows: RowSource | None
    geometry: Geometry
    full: Solution
    wide: bool

    @cached_property
    def scores(self) -> Scores:
        """Of the full model. Wide data have no residuals there, and are kept whole."""
        start = partial(Scores, len(self.axes), keep_all=self.wide)
        return score_rows(self.rows, self.data, self._row_map(self.full), start)

    @cached_property
    def axes(self) -> Floats:
        """Takes a vector of the geometry to the coordinates of `scores`."""
        return self._padded(self.full.basis.directions)

    @cached_property
    def errors(self) -> ErrorModel:
        """Of the full model, and so of any slope of any smaller one."""
        if self.wide or self.full.rss == 0 or not len(self.axes):
            return ClassicalErrors(0.0, 0 if self.wide else self.full.df_resid)
        clustered = self.data.cluster_sizes is not None
        return RobustErrors.of(
            self.scores, "robust", clustered, self.data.n_observations, 1.0
        )

    def slopes(self, fit: Solution) -> Estimates:
        """Estimate the slopes of a smaller model, with the full model's errors."""
        loadings = fit.loadings @ fit.basis.directions @ self.axes.T
        return Estimates(fit.coef, loadings, np.ones(fit.rank, dtype=bool), self.errors)

    def own_slopes(self, fit: Solution) -> Estimates:
        """Estimate them as if there were no other model."""
        loadings = self._padded(fit.loadings.T).T
        errors: ErrorModel = ClassicalErrors(fit.rss**0.5, fit.df_resid)
        if fit.rank and not errors.obstacle:
            errors = robust_errors(self.rows, self.data, self._row_map(fit))
        return Estimates(fit.coef, loadings, np.ones(fit.rank, dtype=bool), errors)

    def _row_map(self, fit: Solution) -> RowMap:
        fit_intercept = self.data.encoding.fit_intercept
        return RowMap.of_solution(self.data.factor, self.geometry, fit, fit_intercept)

    def _padded(self, rows: Floats) -> Floats:
        return np.pad(rows, [(int(self.data.encoding.fit_intercept), 0), (0, 0)])
