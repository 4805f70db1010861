"""Read the coefficients of a fitted model, and their covariance.

Other libraries are recognized by the module of a class, and never imported.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimator import StoredEstimator
from .._factor import build_factor
from .._inference import LinearFit
from .._inputs import Coefficients, read_new_rows, warn
from .._typing import Floats
from ._given import GivenEstimates, check_df, read_given
from ._grid import Design

_INTERCEPTS = ("Intercept", "const", "intercept")
_NO_VARIANCE = 1e-16  # Of the classical variance.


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
    design: Design | None = None
    notes: tuple[str, ...] = ()


def read_model(model: Any, df: Any = None) -> FittedModel:
    """Read one of our estimators, a Pipeline that ends in one, or another library's."""
    if df is not None:
        check_df(df)
    steps, estimator = split_pipeline(model)
    if hasattr(estimator, "_linear_view"):
        check_is_fitted(estimator)
        fit, functions, coefficients, columns = estimator._linear_view(
            _names_out(steps)
        )
        if df is not None:
            fit = replace(fit, errors=fit.error_model.with_df(df))
        rows = partial(_our_design, steps, estimator, columns)
        return FittedModel(fit, functions, coefficients, rows)

    libraries = {cls.__module__.partition(".")[0] for cls in type(model).__mro__}
    if hasattr(estimator, "_joint_coefficients"):
        (values, covariance, own_df), design = estimator._joint_coefficients(), None
    else:
        values, covariance, own_df, design = _read_foreign(model, libraries)
    source, _ = read_given(values, covariance, own_df if df is None else df)
    names = [
        ":".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in values.index
    ]
    order = np.argsort([name not in _INTERCEPTS for name in names], kind="stable")
    coefficients = Coefficients([names[i] for i in order], False)
    functions = np.eye(len(names))[order]
    found = FittedModel(replace(source, design=design), functions, coefficients)
    inner = model.model if "statsmodels" in libraries else None
    if (
        inner is None
        or not hasattr(inner, "formula")
        or inner.exog.shape[1] != len(names)
    ):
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
    before = (
        Pipeline([(f"step{i}", s) for i, (_, s) in enumerate(steps)]) if steps else None
    )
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


_Read = tuple[pd.Series, Any, float, LinearFit | None]


def _read_foreign(model: Any, libraries: set[str]) -> _Read:
    try:
        (library,) = libraries & _READERS.keys()
        return _READERS[library](model)
    except (AttributeError, ValueError, NotImplementedError) as error:
        estimator = model[-1] if isinstance(model, Pipeline) else model
        raise ValueError(
            f"The covariance of the coefficients can't be read from a "
            f"{type(estimator).__name__}. Give a fitted WeightedRestrictedLS or "
            "FeasibleGLS, or what fit() returns in statsmodels, linearmodels, pyfixest "
            "or lifelines. For any other model, call JointEstimates(values, "
            "covariance)."
        ) from error


def _statsmodels(result: Any) -> _Read:
    """Leave out variance components and dispersions, which follow the coefficients."""
    model, table, design = result.model, result.cov_params(), None
    values = np.ravel(result.params, "F")  # A multinomial model has several columns.
    names = getattr(table, "index", model.data.param_names)
    size = len(getattr(result, "fe_params", values)) - getattr(model, "k_extra", 0)
    names = names[:size] if len(names) >= size else [f"x{i}" for i in range(size)]
    covariance = np.array(table)[:size, :size]
    if np.shape(model.exog)[1:] == (size,):
        rows = np.asarray(model.exog, dtype=np.float64)
        fit = LinearFit.of(build_factor(rows, np.zeros(len(rows))), len(rows), False)
        design = fit if fit.aliases else None
    if hasattr(result, "mse_resid"):  # A robust variance may be zero but for rounding.
        classical = np.diagonal(result.normalized_cov_params) * result.mse_resid
        has_some = np.abs(covariance.diagonal()) > _NO_VARIANCE * classical
        covariance *= np.outer(has_some, has_some)
    df = (
        getattr(result, "df_resid_inference", result.df_resid)
        if result.use_t
        else np.inf
    )
    return pd.Series(values[:size], names), covariance, df, design


def _linearmodels(result: Any) -> _Read:
    return (
        result.params,
        result.cov,
        result.df_resid if result._debiased else np.inf,
        None,
    )


def _pyfixest(result: Any) -> _Read:
    df = (
        np.inf
        if result._method in ("fepois", "feglm-probit", "feglm-logit", "feglm-gaussian")
        else result._df_t
    )
    return result.coef(), result._vcov, df, None


def _lifelines(result: Any) -> _Read:
    return result.params_, result.variance_matrix_, np.inf, None


_READERS: dict[str, Callable[[Any], _Read]] = {
    "statsmodels": _statsmodels,
    "linearmodels": _linearmodels,
    "pyfixest": _pyfixest,
    "lifelines": _lifelines,
}
