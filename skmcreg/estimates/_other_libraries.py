"""Read the coefficients and their covariance from another library's fit.

A library is recognized by the module of a class, and never imported.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from .._factor import build_factor
from .._inference import LinearFit

_NO_VARIANCE = 1e-16  # Of the classical variance.

_Read = tuple[pd.Series, Any, float, LinearFit | None]


def read_foreign(model: Any, libraries: set[str]) -> _Read:
    """Return the coefficients, their covariance, the df, and any singular design."""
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
    """Read a statsmodels result, without its variance components or dispersion."""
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
    df = np.inf
    if result.use_t:
        df = getattr(result, "df_resid_inference", result.df_resid)
    return pd.Series(values[:size], names), covariance, df, design


def _linearmodels(result: Any) -> _Read:
    df = result.df_resid if result._debiased else np.inf
    return result.params, result.cov, df, None


def _pyfixest(result: Any) -> _Read:
    is_normal = result._method.startswith(("fepois", "feglm"))
    return result.coef(), result._vcov, np.inf if is_normal else result._df_t, None


def _lifelines(result: Any) -> _Read:
    return result.params_, result.variance_matrix_, np.inf, None


_READERS: dict[str, Callable[[Any], _Read]] = {
    "statsmodels": _statsmodels,
    "linearmodels": _linearmodels,
    "pyfixest": _pyfixest,
    "lifelines": _lifelines,
}
