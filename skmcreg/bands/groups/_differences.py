"""What a band says about one difference: where it is clearest, and how large it can be.

A difference is given by its `Estimates` in the coordinates of a cone.
"""

import numpy as np
from scipy import optimize

from ..._factor import row_lengths
from ..._inference import SIGNS, Estimates
from ..._typing import Floats
from ...results import Interval
from ..region._cone import Cone


def largest_t_ratios(
    cone: Cone, values: Floats, roots: Floats, side: str
) -> tuple[Floats, Floats]:
    """Return each difference's largest t ratio in each direction, and its point.

    The results have an axis of differences, and then one of the `side`'s signs.
    """
    found = [cone.largest_ratios(sign * values, roots) for sign in SIGNS[side]]
    points = [cone.points(places) for _, places in found]
    return np.stack([ratios for ratios, _ in found], axis=1), np.stack(points, axis=1)


def largest_size(cone: Cone, difference: Estimates, critical_value: float) -> Interval:
    """Bound the largest absolute difference over a finite box.

    The outer edges of the band are convex, so they are farthest from zero at a vertex.
    The inner edges are concave, so a local search finds how far they get from it.
    """
    unit = difference.se[0]
    values, margins = difference.values / unit, critical_value * difference.root / unit
    corners = cone.corners()
    sizes = np.abs(corners @ values)
    upper = sizes + row_lengths(corners @ margins)

    def shortfall(u: Floats, sign: int) -> tuple[float, Floats]:
        coordinates = np.append(1.0, u)
        margin = np.linalg.norm(coordinates @ margins)
        gradient = margins @ (coordinates @ margins) / margin - sign * values
        return float(gradient @ coordinates), gradient[1:]

    lower = 0.0
    for sign in (1, -1):
        u = np.zeros(cone.dimension - 1)
        if len(u):
            options = {"ftol": 1e-15, "gtol": 1e-10}
            u = optimize.minimize(
                shortfall, u, (sign,), jac=True, bounds=cone.ends.T, options=options
            ).x
        lower = max(lower, -shortfall(u, sign)[0])
    return Interval(*(float(unit * x) for x in (sizes.max(), lower, upper.max())))
