"""The number and names of the features, as scikit-learn keeps them."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from ._containers import foreign_names, is_dask


def check_header(estimator: Any, X: Any, *, reset: bool = False) -> None:
    """Check the number and names of X's features against `fit`'s, or `reset` them."""
    if is_dask(X):
        X = empty_like(X)
    elif (names := foreign_names(X)) is not None:  # scikit-learn may not find them.
        X = pd.DataFrame(columns=names)
    validate_data(estimator, X, reset=reset, skip_check_array=True)


def empty_like(X: Any) -> Any:
    """Return a table with the columns of a Dask collection, and no rows."""
    if X.ndim != 2:
        raise ValueError(
            f"Expected a 2D X, but it has {X.ndim} dimension(s). Reshape your data, "
            "with X[:, None] or X.to_frame() if it is a single feature."
        )
    if hasattr(X, "columns"):
        return pd.DataFrame(columns=X.columns)
    if np.isnan(X.shape[1]):
        raise ValueError(
            "The number of columns of X is unknown. Call X.compute_chunk_sizes()."
        )
    return np.empty((0, X.shape[1]))
