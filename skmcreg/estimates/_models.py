"""Read the coefficients of a fitted model, and their covariance."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimator import StoredEstimator
from .._inference import LinearFit
from .._inputs import Coefficients, as_list, read_new_rows, warn
from .._typing import Floats
from ._given import GivenEstimates, check_df, read_given
from ._grid import DesignFunction
from ._other_libraries import read_foreign

_INTERCEPTS = ("Intercept", "const", "intercept")


class FittedModel(NamedTuple):
    """What `JointEstimates` needs of a model.

    Attributes
    ----------
    source : LinearFit or GivenEstimates
        Estimates any linear functions.
    functions : ndarray of shape (n_coefficients, n_parameters)
        The function that gives each coefficient.
    coefficients : Coefficients
        Their names.
    design : callable or None
        Takes rows of X to the functions that give their means, if that can be known.
    notes : tuple of str
        What to know of those means.
    """

    source: LinearFit | GivenEstimates
    functions: Floats
    coefficients: Coefficients
    design: DesignFunction | None = None
    notes: tuple[str, ...] = ()


def read_model(model: Any, df: Any = None) -> FittedModel:
    """Read one of our estimators, a Pipeline that ends in one, or another library's."""
    if df is not None:
        check_df(df)
    steps, estimator = split_pipeline(model)
    if hasattr(estimator, "_linear_view"):
        check_is_fitted(estimator)
        view = estimator._linear_view(_names_out(steps))
        fit, functions, coefficients, columns = view
        if df is not None:
            fit = replace(fit, errors=fit.error_model.with_df(df))
        rows = partial(_our_design, steps, estimator, columns)
        return FittedModel(fit, functions, coefficients, rows)

    if hasattr(estimator, "_joint_coefficients"):
        joined, names = estimator._joint_coefficients()
        if df is not None:
            joined = replace(joined, errors=joined.errors.with_df(df))
        return FittedModel(joined, np.eye(len(names)), Coefficients(names, False))

    libraries = {cls.__module__.partition(".")[0] for cls in type(model).__mro__}
    values, covariance, own_df, design = read_foreign(model, libraries)
    source: Any = read_given(values, covariance, own_df if df is None else df)[0]
    names = [":".join(map(str, as_list(label))) for label in values.index]
    order = np.argsort([name not in _INTERCEPTS for name in names], kind="stable")
    coefficients = Coefficients([names[i] for i in order], False)
    functions = np.eye(len(names))[order]
    found = FittedModel(replace(source, design=design), functions, coefficients)
    inner: Any = model.model if "statsmodels" in libraries else None
    if not hasattr(inner, "formula") or np.shape(inner.exog)[1] != len(names):
        return found
    kinds = {cls.__name__ for cls in type(inner).__mro__}
    is_linear = kinds & {"RegressionModel", "MixedLM", "RLM"}
    notes = () if is_linear else ("On the scale of the link, with no offset.",)
    return found._replace(design=partial(_formula_design, model), notes=notes)


def _our_design(steps: Pipeline | None, estimator: Any, columns: Any, X: Any) -> Floats:
    table = X if steps is None else steps.transform(X)
    rows = read_new_rows(estimator, table, estimator._encoding)[:].astype(np.float64)
    return np.insert(columns(rows) if columns else rows, 0, 1.0, axis=1)


def _formula_design(result: Any, X: pd.DataFrame) -> Floats:
    return np.asarray(result._transform_predict_exog(X)[0], dtype=np.float64)


def split_pipeline(model: Any) -> tuple[Pipeline | None, Any]:
    """Return any steps before the estimator, and the estimator. Refuse selection."""
    steps = []
    while isinstance(model, Pipeline):
        *earlier, (_, model) = model.steps
        steps += earlier
    numbered = [(f"step{i}", step) for i, (_, step) in enumerate(steps)]
    before = Pipeline(numbered) if steps else None
    parts = [model, *(before.get_params().values() if before else ())]
    for selector in (part for part in parts if isinstance(part, SelectorMixin)):
        cause = (
            f"{type(selector).__name__} chose its features by looking at y, so "
            "ordinary limits and p-values for them don't hold."
        )
        if isinstance(selector, StoredEstimator):
            raise ValueError(
                f"{cause} Use the selector's own conf_int(), which allows for the "
                "choice, or fit the chosen features to new rows."
            )
        if not isinstance(selector, VarianceThreshold):
            warn(f"{cause} Leave that step out, or select on other rows.")
    return before, model


def _names_out(steps: Pipeline | None) -> list[str] | None:
    """Return the names of the columns that some steps make, if they can tell."""
    try:
        return None if steps is None else list(map(str, steps.get_feature_names_out()))
    except (AttributeError, ValueError):
        return None
