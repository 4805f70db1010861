"""Limits for the slopes of many responses, and the joint covariance of a few."""

from dataclasses import dataclass

import numpy as np

from .._estimator import stored_as
from .._factor import unit_columns
from .._inference import enlargements, squared_lengths
from .._inputs import MAX_NUMBERS
from .._typing import Floats, Ints
from ..distributions import Resampled
from ._fits import Fits, Tests
from ._problem import blocks_of

MAX_JOINT = 1000  # Coefficients of all the responses.


@stored_as("resampled limits")
@dataclass(frozen=True, eq=False)
class Limits:
    """The slopes that the tests of each one accept, at one critical value for all.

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
        """Return them without `maxima`, and the tests whose draws will give those.

        Those are of the full models' residuals, in which no effect is left.
        """
        problem, every = fits.problem, np.arange(fits.problem.design.shape[1])
        loadings = problem.coefficients.loadings[columns + 1]
        spans = [problem.span(every == column) for column in columns]
        scales = np.full((len(columns), len(problem.unit)), np.nan)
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
                    scales[j, which] = np.where(
                        has_noise, scale * problem.unit[which], np.nan
                    )
                    quadratics[:, j, which] = squared_lengths(left) / df, 0 * df, 1 / df
                    if fits.is_robust:
                        row = problem.basis @ pattern.axes @ own / scale * pattern.rows
                        scores = problem.unit_sums(left * row)
                        shares = problem.unit_sums(row**2)
                        quadratics[0, j, which] = squared_lengths(scores)
                        quadratics[1, j, which] = scores @ shares
                        quadratics[2, j, which] = shares @ shares
        null_fits = np.broadcast_to(fits.coordinates, (len(columns), *fits.own.shape))
        return cls(columns, scales, quadratics, []), Tests(spans, null_fits, 0 * scales)

    def margins(self, alpha: float) -> tuple[Floats, tuple[float, float]]:
        """Return what to add to the slopes for each limit, and the critical value."""
        critical, se = max(Resampled(maxima).isf(alpha) for maxima in self.maxima)
        with np.errstate(all="ignore"):
            a, b, c = critical * self.quadratics
            reach = np.sqrt(b**2 + a * (1 - c))
            ends = np.array([-b - reach, -b + reach]) / (1 - c) * self.scales
            root = float(np.sqrt(critical))
        is_finite = (c < 1) & np.isfinite(self.scales)
        return np.where(is_finite, ends, [[[-np.inf]], [[np.inf]]]), (
            root,
            se / 2 / root,
        )

    @property
    def df(self) -> float:
        """Satterthwaite's degrees of freedom of the least certain variance."""
        shares = self.quadratics[2][np.isfinite(self.scales)]
        return max(1 / shares.max(initial=1e-300) - 1, 1.0)


def joint_covariance(fits: Fits) -> Floats | None:
    """Return the covariance of the coefficients, response by response, if few.

    It is zero for a coefficient that the data don't determine.
    """
    problem = fits.problem
    loadings, n_responses = problem.coefficients.loadings, len(problem.unit)
    size, n_rows = len(loadings) * n_responses, len(problem.basis)
    if size > MAX_JOINT or (fits.is_robust and size * n_rows > MAX_NUMBERS):
        return None
    left = np.empty((n_responses, n_rows))
    for block in blocks_of(*left.shape):
        left[block] = fits.residuals(np.arange(n_responses)[block])
    left *= (problem.unit * (squared_lengths(left) > fits.floor))[:, np.newaxis]
    influences, of_response = [], np.empty(n_responses, dtype=np.intp)
    for number, pattern in enumerate(fits.patterns):
        basis = problem.basis @ pattern.axes * pattern.rows[:, np.newaxis]
        is_known = (
            np.abs(unit_columns(loadings.T)[0].T @ pattern.lost).max(axis=1, initial=0)
            < 1e-9
        )
        is_known &= problem.coefficients.estimable
        influences.append(loadings @ pattern.axes @ basis.T * is_known[:, np.newaxis])
        of_response[pattern.responses] = number
        if fits.is_robust:
            left[pattern.responses] *= enlargements(squared_lengths(basis))
    if fits.is_robust:
        root = np.vstack(
            [
                problem.unit_sums(influences[k] * e)
                for k, e in zip(of_response, left, strict=True)
            ]
        )
        n_units = root.shape[1]
        return (
            root
            @ root.T
            * (1 if problem.clusters is None else n_units / max(n_units - 1, 1))
        )

    sd = np.sqrt(squared_lengths(left) / fits.df_resid.clip(1))
    stacked = np.vstack(influences)
    places = (
        of_response[:, np.newaxis] * len(loadings) + np.arange(len(loadings))
    ).ravel()
    errors = _correlations(left, problem.known) * np.outer(sd, sd)
    return (
        np.kron(errors, np.ones((len(loadings),) * 2))
        * (stacked @ stacked.T)[np.ix_(places, places)]
    )


def _correlations(residuals: Floats, known: np.ndarray | None) -> Floats:
    """Return the correlations on the rows of each pair, made into a valid matrix."""
    squares = (
        squared_lengths(residuals)[:, np.newaxis]
        if known is None
        else residuals**2 @ known.T
    )
    sizes = np.sqrt(squares) * np.sqrt(squares.T)
    values, vectors = np.linalg.eigh(
        residuals @ residuals.T / np.where(sizes > 0, sizes, 1.0)
    )
    root = unit_columns((vectors * np.sqrt(values.clip(0))).T)[0]
    return root.T @ root
