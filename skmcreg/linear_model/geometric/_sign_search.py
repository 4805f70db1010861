"""The plane of least geometric-mean distance (Draper and Smith, section 9.7).

Let the rows of `vectors` be the variables, y among them, and let the plane say that
``a @ vectors`` is zero. Up to a constant, the criterion is the squared length of that
combination over the geometric mean of the squares of a. For each pattern of signs, its
one minimum is that of the convex ``|a @ vectors|^2 / 2 - sum(log|a|)``.
"""

import numpy as np

from ..._typing import Floats

_MAX_STEPS = 2000
_EPSILON = np.finfo(np.float64).eps


def all_signs(n_slopes: int) -> Floats:
    """Return every pattern of signs, as rows."""
    return 1.0 - 2 * (np.arange(2**n_slopes)[:, np.newaxis] >> np.arange(n_slopes) & 1)


def best_slopes(vectors: Floats, signs: Floats, tolerance: float) -> Floats:
    """Return the slopes of the best pattern, and of those within `tolerance` of it.

    All patterns take damped Newton steps together. The objective is self-concordant,
    so the size of a step bounds how much lower it can go, and hopeless patterns are
    dropped early.
    """
    planes = np.column_stack([signs, -np.ones(len(signs))])
    for _ in range(_MAX_STEPS):
        lengths = np.linalg.norm(planes @ vectors, axis=1, keepdims=True)
        planes *= np.sqrt(len(vectors)) / lengths
        objective = -np.log(np.abs(planes)).sum(axis=1)
        steps, decrement = _newton_steps(planes, vectors)
        noise = 16 * _EPSILON * np.abs(planes).sum(axis=1)

        with np.errstate(divide="ignore"):
            lowest = objective + decrement + np.log1p(-np.minimum(decrement, 1.0))
        alive = lowest - noise <= (objective + noise).min() + tolerance
        planes *= 1 + steps / (1 + decrement[:, np.newaxis])
        planes = planes[alive]
        if (decrement <= 1e-8 + noise)[alive].all():
            return -planes[:, :-1] / planes[:, -1:]
    raise ArithmeticError("The search for the geometric mean plane did not converge.")


def _newton_steps(planes: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """Return each plane's step, relative to its entries, and the Newton decrement.

    A step d minimises ``|(a + a d) @ vectors|^2 + |d - 1|^2``. Solving that by QR
    keeps its digits when the fit is nearly perfect.
    """
    n_planes, size = planes.shape
    system = np.zeros((n_planes, vectors.shape[1] + size, size + 1))
    system[:, :-size, :-1] = vectors.T * planes[:, np.newaxis]
    system[:, :-size, -1] = -planes @ vectors
    system[:, -size:] = np.column_stack([np.eye(size), np.ones(size)])
    triangle = np.asarray(np.linalg.qr(system, mode="r"))[:, :size]
    steps = np.linalg.solve(triangle[:, :, :-1], triangle[:, :, -1:])
    return steps[:, :, 0], np.linalg.norm(triangle[:, :, -1], axis=1)
