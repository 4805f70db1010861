"""A weighted sum of chi-squares over an independent mean square (Hochberg, 2.1).

It exceeds x when ``sum(roots * chi2(1)) - x * chi2(df) / df`` is positive. That
probability is a contour integral of the moment generating function. Along a hyperbola
through the saddle point, bent to whichever side makes the integrand die away, the
trapezoidal rule gives ten digits or more, in the far tail too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .._typing import Floats
from ._f import f_isf

_STEP = 0.07
_STEPS = np.arange(0, 40, _STEP)
_BENDS = (np.pi / 8, -np.pi / 8, 0.0)  # From the vertical, to the right.
_SETTLED = 1e-6  # Change from twice the step. The error is about its square.


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """A sum of chi-squares weighted by `roots`, over a mean square on finite `df`."""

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

        tries = []
        for bend in _BENDS:
            right, up = np.array([np.sin(bend), 1j * np.cos(bend)]) / np.sqrt(curvature)
            points = saddle + right * (np.cosh(_STEPS) - 1) + up * np.sinh(_STEPS)
            terms = (right * np.sinh(_STEPS) + up * np.cosh(_STEPS)) * (_STEP / np.pi)
            terms[0] /= 2  # The lower half of the contour mirrors the upper.
            terms *= _generating_function(points, rates, powers)
            parts = (terms / points).imag
            change = abs(parts[::2].sum() - parts[1::2].sum())
            tries.append((change, points, terms))
            if change <= _SETTLED * parts.sum():
                break
        return min(tries, key=lambda attempt: attempt[0])[1:]


def _generating_function(
    points: np.ndarray, rates: Floats, powers: Floats
) -> np.ndarray:
    """Return the product of ``(1 - rates * s) ** -powers`` at each complex point s."""
    real, imaginary = -np.outer(points.real, rates), -np.outer(points.imag, rates)
    # The parts of log(1 + z), without the rounding that a huge power would magnify.
    sizes = np.log1p(real * (2 + real) + imaginary**2) @ powers / 2
    angles = np.arctan2(imaginary, 1 + real) @ powers
    return np.exp(np.minimum(-sizes, 300.0) - 1j * angles)
