"""Propose the parameters of a statsmodels result, with their covariance."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...._inputs import quote_all
from ...._typing import Floats
from .._reading import OwnTable, Reading, penalty_caution
from ._dispersion import dispersion_cautions
from ._mixed import mixed_errors
from ._model import is_kind, row_counts
from ._separation import separated_rows

_NO_VARIANCE = 1e-16  # Of the variance that the model would give without a sandwich.
_MAX_NAMED = 3  # Rows, which are enough to find their group.

_SEPARATED = (
    "The model predicts {count} row(s) perfectly, as it does a group with no events: "
    "{rows}. An estimate that rests on them has no limits, and the others stand. Merge "
    "that group with another, or compare it by an exact test, such as "
    "scipy.stats.fisher_exact."
)
_NOT_CONVERGED = (
    "This fit didn't converge, so its estimates and standard errors may be wrong. Fit "
    "it again with another method, such as 'powell', a larger maxiter, or fewer terms."
)
_NOT_REML = (
    "This mixed model was fitted with reml=False, which makes standard errors too "
    "small when there are few groups."
)


def read_statsmodels(result: Any) -> Reading:
    """Propose the parameters of a result, or the effects of ``get_margeff``."""
    if hasattr(result, "margeff_cov"):
        return _marginal_effects(result)
    model, covariance = result.model, result.cov_params()
    values = np.ravel(result.params, "F")  # A multinomial model has several columns.
    response = getattr(model, "endog_names", None)
    plain = _plain_covariance(result, np.shape(covariance))
    reading = Reading(
        pd.Series(values, _names(result, covariance)),
        np.array(covariance),
        OwnTable.of(np.ravel(result.bse, "F"), result.conf_int()),
        has_variance=_has_variance(covariance, plain),
        plain=plain,
        response=response if isinstance(response, str) else None,
        cautions=[penalty_caution(name) for name in _penalties(result)],
    )
    if is_kind(getattr(model, "family", None), "Binomial") and isinstance(
        response, list
    ):
        reading.notes.append(f"The event is {response[0]}.")
    reading = _with_predictions(reading, result)
    if is_kind(model, "MixedLM"):
        notes = [] if result.reml else [_NOT_REML]
        reading = replace(reading, errors=partial(mixed_errors, result), notes=notes)
    if np.ndim(getattr(model, "exog", ())) == 2:
        reading = _with_rows(reading, result)
        reading.cautions.extend(dispersion_cautions(result))
    elif not _has_converged(result):
        reading.cautions.append(_NOT_CONVERGED)
    return reading


def _marginal_effects(effects: Any) -> Reading:
    """Read the result of statsmodels' ``get_margeff``."""
    frame = effects.summary_frame()
    table = OwnTable.of(frame["Std. Err."], frame.iloc[:, -2:])
    return Reading(frame.iloc[:, 0], np.array(effects.margeff_cov), table)


def _names(result: Any, covariance: Any) -> Any:
    """Return a name for each parameter. A fit to arrays may have too few."""
    if isinstance(covariance, pd.DataFrame):
        return covariance.index
    names = getattr(result, "exog_names", None) or result.model.data.param_names
    numbered = [f"x{i}" for i in range(len(covariance))]
    if len(names) < len(numbered) and np.size(result.params) > len(result.params):
        return numbered
    return [*names, *numbered[len(names) :]][: len(numbered)]


def _plain_covariance(result: Any, shape: tuple[int, ...]) -> Floats | None:
    """Return the covariance that a robust fit would have had without its sandwich."""
    plain: Any = getattr(result, "cov_naive", None)
    if plain is None and getattr(result, "cov_type", "nonrobust") != "nonrobust":
        normalized = getattr(result, "normalized_cov_params", None)
        plain = None if normalized is None else normalized * result.scale
    return np.array(plain, dtype=np.float64) if np.shape(plain) == shape else None


def _has_variance(covariance: Any, plain: Floats | None) -> Any:
    """Tell which variances aren't a sandwich that is zero but for rounding."""
    if plain is None:
        return True
    return ~(np.abs(np.diagonal(covariance)) <= _NO_VARIANCE * plain.diagonal())


def _penalties(result: Any) -> list[str]:
    """Name any penalty that the fit had, or that chose its columns."""
    model = result.model
    if getattr(result, "regularized", False) or hasattr(result, "trimmed"):
        return ["fit_regularized"]
    if is_kind(model, "GLMGam") and np.any(model.alpha):
        return ["a smoother's alpha"]
    is_penalized = is_kind(model, "PenalizedMixin", "TheilGLS")
    return ["its penalty term"] * bool(is_penalized or getattr(model, "fe_pen", None))


def _with_predictions(reading: Reading, result: Any) -> Reading:
    """Propose that the parameters beyond the columns of the design are nuisances."""
    model = result.model
    if np.size(result.params) > len(result.params) or not hasattr(model, "predict"):
        return reading
    if getattr(model, "exog", None) is not None:
        return replace(reading, n_needed=model.exog.shape[-1], predict=model.predict)
    # After remove_data() there are no rows, and any made-up ones will do.
    rank = getattr(model, "df_model", 0) + getattr(model, "k_constant", 0)
    width = getattr(model, "k_fe", round(rank))
    predict = partial(model.predict, exog=np.eye(width))
    return replace(reading, n_needed=width, predict=predict)


def _with_rows(reading: Reading, result: Any) -> Reading:
    """Add to a reading the design rows that tell which functions are estimable.

    Rows of no weight and separated rows are left out, and any constraints are added.
    """
    rows = np.asarray(result.model.exog, dtype=np.float64)
    has_weight = row_counts(result.model) > 0
    is_separated = separated_rows(result, has_weight)
    if is_separated.any():
        labels = getattr(result.model.data, "row_labels", None)
        if labels is None or len(labels) != len(rows):
            labels = pd.RangeIndex(len(rows))
        named = quote_all(labels[is_separated].tolist(), _MAX_NAMED)
        reading.notes.append(_SEPARATED.format(count=is_separated.sum(), rows=named))
        reading = replace(reading, plain=None)  # That note explains its blind spots.
    elif not _has_converged(result):
        reading.cautions.append(_NOT_CONVERGED)
    if not (counts := has_weight & ~is_separated).all():
        rows = rows[counts]
    if (constraints := getattr(result, "constraints", None)) is not None:
        rows = np.vstack([rows, constraints.coefs])
    return replace(reading, rows=rows)


def _has_converged(result: Any) -> bool:
    """Tell whether an iterative fit reached its optimum, as far as it says."""
    if is_kind(result.model, "RegressionModel"):  # GLSAR is meant to stop early.
        return True
    result = getattr(result, "results_constrained", result)
    reported = getattr(result, "mle_retvals", None)
    flags = reported.get("converged", True) if isinstance(reported, dict) else True
    return bool(np.all(getattr(result, "converged", flags)))
