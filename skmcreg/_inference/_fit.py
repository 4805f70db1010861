"""Least squares under linear constraints, and any linear function of its result.

A function is a row of multipliers for the intercept and then the slopes. An equation
has one more entry, its value.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._factor import Factor, Geometry, solve, spans_constant
from .._typing import Floats, Ints
from ._aliases import Aliases
from ._echelon import Echelon
from ._estimates import Estimates
from .errors._model import ClassicalErrors, ErrorModel

_BLOCK = 512


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The least-squares fit to a factor. Make one with `of`.

    Every result is a field, so a stored fit is never solved again.

    Attributes
    ----------
    equations : ndarray of shape (n_equations, n_columns + 2)
        The constraints as they were given. They may repeat each other.
    constraints : Echelon
        The same, reduced, and with ``intercept = 0`` if the model has none.
    center, scale : ndarray of shape (n_free + 1,)
        Of the columns that the constraints leave free, and of y.
    slopes : ndarray of shape (n_free,)
        Of those columns, in the units of `scale`.
    loadings : ndarray of shape (n_free + 1, rank)
        Of the fit at `center`, and then of each of `slopes`.
    effects : ndarray of shape (n_slopes,)
        What the slopes explain, in orthonormal coordinates and the unit of y's `scale`.
    unexplained : float
        The residual sum of squares in that unit.
    constant : ndarray of shape (n_slopes,) or None
        The coordinates of a constant, if the columns span one and no intercept is free.
    errors : ErrorModel or None
        None means classical errors.
    """

    factor: Factor
    n_observations: int
    fit_intercept: bool
    equations: Floats
    constraints: Echelon
    center: Floats
    scale: Floats
    slopes: Floats
    loadings: Floats
    aliases: Aliases | None
    effects: Floats
    unexplained: float
    constant: Floats | None
    errors: ErrorModel | None = None

    @classmethod
    def of(
        cls,
        factor: Factor,
        n_observations: int,
        fit_intercept: bool = True,
        equations: Floats | None = None,
        errors: ErrorModel | None = None,
    ) -> "LinearFit":
        """Fit by substituting the constraints (Draper and Smith, section 9.5)."""
        if equations is None:
            equations = np.empty((0, len(factor.scale) + 1))
        constraints = _reduced(equations, factor, fit_intercept)
        substitution = _Substitution.of(constraints)
        geometry = Geometry.from_factor(factor, n_observations, True)
        geometry = geometry.substitute(substitution.bound, substitution.multiples)
        if is_held := len(substitution.point):
            geometry = geometry.through(substitution.point[0])

        solution = solve(geometry, np.arange(geometry.n_columns))
        directions, aliases = solution.basis.directions, Aliases.of(geometry, solution)
        inverse = solution.basis.inverse
        inverse = aliases.shortest(geometry.scale) if aliases else inverse
        loadings = np.zeros((len(inverse) + 1, solution.rank + 1))
        loadings[0, 0], loadings[1:, 1:] = 1.0, inverse
        loadings /= np.sqrt(factor.weight_sum)

        response, constant = substitution.beyond_shortest(geometry), None
        if is_held and spans_constant(geometry, solution):
            response[0], constant = 0.0, directions[:, 0]
        return cls(
            factor,
            n_observations,
            fit_intercept,
            equations,
            constraints,
            geometry.center,
            geometry.scale,
            inverse @ (directions @ geometry.vectors[-1]),
            loadings[:, is_held:],
            aliases,
            directions @ response,
            solution.rss,
            constant,
            errors,
        )

    def refit(self, factor: Factor) -> "LinearFit":
        """Return the classical fit of the same model to another factor of its rows."""
        return self.of(factor, self.n_observations, self.fit_intercept, self.equations)

    def holding(self, equations: Floats) -> "LinearFit":
        """Return the classical fit under some further equality constraints."""
        equations = np.vstack([self.equations, equations])
        return self.of(self.factor, self.n_observations, self.fit_intercept, equations)

    @cached_property
    def coef(self) -> Floats:
        """The slope of each column, of least norm if the data leave a choice."""
        bound, free, multiples, _ = self._substitution
        coef = np.empty(len(bound) + len(free))
        coef[free] = self.slopes * (self.scale[-1] / self.scale[:-1])
        coef[bound] = multiples[:, -1] - multiples[:, :-1] @ coef[free]
        return coef

    @cached_property
    def intercept(self) -> float:
        """The fit where every column is zero."""
        free = self.coef[self._substitution.free]
        return float(self.center[-1] - self.center[:-1] @ free)

    @property
    def free_intercept(self) -> bool:
        """Whether the intercept is estimated, and not fixed by a constraint."""
        return not len(self._substitution.point)

    @property
    def aliased(self) -> Ints:
        """The free columns that are determined by those before them."""
        free = self._substitution.free
        return free[self.aliases.columns] if self.aliases else free[:0]

    @property
    def rank(self) -> int:
        """Number of coefficients estimated, any free intercept among them."""
        return self.loadings.shape[1]

    @property
    def n_slopes(self) -> int:
        """Number of slopes estimated."""
        return len(self.effects)

    @property
    def df_resid(self) -> int:
        """Residual degrees of freedom."""
        return self.n_observations - self.rank

    @property
    def total_ss(self) -> float:
        """The total sum of squares: the unit of `unexplained` and squared `effects`."""
        scale = float(self.scale[-1])
        return self.factor.weight_sum * scale * scale

    @property
    def rss(self) -> float:
        """Weighted residual sum of squares."""
        return self.unexplained * self.total_ss

    @cached_property
    def sigma(self) -> float:
        """Estimated standard deviation of an observation of weight one."""
        noise = self.scale[-1] * np.sqrt(self.unexplained / max(self.df_resid, 1))
        return float(noise * np.sqrt(self.factor.weight_sum))

    @property
    def error_model(self) -> ErrorModel:
        """The model of the errors, which is classical unless another was given."""
        return self.errors or ClassicalErrors(self.sigma, self.df_resid)

    @property
    def obstacle(self) -> str | None:
        """The reason why the fit allows no inference, or None."""
        obstacle = self.error_model.obstacle
        return obstacle and f"The model {obstacle}"

    @property
    def residual_at_origin(self) -> float:
        """Residual of the reference row, from the offsets to avoid cancellation."""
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
        return replace(self.holding(zeros), errors=self.errors)

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate linear functions, each a row of shape (n_columns + 1,)."""
        bound, free, multiples, _ = self._substitution
        levels, held = functions[:, 0], functions[:, bound + 1]
        known = held @ multiples[:, -1] + levels * self.center[-1]
        centered = functions[:, np.append(0, free + 1)].astype(np.float64, copy=False)
        rows = centered[:, 1:]
        rows -= held @ multiples[:, :-1] + np.outer(levels, self.center[:-1])
        rows /= self.scale[:-1]
        estimable = np.ones(len(rows), dtype=bool)
        if self.aliases:
            estimable = self.aliases.estimable(rows, levels)
        values = known + self.scale[-1] * (rows @ self.slopes)
        return Estimates(values, centered @ self.loadings, estimable, self.error_model)

    @property
    def spanning_functions(self) -> Floats:
        """Functions of the coefficients that span all that the data determine."""
        factor = self.factor
        functions = np.zeros((len(factor.triangle) + 1, len(factor.scale)))
        functions[0] = np.append(1.0, factor.mean[:-1])
        functions[1:, 1:] = (factor.triangle * factor.scale)[:, :-1]
        return functions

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
        """Whether the columns span a constant, though the intercept isn't free."""
        return self.constant is not None

    def variation(self) -> tuple[float, float]:
        """Return the regression and residual sums of squares, in `total_ss` units."""
        return float(self.effects @ self.effects), self.unexplained

    def test_slopes(self) -> tuple[float, float]:
        """Return the F ratio of the regression, and its denominator df."""
        span = np.eye(self.n_slopes)
        if self.constant is not None:
            span = np.linalg.svd(self.constant[:, np.newaxis])[0].T[1:]
        distances = span @ self.effects * np.sqrt(self.total_ss)
        loadings = span @ np.eye(self.rank)[self.rank - self.n_slopes :]
        return self.error_model.wald(distances, loadings)

    @cached_property
    def _substitution(self) -> "_Substitution":
        """The constraints, solved for the coefficients that they determine."""
        return _Substitution.of(self.constraints)


