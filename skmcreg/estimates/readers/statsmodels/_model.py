"""Facts about a statsmodels model, which its classes keep in different places."""

from typing import Any

import numpy as np

from ...._typing import Floats
from .._predictor import IDENTITY, Link


def is_kind(model: Any, *kinds: str) -> bool:
    """Tell whether a model's class, or one that it inherits, has one of some names."""
    return any(cls.__name__ in kinds for cls in type(model).__mro__)


def link_of(model: Any) -> Link | None:
    """Propose the link of a model's mean, or None if it seems to have none."""
    if is_kind(model, "RegressionModel", "MixedLM", "RLM"):
        return IDENTITY
    if is_kind(model, "CountModel"):
        return Link("log", np.exp, np.exp)
    if is_kind(model, "MultinomialModel"):
        return None
    link = getattr(getattr(model, "family", model), "link", None)
    if link is None:
        return None
    name = type(link).__name__.lower()
    return (
        IDENTITY if name == "identity" else Link(name, link.inverse, link.inverse_deriv)
    )


def row_counts(model: Any) -> Floats:
    """Return how many observations each row stands for: zero if it has no weight.

    A frequency weight or a number of trials is a count. Other weights are precisions.
    """
    counts = np.ones(len(model.exog))
    is_binomial = is_kind(getattr(model, "family", None), "Binomial")
    for name in "freq_weights", "n_trials", "var_weights", "weights":
        weights = getattr(model, name, ())
        # A GLM keeps the working weights of its last iteration as `weights`.
        is_working = (
            name == "weights"
            and hasattr(model, "var_weights")
            and not is_kind(model, "GEE")
        )
        if np.shape(weights) != counts.shape or is_working:
            continue
        is_count = name == "freq_weights" or (is_binomial and name != "weights")
        counts *= np.asarray(weights) if is_count else np.asarray(weights) > 0
    return counts
