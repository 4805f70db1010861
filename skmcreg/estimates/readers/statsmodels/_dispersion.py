"""Notice counts that vary more than a Poisson or binomial model allows."""

from typing import Any

import numpy as np
from scipy import special

from ._model import is_kind

_LEVEL = 0.001
# Less than this multiple of the model's variance takes a rate of 5% to under 8%.
_HARMLESS = 1.25

_OVERDISPERSED = (
    "The counts vary about {ratio:.1f} times as much as a {law} model allows, so its "
    "limits are too narrow and its p-values too small. Fit it with robust errors, as "
    "in fit(cov_type='HC1'){more}."
)
_SCALE_OF_SHARES = (
    "This fit's scale is {scale:.2g}, but Pearson's dispersion is {pearson:.2g}, so "
    "its limits are too narrow. With successes and failures as y, scale='X2' ignores "
    "the numbers of trials. Fit it again with scale={pearson:.3f}."
)


def dispersion_cautions(result: Any) -> list[str]:
    """Return a warning if a fit's covariance rests on a variance that is too small.

    The test is Dean's (1992) score test, which holds for small means too, where
    Pearson's statistic doesn't.
    """
    model = result.model
    family = getattr(model, "family", None)
    is_binomial = is_kind(family, "Binomial") and is_kind(model, "GLM")
    is_poisson = is_kind(family, "Poisson") or is_kind(model, "Poisson")
    # A constrained fit has its covariance from the fit of a smaller model.
    source = getattr(result, "results_constrained", result)
    is_plain = getattr(source, "cov_type", None) in ("nonrobust", "naive")
    if not ((is_binomial or is_poisson) and is_plain and np.ndim(model.endog) == 1):
        return []
    has_trials = np.any(getattr(model, "n_trials", 1) > 1)
    if source.scale != 1:
        return _scale_cautions(source) if has_trials else []
    if is_binomial and not has_trials and np.isin(model.endog, [0, 1]).all():
        return []  # Single trials can't vary more. Their weights count repeats.

    # A row holds a count over its exposure, or over its number of trials.
    sizes = getattr(model, "var_weights", 1.0) * getattr(model, "n_trials", 1.0)
    repeats = getattr(model, "freq_weights", np.ones(len(model.endog)))
    means = np.asarray(model.predict(np.asarray(result.params)))
    counts, expected = sizes * model.endog, sizes * means
    chances = means if is_binomial else 0.0
    variances = expected * (1 - chances)
    # Less a term of mean zero, with which a single trial's excess is exactly zero.
    excess = (counts - expected) ** 2 - variances
    excess -= (counts - expected) * (1 - 2 * chances)
    excess_variances = 2 * variances**2
    if is_binomial:
        excess_variances *= 1 - 1 / np.maximum(sizes, 1)

    total, total_variance = repeats @ excess, repeats @ variances
    is_clear = total > -special.ndtri(_LEVEL) * np.sqrt(repeats @ excess_variances)
    if not (is_clear and total > (_HARMLESS - 1) * total_variance):
        return []
    return [
        _OVERDISPERSED.format(
            ratio=1 + total / total_variance,
            law="binomial" if is_binomial else "Poisson",
            more="" if is_binomial else ", or fit a negative binomial model",
        )
    ]


def _scale_cautions(result: Any) -> list[str]:
    """Return a warning if a fit's scale is well below its Pearson dispersion."""
    pearson = result.pearson_chi2 / max(result.df_resid, 1)
    if pearson <= _HARMLESS * result.scale:
        return []
    return [_SCALE_OF_SHARES.format(scale=result.scale, pearson=pearson)]
