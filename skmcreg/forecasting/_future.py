"""Check a request for forecasts: its horizon, and what it gives of the future of X."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs import (
    Encoding,
    Timeline,
    check_count,
    format_label,
    quote_all,
    read_future,
    warn,
)
from .._typing import Bools, Floats
from ._event_columns import without_new_events
from .model._model import ForecastModel
from .model._recursion import Recursion

MAX_HORIZON = 10_000


def check_horizon(h: int) -> None:
    """Require a number of steps within the limit."""
    check_count("h", h, least=1)
    if h > MAX_HORIZON:
        raise ValueError(
            f"h={h} is past the limit of {MAX_HORIZON} steps. Forecast fewer, or "
            "resample the series to longer steps."
        )


def future_rows(
    X: Any,
    encoding: Encoding | None,
    model: ForecastModel,
    timeline: Timeline,
    h: int,
    average_unseen: bool,
) -> tuple[Floats, Bools]:
    """Return the encoded X of the next steps, and which have an event that is new.

    What no forecast needs is zero.
    """
    index, is_new = timeline.future(h), np.zeros(h, dtype=bool)
    if encoding is None:
        if X is not None:
            raise ValueError(
                "X was not given to fit, so it can't be used. Leave it out."
            )
        return np.empty((h, 0)), is_new
    rows = np.full((h, len(encoding.feature_of)), np.nan)
    if X is not None:
        table, has_new_name = without_new_events(X, encoding, model.spec.events, True)
        past = model.series[:, 1:]
        rows, positions = read_future(
            table, encoding, timeline, h, past, average_unseen
        )
        is_new[positions >= 0] = has_new_name[positions[positions >= 0]]
    _require_lagged_values(rows, encoding, model, index)
    if events := model.events:
        columns = np.array(events.columns) - 1
        if (gaps := ~np.isfinite(rows[:, columns])).any():
            features = encoding.feature_of[columns[gaps.any(axis=0)]]
            names = quote_all(encoding.names[i] for i in np.unique(features))
            warn(
                f"X doesn't give {names} at every step, so no such event is taken to "
                "occur there."
            )
        rows[:, columns] = np.where(gaps, events.usual, rows[:, columns])
    return np.where(np.isfinite(rows), rows, 0.0), is_new


def warn_of_guesses(recursion: Recursion, index: pd.Index) -> None:
    """Warn of an explosive fit, and of the steps that the data say nothing about."""
    model = recursion.model
    if model.equation.is_explosive and not model.is_damped:
        warn(
            f"The fit is explosive: a shock grows {model.equation.growth:.4g}-fold "
            "at each step. Use differences='auto', which damps it, or log=True."
        )
    causes = "fall in a part of the season", "have an event"
    for cause, steps in zip(causes, recursion.unknown, strict=True):
        if steps.any():
            warn(
                f"Some steps {cause} that the data never showed, so their "
                "forecasts are guesses, with infinite limits: "
                f"{quote_all(map(format_label, index[steps]))}."
            )


def _require_lagged_values(
    rows: Floats, encoding: Encoding, model: ForecastModel, index: pd.Index
) -> None:
    """Refuse an X that lacks a value that the selected lags need."""
    needs = {}
    for column, count in enumerate(model.rows_needed(len(index))):
        if len(lacking := index[:count][~np.isfinite(rows[:count, column])]):
            name = encoding.names[encoding.feature_of[column]]
            first, last = map(format_label, lacking[[0, -1]])
            needs[name] = f"{name!r} from {first} to {last}"
    if needs:
        raise ValueError(
            f"This forecast needs values of X that weren't given: "
            f"{', '.join(needs.values())}. Give them in X, or forecast fewer steps."
        )
