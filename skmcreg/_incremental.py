"""Fitting from rows that come at once, in chunks, or in Dask partitions."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ._inputs import (
    Sample,
    TrainingData,
    as_table,
    check_choice,
    check_header,
    is_dask,
    read_chunk,
    read_partitions,
    read_sample,
    require_rows,
)

Results = dict[str, Any]
"""Fitted attributes, by name."""

_MAX_KEPT_WIDE = 2**16  # Numbers. A factor of wide data is as large as its rows.


class _Deferred:
    """Stands in for a fitted attribute that the instance doesn't hold."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, estimator: Any, owner: type | None = None) -> Any:
        if estimator is None:
            return self
        check_is_fitted(estimator)
        estimator._settle()
        return vars(estimator)[self._name]


def deferred() -> Any:
    """Declare a fitted attribute that `partial_fit` leaves until it is asked for."""
    return _Deferred()


class IncrementalMixin(ABC):
    """An estimator that needs no more of its rows than a `TrainingData`.

    A subclass implements `_solve`, and declares each attribute that it returns with
    `deferred`.
    """

    weight_type: str
    _data: TrainingData | None
    _pending: dict[str, Any] | None  # The options for results that are still to come.
    _store: Callable[[Any, Results], None]
    get_params: Callable[..., dict[str, Any]]

    @abstractmethod
    def _solve(self, data: TrainingData) -> Results:
        """Return the fitted attributes, without setting them."""

    @abstractmethod
    def _check_columns(self, data: TrainingData) -> None:
        """Refuse, cheaply, options that no further rows could make right."""

    def _check_options(self) -> None:
        """Refuse bad options before any data are read."""
        check_choice("weight_type", self.weight_type, "precision", "frequency")

    def _sample(self, X: Any, y: Any, sample_weight: Any, partial: bool) -> Sample:
        """Check rows that are in memory, and may be a `partial` set."""
        return read_sample(
            X,
            y,
            sample_weight,
            fit_intercept=getattr(self, "fit_intercept", True),
            weight_type=self.weight_type,
            group=getattr(self, "group", None),
            partial=partial,
        )

    def _read(self, X: Any, y: Any, sample_weight: Any, partial: bool) -> TrainingData:
        """Check and summarize such rows."""
        return TrainingData.of(self._sample(X, y, sample_weight, partial))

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
        return self._fit_rows(X, y, sample_weight)

    def partial_fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Add rows to those already seen, with the result of one `fit` to them all.

        The rows are only summarized here. Any search or simulation waits until a
        result is asked for, and so does any objection that more rows could answer.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Any number of rows. They may bring new levels of a category.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            As in `fit`, and on one scale in every chunk.

        Returns
        -------
        self : object
            The estimator. If the chunk is refused, it stays as it was.
        """
        return self._add_rows(X, y, sample_weight)

    def _fit_rows(self, X: Any, y: Any, sample_weight: Any, **more: Any) -> Self:
        self._check_options()
        if is_dask(X):
            read = self._unfitted()._read
            data = require_rows(read_partitions(read, X, y, sample_weight))
            data.check_labels(complete=True)
        else:
            data = self._read(X, y, sample_weight, partial=False, **more)
        self._store(X, self._results(data))
        return self

    def _results(self, data: TrainingData) -> Results:
        """Return the whole fitted state."""
        shapes = [factor.triangle.shape for factor in data.factors.values()]
        is_bulky = any(m < p and m * p > _MAX_KEPT_WIDE for m, p in shapes)
        state = {"_data": None if is_bulky else data, "_pending": None}
        return {**self._solve(data), **state}

    def _add_rows(self, X: Any, y: Any, sample_weight: Any, **more: Any) -> Self:
        self._check_options()
        earlier = self._earlier_data(X)
        if is_dask(X):
            data = read_partitions(self._unfitted()._read, X, y, sample_weight)
        else:
            data = read_chunk(
                functools.partial(self._read, **more), X, y, sample_weight
            )
        if earlier is not None:
            data = earlier if data is None else self._merge(earlier, data)
        if data is None:
            return self
        data.check_labels(complete=False)
        self._check_columns(data)

        if earlier is None:
            self._store(X, {})
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), _Deferred):
                delattr(self, name)
        self._data, self._pending = data, self.get_params(deep=False)
        return self

    def _merge(self, earlier: TrainingData, later: TrainingData) -> TrainingData:
        return earlier.merge(later)

    def _earlier_data(self, X: Any) -> TrainingData | None:
        """Return the summary so far, if X has its columns."""
        if not hasattr(self, "_data"):
            return None
        if self._data is None:
            raise ValueError(
                "fit keeps no summary of data with far more columns than rows, since "
                "it would be as large as they are. To add rows later, give the first "
                "ones to partial_fit too."
            )
        if getattr(X, "ndim", None) != 2:
            as_table(X)
        check_header(self, X)
        return self._data

    def _unfitted(self, options: dict[str, Any] | None = None) -> Self:
        return type(self)(**(options or self.get_params(deep=False)))

    def _settle(self) -> None:
        """Do what `partial_fit` put off, with the options that it had."""
        data, options = self._data, self._pending
        if data is None or options is None:  # Another thread has just done it.
            return
        try:
            data.check_labels(complete=True)
            results = self._unfitted(options)._solve(data)
        except ValueError as error:
            raise NotFittedError(
                f"The rows given to partial_fit so far can't be fitted. {error}"
            ) from None
        vars(self).update(results, _pending=None)
