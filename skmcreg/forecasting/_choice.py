"""Turn AutoAR's options, and the data, into the form of a model."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._factor import build_factor
from .._inference import LinearFit
from .._inputs import MAX_NUMBERS, Timeline, is_auto, warn
from .._typing import Floats, Ints
from ..selection import StepwiseFprimeSelector
from ._stationarity import choose_differences, grows_by_percentages, variance_changes
from .model._adjusting import all_seasons, on_scale, without_events, without_seasons
from .model._closures import Closures
from .model._equation import Specification
from .model._events import are_occasional
from .model._intermittent import is_intermittent
from .model._lag_table import LagTable, LagTerms, term_names
from .model._model import MIN_ADAPTIVE, ForecastModel
from .model._seasonal import Seasons, choose_seasons, is_long_enough

_MAX_AUTO_LAG = 200
_ROWS_PER_LAG = 6
_ROWS_PER_CANDIDATE = 3
_MAX_TABLE = 2**22  # Numbers, past which the lags are given in blocks.
_UNEQUAL = 1e-4  # The p-value at which a changing variance calls for robust tests.
# Twice the log-likelihood by which effects that multiply must beat those that add. The
# two have as many parameters, and this is the usual 5% point of one more.
_CLEARLY_BETTER = 3.84


class Choice(NamedTuple):
    """A fitted model, the selector behind it if any, and the largest lag offered."""

    model: ForecastModel
    selector: Any
    max_lag: int | None


def automatic(options: Any) -> set[str]:
    """Return the names of the options that are left to the data."""
    names = "seasonal", "differences"
    return {name for name in names if is_auto(getattr(options, name))}


def adapts(options: Any, values: Floats) -> bool:
    """Tell whether the data decide on the scale, floor, outliers and variance."""
    n_known = int(np.count_nonzero(~np.isnan(values)))
    return is_auto(options.differences) and n_known >= MIN_ADAPTIVE


def find_closures(
    options: Any,
    series: Floats,
    clock: Ints,
    events: tuple[int, ...],
    lengths: tuple[float, ...],
) -> Closures:
    """Return the steps on which y is always zero, if the options allow for any."""
    if options.effects == "multiplicative" or _may_multiply(options, series[:, 0]):
        lengths = () if options.seasonal == "none" else lengths
        return Closures.find(series, clock, events, lengths)
    return Closures()


def _may_multiply(options: Any, values: Floats) -> bool:
    """Tell whether the data decide if the effects of events are shares of the level."""
    is_amount = np.nanmin(values) >= 0
    return bool(is_auto(options.effects) and adapts(options, values) and is_amount)


def treats_as_intermittent(options: Any, values: Floats, season_length: int) -> bool:
    """Tell whether y, with NaN where it is closed, is modelled as a slow seller."""
    if is_auto(options.intermittent):
        return adapts(options, values) and is_intermittent(values, season_length)
    if options.intermittent and not np.nanmin(values) >= 0 < np.nanmax(values):
        raise ValueError(
            "intermittent=True is for sales, which are never negative and not all "
            f"zero, but y runs from {np.nanmin(values):g} to {np.nanmax(values):g}. "
            "Set intermittent='auto'."
        )
    return bool(options.intermittent)


def choose_model(
    options: Any,
    series: Floats,
    names: list[str],
    times: Ints | None,
    lengths: tuple[float, ...],
    events: tuple[int, ...],
    closures: Closures,
    intermittent: bool,
) -> Choice:
    """Decide the seasons and the scale, and then the equation.

    `names` are those of the columns of X, and `lengths` the seasons to try.
    """
    end = np.flatnonzero(~np.isnan(series[:, 0]))[-1] + 1
    values, kind = series[:end, 0], options.seasonal
    clock = np.arange(end) if times is None else times[:end]
    _check_seasonal(options, values, clock, lengths)

    def without_patterns(log: bool) -> tuple[Floats, Seasons]:
        """Return the series on a scale, without its events, and its seasons."""
        given = "additive" if log and kind == "multiplicative" else kind
        choose = partial(
            choose_seasons, lengths=lengths, kind=given, may_multiply=not log
        )
        plain = without_events(on_scale(series[:end], log), clock, events, choose)
        return plain, choose(plain[:, 0], clock)

    if log := not is_auto(options.log) and bool(options.log):
        require_positive(values, "log=True", "log=False")
    plain, seasons = without_patterns(log)
    may_log = is_auto(options.log) and kind != "additive" and np.nanmin(values) > 0
    may_log &= adapts(options, values)
    if may_log and grows_by_percentages(seasons.remove(plain[:, 0], clock)):
        plain, seasons = without_patterns(log := True)
    floor = options.floor
    if is_auto(floor):
        floor = 0.0 if adapts(options, values) and np.nanmin(values) >= 0 else None

    def with_seasons(seasons: Seasons) -> Choice:
        seasonal = "multiplicative" if log or seasons.multiplicative else "additive"
        spec = Specification(
            season_length=round(lengths[0]),
            seasonal=seasonal if seasons.patterns else "none",
            differences=0,
            trend=options.trend,
            terms=(),
            damps=is_auto(options.differences),
            lengths=seasons.lengths,
            log=log,
            floor=floor and float(floor),
            adapts=adapts(options, values),
            events=events,
            tried=() if kind == "none" else lengths,
            is_legacy=False,
            closures=closures,
            is_intermittent=intermittent and not log,
        )
        each = all_seasons(plain, clock, spec, seasons)
        adjusted = without_seasons(plain, clock, each)
        spec, selector, max_lag = _choose_equation(options, adjusted, names, spec)
        model = ForecastModel.fit(series, spec, times, None if events else seasons)
        return Choice(_with_better_effects(options, model), selector, max_lag)

    choice = with_seasons(seasons)
    has_x = events or any(column for column, _ in choice.model.spec.terms)
    if kind != "auto" or not (seasons.patterns and has_x):
        return choice
    if _x_explains_seasons(choice.model.spec, plain, clock):
        return with_seasons(Seasons())
    if not seasons.multiplicative:
        return choice
    # X adds to y, which may favour a season that does too.
    seasons = Seasons.estimate(plain[:, 0], clock, seasons.lengths, False)
    additive = with_seasons(seasons)
    misses = _common_misses(choice.model, additive.model)
    first, second = np.abs(misses).sum(axis=1)
    return additive if second < first else choice


def _with_better_effects(options: Any, additive: ForecastModel) -> ForecastModel:
    """Make the events' effects shares of the level, if that is asked or fits better."""
    spec, values = additive.spec, additive.series[:, 0]
    is_asked = options.effects == "multiplicative"
    may_multiply = _may_multiply(options, values) and not spec.is_intermittent
    if spec.log or not spec.events or not (is_asked or may_multiply):
        return additive  # What adds to a logarithm multiplies already.
    if not are_occasional(additive.series, spec.events):
        if is_asked:
            raise ValueError(
                "effects='multiplicative' measures the level on the steps with no "
                "event, but most steps have one. Use log=True, or effects='auto'."
            )
        return additive
    spec = replace(spec, events_multiply=True)
    shares = ForecastModel.fit(additive.series, spec, additive.times)
    if is_asked:
        return shares
    misses = _common_misses(additive, shares)
    first, second = np.square(misses).sum(axis=1)
    return (
        shares
        if second * np.exp(_CLEARLY_BETTER / misses.shape[1]) < first
        else additive
    )


