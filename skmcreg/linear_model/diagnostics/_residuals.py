"""Residuals and leverages: of a fit, and of any estimator's model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ..._estimator import LinearRegressor
from ..._factor import row_blocks
from ..._inference import (
    LinearFit,
    RowMap,
    UndefinedResultError,
    enlargements,
    squared_lengths,
)
from ..._inputs import MAX_NUMBERS, Sample, read_new_sample, row_index
from ..._typing import Floats


@dataclass(frozen=True, eq=False)
class Residuals:
    """Of a least-squares fit, with a row for each observation.

    Attributes
    ----------
    sample : Sample
        With all the encoded columns of X, and the model's variances.
    index : Index
        The label in X of each row.
    design : ndarray of shape (n_observations, rank)
        Orthonormal columns, after weighting and whitening.
    values : ndarray of shape (n_observations,)
        The residuals, after the same, and in units of their estimated spread.
    is_repeated : bool
        Whether frequency weights have repeated some rows.
    """

    sample: Sample
    index: pd.Index
    design: Floats
    values: Floats
    fitted: Floats
    df: int
    is_repeated: bool

    @classmethod
    def of(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        sample_weight: Any,
        clusters: Any = None,
        error_covariance: Any = None,
    ) -> "Residuals":
        """Fit the model of a fitted estimator to some rows."""
        if isinstance(estimator, Pipeline):
            X = estimator[:-1].transform(X) if len(estimator) > 1 else X
            estimator = estimator[-1]
        if not isinstance(estimator, LinearRegressor):
            raise ValueError(
                f"estimator={estimator!r} is not allowed. It must be a fitted "
                "regressor or selector of skmcreg, such as "
                "WeightedRestrictedLS().fit(X, y)."
            )
        check_is_fitted(estimator)
        estimator = getattr(estimator, "selector_", estimator)
        encoding, more = (
            estimator._encoding,
            {"clusters": clusters, "error_covariance": error_covariance},
        )
        sample = read_new_sample(estimator, X, y, sample_weight, encoding, **more)
        index, count = row_index(X, len(sample.response)), sample.n_observations
        width = max(sample.rows.shape[1], estimator.coef_.size)
        if count * width > max(MAX_NUMBERS, len(index) * len(encoding.names)):
            raise ValueError(
                f"{count:,} observations of {width:,} columns are past the limit of "
                f"{MAX_NUMBERS:,} numbers. Give a sample of the rows."
            )
        positions = np.arange(len(index)).repeat(np.rint(sample.counts).astype(np.intp))
        sample = sample.take(positions)
        sample = replace(sample, weights=None) if sample.frequency_weights else sample
        model, equations = estimator._linear_model(sample)
        fit = LinearFit.of(model.factor(), count, encoding.fit_intercept, equations)
        if fit.obstacle:
            raise UndefinedResultError(
                f"{fit.obstacle}, so there are no residuals to check."
            )
        mapped = RowMap.of_fit(fit, fit.sigma)(model.rows[:], model.response)
        fitted = model.rows[:] @ fit.coef + fit.intercept
        mapped = _whitened(mapped, model)
        sample, is_repeated = (
            replace(model, rows=sample.rows),
            bool((np.diff(positions) == 0).any()),
        )
        return cls(
            sample,
            index[positions],
            mapped[:, :-1],
            mapped[:, -1],
            fitted,
            fit.df_resid,
            is_repeated,
        )

    @cached_property
    def leverages(self) -> Floats:
        """Of each row."""
        return squared_lengths(self.design)

    @cached_property
    def standardized(self) -> Floats:
        """The residuals, each of variance one. NaN at a leverage of one."""
        multipliers = enlargements(self.leverages)
        return np.where(multipliers > 0, self.values * multipliers, np.nan)

    def whitened(self, columns: Floats) -> Floats:
        """Weight and whiten more columns, as those of the design are."""
        return _whitened(columns, self.sample)


def _whitened(columns: Floats, sample: Sample) -> Floats:
    columns = columns * np.sqrt(sample.precisions)[:, np.newaxis]
    return columns if sample.whiten is None else next(sample.whiten(iter([columns])))


def leverages(fit: LinearFit, sample: Sample) -> Floats:
    """Return that of one observation at each row, if the errors are independent."""
    rows = sample.rows
    blocks = (fit.estimate_means(rows[block]).loadings for block in row_blocks(rows))
    return sample.precisions * np.concatenate([squared_lengths(b) for b in blocks])


def residuals(fit: LinearFit, sample: Sample) -> Floats:
    """Return y less the fit, with no digit lost to an offset in X or y."""
    origin = fit.factor.origin
    result = sample.response - origin[-1]
    for block in row_blocks(sample.rows):
        result[block] -= (sample.rows[block] - origin[:-1]) @ fit.coef
    return result + fit.residual_at_origin


def whitened(values: Floats, sample: Sample) -> Floats:
    """Transform residuals as would make the errors independent and alike (9.2.15)."""
    result = values * np.sqrt(sample.precisions)
    if sample.whiten is not None:
        used = sample.used
        result[used] = next(sample.whiten(iter([result[used, np.newaxis]])))[:, 0]
    return result
