"""Many responses and one design, in a standard order and on a standard scale."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._factor import (
    DEPENDENT,
    basis_of,
    build_factor,
    dense,
    squared_lengths,
    unit_rows,
)
from .._inference import Estimates, LinearFit, RowMap
from .._inputs import MAX_NUMBERS, Sample
from .._typing import Bools, Floats, Ints

BLOCK_SIZE = 2**18  # Numbers.
CACHED_NUMBERS = 2**24  # Of the designs that are kept between blocks.


@dataclass(frozen=True, eq=False)
class ResponseData:
    """The weighted rows that count, in an order that their values alone decide.

    Attributes
    ----------
    design : ndarray of shape (n_rows, n_columns)
    basis : ndarray of shape (n_rows, rank)
        Orthonormal columns that span the weighted design and its intercept.
    coefficients : Estimates
        Its loadings take coordinates in `basis` to the intercept and the slopes.
    values : ndarray or sparse matrix of shape (n_responses, n_rows)
        Each response less its `origin`, over its `unit`, and weighted. Zero if missing.
    known : ndarray of shape (n_responses, n_rows) or None
        Which values aren't missing. None means all.
    clusters : sparse matrix of shape (n_clusters, n_rows) or None
        Adds up the rows of each.
    aliased : ndarray of int
        The columns of the design that earlier ones determine.
    rows : ndarray of shape (n_rows,)
        The position of each row in the data as given.
    labels : ndarray of shape (n_units,)
        Of each row, or of each cluster.
    """

    design: Floats
    basis: Floats
    coefficients: Estimates
    values: Any
    origin: Floats
    unit: Floats
    known: Bools | None
    clusters: Any
    aliased: Ints
    rows: Ints
    labels: np.ndarray

    @classmethod
    def of(
        cls, design: Floats, responses: Any, sample: Sample, from_zero: bool = False
    ) -> "ResponseData":
        """Take a row for each response, and the weights and clusters of `sample`.

        `from_zero` measures the responses from zero, and not from their least values.
        """
        count, size = sample.n_observations, responses.shape[0] + design.shape[1]
        if count > len(design) and count * size > MAX_NUMBERS:
            raise ValueError(
                f"The weights repeat the rows to {count:,}, which with {size:,} "
                f"columns is past the limit of {MAX_NUMBERS:,} numbers. Give a sample "
                "of them."
            )
        rows = np.arange(len(design)).repeat(np.rint(sample.counts).astype(np.intp))
        weights = sample.precisions[rows] / sample.precisions.max()
        design, roots, zeros = design[rows], np.sqrt(weights), np.zeros(len(rows))
        fit = LinearFit.of(build_factor(design, zeros, weights), len(rows))
        basis = RowMap.of_fit(fit, 1.0)(design, zeros)[:, :-1] * roots[:, np.newaxis]

        origin, unit, sizes, mixtures = _scales(responses, rows)
        labels = None if sample.clusters is None else sample.clusters[rows]
        order = _standard_order(basis, sizes, mixtures, labels)
        if from_zero:
            origin[:] = 0.0
        rows, roots, known = rows[order], roots[order], None
        if sparse.issparse(responses):
            values = sparse.diags(1 / unit) @ responses[:, rows] @ sparse.diags(roots)
            origin[:] = 0.0
        else:
            values, has_gaps = np.empty((len(unit), len(rows))), False
            for block in blocks_of(*values.shape):
                part = responses[block][:, rows] - origin[block, np.newaxis]
                values[block] = part / unit[block, np.newaxis] * roots
                has_gaps |= bool(np.isnan(part).any())
            if has_gaps:
                known = ~np.isnan(values)
                values[~known] = 0.0

        clusters, labels = None, np.asarray(sample.index[rows], dtype=object)
        if sample.clusters is not None:
            codes, labels = pd.factorize(sample.clusters[rows])
            places = codes, np.arange(len(rows))
            clusters = sparse.csc_array((np.ones(len(rows)), places))
        return cls(
            design[order],
            np.asfortranarray(basis[order]),
            fit.estimate(np.eye(design.shape[1] + 1)),
            values,
            origin,
            unit,
            known,
            clusters,
            fit.aliased,
            rows,
            labels,
        )

    @property
    def n_units(self) -> int:
        """The number of clusters, or of rows if there are none."""
        return len(self.labels)

    def span(self, columns: Bools) -> Floats:
        """Return orthonormal rows for what some columns add to the other columns."""
        which = np.append(False, columns)
        vectors, n_before = self.coefficients.loadings[which], 0
        if not self.coefficients.estimable[which].all():
            weighted = (self.design - self.design[0]) * self.basis[:, :1]
            vectors = (weighted.T @ self.basis)[np.argsort(columns, kind="stable")]
            vectors[:, 0], n_before = 0.0, int((~columns).sum())
        found = basis_of(vectors, DEPENDENT)
        return found.directions[found.independent >= n_before]

    def residuals(self, responses: Ints, coordinates: Floats) -> Floats:
        """Return some responses less their fits, which are given in `basis`."""
        left = dense(self.values[responses])
        left -= coordinates @ self.basis.T
        return left if self.known is None else left * self.known[responses]

    def patterns(self) -> Iterator[tuple[Any, Ints]]:
        """Yield each set of rows, with the responses that have just those."""
        if self.known is None:
            yield np.ones(len(self.basis), dtype=bool), np.arange(len(self.unit))
            return
        keys = np.array([row.tobytes() for row in self.known], dtype=object)
        codes = pd.factorize(keys)[0]
        order = np.argsort(codes, kind="stable")
        for responses in np.split(order, np.cumsum(np.bincount(codes))[:-1]):
            yield self.known[responses[0]], responses

    def unit_sums(self, values: Floats) -> Floats:
        """Add up the columns of each cluster, if there are clusters."""
        return values if self.clusters is None else values @ self.clusters.T

    def of_units(self, values: Floats) -> Floats:
        """Give each row the value of its unit, along the last axis."""
        return values if self.clusters is None else values[..., self.clusters.indices]


def _scales(responses: Any, rows: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each response's minimum and range, and two keys to sort the rows by.

    The first key is the row's share of the responses' sums of squares. The second is a
    mixture of its values that different rows are most unlikely to share.
    """
    origin, unit = np.zeros((2, responses.shape[0]))
    sizes, mixtures = np.zeros((2, len(rows)))
    for block in blocks_of(*responses.shape):
        values = dense(responses[block])[:, rows]
        origin[block] = np.nan_to_num(np.fmin.reduce(values, axis=1))
        values -= origin[block, np.newaxis]
        ranges = np.fmax.reduce(values, axis=1, initial=0.0)
        unit[block] = np.where(ranges > 0, ranges, 1.0)
        values /= unit[block, np.newaxis]
        counts = (~np.isnan(values)).sum(axis=1, keepdims=True)
        means = np.nansum(values, axis=1, keepdims=True) / counts.clip(1)
        standard = unit_rows(np.nan_to_num(values - means))
        sizes += squared_lengths(standard.T)
        # Each response is weighted by its own mean, and not by its place among them.
        mixtures += (1 + np.sin(1 + 1000 * means[:, 0])) @ standard
    return origin, unit, sizes, mixtures


def _standard_order(
    basis: Floats, sizes: Floats, mixtures: Floats, clusters: Any
) -> Ints:
    """Return an order of the rows that their values alone decide.

    It is by size and then leverage. Ties, as on a five-point scale, go by the rows'
    fitted sizes, which tell their groups apart, and by what else they differ in.
    """
    mixtures = mixtures + 2 * np.abs(mixtures).max()  # Far from zero: see below.
    fitted = [basis @ (key @ basis) for key in (sizes, mixtures)]
    keys = [sizes, squared_lengths(basis), fitted[0], mixtures, fitted[1]]
    if clusters is not None:
        codes = pd.factorize(clusters)[0]
        keys.append(np.bincount(codes, np.prod(keys, axis=0))[codes])
    # Single precision makes ties of values that differ only by rounding. It wouldn't
    # for values that should be zero.
    return np.lexsort(np.array(keys[::-1], dtype=np.float32))


def blocks_of(count: int, width: int) -> Iterator[slice]:
    """Yield slices that cover `count` rows of some `width`."""
    step = max(BLOCK_SIZE // width, 1)
    return (slice(start, start + step) for start in range(0, count, step))
