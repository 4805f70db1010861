"""The interfaces through which displays and `JointEstimates` read an estimator."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._inference import LinearFit, no_inference_error
from .._inputs import MAX_NUMBERS, Coefficients, Encoding, Region
from .._typing import Floats


class LinearView(NamedTuple):
    """An estimator's linear fit and named coefficients, for `JointEstimates`.

    Attributes
    ----------
    functions : ndarray of shape (n_coefficients, n_columns + 1)
        The function of the fit that gives each of the `coefficients`.
    columns : callable or None
        Takes encoded rows to the columns of the fit, if they differ.
    """

    fit: LinearFit
    functions: Floats
    coefficients: Coefficients
    columns: Any = None

    @classmethod
    def of(cls, fit: LinearFit, coefficients: Coefficients) -> "LinearView":
        """Return the view whose coefficients are the fit's own."""
        if fit.obstacle:
            raise no_inference_error(fit.obstacle)
        if (size := len(coefficients.names)) ** 2 > MAX_NUMBERS:
            raise ValueError(
                f"The model has {size:,} coefficients, and the limit for joint "
                f"estimates is {MAX_NUMBERS**0.5:,.0f}. Fit fewer columns."
            )
        return cls(fit, np.eye(size)[coefficients.first :], coefficients)


def renamed(estimator: Any, feature_names: list[str] | None) -> Encoding:
    """Return an estimator's encoding, with `feature_names` if its X had no names."""
    encoding = estimator._encoding
    is_named = hasattr(estimator, "feature_names_in_")
    if is_named or len(feature_names or ()) != len(encoding.names):
        return encoding
    return replace(encoding, names=tuple(feature_names or ()))


class DisplayView(NamedTuple):
    """What a display may know of an estimator. Fields that don't apply are None.

    Attributes
    ----------
    region : Region
        Where a band holds.
    alpha : float
        Its error rate.
    last_test : list of tuple
        The test that ended a stepwise search, as one row or none.
    calibration_band : callable
        Gives the limits that enclose a response just where it is calibrated.
    calibration_features : callable
        Gives the positions of an unknown's powers.
    shared : ndarray of bool
        The columns on which a difference between groups doesn't depend.
    response : str
        The name of y.
    history : callable
        Gives some number of the last values of a series.
    """

    encoding: Encoding
    region: Region | None = None
    alpha: Any = None
    last_test: Any = None
    calibration_band: Any = None
    calibration_features: Any = None
    shared: Any = False
    response: str | None = None
    history: Any = None
