"""Find the rows that a logistic, Poisson or Cox model predicts perfectly.

A mean can't reach the edge of its range, such as a probability of zero. If some
direction of the coefficients moves rows towards the edge at which their y lies, and
moves no other row, then the likelihood rises along it for ever (Albert and Anderson,
1984). Those rows are *separated*, and tell nothing about the coefficients.
"""

from typing import Any

import numpy as np
from scipy import optimize, sparse

from ...._factor import DEPENDENT, unit_rows
from ...._typing import Bools, Floats
from ._model import is_kind, link_of

# A fit that has nearly converged puts a separated row this close to its y. This only
# saves work: a linear program then decides.
_NEAR_EDGE = 0.01


def separated_rows(result: Any, has_weight: Bools) -> Bools:
    """Mark the separated rows, among those that have a weight."""
    design = np.asarray(result.model.exog, dtype=np.float64)
    sides = _sides(result) * has_weight
    if not sides.any():
        return np.zeros(len(design), dtype=bool)
    if is_kind(result.model, "PHReg"):  # The baseline hazard acts as an intercept.
        design = np.column_stack([np.ones(len(design)), design])
    return _separated(design, sides, has_weight)


def _sides(result: Any) -> Any:
    """Return -1 for the rows that may run to the lower edge, 1 to the upper, else 0."""
    model = result.model
    if is_kind(model, "PHReg"):
        return np.asarray(model.status, dtype=np.float64) - 1
    link, y = link_of(model), np.asarray(model.endog)
    if link is None or y.ndim != 1 or len(result.params) < model.exog.shape[1]:
        return np.zeros(len(model.exog))
    with np.errstate(all="ignore"):
        lowest, highest = link.inverse(np.array([-100.0, 100.0]))
    sides = np.zeros(len(y), dtype=np.int8)
    sides[(y == 0) & (abs(lowest) < _NEAR_EDGE)] = -1
    sides[(y == 1) & (abs(highest - 1) < _NEAR_EDGE)] = 1
    if sides.any():
        residuals = model.predict(np.asarray(result.params)) - y
        sides[np.abs(residuals) > _NEAR_EDGE] = 0
    return sides


def _separated(design: Floats, sides: Floats, has_weight: Bools) -> Bools:
    """Mark the rows that some direction moves to their side, while the others stay."""
    found = np.zeros(len(design), dtype=bool)
    scales = np.abs(design).max(axis=0).clip(1e-300)
    free = _null_space(design[has_weight & (sides == 0)] / scales)
    movable = np.flatnonzero(sides)
    moves = sides[movable, np.newaxis] * (
        design[movable] @ (free / scales[:, np.newaxis])
    )
    moves[np.abs(moves) < DEPENDENT] = 0.0
    if not moves.any():
        return found
    kinds, kind_of = np.unique(unit_rows(moves).round(9), axis=0, return_inverse=True)
    # Maximize the sum of t, with 0 <= t <= 1 and t <= the move of its row. Directions
    # can be added and stretched, so t is 1 for every row that any of them moves.
    n_kinds, n_free = kinds.shape
    solution = optimize.linprog(
        c=np.append(np.zeros(n_free), -np.ones(n_kinds)),
        A_ub=sparse.hstack([sparse.csr_array(-kinds), sparse.identity(n_kinds)]),
        b_ub=np.zeros(n_kinds),
        bounds=[(None, None)] * n_free + [(0, 1)] * n_kinds,
    )
    if solution.success:
        found[movable] = solution.x[n_free:][kind_of.ravel()] > 0.5
    return found


def _null_space(rows: Floats) -> Floats:
    """Return, as columns, the directions that move none of some rows."""
    width = rows.shape[1]
    triangle = np.linalg.qr(np.vstack([rows, np.zeros((width, width))]), mode="r")
    _, singular_values, axes = np.linalg.svd(triangle)
    return axes[singular_values <= DEPENDENT * singular_values[0]].T
