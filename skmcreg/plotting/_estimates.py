"""A family of estimates, with limits that hold together."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import check_choice, check_flag
from .._reporting import percent
from ..estimates import METHODS_WITH_LIMITS, JointEstimates
from ._base import DATA, FIT, OTHER, SHADE, Display, legend_above, plain

_MIN_BAND = 15  # Points of a numeric index, from which they are joined into a band.
_MAX_LABELLED = 200  # Rows of a forest plot.
_MAX_LINES = 8  # Of an interaction plot over text levels.
# The length of an arrow that ends a one-sided limit, as a share of the numbers' range.
_OPEN_END = 0.15


@dataclass(eq=False, repr=False)
class EstimatesDisplay(Display):
    """A forest plot, or over a numeric index an event-study plot or a band.

    Make one with `from_estimates`. With a numeric level among several, each combination
    of the others gets a line of its own. So do the means of several categories: an
    interaction plot.

    Parameters
    ----------
    table : DataFrame
        As `JointEstimates.table` returns it.
    label : str
        What the estimates and their limits are.
    letters : Series or None
        As `JointEstimates.letters` returns them.
    reference : float, tuple of float or None
        The value that means no effect, or one for each row. It is marked if it is near
        the estimates.
    log : bool
        Whether the estimates go on a logarithmic axis.
    zone : pair or None
        The ends of a zone of equivalence, each a number or one for each row.
    is_tested : bool
        Whether `reference` was asked for, so that it is marked however far it is.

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
    reference: Any = 0.0
    log: bool = False
    zone: Any = None
    is_tested: bool = False

    @classmethod
    def from_estimates(
        cls,
        estimates: JointEstimates,
        alpha: float = 0.05,
        method: str = "max-t",
        *,
        side: str = "two-sided",
        null: Any = None,
        margin: Any = None,
        letters: bool = False,
        transform: Any = None,
        ax: Any = None,
    ) -> Self:
        """Draw each estimate with its limits.

        Parameters
        ----------
        estimates : JointEstimates
            The family to draw.
        alpha, method, side, null, margin, transform
            As in `JointEstimates.table`, for a method that has limits. Ratios, and
            effects that ``np.exp`` transforms, get a logarithmic axis.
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
        check_choice("method", method, *METHODS_WITH_LIMITS)
        check_flag("letters", letters)
        question = {"side": side, "null": null, "margin": margin}
        table = estimates.table(alpha, method, transform=transform, **question)
        kind = table.attrs["kind"]
        scope = "pointwise" if method == "pointwise" else "simultaneous"
        limits = (
            f"{percent(alpha)} {scope} {'one-sided ' * (side != 'two-sided')}limits"
        )
        if margin is not None:
            limits = f"{scope} limits for equivalence at {alpha:g}"
        return cls(
            table,
            f"{kind.removesuffix('s').capitalize()}, {limits}",
            estimates.letters(alpha) if letters else None,
            None if kind == "means" and null is None else table.attrs["null"],
            kind == "ratios" or transform is np.exp,
            table.attrs["margin"],
            null is not None,
        ).plot(ax)

    @property
    def _level_to_draw_along(self) -> int | None:
        """The level of the index for the horizontal axis, or None for a forest plot."""
        index = self.table.index
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        counts = [level.nunique() * _is_quantity(level) for level in levels]
        if max(counts) > 1:
            return int(np.argmax(counts))
        if len(levels) == 1 or self.table.attrs.get("kind") != "means":
            return None
        if "response" in index.names:  # Each has units of its own.
            return None
        # The last feature, unless it is a flag and another is not.
        along = max(range(len(levels)), key=lambda i: (not _is_flag(levels[i]), i))
        return along if index.droplevel(along).nunique() <= _MAX_LINES else None

    def _size(self) -> tuple[float, float] | None:
        if self._level_to_draw_along is not None:
            return None
        rows = min(len(self.table), _MAX_LABELLED)
        return 6.4, 1.2 + rows * (0.32 if rows < 30 else 0.2)

    def _draw(self, ax: Any) -> None:
        level = self._level_to_draw_along
        table = self.table[["estimate", "lower", "upper"]].copy()
        has_limits = self.table["se"] < np.inf
        table.loc[~has_limits, ["lower", "upper"]] = np.nan
        table = self._with_marks(table)
        low, high = self._range(table)

        # An open end is drawn as an arrow, a little beyond everything else.
        reach = _OPEN_END * (high - low)
        for name, end in ("lower", low - reach), ("upper", high + reach):
            table[f"{name} is open"] = np.isinf(self._position(table[name]))
            table.loc[table[f"{name} is open"], name] = np.exp(end) if self.log else end
        table["text"] = "" if self.letters is None else self.letters
        table.loc[~has_limits, "text"] = "no limits"
        if level is None:
            places = self._draw_forest(ax, table)
        else:
            table, places = self._draw_along(ax, table, level)
        name = "x" if level is None else "y"
        _draw_open_ends(ax, table, places, name)
        _draw_marks(ax, table, places, name)
        ax.set(**{f"{name}label": self.label})
        if self.log:
            _use_log_scale(ax, name, np.exp(high - low))

    def _position(self, values: Any) -> Any:
        """Return where some values lie along their axis."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.log else values

    def _range(self, table: pd.DataFrame) -> tuple[float, float]:
        """Return the least and the greatest finite position of any number."""
        positions = self._position(table.to_numpy(float))
        finite = positions[np.isfinite(positions)]
        return (finite.min(), finite.max()) if finite.size else (0.0, 0.0)

    def _with_marks(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add columns for the zone, and for the reference if it is to be marked."""
        if self.zone is not None:
            table = table.assign(start=self.zone[0], end=self.zone[1])
        if self.reference is None:
            return table
        low, high = self._range(table)
        distances = np.abs(self._position(np.array(self.reference)) - (low + high) / 2)
        if self.is_tested or distances.min() <= high - low:
            return table.assign(reference=self.reference)
        return table

    def _draw_forest(self, ax: Any, table: pd.DataFrame) -> np.ndarray:
        """Draw a row for each estimate, and return their heights."""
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
        return rows

    def _draw_along(
        self, ax: Any, table: pd.DataFrame, level: int
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """Draw a line for each combination of the other levels. Return the places."""
        index = table.index
        labels = index.get_level_values(level)
        codes, ticks = pd.factorize(labels)
        is_quantity = _is_quantity(labels)
        table = table.assign(x=labels.to_numpy(float) if is_quantity else codes)
        places = np.unique(table["x"])
        others = [i for i in range(index.nlevels) if i != level]
        lines = [("", table)]
        if others:
            keys = others if len(others) > 1 else others[0]
            lines = list(table.groupby(level=keys, sort=False))
        is_band = is_quantity and len(places) >= _MIN_BAND
        drawn = []
        for k, (key, part) in enumerate(lines):
            part = part.sort_values("x").assign(color=(color := f"C{k}"))
            style = {"color": color, "label": plain(_text(key))}
            if is_band:
                ax.fill_between(
                    part["x"], part["lower"], part["upper"], color=color, **SHADE
                )
                ax.plot(part["x"], part["estimate"], **style)
                drawn.append(
                    part.assign(**{"lower is open": False, "upper is open": False})
                )
                continue
            shift = (k - (len(lines) - 1) / 2) / len(lines)
            part["x"] = part["x"] + 0.35 * shift * np.diff(places).min(
                initial=np.ptp(places) or 1
            )
            is_joined = bool(others) and not _is_flag(labels)
            ax.vlines(part["x"], part["lower"], part["upper"], color=color)
            ax.plot(part["x"], part["estimate"], "o-" if is_joined else "o", **style)
            _write_above(ax, part, color)
            drawn.append(part)
        if not is_band:
            names = [plain(_text(tick)) for tick in ticks]
            ax.set_xticks(places, None if is_quantity else names)
            ax.margins(x=0.05 if is_quantity else 0.15, y=0.12)
        name = index.names[level]
        ax.set_xlabel("" if name in (None, "function") else plain(name))
        if others:
            title = ", ".join(str(index.names[i] or "") for i in others)
            legend_above(ax, plain(title), n_columns=4)
        whole = pd.concat(drawn)
        return whole, whole["x"].to_numpy()


def _is_flag(level: pd.Index) -> bool:
    """Tell whether a level of an index holds only 0 and 1, or False and True."""
    return level.dtype.kind in "biuf" and bool(level.isin([0, 1]).all())


def _is_quantity(level: pd.Index) -> bool:
    """Tell whether a level of an index holds numbers that aren't mere flags."""
    return level.dtype.kind in "iuf" and not _is_flag(level)


def _write_above(ax: Any, table: pd.DataFrame, color: str) -> None:
    """Write the letters, or a remark, above each interval that has any."""
    tops = table["upper"].fillna(table["estimate"])
    above = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
    for place, top, text in zip(table["x"], tops, table["text"], strict=True):
        if text:
            ax.annotate(text, (place, top), color=color, **above)


def _draw_open_ends(
    ax: Any, table: pd.DataFrame, places: np.ndarray, axis: str
) -> None:
    """Put an arrowhead on each limit that goes on for ever."""
    colors = np.asarray(table.get("color", [FIT] * len(table)))
    for name, marker in zip(
        ["lower", "upper"], "<>" if axis == "x" else "v^", strict=True
    ):
        if (which := table[f"{name} is open"].to_numpy()).any():
            points = table[name][which], places[which]
            ax.scatter(
                *(points if axis == "x" else points[::-1]),
                c=colors[which],
                marker=marker,
                s=25,
            )


def _draw_marks(ax: Any, table: pd.DataFrame, places: np.ndarray, axis: str) -> None:
    """Draw the null value as a line, and any zone of equivalence as a shade.

    They are the columns ``reference``, ``start`` and ``end``. If they vary, each is
    drawn at its own estimate's place.
    """
    is_forest = axis == "x"
    line: dict[str, Any] = {"color": DATA, "lw": 0.8, "zorder": 0}
    shade: dict[str, Any] = {"color": OTHER, "alpha": 0.15, "lw": 0, "zorder": 0}
    half = np.diff(np.unique(places)).min(initial=np.ptp(places) or 1) / 2
    if "reference" in table and table["reference"].nunique() == 1:
        (ax.axvline if is_forest else ax.axhline)(table["reference"].iloc[0], **line)
    elif "reference" in table:
        draw = ax.vlines if is_forest else ax.hlines
        draw(table["reference"], places - half, places + half, **line)
    if "start" in table and len(table.drop_duplicates(["start", "end"])) == 1:
        ends = table[["start", "end"]].iloc[0]
        (ax.axvspan if is_forest else ax.axhspan)(*ends, **shade)
    elif "start" in table:
        widths = table["end"] - table["start"]
        (ax.barh if is_forest else ax.bar)(
            places, widths, 2 * half, table["start"], **shade
        )


def _text(label: Any) -> str:
    """Write a label of an index, with a whole number as one even if it is a float."""
    if isinstance(label, tuple):
        return ", ".join(map(_text, label))
    return str(label).removesuffix(".0") if isinstance(label, float) else str(label)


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
