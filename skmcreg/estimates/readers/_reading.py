"""What a reader proposes, and the checks by which the model confirms it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ..._inference import ErrorModel
from ..._typing import Bools, Floats

# Two figures agree if they differ by this share. Single precision would pass.
_AGREES = 1e-6
_NORMAL_DF = 1e10  # More degrees of freedom than this are lost in rounding.


class MisreadError(ValueError):
    """A reading doesn't reproduce the model's own answers."""


class OwnTable(NamedTuple):
    """The standard errors and limits that a model itself reports, at `alpha`."""

    se: Floats
    lower: Floats
    upper: Floats
    alpha: float = 0.05

    @classmethod
    def of(cls, se: Any, limits: Any, alpha: float = 0.05) -> "OwnTable":
        """Make one from standard errors, and limits of shape (n_parameters, 2)."""
        lower, upper = np.asarray(limits, dtype=np.float64).reshape(-1, 2).T
        return cls(np.asarray(se, dtype=np.float64), lower, upper, alpha)


@dataclass(frozen=True, eq=False)
class Reading:
    """A reader's proposal of a model's parameters, which `confirm` then checks.

    Attributes
    ----------
    values : Series of shape (n_parameters,)
    covariance : ndarray of shape (n_parameters, n_parameters)
    table : OwnTable
    n_needed : int or None
        The parameters after this many may be nuisances, such as a dispersion.
    predict : callable or None
        Takes parameters to the model's own predictions.
    has_correlations : bool
        False if only the diagonal of `covariance` is known.
    has_variance : bool or ndarray of shape (n_parameters,)
        False where the variance is zero but for rounding.
    plain : ndarray of shape (n_parameters, n_parameters) or None
        If `covariance` is a sandwich, any multiple of the one without it.
    rows : ndarray of shape (n_rows, n_parameters) or None
        They span the functions that the data determine.
    errors : callable or None
        Takes a root of the covariance to a model of errors with better degrees of
        freedom than those of the model's own table.
    response : str or None
        The name of y.
    notes, cautions : list of str
        What a reader of any table should know. Each caution is a warning too.
    """

    values: pd.Series
    covariance: Floats
    table: OwnTable
    n_needed: int | None = None
    predict: Callable[[Floats], Floats] | None = None
    has_correlations: bool = True
    has_variance: Any = True
    plain: Floats | None = None
    rows: Floats | None = None
    errors: Callable[[Floats], ErrorModel] | None = None
    response: str | None = None
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def confirm(reading: Reading) -> Reading:
    """Return a reading without its nuisances, if it gives the model's own table."""
    size = len(reading.values)
    shapes = [np.shape(part) for part in reading.table[:3]]
    if np.shape(reading.covariance) != (size, size) or set(shapes) != {(size,)}:
        raise MisreadError(
            f"{size} estimates were found, with a covariance of shape "
            f"{np.shape(reading.covariance)}, and its own table has shape {shapes[0]}"
        )
    kept = _take(reading, _needed(reading))
    se, lower, upper, _ = kept.table
    with np.errstate(invalid="ignore"):
        found_se = np.sqrt(kept.covariance.diagonal())
    _require_equal("standard error", kept, found_se, se, _AGREES * se)
    values = kept.values.to_numpy(np.float64)
    centers = np.where(np.isfinite(se), (lower + upper) / 2, values)
    _require_equal("estimate", kept, values, centers, _slack(values, se))
    return kept


def own_df(reading: Reading) -> float:
    """Return the degrees of freedom that give the limits of the model's own table."""
    se, lower, upper, alpha = reading.table
    values = reading.values.to_numpy(np.float64)
    if not (has_limits := np.isfinite(se) & (se > 0)).any():
        return np.inf
    # The limits of the smallest t ratio lose the fewest digits when subtracted.
    best = np.flatnonzero(has_limits)[
        np.abs(values / se.clip(1e-300))[has_limits].argmin()
    ]
    df = _df_of_quantile((upper[best] - lower[best]) / (2 * se[best]), alpha)
    found = values + stats.t.ppf(1 - alpha / 2, df) * se
    _require_equal("upper limit", reading, found, upper, _slack(values, se))
    return df


def _df_of_quantile(quantile: float, alpha: float) -> float:
    """Return the df at which a two-sided limit is this many standard errors away."""

    def excess(log_df: float) -> float:
        return stats.t.ppf(1 - alpha / 2, np.exp(log_df)) - quantile

    least, most = np.log([0.1, _NORMAL_DF])
    if not excess(most) < 0 < excess(least):
        return np.inf
    df = np.exp(optimize.brentq(excess, least, most, xtol=1e-13))
    whole = max(np.rint(df), 1.0)
    return float(whole if abs(excess(np.log(whole))) < 1e-9 * quantile else df)


def _needed(reading: Reading) -> Bools:
    """Mark all the parameters but the nuisances that no prediction depends on."""
    values = reading.values.to_numpy(np.float64)
    needed = np.ones(len(values), dtype=bool)
    if reading.predict is None or reading.n_needed in (None, len(values)):
        return needed
    try:
        before = reading.predict(values)
        for i in range(len(values))[reading.n_needed :]:
            nudged = values.copy()
            nudged[i] += 1e-3 * (1 + abs(values[i]))
            after = reading.predict(nudged)
            needed[i] = not np.array_equal(after, before, equal_nan=True)
    except Exception:  # A model that can't predict confirms nothing, so all stay.
        needed[:] = True
    return needed


def _take(reading: Reading, which: Bools) -> Reading:
    """Return the reading of some of the parameters."""
    se, lower, upper, alpha = reading.table
    return replace(
        reading,
        values=reading.values[which],
        covariance=reading.covariance[np.ix_(which, which)],
        table=OwnTable(se[which], lower[which], upper[which], alpha),
        plain=None if reading.plain is None else reading.plain[np.ix_(which, which)],
        has_variance=np.broadcast_to(reading.has_variance, len(which))[which],
    )


def _slack(values: Floats, se: Floats) -> Floats:
    """Return how far an estimate or a limit may be from the model's own."""
    return _AGREES * np.nan_to_num(se) + 1e-12 * np.abs(values)


def _require_equal(
    what: str, reading: Reading, found: Floats, own: Floats, slack: Floats
) -> None:
    """Refuse figures that differ from the model's own, and show the first such pair."""
    with np.errstate(invalid="ignore"):
        agrees = np.abs(found - own) <= slack
    agrees |= ~np.isfinite(found) & ~np.isfinite(own)
    if not agrees.all():
        i = agrees.argmin()
        raise MisreadError(
            f"the {what} of {reading.values.index[i]!r} comes out as {found[i]:.7g}, "
            f"and its own table has {own[i]:.7g}"
        )


def penalty_caution(penalty: str) -> str:
    """Return the warning for a model that was shrunk or selected by a penalty."""
    return (
        f"This model was fitted with a penalty ({penalty}), which shrinks or selects "
        "its coefficients by looking at y. Ordinary limits and p-values don't hold "
        "after that. Fit it without the penalty, or fit the chosen columns to new rows."
    )
