"""The degrees of freedom of a band whose covariance is a sandwich.

The critical value is found as if the covariance were known up to a scale. Two things
make it less certain. Each point has its own Bell and McCaffrey degrees of freedom,
which are low where it rests on few rows: these are pooled into one number, whose tail
probability is the mean of theirs. And the shape of the covariance is estimated too, as
Hotelling's test allows for. The band uses the smaller of the two degrees of freedom.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, special

from ..._factor import basis_of, squared_lengths, unit_columns
from ..._inference import ErrorModel, project
from ..._typing import Floats
from ...distributions import RadialMixture, f_isf, f_sf
from ._cone import Cone

_N_PROBES = 64  # For each comparison, of which there may be many:
_MAX_PROBES = 2048
_N_ROWS = 2
_MANY_DF = 1000  # Past which it makes no difference how they vary.


def probe_points(
    errors: Any, cone: Cone, loadings: Floats, n_comparisons: int = 1
) -> Floats:
    """Return loadings at a sample of points in a cone, at which to compute the df.

    A few are nearest to the rows of highest leverage, where the df tend to be least.
    """
    count = min(max(_MAX_PROBES // n_comparisons, 4), _N_PROBES)
    basis, rng = basis_of(loadings), np.random.default_rng(0)
    rows = errors.kept_rows @ basis.directions.T
    rows = rows[np.argsort(-squared_lengths(rows))[:_N_ROWS]]
    directions = rng.standard_normal((cone.dimension, count))
    directions = unit_columns(np.hstack([directions, rows.T, -rows.T]))[0].T
    normals = cone.face_normals(basis.inverse[np.newaxis])
    inside = project(directions, normals, np.zeros(len(directions), dtype=np.intp))
    inside = inside[squared_lengths(inside) > 1e-6] @ basis.inverse.T
    corners = cone.corners()
    return np.vstack([corners[:: -(-len(corners) // count)], inside]) @ loadings


def probe_directions(loadings: Floats) -> Floats:
    """Return loadings in fixed random directions, at which to compute the df."""
    mixtures = np.random.default_rng(0).standard_normal((_N_PROBES, len(loadings)))
    return mixtures @ basis_of(loadings).directions


def effective_df(
    errors: ErrorModel,
    span: Floats,
    points: Floats,
    mixture: RadialMixture,
    size: float,
    alpha: float,
    two_sided: bool,
) -> float:
    """Return the degrees of freedom for the largest t ratio at `points` in a span.

    That ratio has the distribution `mixture`, of effective dimension `size`. The band
    should be as wide as Hotelling's test in so many dimensions, and must also hold at
    its worst point.
    """
    each, (factor, df) = errors.df(points), errors.joint(span)
    joint = _hotelling_df(df / factor, min(size, len(span)), alpha)
    least, worst = min(_pooled_df(each, size, alpha), joint), np.min(each)
    pointwise = float(np.sqrt(f_isf(alpha * (2 - two_sided), 1, worst)))

    def excess(df: float) -> float:
        return replace(mixture, df=df).sf(pointwise).value - alpha

    if least > worst and excess(least) < 0:
        least = optimize.brentq(excess, worst, least) if excess(worst) > 0 else worst
    return float(least)


def effective_dimension(mixture: RadialMixture, alpha: float) -> float:
    """Return the dimension at which Scheffé's critical value equals a mixture's."""
    limit = replace(mixture, df=np.inf).isf(alpha).value

    def shortfall(size: float) -> float:
        return limit**2 - special.chdtri(size, alpha)

    if shortfall(1) <= 0:
        return 1.0
    return optimize.brentq(shortfall, 1, 10 + 10 * limit**2)


def _pooled_df(each: Floats, size: float, alpha: float) -> float:
    """Pool several denominator df of F ratios that have `size` numerator df.

    The result has the critical value at which the mean of their tails is `alpha`.
    """
    least, most = float(np.min(each)), float(np.max(each))
    if least > _MANY_DF or most < (1 + 1e-9) * least:
        return least
    wanted = optimize.brentq(
        lambda ratio: f_sf(ratio, size, each).mean() - alpha,
        *f_isf(alpha, size, np.array([2 * most, 0.9 * least])),
    )
    return _df_for(wanted, size, alpha, 0.9 * least, 2 * most)


def _hotelling_df(wishart: float, size: float, alpha: float) -> float:
    """Return the degrees of freedom that make an F test as strict as Hotelling's."""
    if size == 1:
        return np.inf
    df = wishart - size + 1
    return _df_for(f_isf(alpha, size, df) * wishart / df, size, alpha, df / 100, 2 * df)


def _df_for(ratio: float, size: float, alpha: float, low: float, high: float) -> float:
    """Return the degrees of freedom on which an F `ratio` is just significant."""
    return float(optimize.brentq(lambda df: f_sf(ratio, size, df) - alpha, low, high))
