"""A weighted sum of chi-squares over an independent mean square (Hochberg, 2.1).

It exceeds x when ``sum(roots * chi2(1)) - x * chi2(df) / df`` is positive. That
probability is a contour integral of the moment generating function. Along a hyperbola
through the saddle point the integrand dies away without oscillating, and the
trapezoidal rule gives about twelve digits, in the far tail too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .._typing import Floats
from ._f import f_isf

_STEP = 0.07
_STEPS = np.arange(0, 40, _STEP)
_BEND = np.exp(1j * np.pi / 8)
_CONTOUR = _BEND.imag * (np.cosh(_STEPS) - 1) + 1j * _BEND.real * np.sinh(_STEPS)
_TANGENT = _BEND.imag * np.sinh(_STEPS) + 1j * _BEND.real * np.cosh(_STEPS)
_TANGENT[0] /= 2  # The lower half of the contour mirrors the upper.


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """The distribution, for positive `roots` and a finite `df`."""

    roots: Floats
    df: float

    def sf(self, x: float) -> float:
        """Return the probability of exceeding `x`."""
        points, terms = self._integrand(x)
        return float((terms / points).sum().imag)

    def isf(self, alpha: float) -> float:
        """Return the value that is exceeded with probability `alpha`."""

        def excess(log_x: float) -> float:
            return np.log(max(self.sf(np.exp(log_x)) / alpha, 1e-300))

        # It lies between what the largest root gives once, and as often as any.
        counts = np.array([1, len(self.roots)])
        low, high = np.log(self.roots.max() * counts * f_isf(alpha, counts, self.df))
        return float(np.exp(optimize.brentq(excess, low - 0.1, high + 0.1, xtol=1e-13)))

    def elasticities(self, x: float) -> Floats:
        """Return the derivatives of log x by each log root, at a fixed probability."""
        points, terms = self._integrand(x)
        parts = self.roots * (terms @ (1 / (1 - 2 * np.outer(points, self.roots)))).imag
        return parts / parts.sum()

    def _integrand(self, x: float) -> tuple[np.ndarray, np.ndarray]:
        """Return points s of the contour, and the generating function times ds / pi."""
        rates = 2 * np.append(self.roots, -x / self.df)
        powers = np.append(np.ones(len(self.roots)), self.df) / 2
        pole = 1 / rates.max()

        def slope(share: float) -> float:
            s = share * pole
            return powers @ (s * rates / (1 - s * rates)) - 1

        saddle = pole * optimize.brentq(slope, 0, 1 - 1e-12, xtol=1e-9)
        curvature = powers @ (rates / (1 - saddle * rates)) ** 2 + saddle**-2
        points = saddle + _CONTOUR / np.sqrt(curvature)
        z = -np.outer(points, rates)
        # log(1 + z), without the rounding that a huge df would magnify.
        logs = np.log1p(z.real * (2 + z.real) + z.imag**2) / 2
        logs = logs + 1j * np.arctan2(z.imag, 1 + z.real)
        steps = _TANGENT * _STEP / (np.pi * np.sqrt(curvature))
        return points, np.exp(-logs @ powers) * steps