def _common_misses(*models: ForecastModel) -> Floats:
    """Return a row of one-step errors for each model, at the steps that all predict."""
    misses = np.array([each.fitted_values() - each.series[:, 0] for each in models])
    return misses[:, ~np.isnan(misses).any(axis=0)]


def require_positive(values: Floats, cause: str, remedy: str) -> None:
    """Refuse values that have no logarithm."""
    if np.nanmin(values) <= 0:
        raise ValueError(
            f"{cause} needs positive values, but y has {np.nanmin(values):g}. Fit with "
            f"{remedy}."
        )


def _choose_equation(
    options: Any, adjusted: Floats, names: list[str], spec: Specification
) -> tuple[Specification, Any, int | None]:
    """Decide the differences and the lags. Return any selector, and its largest lag."""
    differences = options.differences
    if is_auto(differences):
        differences = 0 if spec.is_intermittent else choose_differences(adjusted)
    differences = int(differences)
    columns = [i for i in range(adjusted.shape[1]) if i not in spec.events]
    adjusted, names = adjusted[:, columns], [names[i - 1] for i in columns[1:]]
    trend = spec.trend
    if trend == "auto":
        trend = ["constant", "shrunken", "none"][differences]
    changes = np.diff(adjusted, differences, axis=0)

    selector, max_lag = None, None
    if options.lags is None:
        max_lag = _max_lag(options.max_lag, changes, spec)
        terms = _all_terms(len(columns), max_lag)
    else:
        terms = tuple((0, int(lag)) for lag in sorted(set(options.lags)))
        terms += tuple((column, 0) for column in range(1, len(columns)))
    table = LagTable.complete(changes, terms)
    first = max((lag for _, lag in terms), default=0)
    if table.shape[0] < (3 if first else 1):
        raise ValueError(
            f"A lag of {first} leaves {table.shape[0]} of the {len(adjusted)} values "
            "to fit, and 3 are needed. Use shorter lags, or a longer series with fewer "
            "gaps."
        )
    if options.lags is None and terms:
        labels, has_constant = term_names(terms, names), trend != "none"
        selector = _select(options.selector, table, labels, has_constant, spec.adapts)
        terms = tuple(terms[i] for i in selector.get_support(indices=True))
    terms = tuple((columns[column], lag) for column, lag in terms)
    spec = replace(spec, differences=differences, trend=trend, terms=terms)
    return spec, selector, max_lag


