"""The forecasts that any forecaster should beat: the last value, or the last season."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator

from ..._inputs import Timeline

BASELINES = ("naive", "seasonal_naive")


class Baseline(BaseEstimator):
    """Repeat the latest value, or the latest at the same step of the shortest season.

    The limits are those of a random walk from each value to the next such one.
    """

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def fit(self, y: pd.Series, X: Any = None) -> Self:
        """Remember a series that is in order of time. X is ignored."""
        self._timeline = Timeline.of(y.index)
        self._length = 1 if self.kind == "naive" else self._timeline.season_length
        if self.kind != "naive" and self._length == 1:
            raise ValueError(
                "'seasonal_naive' takes its season from the index of y, which shows "
                "none. Give y an index of dates, or use 'naive'."
            )
        times = self._times(y.index, first=1 - len(y))
        is_known = y.notna().to_numpy()
        table = pd.DataFrame({"y": y.to_numpy(), "time": times})[is_known]
        by_phase = table.groupby(table["time"] % self._length)
        self._latest = by_phase.last()
        changes = by_phase.diff().dropna()
        # A change over a gap of several seasons has the variance of as many steps.
        self._squares = changes["y"] ** 2 / (changes["time"] / self._length).clip(1)
        return self

    def predict_interval(self, h: int, X: Any, alpha: float) -> pd.DataFrame:
        """Return the forecasts and their limits: NaN at a step that was never seen."""
        index = self._timeline.future(h)
        times = self._times(index, first=1)
        latest = self._latest.reindex(times % self._length).set_axis(index)
        n_changes = (times - latest["time"]) / self._length
        se = np.sqrt(self._squares.mean() * n_changes)
        margins = stats.t.isf(alpha / 2, len(self._squares)) * se
        fit = latest["y"]
        return pd.DataFrame(
            {"fit": fit, "lower": fit - margins, "upper": fit + margins}
        )

    def _times(self, labels: pd.Index, first: int) -> np.ndarray:
        """Return the seasonal time of some labels, counted from the last one seen."""
        times = self._timeline.clock(labels)
        return first + np.arange(len(labels)) if times is None else times
