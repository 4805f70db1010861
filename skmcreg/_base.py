"""What every linear estimator of the package stores, and how it predicts."""

from copy import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ._factor import row_blocks
from ._incremental import Results, deferred
from ._inputs import (
    Encoding,
    TrainingData,
    check_header,
    is_dask,
    map_to_vector,
    read_new_rows,
    read_partitions,
    read_sample,
    require_rows,
)
from ._typing import Floats, Ints


class UndefinedResultError(ValueError, AttributeError):
    """Also an `AttributeError`, so that tools which list attributes pass over it."""


def no_inference_error(obstacle: str) -> UndefinedResultError:
    """Return the error for asking a fit about an error that it can't estimate."""
    return UndefinedResultError(
        f"{obstacle}, so the error variance can't be estimated and there are no "
        "intervals or tests. Fit fewer coefficients, or add rows."
    )


def linear_results(
    encoding: Encoding,
    coef: Floats,
    intercept: float,
    aliased: Ints,
    names: list[str] | None = None,
) -> Results:
    """Return the attributes that every `LinearRegressor` has."""
    names = names or encoding.column_names
    return {
        "coef_": coef.copy(),
        "coef_names_": np.array(names, dtype=object),
        "intercept_": intercept,
        "aliased_": [names[i] for i in aliased],
        "_encoding": encoding,
    }


class LinearRegressor(RegressorMixin, BaseEstimator):
    """A regressor with an intercept and a slope for each encoded column."""

    coef_: Floats = deferred()
    coef_names_: np.ndarray = deferred()
    intercept_: Any = deferred()
    aliased_: list[str] = deferred()
    _encoding: Encoding = deferred()

    def _store(self, X: Any, results: Results) -> None:
        """Set the fitted attributes, once nothing else can fail."""
        check_header(self, X, reset=True)
        self.__dict__.update(results)

    def _predict_block(self, rows: Floats) -> Floats:
        """Predict for a block of encoded rows."""
        return rows @ self.coef_ + self.intercept_

    def _for_workers(self, X: Any) -> Any:
        """Check a Dask header, and return a copy that later fits leave alone."""
        check_header(self, X)
        _ = self.coef_  # Work that partial_fit put off is done here, and only once.
        return copy(self)

    def predict(self, X: ArrayLike) -> Any:
        """Predict the mean response.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The predictions. For a Dask X they are a lazy Dask array.
        """
        check_is_fitted(self)
        if is_dask(X):
            return map_to_vector(self._for_workers(X).predict, X)
        rows = read_new_rows(self, X, self._encoding)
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
            return float(r2_score(y, self.predict(X), sample_weight=sample_weight))
        check_is_fitted(self)
        read = partial(_read_predictions, self._for_workers(X))
        factor = require_rows(read_partitions(read, X, y, sample_weight)).factor
        return factor.r_squared(factor.prediction_error(np.ones(1), 0.0))


def _read_predictions(
    model: LinearRegressor, X: Any, y: Any, sample_weight: Any, *, partial: bool
) -> TrainingData:
    predictions = model.predict(X)[:, np.newaxis]
    options: dict[str, Any] = {"fit_intercept": True, "weight_type": "precision"}
    return TrainingData.of(read_sample(predictions, y, sample_weight, **options))