class _Substitution(NamedTuple):
    """Constraints, solved for some slopes in terms of the others.

    Attributes
    ----------
    bound, free : ndarray of int
        The columns whose slopes were solved for, and the others.
    multiples : ndarray of shape (n_bound, n_free + 1)
        Of the free slopes in each equation, and then its value.
    point : ndarray of shape (0 or 1, n_free + 1)
        The point of ``[X y]`` that the fit must pass through, if the intercept is held.
    """

    bound: Ints
    free: Ints
    multiples: Floats
    point: Floats

    @classmethod
    def of(cls, constraints: Echelon) -> "_Substitution":
        """Split the slopes into those that reduced equations bind, and the rest."""
        rows, pivots = constraints.rows[:, 1:], constraints.pivots
        bound = pivots[pivots > 0] - 1
        free = np.delete(np.arange(rows.shape[1] - 1), bound)
        rows = np.delete(rows, bound, axis=1)
        return cls(bound, free, rows[pivots > 0], rows[pivots == 0])

    def beyond_shortest(self, geometry: Geometry) -> Floats:
        """Return y less the fit of the minimum-norm slopes that meet the constraints.

        Those are zero unless a constraint gives some slopes another value.
        """
        vectors, scale, values = geometry.vectors, geometry.scale, self.multiples[:, -1]
        if not values.any():
            return vectors[-1].copy()
        system = np.hstack([self.multiples[:, :-1], np.eye(len(values))])
        shortest = np.linalg.lstsq(system, values, rcond=None)[0][: len(self.free)]
        return vectors[-1] - (shortest * scale[:-1] / scale[-1]) @ vectors[:-1]


def _reduced(equations: Floats, factor: Factor, fit_intercept: bool) -> Echelon:
    """Reduce the constraints, adding ``intercept = 0`` for a model that has none."""
    sizes = factor.scale[:-1]
    if not fit_intercept:
        sizes = np.hypot(sizes, factor.mean[:-1])
        equations = np.vstack([np.eye(1, len(sizes) + 2), equations])
    return Echelon.empty(np.append(0.0, sizes)).extended(equations)
