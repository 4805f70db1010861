"""A family of estimates, with limits that hold together."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import check_choice, check_flag
from .._reporting import percent
from ..estimates import JointEstimates
from ._base import DATA, FIT, SHADE, Display, legend_above, plain

_MIN_BAND = 15  # Points of a numeric index, from which they are joined into a band.
_MAX_LABELLED = 200  # Rows of a forest plot.


@dataclass(eq=False, repr=False)
class EstimatesDisplay(Display):
    """A forest plot, or over a numeric index an event-study plot or a band.

    Make one with `from_estimates`. With a numeric level among several, each combination
    of the others gets a line of its own, as in an interaction plot.

    Parameters
    ----------
    table : DataFrame
        As `JointEstimates.table` returns it.
    label : str
        What the estimates and their limits are.
    letters : Series or None
        As `JointEstimates.letters` returns them.
    reference : float
        The value that means no effect. It is marked if it is near the estimates.
    log : bool
        Whether the estimates go on a logarithmic axis.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> import numpy as np
    >>> from skmcreg import JointEstimates
    >>> from skmcreg.plotting import EstimatesDisplay
    >>> means = JointEstimates([10, 11, 13.5], 0.5 * np.eye(3), df=27)
    >>> display = EstimatesDisplay.from_estimates(means, letters=True)
    """

    table: pd.DataFrame
    label: str = "Estimate"
    letters: pd.Series | None = None
    reference: float = 0.0
    log: bool = False

    @classmethod
    def from_estimates(
        cls,
        estimates: JointEstimates,
        alpha: float = 0.05,
        method: str = "max-t",
        *,
        letters: bool = False,
        transform: Any = None,
        ax: Any = None,
    ) -> Self:
        """Draw each estimate with its limits.

        Parameters
        ----------
        estimates : JointEstimates
            The family to draw.
        alpha, method, transform
            As in `JointEstimates.table`, for a method that has limits. With ``np.exp``
            the axis is logarithmic.
        letters : bool, default=False
            Whether to write the letters of the pairwise comparisons beside them.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : EstimatesDisplay
            With the numbers drawn, and the axes.
        """
        if not isinstance(estimates, JointEstimates):
            raise ValueError(
                "EstimatesDisplay needs JointEstimates, not a "
                f"{type(estimates).__name__}. Make them with JointEstimates.from_model "
                "or marginal_means."
            )
        check_choice("method", method, "max-t", "scheffe", "pointwise")
        check_flag("letters", letters)
        table = estimates.table(alpha, method, transform=transform)
        kind = "pointwise" if method == "pointwise" else "simultaneous"
        is_ratio = transform is np.exp
        label = f"Estimate, {percent(alpha)} {kind} limits"
        with np.errstate(all="ignore"):
            reference = 0.0 if transform is None else float(transform(np.zeros(1))[0])
        found = estimates.letters(alpha) if letters else None
        return cls(table, label, found, reference, is_ratio).plot(ax)

    @property
    def _numeric_level(self) -> int | None:
        """The level of the index to draw along: the numeric one with most values."""
        index = self.table.index
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        counts = [level.nunique() * (level.dtype.kind in "iuf") for level in levels]
        return int(np.argmax(counts)) if max(counts) > 1 else None

    def _size(self) -> tuple[float, float] | None:
        if self._numeric_level is not None:
            return None
        rows = min(len(self.table), _MAX_LABELLED)
        return 6.4, 1.2 + rows * (0.32 if rows < 30 else 0.2)

    def _draw(self, ax: Any) -> None:
        level = self._numeric_level
        table = self.table[["estimate", "lower", "upper"]].copy()
        has_limits = self.table["se"] < np.inf
        table.loc[~has_limits, ["lower", "upper"]] = np.nan
        shown = np.log(table) if self.log else table
        low, high = shown.min(axis=None), shown.max(axis=None)
        reference = np.log(self.reference) if self.log else self.reference
        table["text"] = "" if self.letters is None else self.letters
        table.loc[~has_limits, "text"] = "no limits"
        if level is None:
            self._draw_forest(ax, table)
        else:
            self._draw_along(ax, table, level)
        name = "x" if level is None else "y"
        ax.set(**{f"{name}label": self.label})
        if self.log:
            _use_log_scale(ax, name, np.exp(high - low))
        if abs(reference - (low + high) / 2) <= high - low:
            draw_line = ax.axvline if level is None else ax.axhline
            draw_line(self.reference, color=DATA, lw=0.8, zorder=0)

    def _draw_forest(self, ax: Any, table: pd.DataFrame) -> None:
        rows, step = np.arange(len(table)), -(-len(table) // _MAX_LABELLED)
        ax.hlines(rows, table["lower"], table["upper"], color=FIT)
        ax.plot(table["estimate"], rows, "o", color=FIT, ms=5 if step == 1 else 2)
        labels = [plain(_text(label)) for label in table.index[::step]]
        ax.set_yticks(rows[::step], labels)
        ax.set_ylim(len(table) - 0.5, -0.5)
        beside = {"va": "center", "transform": ax.get_yaxis_transform()}
        for row, text in enumerate(table["text"]):
            if text:
                ax.text(1.02, row, text, **beside)

    def _draw_along(self, ax: Any, table: pd.DataFrame, level: int) -> None:
        index = table.index
        others = [i for i in range(index.nlevels) if i != level]
        lines = [("", table)]
        if others:
            keys = others if len(others) > 1 else others[0]
            lines = list(table.groupby(level=keys, sort=False))
        places = np.unique(index.get_level_values(level))
        for k, (key, part) in enumerate(lines):
            part = part.iloc[part.index.get_level_values(level).argsort()]
            x, color = part.index.get_level_values(level).to_numpy(float), f"C{k}"
            style = {"color": color, "label": plain(_text(key))}
            if len(places) >= _MIN_BAND:
                ax.fill_between(x, part["lower"], part["upper"], color=color, **SHADE)
                ax.plot(x, part["estimate"], **style)
                continue
            shift = (k - (len(lines) - 1) / 2) / len(lines)
            x = x + 0.35 * shift * np.diff(places).min()
            ax.vlines(x, part["lower"], part["upper"], color=color)
            ax.plot(x, part["estimate"], "o-" if others else "o", **style)
            tops = part["upper"].fillna(part["estimate"])
            above = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
            for place, top, text in zip(x, tops, part["text"], strict=True):
                if text:
                    ax.annotate(text, (place, top), color=color, **above)
            ax.set_xticks(places)
            ax.margins(y=0.12)
        name = index.names[level]
        ax.set_xlabel("" if name in (None, "function") else plain(name))
        if others:
            title = ", ".join(str(index.names[i] or "") for i in others)
            legend_above(ax, plain(title), n_columns=4)


def _text(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _use_log_scale(ax: Any, name: str, ratio: float) -> None:
    """Label ratios as plain numbers, with enough ticks for limits that span `ratio`."""
    axis = getattr(ax, f"{name}axis")
    even = axis.get_major_locator()
    ax.set(**{f"{name}scale": "log"})
    if ratio < 5:
        axis.set_major_locator(even)
    elif ratio < 200:
        axis.get_major_locator().set_params(subs=(1, 2, 5))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
