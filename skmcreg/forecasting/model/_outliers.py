"""Find the outliers of a series, and lone steps in it, before it is modelled."""

import numpy as np

from ..._inputs import warn
from ..._typing import Floats, Ints
from ._events import event_dates

_FAR = 10.0  # Times the upper quartile of the steps' sizes: 11.5 sd, if normal.
_WINDOW = 12  # Steps on each side, whose spread a value is judged by.
_MAX_SHARE = 0.05  # Of the values. More spikes than that are part of the series.
_MIN_VALUES = 12


def screen(
    series: Floats,
    first: int,
    season_length: int,
    events: tuple[int, ...],
    sets_aside: bool,
) -> dict[int, float]:
    """Return y's outliers from row `first` on. If `sets_aside`, make them NaN."""
    values = np.where(event_dates(series, events), np.nan, series[:, 0])
    found = _find_outliers(values, season_length)
    if len(found) > max(_MAX_SHARE * np.count_nonzero(~np.isnan(values)), 3):
        if found[-1] >= first:
            warn(
                f"y has many lone spikes, {len(found)}, so they are used as they are. "
                "If they are errors, make them NaN. If their dates are known, flag "
                "them in X."
            )
        return {}
    outliers = {int(i): float(series[i, 0]) for i in found[found >= first]}
    if sets_aside:
        series[list(outliers), 0] = np.nan
    return outliers


def _find_outliers(values: Floats, season_length: int) -> Ints:
    """Return the positions of the lone values that are far from any others.

    Such a value jumps from its neighbours and back, and no value a season away does the
    same. A positive series must show that in its logarithm too.
    """
    known = np.flatnonzero(~np.isnan(values))
    if len(known) < _MIN_VALUES:
        return known[:0]
    series = values[known]
    views = [np.log(series), series] if series.min() > 0 else [series]
    found = _spikes(views[0], known, season_length, _FAR)
    if len(found) and len(views) > 1:  # On the plain scale, no fall can be large.
        found = np.intersect1d(found, _spikes(series, known, season_length, _FAR / 3))
    return known[found]


def mean_change(changes: Floats) -> float:
    """Return the mean of some changes, without a lone step far from the rest."""
    sizes = np.abs(changes - np.median(changes))
    if len(changes) >= _MIN_VALUES:
        ordered = np.sort(sizes)
        if ordered[-1] > max(_FAR * ordered[3 * len(sizes) // 4], 2 * ordered[-2]):
            changes = np.delete(changes, sizes.argmax())
    return float(changes.mean())


def _spikes(series: Floats, times: Ints, season_length: int, limit: float) -> Ints:
    """Return the positions of values that jump away and back by `limit` steps' size."""
    steps = np.diff(series)
    steps -= np.partition(steps, len(steps) // 2)[len(steps) // 2]
    sizes = np.abs(steps)
    usual = np.partition(sizes, k := int(0.75 * (len(sizes) - 2)))[k]
    if usual <= 1e-9 * np.ptp(series) or sizes.max() <= limit * usual:
        return times[:0]
    # An end has one neighbour, so that one must itself be in line.
    before, after = np.append(-steps[0], steps), np.append(-steps, steps[-1])
    heights = np.sign(before) * np.minimum(abs(before), abs(after))
    jumps = np.where(before * after > 0, heights, 0.0)
    jumps[[0, -1]] *= sizes[[1, -2]] < sizes[[0, -1]] / 2
    # Nothing follows the last value to show that it is no shift, so it must be extreme.
    low, high = series[:-1].min(), series[:-1].max()
    jumps[-1] *= max(series[-1] - high, low - series[-1]) > (high - low) / 4
    found = []
    for i in np.flatnonzero(np.abs(jumps) > limit * usual):
        near = np.r_[
            sizes[max(i - 1 - _WINDOW, 0) : max(i - 1, 0)],
            sizes[i + 1 : i + 1 + _WINDOW],
        ]
        distances = np.abs(times - times[i])
        echoes = np.isin(distances, [season_length, 2 * season_length])
        echoes &= season_length > 1
        is_usual = (jumps[echoes] / jumps[i] > 1 / 3).any()
        if abs(jumps[i]) > limit * np.quantile(near, 0.75) and not is_usual:
            found.append(i)
    return np.array(found, dtype=np.intp)
