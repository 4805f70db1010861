"""Features to numeric columns: a category becomes indicators of its levels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._factor import Rows, row_blocks
from ..._typing import Bools, Floats, Ints
from .._messages import quote_all, warn
from .._names import distinct, warn_of_saved_index
from ..options._features import feature_position, read_interactions
from ._columns import check_numbers, count_labels, count_levels, is_numeric
from ._containers import Table, column_names
from ._level_counts import MANY_LEVELS, LevelCounts
from ._missing import empty_remedy, in_columns, missing_values_error
from ._text import refuse_misspelt
from ._views import Converted, Indicators, Mapped, SideBySide

MAX_NUMBERS = 10**8  # In one array that is made from a smaller input: 800 MB.


@dataclass(frozen=True)
class Encoding:
    """How the features seen in `fit` map to numeric columns.

    Attributes
    ----------
    names : tuple of str
        Of the features.
    levels : dict
        From the position of each category to its levels.
    fit_intercept : bool
        Whether the model has an intercept. The first level of a category is then the
        reference, and has no column. An only level keeps its (constant) column.
    group : int or None
        The position of a category that divides the rows into groups. It has one
        column, which holds the number of each row's level.
    interactions : tuple of tuple of int
        The features of each. After those of the features come its columns: the product
        of each combination of theirs.
    """

    names: tuple[str, ...]
    levels: dict[int, tuple[Any, ...]]
    fit_intercept: bool
    group: int | None = None
    interactions: tuple[tuple[int, ...], ...] = ()

    @classmethod
    def learn(
        cls,
        table: Table,
        used: Bools | None = None,
        fit_intercept: bool = True,
        group: Any = None,
        interactions: Any = None,
        *,
        partial: bool = False,
    ) -> tuple["Encoding", dict[int, LevelCounts]]:
        """Find the categories of a table, and count their levels in the `used` rows.

        The labels of a `partial` table are judged later, with those of the rest.
        """
        names, level_counts = column_names(table), {}
        if isinstance(table, pd.DataFrame):
            warn_of_saved_index(table)
        if group is not None:
            group = feature_position("group", group, names)
            level_counts[group] = count_levels(_column(table, group), used, True)
        for i in sorted(set(_non_numeric(table)) - {group}):
            if found := count_labels(_column(table, i), f"Column {names[i]!r}", used):
                level_counts[i] = found
        for i, counts in level_counts.items():
            if not partial or counts.is_too_long:
                counts.check(f"Column {names[i]!r}", complete=not partial)
        levels = {i: counts.levels for i, counts in level_counts.items()}
        terms = read_interactions(interactions, names)
        return cls(names, levels, fit_intercept, group, terms), level_counts

    @cached_property
    def main(self) -> "Encoding":
        """The encoding without its interactions. Its columns come first."""
        return replace(self, interactions=())

    @property
    def terms(self) -> list[tuple[int, ...]]:
        """The features in each term: each one alone, and then each interaction."""
        return [*((i,) for i in range(len(self.names))), *self.interactions]

    @property
    def term_names(self) -> list[str]:
        """Names of the terms, such as ``age`` and ``age:city``."""
        return [":".join(self.names[i] for i in term) for term in self.terms]

    @cached_property
    def feature_of(self) -> Ints:
        """The position of the feature, or later term, that each column comes from."""
        return np.repeat(np.arange(len(widths := self.widths())), widths)

    @property
    def is_group(self) -> Bools:
        """Which column holds the number of each row's group, if there are groups."""
        return self.feature_of == self.group

    @property
    def is_indicator(self) -> Bools:
        """Which columns stand for a level of a category, or for an interaction."""
        feature_of, categories = self.feature_of, self.levels.keys() - {self.group}
        return np.isin(feature_of, list(categories)) | (feature_of >= len(self.names))

    @property
    def column_names(self) -> list[str]:
        """Names of the columns, such as ``city[Oslo]`` and ``age:city[Oslo]``."""
        each = [[name] for name in self.names]
        for i in self.levels.keys() - {self.group}:
            each[i] = [f"{self.names[i]}[{level}]" for level in self.coded_levels(i)]
        products = (product(*(each[i] for i in term)) for term in self.interactions)
        columns = [*chain(*each), *map(":".join, chain(*products))]
        may_repeat = self.levels or self.interactions
        return distinct(columns, ~self.is_indicator) if may_repeat else columns

    @property
    def references(self) -> dict[str, Any]:
        """The reference level of each category that has one, by the category's name."""
        return {
            self.names[i]: levels[0]
            for i, levels in sorted(self.levels.items())
            if i != self.group and len(self.coded_levels(i)) < len(levels)
        }

    def of_features(self, positions: Ints) -> "Encoding":
        """Return the encoding of some of the features, of which none holds groups."""
        levels = {
            k: self.levels[i] for k, i in enumerate(positions) if i in self.levels
        }
        names = tuple(self.names[i] for i in positions)
        return Encoding(names, levels, self.fit_intercept)

    def check_size(self, n_rows: int, n_given: int) -> None:
        """Refuse an encoding whose factor would exceed both the limit and X's size."""
        n_columns = sum(self.widths())
        if min(n_rows, n_columns) * n_columns <= max(MAX_NUMBERS, n_given):
            return
        longest = sorted(self.levels, key=lambda i: -len(self.levels[i]))
        remedy = "Drop rare columns, for example with OneHotEncoder(min_frequency=...)."
        if longest:
            remedy = (
                f"The most levels are in {quote_all(self.names[i] for i in longest)}. "
                f"{MANY_LEVELS}"
            )
        if self.interactions:
            remedy = "Give fewer interactions, or merge rare levels."
        raise ValueError(
            f"X has {n_columns:,} columns once it is encoded, and {n_rows:,} rows. The "
            f"limit is {MAX_NUMBERS:,} for columns x min(rows, columns), which is the "
            f"size of what a fit keeps. {remedy}"
        )

    def encode(
        self, table: Table, used: Bools | None = None, average_unseen: bool = False
    ) -> Rows:
        """Return the numeric columns, to be made as blocks of rows are asked for.

        Missing values become NaN. Only the `used` rows must have known levels. With
        `average_unseen`, another level counts as the mean of those, with a warning.
        """
        if self.interactions:
            rows = self.main.encode(table, used, average_unseen)
            return Mapped(rows, self.with_products, sum(self.widths()))
        others = _non_numeric(table)
        for i in others:
            if i not in self.levels:
                check_numbers(_column(table, i), f"Column {self.names[i]!r}")
        if sparse.issparse(table):
            return self._encode_sparse(table, used, average_unseen)
        if not self.levels:
            if isinstance(table, np.ndarray):
                return table
            if not others and _is_one_array(table):
                return table.to_numpy()

        parts: list[Any] = []
        if isinstance(table, np.ndarray):
            table = pd.DataFrame(table, copy=False)
        for i, (_, column) in enumerate(table.items()):
            if i == self.group:
                parts.append(self._codes(i, column, used, False))
            elif i in self.levels:
                first = len(self.levels[i]) - len(self.coded_levels(i))
                coded = np.arange(first, len(self.levels[i]))
                codes = self._codes(i, column, used, average_unseen)
                parts.append(Indicators(codes, coded))
            elif isinstance(column.dtype, np.dtype) and i not in others:
                parts.append(column.to_numpy())
            else:
                parts.append(Converted(column.array))
        return SideBySide(parts, (len(table), len(self.feature_of)))

    def with_products(self, rows: Floats) -> Floats:
        """Add the columns of the interactions to a block of those of the features."""
        feature_of, parts = self.main.feature_of, [rows]
        for term in self.interactions:
            part = np.ones((len(rows), 1))
            for i in term:
                part = np.einsum("ij,ik->ijk", part, own := rows[:, feature_of == i])
                part = part.reshape(len(rows), part.shape[1] * own.shape[1])
            parts.append(part)
        return np.hstack(parts)

    def decode(self, row: Floats) -> dict[int, Any]:
        """Return the value of each feature in an encoded row, by its position."""
        values, feature_of = {}, self.feature_of
        for i in range(len(self.names)):
            part = row[feature_of == i]
            if i not in self.levels.keys() - {self.group}:
                values[i] = float(part[0])
            elif part.any():
                values[i] = self.coded_levels(i)[part.argmax()]
            else:
                values[i] = self.levels[i][0]
        return values

    def check_finite(self, rows: Rows, subject: str = "X", whole: bool = False) -> None:
        """Refuse NaN and infinity. Only the `whole` data can show an empty column."""
        if self.interactions:
            width = len(self.main.feature_of)
            rows = Mapped(rows, lambda block: block[:, :width], width)
        finite = np.ones(rows.shape[1], dtype=bool)
        for block in row_blocks(rows):
            finite &= np.isfinite(rows[block]).all(axis=0)
        if not finite.all():
            names = [self.names[i] for i in np.unique(self.main.feature_of[~finite])]
            remedy = self.main.empty_remedy(rows, whole)
            raise missing_values_error(in_columns(names, subject), remedy)

    def empty_remedy(self, rows: Rows, whole: bool = True) -> str | None:
        """Say how to drop empty rows or columns, if there are any."""
        blocks = (np.isnan(rows[block]) for block in row_blocks(rows))
        return empty_remedy(blocks, [self.names[i] for i in self.feature_of], whole)

    def widths(self) -> list[int]:
        """Return the number of columns of each term."""
        widths = [1] * len(self.names)
        for i in self.levels.keys() - {self.group}:
            widths[i] = len(self.coded_levels(i))
        products = (math.prod(widths[i] for i in term) for term in self.interactions)
        return [*widths, *products]

    def _encode_sparse(self, table: Any, used: Bools | None, average: bool) -> Rows:
        """Return the encoded rows of a sparse X, made dense a block at a time."""

        def encode_block(block: Any) -> Floats:
            dense = block.toarray()
            return self.encode(dense, np.zeros(len(dense), dtype=bool))[:]

        for i in self.levels:
            self._codes(i, _column(table, i), used, average)
        return Mapped(table, encode_block, len(self.feature_of))

    def coded_levels(self, feature: int) -> tuple[Any, ...]:
        """Return the levels of a category that have a column: all but a reference."""
        levels = self.levels[feature]
        return levels[1:] if self.fit_intercept and len(levels) > 1 else levels

    def _codes(
        self, feature: int, column: pd.Series, used: Bools | None, average: bool
    ) -> Floats:
        """Return the number of each row's level: NaN if missing, -1 if unseen."""
        levels, subject = self.levels[feature], f"Column {self.names[feature]!r}"
        codes, labels = pd.factorize(column)
        number = {level: code for code, level in enumerate(levels)}
        known = np.array([number.get(label, -1) for label in labels] + [np.nan])[codes]
        unseen = (known < 0) if used is None else (known < 0) & used
        if not unseen.any():
            return known
        refuse_misspelt(new := column[unseen].unique().tolist(), levels, subject)
        found = (
            f"{subject} holds {quote_all(new)}, not seen in fit, where its levels were "
            f"{quote_all(levels)}."
        )
        if not average or feature == self.group:
            raise ValueError(
                f"{found} Merge rare levels, or fit on rows that include every level."
            )
        warn(f"{found} A prediction there is the average of those at these levels.")
        return known


def _column(table: Any, position: int) -> pd.Series:
    """Return one column of a DataFrame, an array or a sparse matrix, as a Series."""
    if sparse.issparse(table):
        return pd.Series(table[:, [position]].toarray()[:, 0])
    if isinstance(table, np.ndarray):
        return pd.Series(table[:, position], copy=False)
    return table.iloc[:, position]


def _non_numeric(table: Table) -> list[int]:
    """Return the positions of the columns whose dtype isn't numeric."""
    if not isinstance(table, pd.DataFrame):
        return []
    dtypes = table.dtypes.tolist()
    others = {dtype for dtype in set(dtypes) if not is_numeric(dtype)}
    return [i for i, dtype in enumerate(dtypes) if dtype in others]


def _is_one_array(frame: pd.DataFrame) -> bool:
    """Tell whether ``frame.to_numpy()`` is a view, by trying it on the first row."""
    ends = [_column(frame, i) for i in (0, -1)]
    if not all(isinstance(column.dtype, np.dtype) for column in ends):
        return False
    first, last = (column.to_numpy() for column in ends)
    if first.base is not last.base:
        return False
    return np.may_share_memory(frame.iloc[:1].to_numpy(), first)
