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

_BATCH_SIZE = 2**21  # Numbers in memory. It changes no result.
# Multiplications, or a few seconds, for the pairs of clusters in one joint test. The
# clusters beyond that are bounded like those that weren't kept.
_MAX_WORK = 2**32
# Past this leverage a unit's own term is 10,000 times its due, and subtracting it from
# a total would lose too many digits.
_NEAR_ONE = 0.99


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
            totals.append(self._single_variances(contrasts[start : start + step]))
        # A chi-square over its df has the variance 2 / df.
        df = 2 / np.maximum(np.concatenate(totals), 1e-300)
        return np.maximum(df, 1.0)

    def joint_df(self, contrasts: Floats) -> float:
        """Return the df of the Wishart approximation, for orthonormal contrasts."""
        size, rank = contrasts.shape
        most = int(np.sqrt(_MAX_WORK / rank) / size)
        if not self.kept.are_rows and len(self.kept) > most:
            return self._first(most).joint_df(contrasts)
        # Each row's weight in each contrast, as it is and as the sandwich enlarges it.
        weights = self.kept.rows @ contrasts.T
        enlarged = weights * self._enlargements[:, np.newaxis]
        total = self._bound_for_rest(squared_lengths(weights)[:, np.newaxis], size)[0]
        weights[self._leverages >= LEVERAGE_ONE] = 0.0  # Such a row has no residual.
        if self.kept.are_rows:
            # P has rank one, so trace(P @ P) and trace(P)**2 are the same.
            between = np.vdot(self._hat_squares, (enlarged @ enlarged.T) ** 2)
            within = np.sum(squared_lengths(weights) ** 2)
            total += 2 * (between + within)
        else:
            total += self._joint_total_of_clusters(weights, enlarged)
        # For a Wishart matrix whose mean is the identity, it is size (size + 1) / df.
        return float(size * (size + 1) / total)

    def _joint_total_of_clusters(self, weights: Floats, enlarged: Floats) -> float:
        """Sum ``trace(P @ P) + trace(P)**2`` over all pairs of kept clusters."""
        size, rank = weights.shape[1], self.kept.rows.shape[1]
        vectors, total = self._vectors(enlarged), 0.0
        for g, own in enumerate(np.split(weights, self.kept.starts[1:])):
            # Minus P[h, g], for every h. The sign is lost in both squares.
            blocks = (vectors.reshape(-1, rank) @ vectors[g].T).reshape(-1, size, size)
            # Within a cluster, the enlargement just undoes what the fit takes away.
            blocks[g] = own.T @ own
            total += np.einsum("hst,hts", blocks, blocks)
            total += np.sum(np.einsum("hss->h", blocks) ** 2)
        return total

    def _single_variances(self, contrasts: Floats) -> Floats:
        """Return the variance of each contrast's sandwich, whose mean is one."""
        weights = self.kept.rows @ contrasts.T
        squares = weights**2
        has_residual = self._leverages < LEVERAGE_ONE
        diagonal = self.kept.sums(squares * has_residual[:, np.newaxis])  # P[g, g].
        within = (diagonal**2).sum(axis=0)
        between = self._single_pairs(weights * self._enlargements[:, np.newaxis])
        return 2 * (within + between) + self._bound_for_rest(squares, 1)

    @cached_property
    def _leverages(self) -> Floats:
        """The leverage of each kept row."""
        return squared_lengths(self.kept.rows)

    @cached_property
    def _leverages_below_one(self) -> Floats:
        """The leverages, with zero for the rows that have no residual."""
        return self._leverages * (self._enlargements > 0)

    @cached_property
    def _enlargements(self) -> Floats:
        """The HC2 or CR2 factor by which each kept row's residual is multiplied."""
        return enlargements(self._leverages)

    @cached_property
    def _hat_squares(self) -> Floats:
        """The squared entries of the kept rows' hat matrix, with a zero diagonal."""
        squares = np.square(self.kept.rows @ self.kept.rows.T)
        np.fill_diagonal(squares, 0.0)
        return squares

    def _vectors(self, enlarged: Floats) -> Floats:
        """Return a vector for each unit and contrast, with inner products -P[g, h]."""
        starts = self.kept.starts[1:]
        pieces = zip(
            np.split(enlarged, starts), np.split(self.kept.rows, starts), strict=True
        )
        return np.array([weights.T @ rows for weights, rows in pieces])

    def _single_pairs(self, enlarged: Floats) -> Floats:
        """Sum P[g, h]^2 over pairs of different kept units, for each contrast."""
        if self.kept.are_rows:
            squares = enlarged**2
            return np.einsum("ij,ij->j", self._hat_squares @ squares, squares)
        vectors = self._vectors(enlarged).transpose(1, 0, 2)
        largest = self.kept.sums(self._leverages_below_one, np.maximum)
        is_direct = (largest > _NEAR_ONE) | (len(self.kept) <= vectors.shape[2])
        direct, others = vectors[:, is_direct], vectors[:, ~is_direct]

        # Pairs with a direct unit are summed one by one. Those with one of the others
        # are met in only one order, so they count twice.
        products = np.square(direct @ vectors.transpose(0, 2, 1))
        products[:, np.arange(is_direct.sum()), np.flatnonzero(is_direct)] = 0.0
        total = products.sum(axis=1) @ np.where(is_direct, 1.0, 2.0)
        if others.size:
            # V V' has the same sum of squares as V' V, which is the smaller. Each
            # unit's product with itself must then come out.
            total += np.square(others.transpose(0, 2, 1) @ others).sum(axis=(1, 2))
            total -= np.square(np.einsum("cgr,cgr->cg", others, others)).sum(axis=1)
        return total

    def _bound_for_rest(self, squares: Floats, size: int) -> Floats:
        """Bound the part of the total variance that involves units not kept.

        `squares` are the kept rows' squared weights in `size` contrasts. P is positive,
        and no larger than its diagonal blocks would be with no fit.
        """
        # All the rows' squared weights add up to the number of contrasts.
        weight_of_rest = np.maximum(size - squares.sum(axis=0), 0.0)
        link_to_kept = self._leverages_below_one @ squares
        # One unit's weight, in one contrast and in all, is limited by its leverage.
        in_one = np.minimum(self.rest_leverage, weight_of_rest)
        most_in_all = min(size * self.rest_leverage, self.rest_total)
        in_all = np.minimum(most_in_all, weight_of_rest)
        enlarged = (in_one + in_all) / (1 - self.rest_leverage)
        return enlarged * (weight_of_rest + 2 * link_to_kept)

    def _first(self, count: int) -> "KeptDesign":
        """Return the design with only the first `count` units kept."""
        leverages = self._leverages_below_one
        largest = self.kept.sums(leverages, np.maximum)[count:]
        return KeptDesign(
            self.kept.take(np.arange(count)),
            largest.max(initial=self.rest_leverage),
            self.kept.sums(leverages)[count:].max(initial=self.rest_total),
        )
