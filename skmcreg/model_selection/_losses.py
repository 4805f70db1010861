"""The loss of a fitted model on each row."""

from typing import Any

import numpy as np

from .._factor import squared_lengths
from .._inputs import is_auto, quote_all
from .._typing import Floats, Ints

_OF_NUMBERS = {"squared_error": np.square, "absolute_error": np.abs}
_OF_PROBABILITIES = ("log_loss", "brier_score")
_NO_ROW_LOSS = (
    "A score such as AUC, F1 or R squared is not a mean of a loss for each row, so its "
    "differences can't be tested in this way."
)


class LossError(ValueError):
    """The loss itself is at fault, and not a candidate."""


def choose_loss(
    loss: Any, candidates: list[Any], classifies: bool, y: np.ndarray
) -> Any:
    """Check the option `loss`, and decide what "auto" means."""
    allowed = list(_OF_NUMBERS)
    if classifies:
        has_probabilities = all(hasattr(c, "predict_proba") for c in candidates)
        has_probabilities &= y.ndim == 1
        allowed = [*_OF_PROBABILITIES[::-1] * has_probabilities, "zero_one"]
    if callable(loss) or (isinstance(loss, str) and loss in allowed):
        return loss
    if is_auto(loss):
        return allowed[0]
    why = _NO_ROW_LOSS
    if loss in _OF_PROBABILITIES:
        why = "It needs classifiers that all have predict_proba."
    raise ValueError(
        f"loss={loss!r} is not allowed. For these candidates it must be 'auto', "
        f"{quote_all(allowed)}, or a function of y and the predictions. {why}"
    )


def row_losses(
    loss: Any, targets: np.ndarray, n_classes: int, model: Any, X: Any, rows: Ints
) -> Floats:
    """Return the loss on each row of X, whose positions in `targets` are `rows`.

    That of several outputs is their mean.
    """
    y = targets[rows]
    if loss in _OF_PROBABILITIES:
        chances = np.asarray(model.predict_proba(X), dtype=np.float64)
        own = (chances * (y[:, np.newaxis] == model.classes_)).sum(axis=1)
        if loss == "brier_score":  # scikit-learn halves it for two classes.
            squares = squared_lengths(chances) - 2 * own + 1
            return squares / 2 if n_classes <= 2 else squares
        with np.errstate(divide="ignore"):
            return -np.log(own)
    predictions = np.asarray(model.predict(X)).reshape(y.shape)
    if loss == "zero_one":
        return (predictions != y).reshape(len(y), -1).any(axis=1).astype(np.float64)
    if callable(loss):
        if (found := np.asarray(loss(y, predictions))).shape[:1] != (len(y),):
            raise LossError(
                f"loss returned the shape {found.shape} for {len(y)} rows. It must "
                f"give a number for each. {_NO_ROW_LOSS}"
            )
    else:
        with np.errstate(over="ignore"):
            found = _OF_NUMBERS[loss](y.astype(np.float64) - predictions)
    return found.reshape(len(y), -1).mean(axis=1, dtype=np.float64)
