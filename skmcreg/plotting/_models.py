"""The losses of some models, with those marked that may be the best."""

import re
from dataclasses import dataclass
from textwrap import fill
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import check_count
from ._base import DATA, FIT, Display, legend_above, plain, require_fitted

_LABEL_WIDTH = 40  # Characters in a line of a model's name.
_LABEL_HEIGHT = 0.04  # The room that a tick's label needs, as a share of the axis.
_STEP_PREFIX = re.compile(r"\b\w+__(?=\w+=)")


@dataclass(eq=False, repr=False)
class ModelComparisonDisplay(Display):
    """A dot at each model's mean loss, filled if the model may be the best.

    Make one with `from_estimator`, or from the table of `compare_losses`. A search with
    `scoring` shows its scores. A grid over one numeric parameter is drawn as a curve.

    Parameters
    ----------
    table : DataFrame
        With the columns ``loss`` and ``adequate``, and a row for each model.
    max_models : int, default=40
        How many to show, from the least loss up. A curve has them all.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> from skmcreg import compare_losses
    >>> from skmcreg.plotting import ModelComparisonDisplay
    >>> table = compare_losses({"old": [5, 7, 4, 6, 8, 5], "new": [3, 4, 3, 2, 6, 4]})
    >>> display = ModelComparisonDisplay(table).plot()
    """

    table: pd.DataFrame
    max_models: int = 40

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, max_models: int = 40, ax: Any = None
    ) -> Self:
        """Draw the cross-validated losses of the candidates that didn't fail.

        Parameters
        ----------
        estimator : ModelComparisonCV
            Already fitted.
        max_models : int, default=40
            How many to show.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : ModelComparisonDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(cls, estimator, "losses_", "ModelComparisonCV")
        check_count("max_models", max_models, least=1)
        return cls(estimator.cv_results_, max_models).plot(ax)

    @property
    def _known(self) -> pd.DataFrame:
        """The rows of the models that have a loss, from the least up."""
        known = self.table[np.isfinite(self.table["loss"])]
        return known.sort_values("loss", kind="stable")

    @property
    def _parameter(self) -> pd.Series | None:
        """The values of the one parameter that varies, if it is a number."""
        columns = self._known.filter(regex="^param_")
        varying = [c for _, c in columns.items() if c.map(repr).nunique() > 1]
        if len(varying) != 1 or varying[0].dtype.kind not in "iuf":
            return None
        return varying[0].sort_values() if np.isfinite(varying[0]).all() else None

    def _labels(self) -> list[str]:
        """Return the names of the models that are shown, in lines that fit."""
        names = [str(name) for name in self._known.index[: self.max_models]]
        brief = [_STEP_PREFIX.sub("", name) for name in names]
        keys = self.table.filter(regex="^param_").columns
        last_parts = {key.removeprefix("param_").split("__")[-1] for key in keys}
        if len(keys) and len(last_parts) == len(keys):
            names = brief
        return [plain(fill(name, _LABEL_WIDTH)) for name in names]

    def _size(self) -> tuple[float, float] | None:
        if self._parameter is not None:
            return None
        labels = self._labels()
        n_lines = 1 + max(label.count("\n") for label in labels)
        return 6.4, 1.4 + (0.08 + 0.17 * n_lines) * len(labels)

    def _draw(self, ax: Any) -> None:
        column, label = "loss", "mean loss"
        if "mean_test_score" in self.table:
            column = "mean_test_score"
            label = f"mean {self.table.attrs.get('score', 'score')}"
        known, parameter, title = self._known, self._parameter, None
        if parameter is None:
            shown = known[: self.max_models]
            heights = np.arange(len(shown))
            ax.set_yticks(heights, self._labels())
            ax.set_ylim(len(shown) - 0.5, -0.5)
            if len(shown) < len(known):
                title = f"The first {len(shown)} of {len(known)}"
        else:
            shown, heights = known.loc[parameter.index], parameter.to_numpy()
            ax.plot(shown[column], heights, color=DATA, lw=1, zorder=1)
            _label_parameter_axis(ax, parameter)
        adequate = shown["adequate"].to_numpy()
        for which, style in [
            (adequate, {"color": FIT, "label": "may be the best"}),
            (~adequate, {"color": "white", "edgecolors": DATA, "label": "ruled out"}),
        ]:
            if which.any():
                ax.scatter(shown[column][which], heights[which], zorder=2, **style)
        ax.set(xlabel=plain(fill(label, 2 * _LABEL_WIDTH)), axisbelow=True)
        ax.grid(alpha=0.3)
        legend_above(ax, title)


def _label_parameter_axis(ax: Any, parameter: pd.Series) -> None:
    """Give the vertical axis the scale on which the values are more evenly spread."""
    values = np.unique(parameter)
    positive = values[values > 0]
    if len(positive) > 1 and _widest_gap(np.log(positive)) < _widest_gap(positive):
        if values[0] > 0:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=positive[0])
    labels = [f"{value:.4g}" if value % 1 else f"{value:.12g}" for value in values]
    gaps = np.diff(ax.yaxis.get_transform().transform(values))
    has_room = gaps.min() >= _LABEL_HEIGHT * gaps.sum()
    if has_room and len(set(labels)) == len(values):
        ax.set_yticks(values, labels)
        ax.set_yticks([], minor=True)
    ax.set_ylabel(plain(str(parameter.name).removeprefix("param_")))


def _widest_gap(values: np.ndarray) -> float:
    """Return the widest gap between sorted values, as a share of their range."""
    return np.diff(values).max() / np.ptp(values)
