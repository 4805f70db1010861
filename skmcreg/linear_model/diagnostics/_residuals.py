"""Residuals and leverages: of a fit, and of any estimator's model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ..._estimator import LinearRegressor
from ..._factor import Rows, row_blocks, squared_lengths
from ..._inference import LinearFit, RowMap, UndefinedResultError, enlargements
from ..._inputs import Sample, read_new_sample
from ..._typing import Floats

_MAX_REPEATED = 10**7  # Observations that frequency weights stand for.


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residuals of a least-squares fit, with a row for each observation.

    Attributes
    ----------
    sample : Sample
        With all the encoded columns of X, and the model's variances.
    model_rows : array-like of shape (n_observations, n_columns)
        The columns that were fitted.
    is_repeated : bool
        Whether frequency weights have repeated some rows.
    """

    sample: Sample
    model_rows: Rows
    fit: LinearFit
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
        encoding = estimator._encoding
        more = {"clusters": clusters, "error_covariance": error_covariance}
        sample = read_new_sample(estimator, X, y, sample_weight, encoding, **more)
        n_rows, count = len(sample.response), sample.n_observations
        if count > max(_MAX_REPEATED, n_rows):
            raise ValueError(
                f"The weights repeat the rows to {count:,} observations, past the "
                f"limit of {_MAX_REPEATED:,}. Give a sample of them."
            )
        positions = np.arange(n_rows).repeat(np.rint(sample.counts).astype(np.intp))
        sample = sample.take(positions)
        sample = replace(sample, weights=None) if sample.frequency_weights else sample
        model, equations = estimator._linear_model(sample)
        fit = LinearFit.of(model.factor(), count, encoding.fit_intercept, equations)
        if fit.obstacle:
            raise UndefinedResultError(
                f"{fit.obstacle}, so there are no residuals to check."
            )
        is_repeated = bool((np.diff(positions) == 0).any())
        return cls(replace(model, rows=sample.rows), model.rows, fit, is_repeated)

    def blocks(
        self, more: Callable[[slice], Floats] | None = None
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield blocks of rows: their positions, orthonormal design and residuals.

        All are weighted and whitened. Any `more` columns follow the residuals.
        """
        sample, row_map = self.sample, RowMap.of_fit(self.fit, self.fit.sigma)
        roots, start = np.sqrt(sample.precisions)[:, np.newaxis], 0

        def weighted(block: slice) -> Floats:
            values = row_map(self.model_rows[block], sample.response[block])
            return roots[block] * (np.hstack([values, more(block)]) if more else values)

        widest = max(self.model_rows, sample.rows, key=lambda rows: rows.shape[1])
        parts: Any = map(weighted, row_blocks(widest))
        for values in sample.whiten(parts) if sample.whiten else parts:
            block = slice(start, start := start + len(values))
            yield block, values[:, : self.fit.rank], values[:, self.fit.rank :]

    @cached_property
    def fitted(self) -> Floats:
        """The fitted mean of each row."""
        rows = self.model_rows
        parts = [rows[block] @ self.fit.coef for block in row_blocks(rows)]
        return np.concatenate(parts) + self.fit.intercept

    @cached_property
    def values(self) -> Floats:
        """The whitened residuals, in units of their estimated standard deviation."""
        return np.concatenate([rest[:, 0].copy() for _, _, rest in self.blocks()])

    @cached_property
    def leverages(self) -> Floats:
        """The leverage of each row."""
        return np.concatenate([squared_lengths(part) for _, part, _ in self.blocks()])

    @cached_property
    def standardized(self) -> Floats:
        """The residuals, each of variance one. NaN at a leverage of one."""
        multipliers = enlargements(self.leverages)
        return np.where(multipliers > 0, self.values * multipliers, np.nan)


def leverages(fit: LinearFit, sample: Sample) -> Floats:
    """Return the leverage of an observation at each row, for independent errors."""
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
    """Whiten residuals by the weights and covariance (Draper and Smith, 9.2.15)."""
    result = values * np.sqrt(sample.precisions)
    if sample.whiten is not None:
        used = sample.used
        result[used] = next(sample.whiten(iter([result[used, np.newaxis]])))[:, 0]
    return result
