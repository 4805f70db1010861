"""A forecast after its history."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from .._inputs import check_count
from .._reporting import percent
from ..forecasting import limits_if_any
from ._base import (
    DATA,
    FIT,
    SHADE,
    Display,
    legend_above,
    name_of,
    plain,
    require_fitted,
)


@dataclass(eq=False, repr=False)
class ForecastDisplay(Display):
    """The series that an `AutoAR` has seen, and its forecast with limits.

    Make one with `from_estimator`.

    Parameters
    ----------
    history : Series
        The past values.
    forecast : DataFrame
        As `predict_interval` returns it. After a perfect fit the limits are NaN.
    alpha : float
        The error rate of the limits.
    simultaneous : bool
        Whether that is for the whole path.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> from skmcreg import AutoAR
    >>> from skmcreg.datasets import load_airline
    >>> from skmcreg.plotting import ForecastDisplay
    >>> display = ForecastDisplay.from_estimator(AutoAR().fit(load_airline()), 24)
    """

    history: pd.Series
    forecast: pd.DataFrame
    alpha: float
    simultaneous: bool = False

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        h: int,
        X: Any = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        n_history: int | None = None,
        ax: Any = None,
    ) -> Self:
        """Forecast, and draw the result after the series.

        Parameters
        ----------
        estimator : AutoAR
            Already fitted.
        h, X, alpha, simultaneous
            As in its `predict_interval`.
        n_history : int, default=None
            How many past values to show. None means ten times `h`, and 150 at least.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : ForecastDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(cls, estimator, "update", "AutoAR")
        check_count("n_history", n_history, least=1, optional=True)
        forecast = limits_if_any(estimator, h, X, alpha, simultaneous=simultaneous)
        history = estimator._display_view().history(n_history or max(10 * h, 150))
        return cls(history, forecast, alpha, simultaneous).plot(ax)

    def _draw(self, ax: Any) -> None:
        past, future = _positions(self.history.index), _positions(self.forecast.index)
        fit, lower, upper = self.forecast[["fit", "lower", "upper"]].to_numpy().T
        ax.plot(past, self.history, color=DATA, label="history")
        ax.plot([past[-1], future[0]], [self.history.iloc[-1], fit[0]], ":", color=FIT)
        marker = ".-" if len(fit) < 13 else "-"
        ax.plot(future, fit, marker, color=FIT, label="forecast")
        if self.forecast["lower"].notna().all():
            scope = "the whole path" if self.simultaneous else "each step"
            label = f"{percent(self.alpha)} limits for {scope}"
            if len(fit) > 1:
                ax.fill_between(future, lower, upper, color=FIT, label=label, **SHADE)
            else:
                ax.vlines(future, lower, upper, FIT, alpha=0.25, lw=6, label=label)
        if isinstance(past, pd.DatetimeIndex):
            from matplotlib.dates import ConciseDateFormatter

            locator = ax.xaxis.get_major_locator()
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, past.tz))
        elif past.dtype.kind == "i":
            ax.locator_params(axis="x", integer=True)
        ax.set_xlabel(plain(past.name or "time"))
        ax.set_ylabel(plain(name_of(self.history)))
        legend_above(ax)


def _positions(index: pd.Index) -> pd.Index:
    """Return labels that matplotlib can place: periods become dates."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
