"""Read each group's covariance in a ``MixedLM`` fit, as a sum of known matrices."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...._factor import dense
from ...._typing import Floats
from .._satterthwaite import Group, SatterthwaiteErrors, summarize_groups

# The fit stops short of its optimum, but its coefficients are computed from the
# variances that it reached. So they agree far more closely than this, in units of se.
_SAME_COEFFICIENTS = 0.01

_WAY_ROUND = "With df=np.inf it is read without degrees of freedom."


def mixed_errors(result: Any, root: Floats) -> SatterthwaiteErrors:
    """Return the errors of the fixed effects, whose covariance has this `root`."""
    if getattr(result.model, "exog", None) is None:
        raise ValueError(
            "The degrees of freedom of a mixed model need its rows, which "
            f"remove_data() has dropped. {_WAY_ROUND}"
        )
    if root.shape != 2 * np.shape(result.fe_params) or not (result.bse_fe > 0).all():
        raise _on_boundary("Their covariance isn't positive definite")
    pairs = _free_pairs(result)
    cov_re = np.asarray(result.cov_re)
    variances = np.r_[[cov_re[pair] for pair in pairs], result.vcomp, result.scale]
    summary = summarize_groups(list(_groups(result, pairs)), variances)

    # Least squares with the proposed covariance must give the model's coefficients.
    own = np.asarray(result.fe_params)
    se = np.sqrt(np.square(summary.root).sum(axis=1))
    gaps = np.abs(summary.coefficients - own) / se
    if gaps.max() > _SAME_COEFFICIENTS:
        i = gaps.argmax()
        raise _on_boundary(
            f"Its variances give {summary.coefficients[i]:.7g} for "
            f"{result.model.exog_names[i]!r}, and its own table has {own[i]:.7g}"
        )
    return SatterthwaiteErrors.of(summary, root)


def _on_boundary(finding: str) -> ValueError:
    """Return the refusal of a mixed model whose fit has an invalid covariance."""
    return ValueError(
        f"The fixed effects of this mixed model can't be trusted. {finding}. "
        "statsmodels does that when a variance is estimated as zero, or a correlation "
        "as one. Fit it again with method='powell', or with fewer random effects."
    )


def _free_pairs(result: Any) -> list[tuple[int, int]]:
    """Return the places in the lower triangle of ``cov_re`` that were estimated."""
    size = result.model.k_re
    is_free = np.ones((size, size)) if result.freepat is None else result.freepat.cov_re
    pairs = [(i, j) for i in range(size) for j in range(i + 1)]
    return [pair for pair in pairs if is_free[pair] or np.asarray(result.cov_re)[pair]]


def _groups(result: Any, pairs: list[tuple[int, int]]) -> Iterator[Group]:
    """Yield each group's rows, and a pair of factors for each random variance."""
    model = result.model
    for g, (y, X) in enumerate(zip(model.endog_li, model.exog_li, strict=True)):
        effects = model.exog_re_li[g] if model.k_re else np.empty((len(y), 0))
        components = [dense(matrices[g]) for matrices in model.exog_vc.mats]
        ends = np.cumsum([effects.shape[1], *(part.shape[1] for part in components)])
        terms = [(slice(i, i + 1), slice(j, j + 1)) for i, j in pairs]
        terms += [2 * (slice(a, b),) for a, b in pairwise(ends)]
        yield Group(X, y, np.hstack([effects, *components]), terms)
