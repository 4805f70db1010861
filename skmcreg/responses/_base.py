"""The options that the two resampling estimators share, and their promise in words."""

from collections.abc import Iterable
from typing import Any

from .._estimator import StoredEstimator
from .._inference import FEW_EVENTS
from .._inputs import (
    check_choice,
    check_count,
    check_flag,
    check_real,
    is_auto,
    quote_all,
    warn,
)
from .._reporting import percent
from ._fits import Fits
from ._resampling import MAX_DRAWS, PERMUTATIONS, SIGNS, Outcome


class ResamplingEstimator(StoredEstimator):
    """An estimator that adjusts many tests by resampling whole rows."""

    _facts: dict[str, str]
    _notes: list[str]

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        keep: Any = None,
        method: str = "stepdown",
        cov_type: str = "classical",
        n_draws: int | str = "auto",
        weight_type: str = "precision",
        progress: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.alpha = alpha
        self.keep = keep
        self.method = method
        self.cov_type = cov_type
        self.n_draws = n_draws
        self.weight_type = weight_type
        self.progress = progress
        self.random_state = random_state

    def _check_options(self) -> None:
        """Refuse any option that is invalid whatever the data."""
        check_real("alpha", self.alpha, below=1)
        check_choice("method", self.method, "stepdown", "fdr")
        check_choice("cov_type", self.cov_type, "classical", "robust")
        check_flag("progress", self.progress)
        if not is_auto(self.n_draws):
            check_count("n_draws", self.n_draws, least=1, most=MAX_DRAWS)

    def _kinds_of_draw(self, has_clusters: bool) -> tuple[str, ...]:
        """Return the kinds of draw that a finding must pass."""
        if has_clusters:
            return (SIGNS,)
        return (PERMUTATIONS, SIGNS) if self.cov_type == "robust" else (PERMUTATIONS,)

    def _describe(
        self, fits: Fits, outcome: Outcome, is_adjusted: Any
    ) -> tuple[dict[str, str], list[str]]:
        """Return a summary's facts and notes on the method.

        `is_adjusted` says that the tests allow for other columns, or for weights.
        """
        promise = f"with probability {percent(self.alpha)}, every finding is real"
        if self.method == "fdr":
            share = percent(1 - self.alpha)
            promise = f"on average, at most {share} of the findings are false"
        draws = " and ".join(f"{n} {kind}" for kind, n in outcome.n_draws.items())
        if fits.data.clusters is not None:
            draws += f" of {fits.data.n_units} clusters"
        has_signs = SIGNS in outcome.n_draws
        is_plain = not (is_adjusted or has_signs) and fits.data.known is None
        holds = "approximate"
        if is_plain and self.method == "stepdown":
            holds = "exact if the rows are exchangeable, as in a randomized experiment"
        notes = [
            f"The error rate is {holds}.",
            "What wasn't found may be real all the same.",
        ]
        return {"Promise": promise, "Draws": draws}, notes

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.categorical = True
        tags.target_tags.required = True
        return tags


def few_events_notes(findings: Iterable[str]) -> list[str]:
    """Warn of any findings with clusters that rest on few events. Return the note."""
    if not (names := quote_all(findings)):
        return []
    note = (
        f"The findings for {names} rest on rows with fewer than about {FEW_EVENTS} "
        "events, so with clusters they may well be false. Check them with GLMSelector."
    )
    warn(note)
    return [note]
