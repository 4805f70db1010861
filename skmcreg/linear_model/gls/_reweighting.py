"""Estimate how the errors vary and correlate, from a fit and its rows."""

from dataclasses import dataclass, replace

import numpy as np

from ..._inference import LinearFit
from ..._inputs import Sample
from ..._typing import Floats, Ints
from .._diagnostics import fitted_means, residuals
from .._replicates import pure_error, replicate_groups
from ._autoregression import Autoregression
from ._variance import VarianceCurve, curve_positions, fit_curve

_LEAST, _MOST = 1e-12, 2.0  # Variances, beside the mean and the largest square.
_MIN_SHARE = 1e-6  # A residual that keeps less of its error's variance tells nothing.


@dataclass(frozen=True, eq=False)
class Replicates:
    """The groups of rows that have a pure error.

    Attributes
    ----------
    groups : ndarray of shape (n_used_rows,)
        The group of each row of positive weight.
    repeated : ndarray of shape (n_repeated,)
        The groups of more than one observation.
    mean_squares, df : ndarray of shape (n_repeated,)
    """

    groups: Ints
    repeated: Ints
    mean_squares: Floats
    df: Floats

    @classmethod
    def find(cls, sample: Sample, tolerance: float) -> "Replicates":
        """Group the rows that agree in every feature, within the tolerance."""
        used = sample.used
        counts = sample.counts[used]
        groups = replicate_groups(sample, tolerance)
        weights = sample.precisions[used] * counts
        _, squares, df = pure_error(sample.response[used], groups, weights, counts)
        repeated = np.flatnonzero(df > 0.5)
        return cls(groups, repeated, squares[repeated] / df[repeated], df[repeated])

    @property
    def n_varying(self) -> int:
        """Number of groups in which y varies."""
        return int(np.count_nonzero(self.mean_squares))

    def suffice(self, df_resid: int) -> bool:
        """Tell whether they hold most of what the residuals say about the variance."""
        informative = self.df[self.mean_squares > 0].sum()
        return self.n_varying >= 3 and 2 * informative >= df_resid


def estimate_curve(
    fit: LinearFit,
    sample: Sample,
    variances: Floats | None,
    replicates: Replicates | None,
    column: int | None,
    try_quadratic: bool,
) -> VarianceCurve:
    """Fit the variance along a `column`, or else along the fitted mean.

    It comes from `replicates`, or else from the residuals of a `fit` made with
    `variances`. Their squares are enlarged by what the fit takes from each, without
    which rows of high leverage would gain weight in every round.
    """
    used, counts = sample.used, sample.counts[sample.used]
    slopes = fit.coef if column is None else np.eye(1, len(fit.coef), column)[0]
    origin = fit.factor.origin[:-1]
    positions = curve_positions(sample.rows, origin, slopes)[used]
    row_range = float(positions.min()), float(positions.max())

    if replicates is not None:
        centers = pure_error(positions, replicates.groups, counts, counts).means
        points = centers[replicates.repeated], replicates.mean_squares, replicates.df
    else:
        se = fitted_means(fit, sample.rows)[1][used]
        precisions = replace(sample, variances=variances).precisions
        shares = 1 - precisions[used] * (se / fit.sigma) ** 2
        squares = (residuals(fit, sample) * np.sqrt(sample.precisions))[used] ** 2
        informative = shares > _MIN_SHARE
        points = (
            positions[informative],
            squares[informative] / shares[informative],
            (shares * counts)[informative],
        )
    curve = VarianceCurve(origin, slopes, *fit_curve(*points, row_range, try_quadratic))
    return replace(curve, bounds=(_LEAST * points[1].mean(), _MOST * points[1].max()))


def estimate_autoregression(
    fit: LinearFit, sample: Sample, order: int
) -> Autoregression:
    """Fit an autoregression to the residuals, scaled to equal variance."""
    scaled = residuals(fit, sample) * np.sqrt(sample.precisions)
    return Autoregression.estimate(scaled[sample.used], order)
