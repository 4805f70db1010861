"""Errors of unknown variances, which may be correlated within clusters."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..._factor import (
    basis_of,
    squared_lengths,
    triangularize,
    unit_rows,
)
from ..._typing import Bools, Floats, Ints
from ._events import TiedRows
from ._freedom import KeptDesign
from ._model import ONE_CLUSTER, ErrorModel, UndefinedResultError
from ._scores import Scores
from ._units import Units

POWERS = {"robust": 0.5, "HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}
_NEGLIGIBLE = 1e-8  # Share of a variance that may come from a unit of leverage one.
_LEAST_DF = 0.2  # Of a joint test. With fewer, its critical value is astronomical.
_SINGULAR = 1e-6  # Of the largest root of a correlation matrix.

_NO_SCATTER = 1e-13  # Of the largest variance, which limits the digits of the others.
_FEW_DF = 4
_MAX_NAMED = 5  # Units of leverage one, in a message.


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
        The `KeptDesign`, from which the degrees of freedom of any contrast follow.
    fixed_df : int or None
        Takes the place of those, in the conventional kinds.
    flat : ndarray of shape (n_flat, rank) or None
        Orthonormal combinations of rows whose residuals are all zero, such as a group
        with no events. In the meat they have the mean variance of the others.
    blind_share : float
        The most of an estimate's variance that may come from `blind` combinations. If
        it isn't negligible, they too have that mean variance.
    lone : str
        Names the first few units behind the `blind` combinations, in stored formats
        that have no `lone_labels`.
    lone_labels : list or None
        The label of the unit behind each `blind` combination, as text, or None.
    tied : tuple of TiedRows
        For each usual value of y.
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
    fixed_df: float | None
    flat: Floats | None = None
    blind_share: float = _NEGLIGIBLE
    lone: str = ""
    lone_labels: list[str | None] | None = None
    tied: tuple[TiedRows, ...] = ()

    @classmethod
    def of(
        cls,
        scores: Scores,
        cov_type: str,
        clustered: bool,
        n_observations: int,
        unit: float,
        blind_share: float = _NEGLIGIBLE,
    ) -> "RobustErrors":
        """Make the sandwich from a pass's scores, with residuals divided by `unit`."""
        rank, n_units = len(scores.meat), scores.n_units
        df_resid, kept = n_observations - rank, scores.kept
        if cov_type == "HC1":  # For rows, it comes to n / (n - rank).
            factor = n_units / max(n_units - 1, 1)
            unit *= np.sqrt(factor * (n_observations - 1) / df_resid)
        blind, fixed_df = scores.blind, None
        if cov_type != "robust":
            fixed_df, kept = n_units - 1 if clustered else df_resid, kept.take([])
        meat, flat = _meat_without_gaps(scores, fills_blind=blind_share > _NEGLIGIBLE)
        return cls(
            cov_type,
            n_units,
            clustered,
            unit * _lower_root(meat),
            blind,
            kept.rows[:, :-1].copy(),
            kept.sizes,
            float(scores.rest_leverage),
            float(scores.rest_total),
            fixed_df,
            flat,
            blind_share,
            lone_labels=[None if unit is None else repr(unit) for unit in scores.lone],
            tied=tuple(rows for rows in scores.tied if rows.is_usual),
        )

    @property
    def obstacle(self) -> str | None:
        """The reason why the sandwich can't be estimated, or None."""
        return ONE_CLUSTER if self.n_units < 2 else None

    def why_unsupported(self, loadings: Floats) -> str:
        """Return what some estimates with no robust variance rest on."""
        lone = self._lone_units(loadings)
        return (
            f"a single row or cluster that the model fits exactly{lone}, or on "
            "rows in which y doesn't vary, so that no residual shows its variance. "
            "That happens with a level that occurs in one row or one cluster only, "
            "with a mistyped value, or with a level whose responses are all equal"
        )

    def facts(self, sigma: float, df: int) -> dict[str, str]:
        """Return a summary's line that names the kind of robust errors."""
        name = "HC2" if self.fixed_df is None else self.cov_type
        text = f"robust to unequal variances ({name})"
        if self.clustered:
            text = f"robust within {self.n_units} clusters (CR{name[-1]})"
        if self.fixed_df is not None:
            return {"Standard errors": f"{text}, on {self.fixed_df} df"}
        bound = "a lower bound for " * bool(self.rest_leverage)
        text += f", with {bound}Bell and McCaffrey's degrees of freedom"
        return {"Standard errors": text}

    def caveats(self, loadings: Floats, df: Any) -> dict[str, Bools]:
        """Return notes on estimates with no variance, a borrowed one, or few df."""
        supported = self.supports(loadings)
        borrows = _shares(loadings, self.flat) > _NEGLIGIBLE
        leans = _shares(loadings, self.blind) > _NEGLIGIBLE
        lone = _literal(self._lone_units(loadings[supported & leans]))
        cause = _literal(self.why_unsupported(loadings[~supported]))
        return {
            f"There are no limits for {{}}: each rests on {cause}.": ~supported,
            "A small part of the standard errors of {} comes from a row or cluster "
            f"that the full model fits exactly{lone}. It is given the mean variance of "
            "the others.": supported & leans,
            "The standard errors of {} rest in part on rows in which y doesn't vary, "
            "such as a group with no events. Those are given the mean variance of the "
            "other rows.": supported & borrows,
            f"The standard errors of {{}} rest on very few {self._units} (under "
            f"{_FEW_DF} degrees of freedom), so their error rates are only "
            "rough.": supported & (df < _FEW_DF),
        }

    def few_events(self, loadings: Floats) -> Bools:
        """Tell which estimates have a variance that rests on hardly any events."""
        found = np.zeros(len(loadings), dtype=bool)
        for rows in self.tied:
            found |= rows.few_events(loadings)
        return found

    def with_df(self, df: float) -> "RobustErrors":
        """Put one number in place of Bell and McCaffrey's degrees of freedom."""
        return replace(self, fixed_df=float(df))

    def root(self, loadings: Floats) -> Floats:
        """Return a root of the sandwich covariance of some estimates."""
        return loadings @ self.meat_root

    def inner_product(self, loadings: Floats) -> Floats:
        """Define orthogonality by the design, or for HC0 to HC3 as R's car does."""
        return loadings if self.fixed_df is None else self.root(loadings)

    def supports(self, loadings: Floats) -> Bools:
        """Tell which estimates have a variance that some residuals can show."""
        is_flat = _shares(loadings, self.flat) > 1 - _NEGLIGIBLE
        return (_shares(loadings, self.blind) <= self.blind_share) & ~is_flat

    def supported_part(self, loadings: Floats) -> Floats:
        """Return combinations of estimates that avoid the rows of leverage one."""
        if not (_shares(loadings, self.blind) > _NEGLIGIBLE).any():
            return np.eye(len(loadings))
        basis = basis_of(loadings)
        axes, roots, _ = np.linalg.svd(basis.directions @ self.blind.T)
        free = axes.T[np.count_nonzero(roots**2 > self.blind_share) :]
        return free @ basis.inverse.T

    def df(self, loadings: Floats) -> Any:
        """Return Bell and McCaffrey's degrees of freedom, unless they are fixed."""
        if self.fixed_df is not None:
            return self.fixed_df
        return np.minimum(self._design.single_df(unit_rows(loadings)), self.n_units)

    def require_full_rank(self, loadings: Floats) -> None:
        """Refuse independent rows whose estimated covariance is singular."""
        is_blind = _shares(loadings, self.blind) > self.blind_share
        if is_blind.any() or not self.supports(loadings).any():
            raise UndefinedResultError(
                f"This robust inference rests on {self.why_unsupported(loadings)}. "
                "Leave out the coefficients concerned, or merge such levels."
            )
        span = _span(loadings)
        roots = np.linalg.svd(unit_rows(self.root(span)), compute_uv=False)
        if roots.min() <= _SINGULAR * roots.max() or len(span) >= self.n_units:
            raise self._too_little(len(span))

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Return the factor and df of Hotelling's approximation to the Wald test."""
        self.require_full_rank(loadings)
        span = _span(loadings)
        if self.fixed_df is not None:
            return 1.0, self.fixed_df
        wishart = self.wishart_df(span)
        if (df := wishart - len(span) + 1) < _LEAST_DF:
            raise self._too_little(len(span))
        return df / wishart, df

    def wishart_df(self, span: Floats) -> float:
        """Return the df of the estimated covariance of some orthonormal contrasts."""
        if len(span) == 1:
            return float(self.df(span)[0])
        return max(self._design.joint_df(span), 1.0)

    def scheffe(self, rank: int) -> tuple[int, float, float]:
        """Return the rank, factor and df for the combinations that have a variance."""
        span = np.eye(len(self.meat_root))[-rank:]
        if len(free := self.supported_part(span)):
            span = free @ span
        return len(span), *self.joint(span)

    def _lone_units(self, loadings: Floats) -> str:
        """Name, in brackets, the units of leverage one that some estimates rest on."""
        if self.lone_labels is None:
            return self.lone
        shares = np.square(unit_rows(loadings) @ self.blind.T).max(axis=0, initial=0.0)
        causes = compress(self.lone_labels, shares > _NEGLIGIBLE / max(len(shares), 1))
        labels = list(dict.fromkeys(filter(None, causes)))
        if not labels:
            return ""
        more = " and others" if len(labels) > _MAX_NAMED else ""
        kind = "cluster" if self.clustered else "row"
        return f" ({kind} {', '.join(labels[:_MAX_NAMED])}{more})"

    def _too_little(self, size: int) -> UndefinedResultError:
        """Return the error for a joint test of more estimates than the units allow."""
        return UndefinedResultError(
            f"The {self.n_units} {self._units} hold too little to estimate the robust "
            f"covariance of {size} combination(s) of the coefficients together. Ask "
            f"about fewer at once, or add {self._units}."
        )

    @property
    def _units(self) -> str:
        """The word for the independent units, in a message."""
        return "clusters" if self.clustered else "rows"

    @cached_property
    def _design(self) -> KeptDesign:
        """The kept rows, from which the degrees of freedom are computed."""
        units = Units(self.kept_rows, self.kept_sizes)
        return KeptDesign(units, self.rest_leverage, self.rest_total)


