"""The method `transform` of a feature selector."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from .._data import map_to_columns
from .._factor import Rows
from .._inputs import (
    Encoding,
    as_frame,
    foreign_names,
    is_dask,
    read_new_rows,
    take_columns,
    take_numbers,
    warn,
)
from .._typing import Bools
from ._fitting import for_workers


class ColumnSelectorMixin(SelectorMixin):
    """Reduces any kind of table to the features in `support_`."""

    # Whether a frame that an array couldn't hold as it is stays a frame.
    _hands_on_dtypes: ClassVar[bool] = False

    support_: Bools
    _encoding: Encoding

    def transform(self, X: ArrayLike) -> Any:
        """Reduce X to the selected features.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Rows with all the features seen in `fit`. Only the values of the selected
            ones are checked.

        Returns
        -------
        X_selected : ndarray or DataFrame of shape (n_samples, n_selected)
            An array unless `set_output` says otherwise. A DataFrame with category
            or text columns stays a DataFrame, so that they keep their type. A Dask
            collection stays what it is, and lazy.
        """
        check_is_fitted(self)
        positions = self.get_support(indices=True)
        check = (for_workers(self, X) if is_dask(X) else self)._read_rows
        if not is_dask(X):
            check(X)
        if not len(positions):
            option = "set min_features=1"
            if not hasattr(getattr(self, "selector_", self), "min_features"):
                option = "name it in keep"
            warn(
                "No features were selected, so the result has no columns. If a later "
                f"step needs one, {option}: a feature that is forced in has no error "
                "rate."
                + " Or make the selector the last step, where it predicts the mean."
                * hasattr(self, "predict")
            )
        # set_output wraps the result in a frame, and keeps dtypes only if it is one.
        asked = getattr(self, "_sklearn_output_config", {}).get("transform")
        output = asked or get_config()["transform_output"]
        if is_dask(X):
            lazy = map_to_columns(check, X, positions)
            return lazy if output == "default" else lazy.compute()
        if output == "pandas" and foreign_names(X):
            return as_frame(X).iloc[:, positions]
        if output != "default" and sparse.issparse(X):
            return take_columns(X, positions).toarray()
        is_frame = isinstance(X, pd.DataFrame) or foreign_names(X)
        is_numbers = output == "default" and not self._encoding.levels
        if is_frame and is_numbers and self._hands_on_dtypes:
            dtypes = set((frame := as_frame(X)).dtypes)
            if len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype):
                return frame.iloc[:, positions].to_numpy(copy=True)
        elif is_frame and (is_numbers or (output == "polars" and not len(positions))):
            return take_numbers(X, positions)
        return take_columns(X, positions)

    def _read_rows(self, X: Any) -> Rows:
        """Check and encode new rows, in which only the selected features are needed."""
        needed = np.flatnonzero(self.support_)
        return read_new_rows(self, X, self._encoding, needed, average_unseen=True)

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
