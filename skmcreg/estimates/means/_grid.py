"""Average a model's design over a grid of its features, without building all of it.

Each column of a design depends on a few features, and its average needs the grid of
those alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs import quote_all
from ..._typing import Bools, Floats
from ._design import Design, DesignFunction
from ._nests import equal_shares, find_nests, linked
from ._uses import find_uses

MAX_GRID = 10**9  # Numbers in the design rows for one set of interacting features.

_WEIGHT: Any = -1  # The label of a column of weights, beside those of the features.


@dataclass(frozen=True, eq=False)
class Grid:
    """Every combination of some values of the features.

    A *code* is the position of a value among those of its feature.

    Attributes
    ----------
    counts : ndarray of shape (n_rows,)
        How much each row of X counts.
    values : dict
        From each column of X to a Series of its values in the grid.
    categories : list
    targets : list
        The features for each of whose combinations there is a mean.
    observed : list
        The categories whose combinations are weighted as in X, and not equally.
    """

    design: Design
    counts: Floats
    values: dict[str, pd.Series]
    categories: list[str]
    targets: list[str]
    observed: list[str]

    @cached_property
    def uses(self) -> pd.DataFrame:
        """Whether each column of the design (a row) depends on each feature."""
        return find_uses(self.design, self.values)

    @cached_property
    def nested_pairs(self) -> list[tuple[str, str]]:
        """Each category of the model that is nested, with the one that it is within."""
        used = [name for name in self.categories if self.uses[name].any()]
        return find_nests(self.design.X, used)

    @cached_property
    def nests(self) -> list[list[str]]:
        """The sets of categories whose combinations must be those that X has."""
        averaged_as_seen = set(self.observed) - set(self.targets)
        nests = linked(self.nested_pairs)
        return [nest for nest in nests if not averaged_as_seen.issuperset(nest)]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The codes of the targets, for each of their combinations that can exist."""
        cells = self.product(self.targets)
        for nest in self.nests:
            table = self._nest_table(nest)
            if shared := [name for name in nest if name in self.targets]:
                seen = pd.MultiIndex.from_frame(table[shared])
                cells = cells[pd.MultiIndex.from_frame(cells[shared]).isin(seen)]
        return cells.reset_index(drop=True)

    def means(self, function: DesignFunction, columns: Bools) -> Floats:
        """Average some `columns` of a function of the rows, for each of the `cells`."""
        uses = self.uses.copy()
        for nest in self.nests:  # A column that needs one of them needs them all.
            uses[nest] = np.tile(uses[nest].any(axis=1).to_numpy()[:, None], len(nest))
        nested = set().union(*self.nests)
        others = [
            name
            for name, values in self.values.items()
            if name not in self.targets and (len(values) > 1 or name in nested)
        ]
        found = np.zeros((len(self.cells), len(columns)))
        needs = np.c_[uses[others], uses[self.targets].any(axis=1)].astype(bool)
        for need in np.unique(needs[columns], axis=0):
            cells = self.cells if need[-1] else self.cells[:1]
            which = columns & (needs == need).all(axis=1)
            averages = self._average(function, cells, list(compress(others, need)))
            found[:, which] = averages[:, which]
        return found

    def product(self, features: list[str]) -> pd.DataFrame:
        """Return every combination of some codes, with the last changing fastest."""
        sizes = [len(self.values[name]) for name in features]
        codes = np.indices(sizes).reshape(len(sizes), count := math.prod(sizes))
        return pd.DataFrame(dict(zip(features, codes, strict=True)), range(count))

    def rows(self, codes: pd.DataFrame) -> pd.DataFrame:
        """Return rows of the grid. A feature with no codes takes its first value."""
        first = np.zeros(len(codes), dtype=np.intp)
        columns = {
            name: values.array.take(np.asarray(codes.get(name, first)))
            for name, values in self.values.items()
        }
        return pd.DataFrame(columns)

    def _average(
        self, function: DesignFunction, cells: pd.DataFrame, features: list[str]
    ) -> Floats:
        """Average a function of the rows over some features, for each of some cells."""
        table = self._weighted(cells, features)
        cell_of, weights = table.index.to_numpy(), table[_WEIGHT].to_numpy()
        totals = np.zeros((len(cells), len(self.uses)))
        for block in self.design.blocks(len(table)):
            weighted = function(self.rows(table.iloc[block])) * weights[block, None]
            starts = np.flatnonzero(np.diff(cell_of[block], prepend=-1))
            totals[cell_of[block][starts]] += np.add.reduceat(weighted, starts)
        return totals / np.bincount(cell_of, weights)[:, np.newaxis]

    def _weighted(self, cells: pd.DataFrame, features: list[str]) -> pd.DataFrame:
        """Return the codes to average over and their weights, indexed by their cell."""
        nests = [nest for nest in self.nests if not set(nest).isdisjoint(features)]
        free = [name for name in features if not any(name in nest for nest in nests)]
        observed = [name for name in free if name in self.observed]
        tables = [self._nest_table(nest) for nest in nests]
        tables += [self._seen(observed)] if observed else []
        tables += [self.product([name]) for name in free if name not in observed]
        count = math.prod(map(len, tables))
        if count * len(cells) * len(self.uses) > MAX_GRID:
            raise ValueError(
                f"The model makes {quote_all(features)} interact, so averaging needs "
                f"all {count:,} of their combinations. With the means asked for and "
                f"the columns of the model, that is past the limit of {MAX_GRID:,} "
                "numbers. Use weights='observed', or hold some at one level with at=."
            )
        codes, cell_of, weights = cells, np.arange(len(cells)), np.ones(len(cells))
        for table in tables:
            # Each row so far meets each row of the table that agrees with it.
            left, right = np.divmod(np.arange(len(codes) * len(table)), len(table))
            agrees = np.ones(len(left), dtype=bool)
            for name in codes.columns.intersection(table.columns):
                agrees &= codes[name].to_numpy()[left] == table[name].to_numpy()[right]
            left, right = left[agrees], right[agrees]
            new = {
                name: table[name].to_numpy()[right] for name in table if name != _WEIGHT
            }
            codes, cell_of = codes.iloc[left].assign(**new), cell_of[left]
            weights = (
                weights[left]
                * np.asarray(table.get(_WEIGHT, np.ones(len(table))))[right]
            )
        result = codes.set_axis(cell_of)
        result[_WEIGHT] = weights
        return result

    def _seen(self, features: list[str]) -> pd.DataFrame:
        """Return the combinations of codes that X has, each with its total count."""
        X = self.design.X
        codes = {k: pd.Index(self.values[k]).get_indexer(X[k]) for k in features}
        table = pd.DataFrame({**codes, _WEIGHT: self.counts})
        table = table.groupby(features, as_index=False).sum()
        return table[
            (table[features] >= 0).all(axis=1)
        ]  # Not those that `at` left out.

    def _nest_table(self, nest: list[str]) -> pd.DataFrame:
        """Return the combinations of some nested categories, with their weights."""
        table = self._seen(nest).copy()
        if table.empty:
            raise ValueError(
                f"The levels of {quote_all(nest)} are nested, and no row of X has "
                "those that at asks for together. Give at only the inner one."
            )
        if not self.observed:
            table[_WEIGHT] = equal_shares(table[nest])
        return table
