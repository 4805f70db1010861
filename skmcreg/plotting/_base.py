"""What every display shares: its axes, its colours, and text that stays text."""

import re
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._extras import require

FIT, MARK, OTHER, DATA = "C0", "C1", "C2", "0.35"
SHADE = {"alpha": 0.25, "lw": 0}  # The style of a band.

_USERS_UNDERSCORE = re.compile(r"_(?!(child|container)\d+$|nolegend_$)")
_MARKER = "\N{ZERO WIDTH SPACE}"


class Display(ABC):
    """Holds the numbers of a picture, and draws them on request."""

    ax_: Any
    figure_: Any

    @abstractmethod
    def _draw(self, ax: Any) -> None:
        """Draw the picture on some matplotlib axes."""

    def _size(self) -> tuple[float, float] | None:
        """Return a new figure's width and height in inches, or None for the default."""
        return None

    def plot(self, ax: Any = None) -> Self:
        """Draw the picture.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : object
            This display, which now has ``ax_`` and ``figure_``.
        """
        pyplot = require("matplotlib.pyplot", "plot", type(self).__name__)
        if ax is None:
            _, ax = pyplot.subplots(figsize=self._size(), layout="constrained")
        self._draw(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def require_fitted(display: type, estimator: Any, attribute: str, example: str) -> None:
    """Refuse an estimator that isn't of the display's kind, or isn't fitted."""
    if not hasattr(type(estimator), attribute):
        hint = " Pass its step, such as pipeline[-1]." * hasattr(estimator, "steps")
        raise ValueError(
            f"{display.__name__} needs a fitted {example}, not a "
            f"{type(estimator).__name__}.{hint}"
        )
    check_is_fitted(estimator)


def plain(name: Any) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(name).replace("$", r"\$")


def name_of(y: Any) -> str:
    """Return the name of a response."""
    name = getattr(y, "name", None)
    return "y" if name is None else str(name)


def legend_above(ax: Any, title: str | None = None, n_columns: int = 2) -> None:
    """Put the legend where it can hide nothing."""
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    style = {"ncols": n_columns, "frameon": False, "alignment": "center", **place}
    # matplotlib leaves out a label that begins with an underscore, as a user's may.
    artists = [*ax.get_children(), *ax.containers]
    hidden = [a for a in artists if _USERS_UNDERSCORE.match(str(a.get_label()))]
    for artist in hidden:
        artist.set_label(_MARKER + artist.get_label())
    for text in ax.legend(title=title, **style).get_texts():
        text.set_text(text.get_text().removeprefix(_MARKER))
    for artist in hidden:
        artist.set_label(artist.get_label().removeprefix(_MARKER))


def draw_points(ax: Any, points: pd.Series, label: str) -> None:
    """Scatter values over their index, more faintly the more there are."""
    alpha = float(np.clip(10 / np.sqrt(len(points)), 0.05, 0.8))
    style = {"s": 14, "color": DATA, "alpha": alpha, "lw": 0, "clip_on": False}
    ax.scatter(points.index, points, label=label, **style)


def draw_band(ax: Any, band: pd.DataFrame, fit_label: str, label: str) -> None:
    """Draw a fit and its limits over their index: dotted outside ``in_region``."""
    x = band.index.to_numpy()
    inside = np.asarray(band.get("in_region", np.ones(len(x), dtype=bool)))
    finite = band.where(np.isfinite(band.astype(float)))
    ax.plot(x, band["fit"], color=FIT, label=fit_label)
    if len(x) > 1:  # A margin would make a range that goes on look as if it ended.
        ax.set_xlim(x[0], x[-1])
    limits = finite[["lower", "upper"]].dropna(axis=1, how="all")
    if limits.shape[1] == 2 and inside.any():
        lower, upper = limits.to_numpy().T
        ax.fill_between(x, lower, upper, inside, color=FIT, label=label, **SHADE)
    elif limits.shape[1] == 1 and inside.any():
        label = f"{label}, {limits.columns[0]} limit"
        ax.plot(x, limits[inside].reindex(band.index), "--", color=FIT, label=label)
    if limits.shape[1] and not inside.all():
        near = np.convolve(~inside, np.ones(3), mode="same") > 0
        outside = np.where(near[:, np.newaxis], limits, np.nan)
        lines = ax.plot(x, outside, ":", color=FIT)
        lines[0].set_label("outside the region: no guarantee")
