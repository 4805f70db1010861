"""Turn rows into a factor, a block at a time."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from .._typing import Floats
from ._factor import Factor, is_wide
from ._qr import reflect, triangularize, working_precision
from ._threads import share_out

_BLOCK_SIZE = 2**19  # Numbers in a block: 4 MB, which stays in the last-level cache.

_SINGLE_CORE = 2**18  # Multiplications, up to which OpenBLAS starts no threads.
_MAX_STACKED = 64  # Columns. With more, such small products are too slow.

# Rounding in the cross-products is magnified by the norm of their scaled inverse.
# Up to this norm, about eleven digits remain.
_MAX_MAGNIFICATION = 1e5

_MIN_SUM_OF_SQUARES = 1e-280  # Below this, terms of the sum may have underflowed.


class Rows(Protocol):
    """A numeric matrix that can be read some rows at a time, such as an ndarray."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Numbers of rows and of columns."""

    def __getitem__(self, rows: Any, /) -> NDArray[Any]: ...


Whitener = Callable[[Iterator[Floats]], Iterator[Floats]]
"""Turns consecutive blocks of rows with correlated errors into uncorrelated ones."""


class NonFiniteError(ValueError):
    """The rows hold NaN or infinity."""


def dense(block: Any) -> Floats:
    """Return a block of rows, sparse or of any numeric type, as an array of floats.

    It is the block itself if that is one already, so copy it before changing it.
    """
    return np.asarray(block.toarray() if sparse.issparse(block) else block, np.float64)