def _select(
    given: Any,
    table: LagTable,
    names: list[str],
    fit_intercept: bool,
    may_be_robust: bool,
) -> Any:
    """Fit the selector, in blocks of rows if they are many."""
    selector = StepwiseFprimeSelector() if given is None else clone(given)
    if hasattr(selector, "fit_intercept"):
        selector.set_params(fit_intercept=fit_intercept)

    def block(rows: slice) -> pd.DataFrame:
        return pd.DataFrame(table[rows], columns=names, copy=False)

    y, step = table.response, max(_MAX_TABLE // len(names), 10 * len(names))
    if len(y) > step and hasattr(selector, "partial_fit"):
        for start in range(0, len(y), step):
            rows = slice(start, start + step)
            selector.partial_fit(block(rows), y[rows])
        return selector
    rows = slice(-(MAX_NUMBERS // len(names)), None)  # The latest, past that limit.
    selector.fit(X := block(rows), y[rows])
    if given is None and may_be_robust and selector.support_.any():
        fits = table[rows] @ selector.coef_ + selector.intercept_
        if variance_changes(y[rows] - fits) < _UNEQUAL:
            selector.set_params(cov_type="robust").fit(X, y[rows])
    return selector


def _x_explains_seasons(spec: Specification, series: Floats, clock: Ints) -> bool:
    """Tell whether the seasons of y vanish once it is regressed on unadjusted X."""
    if not any(column for column, _ in spec.terms):
        return False
    changes = np.diff(series, spec.differences, axis=0)
    terms = tuple(term for term in spec.terms if term[1] < spec.season_length)
    table = LagTable.complete(changes, terms)
    fit = LinearFit.of(build_factor(table, table.response), table.shape[0])
    left = np.full(len(changes), np.nan)
    left[table.times] = table.response - table.product(fit.coef)
    clock = clock[spec.differences :]
    lengths = [k for k in spec.lengths or () if is_long_enough(clock[table.times], k)]
    rest = choose_seasons(left, clock, lengths, "auto", may_multiply=False)
    return len(lengths) == len(spec.lengths or ()) and not rest.patterns


def _check_seasonal(
    options: Any, values: Floats, clock: Ints, lengths: tuple[float, ...]
) -> None:
    """Refuse a `seasonal` that can't be used, and warn of a season that is too long."""
    kind, seen = options.seasonal, clock[~np.isnan(values)]
    if kind not in ("auto", "none") and not is_long_enough(seen, lengths[0]):
        raise ValueError(
            f"seasonal={kind!r} needs a season_length of 2 or more, and over two "
            f"seasons of data, but they are {lengths[0]} and {len(seen)} values. Give "
            "season_length, or use seasonal='auto'."
        )
    unused = [k for k in lengths if k > 1 and not is_long_enough(seen, k)]
    if unused and kind != "none" and not is_auto(options.season_length):
        warn(
            f"y is too short for season_length={unused[0]}, so that season is left "
            "out. It takes more than two whole cycles to tell one from a trend and "
            "noise."
        )
    if kind == "multiplicative":
        require_positive(values, "A multiplicative season", "seasonal='additive'")


def _all_terms(n_series: int, max_lag: int) -> LagTerms:
    """Return each (column, lag) to try: from lag 1 for y, and from 0 for X."""
    return tuple(
        (column, lag)
        for column in range(n_series)
        for lag in range(int(column == 0), max_lag + 1)
    )


def _max_lag(max_lag: Any, changes: Floats, spec: Specification) -> int:
    """Return the longest lag to try: as given, or as long as the data allow."""
    if not is_auto(max_lag):
        return int(max_lag)
    known, n_series = ~np.isnan(changes).any(axis=1), changes.shape[1]
    n_rows = int(known.sum())
    room = (n_rows // _ROWS_PER_CANDIDATE - n_series + 1) // n_series
    least = max(min(n_rows // 20, 12) * spec.adapts, 4)
    wanted = min(max(spec.season_length + 1, least), _MAX_AUTO_LAG)
    longest = max(min(wanted, n_rows // _ROWS_PER_LAG, room), 0)
    # Each gap costs as many rows as the longest lag. Half of the rows must be left.
    runs = np.diff(np.flatnonzero(np.r_[True, ~known, True])) - 1
    while longest and 2 * np.maximum(runs - longest, 0).sum() < n_rows:
        longest -= 1
    return longest


def likely_seasons(timeline: Timeline, values: Floats) -> tuple[float, ...]:
    """Return the seasons that the labels suggest.

    A year of weeks is fractional, unless the series repeats better after just 52.
    """
    lengths = timeline.season_length, *timeline.longer
    if len(lengths) < 2 or round(lengths[1]) != lengths[0]:
        return lengths
    years = np.arange(3, len(values) // (lengths[0] + 1) + 1)

    def misfit(length: float) -> float:
        lags = np.rint(years * length).astype(np.intp)
        gaps = [np.diff(values[k:] - values[:-k], prepend=np.nan) for k in lags]
        changes = np.concatenate([[0.0], *gaps]) / (np.nanstd(values) or 1.0)
        return float(np.nansum(changes**2))

    is_fractional = len(years) and misfit(lengths[1]) < 1.2 * misfit(lengths[0])
    return (lengths[1] if is_fractional else lengths[0],)