def _meat_without_gaps(
    scores: Scores, fills_blind: bool
) -> tuple[Floats, Floats | None]:
    """Give the combinations that show no scatter the mean variance of the others.

    Return the meat, and a basis of the *flat* combinations: those whose residuals are
    all zero although they aren't fitted exactly. The blind ones are filled on request.
    """
    meat, blind, flat = scores.meat, scores.blind, None
    variances, axes = np.linalg.eigh(scores.scatter)
    is_zero = variances <= _NO_SCATTER * variances[-1]
    if is_zero.all():
        return meat, flat
    mean_variance = variances[~is_zero].mean()
    if (n_flat := is_zero.sum() - len(blind)) > 0:
        # The blind combinations have no scatter either, so they are projected out.
        no_scatter = axes.T[is_zero]
        beyond_blind = no_scatter - no_scatter @ blind.T @ blind
        flat = np.linalg.svd(beyond_blind)[2][:n_flat]
        meat = meat + mean_variance * flat.T @ flat
    if fills_blind:
        meat = meat + mean_variance * blind.T @ blind
    return meat, flat


def _literal(text: str) -> str:
    """Escape the braces of a text that goes into a template."""
    return text.replace("{", "{{").replace("}", "}}")


def _lower_root(covariance: Floats) -> Floats:
    """Return the Cholesky factor of a matrix that may be singular."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        return triangularize((vectors * np.sqrt(np.maximum(values, 0.0))).T).T


def _span(rows: Floats) -> Floats:
    """Return an orthonormal basis of some independent rows."""
    return np.linalg.qr(unit_rows(rows).T)[0].T


def _shares(rows: Floats, basis: Floats | None) -> Floats:
    """Return the share of each row's squared length that is in an orthonormal basis."""
    if basis is None or not len(basis):
        return np.zeros(len(rows))
    return squared_lengths(unit_rows(rows) @ basis.T)
