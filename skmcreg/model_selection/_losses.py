"""The loss of a fitted model on each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._factor import squared_lengths
from .._inputs import is_auto, quote_all, warn
from .._typing import Floats, Ints
from ._candidates import Candidates
from ._held_out import LossError

_OF_NUMBERS = {"squared_error": np.square, "absolute_error": np.abs}
_OF_PROBABILITIES = ("brier_score", "log_loss")
_USE_SCORING = (
    "A score such as AUC, F1 or R squared is not a mean of a loss for each row. Give "
    "that, or any of scikit-learn's scorers, as scoring, such as scoring='roc_auc'."
)


def choose_loss(
    loss: Any, candidates: Candidates, classifies: bool, y: np.ndarray
) -> Any:
    """Check the option `loss`, and decide what "auto" means."""
    names, models, _ = candidates
    lacking = [
        name
        for name, model in zip(names, models, strict=True)
        if not hasattr(model, "predict_proba")
    ]
    if not classifies:
        allowed = list(_OF_NUMBERS)
    elif lacking or y.ndim > 1:
        allowed = ["zero_one"]
    else:
        allowed = [*_OF_PROBABILITIES, "zero_one"]
    if callable(loss) or (isinstance(loss, str) and loss in allowed):
        return loss
    if is_auto(loss):
        if classifies and y.ndim == 1 and 0 < len(lacking) < len(names):
            warn(
                f"There is no predict_proba in {quote_all(lacking)}, so every model is "
                "judged by its share of wrong classes, by which a constant often wins "
                "if a class is rare. Set scoring='roc_auc', wrap such models in "
                "CalibratedClassifierCV, or set loss='zero_one' if that is meant."
            )
        return allowed[0]
    why = _USE_SCORING
    if loss in _OF_PROBABILITIES:
        why = "It needs classifiers that all have predict_proba."
    raise ValueError(
        f"loss={loss!r} is not allowed. For these candidates it must be 'auto', "
        f"{quote_all(allowed)}, or a function of y and the predictions. {why}"
    )


@dataclass(frozen=True)
class RowLoss:
    """The `Measure` that is a loss for each row. That of several outputs is the mean.

    Attributes
    ----------
    loss : str or callable
        As `choose_loss` returns it.
    targets, weights : ndarray
        Of all the rows.
    """

    loss: Any
    targets: np.ndarray
    weights: Floats

    def shares(self, rows: Ints) -> tuple[Ints, Floats]:
        """Let each test of a row count alike, unless the row has no weight."""
        return rows, (self.weights[rows] > 0).astype(np.float64)

    def losses(self, model: Any, X: Any, rows: Ints) -> Floats:
        """Return the loss on each row of X, whose positions in `targets` are `rows`."""
        y = self.targets[rows]
        if self.loss in _OF_PROBABILITIES:
            return self._of_probabilities(model, X, y)
        predictions = np.asarray(model.predict(X)).reshape(y.shape)
        if self.loss == "zero_one":
            is_wrong = (predictions != y).reshape(len(y), -1).any(axis=1)
            return is_wrong.astype(np.float64)
        if callable(self.loss):
            found = np.asarray(self.loss(y, predictions))
            if found.shape[:1] != (len(y),):
                raise LossError(
                    f"loss returned the shape {found.shape} for {len(y)} rows. It must "
                    f"give a number for each. {_USE_SCORING}"
                )
        else:
            with np.errstate(over="ignore"):
                found = _OF_NUMBERS[self.loss](y.astype(np.float64) - predictions)
        return found.reshape(len(y), -1).mean(axis=1, dtype=np.float64)

    def _of_probabilities(self, model: Any, X: Any, y: np.ndarray) -> Floats:
        """Return each row's log loss or Brier score, from `predict_proba`."""
        chances = np.asarray(model.predict_proba(X), dtype=np.float64)
        of_true_class = (chances * (y[:, np.newaxis] == model.classes_)).sum(axis=1)
        if self.loss == "log_loss":
            with np.errstate(divide="ignore"):
                return -np.log(of_true_class)
        # The squared distance from the indicator of the true class.
        squares = squared_lengths(chances) - 2 * of_true_class + 1
        # scikit-learn halves it for two classes.
        return squares / 2 if len(pd.unique(self.targets)) <= 2 else squares
