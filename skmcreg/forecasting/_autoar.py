"""A forecaster that selects a few lags."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self
from zlib import crc32

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._estimator import DisplayView, StoredEstimator
from .._inference import no_inference_error
from .._inputs import (
    MAX_NUMBERS,
    Observations,
    Timeline,
    check_count,
    check_flag,
    check_real,
    draw_seed,
    format_label,
    is_auto,
    quote_all,
    warn,
)
from .._reporting import interval_table, limits_around
from .._typing import Floats, Ints
from ..distributions import MaxT, NullDistribution, StudentT
from ..results import Summary
from ._choice import (
    adapts,
    automatic,
    choose_model,
    find_closures,
    likely_seasons,
    require_positive,
    treats_as_intermittent,
)
from ._event_columns import event_columns, from_ordinary_days, without_new_events
from ._future import check_horizon, future_rows, warn_of_guesses
from ._options import check_options, given_seasons
from ._report import describe
from .model._forecast import Forecast
from .model._lag_table import term_names
from .model._model import ForecastModel
from .model._outliers import screen
from .model._recursion import Recursion

MAX_SIMULTANEOUS = 500


class AutoAR(StoredEstimator):
    """Forecast with an autoregression on a few lags, chosen by a stepwise test.

    It removes any seasonal patterns, models the changes if the level wanders, and
    predicts what is left from a few earlier values of the series (its lags).

    Setting `differences` by hand also turns off the automatic `log`, `floor`, `effects`
    and `intermittent`, the setting aside of outliers, and the allowance for a changing
    variance. So with
    ``season_length=1, differences=0, trend="constant"`` only the lags are chosen.

    Parameters
    ----------
    max_lag : int or "auto", default="auto"
        The longest lag to try, at most 1,000. "auto" is a season and one step, at least
        4, and at most a sixth of the series.
    selector : selector, default=None
        Any of this package's. None means `StepwiseFprimeSelector`, made robust if the
        variance clearly changes.
    lags : list of int, default=None
        Use these lags of y, and the current value of each column of X, unselected.
    season_length : float, list of float, None or "auto", default="auto"
        Steps in each season, such as 12, 365.25 or ``[24, 168]``. "auto" takes them
        from the index, and 1 or None means none.
    seasonal : {"auto", "none", "additive", "multiplicative"}, default="auto"
        The kind of seasonal pattern. "auto" takes the better fit, if it is significant.
    differences : {"auto", 0, 1, 2}, default="auto"
        How often to replace the series by its changes. "auto" does so once if the level
        wanders (by the KPSS test), and damps a fit that would explode.
    trend : {"auto", "none", "constant"}, default="auto"
        Whether the equation has a constant, which after differencing is a drift. "auto"
        shrinks a drift toward zero, the more the less certain it is.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation of simultaneous intervals.
    log : bool or "auto", default="auto"
        Whether to model the logarithm of y, and forecast its median. "auto" does if y
        clearly grows or falls by a steady percentage.
    floor : float, None or "auto", default="auto"
        No forecast or limit is below it. "auto" is zero if y was never negative.
    events : "auto", None or list of str or int, default="auto"
        The columns of X that act on their own dates only, such as holidays. Each is in
        the model, with no lag and no season. "auto" takes those of zeros and ones that
        are mostly zero, and categories that are 80% one level or more.
    effects : {"auto", "additive", "multiplicative"}, default="auto"
        Whether an event adds an amount or a share of the level, on the model's scale.
        "auto" takes shares if they clearly fit better. Unless it is "additive", an
        event or a step of the season on which y was always zero is forecast as zero.
    intermittent : bool or "auto", default="auto"
        Whether y is a slow seller: its level is smoothed, and not differenced, and its
        limits are those of counts. "auto" if zeros follow a quarter of its sales.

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
    season_length_ : int
        Steps in the shortest season that was tried.
    season_lengths_ : tuple of float
        Those of the seasons that are in the model.
    seasonal_, differences_, log_, floor_
        What was given or decided.
    fitted_values_, residuals_ : Series of shape (n_times,)
        The forecast of each value from one step before, and y less that. NaN where the
        lags are lacking.
    outliers_ : Series
        The lone values that are far from all those around them, by label.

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
    _outliers: dict[int, float]
    _fingerprint: tuple[int, ...]  # Sets the paths of one series apart from another's.

    def __init__(
        self,
        max_lag: int | str = "auto",
        *,
        selector: Any = None,
        lags: Any = None,
        season_length: Any = "auto",
        seasonal: str = "auto",
        differences: int | str = "auto",
        trend: str = "auto",
        random_state: Any = 0,
        log: bool | str = "auto",
        floor: float | str | None = "auto",
        events: Any = "auto",
        effects: str = "auto",
        intermittent: bool | str = "auto",
    ) -> None:
        self.max_lag = max_lag
        self.selector = selector
        self.lags = lags
        self.season_length = season_length
        self.seasonal = seasonal
        self.differences = differences
        self.trend = trend
        self.random_state = random_state
        self.log = log
        self.floor = floor
        self.events = events
        self.effects = effects
        self.intermittent = intermittent

    def fit(self, y: ArrayLike, X: ArrayLike | None = None) -> Self:
        """Choose a model, and fit it.

        Parameters
        ----------
        y : Series or array-like of shape (n_times,)
            Evenly spaced values. An index of dates, periods or numbers gives their
            order and the labels of the forecasts. NaN is a missing value.
            Forecasts begin after the last label, whether or not it has a value.
        X : DataFrame or array-like of shape (n_times, n_series), default=None
            Other series, with a row for each value of y. Their lags from 0 up are
            candidates too, unless they are `events`.

        Returns
        -------
        self : object
            The fitted forecaster. If the data are refused, it stays as it was.
        """
        check_options(self)
        seed = draw_seed(self.random_state)
        observed = Observations.read(y)
        timeline = Timeline.of(observed.index)
        series, encoding, names = observed.values[:, np.newaxis].copy(), None, []
        events: tuple[int, ...] = ()
        if X is not None:
            others, encoding = observed.read_regressors(X, y)
            events = event_columns(self.events, encoding, others)
            recoded = from_ordinary_days(encoding, others, events)
            if recoded != encoding:
                others, encoding = observed.read_regressors(X, y, recoded)
            series, names = np.hstack([series, others]), encoding.column_names
        elif not (is_auto(self.events) or self.events is None) and np.size(self.events):
            raise ValueError(f"events={self.events!r} names columns of X. Give X too.")
        times = timeline.clock_from_start(observed.index)
        lengths = given_seasons(self.season_length)
        lengths = lengths or likely_seasons(timeline, observed.values)
        clock = np.arange(len(series)) if times is None else times
        closures = find_closures(self, series, clock, events, lengths)
        series[closures.by_event(series), 0] = np.nan
        when_open = np.where(closures.by_season(clock), np.nan, series[:, 0])
        is_slow = treats_as_intermittent(self, when_open, round(lengths[0]))
        # A slow seller's large orders are much of its demand.
        sets_aside = adapts(self, series[:, 0]) and not is_slow
        outliers = screen(series, 0, round(lengths[0]), events, sets_aside)
        form = times, lengths, events, closures, is_slow
        choice = choose_model(self, series, names, *form)
        model, selector, max_lag = choice

        own_lags = [lag for column, lag in model.spec.terms if not column]
        self.lags_ = np.array(own_lags, np.intp)
        self.coef_names_ = np.array(term_names(model.spec.terms, names), dtype=object)
        self.selector_ = selector
        self.season_length_ = model.spec.season_length
        self.seasonal_ = model.spec.seasonal
        self.differences_ = model.spec.differences
        self._encoding = encoding
        self._name = y.name if isinstance(y, pd.Series) else None
        self._max_lag = max_lag
        self._automatic = automatic(self)
        self._seed = seed
        self._fingerprint = (crc32(np.nan_to_num(observed.values).tobytes()),)
        self._store(model, timeline, outliers, outliers)
        return self

    def update(
        self, y: ArrayLike, X: ArrayLike | None = None, *, refit: bool = True
    ) -> Self:
        """Add the next observations, and estimate the same model again.

        The lags, the differences and the kind of season stay as they were.

        Parameters
        ----------
        y : float, Series or array-like
            The values that follow those seen so far.
        X : DataFrame or array-like, default=None
            The other series at those times, if `fit` had any.
        refit : bool, default=True
            False keeps the coefficients and the seasonal patterns too.

        Returns
        -------
        self : object
            The updated forecaster. If the data are refused, it stays as it was.
        """
        check_is_fitted(self)
        check_flag("refit", refit)
        observed = Observations.read(y, after=self._timeline)
        new = self._as_rows(observed, y, X)
        old = self._model
        series, times = np.vstack([old.series, new]), old.times
        if times is not None:
            times = np.append(times, self._times(observed.index))
        timeline = self._timeline.after(len(new))
        self._continue(series, times, timeline, len(old.series), refit)
        return self

    def predict(self, h: int, X: ArrayLike | None = None) -> pd.Series:
        """Forecast the next steps.

        Parameters
        ----------
        h : int
            How many, at most 10,000.
        X : DataFrame or array-like, default=None
            Future values of the other series, as far as the lags and events need them.
            They are matched by label. Without labels they begin at the first step, or
            follow all the rows that were given before.

        Returns
        -------
        forecast : Series of shape (h,)
            With the future index.
        """
        recursion, index = self._recursion(h, X, average_unseen=True)
        return pd.Series(recursion.predict(), index, name=self._name)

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
        the future of X as known. They are infinite in a part of a season, or at an
        event, that the data never showed.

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
        forecast, index = self._forecast(h, X)
        df = self._model.recent_df
        null: NullDistribution = StudentT(df)
        if simultaneous:
            if h > MAX_SIMULTANEOUS:
                raise ValueError(
                    f"h={h} is past the limit of {MAX_SIMULTANEOUS} for simultaneous "
                    "intervals. Cover fewer steps, or each step alone."
                )
            if len(root := forecast.joint_root()):
                null = MaxT(root, df, alpha, self._seed, tolerance=0.005)
        critical = null.isf(alpha)
        limits = limits_around(forecast.values, critical.value * forecast.se)
        lower, upper = forecast.as_given(self._model, np.transpose(limits)).T
        values = np.where(
            forecast.is_closed, 0.0, self._model.as_given(forecast.values)
        )
        return interval_table("fit", values, (lower, upper), index, critical)

    def simulate(
        self, h: int, X: ArrayLike | None = None, *, n_paths: int = 1000
    ) -> pd.DataFrame:
        """Draw possible futures, for quantiles or for totals over a lead time.

        They have the distribution behind `predict_interval`. `random_state` and y seed
        them together, so those of different series are independent.

        Parameters
        ----------
        h, X
            As in `predict`.
        n_paths : int, default=1000
            How many. Times `h`, it is at most 100 million.

        Returns
        -------
        paths : DataFrame of shape (h, n_paths)
            With the future index. NaN at a step whose limits are infinite.
        """
        forecast, index = self._forecast(h, X)
        width = max(len(forecast.responses), forecast.root.shape[1])
        check_count("n_paths", n_paths, least=1, most=MAX_NUMBERS // width)
        rng = np.random.default_rng([self._seed, *self._fingerprint])
        paths = forecast.paths(n_paths, self._model.recent_df, rng)
        table = pd.DataFrame(forecast.as_given(self._model, paths), index)
        return table.rename_axis(columns="path")

    def summary(self) -> Summary:
        """Report what was decided, and the coefficients.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        return describe(
            self._model,
            self.coef_names_.tolist(),
            [self._encoding.column_names[i - 1] for i in self._model.spec.events],
            self._max_lag,
            self._automatic,
            self._times(self._timeline.future(self.season_length_)),
            self.outliers_,
        )

    def score(self, y: ArrayLike, X: ArrayLike | None = None) -> float:
        """Return minus the mean absolute error of the forecasts of some later values.

        So ``GridSearchCV(AutoAR(), grid, cv=TimeSeriesSplit()).fit(y, X)`` tunes it.

        Parameters
        ----------
        y : Series or array-like
            Values that come after those seen. Without labels they follow directly.
        X : DataFrame or array-like, default=None
            As in `predict`.

        Returns
        -------
        score : float
            Higher is better.
        """
        check_is_fitted(self)
        gap = max(np.size(y), 100)
        observed = Observations.read(y, self._timeline, gap=gap)
        steps = self._timeline.future(np.size(y) + gap).get_indexer(observed.index)
        if steps.min() < 0:
            raise ValueError(
                f"score needs values that come soon after "
                f"{format_label(self._timeline.last)}, but y has "
                f"{format_label(observed.index[steps.argmin()])}. Split with "
                f"TimeSeriesSplit. For the errors of the fit itself, see residuals_."
            )
        if np.isnan(observed.values).all():
            raise ValueError("y has no value to score, only NaN. Give one at least.")
        forecasts = self.predict(int(steps.max()) + 1, X).to_numpy()[steps]
        return -float(np.nanmean(np.abs(observed.values - forecasts)))

    @property
    def season_lengths_(self) -> tuple[float, ...]:
        """The lengths of the seasons that are in the model."""
        check_is_fitted(self)
        return self._model.seasons[0].lengths

    @property
    def log_(self) -> bool:
        """Whether the model is of the logarithm of y."""
        check_is_fitted(self)
        return self._model.spec.log

    @property
    def floor_(self) -> float | None:
        """The least value of a forecast or a limit."""
        check_is_fitted(self)
        return self._model.spec.floor

    @property
    def fitted_values_(self) -> pd.Series:
        """The forecast of each value from one step before."""
        check_is_fitted(self)
        return self._labelled(self._model.fitted_values())

    @property
    def residuals_(self) -> pd.Series:
        """Each value less that forecast."""
        check_is_fitted(self)
        return self._labelled(self._values() - self._model.fitted_values())

    @property
    def outliers_(self) -> pd.Series:
        """The lone values that are far from all those around them."""
        check_is_fitted(self)
        n, positions = len(self._model.series), sorted(self._outliers)
        recent = self._history(n - min(positions, default=n - 1))
        return recent.iloc[[i - n for i in positions]]

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore(state, version)
        if hasattr(self, "_model"):  # Before format 4, the seed alone gave the paths.
            self.__dict__.setdefault("_fingerprint", ())

    def _as_rows(self, observed: Observations, y: Any, X: Any) -> Floats:
        """Return new observations as rows of ``[y X]``, encoded as in `fit`."""
        if (X is None) != (self._encoding is None):
            raise ValueError("Give X to update if, and only if, it was given to fit.")
        if X is None:
            return observed.values[:, np.newaxis].copy()
        table, is_new = without_new_events(X, self._encoding, self._model.spec.events)
        others, _ = observed.read_regressors(table, y, self._encoding)
        is_new = is_new[observed.rows]
        if is_new.any():
            warn(
                "X has an event that is new since fit, so y is taken as missing at "
                f"{quote_all(map(format_label, observed.index[is_new]))}. Fit again to "
                "learn its effect."
            )
        return np.column_stack([np.where(is_new, np.nan, observed.values), others])

    def _continue(
        self,
        series: Floats,
        times: Ints | None,
        timeline: Timeline,
        n_old: int,
        refit: bool,
    ) -> None:
        """Extend the model to a series, and look for outliers past `n_old` rows."""
        old, spec = self._model, self._model.spec
        clock = np.arange(len(series)) if times is None else times
        spec = replace(spec, closures=spec.closures.confirmed_by(series, clock))
        series[spec.closures.by_event(series), 0] = np.nan
        if spec.closures.columns != old.spec.closures.columns:
            warn(
                "y isn't zero at an event on which it always was, so that event's "
                "effect now comes from the new values alone. Fit again to use them all."
            )
        if self.seasonal == "multiplicative":
            require_positive(
                series[:, 0], "A multiplicative season", "seasonal='additive'"
            )
        found = screen(series, n_old, spec.season_length, spec.events, spec.sets_aside)
        if spec.log and not (is_auto(self.log) and refit):
            require_positive(series[:, 0], "A model of the logarithm", "log=False")
        least = np.nanmin(series[:, 0])
        floor = None if is_auto(self.floor) and least < 0 else spec.floor
        spec = replace(
            spec,
            log=spec.log and bool(least > 0),
            floor=floor,
            is_intermittent=spec.is_intermittent and bool(least >= 0),
        )
        model = (ForecastModel.fit if refit else old.extended)(series, spec, times)
        earlier = {i: value for i, value in self._outliers.items() if i < n_old}
        self._store(model, timeline, earlier | found, found)

    def _store(
        self,
        model: ForecastModel,
        timeline: Timeline,
        outliers: dict[int, float],
        new: dict[int, float],
    ) -> None:
        """Set the fitted model and its outliers, and warn of those that are `new`."""
        self.coef_ = model.equation.coef.copy()
        self.intercept_ = model.equation.intercept
        self._model = model
        self._timeline = timeline
        self._outliers = outliers
        if new:
            listed = self.outliers_.iloc[-len(new) :].items()
            action = (
                "treated as missing. If it will recur, flag it in X. If it is a real "
                "change, set differences=1 or 0, which uses every value"
                if model.spec.sets_aside
                else "used as it is. Correct it, or make it NaN"
            )
            warn(
                f"y has an outlier, far from the values around it: "
                f"{quote_all(f'{v:g} at {format_label(k)}' for k, v in listed)}. It is "
                f"listed in outliers_, and {action}."
            )

    def _values(self) -> Floats:
        """Return y as it was given."""
        model = self._model
        is_hidden = model.spec.closures.by_event(model.series)
        values = np.where(is_hidden, 0.0, model.series[:, 0])
        values[list(self._outliers)] = list(self._outliers.values())
        return values

    def _labelled(self, values: Floats) -> pd.Series:
        """Give the latest values of a series the index and the name of y."""
        return pd.Series(values, self._timeline.past(len(values)), name=self._name)

    def _times(self, labels: pd.Index) -> Ints:
        """Count the steps from the series' start to some future labels, for seasons."""
        steps = None if self._model.times is None else self._timeline.clock(labels)
        steps = np.arange(1, len(labels) + 1) if steps is None else steps
        return self._model.clock[-1] + steps

    def _display_view(self) -> DisplayView:
        """Return what the plots may use: the encoding of X, and the history of y."""
        return DisplayView(self._encoding, history=self._history)

    def _history(self, n_values: int) -> pd.Series:
        """Return the last values seen, with their labels."""
        return self._labelled(self._values()[-n_values:])

    def _forecast(self, h: int, X: Any) -> tuple[Forecast, pd.Index]:
        """Return forecasts with their errors, and their labels."""
        recursion, index = self._recursion(h, X)
        if not (equation := self._model.equation).sigma:
            cause = equation.fit.obstacle or "The model fits perfectly"
            raise no_inference_error(cause)
        return recursion.forecast(), index

    def _recursion(
        self, h: int, X: Any, average_unseen: bool = False
    ) -> tuple[Recursion, pd.Index]:
        """Check a request for forecasts, and return what makes them, and the labels."""
        check_is_fitted(self)
        check_horizon(h)
        model, index = self._model, self._timeline.future(h)
        rows, is_new = future_rows(
            X, self._encoding, model, self._timeline, h, average_unseen
        )
        recursion = Recursion(model, rows, self._times(index), is_new)
        warn_of_guesses(recursion, index)
        return recursion, index


def revise(forecaster: AutoAR, y: pd.Series, X: Any, refit: bool) -> None:
    """Replace a fitted forecaster's series by another with the same first label."""
    observed = Observations.read(y)
    timeline = Timeline.of(observed.index)
    times = timeline.clock_from_start(observed.index)
    forecaster._continue(forecaster._as_rows(observed, y, X), times, timeline, 0, refit)
