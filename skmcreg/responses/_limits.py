"""Limits for the slopes of many responses, and the joint covariance of a few."""

from dataclasses import dataclass

import numpy as np

from .._estimator import stored_as
from .._factor import DEPENDENT, squared_lengths, unit_rows
from .._inference import enlargements
from .._inputs import MAX_NUMBERS
from .._typing import Floats, Ints
from ..distributions import Resampled, SimulatedValue
from ._data import blocks_of
from ._fits import Fits, Tests

MAX_JOINT = 1000  # Coefficients of all the responses.


@stored_as("resampled limits")
@dataclass(frozen=True, eq=False)
class Limits:
    """Simultaneous limits for the slopes, by inverting the test of each.

    A value that is d below a slope has the statistic ``d**2 / (a + 2*b*d + c*d**2)``,
    where d is in the slope's `scales`.

    Attributes
    ----------
    columns : ndarray of shape (n_slopes,)
        Of the design.
    scales : ndarray of shape (n_slopes, n_responses)
        NaN where a slope has no limits.
    quadratics : ndarray of shape (3, n_slopes, n_responses)
        a, b and c.
    maxima : list of ndarray
        The largest statistic of each draw, for each kind of draw.
    """

    columns: Ints
    scales: Floats
    quadratics: Floats
    maxima: list[Floats]

    @classmethod
    def of(cls, fits: Fits, columns: Ints) -> tuple["Limits", Tests]:
        """Return limits that lack their `maxima`, and the tests to draw those from.

        The tests resample the residuals of the full models, in which no effect is left.
        """
        data, every = fits.data, np.arange(fits.data.design.shape[1])
        loadings = data.coefficients.loadings[columns + 1]
        spans = [data.span(every == column) for column in columns]
        scales = np.full((len(columns), len(data.unit)), np.nan)
        quadratics = np.zeros((3, *scales.shape))
        for pattern in fits.patterns:
            for block in blocks_of(len(pattern.responses), len(pattern.rows)):
                which = pattern.responses[block]
                left, df = fits.residuals(which), fits.df_resid[which] + 1
                has_noise = squared_lengths(left) > fits.floor[which]
                for j in range(len(columns)):
                    if not len(pattern.span(spans[j])):
                        continue
                    scale = np.linalg.norm(own := loadings[j] @ pattern.axes)
                    scales[j, which[has_noise]] = scale * data.unit[which[has_noise]]
                    quadratics[:, j, which] = squared_lengths(left) / df, 0 * df, 1 / df
                    if fits.is_robust:
                        row = data.basis @ pattern.axes @ own / scale * pattern.rows
                        scores = data.unit_sums(left * row)
                        shares = data.unit_sums(row**2)
                        quadratics[0, j, which] = squared_lengths(scores)
                        quadratics[1, j, which] = scores @ shares
                        quadratics[2, j, which] = shares @ shares
        null_fits = np.broadcast_to(fits.coordinates, (len(columns), *fits.own.shape))
        return cls(columns, scales, quadratics, []), Tests(spans, null_fits, 0 * scales)

    def margins(self, alpha: float) -> tuple[Floats, SimulatedValue]:
        """Return what to add to the slopes for each limit, and the critical value."""
        critical, se = max(Resampled(maxima).isf(alpha) for maxima in self.maxima)
        with np.errstate(all="ignore"):
            a, b, c = critical * self.quadratics
            reach = np.sqrt(b**2 + a * (1 - c))
            ends = np.array([-b - reach, -b + reach]) / (1 - c) * self.scales
            root = float(np.sqrt(critical))
        is_finite = (c < 1) & np.isfinite(self.scales)
        ends = np.where(is_finite, ends, [[[-np.inf]], [[np.inf]]])
        return ends, SimulatedValue(root, se / 2 / root)

    @property
    def df(self) -> float:
        """Satterthwaite's degrees of freedom of the least certain variance."""
        shares = self.quadratics[2][np.isfinite(self.scales)]
        return max(1 / shares.max(initial=1e-300) - 1, 1.0)


def joint_covariance(fits: Fits) -> Floats | None:
    """Return the covariance of the coefficients, response by response, if few.

    It is zero for a coefficient that the data don't determine.
    """
    data = fits.data
    loadings, n_responses = data.coefficients.loadings, len(data.unit)
    size, n_rows = len(loadings) * n_responses, len(data.basis)
    if size > MAX_JOINT or (fits.is_robust and size * n_rows > MAX_NUMBERS):
        return None
    left = np.empty((n_responses, n_rows))
    for block in blocks_of(*left.shape):
        left[block] = fits.residuals(np.arange(n_responses)[block])
    left *= (data.unit * (squared_lengths(left) > fits.floor))[:, np.newaxis]
    influences, of_response = [], np.empty(n_responses, dtype=np.intp)
    for number, pattern in enumerate(fits.patterns):
        basis = data.basis @ pattern.axes * pattern.rows[:, np.newaxis]
        lost = np.abs(unit_rows(loadings) @ pattern.lost).max(axis=1, initial=0)
        is_known = (lost < DEPENDENT) & data.coefficients.estimable
        influences.append(loadings @ pattern.axes @ basis.T * is_known[:, np.newaxis])
        of_response[pattern.responses] = number
        if fits.is_robust:
            left[pattern.responses] *= enlargements(squared_lengths(basis))
    if fits.is_robust:
        scores = (influences[k] * e for k, e in zip(of_response, left, strict=True))
        root = np.vstack([data.unit_sums(each) for each in scores])
        n_units = root.shape[1]
        correction = 1 if data.clusters is None else n_units / max(n_units - 1, 1)
        return root @ root.T * correction

    sd = np.sqrt(squared_lengths(left) / fits.df_resid.clip(1))
    covariances = _correlations(left, data.known) * np.outer(sd, sd)
    stacked, width = np.vstack(influences), len(loadings)
    places = np.add.outer(of_response * width, np.arange(width)).ravel()
    products = (stacked @ stacked.T)[np.ix_(places, places)]
    return np.kron(covariances, np.ones((width, width))) * products


def _correlations(residuals: Floats, known: np.ndarray | None) -> Floats:
    """Return the correlations on the rows of each pair, made into a valid matrix."""
    squares = squared_lengths(residuals)[:, np.newaxis]
    if known is not None:
        squares = residuals**2 @ known.T
    sizes = np.sqrt(squares) * np.sqrt(squares.T)
    pairwise = residuals @ residuals.T / np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(pairwise)
    root = unit_rows(vectors * np.sqrt(values.clip(0)))
    return root @ root.T
