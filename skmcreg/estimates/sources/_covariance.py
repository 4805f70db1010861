"""A given covariance matrix as loadings, with the model of errors that reads them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._estimator import stored_as
from ..._factor import row_lengths, squared_lengths, unit_rows
from ..._inference import NO_VARIANCE_NOTE, ClassicalErrors
from ..._inputs import quote_all
from ..._typing import Bools, Floats

NO_VARIANCE = 1e-13
"""The share of a correlation matrix's largest eigenvalue that is rounding error."""

# A correlation matrix may be this far from valid, as it is after single precision.
_INVALID = 1e-6


@stored_as("given errors")
@dataclass(frozen=True)
class GivenErrors(ClassicalErrors):
    """Errors whose loadings are a root of their covariance already."""

    def supports(self, loadings: Floats) -> Bools:
        """Tell which estimates have a positive variance."""
        return np.asarray(loadings.any(axis=1))

    def caveats(self, loadings: Floats, df: Any) -> dict[str, Bools]:
        """Return a note on the estimates that have no variance."""
        return {NO_VARIANCE_NOTE: ~self.supports(loadings)}


@stored_as("indefinite errors")
@dataclass(frozen=True)
class IndefiniteErrors(GivenErrors):
    """A covariance with negative eigenvalues, as two-way clusters can give.

    It is ``P @ P.T - N @ N.T``, and loadings have the `n_negative` columns of N first.
    Each estimate keeps the variance that the matrix gives it, if that is positive. The
    correlations of some estimates are used only if their own matrix is valid.
    """

    n_negative: int

    def supports(self, loadings: Floats) -> Bools:
        """Tell which estimates have a positive variance."""
        return self._variances(loadings) > NO_VARIANCE * squared_lengths(loadings)

    def caveats(self, loadings: Floats, df: Any) -> dict[str, Bools]:
        """Return a note on the estimates that have no positive variance."""
        note = (
            "There are no limits for {}: the model's covariance gives each a negative "
            "variance, or none. Two-way clusters do that to the effects of a cluster."
        )
        return {note: ~self.supports(loadings)}

    def root(self, loadings: Floats) -> Floats:
        """Return the nearest root in which each estimate has its own variance."""
        variances, axes = self._eigenvalues(loadings)
        directions = unit_rows(axes * np.sqrt(variances.clip(0)))
        se = np.sqrt(self._variances(loadings).clip(0))
        return se[:, np.newaxis] * directions

    def knows_correlations(self, loadings: Floats) -> bool:
        """Tell whether the covariance of some estimates is positive semidefinite."""
        return not _negative(self._eigenvalues(loadings)[0]).any()

    def covariance_of(self, loadings: Floats) -> Floats:
        """Return the covariance of some estimates, as the model has it."""
        return (loadings * self._signs(loadings)) @ loadings.T

    def _signs(self, loadings: Floats) -> Floats:
        """Return -1 for each column of loadings that counts negatively, and else 1."""
        return np.where(np.arange(loadings.shape[1]) < self.n_negative, -1.0, 1.0)

    def _variances(self, loadings: Floats) -> Floats:
        """Return the variance that the matrix gives each estimate, even if negative."""
        return loadings**2 @ self._signs(loadings)

    def _eigenvalues(self, loadings: Floats) -> tuple[Floats, Floats]:
        """Decompose the rescaled covariance of the estimates that have a variance."""
        rows = unit_rows(loadings) * self.supports(loadings)[:, np.newaxis]
        # With rows = Q R, the matrix is Q (R S R') Q', and R S R' is small.
        q, r = np.linalg.qr(rows)
        variances, axes = np.linalg.eigh((r * self._signs(loadings)) @ r.T)
        return variances, q @ axes


def factor_covariance(
    covariance: Floats, names: pd.Index, rounding: float = NO_VARIANCE
) -> tuple[Floats, int]:
    """Return loadings for a covariance matrix, and how many columns count negatively.

    Those columns come first. Eigenvalues below `rounding` of the largest are dropped.
    """
    se = np.sqrt(np.abs(covariance.diagonal()))
    units = np.where(se > 0, se, 1.0)
    correlations = covariance / units / units[:, np.newaxis]
    if (gaps := np.abs(correlations - correlations.T)).max() > _INVALID:
        pair = names[list(np.unravel_index(gaps.argmax(), gaps.shape))]
        raise ValueError(
            f"The covariance isn't symmetric: it has two values for {quote_all(pair)}. "
            "Give the whole matrix, and not one triangle or a root of it."
        )
    variances, axes = np.linalg.eigh(correlations / 2 + correlations.T / 2)
    is_negative = _negative(variances)
    kept = is_negative | (variances > rounding * variances[-1])
    loadings = se[:, np.newaxis] * axes[:, kept] * np.sqrt(np.abs(variances[kept]))
    return loadings, int(is_negative.sum())


def covariance_root(covariance: Floats, names: pd.Index) -> Floats:
    """Return a root of a covariance matrix, with as many columns as its rank."""
    root, n_negative = factor_covariance(covariance, names)
    if n_negative:
        shares = np.abs(root[:, 0]) / row_lengths(root).clip(1e-300)
        raise ValueError(
            "The covariance isn't positive semidefinite: it gives a negative variance "
            f"to a combination of {quote_all(names[shares > shares.max() / 2])}. "
            "Rounding does that, as can two-way clusters. Give it with all its digits, "
            "or set its negative eigenvalues to zero."
        )
    return root


def _negative(eigenvalues: Floats) -> Bools:
    """Tell which eigenvalues of a correlation matrix are negative beyond rounding."""
    return eigenvalues < -_INVALID * eigenvalues.max(initial=0.0)
