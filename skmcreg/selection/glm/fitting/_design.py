"""The columns of a generalized linear model: centred, with holes filled and flagged.

A hole is filled with the column's mean, and the feature gains a column that flags its
holes. With that flag in the model, the filling changes no test. For a category the flag
is one more level.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...._data import FeatureBasis, InMemory, RowSource
from ...._factor import dense
from ...._inputs import Encoding, in_columns
from ...._typing import Bools, Floats, Ints
from ._parts import Part

# A feature with no more different values than this, such as a flag or a score out of
# ten, is left as it is: a spline would have about as many columns as it has values.
MAX_PLAIN_VALUES = 10
# One value with this share of a column's sum of squares hides the others from the
# score. That value may be in several rows, as a code is, but not in a large share.
_OUTLIER = 0.95
_MAX_OUTLYING_ROWS = 0.25


@dataclass(frozen=True, eq=False)
class _Ranges:
    """Each encoded column's extremes, sums and number of known values. They merge.

    `squares` are the sums of squares about the columns' means, and `n_least` and
    `n_greatest` count the rows that hold each extreme.
    """

    least: Floats
    greatest: Floats
    n_least: Ints
    n_greatest: Ints
    sums: Floats
    squares: Floats
    counts: Floats
    n_rows: int

    @classmethod
    def of(cls, part: Part) -> "_Ranges":
        """Return the columns' extremes, sums and spreads, in a part of the rows."""
        rows = part.sample.rows
        blocks = part.blocks(rows.shape[1])
        found = cls._of_block(rows[blocks[0]])
        for block in blocks[1:]:
            found = found.merge(cls._of_block(rows[block]))
        return found

    @classmethod
    def _of_block(cls, block: Any) -> "_Ranges":
        """Return the extremes, sums and spreads of a block's columns, without NaN."""
        values = np.asarray(block, dtype=np.float64)
        counts = np.full(values.shape[1], len(values), dtype=np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = values.sum(axis=0)
            if np.isnan(sums).any():
                sums = np.nansum(values, axis=0)
                counts -= np.isnan(values).sum(axis=0)
            centered = values - sums / counts.clip(1)
            if (counts < len(values)).any():
                centered[np.isnan(centered)] = 0.0
            squares = np.einsum("ij,ij->j", centered, centered)
        least = np.fmin.reduce(values, axis=0, initial=np.inf)
        greatest = np.fmax.reduce(values, axis=0, initial=-np.inf)
        ties = (values == least).sum(axis=0), (values == greatest).sum(axis=0)
        return cls(least, greatest, *ties, sums, squares, counts, len(values))

    @property
    def means(self) -> Floats:
        """The mean of each column's known values."""
        return self.sums / self.counts.clip(1)

    @property
    def has_outlier(self) -> Bools:
        """Mask of the columns, but for flags, whose spread is nearly all one value."""
        with np.errstate(over="ignore", invalid="ignore"):
            above, below = self.greatest - self.means, self.means - self.least
            # Only a column of two values reaches this bound (Bhatia and Davis, 2000).
            is_flag = self.squares > (1 - 1e-6) * self.counts * above * below
            n_farthest = np.where(above > below, self.n_greatest, self.n_least)
            # The sum of squares between the rows with that value and the others.
            between = n_farthest * np.maximum(above, below) ** 2
            between *= self.counts / (self.counts - n_farthest).clip(1)
            is_dominated = between > _OUTLIER * self.squares
        is_rare = n_farthest <= _MAX_OUTLYING_ROWS * self.counts
        return is_dominated & is_rare & ~is_flag

    def merge(self, other: "_Ranges") -> "_Ranges":
        """Combine the summaries of two sets of rows (Chan's update of the squares)."""
        with np.errstate(over="ignore", invalid="ignore"):
            sums, counts = self.sums + other.sums, self.counts + other.counts
            between = (self.means - other.means) ** 2 * self.counts * other.counts
            squares = self.squares + other.squares + between / counts.clip(1)
        least = np.minimum(self.least, other.least)
        greatest = np.maximum(self.greatest, other.greatest)
        both = self, other
        return _Ranges(
            least,
            greatest,
            np.sum([each.n_least * (each.least == least) for each in both], axis=0),
            np.sum([each.n_greatest * (each.greatest == greatest) for each in both], 0),
            sums,
            squares,
            counts,
            self.n_rows + other.n_rows,
        )


@dataclass(frozen=True, eq=False)
class Design:
    """Turns encoded rows into the columns of the model, less its intercept.

    Those are the encoded columns that have no basis, then each basis, then the flags.

    Attributes
    ----------
    encoding : Encoding
    center, scale : ndarray of shape (n_encoded,)
        They make each column's range one, or make it zero if it is constant.
    has_holes, has_outlier : ndarray of shape (n_features,)
    bases : dict
        From a feature's position to its `FeatureBasis`, in order.
    """

    encoding: Encoding
    center: Floats
    scale: Floats
    has_holes: Bools
    has_outlier: Bools
    bases: dict[int, FeatureBasis]

    @classmethod
    def learn(cls, rows: RowSource, encoding: Encoding, basis: Any) -> "Design":
        """Pass over some `Part`s, and refuse infinity."""
        ranges: _Ranges = rows.reduce(_Ranges.of)  # type: ignore[arg-type]
        is_empty = ranges.counts == 0
        with np.errstate(over="ignore", invalid="ignore"):
            spreads = np.where(is_empty, 0.0, ranges.greatest - ranges.least)
        if (is_wild := ~np.isfinite(spreads + ranges.sums)).any():
            names = [encoding.names[i] for i in np.unique(encoding.feature_of[is_wild])]
            raise ValueError(
                "Found infinity, or numbers that overflow, in "
                f"{in_columns(names, 'X')}. Correct them, or make them NaN, which this "
                "selector allows."
            )
        scale = np.divide(1, spreads, out=np.zeros(len(spreads)), where=spreads > 0)
        has_holes = np.zeros(len(encoding.names), dtype=bool)
        has_holes[encoding.feature_of[ranges.counts < ranges.n_rows]] = True
        bases = {} if basis is None else _fit_bases(basis, rows, encoding, ranges)
        has_outlier = np.zeros_like(has_holes)
        has_outlier[encoding.feature_of[ranges.has_outlier]] = True
        return cls(encoding, ranges.means, scale, has_holes, has_outlier, bases)

    @cached_property
    def feature_of(self) -> Ints:
        """The feature that each column comes from."""
        encoded = self.encoding.feature_of
        plain = encoded[~np.isin(encoded, list(self.bases))]
        expanded = [np.full(basis.width, i) for i, basis in self.bases.items()]
        return np.concatenate([plain, *expanded, np.flatnonzero(self.has_holes)])

    def columns_of(self, features: Ints) -> Ints:
        """Return the positions of the columns of some features."""
        return np.flatnonzero(np.isin(self.feature_of, features))

    def block(self, encoded: Any, features: Ints) -> Floats:
        """Return the columns of some features, in order, from their encoded rows."""
        owners = self.encoding.feature_of
        own: Any = slice(None)
        if len(features) < len(self.has_holes):
            own = np.isin(owners, features)
        columns = np.subtract(encoded, self.center[own], dtype=np.float64)
        columns *= self.scale[own]
        holed = features[self.has_holes[features]]
        expanded = (
            [i for i in features.tolist() if i in self.bases] if self.bases else []
        )
        if not len(holed) and not expanded:
            return columns

        owners = owners[own]
        flags = np.isnan(columns[:, owners.searchsorted(holed)])
        columns[np.isnan(columns)] = 0.0
        bases = [self.bases[i](encoded[:, owners.searchsorted(i)]) for i in expanded]
        return np.hstack([columns[:, ~np.isin(owners, expanded)], *bases, flags])


def _fit_bases(
    basis: Any, rows: RowSource, encoding: Encoding, ranges: _Ranges
) -> dict[int, FeatureBasis]:
    """Fit a copy of a basis to each numeric feature that has enough values.

    From Dask it gets a sample of the rows, with the feature's least and greatest value.
    """
    is_whole = isinstance(rows, InMemory)
    part: Any = rows.sample if isinstance(rows, InMemory) else rows.probe(encoding)
    bases: dict[int, FeatureBasis] = {}
    for feature, name in enumerate(encoding.names):
        column = encoding.feature_of.searchsorted(feature)
        if feature in encoding.levels or not ranges.counts[column] or part is None:
            continue
        values = dense(part.encoded(np.array([feature]))[:])[:, 0]
        is_known = part.sample.used & ~np.isnan(values)
        values, repeats = values[is_known], part.sample.counts[is_known]
        if not is_whole:
            values = np.append(values, [ranges.least[column], ranges.greatest[column]])
            repeats = np.append(repeats, [1.0, 1.0])
        if len(np.unique(values)) > MAX_PLAIN_VALUES:
            bases[feature] = FeatureBasis.learn(basis, values, repeats, name)
    return bases
