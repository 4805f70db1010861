"""The difference between two groups, and where it is significant."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import level_position, read_new_rows
from .._reporting import percent
from ._base import MARK, OTHER, Display, draw_band, legend_above, plain, require_fitted
from ._section import Section, label_axes


@dataclass(eq=False, repr=False)
class GroupDifferenceDisplay(Display):
    """The band for one group less another, with the ranges where it excludes zero.

    Make one with `from_estimator`.

    Parameters
    ----------
    band : DataFrame
        As `difference_band` returns it, indexed by the feature.
    ranges : DataFrame
        As `significant_ranges` returns them.
    a, b : label
        The groups.
    alpha : float
        The error rate of all the estimator's bands together.
    at : dict
        The values of the other features.
    response : str or None
        The name of y.
    observed : dict
        From each of the two groups to its values of the feature.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skmcreg import GroupComparisonRegressor
    >>> from skmcreg.plotting import GroupDifferenceDisplay
    >>> iris = load_iris(as_frame=True).frame
    >>> X, y = iris[["target", "sepal width (cm)"]], iris["sepal length (cm)"]
    >>> model = GroupComparisonRegressor("target", region="data").fit(X, y)
    >>> display = GroupDifferenceDisplay.from_estimator(model, X, 2, 1)
    """

    band: pd.DataFrame
    ranges: pd.DataFrame
    a: Any
    b: Any
    alpha: float
    at: dict[str, Any] = field(default_factory=dict)
    response: str | None = None
    observed: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        a: Any,
        b: Any,
        feature: str | int | None = None,
        *,
        at: Any = None,
        ax: Any = None,
    ) -> Self:
        """Draw the mean of group a less that of group b.

        Parameters
        ----------
        estimator : GroupComparisonRegressor
            Already fitted.
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows whose range is to be shown, such as those given to `fit`.
        a, b : label
            A pair that the estimator's `comparisons` cover, in either order.
        feature, at, ax
            As in `BandDisplay.from_estimator`.

        Returns
        -------
        display : GroupDifferenceDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(cls, estimator, "difference_band", "GroupComparisonRegressor")
        section = Section.read(estimator, X, feature, at)
        ranges = estimator.significant_ranges(a, b, section.feature, at=section.held)
        band = estimator.difference_band(section.rows(section.grid()), a, b)
        view, encoding = section.view, section.view.encoding
        assert encoding.group is not None
        labels = encoding.levels[encoding.group]
        codes = read_new_rows(estimator, X, encoding)[:][:, encoding.is_group.argmax()]
        numbers = {group: level_position("a", group, labels) for group in (a, b)}
        observed = {group: section.values[codes == k] for group, k in numbers.items()}
        shared = {encoding.names[i] for i in encoding.feature_of[view.shared]}
        held = {name: value for name, value in section.at.items() if name not in shared}
        display = cls(band, ranges, a, b, view.alpha, held, view.response, observed)
        return display.plot(ax)

    def _draw(self, ax: Any) -> None:
        label = f"{percent(self.alpha)} simultaneous band"
        draw_band(ax, self.band, "fitted difference", label)
        ax.axhline(0, color="black", lw=0.8)
        first, last = self.band.index[[0, -1]]
        ranges = self.ranges
        shown = ranges[(ranges["low"] <= last) & (ranges["high"] >= first)]
        for low, high, higher in shown.itertuples(index=False):
            ax.axvspan(
                max(low, first),
                min(high, last),
                color=MARK if higher == self.a else OTHER,
                alpha=0.15,
                zorder=0,
                label=plain(f"from {low:.4g} to {high:.4g}: {higher} is higher"),
            )
        if shown.empty:
            ax.plot([], [], " ", label="no significant difference here")
        rugs = zip((0.05, 0.02), (MARK, OTHER), self.observed.items(), strict=False)
        style = {
            "transform": ax.get_xaxis_transform(),
            "scaley": False,
            "clip_on": False,
        }
        for height, color, (group, values) in rugs:
            marks, label = np.unique(values), plain(f"rows of {group}")
            ax.plot(marks, 0 * marks + height, "|", color=color, label=label, **style)
        difference = f"Mean of group {self.a} less that of {self.b}"
        if self.response:
            difference = f"Mean {self.response}: group {self.a} less {self.b}"
        label_axes(ax, self.band.index.name, self.at, difference)
        legend_above(ax)
