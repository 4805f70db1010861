"""A forecaster that selects a few lags."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._estimator import DisplayView, StoredEstimator
from .._inference import no_inference_error
from .._inputs import (
    Observations,
    Timeline,
    check_count,
    check_flag,
    check_real,
    draw_seed,
    format_label,
    read_future,
    warn,
)
from .._typing import Floats
from ..distributions import SimulatedValue, max_t_constant, scheffe_constant
from ..results import Summary, interval_table, limits_around
from . import _choice
from ._model import ForecastModel
from ._report import describe

MAX_HORIZON = 10_000
MAX_SIMULTANEOUS = 500


class AutoAR(StoredEstimator):
    """Forecast with an autoregression on a few lags, chosen by a stepwise test.

    It removes a seasonal pattern if there is one, takes differences if the level
    wanders, selects lags on one common sample, and refits on every row that has them.
    With ``season_length=1, differences=0, trend="constant"`` it is Payne's procedure.

    Parameters
    ----------
    max_lag : int or "auto", default="auto"
        The longest lag to try, at most 1,000. "auto" is a season and one step, at least
        4, and at most a sixth of the series.
    selector : selector, default=None
        Any of this package's. None means `StepwiseFprimeSelector`.
    lags : list of int, default=None
        Use these lags of y, and the current value of each column of X, unselected.
    season_length : int, None or "auto", default="auto"
        Steps in a season. "auto" takes it from the index, and 1 or None means none.
    seasonal : {"auto", "none", "additive", "multiplicative"}, default="auto"
        The kind of seasonal pattern. "auto" takes the better fit, if it is significant.
    differences : {"auto", 0, 1, 2}, default="auto"
        "auto" takes one if the KPSS test asks for it, and damps an explosive fit.
    trend : {"auto", "none", "constant"}, default="auto"
        Whether the equation has a constant, which after differencing is a drift. "auto"
        shrinks a drift toward zero, the more the less certain it is.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation of simultaneous intervals.

    Attributes
    ----------
    lags_ : ndarray of shape (n_lags,)
        The lags of y in the model.
    coef_ : ndarray of shape (n_terms,)
        Their coefficients, then those of the lags of X, in the adjusted and differenced
        series.
    coef_names_ : ndarray of shape (n_terms,)
        Such as ``lag1`` and ``price_lag0``.
    intercept_ : float
        The constant of that equation.
    selector_ : selector or None
        The fitted selector, unless there was nothing to select.
    season_length_, seasonal_, differences_
        What was given or decided.

    See Also
    --------
    backtest : Forecasts from several origins, beside what happened.
    forecast_many : Forecasts for many series in one table.
    LagFeatures : Lags as features, for an ordinary Pipeline.

    References
    ----------
    D. J. Payne (1973), "The determination of regression relationships using stepwise
    regression techniques", PhD thesis, University of Nottingham. Chapter 10.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmcreg import AutoAR
    >>> y = pd.Series([31, 35, 36, 41, 43, 48], index=range(2019, 2025))
    >>> AutoAR().fit(y).predict_interval(2).round(1)
           fit  lower  upper
    2025  51.2   45.7   56.7
    2026  54.4   46.0   62.9
    """

    _encoding: Any

    def __init__(
        self,
        max_lag: int | str = "auto",
        *,
        selector: Any = None,
        lags: Any = None,
        season_length: int | str | None = "auto",
        seasonal: str = "auto",
        differences: int | str = "auto",
        trend: str = "auto",
        random_state: Any = 0,
    ) -> None:
        self.max_lag = max_lag
        self.selector = selector
        self.lags = lags
        self.season_length = season_length
        self.seasonal = seasonal
        self.differences = differences
        self.trend = trend
        self.random_state = random_state

    def fit(self, y: ArrayLike, X: ArrayLike | None = None) -> Self:
        """Choose a model, and fit it.

        Parameters
        ----------
        y : Series or array-like of shape (n_times,)
            Evenly spaced values. An index of dates, periods or numbers gives their
            order and the labels of the forecasts. Missing ends are dropped.
        X : DataFrame or array-like of shape (n_times, n_series), default=None
            Other series, with a row for each value of y. Their lags from 0 up are
            candidates too.

        Returns
        -------
        self : object
            The fitted forecaster. If the data are refused, it stays as it was.
        """
        _choice.check_options(self)
        seed = draw_seed(self.random_state)
        observed = Observations.read(y)
        timeline = Timeline.of(observed.index)
        series, encoding, names = observed.values[:, np.newaxis], None, []
        if X is not None:
            others, encoding = observed.read_regressors(X, y)
            series, names = np.hstack([series, others]), encoding.column_names
        spec, selector, max_lag = _choice.choose_specification(
            self, series, names, timeline.season_length
        )
        self._store(ForecastModel(series, spec), timeline)

        self.lags_ = np.array(
            [lag for column, lag in spec.terms if not column], np.intp
        )
        self.coef_names_ = np.array(_choice.term_names(spec.terms, names), dtype=object)
        self.selector_ = selector
        self.season_length_ = spec.season_length
        self.seasonal_ = spec.seasonal
        self.differences_ = spec.differences
        self._encoding = encoding
        self._name = y.name if isinstance(y, pd.Series) else None
        self._max_lag = max_lag
        self._automatic = _choice.automatic(self)
        self._seed = seed
        return self

    def update(self, y: ArrayLike, X: ArrayLike | None = None) -> Self:
        """Add the next observations, and estimate the same model again.

        The lags, the differences and the kind of season stay as they were.

        Parameters
        ----------
        y : float, Series or array-like
            The values that follow those seen so far.
        X : DataFrame or array-like, default=None
            The other series at those times, if `fit` had any.

        Returns
        -------
        self : object
            The updated forecaster. If the data are refused, it stays as it was.
        """
        check_is_fitted(self)
        observed = Observations.read(y, after=self._timeline)
        new = observed.values[:, np.newaxis]
        if (X is None) != (self._encoding is None):
            raise ValueError("Give X to update if, and only if, it was given to fit.")
        if X is not None:
            new = np.hstack([new, observed.read_regressors(X, y, self._encoding)[0]])
        if self.seasonal_ == "multiplicative":
            _choice.require_positive(observed.values)
        model = ForecastModel(np.vstack([self._model.series, new]), self._model.spec)
        self._store(model, self._timeline.after(len(new)))
        return self

    def predict(self, h: int, X: ArrayLike | None = None) -> pd.Series:
        """Forecast the next steps.

        Parameters
        ----------
        h : int
            How many, at most 10,000.
        X : DataFrame or array-like, default=None
            Future values of the other series, as far as the selected lags need them.
            They are matched by label, or else begin at the first step.

        Returns
        -------
        forecast : Series of shape (h,)
            With the future index.
        """
        future, index = self._future(h, X)
        return pd.Series(self._model.predict(future), index, name=self._name)

    def predict_interval(
        self,
        h: int,
        X: ArrayLike | None = None,
        alpha: float = 0.05,
        simultaneous: bool = False,
    ) -> pd.DataFrame:
        """Forecast the next steps, with limits for the values that will be seen.

        The limits allow for future shocks, and for the errors in the coefficients and
        the seasonal pattern. They are approximate, and take the form of the model and
        the future of X as known.

        Parameters
        ----------
        h, X
            As in `predict`.
        alpha : float, default=0.05
            The probability of a miss.
        simultaneous : bool, default=False
            Whether that is for the whole path, of at most 500 steps, or for each step.

        Returns
        -------
        intervals : DataFrame
            With the future index, and columns ``fit``, ``lower`` and ``upper``. Its
            ``attrs`` hold the ``critical_value`` and its simulation error
            ``critical_value_se``.
        """
        check_real("alpha", alpha, below=1)
        check_flag("simultaneous", simultaneous)
        future, index = self._future(h, X)
        if not self._model.sigma:
            raise no_inference_error(
                self._model.fit.obstacle or "The model fits perfectly"
            )
        forecast = self._model.forecast(future)
        critical = SimulatedValue(scheffe_constant(alpha, 1, self._model.df), 0.0)
        if simultaneous:
            if h > MAX_SIMULTANEOUS:
                raise ValueError(
                    f"h={h} is past the limit of {MAX_SIMULTANEOUS} for simultaneous "
                    "intervals. Cover fewer steps, or each step alone."
                )
            critical = max_t_constant(
                forecast.all_errors(), alpha, self._model.df, self._seed
            )
        limits = limits_around(forecast.values, critical.value * forecast.se)
        return interval_table("fit", forecast.values, limits, index, critical)

    def summary(self) -> Summary:
        """Report what was decided, and the coefficients.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        return describe(
            self._model, self.coef_names_.tolist(), self._max_lag, self._automatic
        )

    def _store(self, model: ForecastModel, timeline: Timeline) -> None:
        self.coef_ = model.coef.copy()
        self.intercept_ = model.intercept
        self._model = model
        self._timeline = timeline

    def _display_view(self) -> DisplayView:
        return DisplayView(self._encoding, history=self._history)

    def _history(self, n_values: int) -> pd.Series:
        """Return the last values seen, with their labels."""
        values = self._model.series[-n_values:, 0]
        return pd.Series(values, self._timeline.past(len(values)), name=self._name)

    def _future(self, h: int, X: Any) -> tuple[Floats, pd.Index]:
        """Check a request for forecasts, and return its rows of X and its labels."""
        check_is_fitted(self)
        check_count("h", h, least=1)
        if h > MAX_HORIZON:
            raise ValueError(
                f"h={h} is past the limit of {MAX_HORIZON} steps. Forecast fewer, or "
                "resample the series to longer steps."
            )
        model, index = self._model, self._timeline.future(h)
        future = np.empty((h, 0))
        if self._encoding is not None:
            future = read_future(X, self._encoding, index)
            self._require_future(future, index)
        elif X is not None:
            raise ValueError(
                "X was not given to fit, so it can't be used. Leave it out."
            )
        if model.is_explosive and not model.is_damped:
            warn(
                f"The fit is explosive: a shock grows {model.growth:.4g}-fold at each "
                "step. Use differences='auto', which damps it, or forecast np.log(y)."
            )
        return np.where(np.isfinite(future), future, 0.0), index

    def _require_future(self, future: Any, index: pd.Index) -> None:
        needs = {}
        for column, count in enumerate(self._model.rows_needed(len(index))):
            if len(lacking := index[:count][~np.isfinite(future[:count, column])]):
                name = self._encoding.names[self._encoding.feature_of[column]]
                first, last = map(format_label, lacking[[0, -1]])
                needs[name] = f"{name!r} from {first} to {last}"
        if needs:
            raise ValueError(
                f"This forecast needs values of X that weren't given: "
                f"{', '.join(needs.values())}. Give them in X, or forecast fewer steps."
            )
