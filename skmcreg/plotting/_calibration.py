"""A calibration line, read from a response back to x."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import check_number
from .._reporting import percent
from ..results import Calibration
from ._base import (
    MARK,
    Display,
    draw_band,
    draw_points,
    legend_above,
    plain,
    require_fitted,
)
from ._section import Section, label_axes

_MAX_REACH = 2  # Ranges of the data: how far beyond them the picture may go.


@dataclass(eq=False, repr=False)
class CalibrationDisplay(Display):
    """A fitted line or curve, a response, and the values of x that could have given it.

    Make one with `from_estimator`. It has nothing to do with scikit-learn's display of
    this name, which is for probabilities.

    Parameters
    ----------
    band : DataFrame
        Columns ``fit``, ``lower`` and ``upper``, indexed by the feature. The confidence
        set is where they enclose `y0`.
    points : Series
        The standards' response, indexed by the feature.
    y0 : float
        The response to explain.
    calibration : Calibration
        As `calibrate` returns it.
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
    >>> from skmcreg import WeightedRestrictedLS
    >>> from skmcreg.datasets import load_hinshaw
    >>> from skmcreg.plotting import CalibrationDisplay
    >>> X, y = load_hinshaw()
    >>> line = WeightedRestrictedLS().fit(X, y)
    >>> display = CalibrationDisplay.from_estimator(line, X, y, 6.0, n_replicates=1)
    """

    band: pd.DataFrame
    points: pd.Series
    y0: float
    calibration: Calibration
    at: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        y0: float,
        feature: Any = None,
        *,
        at: Any = None,
        n_replicates: int | None = None,
        sample_weight: float | None = None,
        alpha: float = 0.05,
        ax: Any = None,
    ) -> Self:
        """Calibrate, and draw the result over the standards.

        Parameters
        ----------
        estimator : WeightedRestrictedLS or FeasibleGLS
            Already fitted.
        X, y, at, ax
            As in `BandDisplay.from_estimator`.
        y0, feature, n_replicates, sample_weight, alpha
            As in the estimator's `calibrate`. For one new reading give
            ``n_replicates=1``.

        Returns
        -------
        display : CalibrationDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(
            cls, estimator, "calibrate", "WeightedRestrictedLS or FeasibleGLS"
        )
        check_number("y0", y0)
        view = estimator._display_view()
        n_numeric = len(view.encoding.names) - len(view.encoding.levels)
        is_plain = feature is None and n_numeric == 1
        features: Any = [None] if is_plain else view.calibration_features(feature)
        first, *powers = features
        section = Section.read(estimator, X, first, at, powers)
        found = estimator.calibrate(
            y0,
            [section.feature, *powers],
            at=section.held,
            n_replicates=n_replicates,
            sample_weight=sample_weight,
            alpha=alpha,
        )
        intervals: Any = found.intervals
        if powers and any(within := found.within_standards or ()):
            intervals = np.compress(within, intervals, axis=0)
        marks = np.append(intervals, found.estimate)
        center, width = section.values.mean(), np.ptp(section.values)
        marks = marks[abs(marks - center) < (_MAX_REACH + 1) * width]
        grid = section.grid(*marks, *(marks - width / 8), *(marks + width / 8))

        estimate = section.rows(pd.Index(np.nan_to_num([found.estimate], nan=center)))
        band = section.view.calibration_band(
            section.rows(grid), estimate, alpha, n_replicates, sample_weight
        )
        return cls(band, section.points(y), y0, found, section.at).plot(ax)

    def _draw(self, ax: Any) -> None:
        found, (first, last) = self.calibration, self.band.index[[0, -1]]
        draw_points(ax, self.points, "standards, adjusted" if self.at else "standards")
        name = "fitted line" if found.degree == 1 else "fitted curve"
        draw_band(
            ax, self.band, name, f"{percent(found.alpha)} limits for the response"
        )
        ax.axhline(self.y0, color=MARK, ls="--", lw=1, label=f"response {self.y0:g}")
        label = "confidence set"
        for low, high in np.clip(found.intervals, first, last):
            if low < high:
                ax.axvspan(low, high, color=MARK, alpha=0.2, zorder=0, label=label)
                label = ""
        if first <= found.estimate <= last:
            ax.plot(found.estimate, self.y0, "o", color=MARK)
        label_axes(ax, found.feature, self.at, self.points.name)
        legend_above(ax, plain(found))
