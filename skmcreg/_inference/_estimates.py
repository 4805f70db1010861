"""A family of estimates with a model of their errors: where all inference starts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._factor import DEPENDENT, basis_of, row_lengths
from .._typing import Bools, Floats, Ints
from ..distributions import (
    TOLERANCE,
    Bonferroni,
    MaxT,
    NullDistribution,
    Scheffe,
    SeparateDF,
    StudentT,
)
from .errors._events import FEW_EVENTS
from .errors._model import ErrorModel

MAX_ESTIMATES = 20_000  # In one family whose maximum is simulated.
MAX_RANK = 2000  # Independent ones among them.
SIGNS = {"two-sided": (1, -1), "lower": (1,), "upper": (-1,)}
"""The signs of an effect that each side of limits can show."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """Estimated linear functions of the coefficients, with a model of the errors.

    Attributes
    ----------
    values : ndarray of shape (n_functions,)
    loadings : ndarray of shape (n_functions, rank)
    estimable : ndarray of shape (n_functions,)
    """

    values: Floats
    loadings: Floats
    estimable: Bools
    error_model: ErrorModel

    @classmethod
    def of_loadings(cls, loadings: Floats, errors: ErrorModel) -> "Estimates":
        """Return estimates of zero with these loadings, for their covariance alone."""
        count = len(loadings)
        return cls(np.zeros(count), loadings, np.ones(count, dtype=bool), errors)

    @cached_property
    def root(self) -> Floats:
        """A root of the covariance of the estimates, with a row for each."""
        return self.error_model.root(self.loadings)

    @cached_property
    def determined(self) -> Bools:
        """Mask of the estimates that are estimable, and have an estimable variance."""
        return self.estimable & self.error_model.supports(self.loadings)

    @cached_property
    def se(self) -> Floats:
        """Standard errors, infinite where a function isn't `determined`."""
        return np.where(self.determined, row_lengths(self.root), np.inf)

    @cached_property
    def df(self) -> Any:
        """The degrees of freedom of each estimate, or one number for them all."""
        return self.error_model.df(self.loadings)

    def take(self, which: Any) -> "Estimates":
        """Return a subset of the estimates."""
        parts = self.values[which], self.loadings[which], self.estimable[which]
        return Estimates(*parts, self.error_model)

    def less(self, values: Floats) -> "Estimates":
        """Return the estimates with some known values subtracted."""
        return replace(self, values=self.values - values)

    @property
    def tested(self) -> Bools:
        """Mask of the estimates in the family: those of positive, finite variance."""
        return (self.se > 0) & self.determined

    def statistics(self, side: str = "two-sided") -> Floats:
        """Return the t ratios, signed so that large ones count. NaN if not `tested`."""
        with np.errstate(over="ignore"):
            ratios = self.values / np.where(self.tested, self.se, np.nan)
        return np.max([sign * ratios for sign in SIGNS[side]], axis=0)

    @property
    def pvalues(self) -> Floats:
        """The unadjusted two-sided p-value of each estimate."""
        return self.pointwise().sf(self.statistics()).value

    @property
    def caveats(self) -> dict[str, Bools]:
        """Notes for a summary, each with ``{}`` for names and a mask of estimates."""
        found = self.error_model.caveats(self.loadings, self.df)
        found = {text: which & self.estimable for text, which in found.items()}
        return {
            _INESTIMABLE: ~self.estimable,
            **found,
            FEW_EVENTS_NOTE: self.few_events,
        }

    @property
    def few_events(self) -> Bools:
        """Mask of the estimates whose variance rests on hardly any events."""
        return self.determined & self.error_model.few_events(self.loadings)

    @property
    def knows_correlations(self) -> bool:
        """Whether the correlations of the `tested` estimates are known."""
        return self.error_model.knows_correlations(self.loadings[self.tested])

    def independent(self) -> Ints:
        """Return the positions of a linearly independent set of `tested` estimates."""
        tested = np.flatnonzero(self.tested)
        vectors = self.error_model.spanning(self.loadings[tested])
        return tested[basis_of(vectors, DEPENDENT).independent]

    def combined(self, weights: Floats) -> "Estimates":
        """Return linear combinations of estimable estimates, one for each row."""
        estimable = np.ones(len(weights), dtype=bool)
        values, loadings = weights @ self.values, weights @ self.loadings
        return Estimates(values, loadings, estimable, self.error_model)

    def supported_part(self) -> "Estimates":
        """Return the combinations of independent estimates that have a variance."""
        return self.combined(self.error_model.supported_part(self.loadings))

    def wald(self) -> tuple[float, float]:
        """Test that independent estimates are zero: return F and its denominator df."""
        return self.error_model.wald(self.values, self.loadings)

    def null(
        self, method: str, alpha: float, side: str, seed: int, rank: int | None = None
    ) -> NullDistribution:
        """Return the null distribution that a public `method` names."""
        if method == "max-t":
            return self.max_t(alpha, seed, side)
        if method == "bonferroni":
            return Bonferroni(self.pointwise(side), max(int(self.tested.sum()), 1))
        return self.scheffe(rank, side) if method == "scheffe" else self.pointwise(side)

    def pointwise(self, side: str = "two-sided") -> StudentT:
        """Return the null distribution of each ratio alone."""
        return StudentT(self.df, side == "two-sided")

    def scheffe(self, rank: int | None, side: str = "two-sided") -> NullDistribution:
        """Return Scheffé's distribution, for the last `rank` coefficients.

        None means every combination of these estimates.
        """
        errors, pointwise = self.error_model, self.pointwise(side)
        if rank is None:
            if not len(rows := self.loadings[self.independent()]):
                return pointwise
            return Scheffe(pointwise, len(rows), *errors.joint(rows))
        return Scheffe(pointwise, *errors.scheffe(rank)) if rank > 1 else pointwise

    def max_t(
        self,
        alpha: float,
        seed: int,
        side: str = "two-sided",
        tolerance: float = TOLERANCE,
    ) -> NullDistribution:
        """Return the null distribution of the largest ratio, by normal theory."""
        check_family_size(int(self.tested.sum()), self.loadings.shape[1])
        root, two_sided = self.root[self.tested], side == "two-sided"
        null = MaxT(root, self.shared_df, alpha, seed, two_sided, tolerance)
        return self.on_own_df(null)

    @property
    def shared_df(self) -> float:
        """The df common to the estimates, or infinity if each has its own."""
        return np.inf if np.ndim(self.df) else self.df

    def on_own_df(self, null: NullDistribution) -> NullDistribution:
        """Adapt a null distribution on `shared_df` to each estimate's own df."""
        return SeparateDF(null, self.df) if np.ndim(self.df) else null


_INESTIMABLE = (
    "There are no limits for {}, which the data don't determine. That happens with an "
    "empty cell, or with a column that is constant or determined by others, or in a "
    "logistic, Poisson or Cox model with a group that has no events."
)
FEW_EVENTS_NOTE = (
    "The robust standard errors of {} rest on rows in which y hardly varies: of the "
    f"rows that weigh most in each, fewer than about {FEW_EVENTS} have an event, or "
    "another value than the usual one. So they may be far too small. For a 0/1 outcome "
    "or counts, test with GLMSelector, or pass a logistic or negative binomial model "
    "to JointEstimates.from_model."
)


def check_family_size(n_estimates: int, rank: int) -> None:
    """Refuse a family that would take too long to simulate."""
    if n_estimates > MAX_ESTIMATES or min(n_estimates, rank) > MAX_RANK:
        raise ValueError(
            f"A family of {n_estimates:,} estimates, from {rank:,} coefficients, is "
            f"past the limit of {MAX_ESTIMATES:,} estimates, or of {MAX_RANK:,} if "
            "they come from as many coefficients. Ask about fewer, such as each "
            "against a control, or use method='scheffe', which has no limit."
        )
