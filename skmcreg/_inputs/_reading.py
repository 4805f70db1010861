"""The two doors through which data reach an estimator."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._factor import Geometry, NonFiniteError, Rows, build_factor
from ._encoding import Encoding
from ._options import check_choice, check_flag
from ._table import as_table
from ._vectors import read_response, read_weights, warn_if_misaligned


@dataclass(frozen=True)
class TrainingData:
    """All that is kept of the rows given to `fit`."""

    encoding: Encoding
    geometry: Geometry
    n_observations: int


def read_training_data(
    X: Any, y: Any, sample_weight: Any, *, fit_intercept: bool, weight_type: str
) -> TrainingData:
    """Check the arguments of `fit`, and reduce them to the factor.

    No estimator is touched, so one whose data are refused stays as it was.
    """
    check_flag("fit_intercept", fit_intercept)
    check_choice("weight_type", weight_type, "precision", "frequency")
    table = as_table(X)
    response = read_response(y, len(table))
    weights = read_weights(sample_weight, len(table), weight_type)
    warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)

    used = None if weights is None else weights > 0
    encoding = Encoding.learn(table, used, drop_first=bool(fit_intercept))
    rows = encoding.encode(table, used)
    try:
        factor = build_factor(rows, response, weights)
    except NonFiniteError:
        factor = None
    if factor is None:
        encoding.check_finite(rows)
        raise ValueError("The data are so large that they overflow. Rescale them.")

    count = round(factor.weight_sum) if weight_type == "frequency" else factor.n_rows
    return TrainingData(
        encoding, Geometry.from_factor(factor, count, fit_intercept), count
    )


def read_new_rows(estimator: BaseEstimator, X: Any, encoding: Encoding) -> Rows:
    """Check X against what a fitted estimator saw, and return its numeric columns."""
    table = as_table(X)
    validate_data(estimator, X, reset=False, skip_check_array=True)
    rows = encoding.encode(table)
    encoding.check_finite(rows)
    return rows
