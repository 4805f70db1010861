"""The inference that the least-squares estimators share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._data import SufficientStatistics
from .._estimator import (
    Attributes,
    DisplayView,
    LinearRegressor,
    LinearView,
    deferred,
    linear_attributes,
    renamed,
)
from .._factor import Rows
from .._inference import (
    SIGNS,
    ClassicalErrors,
    Estimates,
    LinearFit,
    UndefinedResultError,
    no_inference_error,
    quadratic_range,
)
from .._inputs import (
    Coefficients,
    Sample,
    as_list,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_real,
    draw_seed,
    is_collection,
    numeric_column,
    quote_all,
    read_new_rows,
    read_point,
    read_readings,
    read_weights,
    row_index,
    warn,
    warn_if_misaligned,
)
from .._reporting import (
    estimates_table,
    limits_only,
    warn_of_few_events,
    warn_of_undetermined,
)
from .._typing import Floats
from ..results import Interval, Summary, TurningPoints
from . import _calibration, _tables
from ._bounds import Bounds, reaching
from ._calibration import NO_READING, Reading
from ._hypothesis import hypothesis_test, require_estimable
from ._powers import Powers
from ._terms import term_tests


class BaseLeastSquares(LinearRegressor):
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
        errors = self._fit.errors
        if isinstance(errors, ClassicalErrors) and errors.df_resid == np.inf:
            return errors.sigma
        return self._fit.sigma

    @property
    def sigma2_(self) -> float:
        """The error variance of a row of weight one: estimated, unless it was given."""
        self._require_inference(exact_fit_too=False)
        return self._sigma * self._sigma

    @property
    def cov_params_(self) -> Floats:
        """The estimated covariance of the coefficients, any intercept first."""
        self._require_inference(exact_fit_too=False, no_bounds="cov_params_")
        root = self._fit.estimate_coefficients().root
        return root @ root.T

    def test(self, hypothesis: Any, *, random_state: Any = 0) -> Any:
        """Test linear equations in the coefficients, given the constraints.

        Parameters
        ----------
        hypothesis : str, list of str, array-like or (array-like, array-like)
            In any form that `constraints` takes, such as ``"x1 = x2 = 0"``. Equations
            that follow from the others, or from the constraints, are not counted.
            Inequalities such as ``"a <= b <= c"`` are a one-sided *alternative*, and
            the hypothesis is that they hold as equations.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation that more than three inequalities need.

        Returns
        -------
        result : FTest or OneSidedTest
            With ``statistic`` and ``pvalue``.

        Raises
        ------
        ValueError
            If the equations contradict each other or the constraints, or if the data
            don't determine the combinations that they name.
        """
        self._require_inference()
        seed = draw_seed(random_state)
        return hypothesis_test(self._fit, self._coefficients(), hypothesis, seed)

    def conf_int(
        self, alpha: float = 0.05, method: str = "pointwise", *, random_state: Any = 0
    ) -> pd.DataFrame:
        """Return confidence intervals for the coefficients.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability of a miss.
        method : {"pointwise", "max-t", "scheffe"}, default="pointwise"
            Whether `alpha` is for each interval alone, for all in the table together,
            or for every linear combination of the coefficients together.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation of the max-t constant.

        Returns
        -------
        intervals : DataFrame
            Indexed by coefficient, with columns ``estimate``, ``lower`` and ``upper``.
            A coefficient that the data don't determine has infinite limits. Its
            ``attrs`` hold the ``critical_value`` that multiplies the standard errors,
            and its simulation error ``critical_value_se``: tuples, if each coefficient
            has degrees of freedom of its own.
        """
        self._require_inference(alpha)
        estimates = self._fit.estimate_coefficients()
        names = self._coefficients().fitted_names
        table = self._table(estimates, names, alpha, method, random_state)
        return _tables.within_bounds(limits_only(table), self._fit, self._bounds)

    def estimate(
        self,
        functions: Any,
        alpha: float = 0.05,
        method: str = "max-t",
        *,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """Estimate linear functions of the coefficients, with simultaneous limits.

        Parameters
        ----------
        functions : str, list of str or array-like
            Such as ``["dose[high] - dose[low]", "a + 2*b"]``. A reference level counts
            as zero, and ``"a = 2"`` means a less two. Or a matrix, as in `constraints`.
        alpha : float, default=0.05
            The probability of a miss.
        method : {"max-t", "pointwise", "scheffe"}, default="max-t"
            Whether `alpha` is for all these functions together, for each alone, or for
            every linear combination of the coefficients together.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation for max-t.

        Returns
        -------
        table : DataFrame
            A row for each function, with columns ``estimate``, ``lower``, ``upper`` and
            the ``pvalue`` against zero, adjusted as the limits are. Its ``attrs`` are
            those of `conf_int`, and the simulation errors ``pvalue_se``. A function
            that the data don't determine gets infinite limits, and a warning.
        """
        self._require_inference(alpha)
        rows, names = self._coefficients().read_functions(functions)
        estimates = self._fit.estimate(rows[:, :-1]).less(rows[:, -1])
        table = self._table(estimates, names, alpha, method, random_state)
        warn_of_undetermined(estimates, names)
        return self._bounds.cut(table, self._fit, rows) if self._bounds else table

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

    def quadratic_interval(self, C: ArrayLike, alpha: float = 0.05) -> Interval:
        """Return an interval for ``b @ C @ b``, where b is the true coefficients.

        The intervals for all matrices of one size hold together, however many are
        looked at and however they were chosen (Spjøtvoll, 1972, Theorem 1).

        Parameters
        ----------
        C : array-like of shape (n_coefficients, n_coefficients)
            With one more row and column, the first is the intercept's, and the
            intervals are wider. A DataFrame is matched by name.
        alpha : float, default=0.05
            The largest probability that any of the intervals misses.

        Returns
        -------
        interval : Interval
            With ``estimate``, ``lower`` and ``upper``.
        """
        self._require_inference(alpha, no_bounds="quadratic_interval")
        fit, coefficients = self._fit, self._coefficients()
        matrix, has_intercept = coefficients.read_quadratic(C)
        require_estimable("C", fit.estimate(matrix), matrix, fit, coefficients)
        rank = fit.rank if has_intercept else fit.n_slopes
        estimates = fit.estimate_coefficients()
        axes = np.max(estimates.scheffe(rank).isf(alpha).value) * estimates.root
        matrix = matrix[coefficients.first :, coefficients.first :]
        return Interval(*quadratic_range(matrix, estimates.values, axes))

    def calibrate(
        self,
        y0: Any,
        feature: Any = None,
        *,
        at: Any = None,
        n_replicates: int | None = None,
        sample_weight: Any = None,
        alpha: float = 0.05,
        simultaneous: bool = False,
        side: str = "two-sided",
    ) -> Any:
        """Find the values of a feature that could have given a response.

        Parameters
        ----------
        y0 : float or array-like of shape (n_readings,)
            A true mean response or, given `n_replicates`, the mean of new readings.
            Or one of those for each of several unknowns.
        feature : str, int or list of them, default=None
            The unknown. For a curve, the columns that hold x, x^2, and so on, in that
            order. It may be left out if X has one feature.
        at : dict, Series or one row of X, default=None
            The value of every other feature.
        n_replicates : int, default=None
            The number of new readings. For a single one give 1, not None.
        sample_weight : float or array-like of shape (n_readings,), default=None
            The weight of each new reading, on the scale of those in `fit`.
        alpha : float, default=0.05
            The probability that the set misses the true value.
        simultaneous : bool, default=False
            Whether `alpha` is for all the sets of several unknowns together.
        side : {"two-sided", "lower", "upper"}, default="two-sided"
            "lower" gives only a lower limit for the unknown, such as a shelf life.

        Returns
        -------
        calibration : Calibration or DataFrame
            With the ``estimate``, the confidence set as ``intervals``, and its
            ``kind``. For a line that is ``"interval"`` if the slope differs from zero
            at level `alpha`, and otherwise ``"two rays"`` or ``"whole line"``.

            Several unknowns give a row each, with the columns ``y0``, ``estimate``,
            ``lower``, ``upper``, ``kind``, ``intervals`` and ``within_standards``. The
            limits enclose the set, less any part of a curve's beyond the standards.
        """
        self._require_inference(alpha, no_bounds="calibrate")
        is_many = is_collection(y0) and np.ndim(y0) > 0
        responses = read_readings(y0) if is_many else [y0]
        check_number("y0", responses[0])
        check_flag("simultaneous", simultaneous)
        check_count("n_replicates", n_replicates, least=1, optional=True)
        check_choice("side", side, *SIGNS)
        check_real("alpha", alpha, below=1 if side == "two-sided" else 0.5)
        weights = [sample_weight] * len(responses)
        if is_collection(sample_weight) and np.ndim(sample_weight):
            warn_if_misaligned(y0=y0, sample_weight=sample_weight)
            weights = list(sample_weight)
        if len(weights) != len(responses):
            raise ValueError(
                f"sample_weight has {len(weights)} value(s), and y0 has "
                f"{len(responses)}. Give one weight, or one for each."
            )
        for weight in weights:
            check_real("sample_weight", weight, optional=True)
        if n_replicates is None and sample_weight is not None:
            raise ValueError(
                "sample_weight is for new readings, but without n_replicates y0 is a "
                "true mean. Give n_replicates=1 for one reading."
            )
        columns, factor = self._powers().columns(feature), self._fit.factor
        constants = np.where(factor.scale[:-1] > 0, np.nan, factor.mean[:-1])
        main = self._encoding.main
        point = read_point("at", at, main, columns, constants[: len(main.feature_of)])
        ends = None if self._standards is None else self._standards[:, columns[0]]
        curve = _calibration.Curve(self._fit, self._encoding, point, columns, ends)
        count = len(responses) if simultaneous else 1
        readings = [partial(self._reading, weights=weight) for weight in weights]
        found = [
            curve.calibrate(float(y), reading, n_replicates, alpha, count, side)
            for y, reading in zip(responses, readings, strict=True)
        ]
        if not is_many:
            return found[0]
        return _tables.calibrations(responses, found, row_index(y0, len(found)))

    def turning_points(
        self, features: Any = None, *, alpha: float = 0.05
    ) -> TurningPoints:
        """Find where a fitted polynomial is flat, with a confidence set.

        Parameters
        ----------
        features : list of str or int, default=None
            The columns that hold x, x^2, and so on, in that order. None means every
            numeric one that varies. No other feature may depend on x.
        alpha : float, default=0.05
            The probability that the set misses any one true turning point.

        Returns
        -------
        turning_points : TurningPoints
            With the fitted ones as ``estimates``, the confidence set as
            ``intervals``, and its ``kind``.
        """
        self._require_inference(alpha, no_bounds="turning_points")
        encoding, factor = self._encoding, self._fit.factor
        if features is None:
            is_number = (factor.scale[:-1] > 0) & ~encoding.is_indicator
            features = encoding.feature_of[is_number].tolist()
        features = as_list(features)
        columns = [numeric_column("features", name, encoding) for name in features]
        if len(set(columns)) < max(len(columns), 2):
            raise ValueError(
                "A turning point needs different columns for x and x^2 at least, but "
                f"features gives {quote_all(self.coef_names_[columns]) or 'none'}. Add "
                "powers, for example with sklearn.preprocessing.PolynomialFeatures."
            )
        self._powers().check_powers(columns)
        self._powers().check_interactions(columns, most=0)
        coefficients = self._coefficients()
        return _calibration.turning_points(self._fit, coefficients, columns, alpha)

    def anova(self, *, by_term: bool = False) -> pd.DataFrame:
        """Split the weighted sum of squares of y and test the slopes, or each term.

        The total is about the mean. If the intercept is missing or held, and no columns
        do its work, it is about the point that the fit must pass through. If the
        constraints don't let every slope be zero, it is about the fit with the smallest
        slopes that they allow.

        Parameters
        ----------
        by_term : bool, default=False
            Test each feature and each interaction, given all the other terms that don't
            contain it (type II). The tests are robust if the fit is.

        Returns
        -------
        table : DataFrame
            With rows ``regression``, ``residual`` and ``total``, and columns ``df``,
            ``sum_sq``, ``mean_sq``, ``statistic`` and ``pvalue``. Or with a row for
            each term: its ``df``, F ``statistic`` and ``pvalue``, and a step-down
            ``pvalue_adjusted`` that allows for the number of terms. A term that the
            data can't test has NaN. ``attrs["df_denom"]`` has the second df of each.
        """
        self._require_inference(no_bounds="anova")
        check_flag("by_term", by_term)
        if by_term:
            return term_tests(self._fit, self._encoding)
        return _tables.anova(self._fit)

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

    def _table(
        self,
        estimates: Estimates,
        names: list[str],
        alpha: float,
        method: str,
        random_state: Any,
    ) -> pd.DataFrame:
        """Return the limits and p-values that a `method` gives some estimates."""
        check_choice("method", method, "pointwise", "max-t", "scheffe")
        seed = draw_seed(random_state)
        null = estimates.null(method, alpha, "two-sided", seed, self.rank_)
        warn_of_few_events(estimates.few_events, names)
        return estimates_table(estimates, names, null, alpha)

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        return sample, self._fit.equations

    def _linear_view(self, feature_names: list[str] | None) -> LinearView:
        self._require_inference(no_bounds="JointEstimates")
        encoding = renamed(self, feature_names)
        coefficients = Coefficients.of(encoding, self._fit.fit_intercept)
        return LinearView.of(self._fit, coefficients)

    def _powers(self) -> Powers:
        factor = self._fit.factor
        return Powers(self._encoding, factor, self._standards, self._correlated)

    def _coefficients(self) -> Coefficients:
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

    def _display_view(self) -> DisplayView:
        def band(X: Any, estimate: Any, alpha: float, count: Any, weight: Any) -> Any:
            reading = self._reading(self._encoding.encode(estimate)[:], weight, count)
            rows = read_new_rows(self, X, self._encoding)
            return _tables.row_intervals(self._fit, X, rows, reading, alpha)

        return DisplayView(
            self._encoding.main,
            calibration_band=band,
            calibration_features=lambda feature: self._encoding.feature_of[
                self._powers().columns(feature)
            ].tolist(),
        )

    def _warn_if_weighted(self) -> None:
        if self._weighted:
            warn(
                "The rows given to fit had weights or variances of their own, but "
                "these have none, so each is taken to have weight one. Give "
                "sample_weight on the same scale, or sample_weight=1 if that is right."
            )

    def _require_inference(
        self, alpha: float = 0.05, *, exact_fit_too: bool = True, no_bounds: str = ""
    ) -> None:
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
