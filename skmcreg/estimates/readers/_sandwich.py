"""Find what another library's robust covariance can't see.

A row or a cluster that the model fits exactly has no residual, so a sandwich gives the
combination that fits it no variance. An estimate that leans on that combination keeps
only the rest of its variance, and looks far too precise.
"""

import numpy as np

from ..._factor import squared_lengths
from ..._inputs import quote_all
from ..sources._covariance import NO_VARIANCE
from ._reading import Reading

# A ratio of robust to plain variance that is this small, beside the largest, is zero.
# It is above the square of the tolerance to which iterative fits converge.
_UNSEEN_RATIO = 1e-10
_HARMLESS_SHARE = 0.1  # Losing this much of a variance costs a standard error 5%.


def blind_spot_cautions(reading: Reading) -> list[str]:
    """Name the coefficients of which the sandwich misses much of the variance."""
    plain, robust = reading.plain, reading.covariance
    if plain is None or not np.isfinite([plain, robust]).all():
        return []
    se = np.sqrt(np.abs(plain.diagonal()))
    units = np.outer(*2 * [np.where(se > 0, se, 1.0)])
    variances, axes = np.linalg.eigh(plain / units)
    kept = variances > NO_VARIANCE * variances[-1]
    root = axes[:, kept] * np.sqrt(variances[kept])
    inverse_root = axes[:, kept] / np.sqrt(variances[kept])

    # In coordinates that make the plain covariance the identity, the eigenvalues of the
    # robust one are ratios of the two variances.
    ratios, directions = np.linalg.eigh(
        inverse_root.T @ (robust / units) @ inverse_root
    )
    is_unseen = np.abs(ratios) <= _UNSEEN_RATIO * np.abs(ratios).max(initial=0.0)
    unseen_shares = squared_lengths(root @ directions[:, is_unseen])
    names = reading.values.index[unseen_shares > _HARMLESS_SHARE]
    if names.empty:
        return []
    return [
        f"This model's robust covariance misses much of the variance of "
        f"{quote_all(names)}, so whatever involves those may look far too precise. "
        "That happens to a level with one row or one cluster, or in which y doesn't "
        "vary, and with fewer clusters than coefficients. Merge such a level with "
        "another, or ask only about the other coefficients."
    ]
