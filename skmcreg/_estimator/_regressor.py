"""What every linear estimator of the package has: its hooks, `fit` and `predict`."""

from __future__ import annotations

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from .._data import (
    Partitions,
    RowSource,
    SufficientStatistics,
    map_to_vector,
    require_rows,
)
from .._factor import Rows, row_blocks
from .._inputs import (
    Encoding,
    Sample,
    in_memory,
    is_dask,
    read_new_rows,
    read_sample,
)
from .._typing import Floats, Ints
from ._deferred import deferred
from ._fitting import Attributes, fit_rows, for_workers
from ._stored import StoredEstimator
from ._view import DisplayView


def linear_attributes(
    encoding: Encoding,
    coef: Floats,
    intercept: float,
    aliased: Ints,
    names: list[str] | None = None,
) -> Attributes:
    """Return the attributes that every `LinearRegressor` has."""
    names = names or encoding.column_names
    return {
        "coef_": coef.copy(),
        "coef_names_": np.array(names, dtype=object),
        "intercept_": intercept,
        "aliased_": [names[i] for i in aliased],
        "_encoding": encoding,
    }


class LinearRegressor(RegressorMixin, StoredEstimator):
    """A regressor with an intercept and a slope for each encoded column.

    `fit_rows` shows a whole fit. It calls the first three methods below.
    """

    coef_: Floats = deferred()
    coef_names_: np.ndarray = deferred()
    intercept_: Any = deferred()
    aliased_: list[str] = deferred()
    _encoding: Encoding = deferred()
    _unequal_variances: tuple[str, float] | None = None

    def _check_options(self) -> None:
        """Refuse bad options before any data are read."""

    def _summarize(self, sample: Sample) -> SufficientStatistics:
        """Return the sufficient statistics of some rows, perhaps on a Dask worker."""
        return SufficientStatistics.of(sample)

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        """Return the fitted attributes, each of which is declared with `deferred`.

        `rows` allows a second pass. After `partial_fit` it is None.
        """
        raise NotImplementedError

    def _fitted(self, rows: Floats) -> Floats:
        """Predict for a block that has every encoded column, selected or not."""
        return self._predict_block(rows)

    def _probe_residuals(
        self, sample: Sample
    ) -> tuple[Floats, Floats, Any, int] | None:
        """Return a sample's rows, fitted values, modelled variances, and the rank."""
        rows = sample.rows[:]
        return rows, self._fitted(rows), 1.0, int(np.count_nonzero(self.coef_)) + 1

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        """Return a sample in the model's columns and weights, and its constraints."""
        return sample, None

    def _variance_notes(self) -> list[str]:
        """Return a summary's note on unequal variances, if `fit` found them."""
        if self._unequal_variances is None:
            return []
        name, pvalue = self._unequal_variances
        remedy = "Set cov_type='robust', or give sample_weight."
        if hasattr(self, "selector_"):
            remedy = "Give a selector with cov_type='robust', or give sample_weight."
        elif not hasattr(self, "cov_type"):
            remedy = (
                "Give sample_weight, or use a stepwise selector with cov_type='robust'."
            )
        return [
            "The variances are clearly unequal: the spread of the residuals changes "
            f"with {name} (p = {pvalue:.1g}). So the error rates above may not hold. "
            f"{remedy}"
        ]

    def _display_view(self) -> DisplayView:
        """Return the private facts about the fit that the plots may use."""
        return DisplayView(self._encoding)

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit to these rows, forgetting any earlier ones.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            The features. Category and text columns are encoded inside.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, read as `weight_type` says. Zero removes a row.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        fit_rows(self, X, y, sample_weight)
        return self

    def _read_rows(self, X: Any) -> Rows:
        """Check new rows, and return the columns that `_predict_block` needs."""
        return read_new_rows(self, X, self._encoding, average_unseen=True)

    def _predict_block(self, rows: Floats) -> Floats:
        """Predict for a block of the rows that `_read_rows` returns."""
        return rows @ self.coef_ + self.intercept_

    def predict(self, X: ArrayLike) -> Any:
        """Predict the mean response.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Rows with all the features seen in `fit`. A level that `fit` didn't see
            counts as the average of those that it did, with a warning.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The predictions. For a Dask X they are a lazy Dask array.
        """
        check_is_fitted(self)
        if is_dask(X):
            return map_to_vector(for_workers(self, X).predict, X)
        rows = self._read_rows(X)
        parts = [self._predict_block(rows[block]) for block in row_blocks(rows)]
        return np.concatenate(parts, dtype=np.float64)

    def score(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the coefficient of determination of the predictions.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.
        y : array-like of shape (n_samples,)
            Their response.
        sample_weight : array-like of shape (n_samples,), default=None
            Their weights.

        Returns
        -------
        score : float
            As `sklearn.metrics.r2_score` gives it.
        """
        if not is_dask(X):
            y, weights = in_memory(y, "y"), in_memory(sample_weight, "sample_weight")
            return float(r2_score(y, self.predict(X), sample_weight=weights))
        check_is_fitted(self)
        read = partial(_read_predictions, for_workers(self, X))
        rows = Partitions(read, {"X": X, "y": y, "sample_weight": sample_weight})
        factor = require_rows(rows.reduce(Sample.factor))
        return factor.r_squared(factor.prediction_error(np.ones(1), 0.0))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.categorical = True
        return tags


def _read_predictions(model: LinearRegressor, X: Any, *vectors: Any, scope: str) -> Any:
    """Return a `Sample` whose one feature is a model's predictions, for scoring."""
    predictions = model.predict(X)[:, np.newaxis]
    options: dict[str, Any] = {"fit_intercept": True, "weight_type": "precision"}
    return read_sample(predictions, *vectors, scope=scope, **options)
