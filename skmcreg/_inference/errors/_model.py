"""Models of the errors: all that a test or an interval needs to know of them.

A fit depends on the weighted errors only through a few orthonormal combinations of
them. The error of an estimate is a row of *loadings* on those combinations.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..._factor import row_lengths, triangularize, unit_columns
from ..._typing import Bools, Floats

ONE_CLUSTER = "has one cluster only"
NO_VARIANCE_NOTE = "There are no limits for {}: the covariance gives each no variance."
_CANCELLED = 1e-13  # Of the variance that a sum would have if its terms didn't cancel.


class UndefinedResultError(ValueError, AttributeError):
    """The data allow no such test, interval or comparison. The message says why.

    It is an `AttributeError` too, so that tools which list attributes pass over it.
    """


class ErrorModel(ABC):
    """Turns loadings into a covariance and degrees of freedom."""

    pools_variance: ClassVar[bool] = False
    """Whether one variance, on one number of df, serves every row and estimate."""

    @property
    def known_sigma(self) -> float | None:
        """The error's standard deviation at a weight of one, if it was given."""
        return None

    @property
    def unknown_pairs(self) -> Bools | None:
        """If these are the errors of separate fits, the pairs that may be dependent."""
        return None

    @property
    def allows_for(self) -> str | None:
        """The part of an estimated model of the errors that isn't taken as known."""
        return None

    @property
    @abstractmethod
    def obstacle(self) -> str | None:
        """The reason why there is no inference, to follow "The model", or None."""

    @abstractmethod
    def root(self, loadings: Floats) -> Floats:
        """Return a root of the covariance of the estimates with these loadings."""

    @abstractmethod
    def df(self, loadings: Floats) -> Any:
        """Return the degrees of freedom of each row, or one number for them all."""

    @abstractmethod
    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Return the factor that makes a Wald ratio an F, and its denominator df."""

    def scheffe(self, rank: int) -> tuple[int, float, float]:
        """Return the rank, factor and df for Scheffé's method.

        It covers the last `rank` combinations: the slopes, or with the intercept's,
        which comes first, all the coefficients.
        """
        raise NotImplementedError  # Only the errors of a `LinearFit` are asked.

    def facts(self, sigma: float, df: int) -> dict[str, str]:
        """Return a summary's line on the errors, for a fit with this residual sd."""
        return {}

    @abstractmethod
    def with_df(self, df: float) -> "ErrorModel":
        """Return this model with its degrees of freedom replaced."""

    def caveats(self, loadings: Floats, df: Any) -> dict[str, Bools]:
        """Return notes, each with ``{}`` for names and a mask of its estimates."""
        return {}

    def few_events(self, loadings: Floats) -> Bools:
        """Tell which estimates have a variance that rests on hardly any events."""
        return np.zeros(len(loadings), dtype=bool)

    def unknown_variances(self, loadings: Floats) -> Bools:
        """Tell which estimates are sums of terms whose correlation isn't known."""
        return np.zeros(len(loadings), dtype=bool)

    def knows_correlations(self, loadings: Floats) -> bool:
        """Tell whether `root` gives the correlations of some estimates, or only se."""
        return True

    def covariance_of(self, loadings: Floats) -> Floats:
        """Return the covariance of some estimates."""
        root = self.root(loadings)
        return root @ root.T

    def why_unsupported(self, loadings: Floats) -> str:
        """Return what some estimates with no variance rest on, to end a sentence."""
        return "a covariance that gives it no variance"

    def spanning(self, loadings: Floats) -> Floats:
        """Return vectors that depend on each other just as some estimates do."""
        return loadings

    def inner_product(self, loadings: Floats) -> Floats:
        """Return vectors whose inner products define orthogonal hypotheses."""
        return loadings

    def require_full_rank(self, loadings: Floats) -> None:
        """Refuse independent rows whose estimated covariance is singular."""
        return

    def supports(self, loadings: Floats) -> Bools:
        """Tell which rows have a variance that can be estimated."""
        return np.ones(len(loadings), dtype=bool)

    def supported_part(self, loadings: Floats) -> Floats:
        """Return weights of the combinations of some rows that have a variance."""
        return np.eye(len(loadings))

    def wald(self, distances: Floats, loadings: Floats) -> tuple[float, float]:
        """Test that independent estimates are zero: return F and its denominator df."""
        factor, df = self.joint(loadings)
        unit, se = unit_columns(self.root(loadings).T)
        with np.errstate(over="ignore"):
            ratios = np.clip(distances / se, -1e200, 1e200)  # Their squares overflow.
            whitened = np.linalg.solve(triangularize(unit).T, ratios)
            return float(factor * whitened @ whitened / len(distances)), df


@dataclass(frozen=True)
class ClassicalErrors(ErrorModel):
    """Independent errors, with a standard deviation of `sigma` at a weight of one.

    `df_resid` is infinite if that is known, and not estimated.
    """

    sigma: float
    df_resid: float
    pools_variance: ClassVar[bool] = True

    @property
    def known_sigma(self) -> float | None:
        """The error's standard deviation at a weight of one, if it was given."""
        return self.sigma if self.df_resid == np.inf else None

    @property
    def obstacle(self) -> str | None:
        """The reason why the variance can't be estimated, or None."""
        if self.df_resid == 0:
            return "has no residual degrees of freedom"
        return None if self.sigma > 0 else "fits perfectly"

    def root(self, loadings: Floats) -> Floats:
        """Return the loadings times `sigma`."""
        return self.sigma * loadings

    def df(self, loadings: Floats) -> float:
        """Return the degrees of freedom of `sigma`."""
        return self.df_resid

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Return a factor of one, since the Wald ratio is exactly an F, and its df."""
        return 1.0, self.df_resid

    def scheffe(self, rank: int) -> tuple[int, float, float]:
        """Return the rank, a factor of one, and the residual df."""
        return rank, 1.0, self.df_resid

    def with_df(self, df: float) -> "ClassicalErrors":
        """Replace the degrees of freedom of `sigma`."""
        return replace(self, df_resid=float(df))

    def facts(self, sigma: float, df: int) -> dict[str, str]:
        """Return a summary's line on the error variance."""
        if self.df_resid == np.inf:
            return {"Error variance": f"{self.sigma * self.sigma:.6g}, known"}
        return {"Error variance": f"{sigma * sigma:.6g} on {df} df"}


def has_variance(weights: Floats, root: Floats) -> Bools:
    """Tell which weighted sums of a root's rows are more than rounding error."""
    uncancelled = np.abs(weights) @ row_lengths(root)
    return row_lengths(weights @ root) > np.sqrt(_CANCELLED) * uncancelled


def no_inference_error(
    cause: str, remedy: str = "Fit fewer coefficients, or add rows."
) -> UndefinedResultError:
    """Return the error for asking for inference when there is no error variance."""
    if cause.endswith(ONE_CLUSTER):
        remedy = "Add clusters, or leave the argument out if the rows are independent."
    return UndefinedResultError(
        f"{cause}, so the error variance can't be estimated and there are no "
        f"intervals or tests. {remedy}"
    )
