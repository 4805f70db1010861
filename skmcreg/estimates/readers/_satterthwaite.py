"""Degrees of freedom for the fixed effects of a linear mixed model.

The covariance of a group's rows is ``V = sum(theta[k] * G[k])``, for known matrices G
and estimated variances theta. The coefficients then have the covariance
``inv(sum(X' inv(V) X))``, which is uncertain because theta is. Satterthwaite (1946)
matches a chi-square to that uncertainty:

1. Whiten each group by its V, and the coefficients by their covariance.
2. In those coordinates the covariance is the identity, and its derivative with respect
   to ``theta[k]`` is ``P[k] = sum(X' G[k] X)``.
3. The covariance of theta is the inverse of the restricted likelihood's expected
   information (Kenward and Roger, 1997, section 2).
4. An estimate with unit loadings c has ``2 / var(c' P c)`` degrees of freedom.

For one estimate that is also Kenward and Roger's figure, which R's pbkrtest gives.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._estimator import stored_as
from ..._factor import squared_lengths, unit_rows
from ..._typing import Floats
from ..sources._covariance import GivenErrors

# A combination of the variances with this share of the most information has none. An
# unstructured covariance beside a residual variance has such a combination.
_NO_INFORMATION = 1e-10
_SAME_VARIANCE = 1e-7  # Estimates whose derivatives agree so well share one variance.
_LEAST_MATCHED = 2.5  # Near two degrees of freedom, an F has no mean to match.


class Group(NamedTuple):
    """The rows of one subject, or of any other independent group.

    Attributes
    ----------
    X, y : ndarray of shape (n_rows, n_coefficients) and (n_rows,)
    Z : ndarray of shape (n_rows, n_effects)
        The design of the random effects.
    terms : list of pairs of slices
        For each variance but the residual one, its matrix G is ``Z[:, a] @ Z[:, b].T``,
        with its transpose added if a and b differ.
    """

    X: Floats
    y: Floats
    Z: Floats
    terms: list[tuple[slice, slice]]


class MixedSummary(NamedTuple):
    """The generalized least-squares fit, and how its covariance varies with theta.

    Attributes
    ----------
    coefficients : ndarray of shape (n_coefficients,)
    root : ndarray of shape (n_coefficients, n_coefficients)
        Of their covariance.
    spreads : ndarray of shape (n_variances, n_coefficients, n_coefficients)
        The change in the whitened covariance for one standard error of each of some
        uncorrelated combinations of theta.
    """

    coefficients: Floats
    root: Floats
    spreads: Floats


def summarize_groups(groups: list[Group], variances: Floats) -> MixedSummary:
    """Fit by least squares at some `variances`, of which the residual one is last."""
    rows = np.vstack([_whitened(group, variances)[0] for group in groups])
    triangle: Any = np.linalg.qr(rows, mode="r")
    root = np.linalg.inv(triangle[:-1, :-1])
    coefficients = root @ triangle[:-1, -1]

    size = len(variances)
    traces, crossed = np.zeros((2, size, size))
    derivatives = np.zeros((size, *root.shape))
    for group in groups:
        own_rows, matrices = _whitened(group, variances)
        design = own_rows[:, :-1] @ root
        products = matrices @ design
        traces += _inner_products(matrices)
        crossed += _inner_products(products)
        derivatives += design.T @ products
        # The rows that `_whitened` left out hold only residual error.
        traces[-1, -1] += (len(group.y) - len(design)) / variances[-1] ** 2
    squares = _inner_products(derivatives)
    information = (traces - 2 * crossed + squares) / 2

    # A root of the pseudo-inverse, in units that make the variances comparable.
    units = np.sqrt(traces.diagonal()).clip(1e-300)
    amounts, axes = np.linalg.eigh(information / np.outer(units, units))
    kept = amounts > _NO_INFORMATION * amounts[-1]
    theta_root = axes[:, kept] / np.sqrt(amounts[kept]) / units[:, np.newaxis]
    return MixedSummary(coefficients, root, np.tensordot(theta_root.T, derivatives, 1))


def _inner_products(matrices: Floats) -> Floats:
    """Return ``trace(A.T @ B)`` for each pair in a stack of matrices."""
    flat = matrices.reshape(len(matrices), -1)
    return flat @ flat.T


def _whitened(group: Group, variances: Floats) -> tuple[Floats, Floats]:
    """Return a group's ``[X y]`` and its matrices G, for errors of unit covariance."""
    n_effects = group.Z.shape[1]
    columns: Any = np.column_stack([group.Z, group.X, group.y])
    if len(columns) > columns.shape[1]:
        # A rotation leaves all but a few rows zero, and the residual errors as they
        # are.
        columns = np.linalg.qr(columns, mode="r")
    Z, rows = columns[:, :n_effects], columns[:, n_effects:]
    matrices = np.empty((len(variances), len(rows), len(rows)))
    for matrix, (a, b) in zip(matrices, group.terms, strict=False):
        product = Z[:, a] @ Z[:, b].T
        matrix[:] = product if a == b else product + product.T
    matrices[-1] = np.eye(len(rows))
    covariance = np.tensordot(variances, matrices, 1)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    return whiten @ rows, whiten @ matrices @ whiten.T


