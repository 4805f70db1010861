"""Turn a confirmed reading into a source of estimates."""

from dataclasses import replace

import numpy as np

from ..._factor import build_factor, unit_rows
from ..._inference import LinearFit
from ..._inputs import quote_all
from ..._typing import Bools, Floats
from ..sources._covariance import (
    NO_VARIANCE,
    GivenErrors,
    IndefiniteErrors,
    factor_covariance,
)
from ..sources._given import GivenEstimates
from ..sources._joined import JoinedEstimates, separate_fits
from ._reading import Reading, own_df


def source_of(reading: Reading, df: float | None) -> GivenEstimates | JoinedEstimates:
    """Return the estimates of a reading, on `df` or else on its own."""
    values, names = reading.values.to_numpy(np.float64), reading.values.index
    is_known = np.isfinite(values) & np.isfinite(reading.covariance.diagonal())
    counts = is_known & reading.has_variance
    covariance = np.where(np.outer(counts, counts), reading.covariance, 0.0)
    if not is_known.any() or not np.isfinite(covariance).all():
        raise ValueError(
            "The model's estimates or their covariance hold NaN or infinity, for "
            f"{quote_all(names[~np.isfinite(reading.covariance).all(axis=1)])}. A fit "
            "that didn't converge does that, as does a redundant column. Fit it again, "
            "with another method or without those columns."
        )
    values = np.where(is_known, values, 0.0)
    errors = GivenErrors(1.0, own_df(reading) if df is None else float(df))
    if not reading.has_correlations:
        return _each_alone(values, np.sqrt(covariance.diagonal()), errors)

    design = _design(reading.rows, is_known)
    root, n_negative = factor_covariance(covariance, names, _rounding(design))
    source = GivenEstimates(
        values, root, errors, design if design and design.aliases else None
    )
    if n_negative:
        source = replace(
            source, errors=IndefiniteErrors(1.0, errors.df_resid, n_negative)
        )
    if reading.errors and df is None:
        source = replace(source, errors=reading.errors(root))
    return source


def _each_alone(values: Floats, se: Floats, errors: GivenErrors) -> JoinedEstimates:
    """Return estimates whose correlations aren't known, as if from separate fits."""
    parts = [
        GivenEstimates(np.array([value]), np.array([[own_se]]), errors)
        for value, own_se in zip(values, se, strict=True)
    ]
    return separate_fits(parts, [1] * len(parts), ~np.eye(len(parts), dtype=bool))


def _design(rows: Floats | None, is_known: Bools) -> LinearFit | None:
    """Return a fit that tells which functions are determined, if that can be known.

    No function of a parameter that isn't known is determined, so its column is zero.
    """
    if rows is None or rows.shape[1] != len(is_known):
        if is_known.all():
            return None
        rows = np.eye(len(is_known))
    rows = rows if is_known.all() else rows * is_known
    rows = rows if len(rows) else np.zeros((1, len(is_known)))
    return LinearFit.of(build_factor(rows, np.zeros(len(rows))), len(rows), False)


def _rounding(design: LinearFit | None) -> float:
    """Return the share of the correlations' largest eigenvalue that counts as none.

    Nearly dependent columns, such as a calendar year and its square, give eigenvalues
    that are tiny but real. They are kept, as far as a matrix can hold them.
    """
    if design is None or design.aliases:
        return NO_VARIANCE
    root = unit_rows(design.estimate_coefficients().loadings)
    singular_values = np.linalg.svd(root, compute_uv=False)
    expected = (singular_values[-1] / singular_values[0]) ** 2
    return float(np.clip(expected / 100, len(root) * np.finfo(float).eps, NO_VARIANCE))