def row_blocks(X: Rows) -> Iterator[slice]:
    """Yield slices that cover the rows, the largest first. There is always one."""
    n_rows, n_columns = X.shape
    step = max(_BLOCK_SIZE // (n_columns + 2), n_columns + 2)
    for start in range(0, max(n_rows, 1), step):
        yield slice(start, min(start + step, n_rows))


def build_factor(
    X: Rows, y: Floats, weights: Floats | None = None, whiten: Whitener | None = None
) -> Factor:
    """Compute the factor of ``[X y]`` without copying `X`.

    One pass sums cross-products. If they prove too ill conditioned to keep eleven
    digits, they are discarded and the rows go through QR instead.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_columns)
        Of any real dtype.
    y : ndarray of shape (n_rows,)
    weights : ndarray of shape (n_rows,), default=None
        Finite, non-negative and not all zero.
    whiten : callable, default=None
        Applied to the rows of positive weight, once they are weighted. The means and
        `weight_sum` are then those of generalized least squares.

    Raises
    ------
    NonFiniteError
        If `X` or `y` holds NaN or infinity. Finding that out costs no extra pass.
    """
    n_rows = len(y) if weights is None else int(np.count_nonzero(weights))
    # Measuring from an actual row removes offsets, and makes constants exactly zero.
    heaviest = 0 if weights is None else int(weights.argmax())
    origin = np.append(X[heaviest : heaviest + 1], y[heaviest]).astype(np.float64)

    def blocks(slices: list[slice], real: type = np.float64) -> Iterator[Floats]:
        shifted = _shifted_blocks(X, y, weights, origin.astype(real), slices)
        return shifted if whiten is None else whiten(_weighted_rows(shifted))

    slices, root = list(row_blocks(X)), None
    with np.errstate(over="ignore", invalid="ignore"):
        if n_rows > len(origin) and whiten is None:
            is_large = len(origin) >= _MAX_STACKED
            parts = share_out(
                lambda part: _cross_products(blocks(part)), slices, is_large
            )
            root = _by_cholesky(reduce(np.add, parts))
        elif n_rows > len(origin):  # Whitening takes the rows in order.
            root = _by_cholesky(_cross_products(blocks(slices)))
        elif whiten is None and is_wide(len(y), len(origin)):
            (root,) = _weighted_rows(blocks(slices))
            reflect(root)  # Only the first column: a triangle would be no smaller.
            _require_finite(root)
        if root is None and whiten is None:
            real = working_precision(len(y), len(origin) + 1)
            root = _by_qr(_weighted_rows(blocks(slices, real)))
        elif root is None:
            root = _by_qr(blocks(slices))

    weight_sum = n_rows if weights is None else weights.sum()
    if whiten is not None:
        weight_sum = root[0, 0] ** 2 * (1.0 if weights is None else weights.max())

    # The column of ones came first: its row holds the means, and the rest is centred.
    centred, means = root[1:, 1:], root[0, 1:] / root[0, 0]
    centred /= abs(root[0, 0])
    return Factor.of(centred, origin, means, float(weight_sum), n_rows)


def _shifted_blocks(
    X: Rows, y: Floats, weights: Floats | None, origin: Floats, slices: list[slice]
) -> Iterator[Floats]:
    """Yield weighted blocks of ``[1, [X y] - origin]``, all in the same buffer."""
    largest_root = 1.0 if weights is None else np.sqrt(weights.max())
    buffer = None
    for rows in slices:
        values = X[rows]
        if buffer is None:  # With the memory order of the data, for a straight copy.
            shape = (len(values), len(origin) + 1)
            buffer = np.empty_like(values, dtype=origin.dtype, shape=shape)
        block = buffer[: len(values)]
        block[:, 0] = 1.0
        np.subtract(values, origin[:-1], out=block[:, 1:-1])
        del values  # It may be a converted copy, which the next shouldn't join.
        np.subtract(y[rows], origin[-1], out=block[:, -1])
        if weights is not None:
            block *= (np.sqrt(weights[rows]) / largest_root)[:, np.newaxis]
        yield block


def _weighted_rows(blocks: Iterator[Floats]) -> Iterator[Floats]:
    """Drop the rows of zero weight, which must be finite like any other."""
    for block in blocks:
        _require_finite(block)
        weighted = block[:, 0] > 0
        if weighted.any():
            yield block if weighted.all() else block[weighted]


def _cross_products(blocks: Iterator[Floats]) -> Floats:
    """Return ``A.T @ A``, summed over blocks of the rows of A."""
    with np.errstate(over="ignore", invalid="ignore"):  # Each thread has its own state.
        gram = _gram(next(blocks))
        for block in blocks:
            gram += _gram(block)
    return gram


def _gram(block: Floats) -> Floats:
    """Return ``block.T @ block``. A narrow block is split to keep BLAS on one core."""
    width = block.shape[1]
    if width > _MAX_STACKED or block.size < _BLOCK_SIZE // 2:
        return block.T @ block
    height = _SINGLE_CORE // width**2
    stack, rest = np.split(block, [len(block) // height * height])
    stack = stack.reshape(-1, height, width)
    return (stack.transpose(0, 2, 1) @ stack).sum(axis=0) + rest.T @ rest


def _by_cholesky(gram: Floats) -> Floats | None:
    """Return R from the cross-products, or None if it would be inaccurate."""
    squares = gram.diagonal().copy()
    constant = np.flatnonzero((squares == 0) & (gram[0] == 0))
    squares[constant] = gram[constant, constant] = 1.0
    if not (np.isfinite(squares).all() and squares.min() > _MIN_SUM_OF_SQUARES):
        return None

    length = np.sqrt(squares)
    gram /= length
    gram /= length[:, np.newaxis]
    try:
        root = np.linalg.cholesky(gram).T
    except np.linalg.LinAlgError:
        return None
    reciprocal, _ = lapack.dpocon(root[1:, 1:], 1.0)
    if reciprocal * _MAX_MAGNIFICATION < 1:
        return None
    length[constant] = 0.0
    return root * length


def _by_qr(blocks: Iterator[Floats]) -> Floats:
    """Return R by QR of each block in turn, stacked under the R so far."""
    root = np.empty((0, 0))
    for block in blocks:
        shape = len(root) + len(block), block.shape[1]
        stacked = np.empty(shape, block.dtype, order="F")
        stacked[: len(root), : root.shape[1]] = root
        stacked[len(root) :] = block
        root = triangularize(stacked)
    _require_finite(root.astype(np.float64, copy=False))
    return root


def _require_finite(values: Floats) -> None:
    """Raise `NonFiniteError` if an array holds NaN or infinity."""
    if not np.isfinite(values).all():
        raise NonFiniteError("The data hold NaN or infinity, or overflow.")
