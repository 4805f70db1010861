"""Lagged values as the rows of a regression."""

from typing import Any

import numpy as np

from ..._factor import row_blocks
from ..._typing import Floats, Ints

LagTerms = tuple[tuple[int, int], ...]
"""Pairs of a series and a lag of it. Series 0 is y, and the columns of X follow."""


class LagTable:
    """A column for each term, at some `times`, made a block of rows at a time."""

    def __init__(self, series: Floats, terms: LagTerms, times: Ints) -> None:
        self.series, self.times, self.shape = series, times, (len(times), len(terms))
        self.columns, self.lags = np.array(terms, dtype=np.intp).reshape(-1, 2).T

    @classmethod
    def complete(cls, series: Floats, terms: LagTerms) -> "LagTable":
        """Return the rows that lack neither a term nor y."""
        first = max((lag for _, lag in terms), default=0)
        if not (missing := np.isnan(series)).any():
            return cls(series, terms, np.arange(first, len(series)))
        lacking = missing[first:, 0].copy()
        for column, lag in terms:
            start = first - lag
            lacking |= missing[start : max(len(series) - lag, start), column]
        return cls(series, terms, first + np.flatnonzero(~lacking))

    @property
    def response(self) -> Floats:
        """The value of y in each row."""
        return self.series[self.times, 0]

    def product(self, coef: Floats) -> Floats:
        """Return the table times some coefficients."""
        return np.concatenate([self[block] @ coef for block in row_blocks(self)])

    def __getitem__(self, rows: Any) -> Floats:
        return self.series[self.times[rows, np.newaxis] - self.lags, self.columns]


def term_names(terms: LagTerms, names: list[str]) -> list[str]:
    """Name the terms, as in ``lag1`` for y and ``price_lag0`` for a column of X."""
    prefixes = ["", *(f"{name}_" for name in names)]
    return [f"{prefixes[column]}lag{lag}" for column, lag in terms]


def interpolated(series: Floats) -> Floats:
    """Return the columns with a straight line across each gap."""
    steps = np.arange(len(series))
    columns = zip(series.T, ~np.isnan(series.T), strict=True)
    filled = [np.interp(steps, steps[known], x[known]) for x, known in columns]
    return np.column_stack(filled)
