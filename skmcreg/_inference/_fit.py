"""Least squares under linear constraints, and any linear function of its result.

A function is a row of multipliers for the intercept and then the slopes. An equation
has one more entry, its value.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._factor import Factor, Geometry, solve, spans_constant
from .._typing import Floats, Ints
from ._aliases import Aliases
from ._echelon import Echelon
from ._estimates import Estimates
from .errors._model import ClassicalErrors, ErrorModel

_BLOCK = 512


@dataclass(eq=False)
class LinearFit:
    """The fit to a factor, by substituting the constraints into it (section 9.5).

    Parameters
    ----------
    equations : ndarray of shape (n_equations, n_columns + 2), default=None
        The constraints. They may repeat each other.
    errors : ErrorModel, default=None
        None means classical errors.

    Attributes
    ----------
    constraints : Echelon
        With ``intercept = 0`` if there is none.
    free_intercept : bool
        Whether no constraint holds the intercept.
    coef : ndarray of shape (n_columns,)
    intercept : float
    aliased : ndarray of shape (n_aliased,)
        Free columns that are determined by those before them.
    rank, df_resid : int
        They add up to `n_observations`.
    sigma : float
        Estimated standard deviation of an observation of weight one.
    """

    factor: Factor
    n_observations: int
    fit_intercept: bool = True
    equations: Any = None
    errors: ErrorModel | None = None

    def __post_init__(self) -> None:
        factor = self.factor
        if self.equations is None:
            self.equations = np.empty((0, len(factor.scale) + 1))
        self.constraints = self._eliminate()
        self._geometry = geometry = self._restrict()

        self._solution = solve(geometry, np.arange(geometry.n_columns))
        self._aliases = Aliases(geometry, self._solution)
        self._loadings = self._aliases.shortest()
        coordinates = self._solution.basis.directions @ geometry.vectors[-1]
        self._slopes = self._loadings @ coordinates

        free = self._slopes * (geometry.scale[-1] / geometry.scale[:-1])
        self.coef = np.empty(len(factor.scale) - 1)
        self.coef[self._free] = free
        self.coef[self._bound] = (
            self._substitutions[:, -1] - self._substitutions[:, :-1] @ free
        )
        self.intercept = float(geometry.center[-1] - geometry.center[:-1] @ free)
        self.aliased: Ints = self._free[self._aliases.columns]
        self.df_resid = self._solution.df_resid
        self.rank = self.n_observations - self.df_resid
        noise = geometry.scale[-1] * np.sqrt(self._solution.rss / max(self.df_resid, 1))
        self.sigma = float(noise * np.sqrt(geometry.weight_sum))

    @property
    def error_model(self) -> ErrorModel:
        """What every test and interval rests on."""
        return self.errors or ClassicalErrors(self.sigma, self.df_resid)

    @property
    def residual_at_origin(self) -> float:
        """That of the row which the factor is measured from, with no digit lost."""
        origin, offset = self.factor.origin, self.factor.offset
        if self.free_intercept:
            return float(offset[:-1] @ self.coef - offset[-1])
        return float(origin[-1] - origin[:-1] @ self.coef - self.intercept)

    def without(self, columns: Ints) -> "LinearFit":
        """Return the fit in which some aliased columns have no slope."""
        if not self.factor.scale[columns].any():  # Constants have none already.
            return self
        zeros = np.zeros((len(columns), self.equations.shape[1]))
        zeros[np.arange(len(zeros)), columns + 1] = 1.0
        return replace(self, equations=np.vstack([self.equations, zeros]))

    @property
    def n_slopes(self) -> int:
        """Number of slopes estimated."""
        return self._solution.rank

    @property
    def rss(self) -> float:
        """Weighted residual sum of squares."""
        return self._solution.rss * self._geometry.total_ss

    @property
    def total_ss(self) -> float:
        """The unit of `variation`."""
        return self._geometry.total_ss

    @property
    def obstacle(self) -> str | None:
        """Why there is no inference, if there is none."""
        obstacle = self.error_model.obstacle
        return obstacle and f"The model {obstacle}"

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate linear functions, each a row of shape (n_columns + 1,)."""
        geometry = self._geometry
        levels, bound = functions[:, 0], functions[:, self._bound + 1]
        known = bound @ self._substitutions[:, -1] + levels * geometry.center[-1]
        rows = functions[:, self._free + 1] - bound @ self._substitutions[:, :-1]
        rows -= np.outer(levels, geometry.center[:-1])
        rows /= geometry.scale[:-1]

        loadings = rows @ self._loadings
        if self.free_intercept:
            loadings = np.column_stack([levels, loadings])
        return Estimates(
            values=known + geometry.scale[-1] * (rows @ self._slopes),
            loadings=loadings / np.sqrt(geometry.weight_sum),
            estimable=self._aliases.estimable(rows, levels),
            error_model=self.error_model,
        )

    def estimate_means(self, rows: Floats) -> Estimates:
        """Estimate the mean response at rows of X."""
        return self.estimate(np.column_stack([np.ones(len(rows)), rows]))

    def estimate_coefficients(self) -> Estimates:
        """Estimate every coefficient, the intercept first if the model has one."""
        first = 0 if self.fit_intercept else 1
        size = len(self.coef) + 1
        parts = [  # In blocks, since wide data have no room for an identity matrix.
            self.estimate(np.eye(min(_BLOCK, size - start), size, start))
            for start in range(first, size, _BLOCK)
        ]
        return Estimates(
            np.append(self.intercept, self.coef)[first:],
            np.vstack([part.loadings for part in parts]),
            np.concatenate([part.estimable for part in parts]),
            self.error_model,
        )

    @property
    def hides_intercept(self) -> bool:
        """Whether the columns do the work of an intercept that is missing or held."""
        return not self.free_intercept and spans_constant(
            self._geometry, self._solution
        )

    def variation(self) -> tuple[float, float]:
        """Return the regression's and the residual sum of squares, on one scale."""
        gain = self._gain()
        return float(gain @ gain), self._solution.rss

    def test_slopes(self) -> tuple[float, float]:
        """Return the F ratio of the regression, and its second degrees of freedom."""
        span = np.eye(self.n_slopes)
        if self.hides_intercept:
            span = np.linalg.svd(self._solution.basis.directions[:, :1])[0].T[1:]
        distances = span @ self._gain() * np.sqrt(self._geometry.total_ss)
        loadings = span @ np.eye(self.rank)[self.rank - self.n_slopes :]
        return self.error_model.wald(distances, loadings)

    def _gain(self) -> Floats:
        """Return the coordinates of what the slopes explain.

        That is the gain over the shortest slopes that the constraints allow,
        which are zero unless a constraint gives some slopes another value.
        """
        multiples, values = self._substitutions[:, :-1], self._substitutions[:, -1]
        system = np.hstack([multiples, np.eye(len(values))])
        shortest = np.linalg.lstsq(system, values, rcond=None)[0][: len(self._free)]
        vectors, scale = self._geometry.vectors, self._geometry.scale
        rest = vectors[-1] - (shortest * scale[:-1] / scale[-1]) @ vectors[:-1]
        if self.hides_intercept:
            rest[0] = 0.0
        return self._solution.basis.directions @ rest

    def _eliminate(self) -> Echelon:
        sizes = self.factor.scale[:-1]
        if self.fit_intercept:
            return Echelon.empty(np.append(0.0, sizes)).extended(self.equations)
        sizes = np.hypot(sizes, self.factor.mean[:-1])
        equations = np.vstack([np.eye(1, len(sizes) + 2), self.equations])
        return Echelon.empty(np.append(0.0, sizes)).extended(equations)

    def _restrict(self) -> Geometry:
        """Return the unconstrained problem in the free slopes.

        The equation solved for the intercept, if any, names a point of ``[X y]``
        that the fit must pass through.
        """
        rows, pivots = self.constraints.rows[:, 1:], self.constraints.pivots
        self.free_intercept = 0 not in pivots
        self._bound = pivots[pivots > 0] - 1
        self._free = np.delete(np.arange(rows.shape[1] - 1), self._bound)
        rows = np.delete(rows, self._bound, axis=1)
        self._substitutions = rows[pivots > 0]

        geometry = Geometry.from_factor(self.factor, self.n_observations, True)
        geometry = geometry.substitute(self._bound, self._substitutions)
        if self.free_intercept:
            return geometry
        return geometry.through(rows[pivots == 0][0])
