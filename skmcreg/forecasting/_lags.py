"""Lags as features."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._estimator import StoredEstimator
from .._inputs import check_count, check_header, read_new_rows, read_rows
from .._typing import Floats
from ._choice import MAX_LAG, term_names
from ._model import lag_table


class LagFeatures(TransformerMixin, StoredEstimator):
    """Replace each column by its earlier values, for one-step forecasts in a Pipeline.

    Rows must be in order of time. X may hold the target itself, since no row is given
    its own values or later ones. The one exception is the very first, which has no
    past: wherever a lag would reach before the first row, that row stands in.

    New rows are taken to follow directly on those in `fit`, as under `TimeSeriesSplit`,
    unless they are those very rows, or their index shows that they don't come later.

    Parameters
    ----------
    max_lag : int, default=1
        Lags 1 to this are made of each column. At most 1,000.

    Attributes
    ----------
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    AutoAR : Selects lags itself, and forecasts many steps.

    Examples
    --------
    >>> from skmcreg import LagFeatures
    >>> lags = LagFeatures(2).fit([[1], [2], [3]])
    >>> lags.transform([[4], [5]])
    array([[3., 2.],
           [4., 3.]])
    """

    def __init__(self, max_lag: int = 1) -> None:
        self.max_lag = max_lag

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Remember the last rows, which are the past of those to come.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_times, n_features)
            The series. Category and text columns are encoded inside.
        y : ignored

        Returns
        -------
        self : object
            The fitted transformer.
        """
        check_count("max_lag", self.max_lag, least=1, most=MAX_LAG)
        rows, encoding = read_rows(X)
        values = rows[:].astype(np.float64)
        check_header(self, X, reset=True)
        self._encoding = encoding
        self._digest = _digest(values)
        self._tail = self._padded(values, self.max_lag)[-self.max_lag :].copy()
        self._last = _labels(X)[1]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the lags of each column.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_times, n_features)
            The rows given to `fit`, or those that follow them.

        Returns
        -------
        lags : ndarray of shape (n_times, n_columns * max_lag)
            Those of the first column, then of the second, and so on.
        """
        check_is_fitted(self)
        values = read_new_rows(self, X, self._encoding)[:].astype(np.float64)
        first, max_lag = _labels(X)[0], len(self._tail)
        if first is not None and type(first) is type(self._last):
            follows = first > self._last
        else:
            follows = _digest(values) != self._digest
        series = (
            np.vstack([self._tail, values])
            if follows
            else self._padded(values, max_lag)
        )
        return lag_table(series, self._terms(first_column=0), max_lag)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return names such as ``sales_lag1``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the features, if `fit` saw none.

        Returns
        -------
        names : ndarray of shape (n_columns * max_lag,)
        """
        check_is_fitted(self)
        encoding = self._encoding
        if input_features is not None:
            given = tuple(input_features)
            if hasattr(self, "feature_names_in_") and given != encoding.names:
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(given) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to {self.n_features_in_}."
                )
            encoding = replace(encoding, names=given)
        return np.array(term_names(self._terms(1), encoding.column_names), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.categorical = True
        return tags

    def _terms(self, first_column: int) -> tuple[tuple[int, int], ...]:
        max_lag, n_columns = self._tail.shape
        columns = range(first_column, first_column + n_columns)
        return tuple((column, lag + 1) for column in columns for lag in range(max_lag))

    @staticmethod
    def _padded(values: Floats, max_lag: int) -> Floats:
        return np.pad(values, [(max_lag, 0), (0, 0)], mode="edge")


def _digest(values: Floats) -> bytes:
    return hashlib.sha256(values.tobytes()).digest()


def _labels(X: Any) -> tuple[Any, Any]:
    """Return the first and the last label of a frame's rows."""
    return tuple(X.index[[0, -1]]) if isinstance(X, pd.DataFrame) else (None, None)
