"""The test of lack of fit against pure error."""

import numpy as np

from ..._factor import Geometry, Whitener, build_factor, solve
from ..._inference import LinearFit, UndefinedResultError
from ..._inputs import Sample
from ..._typing import Floats, Ints
from ...results import FTest
from ._replicates import pure_error, replicate_groups
from ._residuals import residuals, whitened

MAX_CORRELATED_GROUPS = 2000
_SAME_RSS = 1e-4  # Relative. Rounding at an offset of 1e9 stays far below it.


def lack_of_fit(fit: LinearFit, sample: Sample) -> FTest:
    """Test the model against one with a mean for each distinct row of X."""
    if not fit.error_model.pools_variance:
        raise UndefinedResultError(
            "The test of lack of fit pools the replicates' variances, so it has no "
            "robust form. Add the terms in doubt, such as a square, and use test."
        )
    used, values = sample.used, residuals(fit, sample)
    rss = float(sample.counts @ whitened(values, sample) ** 2)
    if sample.n_observations != fit.n_observations or not np.isclose(
        rss, fit.rss, rtol=_SAME_RSS, atol=0
    ):
        raise ValueError(
            f"lack_of_fit needs the data given to fit, with the same weights and "
            f"covariance. These have {sample.n_observations} observations and a "
            f"residual sum of squares of {rss:.6g}, but those had "
            f"{fit.n_observations} and {fit.rss:.6g}."
        )

    counts = sample.counts[used]
    groups = replicate_groups(sample)
    df_pure = fit.n_observations - int(groups.max() + 1)
    df_lack = fit.df_resid - df_pure
    if df_pure == 0:
        raise UndefinedResultError(
            "No two rows of X are equal, so there are no repeats to compare the fit "
            "with. Plot weighted_residuals, or add a term and test it."
        )
    if df_lack <= 0:
        raise UndefinedResultError(
            "The model has a coefficient for each distinct row of X, so it can't lack "
            "fit. Measure at more settings, or fit a smaller model."
        )

    weights = sample.precisions[used] * counts
    if sample.whiten is None:
        pure = pure_error(values[used], groups, weights, counts).sums_of_squares.sum()
    else:
        pure = _correlated_pure_error(values[used], groups, weights, sample.whiten)
    if pure <= np.finfo(np.float64).eps ** 1.5 * rss:
        raise UndefinedResultError(
            "The replicates agree exactly, so there is no scatter to compare the "
            "fit with. Copies of a row, and frequency weights, are not new readings."
        )
    statistic = float(max(rss - pure, 0.0) / df_lack / (pure / df_pure))
    hypothesis = "the model gives the mean at every distinct row of X"
    return FTest(hypothesis, statistic, df_lack, df_pure)


def _correlated_pure_error(
    values: Floats, groups: Ints, weights: Floats, whiten: Whitener
) -> float:
    """Return the pure error of replicates whose errors are correlated, by GLS."""
    indicators = _GroupColumns(groups)
    if indicators.shape[1] >= MAX_CORRELATED_GROUPS:
        raise ValueError(
            f"X has {indicators.shape[1] + 1} distinct rows, and with correlated "
            f"errors the limit is {MAX_CORRELATED_GROUPS}. Add a term and test it."
        )
    factor = build_factor(indicators, values, weights, whiten)
    geometry = Geometry.from_factor(factor, len(values), fit_intercept=True)
    return solve(geometry, np.arange(geometry.n_columns)).rss * geometry.total_ss


class _GroupColumns:
    """A column for each group but the first, made as rows are asked for."""

    def __init__(self, groups: Ints) -> None:
        self.shape = (len(groups), int(groups.max()))
        self._groups = groups

    def __getitem__(self, rows: slice) -> Floats:
        others = np.arange(1, self.shape[1] + 1)
        return np.equal.outer(self._groups[rows], others).astype(np.float64)
