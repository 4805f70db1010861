"""Least squares under inequalities, and the range that they leave to a function.

A row ``[intercept, slopes, value]`` says that its function is at least its value.
"""

import numpy as np
from scipy import optimize

from .._factor import Factor, row_lengths, unit_columns, unit_rows
from .._typing import Bools, Floats, Ints
from ._fit import LinearFit

_INFEASIBLE = 1e-10  # Residual of the dual problem, whose columns have length one.
_SLACK = 1e-9  # Of the size of an inequality's terms: within it, it is an equation.
_RIDGE = 1e-6


class InfeasibleError(ValueError):
    """Constraints that can't all hold, with the positions of those to blame."""

    def __init__(self, inequalities: Ints, equations: Ints) -> None:
        super().__init__("The constraints can't all hold.")
        self.inequalities, self.equations = inequalities, equations


def bounded_fit(fit: LinearFit, inequalities: Floats) -> LinearFit:
    """Return the best fit that satisfies the inequalities too.

    The distance from `fit` is least in its own coordinates, a problem whose dual tells
    which inequalities bind (Lawson and Hanson, 1974, chapter 23). Those are then fitted
    as equations, so the solution has all the digits of any other.
    """
    _require_feasible(fit, inequalities)
    if (slacks(fit, inequalities) >= 0).all():
        return fit
    full_rank = _with_ridge(fit) if len(fit.aliased) else fit
    estimates = full_rank.estimate(inequalities[:, :-1])
    unit, lengths = unit_columns(estimates.loadings.T)
    movable = np.flatnonzero(lengths > 0)
    gaps = (inequalities[:, -1] - estimates.values)[movable] / lengths[movable]
    binding = np.zeros(len(inequalities), dtype=bool)
    binding[movable] = _multipliers(unit.T[movable], gaps)[0] > 0
    bounded = fit.holding(inequalities[binding])
    while (left := np.where(binding, 0.0, slacks(bounded, inequalities))).min() < 0:
        binding[left.argmin()] = True
        bounded = fit.holding(inequalities[binding])
    return _improved(fit, inequalities, binding, bounded)


def _improved(
    fit: LinearFit, inequalities: Floats, binding: Bools, bounded: LinearFit
) -> LinearFit:
    """Release inequalities with a negative multiplier, by the active-set method.

    There is none unless the columns are dependent, or nearly, so the dual was rough.
    """
    for _ in range(10 * len(inequalities)):
        pulls = _pulls(bounded, fit.constraints.rows, inequalities[binding])
        if pulls.min(initial=0.0) >= -_SLACK:
            return bounded
        now = slacks(bounded, inequalities)
        binding[np.flatnonzero(binding)[pulls.argmin()]] = False
        while True:  # Go toward the better fit until another inequality is met.
            bounded = fit.holding(inequalities[binding])
            then = np.where(binding, 0.0, slacks(bounded, inequalities))
            if not len(broken := np.flatnonzero(then < 0)):
                break
            steps = now[broken] / (now - then)[broken]
            now = np.maximum(now + steps.min() * (then - now), 0.0)
            binding[broken[steps.argmin()]] = True
    raise ValueError(
        "The search for the inequalities that bind did not settle. Drop dependent "
        "columns, or constraints that follow from others."
    )


def _pulls(fit: LinearFit, equations: Floats, binding: Floats) -> Floats:
    """Return the Lagrange multiplier of each binding inequality, without units."""
    factor = fit.factor
    plane = np.append(fit.coef, -1.0)
    misfit = factor.triangle @ (factor.scale * plane)
    bias = 0.0 if fit.free_intercept else fit.intercept + factor.mean @ plane
    means = np.append(1.0, factor.mean[:-1]) * (not fit.free_intercept)
    spreads = np.append(0.0, factor.scale[:-1])
    gradient = bias * means + spreads * np.append(0.0, misfit @ factor.triangle[:, :-1])
    units = np.where(np.hypot(means, spreads) > 0, np.hypot(means, spreads), 1.0)
    normals = unit_columns((np.vstack([equations, binding])[:, :-1] / units).T)[0]
    size = np.hypot(factor.scale[-1], factor.mean[-1] * means[0]) or 1.0
    multipliers = np.linalg.lstsq(normals, gradient / units / size, rcond=None)[0]
    return multipliers[len(equations) :]


