"""Estimate how the errors vary and correlate, from a fit and its rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..._inference import AveragedErrors, LinearFit
from ..._inputs import Sample
from ..._typing import Floats, Ints
from ..diagnostics._replicates import pure_error, replicate_groups
from ..diagnostics._residuals import leverages, residuals
from ._autoregression import Autoregression
from ._variance import VarianceCurve, curve_positions, fit_curve, level_variances

MAX_AVERAGED_ORDER = 4
_AS_GOOD_AS_KNOWN = 2000  # Rows, times one less the squared correlation.
_EDGE = 5.0  # The inverse tanh of the largest correlation tried.
_LEAST, _MOST = 1e-12, 2.0  # Variances, beside the mean and the largest square.
_MIN_SHARE = 1e-6  # A residual that keeps less of its error's variance tells nothing.


@dataclass(frozen=True, eq=False)
class Replicates:
    """The groups of rows that are equal in X, with the pure error of each.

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
        """Tell whether the replicates hold at least half of the residual df."""
        informative = self.df[self.mean_squares > 0].sum()
        return self.n_varying >= 3 and 2 * informative >= df_resid


def estimate_curve(
    fit: LinearFit,
    sample: Sample,
    variances: Floats | None,
    replicates: Replicates | None,
    columns: Ints | None,
    shapes: str,
    by_level: bool,
) -> VarianceCurve:
    """Fit the variance along a feature's `columns`, or else along the fitted mean.

    It comes from `replicates`, or else from the residuals of a `fit` made with
    `variances`. Their squares are enlarged by what the fit takes from each, without
    which rows of high leverage would gain weight in every round.
    """
    used, counts = sample.used, sample.counts[sample.used]
    slopes, origin = fit.coef, fit.factor.origin[:-1]
    if columns is not None:  # For a category, a position is the number of a level.
        slopes = np.zeros(len(slopes))
        slopes[columns] = 1 + np.arange(len(columns))
        origin = 0 * origin if by_level else origin
    positions = curve_positions(sample.rows, origin, slopes)[used]
    row_range = float(positions.min()), float(positions.max())

    if replicates is not None:
        centers = pure_error(positions, replicates.groups, counts, counts).means
        points = centers[replicates.repeated], replicates.mean_squares, replicates.df
    else:
        shares = 1 - leverages(fit, replace(sample, variances=variances))[used]
        squares = (residuals(fit, sample) * np.sqrt(sample.precisions))[used] ** 2
        informative = shares > _MIN_SHARE
        points = (
            positions[informative],
            squares[informative] / shares[informative],
            (shares * counts)[informative],
        )
    if by_level:
        table = level_variances(*points, n_levels=round(slopes.max()) + 1)
        return VarianceCurve(origin, slopes, row_range, "levels", table)
    curve = VarianceCurve(origin, slopes, *fit_curve(*points, row_range, shapes))
    if shapes == "auto" and len(curve.coefficients) > 1:
        curve = curve.with_covariance(points[0], points[2])
    return replace(curve, bounds=(_LEAST * points[1].mean(), _MOST * points[1].max()))


def estimate_autoregression(
    fit: LinearFit, sample: Sample, order: int
) -> Autoregression:
    """Fit an autoregression to the residuals, scaled to equal variance."""
    scaled = residuals(fit, sample) * np.sqrt(sample.precisions)
    return Autoregression.estimate(scaled[sample.used], order)


def averaged_errors(
    fit: LinearFit, sample: Sample, series: Autoregression
) -> AveragedErrors | None:
    """Average the errors of a fit over the restricted likelihood of its autoregression.

    The prior is uniform in the partial autocorrelations. The average is by importance
    sampling at fixed points. None means that the autoregression is as good as known,
    or of too high an order for that.
    """
    partials, n = series.partials, fit.n_observations
    information = fit.df_resid * (1 - partials**2)
    if len(partials) > MAX_AVERAGED_ORDER or information.min() > _AS_GOOD_AS_KNOWN:
        return None
    count = 64 if len(partials) == 1 else 128
    points = qmc.Sobol(len(partials), scramble=False).random(count) + 0.5 / count
    steps = 1.5 * special.logit(points)
    # The residuals understate the first correlation, by about so much.
    center = np.arctanh(partials) + np.eye(len(partials))[0] * fit.rank / n
    places = center + steps * np.maximum(information, 1.0) ** -0.5
    candidates = np.tanh(np.clip(places, -_EDGE, _EDGE))
    log_weights = np.log((1 - candidates**2) / (points * (1 - points))).sum(axis=1)

    functions = fit.spanning_functions
    own = fit.estimate(functions)
    inverse, roots = np.linalg.pinv(own.loadings), []
    for k, candidate in enumerate(map(Autoregression, candidates)):
        other = fit.refit(replace(sample, whiten=candidate.whiten).factor())
        estimates = other.estimate(functions)
        loadings, shift = inverse @ estimates.loadings, estimates.values - own.values
        roots.append(np.column_stack([other.sigma * loadings, inverse @ shift]))
        log_volume = np.linalg.slogdet(loadings)[1]
        log_weights[k] += log_volume - candidate.log_determinant(n) / 2
        log_weights[k] -= fit.df_resid * np.log(other.sigma / fit.sigma)
    weights = special.softmax(log_weights)
    return AveragedErrors.of(np.array(roots), weights, fit.df_resid, fit.n_slopes)
