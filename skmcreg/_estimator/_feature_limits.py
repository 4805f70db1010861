"""The options `min_features` and `max_features` of a selector."""

from typing import Any

import numpy as np

from .._inputs import check_count
from .._typing import Bools, Floats, Ints


def feature_limit(selector: Any, n_features: int, n_kept: int) -> int:
    """Return how many features may be selected. Refuse limits that can't be met."""
    min_features = getattr(selector, "min_features", 0)
    max_features = getattr(selector, "max_features", None)
    check_count("min_features", min_features)
    check_count("max_features", max_features, optional=True)
    if min_features > n_features:
        raise ValueError(
            f"min_features={min_features} is not allowed, since X has only "
            f"{n_features} feature(s). Lower it."
        )
    if max_features is None:
        return n_features
    if max_features < min_features:
        raise ValueError(
            f"max_features={max_features} is not allowed. It must be at least "
            f"min_features={min_features}."
        )
    if max_features < n_kept:
        raise ValueError(
            f"max_features={max_features} is not allowed. It counts the {n_kept} "
            "features that keep puts in the model, so it must be at least that."
        )
    return max_features


def within_limits(
    found: Bools,
    kept: Bools,
    strengths: Floats,
    sizes: Ints,
    min_features: int,
    max_features: int,
) -> Bools:
    """Return the kept terms and those `found`, with more or fewer to meet the limits.

    Terms are taken from the strongest down, if their `sizes` fit. NaN is the weakest.
    """
    included = kept.copy()
    count = int(sizes @ kept)
    for term in np.lexsort([-strengths, ~found]):
        if not found[term] and count >= min_features:
            break
        if not kept[term] and count + sizes[term] <= max_features:
            included[term] = True
            count += sizes[term]
    if count < min_features:
        raise ValueError(
            f"The selection can't meet both min_features={min_features} and "
            f"max_features={max_features}, given feature_groups. Widen the limits."
        )
    return included
