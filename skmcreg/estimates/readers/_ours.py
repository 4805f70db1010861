"""Read one of this package's estimators, or a Pipeline that ends in one."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.cross_decomposition import PLSSVD
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from ..._estimator import StoredEstimator
from ..._factor import dense
from ..._inputs import read_new_rows
from ..._typing import Floats
from ._predictor import Predictor


@dataclass(frozen=True, eq=False)
class OurPredictor(Predictor):
    """The design of one of our estimators, after any earlier `steps`.

    Attributes
    ----------
    columns : callable or None
        Takes encoded rows to the columns of the fit, if they differ.
    n_rows : int or None
        How many rows were fitted with a positive weight, if that is known.
    n_observations : int or None
        How many they stand for, which is more if the weights were frequencies.
    """

    steps: Pipeline | None
    estimator: Any
    columns: Any = None
    n_rows: int | None = None
    n_observations: int | None = None
    responses: list[Any] | None = None

    def design(self, rows: pd.DataFrame) -> Floats:
        """Return a one for the intercept, and then the columns of the fit."""
        table = rows if self.steps is None else self.steps.transform(rows)
        encoded = read_new_rows(self.estimator, table, self.estimator._encoding)
        found = dense(encoded[:])
        return np.insert(self.columns(found) if self.columns else found, 0, 1.0, axis=1)

    def counts(self, X: pd.DataFrame) -> Floats | None:
        """Return ones if X has as many rows as were fitted. No rows are kept."""
        sizes = {len(X), self.n_rows, self.n_observations} - {None}
        is_expanded = len(X) == self.n_observations
        return np.ones(len(X)) if len(sizes) == 1 or is_expanded else None


def split_pipeline(model: Any) -> tuple[Pipeline | None, Any]:
    """Return any steps before the estimator, and the estimator."""
    steps = []
    while isinstance(model, Pipeline):
        *earlier, (_, model) = model.steps
        steps += [step for _, step in earlier if step not in (None, "passthrough")]
    numbered = [(f"step{i}", step) for i, step in enumerate(steps)]
    return Pipeline(numbered) if steps else None, model


def cautions_of_steps(steps: Pipeline | None, estimator: Any) -> list[str]:
    """Refuse a selector of ours, and name any other step that looked at y."""
    inner = steps.get_params().values() if steps else ()
    parts = [part for part in inner if _needs_y(part)]
    parts += [estimator] * isinstance(estimator, SelectorMixin)
    cautions = []
    for part in parts:
        verb = "chose" if isinstance(part, SelectorMixin) else "made"
        cause = (
            f"{type(part).__name__} {verb} its features by looking at y, so ordinary "
            "limits and p-values for them don't hold."
        )
        if isinstance(part, StoredEstimator):
            remedy = "Fit the chosen features to new rows."
            if hasattr(type(part), "conf_int"):
                remedy = (
                    "Use the selector's own conf_int(), which allows for the choice, "
                    "or fit the chosen features to new rows."
                )
            raise ValueError(f"{cause} {remedy}")
        cautions.append(f"{cause} Leave that step out, or fit it to other rows.")
    return cautions


def _needs_y(step: Any) -> bool:
    """Tell whether a step of a Pipeline can't be fitted without y."""
    if not isinstance(step, BaseEstimator) or isinstance(step, VarianceThreshold):
        return False
    if isinstance(step, SelectorMixin | PLSSVD):  # Their tags may not say so.
        return True
    y = (
        inspect.signature(step.fit).parameters.get("y")
        if hasattr(step, "fit")
        else None
    )
    has_no_default = y is not None and y.default is y.empty
    return has_no_default or get_tags(step).target_tags.required


def names_out(steps: Pipeline | None) -> list[str] | None:
    """Return the names of the columns that some steps make, if they can tell."""
    try:
        return None if steps is None else list(map(str, steps.get_feature_names_out()))
    except (AttributeError, ValueError):
        return None
