"""Least squares with weights or correlations that are estimated from the data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._data import InMemory, SufficientStatistics
from ..._estimator import Attributes, ClustersMixin, with_errors
from ..._factor import Rows
from ..._inference import LinearFit
from ..._inputs import (
    Coefficients,
    Sample,
    check_choice,
    check_count,
    check_real,
    feature_position,
    read_new_rows,
    read_new_sample,
    row_index,
)
from ..._typing import Floats, Ints
from ...results import FTest, Summary
from .._base import BaseLeastSquares
from .._hypothesis import constrained_fit
from ..diagnostics._lack_of_fit import lack_of_fit
from ..diagnostics._residuals import residuals, whitened
from ._autoregression import Autoregression
from ._iteration import Iteration
from ._reweighting import Replicates, averaged_errors, estimate_curve
from ._variance import VarianceCurve

MAX_AR_ORDER = 500
MAX_ITER = 10_000


class FeasibleGLS(ClustersMixin, BaseLeastSquares):
    """Least squares that estimates how the errors vary, or how they correlate.

    It fits, models the errors, and fits again, all inside `fit`. Its tests and
    intervals are approximate. They allow for the error in an autoregression of order
    up to four. Those for coefficients take a variance curve as known, unless
    `cov_type` is "robust".

    Parameters
    ----------
    variance : {"replicates", "residuals"}, default=None
        What the variance curve is fitted to: the scatter of y among replicated rows
        of X, or the squared residuals. None means a constant variance if `ar_order`
        is given. Otherwise it means replicates, if three groups or more hold half the
        residual degrees of freedom, and residuals if not.
    variance_feature : str or int, default=None
        The feature with which the variance changes: a number, or a category with a
        variance for each level. None means the fitted mean.
    curve : {"auto", "polynomial", "quadratic"}, default="auto"
        "auto" chooses by BIC among a constant variance, a linear standard deviation,
        a linear or quadratic log variance, and a power, as with a constant coefficient
        of variation. Limits for a new reading allow for the curve's error.
        "polynomial" has no power, and takes its curve as known. "quadratic" fits the
        variance itself, and gives way to "polynomial" if that comes near zero.
    replicate_tolerance : float, default=0.0
        Rows are replicates if every feature agrees within this many of its standard
        deviations. Whatever the mean changes over that distance counts as error.
    ar_order : int, default=0
        Order of a stationary autoregression of the errors, at most 500. The rows
        must be in order of time, and equally spaced. Around a row of weight zero, the
        neighbours follow each other.
    n_iter : int, default=3
        How often the errors are modelled and the fit is repeated, at most 10,000. If
        the last round still moves the fit by over a standard error, `fit` warns.
    constraints : str, list of str, array-like or tuple, default=None
        Equations that the coefficients must satisfy, as in `WeightedRestrictedLS`.
    fit_intercept : bool, default=True
        Whether the model has an intercept.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds known factors of the inverse variances, or
        repeat counts.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. Its error rates are approximate. `clusters` in `fit` implies it.
    interactions : list of tuples, default=None
        Features whose effects depend on each other, such as ``[("variety", "dose")]``.
        A tuple brings its lower-order terms. They are named as in ``variety[b]:dose``.

    Attributes
    ----------
    coef_, coef_names_, intercept_, cov_params_, rss_, rank_, df_resid_, aliased_
        As in `WeightedRestrictedLS`, with the estimated weights and correlations.
    sigma2_ : float
        ``rss_ / df_resid_``. With a variance curve it is a correction to the curve,
        near one: `predict_variance` gives the variance itself.
    variance_method_ : {"replicates", "residuals", "constant"}
        What the variance came from. It is constant after a perfect fit too.
    ar_coef_ : ndarray of shape (ar_order,)
        Coefficients of lags 1 to `ar_order` of the errors.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    WeightedRestrictedLS : Exact inference, for weights or a covariance that are known.

    References
    ----------
    N. R. Draper and H. Smith, "Applied Regression Analysis", sections 9.2 and 9.4.

    Examples
    --------
    >>> from skmcreg import FeasibleGLS
    >>> from skmcreg.datasets import load_hinshaw
    >>> X, y = load_hinshaw()
    >>> model = FeasibleGLS().fit(X, y)
    >>> model.predict_interval(X.loc[[2, 30]], kind="prediction").round(1)
         fit  lower  upper
    2    2.7    1.8    3.6
    30  11.0    6.7   15.4
    """

    variance_method_: str
    ar_coef_: Floats
    _curve: VarianceCurve | None
    _curve_column: int | None
    _partials: Floats

    def __init__(
        self,
        variance: str | None = None,
        *,
        variance_feature: str | int | None = None,
        curve: str = "auto",
        replicate_tolerance: float = 0.0,
        ar_order: int = 0,
        n_iter: int = 3,
        constraints: Any = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        cov_type: str = "classical",
        interactions: Any = None,
    ) -> None:
        self.variance = variance
        self.variance_feature = variance_feature
        self.curve = curve
        self.replicate_tolerance = replicate_tolerance
        self.ar_order = ar_order
        self.n_iter = n_iter
        self.constraints = constraints
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.cov_type = cov_type
        self.interactions = interactions

    def _solve(self, data: SufficientStatistics, rows: Any) -> Attributes:
        sample = rows.sample
        coefficients = Coefficients.of(data.encoding, self.fit_intercept)
        equations = coefficients.read_equations(self.constraints, "constraints")
        columns, count = self._variance_columns(sample), sample.n_observations
        column = None if columns is None else int(columns[0])
        is_named = self.variance_feature is not None
        by_level = is_named and bool(data.encoding.is_indicator[column])
        fit = constrained_fit(data.factor, count, coefficients, equations)
        method, replicates = self._variance_source(sample, fit)
        self._check_series(sample, fit)

        def model_variance(last: LinearFit, variances: Floats | None) -> VarianceCurve:
            return estimate_curve(
                last, sample, variances, replicates, columns, self.curve, by_level
            )

        modeller = None if method == "constant" else model_variance
        iteration = Iteration(sample, fit, modeller, self.ar_order)
        fit, curve, series, modelled = iteration.run(self.n_iter)
        fit = with_errors(self, fit, data, InMemory(modelled))
        if self.ar_order and fit.rank and not (fit.errors or fit.obstacle):
            fit = replace(fit, errors=averaged_errors(fit, modelled, series))
        return {
            **self._attributes(data, fit, bool(modelled.whiten)),
            "variance_method_": method,
            "ar_coef_": series.predictors()[-1],
            "_curve": curve,
            "_curve_column": column,
            "_partials": series.partials,
        }

    def predict_variance(self, X: ArrayLike) -> Floats:
        """Estimate the variance of a new reading of weight one at each row.

        Beyond the range that the curve was fitted over, it stays as at the nearer end.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.

        Returns
        -------
        variances : ndarray of shape (n_samples,)
        """
        return self.sigma2_ * self._variances(read_new_rows(self, X, self._encoding))

    def weighted_residuals(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> pd.Series:
        """Return residuals that should look independent, with variance `sigma2_`.

        Each is scaled by its estimated weight. With an autoregression, it is what the
        residuals before it don't predict.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`, for those rows or for new ones.

        Returns
        -------
        residuals : Series of shape (n_samples,)
            With the index of X. Zero where the weight is.
        """
        check_is_fitted(self)
        sample = read_new_sample(self, X, y, sample_weight, self._encoding)
        if sample_weight is None:
            self._warn_if_weighted()
        values = whitened(residuals(self._fit, sample), self._with_errors(sample))
        return pd.Series(values, row_index(X, len(values)), name="residual")

    def lack_of_fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> FTest:
        """Test the model against the pure error among equal rows of X.

        Parameters
        ----------
        X, y, sample_weight
            Those given to `fit`.

        Returns
        -------
        result : FTest
            A small ``pvalue`` says that the model misses the means of the replicates
            by more than their scatter explains.
        """
        self._require_inference()
        sample = read_new_sample(self, X, y, sample_weight, self._encoding)
        return lack_of_fit(self._fit, self._with_errors(sample))

    def _check_options(self) -> None:
        check_choice(
            "variance", self.variance, "replicates", "residuals", optional=True
        )
        check_choice("cov_type", self.cov_type, "classical", "robust")
        check_choice("curve", self.curve, "auto", "polynomial", "quadratic")
        check_real("replicate_tolerance", self.replicate_tolerance, allow_zero=True)
        check_count("n_iter", self.n_iter, least=1, most=MAX_ITER)
        check_count("ar_order", self.ar_order)
        if self.ar_order > MAX_AR_ORDER:
            raise ValueError(
                f"ar_order={self.ar_order} is past the limit of {MAX_AR_ORDER}. Model "
                "a long season with columns of X instead."
            )
        if self.ar_order and not self.variance and self.variance_feature is not None:
            raise ValueError(
                f"variance_feature={self.variance_feature!r} would have no effect, "
                "since with ar_order the variance is constant by default. Add "
                "variance='residuals'."
            )

    def _variance_columns(self, sample: Sample) -> Ints | None:
        """Return the columns that the variance depends on, or None for the fit."""
        if self.variance_feature is None:
            return np.arange(1) if sample.rows.shape[1] == 1 else None
        names = sample.encoding.names
        feature = feature_position("variance_feature", self.variance_feature, names)
        return np.flatnonzero(sample.encoding.feature_of == feature)

    def _variance_source(
        self, sample: Sample, fit: LinearFit
    ) -> tuple[str, Replicates | None]:
        """Name what the variances are estimated from, and return any replicates."""
        if fit.obstacle or (self.variance is None and self.ar_order):
            return "constant", None
        if self.variance == "residuals":
            return "residuals", None
        replicates = Replicates.find(sample, self.replicate_tolerance)
        if self.variance is None and not replicates.suffice(fit.df_resid):
            return "residuals", None
        if replicates.n_varying < 2:
            raise ValueError(
                "variance='replicates' needs two groups of equal rows of X in which y "
                f"varies, but there are {replicates.n_varying}. Let near rows count "
                "with replicate_tolerance=0.2 or so, or use variance='residuals'."
            )
        return "replicates", replicates

    def _check_series(self, sample: Sample, fit: LinearFit) -> None:
        """Refuse an `ar_order` for rows that can't be taken as one series."""
        if self.ar_order and sample.clusters is not None:
            raise ValueError(
                "ar_order takes all the rows as one series, so it can't be used with "
                "clusters. Leave it out: clusters allow for any correlation within "
                "each."
            )
        if self.ar_order and sample.counts.max() > 1:
            raise ValueError(
                "Repeats of a row have no order in time, so ar_order can't be used "
                "with weight_type='frequency'. Give each observation a row."
            )
        if not fit.obstacle and self.ar_order >= fit.df_resid:
            raise ValueError(
                f"ar_order={self.ar_order} needs more than the {fit.df_resid} residual "
                "degree(s) of freedom that there are. Lower it, or add rows."
            )

    def _variances(self, rows: Rows) -> Floats:
        return self._curve(rows) if self._curve else super()._variances(rows)

    def _variance_df(self, rows: Rows) -> Any:
        return self._curve.df(rows) if self._curve else np.inf

    def _with_errors(self, sample: Sample) -> Sample:
        """Return a sample with the estimated variances and autoregression attached."""
        whiten = Autoregression(self._partials).whiten if self._correlated else None
        return replace(sample, variances=self._variances(sample.rows), whiten=whiten)

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        return super()._linear_model(self._with_errors(sample))

    def _probe_residuals(
        self, sample: Sample
    ) -> tuple[Floats, Floats, Any, int] | None:
        rows = sample.rows[:]
        return rows, self._fitted(rows), self._variances(rows), self.rank_

    def _describe(self) -> Summary:
        facts = {"Errors": "variance constant"}
        if (curve := self._curve) and curve.quantity == "levels":
            name = self._encoding.names[self._encoding.feature_of[self._curve_column]]
            facts["Errors"] = f"a variance for each level of {name}"
        elif curve:
            along = "the fitted mean"
            if self._curve_column is not None:
                along = self.coef_names_[self._curve_column]
            shape = ["constant", "linear", "quadratic"][len(curve.coefficients) - 1]
            shape = f"{curve.quantity} {shape} in"
            if curve.quantity == "power":
                shape = f"variance a power ({curve.coefficients[1]:.2g}) of"
                along += " less a constant"
            facts["Errors"] = f"{shape} {along}, from {self.variance_method_}"
        if len(self.ar_coef_):
            facts["Autoregression"] = ", ".join(f"{c:.4g}" for c in self.ar_coef_)
        note = (
            "Intervals and p-values are approximate: those above take the estimated "
            "model of the errors as known."
        )
        if uncertain := self._fit.error_model.allows_for:
            note = (
                "Intervals and p-values are approximate. They allow for the error in "
                f"{uncertain}."
            )
        elif self._fit.errors:
            note = (
                "Intervals and p-values for the mean are approximate, but don't need "
                "the variances to be modelled rightly."
            )
        scale = ("The error variance multiplies that curve: see predict_variance.",)
        notes = (note, *scale * bool(curve))
        return Summary("Feasible generalized least squares", facts, {}, notes)
