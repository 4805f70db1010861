"""AutoAR as a forecaster of sktime. It needs the ``sktime`` extra."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from ._extras import require
from ._inputs import Timeline
from .forecasting import AutoAR, revise

_BASE = require("sktime.forecasting.base", "sktime", __name__)
BaseForecaster: Any = _BASE.BaseForecaster

__all__ = ["AutoARForecaster"]


class AutoARForecaster(BaseForecaster):
    """Wrap `skmcreg.AutoAR` for sktime's pipelines, tuning and evaluation.

    It forecasts out of sample only, from sktime's cutoff, which `update` may move back.
    That never selects again, and estimates again unless ``update_params=False``.

    Parameters
    ----------
    forecaster : AutoAR, default=None
        Copied and fitted. None means ``AutoAR()``. Its options can be tuned as
        ``forecaster__max_lag`` and so on.

    Attributes
    ----------
    forecaster_ : AutoAR
        The fitted copy.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skmcreg.sktime import AutoARForecaster
    >>> AutoARForecaster().fit(load_airline()).predict([1, 2]).index.tolist()
    [Period('1961-01', 'M'), Period('1961-02', 'M')]
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skmcreg",
        "maintainers": "skmcreg",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:non_contiguous_X": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
    }

    def __init__(self, forecaster: AutoAR | None = None) -> None:
        self.forecaster = forecaster
        super().__init__()

    def set_params(self, **params: Any) -> "AutoARForecaster":
        """Set options. Those of the default forecaster are set on a new `AutoAR`."""
        if self.forecaster is None and any("forecaster__" in name for name in params):
            params = {"forecaster": AutoAR(), **params}
        return super().set_params(**params)

    def _fit(self, y: pd.Series, X: Any, fh: Any) -> "AutoARForecaster":
        self.forecaster_ = clone(self.forecaster or AutoAR()).fit(y, _rows(X, y.index))
        self._seen = y, X
        self._held = y
        return self

    def _update(
        self, y: pd.Series, X: Any = None, update_params: bool = True
    ) -> "AutoARForecaster":
        all_y, all_x = self._seen
        if X is not None and all_x is not None:
            all_x = X.combine_first(all_x)[all_x.columns]
        self._seen = y.combine_first(all_y), all_x
        self._catch_up(y.index[-1], update_params)
        return self

    def _catch_up(self, cutoff: Any, refit: bool) -> None:
        """Give the forecaster the values up to a cutoff, unless it has just those."""
        all_y, all_x = self._seen
        if not (y := all_y.loc[:cutoff]).equals(self._held):
            revise(self.forecaster_, y, _rows(all_x, y.index), refit)
            self._held = y

    def _predict(self, fh: Any, X: Any) -> pd.Series:
        steps = self._steps(fh)
        forecast = self.forecaster_.predict(steps.max(), X).iloc[steps - 1]
        return forecast.set_axis(fh.to_absolute_index(self.cutoff))

    def _predict_interval(self, fh: Any, X: Any, coverage: list[float]) -> pd.DataFrame:
        steps = self._steps(fh)
        tables = (
            self.forecaster_.predict_interval(steps.max(), X, 1 - c)
            if c
            else pd.DataFrame(
                dict.fromkeys(
                    ["lower", "upper"], self.forecaster_.predict(steps.max(), X)
                )
            )
            for c in coverage
        )
        limits = np.hstack(
            [table[["lower", "upper"]].to_numpy()[steps - 1] for table in tables]
        )
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(limits, fh.to_absolute_index(self.cutoff), columns)

    def _steps(self, fh: Any) -> np.ndarray:
        self._catch_up(self.cutoff[-1], refit=False)
        # sktime counts an index of integers or periods by ones, whatever its step.
        most = int(fh.to_relative(self.cutoff).to_numpy().max())
        labels = Timeline.of(self._held.index).future(most + 1)
        steps = labels.get_indexer(fh.to_absolute_index(self.cutoff)) + 1
        if not steps.all():
            due = _BASE.ForecastingHorizon(
                labels[:2], is_relative=False, freq=self.cutoff
            )
            first, second = due.to_relative(self.cutoff)
            raise ValueError(
                f"The series goes on with {labels[0]} and {labels[1]}, and sktime "
                f"counts a horizon by ones. Give fh=[{first}, {second}] for those"
                + f", and multiples of {first} after" * bool(second == 2 * first)
                + ", or index y by consecutive periods."
            )
        return steps

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the options with which sktime's checks make instances."""
        return [{}, {"forecaster": AutoAR(lags=[1], differences=0)}]


def _rows(X: Any, index: pd.Index) -> Any:
    return None if X is None else X.loc[index]
