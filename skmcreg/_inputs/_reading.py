"""The doors through which rows reach an estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._factor import Factor, Geometry, NonFiniteError, Rows, Whitener, build_factor
from .._typing import Bools, Floats
from ._encoding import Encoding
from ._options import check_choice, check_flag
from ._table import as_table
from ._vectors import read_response, read_weights, warn_if_misaligned


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked rows. Missing values in `rows` are found when the factor is built.

    Attributes
    ----------
    encoding : Encoding
    rows : array-like of shape (n_rows, n_columns)
    response : ndarray of shape (n_rows,)
    weights : ndarray of shape (n_rows,) or None
    repeats : bool
        Whether the weights count repeats.
    """

    encoding: Encoding
    rows: Rows
    response: Floats
    weights: Floats | None
    repeats: bool

    @property
    def used(self) -> Bools:
        """Which rows have a positive weight."""
        return self.precisions > 0

    @property
    def precisions(self) -> Floats:
        """The inverse variance of one observation at each row. Zero if it's unused."""
        if self.weights is None:
            return np.ones(len(self.response))
        return np.sign(self.weights) if self.repeats else self.weights

    @property
    def counts(self) -> Floats:
        """The number of observations that each row stands for."""
        if self.weights is None:
            return np.ones(len(self.response))
        return self.weights if self.repeats else np.sign(self.weights)

    @property
    def n_observations(self) -> int:
        """The number that degrees of freedom are counted from."""
        return len(self.response) if self.weights is None else round(self.counts.sum())

    def factor(
        self, variances: Floats | None = None, whiten: Whitener | None = None
    ) -> Factor:
        """Build the factor, with the weights divided by `variances` if given."""
        weights = self.weights
        if variances is not None:
            weights = (1.0 if weights is None else weights) / variances
        try:
            return build_factor(self.rows, self.response, weights, whiten)
        except NonFiniteError:
            pass
        self.encoding.check_finite(self.rows)
        raise ValueError("The data are so large that they overflow. Rescale them.")


@dataclass(frozen=True)
class TrainingData:
    """All that is kept of the rows, when their errors are independent."""

    encoding: Encoding
    geometry: Geometry
    n_observations: int


def read_sample(
    X: Any,
    y: Any,
    sample_weight: Any,
    *,
    fit_intercept: bool,
    weight_type: str,
    group: Any = None,
    encoding: Encoding | None = None,
) -> Sample:
    """Check the arguments of `fit`, and learn their encoding unless it is given.

    No estimator is touched, so one whose data are refused stays as it was.
    """
    check_flag("fit_intercept", fit_intercept)
    check_choice("weight_type", weight_type, "precision", "frequency")
    table = as_table(X)
    response = read_response(y, len(table))
    weights = read_weights(sample_weight, len(table), weight_type)
    warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)

    used = None if weights is None else weights > 0
    encoding = encoding or Encoding.learn(table, used, bool(fit_intercept), group)
    rows = encoding.encode(table, used)
    return Sample(encoding, rows, response, weights, weight_type == "frequency")


def read_training_data(
    X: Any, y: Any, sample_weight: Any, *, fit_intercept: bool, weight_type: str
) -> TrainingData:
    """Check the arguments of `fit`, and reduce them to the factor."""
    sample = read_sample(
        X, y, sample_weight, fit_intercept=fit_intercept, weight_type=weight_type
    )
    count = sample.n_observations
    geometry = Geometry.from_factor(sample.factor(), count, fit_intercept)
    return TrainingData(sample.encoding, geometry, count)


def read_rows(X: Any) -> tuple[Rows, Encoding]:
    """Check an X that comes without a response, and learn its encoding."""
    table = as_table(X)
    encoding = Encoding.learn(table, None, drop_first=True)
    rows = encoding.encode(table)
    encoding.check_finite(rows)
    return rows, encoding


def read_new_rows(estimator: BaseEstimator, X: Any, encoding: Encoding) -> Rows:
    """Check X against what a fitted estimator saw, and return its numeric columns."""
    table = as_table(X)
    validate_data(estimator, X, reset=False, skip_check_array=True)
    rows = encoding.encode(table)
    encoding.check_finite(rows)
    return rows


def read_new_sample(
    estimator: Any, X: Any, y: Any, sample_weight: Any, encoding: Encoding
) -> Sample:
    """Check rows, with their response and weights, against what an estimator saw."""
    as_table(X)
    validate_data(estimator, X, reset=False, skip_check_array=True)
    sample = read_sample(
        X,
        y,
        sample_weight,
        fit_intercept=encoding.drop_first,
        weight_type=estimator.weight_type,
        encoding=encoding,
    )
    encoding.check_finite(sample.rows)
    return sample
