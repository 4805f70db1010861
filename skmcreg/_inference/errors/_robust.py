"""Errors of unknown variances, which may be correlated within clusters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._factor import triangularize, unit_columns
from ..._typing import Bools, Floats, Ints
from ._freedom import Design
from ._model import ErrorModel, UndefinedResultError
from ._scores import Scores
from ._units import Units, squared_lengths

POWERS = {"robust": 0.5, "HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}
_NEGLIGIBLE = 1e-8  # Share of a variance that may come from a unit of leverage one.
_LEAST_DF = 0.2  # Of a joint test. With fewer, its critical value is astronomical.
_SINGULAR = 1e-6  # Of the largest root of a correlation matrix.

RESTS_ON_ONE = (
    "a single row or cluster, which the model fits exactly, so that no residual shows "
    "its variance. That happens with a level that occurs in one row or one cluster only"
)


@dataclass(frozen=True, eq=False)
class RobustErrors(ErrorModel):
    """A sandwich estimate of the covariance.

    Attributes
    ----------
    meat_root : ndarray of shape (rank, rank)
        Lower triangular.
    blind : ndarray of shape (n_blind, rank)
        Orthonormal combinations whose variance no residual shows.
    kept_rows, kept_sizes, rest_leverage, rest_total
        The `Design`, from which the degrees of freedom of any contrast follow.
    fixed_df : int or None
        Takes the place of those, in the conventional kinds.
    """

    cov_type: str
    n_units: int
    clustered: bool
    meat_root: Floats
    blind: Floats
    kept_rows: Floats
    kept_sizes: Ints
    rest_leverage: float
    rest_total: float
    fixed_df: int | None

    @classmethod
    def of(
        cls,
        scores: Scores,
        cov_type: str,
        clustered: bool,
        n_observations: int,
        unit: float,
    ) -> "RobustErrors":
        """Finish the scores of residuals that were divided by `unit`."""
        rank, n_units = len(scores.meat), scores.n_units
        df_resid, kept = n_observations - rank, scores.kept
        if cov_type == "HC1":  # For rows, it comes to n / (n - rank).
            unit *= np.sqrt(
                n_units / max(n_units - 1, 1) * (n_observations - 1) / df_resid
            )
        blind, fixed_df = np.empty((0, rank)), None
        if scores.power and scores.blind.any():
            values, vectors = np.linalg.eigh(scores.blind)
            blind = vectors.T[values > 0.5]
        if cov_type != "robust":
            fixed_df, kept = n_units - 1 if clustered else df_resid, kept.take([])
        root, rest = (
            unit * lower_root(scores.meat),
            (float(scores.rest_leverage), float(scores.rest_total)),
        )
        return cls(
            cov_type,
            n_units,
            clustered,
            root,
            blind,
            kept.rows[:, :-1].copy(),
            kept.sizes,
            *rest,
            fixed_df,
        )

    @property
    def obstacle(self) -> str | None:
        """Why the residuals say nothing, if so."""
        return "has one cluster only" if self.n_units < 2 else None

    @property
    def description(self) -> str:
        """The kind, in the usual terms."""
        name = "HC2" if self.fixed_df is None else self.cov_type
        text = f"robust to unequal variances ({name})"
        if self.clustered:
            text = f"robust within {self.n_units} clusters (CR{name[-1]})"
        if self.fixed_df is not None:
            return f"{text}, on {self.fixed_df} df"
        bound = "a lower bound for " * bool(self.rest_leverage)
        return f"{text}, with {bound}Bell and McCaffrey's degrees of freedom"

    def root(self, loadings: Floats) -> Floats:
        """Apply the meat."""
        return loadings @ self.meat_root

    def supports(self, loadings: Floats) -> Bools:
        """Tell which rows are free of the blind combinations."""
        if not len(self.blind):
            return super().supports(loadings)
        return squared_lengths(_directions(loadings) @ self.blind.T) <= _NEGLIGIBLE

    def df(self, loadings: Floats) -> Any:
        """Return Bell and McCaffrey's degrees of freedom, unless they are fixed."""
        if self.fixed_df is not None:
            return self.fixed_df
        return np.minimum(self._design.single_df(_directions(loadings)), self.n_units)

    def require_full_rank(self, loadings: Floats) -> Floats:
        """Return the span of independent rows, unless their covariance is singular."""
        if not self.supports(loadings).all():
            raise UndefinedResultError(
                f"This robust inference rests on {RESTS_ON_ONE}. Leave out the "
                "coefficients concerned, or merge such levels."
            )
        span = np.linalg.qr(_directions(loadings).T)[0].T
        roots = np.linalg.svd(_directions(self.root(span)), compute_uv=False)
        if roots.min() <= _SINGULAR * roots.max() or len(span) >= self.n_units:
            raise self._too_little(len(span))
        return span

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Treat the Wald statistic as Hotelling's, unless it means nothing."""
        span = self.require_full_rank(loadings)
        if self.fixed_df is not None:
            return 1.0, self.fixed_df
        wishart = max(self._design.joint_df(span), 1.0)
        if (df := wishart - len(span) + 1) < _LEAST_DF:
            raise self._too_little(len(span))
        return df / wishart, df

    def scheffe(self, rank: int) -> tuple[int, float, float]:
        """Cover those of the last combinations that are supported."""
        span = np.eye(len(self.meat_root))[-rank:]
        if len(self.blind):
            axes, roots, _ = np.linalg.svd(span @ self.blind.T)
            free = axes.T[np.count_nonzero(roots**2 > _NEGLIGIBLE) :]
            span = free @ span if len(free) else span
        return len(span), *self.joint(span)

    def _too_little(self, size: int) -> UndefinedResultError:
        units = "clusters" if self.clustered else "rows"
        return UndefinedResultError(
            f"The {self.n_units} {units} hold too little to estimate the robust "
            f"covariance of {size} combination(s) of the coefficients together. Ask "
            f"about fewer at once, or add {units}."
        )

    @cached_property
    def _design(self) -> Design:
        units = Units(self.kept_rows, self.kept_sizes)
        return Design(units, self.rest_leverage, self.rest_total)


def lower_root(covariance: Floats) -> Floats:
    """Return the Cholesky factor of a matrix that may be singular."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        return triangularize((vectors * np.sqrt(np.maximum(values, 0.0))).T).T


def _directions(rows: Floats) -> Floats:
    return unit_columns(rows.T)[0].T
