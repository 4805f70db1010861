"""Average a model's design over a grid of its features, without building all of it.

Each column of a design depends on a few features, and its average needs the grid of
those alone. The design is a black box, so they are found by changing one at a time.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._inputs import quote_all
from .._typing import Bools, Floats, Ints

MAX_GRID = 10**9  # Numbers in the design rows for one set of interacting features.

_BLOCK_SIZE = 2**21  # Numbers.
_N_RANDOM = 256  # Rows that stand for the combinations that X lacks.
_ROUNDING = 1e-13

DesignFunction = Callable[[pd.DataFrame], Floats]
"""Takes rows in the user's columns to the functions that give their means."""


def design_rows(design: DesignFunction, rows: pd.DataFrame) -> Iterator[Floats]:
    """Yield the design of some rows, in blocks."""
    step = max(_BLOCK_SIZE // design(rows.iloc[:1]).shape[1], 1)
    return (design(rows.iloc[i : i + step]) for i in range(0, len(rows), step))


def is_category(design: DesignFunction, X: pd.DataFrame, feature: Any) -> bool:
    """Tell whether a model takes a column as labels, even if they are numbers.

    It does if a tiny change in most of their values is refused, or moves the design
    far.
    """
    if X[feature].dtype.kind not in "iuf" or X[feature].dtype == "category":
        return True
    rows = X.iloc[: 100 * _N_RANDOM].dropna(subset=feature)
    rows = rows.drop_duplicates(feature).iloc[:16]
    values, nudged = rows[feature].to_numpy(float), rows.copy()
    if len(rows) < 2:
        return False
    nudged[feature] = values + 1e-7 * (np.mean([values.min(), values.max()]) - values)
    before = design(rows)
    try:
        with warnings.catch_warnings(action="ignore"):  # An encoder may warn of them.
            changes = np.abs(design(nudged) - before)
    except Exception:  # Each library has an error of its own for an unknown level.
        return True
    jumps = changes > 1e-3 * np.ptp(before, axis=0) + _ROUNDING * np.abs(before)
    return bool(jumps.any(axis=1).mean() >= 0.4)


@dataclass(frozen=True, eq=False)
class Grid:
    """Every combination of some values of the features.

    Attributes
    ----------
    X : DataFrame
        Rows of the data.
    values : dict
        From each column of X to a Series of its values in the grid.
    observed : list
        The categories whose combinations are weighted as in X, and not equally.
    """

    design: DesignFunction
    X: pd.DataFrame
    values: dict[Any, pd.Series]
    observed: list[Any]

    @cached_property
    def uses(self) -> pd.DataFrame:
        """Whether each column of the design (a row) depends on each feature."""
        rng, X = np.random.default_rng(0), self.X
        pools = {
            k: pd.concat([self._column(k), v], ignore_index=True)
            for k, v in self.values.items()
        }

        def drawn(feature: Any, count: int) -> Any:
            """Draw values of a feature, half from X and half from the grid."""
            in_grid = len(X) + rng.integers(len(self.values[feature]), size=count)
            in_data = rng.integers(len(X), size=count)
            positions = np.where(rng.random(count) < 0.5, in_grid, in_data)
            return pools[feature].array.take(positions)

        made_up = pd.DataFrame({k: drawn(k, _N_RANDOM) for k in X})
        positions = self._extreme_rows()
        real = pd.DataFrame({k: pools[k].array.take(positions) for k in X})
        rows = pd.concat([real, made_up], ignore_index=True)
        before, found = np.vstack([*design_rows(self.design, rows)]), {}
        rounding = _ROUNDING * np.abs(before).max(axis=0)
        for feature in X:
            changed, found[feature] = rows.copy(), np.zeros(before.shape[1], dtype=bool)
            for _ in range(2 if len(self.values[feature]) > 1 else 1):
                changed[feature] = drawn(feature, len(rows))
                gaps = np.abs(np.vstack([*design_rows(self.design, changed)]) - before)
                found[feature] |= (gaps > rounding).any(axis=0)
        return pd.DataFrame(found)

    def means(
        self, design: DesignFunction, targets: list[Any], columns: Bools
    ) -> Floats:
        """Average some `columns` of a design, for each combination of the `targets`."""
        others = [k for k, v in self.values.items() if len(v) > 1 and k not in targets]
        cells = _product({k: len(self.values[k]) for k in targets})
        found = np.zeros((len(cells), len(columns)))
        needs = np.c_[self.uses[others], self.uses[targets].any(axis=1)].astype(bool)
        for need in np.unique(needs[columns], axis=0):
            features = list(compress(others, need))
            own = cells if need[-1] else cells[:1]
            codes, weights = self._weighted(features, len(own) * len(columns))
            totals, first = np.zeros((len(own), len(columns))), 0
            for block in design_rows(design, self._rows(own.merge(codes, how="cross"))):
                cell, place = np.divmod(first + np.arange(len(block)), len(weights))
                starts = np.flatnonzero(np.diff(cell, prepend=-1))
                weighted = block * weights[place, np.newaxis]
                totals[cell[starts]] += np.add.reduceat(weighted, starts)
                first += len(block)
            which = columns & (needs == need).all(axis=1)
            found[:, which] = totals[:, which] / weights.sum()
        return found

    def _weighted(self, features: list[Any], width: int) -> tuple[pd.DataFrame, Floats]:
        """Return the combinations of some features to average over, and weights."""
        observed = [k for k in features if k in self.observed]
        sizes = {k: len(self.values[k]) for k in features if k not in observed}
        codes = pd.DataFrame(index=[0])
        weights: Any = np.ones(1)
        if observed:
            seen = [pd.Index(self.values[k]).get_indexer(self.X[k]) for k in observed]
            kinds, weights = np.unique(seen, axis=1, return_counts=True)
            codes = pd.DataFrame(dict(zip(observed, kinds, strict=True)))
        if (count := len(codes) * math.prod(sizes.values())) * width > MAX_GRID:
            raise ValueError(
                f"The model makes {quote_all(features)} interact, so averaging needs "
                f"all {count:,} of their combinations. With the means asked for and "
                f"the columns of the model, that is past the limit of {MAX_GRID:,} "
                "numbers. Use weights='observed', or hold some at one level with at=."
            )
        weights = weights.repeat(count // len(codes))
        return codes.merge(_product(sizes), how="cross"), weights

    def _rows(self, codes: pd.DataFrame) -> pd.DataFrame:
        """Return rows of the grid. A feature with no codes takes its first value."""
        first = np.zeros(len(codes), dtype=np.intp)
        columns = {
            k: v.array.take(np.asarray(codes.get(k, first)))
            for k, v in self.values.items()
        }
        return pd.DataFrame(columns)

    def _column(self, feature: Any) -> pd.Series:
        return self.X[feature].astype(self.values[feature].dtype)

    def _extreme_rows(self) -> Ints:
        """Return the rows of X at which some column of the design is least or greatest.

        A rare level's columns are nonzero there, so a change can be seen in them.
        """
        ends, places, first = [], [], 0
        for block in design_rows(self.design, self.X):
            ends.append([block.max(axis=0), -block.min(axis=0)])
            places.append([first + block.argmax(axis=0), first + block.argmin(axis=0)])
            first += len(block)
        blocks = np.argmax(ends, axis=0)[np.newaxis]
        return np.unique(np.take_along_axis(np.array(places), blocks, 0))


def _product(sizes: dict[Any, int]) -> pd.DataFrame:
    """Return every combination of positions, with the last changing fastest."""
    shape = len(sizes), math.prod(sizes.values())
    positions = np.indices(list(sizes.values())).reshape(shape)
    return pd.DataFrame(dict(zip(sizes, positions, strict=True)), range(shape[1]))