def slacks(fit: LinearFit, inequalities: Floats) -> Floats:
    """Return by how much a fit satisfies each inequality: zero within rounding."""
    point = np.r_[fit.intercept, fit.coef, -1.0]
    found = inequalities @ point
    rounding = _SLACK * (np.abs(inequalities) @ np.abs(point))
    return np.where(np.abs(found) > rounding, found, 0.0)


def feasible_range(fit: LinearFit, inequalities: Floats, functions: Floats) -> Floats:
    """Return the least and the greatest value of each function, as two rows."""
    rows = _unitless(fit, np.vstack([inequalities, fit.constraints.rows]))
    held = np.append(True, rows[:, 1:-1].any(axis=0))  # The solver needs one at least.
    ends = np.empty((2, len(functions)))
    matrix, values, k = rows[:, :-1][:, held], rows[:, -1], len(inequalities)
    problem = -matrix[:k], -values[:k], matrix[k:], values[k:], (None, None)
    units = _units(fit)
    for i, function in enumerate(functions):
        costs = (function / units[:-1])[held] * units[-1]
        size = np.abs(costs).max() or 1.0
        for side, sign in enumerate((1, -1)):
            ends[side, i] = -sign * np.inf
            if not function[~held].any():
                found = optimize.linprog(sign * costs / size, *problem)
                if found.status == 0:  # The dual keeps values below the tolerance.
                    dual = np.append(-found.ineqlin.marginals, found.eqlin.marginals)
                    ends[side, i] = sign * (dual @ values) * size + 0.0
    return ends


def _units(fit: LinearFit) -> Floats:
    """Return the spread of each column of ``[1 X y]``, or one for a constant."""
    return np.append(1.0, np.where(fit.factor.scale > 0, fit.factor.scale, 1.0))


def _unitless(fit: LinearFit, rows: Floats) -> Floats:
    """Restate constraints for standardized columns, with functions of length one."""
    rows = unit_rows(rows) / _units(fit)
    lengths = row_lengths(rows[:, :-1])
    return rows / np.where(lengths > 0, lengths, 1.0)[:, np.newaxis]


def _require_feasible(fit: LinearFit, inequalities: Floats) -> None:
    """Refuse inequalities that no coefficients satisfy, beside the equations."""
    rows = _unitless(fit, np.vstack([inequalities, fit.equations, -fit.equations]))
    matrix = unit_columns(rows[:, (0 if fit.fit_intercept else 1) : -1])[0]
    multipliers, residual = _multipliers(matrix, rows[:, -1])
    if residual < _INFEASIBLE:
        used = np.flatnonzero(multipliers > _INFEASIBLE * multipliers.max())
        used -= len(inequalities)
        equations = np.unique(used[used >= 0] % max(len(fit.equations), 1))
        raise InfeasibleError(used[used < 0] + len(inequalities), equations)


def _multipliers(matrix: Floats, values: Floats) -> tuple[Floats, float]:
    """Solve the dual of: minimise ``|u|`` subject to ``matrix @ u >= values``.

    Its residual is zero if there is no such u.
    """
    if not len(values) or values.max() <= 0:
        return np.zeros(len(values)), 1.0
    system = unit_columns(np.vstack([matrix.T, values / values.max()]))[0]
    target = np.eye(1, len(system), len(system) - 1)[0]
    options = {"method": "bvls", "tol": 1e-15, "max_iter": 10 * len(values) + 10}
    found = optimize.lsq_linear(system, target, (0, np.inf), **options)
    return found.x, float(np.linalg.norm(found.fun))


def _with_ridge(fit: LinearFit) -> LinearFit:
    """Return the fit with a tiny ridge penalty, which gives it full rank."""
    factor = fit.factor
    spreads = factor.scale[:-1]
    ridge = _RIDGE * spreads[spreads > 0].min(initial=1.0)
    rows = ridge * np.eye(len(spreads), len(spreads) + 1)
    root = np.vstack([factor.triangle * factor.scale, rows])
    rest = factor.origin, factor.offset, factor.weight_sum, factor.n_rows
    return fit.refit(Factor.of(root, *rest))
