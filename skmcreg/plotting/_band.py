"""A simultaneous band over the data."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from .._reporting import percent
from ._base import Display, draw_band, draw_points, legend_above, require_fitted
from ._section import Section, label_axes


@dataclass(eq=False, repr=False)
class BandDisplay(Display):
    """The fit of a `SimultaneousBandRegressor` along one feature, with its band.

    Make one with `from_estimator`.

    Parameters
    ----------
    band : DataFrame
        As `predict_band` returns it, indexed by the feature.
    points : Series
        The response, indexed by the feature.
    alpha : float
        The band's error rate.
    at : dict
        The values of the other features.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> from skmcreg import SimultaneousBandRegressor
    >>> from skmcreg.datasets import load_hald
    >>> from skmcreg.plotting import BandDisplay
    >>> X, y = load_hald()
    >>> model = SimultaneousBandRegressor(region="data").fit(X[["x4"]], y)
    >>> display = BandDisplay.from_estimator(model, X[["x4"]], y)
    """

    band: pd.DataFrame
    points: pd.Series
    alpha: float
    at: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        feature: str | int | None = None,
        *,
        at: Any = None,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted band over some data.

        Parameters
        ----------
        estimator : SimultaneousBandRegressor
            Already fitted.
        X : array-like or DataFrame of shape (n_samples, n_features)
            The rows to show.
        y : array-like of shape (n_samples,)
            Their response. With other features it is adjusted to their values in `at`.
        feature : str or int, default=None
            The one on the horizontal axis. It may be left out if there is no choice.
        at : dict, Series or one row of X, default=None
            Values for the others. One left out is held at its mean or its commonest
            level, or as near to that as the region allows.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : BandDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(cls, estimator, "predict_band", "SimultaneousBandRegressor")
        section = Section.read(estimator, X, feature, at)
        band = estimator.predict_band(section.rows(section.grid()))
        return cls(band, section.points(y), section.view.alpha, section.at).plot(ax)

    def _draw(self, ax: Any) -> None:
        draw_points(ax, self.points, "data, adjusted" if self.at else "data")
        label = f"{percent(self.alpha)} simultaneous band"
        draw_band(ax, self.band, "fitted mean", label)
        label_axes(ax, self.band.index.name, self.at, self.points.name)
        legend_above(ax)
