"""Project many points on polyhedral cones at once, by Lawson and Hanson's method.

A cone holds the y with ``normals @ y <= 0``. The projection of a point is what is left
of it after the nearest non-negative combination of the normals is taken away. Any other
such combination leaves more, so rounding can only make a band wider.
"""

import numpy as np

from .._typing import Bools, Floats, Ints

_VIOLATION = 1e-10
_RIDGE = 1e-14  # Keeps the equations of a very thin cone solvable.


def project(points: Floats, normals: Floats, cones: Ints) -> Floats:
    """Project each point on its cone.

    Parameters
    ----------
    points : ndarray of shape (n_points, m)
        Of length one or less.
    normals : ndarray of shape (n_cones, n_faces, m)
        Of length one.
    cones : ndarray of shape (n_points,)
    """
    n_faces = normals.shape[1]
    grams = normals @ normals.transpose(0, 2, 1) + _RIDGE * np.eye(n_faces)
    own = normals[cones]
    products = np.einsum("ifm,im->if", own, points)
    multiples = np.zeros_like(products)
    touching = np.zeros(products.shape, dtype=bool)
    solved = np.ones(len(points), dtype=bool)  # Best for the faces touched so far.

    projections, todo = points.copy(), np.arange(len(points))
    for _ in range(4 * n_faces):
        violations = np.einsum("ifm,im->if", own, projections[todo])
        violations[touching[todo]] = 0.0
        worst = violations.argmax(axis=1)
        adds = solved & (violations[np.arange(len(todo)), worst] > _VIOLATION)
        touching[todo[adds], worst[adds]] = True
        todo, own = todo[adds | ~solved], own[adds | ~solved]
        if not len(todo):
            break
        targets = _least_squares(grams, cones[todo], products[todo], touching[todo])
        moved, dropped = _move_toward(multiples[todo], targets, touching[todo])
        multiples[todo], solved = moved, np.asarray(~dropped.any(axis=1))
        touching[todo] &= ~dropped
        projections[todo] = points[todo] - np.einsum("if,ifm->im", moved, own)
    return projections


def _least_squares(
    grams: Floats, cones: Ints, products: Floats, touching: Bools
) -> Floats:
    """Regress each point on the normals of its active faces."""
    size = touching.sum(axis=1).max()
    if size <= 1:
        return products * touching
    rows = np.arange(len(cones))[:, np.newaxis]
    faces = np.argsort(~touching, axis=1, kind="stable")[:, :size]
    real = touching[rows, faces]
    systems = grams[cones[:, None, None], faces[:, :, None], faces[:, None, :]]
    systems = np.where(real[:, :, None] & real[:, None, :], systems, np.eye(size))
    targets = np.zeros_like(products)
    right = (products[rows, faces] * real)[:, :, np.newaxis]
    targets[rows, faces] = np.linalg.solve(systems, right)[:, :, 0]
    return targets


def _move_toward(
    multiples: Floats, targets: Floats, touching: Bools
) -> tuple[Floats, Bools]:
    """Step toward the targets until a multiplier reaches zero. Mark those that did."""
    blocked = touching & (targets < 0)
    if not blocked.any():
        return targets, blocked
    reach = np.ones_like(targets)
    np.divide(multiples, multiples - targets, out=reach, where=blocked)
    step = reach.min(axis=1, keepdims=True)
    dropped = blocked & (reach == step)
    moved = np.maximum(multiples + step * (targets - multiples), 0.0)
    return moved * ~dropped, dropped
