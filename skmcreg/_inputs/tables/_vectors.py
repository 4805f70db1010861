"""The response and the weights: one number for each row."""

from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import DataConversionWarning

from ..._typing import Floats
from .._messages import warn
from ._columns import as_floats, check_numbers
from ._containers import as_series, is_plain_array
from ._missing import missing_values_error
from ._text import check_spelling

_CLASSES = (
    "Don't number more than two classes, unless they are in order. GLMSelector and "
    "ScreeningSelector select features for classes, and JointEstimates.from_model "
    "takes a logistic model."
)


class ZeroWeightsError(ValueError):
    """No row has a positive weight."""


def read_response(y: Any, n_rows: int) -> Floats:
    """Return y as finite floats."""
    check_target_shape(y)
    return _read_vector(y, "y", n_rows)


def check_target_shape(y: Any) -> None:
    """Require a y, and warn if it is one column of a table, as scikit-learn does."""
    if y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None."
        )
    shape = y.shape if hasattr(y, "shape") else np.asarray(y).shape
    if len(shape) == 2 and shape[1] == 1:
        warn(
            "A column-vector y was passed when a 1d array was expected. It is used "
            "as one.",
            DataConversionWarning,
        )


def is_coded(y: Any) -> bool:
    """Tell whether a y of numbers has a type in which classes may be numbered."""
    dtype = y.dtype if is_plain_array(y, ndim=1) else as_series(y, "y").dtype
    if dtype == np.dtype(object):
        dtype = as_series(y, "y").infer_objects().dtype
    return dtype.kind in "biu" or isinstance(dtype, pd.CategoricalDtype)


def read_readings(y0: Any) -> Floats:
    """Return several responses that are to be calibrated."""
    if not len(y0):
        raise ValueError("y0 is empty. Give one response at least.")
    return _read_vector(y0, "y0", len(y0))


def read_weights(sample_weight: Any, n_rows: int, weight_type: str) -> Floats | None:
    """Return the weights as non-negative floats, or None if there are none."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_rows, float(sample_weight))
    weights = _read_vector(sample_weight, "sample_weight", n_rows)
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight holds the negative value {weights.min():g}, at position "
            f"{weights.argmin()}. Use a weight of zero to leave a row out."
        )
    if not weights.any():
        raise ZeroWeightsError(
            "Every sample_weight is zero, which leaves no rows. Give some rows a "
            "positive weight."
        )
    if weight_type == "frequency":
        fractional = np.abs(weights - np.rint(weights)) > 1e-9 * weights
        if fractional.any():
            raise ValueError(
                f"sample_weight holds {weights[fractional][0]:g}, but "
                "weight_type='frequency' takes whole repeat counts. For inverse "
                "variances use weight_type='precision'."
            )
    return weights


def read_clusters(clusters: Any, n_rows: int) -> np.ndarray | None:
    """Return a label for each row, or None if there are none."""
    if clusters is None:
        return None
    if isinstance(clusters, str | Real):
        raise ValueError(
            f"clusters={clusters!r} is not allowed. It must hold a label for each row, "
            "such as table['school']."
        )
    labels = as_series(clusters, "clusters")
    if len(labels) != n_rows:
        raise length_error("clusters", n_rows, len(labels))
    if (missing := labels.isna().to_numpy()).any():
        remedy = "Give each such row its cluster, or a label of its own, or drop it."
        raise missing_values_error(
            f"clusters, first at position {missing.argmax()}", remedy
        )
    if isinstance(clusters, pd.MultiIndex) and clusters.nlevels > 1:
        warn(
            "clusters is a MultiIndex, so each combination of its levels is a cluster. "
            "That is not two-way clustering. To cluster by one level, pass "
            "index.get_level_values(name). If the combinations are meant, pass "
            "index.to_flat_index()."
        )
    if labels.dtype.kind == "O":
        check_cluster_labels(labels, labels.dtype)
    values = labels.to_numpy()
    return values.astype(np.float32) if values.dtype == np.float16 else values


def check_cluster_labels(labels: Any, dtype: Any) -> None:
    """Refuse labels that may split a cluster, unless `dtype` declares a category."""
    try:
        distinct = labels.unique().tolist()
    except (TypeError, NotImplementedError):
        raise ValueError(
            f"clusters holds {next(iter(labels))!r}, which can't be a label. Give one "
            "number or text for each row, such as table.groupby(columns).ngroup()."
        ) from None
    is_text = any(isinstance(label, str) for label in distinct)
    if is_text and not isinstance(dtype, pd.CategoricalDtype):
        check_spelling(distinct, "clusters")


def length_error(name: str, n_rows: int, n_values: int) -> ValueError:
    """Return the error for a vector that doesn't have a value for each row."""
    return ValueError(
        f"X and {name} have inconsistent numbers of samples: {n_rows} and {n_values}. "
        "Give one value for each row."
    )


def warn_if_misaligned(**inputs: Any) -> None:
    """Warn about pandas inputs that a reader would expect to be matched by label."""
    indexes = [
        (name, value.index)
        for name, value in inputs.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    ]
    for (first_name, first), (name, index) in combinations(indexes, 2):
        if not index.equals(first) and _same_labels(index, first):
            return warn(
                f"The indexes of {first_name} and {name} hold the same labels in "
                "another order. Rows are matched by position, not by label. To match "
                f"them by label, pass {name}.loc[{first_name}.index]."
            )


def _same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether two indexes hold the same labels, in any order."""
    first, second = first.to_flat_index(), second.to_flat_index()
    return bool(first.isin(second).all() and second.isin(first).all())


def _read_vector(values: Any, name: str, n_rows: int) -> Floats:
    """Return an argument such as y as floats, one for each row of X."""
    if is_plain_array(values, ndim=1):
        floats = values.astype(np.float64, copy=False)
    else:
        series = as_series(values, name)
        check_numbers(series, name, _CLASSES if name == "y" else "")
        floats = as_floats(series)
    if len(floats) != n_rows:
        raise length_error(name, n_rows, len(floats))
    if not (finite := np.isfinite(floats)).all():
        raise missing_in_vector(name, ~finite)
    return floats


def missing_in_vector(name: str, is_missing: Any) -> ValueError:
    """Return the error for missing values in y or the weights."""
    return missing_values_error(
        f"{name}, first at position {is_missing.argmax()}",
        "Rows are never dropped silently: drop them yourself. Don't fill such values "
        "in, which would bias the results.",
    )
