"""Passes over the rows, each of which adds up some arrays for some of the features."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._inputs import MAX_NUMBERS
from ...._typing import Floats, Ints
from ._design import Design
from ._families import Family
from ._parts import Part

# A fit reads its own columns many times, so they are copied out if they are this share
# of X or less, or this few numbers.
_COPIED_SHARE = 0.25
_COPIED_NUMBERS = 2**21


class Block(NamedTuple):
    """Some rows of positive weight.

    Attributes
    ----------
    x : ndarray of shape (n_rows, n_columns)
    y : ndarray of shape (n_rows,)
    weights : ndarray of shape (n_rows,)
        With a mean of one for an observation, times the observations in the row.
    precisions : ndarray of shape (n_rows,)
        The weight of one of those observations.
    clusters : ndarray of shape (n_rows,) or None
        The number of each row's cluster.
    """

    x: Floats
    y: Any
    weights: Floats
    precisions: Floats
    clusters: Any


class _Sums(list[Any]):
    """Arrays that are added, part to part."""

    def merge(self, other: "_Sums") -> "_Sums":
        """Add the sums over two sets of rows, item by item."""
        return _Sums(a + b for a, b in zip(self, other, strict=True))


@dataclass(frozen=True, eq=False)
class Reader:
    """Makes the `Block`s of a `Part`. It holds no rows, so it can go to a worker.

    Attributes
    ----------
    weight_unit : float
        The mean weight of an observation.
    cluster_labels : Index or None
    """

    design: Design
    family: Family
    weight_unit: float
    cluster_labels: pd.Index | None

    def sums(
        self, features: Ints, of_block: Callable[[Block], Any], part: Part
    ) -> _Sums:
        """Add up what `of_block` gives for the blocks of a part."""
        each = (_Sums(of_block(block)) for block in self._blocks(part, features))
        return reduce(_Sums.merge, each)

    def _blocks(self, part: Part, features: Ints) -> Iterable[Block]:
        """Return the blocks for some features, from the last pass if it kept them."""
        if part.cache.get("features") == features.tobytes():
            return part.cache["blocks"]
        n_rows, n_encoded = part.sample.rows.shape
        n_numbers = n_rows * len(self.design.columns_of(features))
        if n_numbers > max(_COPIED_SHARE * n_rows * n_encoded, _COPIED_NUMBERS):
            return self._new_blocks(part, features, may_copy=False)
        part.cache.update(features=None, blocks=None)  # Free one before making another.
        blocks = list(self._new_blocks(part, features, may_copy=True))
        part.cache.update(features=features.tobytes(), blocks=blocks)
        return blocks

    def _new_blocks(
        self, part: Part, features: Ints, may_copy: bool
    ) -> Iterator[Block]:
        """Yield blocks of some features' columns, with y, weights and clusters."""
        if "vectors" not in part.cache:
            part.cache["vectors"] = self._vectors(part)
        y, weights, precisions, clusters = part.cache["vectors"]
        columns = self._columns(part, features, may_copy)
        # Room for each column once for each linear predictor, and a few vectors.
        n_columns = len(self.design.columns_of(features)) + self.family.width + 4
        for rows in part.blocks(n_columns * self.family.width):
            labels = None if clusters is None else clusters[rows]
            yield Block(columns(rows), y[rows], weights[rows], precisions[rows], labels)

    def _columns(
        self, part: Part, features: Ints, may_copy: bool
    ) -> Callable[[Any], Floats]:
        """Return a function that gives some features' columns at any rows."""
        design, every = self.design, np.arange(len(self.design.has_holes))
        n_numbers = len(part.target) * len(design.feature_of)
        if design.bases and n_numbers <= MAX_NUMBERS and part.sample.scope == "all":
            if "expanded" not in part.cache:  # A transformer is too slow for each pass.
                part.cache["expanded"] = self._expanded(part, every)
            own = design.columns_of(features)
            return lambda rows: part.cache["expanded"][rows][:, own]
        if may_copy or len(features) == len(every):
            encoded = part.encoded(features)
            return lambda rows: design.block(encoded[rows], features)
        is_own = np.isin(design.encoding.feature_of, features)
        return lambda rows: design.block(part.sample.rows[rows][:, is_own], features)

    def _expanded(self, part: Part, features: Ints) -> Floats:
        """Return all the columns at all the rows, with zeros at those of no weight."""
        used = part.sample.used
        columns = np.zeros((len(used), len(self.design.feature_of)), order="F")
        columns[used] = self.design.block(part.sample.rows[:][used], features)
        return columns

    def _vectors(self, part: Part) -> tuple[Any, ...]:
        """Return a part's y, weights, precisions and clusters, as in a `Block`."""
        sample = part.sample
        used_response = self.family.response(part.target[sample.used])
        response = np.zeros(len(part.target), dtype=used_response.dtype)
        response[sample.used] = used_response
        precisions = sample.precisions / self.weight_unit
        clusters = None
        if self.cluster_labels is not None:
            clusters = self.cluster_labels.get_indexer(sample.clusters)
        return response, precisions * sample.counts, precisions, clusters


@dataclass(frozen=True, eq=False)
class Passes:
    """The rows of a model, wherever they are.

    Attributes
    ----------
    rows : RowSource
        Of `Part`s, all in the design's encoding.
    reader : Reader
    n_observations : int
    least_weight : float
        Of an observation, as in a `Block`.
    """

    rows: Any
    reader: Reader
    n_observations: int
    least_weight: float

    @property
    def design(self) -> Design:
        """The map from encoded rows to columns."""
        return self.reader.design

    @property
    def family(self) -> Family:
        """The distribution of y."""
        return self.reader.family

    def sums(self, features: Ints, of_block: Callable[[Block], Any]) -> list[Any]:
        """Add up the arrays that `of_block` gives for each block of some features."""
        return self.rows.reduce(partial(self.reader.sums, features, of_block))
