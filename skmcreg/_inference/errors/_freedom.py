"""Degrees of freedom of a sandwich covariance, from its sampling variance.

A unit is a row or a cluster. For orthonormal contrasts, let P[g, h] be the covariance
of the scores of units g and h when the errors are in fact independent and of equal
variance. The entries of the estimated covariance then have the total variance
``sum(trace(P @ P) + trace(P)**2)``, over all g and h. A Wishart matrix with that total
gives Bell and McCaffrey's (2002) degrees of freedom for one contrast, and Pustejovsky
and Tipton's (2018) test, HTZ, for several.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._factor import squared_lengths
from ..._typing import Floats
from ._units import LEVERAGE_ONE, Units, enlargements

_BATCH_SIZE = 2**21  # Numbers.
_MAX_WORK = 2**32  # Multiplications, for the pairs of clusters in one joint test.
_NEAR_ONE = 0.99  # A leverage past which a unit's own term must never be subtracted.


@dataclass(frozen=True, eq=False)
class KeptDesign:
    """The design rows of the units of highest leverage, and bounds for the others.

    If any unit wasn't kept, its terms are bounded and not summed, so the degrees of
    freedom are a lower bound.
    """

    kept: Units
    rest_leverage: float
    rest_total: float

    def single_df(self, contrasts: Floats) -> Floats:
        """Return Bell and McCaffrey's df for each contrast, a row of length one."""
        pairs_width = 0 if self.kept.are_rows else len(self.kept) * contrasts.shape[1]
        width = max(len(self.kept.rows), pairs_width, 1)
        step = max(_BATCH_SIZE // width, 1)
        totals = [np.empty(0)]
        for start in range(0, len(contrasts), step):
            shares = self.kept.rows @ contrasts[start : start + step].T
            informative = self._leverages < LEVERAGE_ONE
            own = self.kept.sums(shares**2 * informative[:, np.newaxis])
            pairs = self._single_pairs(shares * self._enlargements[:, np.newaxis])
            totals.append(2 * ((own**2).sum(axis=0) + pairs) + self._rest(shares**2, 1))
        return np.maximum(2 / np.maximum(np.concatenate(totals), 1e-300), 1.0)

    def joint_df(self, contrasts: Floats) -> float:
        """Return the df of the Wishart approximation, for orthonormal contrasts."""
        size, rank = contrasts.shape
        most = int(np.sqrt(_MAX_WORK / rank) / size)
        if not self.kept.are_rows and len(self.kept) > most:
            return self._first(most).joint_df(contrasts)
        shares = self.kept.rows @ contrasts.T
        enlarged = shares * self._enlargements[:, np.newaxis]
        total = self._rest(squared_lengths(shares)[:, np.newaxis], size)[0]
        shares[self._leverages >= LEVERAGE_ONE] = 0.0
        if self.kept.are_rows:
            pairs = np.vdot(self._hat_squares, (enlarged @ enlarged.T) ** 2)
            total += 2 * (pairs + np.sum(squared_lengths(shares) ** 2))
        else:
            vectors = self._vectors(enlarged)
            for g, own in enumerate(np.split(shares, self.kept.starts[1:])):
                blocks = vectors.reshape(-1, rank) @ vectors[g].T
                blocks = blocks.reshape(-1, size, size)
                blocks[g] = own.T @ own
                total += np.einsum("hst,hts", blocks, blocks)
                total += np.sum(np.einsum("hss->h", blocks) ** 2)
        return float(size * (size + 1) / total)

    @cached_property
    def _leverages(self) -> Floats:
        return squared_lengths(self.kept.rows)

    @cached_property
    def _enlargements(self) -> Floats:
        return enlargements(self._leverages)

    @cached_property
    def _hat_squares(self) -> Floats:
        squares = np.square(self.kept.rows @ self.kept.rows.T)
        np.fill_diagonal(squares, 0.0)
        return squares

    def _vectors(self, enlarged: Floats) -> Floats:
        """Return a vector for each unit and contrast, with inner products -P[g, h]."""
        pieces = (np.split(a, self.kept.starts[1:]) for a in (enlarged, self.kept.rows))
        return np.array([a.T @ rows for a, rows in zip(*pieces, strict=True)])

    def _single_pairs(self, enlarged: Floats) -> Floats:
        """Sum P[g, h]^2 over pairs of different kept units, for each contrast."""
        if self.kept.are_rows:
            squares = enlarged**2
            return np.einsum("ij,ij->j", self._hat_squares @ squares, squares)
        vectors = self._vectors(enlarged).transpose(1, 0, 2)
        sizes = self.kept.sums(self._leverages * (self._enlargements > 0), np.maximum)
        direct = (sizes > _NEAR_ONE) | (len(self.kept) <= vectors.shape[2])
        first, others = vectors[:, direct], vectors[:, ~direct]
        products = np.square(first @ vectors.transpose(0, 2, 1))
        products[:, np.arange(direct.sum()), np.flatnonzero(direct)] = 0.0
        total = products.sum(axis=1) @ (2.0 - direct)
        if others.size:
            total += np.square(others.transpose(0, 2, 1) @ others).sum(axis=(1, 2))
            total -= np.square(np.einsum("cgr,cgr->cg", others, others)).sum(axis=1)
        return total

    def _rest(self, squares: Floats, size: int) -> Floats:
        """Bound the part of the total variance that involves units not kept.

        P is positive, and no larger than its diagonal blocks would be with no fit.
        """
        left = np.maximum(size - squares.sum(axis=0), 0.0)
        linked = (self._leverages * (self._enlargements > 0)) @ squares
        one = np.minimum(self.rest_leverage, left)
        whole = np.minimum(min(size * self.rest_leverage, self.rest_total), left)
        return (one + whole) / (1 - self.rest_leverage) * (left + 2 * linked)

    def _first(self, count: int) -> "KeptDesign":
        """Return the design with only the first `count` units kept."""
        leverages = self._leverages * (self._enlargements > 0)
        largest = self.kept.sums(leverages, np.maximum)[count:]
        return KeptDesign(
            self.kept.take(np.arange(count)),
            largest.max(initial=self.rest_leverage),
            self.kept.sums(leverages)[count:].max(initial=self.rest_total),
        )
