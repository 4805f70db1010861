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
    squared_lengths,
    unit_rows,
)
from .._inference import Estimates, LinearFit, RowMap
from .._inputs import MAX_NUMBERS, Sample
from .._typing import Bools, Floats, Ints

BLOCK_SIZE = 2**18  # Numbers.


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

    @classmethod
    def of(cls, design: Floats, responses: Any, sample: Sample) -> "ResponseData":
        """Take a row for each response, and the weights and clusters of `sample`."""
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

        origin, unit, sizes = _scales(responses, rows)
        order = np.lexsort(np.array([squared_lengths(basis), sizes], np.float32))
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

        clusters = None
        if sample.clusters is not None:
            places = pd.factorize(sample.clusters[rows])[0], np.arange(len(rows))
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
        )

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


def _scales(responses: Any, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Return each response's minimum and range, and each row's size over them all."""
    origin, unit = np.zeros((2, responses.shape[0]))
    sizes = np.zeros(len(rows))
    for block in blocks_of(*responses.shape):
        part = dense(responses[block])[:, rows]
        origin[block] = np.nan_to_num(np.fmin.reduce(part, axis=1))
        part -= origin[block, np.newaxis]
        ranges = np.fmax.reduce(part, axis=1, initial=0.0)
        unit[block] = np.where(ranges > 0, ranges, 1.0)
        part /= unit[block, np.newaxis]
        counts = (~np.isnan(part)).sum(axis=1, keepdims=True)
        part -= np.nansum(part, axis=1, keepdims=True) / counts.clip(1)
        sizes += squared_lengths(unit_rows(np.nan_to_num(part)).T)
    return origin, unit, sizes


def blocks_of(count: int, width: int) -> Iterator[slice]:
    """Yield slices that cover `count` rows of some `width`."""
    step = max(BLOCK_SIZE // width, 1)
    return (slice(start, start + step) for start in range(0, count, step))


def dense(values: Any) -> Floats:
    """Return any matrix as an array of floats."""
    values = values.toarray() if sparse.issparse(values) else values
    return np.asarray(values, np.float64)
