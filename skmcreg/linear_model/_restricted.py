"""Least squares when the weights or the covariance of the errors are known."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._data import RowSource, SufficientStatistics
from .._estimator import (
    Attributes,
    PartialFitMixin,
    add_rows,
    classical_only,
    fit_rows,
    robust_type,
    with_errors,
)
from .._factor import Rows
from .._inference import POWERS, ClassicalErrors, UndefinedResultError
from .._inputs import (
    Coefficients,
    check_choice,
    check_real,
    is_dask,
    read_new_sample,
    row_index,
    warn,
)
from ..results import FTest, Summary
from ._base import BaseLeastSquares
from ._bounds import Bounds
from ._calibration import Reading
from ._hypothesis import constrained_fit
from .diagnostics._lack_of_fit import lack_of_fit
from .diagnostics._residuals import residuals, whitened


class WeightedRestrictedLS(PartialFitMixin, BaseLeastSquares):
    """Ordinary, weighted or generalized least squares, with linear constraints.

    Its tests and intervals are exact if the model is right, and the errors are normal
    with the covariance given, up to a factor that is estimated.

    Parameters
    ----------
    constraints : str, list of str, array-like or tuple, default=None
        What the coefficients must satisfy. Text such as ``"a + 2*b = 1"``,
        ``"intercept = 0"`` or ``"0 <= a <= b"``, with backticks round awkward names.
        Or a matrix C for ``C @ coef_ = 0``, or a pair ``(C, d)``. With one more column,
        the first of C is the intercept's.
    fit_intercept : bool, default=True
        Whether the model has an intercept.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    cov_type : {"classical", "robust", "HC0", "HC1", "HC2", "HC3"}, default="classical"
        "robust" allows for unequal variances, and for any `clusters` given to `fit`.
        Its error rates are approximate (it is HC2 or CR2, with adjusted df).
        The others reproduce statsmodels and Stata, and reject too often in small
        samples.
    noise_variance : float, default=None
        The error variance of a row of weight one, if it is known. For measurements
        with known standard errors s, give 1 here and ``1 / s**2`` as the weights.
    interactions : list of tuples, default=None
        Features whose effects depend on each other, such as ``[("variety", "dose")]``.
        A tuple brings its lower-order terms. They are named as in ``variety[b]:dose``.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefficients,)
        The slopes: one for a number, and one for each level of a category but the
        reference. Of several solutions, this is the one of least norm.
    coef_names_ : ndarray of shape (n_coefficients,)
        Their names, such as ``age`` and ``city[Oslo]``.
    intercept_ : float
        Zero if the model has none.
    cov_params_ : ndarray of shape (n_coefficients + 1, n_coefficients + 1)
        Estimated covariance of the intercept and the slopes, in that order. Without
        an intercept, of the slopes alone.
    sigma2_ : float
        Error variance of a row of weight one: `noise_variance`, or else
        ``rss_ / df_resid_`` of the fit without any inequalities.
    active_constraints_ : list of str
        The inequalities that the fit meets as equations.
    rss_ : float
        Weighted residual sum of squares.
    rank_ : int
        Number of coefficients estimated freely, the intercept among them.
    df_resid_ : int
        Number of observations less `rank_`.
    aliased_ : list of str
        Columns that are constant, or determined by earlier ones, unless a constraint
        settles their coefficients.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    FeasibleGLS : Estimates the weights or the correlation from the data.
    GeometricMeanRegressor : For features that are measured with error, as y is.

    References
    ----------
    N. R. Draper and H. Smith, "Applied Regression Analysis", sections 9.1 to 9.6.

    Examples
    --------
    >>> from skmcreg import WeightedRestrictedLS
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> model = WeightedRestrictedLS("x3 = x4 = 0").fit(X, y)
    >>> model.conf_int().round(2)
               estimate  lower  upper
    intercept     52.58  47.48  57.67
    x1             1.47   1.20   1.74
    x2             0.66   0.56   0.76
    x3             0.00   0.00   0.00
    x4             0.00   0.00   0.00
    >>> model.test("x1 = 2*x2")
    Null hypothesis: x1 - 2*x2 = 0
    F(1, 10) = 0.7331, p = 0.4119
    """

    def __init__(
        self,
        constraints: Any = None,
        *,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        cov_type: str = "classical",
        noise_variance: float | None = None,
        interactions: Any = None,
    ) -> None:
        self.constraints = constraints
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.cov_type = cov_type
        self.noise_variance = noise_variance
        self.interactions = interactions

    @property
    def active_constraints_(self) -> list[str]:
        """The inequalities that the fit meets as equations."""
        check_is_fitted(self)
        return self._bounds.active if self._bounds else []

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            The features. Category and text columns are encoded inside.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, read as `weight_type` says. Zero removes a row.
        error_covariance : array-like of shape (n_samples, n_samples), default=None
            The covariance of the errors, up to a factor. With weights too, it is that
            of the errors times the roots of their weights.
        clusters : array-like of shape (n_samples,), default=None
            A label for each row, such as its school or patient. Rows with one label may
            have correlated errors. Giving it makes the inference robust.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        fit_rows(self, X, y, sample_weight, clusters, **_extra(X, error_covariance))
        return self

    @classical_only
    def partial_fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
    ) -> Self:
        """Add rows to those already seen, with the result of one `fit` to them all.

        Parameters
        ----------
        X, y, sample_weight, error_covariance
            As in `fit`, for any number of rows. Weights and covariances must be on
            one scale in every chunk, and the errors of different chunks independent.

        Returns
        -------
        self : object
            The estimator. If the chunk is refused, it stays as it was.
        """
        add_rows(self, X, y, sample_weight, **_extra(X, error_covariance))
        return self

    def weighted_residuals(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
    ) -> pd.Series:
        """Return residuals that should look independent, with variance `sigma2_`.

        Each is multiplied by the root of its precision weight. With a covariance, it
        is what the residuals before it don't predict.

        Parameters
        ----------
        X, y, sample_weight, error_covariance
            As in `fit`, for those rows or for new ones.

        Returns
        -------
        residuals : Series of shape (n_samples,)
            With the index of X. Zero where the weight is.
        """
        check_is_fitted(self)
        sample = read_new_sample(
            self, X, y, sample_weight, self._encoding, error_covariance=error_covariance
        )
        if error_covariance is None and self._correlated:
            warn(
                "fit had an error_covariance, but these rows have none, so their "
                "residuals are left correlated. Give their covariance too."
            )
        elif error_covariance is None and sample_weight is None:
            self._warn_if_weighted()
        fit = self._bounds.fit if self._bounds else self._fit
        values = whitened(residuals(fit, sample), sample)
        return pd.Series(values, row_index(X, len(values)), name="residual")

    def lack_of_fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
    ) -> FTest:
        """Test the model against the pure error among equal rows of X.

        Parameters
        ----------
        X, y, sample_weight, error_covariance
            Those given to `fit`.

        Returns
        -------
        result : FTest
            A small ``pvalue`` says that the model misses the means of the replicates
            by more than their scatter explains.
        """
        self._require_inference(no_bounds="lack_of_fit")
        sample = read_new_sample(
            self, X, y, sample_weight, self._encoding, error_covariance=error_covariance
        )
        return lack_of_fit(self._fit, sample)

    def _check_options(self) -> None:
        check_choice("cov_type", self.cov_type, "classical", *POWERS)
        check_real("noise_variance", self.noise_variance, optional=True)

    def _reading(self, rows: Rows, weights: Any, count: int | None = 1) -> Reading:
        if count and not self._fit.error_model.pools_variance:
            raise UndefinedResultError(
                "An interval for a new reading needs its variance, which robust errors "
                "don't give. FeasibleGLS estimates it, and takes cov_type='robust' too."
            )
        return super()._reading(rows, weights, count)

    def _check_columns(self, data: SufficientStatistics) -> None:
        if not data.encoding.levels:  # Or a constraint may name a level still to come.
            coefficients = Coefficients.of(data.encoding, self.fit_intercept)
            coefficients.read_relations(self.constraints, "constraints")

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        coefficients = Coefficients.of(data.encoding, self.fit_intercept)
        stated = coefficients.read_relations(self.constraints, "constraints")
        fit = constrained_fit(
            data.factor, data.n_observations, coefficients, stated.equations
        )
        bounds = None
        if stated.inequality_texts:
            bounds = Bounds.of(fit, stated, coefficients)
        if self.noise_variance is not None:
            if robust_type(self, data):
                raise ValueError(
                    "noise_variance says that the variances are known, so it can't be "
                    "used with a robust cov_type or clusters. Leave it out."
                )
            known = ClassicalErrors(float(self.noise_variance) ** 0.5, np.inf)
            fit = replace(fit, errors=known)
        fit = with_errors(self, fit, data, rows)
        return self._attributes(data, fit, data.correlated, bounds)

    def _describe(self) -> Summary:
        kind = "Weighted" if self._weighted else "Ordinary"
        kind = "Generalized" if self._correlated else kind
        return Summary(f"{kind} least squares", {}, {}, ())


def _extra(X: Any, error_covariance: Any) -> dict[str, Any]:
    """Return `error_covariance` as an argument for the reader, unless X is Dask's."""
    if error_covariance is not None and is_dask(X):
        raise ValueError(
            "error_covariance can't be used with a Dask X, since it ties the "
            "partitions together. Give independent blocks to partial_fit, each with "
            "its own."
        )
    return {"error_covariance": error_covariance}
