"""A summary's statement of the error rate, for both estimators."""

from typing import Any

from .._reporting import percent
from ._fits import Fits
from ._resampling import Outcome


def describe(
    estimator: Any, fits: Fits, outcome: Outcome, is_adjusted: Any
) -> tuple[dict[str, str], list[str]]:
    """Return a summary's facts and notes on the method.

    `is_adjusted` says that the tests allow for other columns, or for weights.
    """
    alpha, data = estimator.alpha, fits.data
    promise = f"with probability {percent(alpha)}, every finding is real"
    if estimator.method == "fdr":
        promise = f"on average, at most {percent(1 - alpha)} of the findings are false"
    draws = f"{outcome.n_draws} {' and as many '.join(outcome.kinds)}"
    if data.clusters is not None:
        draws += f" of {data.clusters.shape[0]} clusters"
    is_exact = estimator.method == "stepdown" and not (
        is_adjusted or fits.is_robust or data.known is not None
    )
    holds = "exact if the rows are exchangeable, as in a randomized experiment"
    notes = [
        f"The error rate is {holds if is_exact else 'approximate'}.",
        "What wasn't found may be real all the same.",
    ]
    return {"Promise": promise, "Draws": draws}, notes