@stored_as("satterthwaite errors")
@dataclass(frozen=True, eq=False)
class SatterthwaiteErrors(GivenErrors):
    """A mixed model's own covariance, with degrees of freedom for each estimate.

    Attributes
    ----------
    to_whitened : ndarray of shape (rank, rank)
        Changes coordinates from a root of statsmodels' covariance of the fixed effects
        to `MixedSummary.root`. The two differ a little, since statsmodels inverts the
        observed information.
    spreads : ndarray of shape (n_variances, rank, rank)
        As in `MixedSummary`.
    """

    to_whitened: Floats
    spreads: Floats

    @classmethod
    def of(cls, summary: MixedSummary, own_root: Floats) -> "SatterthwaiteErrors":
        """Return the errors of estimates whose loadings are on the model's own root."""
        to_whitened: Any = np.linalg.solve(own_root, summary.root)
        return cls(1.0, np.inf, to_whitened, summary.spreads)

    def df(self, loadings: Floats) -> Any:
        """Return the df of each estimate, or one number if they share one variance."""
        unit = unit_rows(loadings @ self.to_whitened)
        # The relative change in each estimate's variance, for each source of error.
        changes = np.array(
            [((unit @ spread) * unit).sum(axis=1) for spread in self.spreads]
        ).T
        with np.errstate(divide="ignore"):
            df = (2 / squared_lengths(changes)).round(8)
        if not (has_variance := loadings.any(axis=1)).any():
            return np.inf
        if np.ptp(changes[has_variance], axis=0).max(initial=0.0) < _SAME_VARIANCE:
            return float(df[has_variance][0])
        return df

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Return the factor that makes a Wald ratio an F, and its denominator df.

        They match the ratio's first two moments (Kenward and Roger, 1997, section 4).
        That is exact for a balanced analysis of variance and for Hotelling's test.
        """
        rank = len(loadings)
        basis = np.linalg.qr((loadings @ self.to_whitened).T)[0]
        spreads = basis.T @ self.spreads @ basis
        a1 = np.square(np.trace(spreads, axis1=1, axis2=2)).sum()
        a2 = np.square(spreads).sum()
        mean_df = round(float(2 * rank / a2), 8)  # Exact if one variance serves all.
        if rank == 1 or mean_df < _LEAST_MATCHED:
            return 1.0, mean_df

        b = (a1 + 6 * a2) / (2 * rank)
        g = ((rank + 1) * a1 - (rank + 4) * a2) / ((rank + 2) * a2)
        c1, c2, c3 = np.array([g, rank - g, rank + 2 - g]) / (3 * rank + 2 * (1 - g))
        mean = 1 / (1 - a2 / rank)
        with np.errstate(divide="ignore"):  # On four df, the variance is infinite.
            variance = 2 / rank * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
            rho = variance / (2 * mean**2)
            df = 4 + (rank + 2) / (rank * rho - 1)
        if not df > 2:  # No F has such moments.
            return 1.0, mean_df
        return float(df / (mean * (df - 2))), round(float(df), 8)
