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
from .._typing import Bools, Floats, Ints

# A row of leverage one in the full model is an ordinary row of most smaller models.
# Up to this share of a slope's variance may come from such rows.
_BLIND_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class RobustFits:
    """Sandwich covariances for a selection, in the units of its geometry.

    Any intercept is the first axis of the scores.
    """

    data: SufficientStatistics
    rows: RowSource | None
    geometry: Geometry
    full: Solution
    saturated: bool

    @cached_property
    def scores(self) -> Scores:
        """The scores of the full model. If it is saturated, all the rows are kept."""
        start = partial(Scores, len(self.axes), keep_all=self.saturated)
        return score_rows(self.rows, self.data, self._row_map(self.full), start)

    @cached_property
    def axes(self) -> Floats:
        """The matrix from vectors of the geometry to the coordinates of `scores`."""
        return self._padded(self.full.basis.directions)

    @cached_property
    def errors(self) -> ErrorModel:
        """The full model's errors, which serve for the slopes of any submodel."""
        if self.saturated or self.full.rss == 0 or not len(self.axes):
            return ClassicalErrors(0.0, 0 if self.saturated else self.full.df_resid)
        clustered, n = self.data.cluster_sizes is not None, self.data.n_observations
        return RobustErrors.of(self.scores, "robust", clustered, n, 1.0, _BLIND_SHARE)

    def few_events(self, term_of: Ints) -> Bools:
        """Tell which terms have a column, or a reference level, with few events."""
        found = np.zeros(term_of.max() + 1, dtype=bool)
        usual = [rows for rows in self.scores.tied if rows.is_usual]
        if not usual:
            return found
        columns = self.geometry.vectors[:-1] @ self.axes.T
        # A category's columns add up to one less the flag of its reference level.
        sums = np.zeros((len(found), len(self.axes)))
        np.add.at(sums, term_of, columns * self.geometry.scale[:-1, np.newaxis])
        for rows in usual:
            found[term_of[rows.few_events(columns)]] = True
            found |= rows.few_events(sums)
        return found

    def slopes(self, fit: Solution) -> Estimates:
        """Estimate the slopes of a smaller model, with the full model's errors."""
        loadings = fit.loadings @ fit.basis.directions @ self.axes.T
        return Estimates(fit.coef, loadings, np.ones(fit.rank, dtype=bool), self.errors)

    def own_slopes(self, fit: Solution) -> Estimates:
        """Estimate the slopes of a submodel, with the sandwich of its own residuals."""
        loadings = self._padded(fit.loadings.T).T
        errors: ErrorModel = ClassicalErrors(fit.rss**0.5, fit.df_resid)
        if fit.rank and not errors.obstacle:
            errors = robust_errors(self.rows, self.data, self._row_map(fit))
        return Estimates(fit.coef, loadings, np.ones(fit.rank, dtype=bool), errors)

    def _row_map(self, fit: Solution) -> RowMap:
        """Return what turns a block of X and y into orthonormal rows and residuals.

        Those are the terms of a sandwich covariance.
        """
        fit_intercept = self.data.encoding.fit_intercept
        return RowMap.of_solution(self.data.factor, self.geometry, fit, fit_intercept)

    def _padded(self, rows: Floats) -> Floats:
        """Put a row of zeros first for the intercept, if the model has one."""
        return np.pad(rows, [(int(self.data.encoding.fit_intercept), 0), (0, 0)])
