"""Which columns of X are events, and how the names of events are coded."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs import Encoding, as_columns, feature_positions, is_auto, refuse_misspelt
from .._typing import Bools, Floats

ORDINARY_SHARE = 0.8
"""A category names events if this share of its rows, or more, have one level."""


def event_columns(option: Any, encoding: Encoding, X: Floats) -> tuple[int, ...]:
    """Return the columns of ``[y X]`` that are events, by the option `events`.

    "auto" takes flags that are mostly zero, and categories that are 80% one level.
    """
    X, feature_of = X[~np.isnan(X).any(axis=1)], encoding.feature_of

    def is_event(feature: int) -> bool:
        own = X[:, feature_of == feature]
        shares = own.mean(axis=0)
        is_rare = shares.sum() < 0.5
        if feature in encoding.levels:
            is_rare = max(*shares, 1 - shares.sum()) >= ORDINARY_SHARE
        return bool(is_rare and np.isin(own, (0, 1)).all())

    if is_auto(option):
        features = list(filter(is_event, range(len(encoding.names))))
    else:
        features = list(feature_positions("events", option, encoding.names))
    return tuple((np.flatnonzero(np.isin(feature_of, features)) + 1).tolist())


def from_ordinary_days(
    encoding: Encoding, X: Floats, events: tuple[int, ...]
) -> Encoding:
    """Make the commonest level the reference of each category that names events."""
    levels = dict(encoding.levels)
    for feature in _named_events(encoding, events):
        if len(own := levels[feature]) > 1:
            shares = np.nanmean(X[:, encoding.feature_of == feature], axis=0)
            usual = int(np.append(1 - shares.sum(), shares).argmax())
            levels[feature] = (own[usual], *own[:usual], *own[usual + 1 :])
    return replace(encoding, levels=levels)


def without_new_events(
    X: Any, encoding: Encoding, events: tuple[int, ...], may_lack: bool = False
) -> tuple[Any, Bools]:
    """Replace each new name of an event by the reference level, and mark its row."""
    table = as_columns(X, encoding, may_lack)
    is_new = np.zeros(len(table), dtype=bool)
    for feature in _named_events(encoding, events):
        column, levels = table.iloc[:, feature], encoding.levels[feature]
        is_unseen = (column.notna() & ~column.isin(levels)).to_numpy()
        if is_unseen.any():
            subject = f"Column {encoding.names[feature]!r}"
            refuse_misspelt(column[is_unseen].unique().tolist(), levels, subject)
            table = table.copy()
            table.isetitem(feature, column.astype(object).mask(is_unseen, levels[0]))
            is_new |= is_unseen
    return (table if is_new.any() else X), is_new


def _named_events(encoding: Encoding, events: tuple[int, ...]) -> list[int]:
    """Return the positions of the categories whose columns are among `events`."""
    features = {int(encoding.feature_of[column - 1]) for column in events}
    return sorted(features & encoding.levels.keys())
