"""Lags as features."""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._estimator import StoredEstimator
from .._factor import dense
from .._inputs import (
    Timeline,
    as_table,
    check_count,
    check_header,
    format_label,
    is_regular,
    read_labels,
    read_rows,
)
from .._typing import Floats, Ints
from ._options import MAX_LAG, check_lags
from .model._lag_table import LagTable, term_names


class LagFeatures(TransformerMixin, StoredEstimator):
    """Replace each column by its earlier values, for one-step forecasts in a Pipeline.

    X may hold the target itself, since a row is only given the values before it. The
    index of a DataFrame says which those are: its rows may come in any order, and may
    be some of those in `fit`. A gap that it shows is an error. Rows without labels are
    in order of time, and follow those in `fit` unless they begin with all of them.

    A lag that reaches before the first row takes that row's value. The first row itself
    has no past, and gets the mean of each column, which favours no lag.

    Parameters
    ----------
    max_lag : int, default=1
        Lags 1 to this are made of each column. At most 1,000.
    lags : list of int, default=None
        Make just these lags instead, in this order, such as ``[7, 14, 364]``.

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

    _last: Any
    _rows: Floats | None  # None in format 1, which has the `_tail` and a `_digest`.
    _digest: bytes
    _lags: tuple[int, ...]  # Empty for all of them up to the length of `_tail`.

    def __init__(self, max_lag: int = 1, *, lags: Any = None) -> None:
        self.max_lag = max_lag
        self.lags = lags

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Remember the rows, which are the past of those to come.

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
        lags = self._given_lags()
        rows, encoding = read_rows(X)
        order, labels, timeline = _in_order(X, rows.shape[0])
        values = dense(rows[:])[order]
        check_header(self, X, reset=True)
        self._encoding, self._lags = encoding, lags
        last = np.arange(len(values) - max(lags, default=self.max_lag), len(values))
        self._tail = values.take(last, axis=0, mode="clip")
        self._rows, self._timeline = values, timeline
        self._last = None if labels is None else labels[-1]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the lags of each column.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_times, n_features)
            Rows among those given to `fit`, or that follow them. The values of the
            last aren't needed, and may be NaN.

        Returns
        -------
        lags : ndarray of shape (n_times, n_columns * n_lags)
            Those of the first column, then of the second, and so on.
        """
        check_is_fitted(self)
        table = as_table(X, allow_empty=True)
        check_header(self, X)
        values = dense(self._encoding.encode(table, average_unseen=True)[:])
        order, labels, _ = _in_order(X, len(values))
        values, max_lag = values[order], len(self._tail)
        known = self._tail if self._rows is None else self._rows
        # The last row is no other row's lag, so it may be missing.
        last = np.nan_to_num(values[-1:], posinf=np.inf, neginf=np.inf)
        self._encoding.check_finite(np.vstack([values[:-1], last]))

        start = self._start(values, labels, known)
        series = np.vstack([known[max(start - max_lag, 0) : start], values])
        padded = np.vstack([series[:1].repeat(max_lag, axis=0), series])
        times = np.arange(len(padded) - len(values), len(padded))
        lags = LagTable(padded, self._terms(first_column=0), times)[:]
        if start == 0:
            lags[:1] = known.mean(axis=0).repeat(len(self._lags) or max_lag)
        return lags[np.argsort(order)]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return names such as ``sales_lag1``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the features, if `fit` saw none.

        Returns
        -------
        names : ndarray of shape (n_columns * n_lags,)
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

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore(state, version)
        if hasattr(self, "_tail"):
            self.__dict__.setdefault("_lags", ())

    def _terms(self, first_column: int) -> tuple[tuple[int, int], ...]:
        """Return each (column, lag) to make, with columns counted from a number."""
        max_lag, n_columns = self._tail.shape
        columns = range(first_column, first_column + n_columns)
        lags = self._lags or range(1, max_lag + 1)
        return tuple((column, lag) for column in columns for lag in lags)

    def _given_lags(self) -> tuple[int, ...]:
        """Check the option `lags`, and return them without repeats."""
        if self.lags is None:
            return ()
        check_lags(self.lags)
        if self.max_lag != 1 or not len(self.lags):
            raise ValueError(
                f"lags={self.lags!r} with max_lag={self.max_lag} is not allowed. Give "
                "either a list of one lag or more, or max_lag."
            )
        return tuple(dict.fromkeys(map(int, self.lags)))

    def _start(self, values: Floats, labels: pd.Index | None, known: Floats) -> int:
        """Return the number of the `known` rows that come before some in order."""
        if not len(values):
            return 0
        if labels is None or labels.equals(pd.RangeIndex(len(labels))):
            # Labels that only count the rows are believed if the values agree.
            n = len(known) if labels is None else min(len(values), len(known))
            is_enough = n > (labels is not None)
            is_start = is_enough and np.array_equal(values[:n], known[:n])
            if self._rows is None:
                is_start |= hashlib.sha256(values.tobytes()).digest() == self._digest
            return 0 if is_start or np.array_equal(values, known) else len(known)
        if self._timeline is None:
            is_earlier = type(labels[0]) is type(self._last) and labels[0] <= self._last
            return 0 if is_earlier else len(known)
        grid = self._timeline.past(len(known)).append(self._timeline.future(1))
        if (start := grid.get_indexer(labels[:1])[0]) >= 0:
            return int(start)
        with suppress(TypeError):
            if labels[0] < grid[0]:
                return 0
        raise ValueError(
            f"X begins at {format_label(labels[0])}, but the rows in fit go on with "
            f"{format_label(grid[-1])}, so its past is missing. Give the rows between "
            f"too, and take the part of the result that you need. In cross-validation, "
            f"use TimeSeriesSplit with gap=0."
        )


def _in_order(X: Any, n_rows: int) -> tuple[Ints, pd.Index | None, Timeline | None]:
    """Return the order of the rows in time, and their sorted labels and timeline.

    The last two are None if the index doesn't tell the time.
    """
    if not isinstance(X, pd.DataFrame) or not n_rows:
        return np.arange(n_rows), None, None
    if X.index.nlevels > 1:
        raise ValueError(
            "X has an index of several levels, so lags could cross from one series to "
            "another. For many series use X.groupby(level=...).shift(k). For one, in "
            "order of time, give X.reset_index(drop=True)."
        )
    try:
        labels = read_labels(X.index, is_regular, "X")
    except ValueError:
        if re.search(r"\d[-/.]\d+[-/.]\d", str(X.index[0])):  # Dates, but unclear ones.
            raise
        return np.arange(n_rows), None, None
    if labels.has_duplicates:
        raise ValueError(
            f"X has the label {format_label(labels[labels.duplicated()][0])} more than "
            f"once, so its order in time is unclear. Give one series, or count the "
            f"rows with X.reset_index(drop=True)."
        )
    order = labels.argsort()
    if not labels.is_monotonic_increasing:  # A slice keeps the calendar.
        labels = labels[::-1] if labels.is_monotonic_decreasing else labels[order]
    try:
        return order, labels, Timeline.of(labels) if n_rows > 1 else None
    except ValueError as error:
        gap = str(error).partition(". ")[0].replace("y has", "X has")
        raise ValueError(
            f"{gap}. So some lags are missing. Fill in those rows. If only the "
            "order matters, give X.reset_index(drop=True)."
        ) from None
