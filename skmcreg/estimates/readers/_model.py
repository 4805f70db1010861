"""Read the coefficients of any fitted model, and their covariance."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._inputs import Coefficients, as_list, warn
from ..._typing import Floats
from ..sources._given import check_df
from ._lifelines import read_lifelines
from ._linearmodels import read_linearmodels
from ._ours import OurPredictor, cautions_of_steps, names_out, split_pipeline
from ._predictor import Predictor
from ._pyfixest import read_pyfixest
from ._reading import MisreadError, Reading, confirm
from ._sandwich import blind_spot_cautions
from ._source import source_of
from .statsmodels._formula import formula_predictor
from .statsmodels._parameters import read_statsmodels

READERS: dict[str, Callable[[Any], Reading]] = {
    "statsmodels": read_statsmodels,
    "linearmodels": read_linearmodels,
    "pyfixest": read_pyfixest,
    "lifelines": read_lifelines,
}
_INTERCEPTS = ("Intercept", "const", "intercept")


class FittedModel(NamedTuple):
    """What `JointEstimates` needs of a model.

    Attributes
    ----------
    source : LinearFit, GivenEstimates or JoinedEstimates
        Estimates any linear functions.
    functions : ndarray of shape (n_coefficients, n_parameters)
        The function that gives each coefficient.
    coefficients : Coefficients
        Their names.
    predictor : Predictor or None
        How it predicts new rows, if that can be known.
    notes : tuple of str
        What a reader of any table from it should know.
    response : str or None
        The name of y.
    """

    source: Any
    functions: Floats
    coefficients: Coefficients
    predictor: Predictor | None = None
    notes: tuple[str, ...] = ()
    response: str | None = None

    @property
    def where(self) -> dict[str, Any]:
        """What tells this model's estimates from those of another."""
        return {"response": self.response} if self.response else {}


def read_model(model: Any, df: Any = None) -> FittedModel:
    """Read one of our estimators, a Pipeline that ends in one, or another library's."""
    if df is not None:
        check_df(df)
    steps, estimator = split_pipeline(model)
    cautions = cautions_of_steps(steps, estimator)
    if hasattr(estimator, "_linear_view"):
        fitted = _read_least_squares(steps, estimator, df)
    elif hasattr(estimator, "_joint_coefficients"):
        fitted = _read_responses(steps, estimator, df)
    else:
        fitted, cautions = _read_foreign(estimator if steps is None else model, df)
    for caution in cautions:
        warn(caution)
    return fitted._replace(notes=(*fitted.notes, *cautions))


def _read_least_squares(steps: Any, estimator: Any, df: float | None) -> FittedModel:
    """Read one of our least-squares estimators, after any Pipeline `steps`."""
    check_is_fitted(estimator)
    fit, functions, coefficients, columns = estimator._linear_view(names_out(steps))
    if df is not None:
        fit = replace(fit, errors=fit.error_model.with_df(df))
    sizes = fit.factor.n_rows, fit.n_observations
    predictor = OurPredictor(steps, estimator, columns, *sizes)
    return FittedModel(fit, functions, coefficients, predictor)


def _read_responses(steps: Any, estimator: Any, df: float | None) -> FittedModel:
    """Read a `MultiResponseRegressor`, naming each coefficient by its response."""
    source, responses, own_names = estimator._joint_coefficients()
    if df is not None:
        source = replace(source, errors=source.errors.with_df(df))
    names = [f"{response}:{name}" for response in responses for name in own_names]
    n_rows, n_observations = estimator._sizes
    predictor = OurPredictor(steps, estimator, None, n_rows, n_observations, responses)
    has_slopes = len(own_names) > 1
    coefficients = Coefficients(names, False)
    return FittedModel(
        source, np.eye(len(names)), coefficients, predictor if has_slopes else None
    )


def _read_foreign(model: Any, df: float | None) -> tuple[FittedModel, list[str]]:
    """Return another library's fit once it confirms the reading, and any cautions."""
    libraries = [cls.__module__.partition(".")[0] for cls in type(model).__mro__]
    library = next((name for name in libraries if name in READERS), "")
    kind = type(split_pipeline(model)[1]).__name__.removesuffix("Wrapper")
    try:
        proposal = READERS[library](model)
    except Exception as error:  # Whatever a library raises, it has no such answers.
        raise ValueError(
            f"The covariance of the coefficients can't be read from a {kind}. Give a "
            "fitted WeightedRestrictedLS or FeasibleGLS, or what fit() returns in "
            "statsmodels, linearmodels, pyfixest or lifelines, if it has a table of "
            "standard errors and limits. For any other model, call "
            "JointEstimates(values, covariance)."
        ) from error
    try:
        reading = confirm(proposal)
        source = source_of(reading, df)
    except MisreadError as error:
        raise ValueError(
            f"This {kind} can't be read: {error}. Give its estimates and their "
            "covariance yourself, with JointEstimates(values, covariance, df)."
        ) from None

    names = [":".join(map(str, as_list(label))) for label in reading.values.index]
    order = np.argsort([name not in _INTERCEPTS for name in names], kind="stable")
    fitted = FittedModel(
        source,
        np.eye(len(names))[order],
        Coefficients([names[i] for i in order], False),
        formula_predictor(model, reading.values) if library == "statsmodels" else None,
        tuple(reading.notes),
        reading.response,
    )
    return fitted, reading.cautions + blind_spot_cautions(reading)
