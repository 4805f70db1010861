"""Maxima of t statistics over a set of directions, as mixtures of F distributions.

Such a maximum is the length of a normal vector over an estimated standard deviation,
times a height of at most 1 that depends on the vector's direction alone. The first
factor has a known distribution, so only the height needs a sum or a simulation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from .._typing import Floats
from ._f import f_sf, scheffe_constant
from ._null import NullDistribution, SimulatedValue

_N_NODES = 64
_BATCH_SIZE = 2**20  # Numbers.


@dataclass(frozen=True, eq=False)
class RadialMixture(NullDistribution):
    """The distribution of ``height * sqrt(dimension * F(dimension, df))``.

    Attributes
    ----------
    heights : ndarray of shape (n_terms,)
        Negative only for a one-sided list. Whatever weight is left over has height
        zero.
    dimensions : int or ndarray of shape (n_terms,)
    weights : ndarray of shape (n_replicates, n_terms)
        One row if they are exact, or one for each independent simulation.
    """

    heights: Floats
    dimensions: Any
    weights: Floats
    df: float

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the chance of reaching each statistic."""
        flat = np.reshape(statistics, (-1, 1))
        parts = np.array_split(flat, 1 + flat.size * len(self.heights) // _BATCH_SIZE)
        tails = np.vstack([self._tails(part) for part in parts])
        se = tails.std(axis=1) / np.sqrt(max(tails.shape[1] - 1, 1))
        found = np.clip(tails.mean(axis=1), 0.0, 1.0), se
        if np.ndim(statistics) == 0:
            return SimulatedValue(*(part.item() for part in found))
        return SimulatedValue(*found)

    def _tails(self, statistics: Floats) -> Floats:
        """Return the tail probability in each replicate, for a column of statistics."""
        is_positive = statistics > 0
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            ratios = (statistics / self.heights) ** 2 / self.dimensions
        # No length takes a height of the other sign as far as the statistic.
        has_other_sign = np.where(is_positive, self.heights <= 0, self.heights >= 0)
        ratios[has_other_sign] = np.inf
        tails = f_sf(ratios, self.dimensions, self.df) @ self.weights.T
        # For a negative statistic, that was the chance of falling below it.
        return np.where(is_positive | np.isnan(statistics), tails, 1 - tails)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the value that is exceeded with probability `alpha`."""

        def excess(statistic: float) -> float:
            tail = self._tails(np.array([[statistic]])).mean()
            return np.log(max(tail / alpha, 1e-300))

        # No height is above one, so Scheffé's constant brackets the root.
        top = scheffe_constant(alpha / 2, np.max(self.dimensions), self.df)
        value = optimize.brentq(excess, 0.0, top, xtol=1e-13)
        if len(self.weights) == 1:
            return SimulatedValue(value, 0.0)
        # The quantile's error is that of the tail, over the density there.
        tail, step = self.sf(value), 1e-4 * top
        density = (tail.value - self.sf(value + step).value) / step
        return SimulatedValue(value, tail.se / density)


def chi_bar(weights: Any, top: int, df: float) -> RadialMixture:
    """Return the chi-bar distribution: the length of a projection on a convex cone.

    `weights` are the chances of landing on a face of `top` dimensions, of one fewer,
    and so on.
    """
    dimensions = np.arange(top, 0, -1)[: len(weights)]
    shares = np.array([weights[: len(dimensions)]], dtype=float)
    return RadialMixture(np.ones(len(dimensions)), dimensions, shares, df)


def double_wedge(angle: float, n_free: int, df: float) -> RadialMixture:
    """Return the distribution of a two-sided band with one bounded column.

    Its cone is a plane wedge of some `angle` and its negative, times `n_free` lines.

    Outside the wedges, a direction at an angle t from the nearest edge loses the part
    sin(t)^2 of whatever share of its squared length lies in the plane.
    """
    gap = (np.pi - angle) / 2
    nodes, masses = _beta_nodes(1, 1)
    lost, weights = np.sin(gap * nodes) ** 2, masses * 2 * gap / np.pi
    if n_free:
        shares, masses = _beta_nodes(1, n_free / 2)
        lost, weights = np.outer(lost, shares), np.outer(weights, masses)
    heights = np.append(np.sqrt(1 - lost), 1.0)
    weights = np.append(weights, angle / np.pi)[np.newaxis]
    return RadialMixture(heights, n_free + 2, weights, df)


def sphere_caps(log_count: float, dimension: int, df: float) -> RadialMixture:
    """Bound the distribution of the largest of so many two-sided t ratios.

    A height is exceeded only inside a cap round one of them (Berk et al. 2013, 6.3).
    """
    grid = np.linspace(0, 1, 4097)
    caps = special.betaincc(0.5, max(dimension - 1, 1e-9) / 2, grid[:-1] ** 2)
    tails = np.exp(np.minimum(log_count + np.log(np.maximum(caps, 1e-300)), 0.0))
    weights = -np.diff(tails, append=0.0)
    kept = weights > 0
    return RadialMixture(grid[1:][kept], dimension, weights[np.newaxis, kept], df)


def largest_of_two_roots(n_columns: int, df: float) -> RadialMixture:
    """Return the distribution of the top singular value of a two-row normal matrix.

    The squares of the two differ by a share r of their sum, and r^2 has the beta
    distribution with parameters 1 and (n_columns - 1) / 2.
    """
    r, masses = _beta_nodes(2, (n_columns - 1) / 2)
    weights = masses * (1 + r) ** ((n_columns - 3) / 2)
    weights /= weights.sum()
    return RadialMixture(np.sqrt((1 + r) / 2), 2 * n_columns, weights[np.newaxis], df)


def _beta_nodes(a: float, b: float) -> tuple[Floats, Floats]:
    """Return Gaussian nodes and weights for an average over a beta distribution.

    They come from the recurrence of its orthonormal polynomials. SciPy's `roots_jacobi`
    overflows when b is about a thousand.
    """
    # Golub and Welsch (1969): the nodes are the eigenvalues of the recurrence's matrix.
    k = np.arange(1, _N_NODES)
    s = 2 * k + a + b - 2
    odd = np.append(a / (a + b), (k + a) * (k + a + b - 1) / ((s + 1) * (s + 2)))
    even = k * (k + b - 1) / (s * (s + 1))
    centers, links = odd + np.append(0.0, even), np.sqrt(odd[:-1] * even)
    nodes = np.linalg.eigvalsh(np.diag(centers) + np.diag(links, -1))
    # A weight is one over the sum of the polynomials' squares at its node.
    values = [np.zeros(_N_NODES), np.ones(_N_NODES)]
    for center, link, last in zip(centers, links, [0.0, *links], strict=False):
        values.append(((nodes - center) * values[-1] - last * values[-2]) / link)
    return nodes, 1 / np.square(values).sum(axis=0)
