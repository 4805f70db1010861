"""What a least-squares estimator holds after its fit, and its predictions' limits."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._data import SufficientStatistics
from .._estimator import (
    Attributes,
    LinearRegressor,
    LinearView,
    deferred,
    linear_attributes,
    renamed,
)
from .._factor import Rows
from .._inference import (
    LinearFit,
    UndefinedResultError,
    no_inference_error,
)
from .._inputs import (
    Coefficients,
    Sample,
    check_choice,
    check_real,
    read_new_rows,
    read_weights,
    warn,
    warn_if_misaligned,
)
from .._typing import Floats
from ..results import Summary
from . import _tables
from ._bounds import Bounds, reaching
from ._calibration import NO_READING, Reading


class FittedLeastSquares(LinearRegressor):
    """A least-squares regressor with inference from its factor.

    A subclass decides how the errors vary and correlate.
    """

    constraints: Any
    fit_intercept: bool
    weight_type: str
    rank_: int = deferred()
    df_resid_: int = deferred()
    rss_: float = deferred()
    _fit: LinearFit = deferred()
    _weighted: bool = deferred()
    _correlated: bool = deferred()
    _standards: Floats | None = deferred()
    _bounds: Bounds | None = deferred()

    @abstractmethod
    def _describe(self) -> Summary:
        """Return the part of the summary that tells how the rows were weighted."""

    def _variances(self, rows: Rows) -> Floats:
        """Return the error variance of rows of weight one, as multiples of sigma2_."""
        return np.ones(rows.shape[0])

    def _variance_df(self, rows: Rows) -> Any:
        """Return the degrees of freedom of `_variances`: infinite if they are known."""
        return np.inf

    def _summarize(self, sample: Sample) -> SufficientStatistics:
        return SufficientStatistics.of(sample, extremes=True)

    def _attributes(
        self,
        data: SufficientStatistics,
        fit: LinearFit,
        correlated: bool,
        bounds: Bounds | None = None,
    ) -> Attributes:
        """Return the fitted attributes, from a fit and any refit within `bounds`."""
        final = bounds.fit if bounds else fit
        return {
            **linear_attributes(
                data.encoding, final.coef, final.intercept, fit.aliased
            ),
            "rank_": fit.rank,
            "df_resid_": fit.df_resid,
            "rss_": final.rss,
            "_fit": fit,
            "_weighted": data.weighted,
            "_correlated": correlated,
            "_standards": None if data.extremes is None else data.box(),
            "_bounds": bounds,
        }

    @property
    def _sigma(self) -> float:
        """The error's standard deviation at a weight of one: given or estimated."""
        known = self._fit.error_model.known_sigma
        return self._fit.sigma if known is None else known

    @property
    def sigma2_(self) -> float:
        """The error variance of a row of weight one: estimated, unless it was given."""
        self._require_inference(exact_fit_too=False)
        return self._sigma * self._sigma

    def predict_interval(
        self,
        X: ArrayLike,
        alpha: float = 0.05,
        kind: str = "confidence",
        sample_weight: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Return a pointwise interval for each row.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.
        alpha : float, default=0.05
            The probability that any one interval misses.
        kind : {"confidence", "prediction"}, default="confidence"
            For the mean response, or for a new reading whose error is independent of
            those in `fit`.
        sample_weight : float or array-like of shape (n_samples,), default=None
            The weights of the new readings, on the scale of those in `fit`. Only a
            prediction interval depends on them. None means one.

        Returns
        -------
        intervals : DataFrame
            With the index of X, and columns ``fit``, ``lower`` and ``upper``. The
            limits are infinite where the data don't determine the mean.
        """
        self._require_inference(alpha)
        check_choice("kind", kind, "confidence", "prediction")
        rows = read_new_rows(self, X, self._encoding)
        weights = read_weights(sample_weight, rows.shape[0], self.weight_type)
        warn_if_misaligned(X=X, sample_weight=sample_weight)
        reading = self._reading(rows, weights) if kind == "prediction" else NO_READING
        table = _tables.row_intervals(self._fit, X, rows, reading, alpha)
        return reaching(table, "fit", self.predict(X)) if self._bounds else table

    def summary(self, alpha: float = 0.05) -> Summary:
        """Report the model, its coefficients and its analysis of variance.

        Parameters
        ----------
        alpha : float, default=0.05
            Error rate of each interval.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        method = self._describe()
        method = replace(method, notes=(*self._variance_notes(), *method.notes))
        coefficients = self._coefficients()
        return _tables.summary(self._fit, coefficients, alpha, method, self._bounds)

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        return sample, self._fit.equations

    def _linear_view(self, feature_names: list[str] | None) -> LinearView:
        """Return the fit and its coefficients' names, for `JointEstimates`."""
        self._require_inference(no_bounds="JointEstimates")
        encoding = renamed(self, feature_names)
        coefficients = Coefficients.of(encoding, self._fit.fit_intercept)
        return LinearView.of(self._fit, coefficients)

    def _coefficients(self) -> Coefficients:
        """Return the coefficients' names, by which equations are read and written."""
        return Coefficients.of(self._encoding, self._fit.fit_intercept)

    def _reading(self, rows: Rows, weights: Any, count: int | None = 1) -> Reading:
        """Return the error of a mean of `count` new readings, or of none if None."""
        if count is None:
            return NO_READING
        if weights is None:
            self._warn_if_weighted()
            weights = 1.0
        with np.errstate(divide="ignore"):
            sd = self._sigma * np.sqrt(self._variances(rows) / weights / count)
        return Reading(sd, self._variance_df(rows))

    def _warn_if_weighted(self) -> None:
        """Warn that new readings are given weight one, if the fit had weights."""
        if self._weighted:
            warn(
                "The rows given to fit had weights or variances of their own, but "
                "these have none, so each is taken to have weight one. Give "
                "sample_weight on the same scale, or sample_weight=1 if that is right."
            )

    def _require_inference(
        self, alpha: float = 0.05, *, exact_fit_too: bool = True, no_bounds: str = ""
    ) -> None:
        """Refuse a fit with no limits, or with inequalities if `no_bounds` is set."""
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        if self._fit.obstacle and (exact_fit_too or self.df_resid_ == 0):
            raise no_inference_error(self._fit.obstacle)
        if no_bounds and self._bounds:
            raise UndefinedResultError(
                f"{no_bounds} isn't available after a fit with inequalities. "
                f"Use conf_int, estimate or predict_interval, or fit without the "
                f"inequalities."
            )
