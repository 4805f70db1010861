"""The degrees of freedom of a band whose covariance is a sandwich.

Its constant is found as if that covariance were known but for its scale. Two things
make it less sure than that: at some points it rests on few rows, and its shape is
uncertain too. The band takes the degrees of freedom of whichever matters more.
"""

import numpy as np
from scipy import optimize, special

from ..._factor import unit_columns
from ..._inference import ErrorModel, project, squared_lengths
from ..._typing import Floats
from ...distributions import f_isf, f_sf
from ._cone import Cone, basis_of

_N_PROBES = 64  # For each comparison, of which there may be many:
_MAX_PROBES = 2048
_N_JOINT = 8


def probe_points(cone: Cone, loadings: Floats, n_comparisons: int = 1) -> Floats:
    """Return the loadings at some corners of a cone, and at points all over it."""
    count = min(max(_MAX_PROBES // n_comparisons, 4), _N_PROBES)
    basis, rng = basis_of(loadings), np.random.default_rng(0)
    directions = unit_columns(rng.standard_normal((cone.dimension, count)))[0].T
    normals = cone.face_normals(basis.inverse[np.newaxis])
    inside = project(directions, normals, np.zeros(count, dtype=np.intp))
    inside = inside[squared_lengths(inside) > 1e-6] @ basis.inverse.T
    corners = cone.corners()
    return np.vstack([corners[:: -(-len(corners) // count)], inside]) @ loadings


def probe_directions(loadings: Floats) -> Floats:
    """Return the loadings in fixed directions of their whole span."""
    mixtures = np.random.default_rng(0).standard_normal((_N_PROBES, len(loadings)))
    return mixtures @ basis_of(loadings).directions


def effective_df(
    errors: ErrorModel,
    spans: list[Floats],
    points: list[Floats],
    limit: float,
    alpha: float,
) -> float:
    """Return the degrees of freedom for the largest error at `points` in some spans.

    `limit` is the constant of a known covariance. It tells how many dimensions the
    region has in effect, and in so many the band should be as wide as Hotelling's test.
    """
    each = np.array([np.min(errors.df(part)) for part in points])
    least = float(each.min())
    for i in np.argsort(each)[:_N_JOINT]:
        factor, df = errors.joint(spans[i])
        least = min(least, _hotelling_df(df / factor, len(spans[i]), limit, alpha))
    return least


def _hotelling_df(wishart: float, dimension: int, limit: float, alpha: float) -> float:
    def shortfall(size: float) -> float:
        return limit**2 - special.chdtri(size, alpha)

    if dimension == 1 or shortfall(1) <= 0:
        return np.inf
    size = (
        dimension
        if shortfall(dimension) >= 0
        else optimize.brentq(shortfall, 1, dimension)
    )
    df = wishart - size + 1
    wanted = f_isf(alpha, size, df) * wishart / df
    return float(
        optimize.brentq(lambda v: f_sf(wanted, size, v) - alpha, df / 100, 2 * df)
    )
