"""Read a fit of lifelines."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._reading import OwnTable, Reading, penalty_caution

# A robust variance that is this small, beside the model's own, is of a coefficient that
# runs off to infinity. For a group with no events the share was below 1e-6.
_NO_VARIANCE = 1e-4


def read_lifelines(fitter: Any) -> Reading:
    """Propose the coefficients of a Cox or parametric fit."""
    summary = fitter.summary
    limits = summary.filter(regex=r"^coef (lower|upper) ")
    reading = Reading(
        fitter.params_,
        np.array(fitter.variance_matrix_),
        OwnTable.of(summary["se(coef)"], limits, fitter.alpha),
        response=getattr(fitter, "duration_col", None),
    )
    if np.any(penalizer := getattr(fitter, "penalizer", 0)):
        reading.cautions.append(penalty_caution(f"penalizer={np.max(penalizer):g}"))
    if not (getattr(fitter, "robust", False) or getattr(fitter, "cluster_col", None)):
        return reading
    # Of a robust covariance, lifelines keeps only the standard errors.
    variances = np.square(fitter.standard_errors_.to_numpy())
    return replace(
        reading,
        covariance=np.diag(variances),
        has_correlations=False,
        has_variance=variances > _NO_VARIANCE * reading.covariance.diagonal(),
    )
