"""What every linear estimator of the package stores, and how it predicts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._factor import row_blocks
from ._inputs import Encoding, read_new_rows
from ._typing import Floats, Ints


class UndefinedResultError(ValueError, AttributeError):
    """Also an `AttributeError`, so that tools which list attributes pass over it."""


def no_inference_error(obstacle: str) -> UndefinedResultError:
    """Return the error for asking a fit about an error that it can't estimate."""
    return UndefinedResultError(
        f"{obstacle}, so the error variance can't be estimated and there are no "
        "intervals or tests. Fit fewer coefficients, or add rows."
    )


class LinearRegressor(RegressorMixin, BaseEstimator):
    """A regressor with an intercept and a slope for each encoded column."""

    def _store(
        self,
        X: Any,
        encoding: Encoding,
        coef: Floats,
        intercept: float,
        aliased: Ints,
        names: list[str] | None = None,
    ) -> None:
        """Set the common attributes. Call it first, once nothing else can fail."""
        validate_data(self, X, skip_check_array=True)
        names = names or encoding.column_names
        self.coef_ = coef
        self.coef_names_ = np.array(names, dtype=object)
        self.intercept_ = intercept
        self.aliased_ = [names[i] for i in aliased]
        self._encoding = encoding

    def _model_columns(self, rows: Floats) -> Floats:
        """Return what `coef_` multiplies, for a block of encoded rows."""
        return rows

    def predict(self, X: ArrayLike) -> Floats:
        """Predict the mean response.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The predictions.
        """
        check_is_fitted(self)
        rows = read_new_rows(self, X, self._encoding)
        parts = [
            self._model_columns(rows[block]) @ self.coef_ for block in row_blocks(rows)
        ]
        return np.concatenate(parts, dtype=np.float64) + self.intercept_
