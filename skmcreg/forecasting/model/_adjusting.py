"""Take the scale, the seasons and the events out of the columns of a series."""

from collections.abc import Callable

import numpy as np

from ..._typing import Floats, Ints
from ._equation import Specification
from ._events import Events, event_dates
from ._seasonal import Seasons


def on_scale(series: Floats, log: bool) -> Floats:
    """Return the series with the logarithm of y, if that is the model's scale."""
    return np.c_[np.log(series[:, 0]), series[:, 1:]] if log else series


def n_up_to_last_value(series: Floats, spec: Specification) -> int:
    """Return the number of rows that a model is fitted to."""
    known = np.flatnonzero(~np.isnan(series[:, 0]))
    return len(series) if spec.is_legacy else int(known[-1]) + 1


def without_events(
    series: Floats,
    times: Ints,
    events: tuple[int, ...],
    find_seasons: Callable[[Floats, Ints], Seasons],
    multiply: bool = False,
) -> Floats:
    """Subtract first estimates of the events, from the seasons of the other dates."""
    if not events:
        return series
    plain = series.copy()
    ordinary = np.where(event_dates(series, events), np.nan, plain[:, 0])
    seasons = find_seasons(ordinary, times)
    plain[:, 0] = seasons.remove(series[:, 0], times)
    first = Events.estimate(plain, events, multiply=multiply)
    effects = first.total(series, first.sizes(plain))
    plain[:, 0] = series[:, 0] - seasons.parts(times)[0] * effects
    return plain


def own_seasons_of(spec: Specification, values: Floats, times: Ints) -> Seasons:
    """Estimate the seasons of y that a specification names."""
    lengths = spec.lengths or (spec.season_length,) * (spec.seasonal != "none")
    multiplies = spec.seasonal == "multiplicative" and not spec.log
    return Seasons.estimate(values, times, lengths, multiplies, spec.is_legacy)


def all_seasons(
    series: Floats, times: Ints, spec: Specification, own: Seasons
) -> list[Seasons]:
    """Return the seasons of each column, given those of y. Events have none."""
    return [own] + [
        own.like(x, times, spec.is_legacy)
        if spec.lengths and i not in spec.events
        else Seasons()
        for i, x in enumerate(series.T[1:], start=1)
    ]


def without_seasons(series: Floats, times: Ints, seasons: list[Seasons]) -> Floats:
    """Remove from each column its own seasonal pattern."""
    columns = [each.remove(x, times) for each, x in zip(seasons, series.T, strict=True)]
    return np.column_stack(columns) if columns else series
