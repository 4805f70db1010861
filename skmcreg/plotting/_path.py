"""The steps of a stepwise search, against their critical values."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ._base import DATA, FIT, MARK, Display, legend_above, plain, require_fitted

_MAX_NAMED = 30  # Steps whose names fit beside the axis.
_STYLES = {
    "enter": ("o", FIT, "entered"),
    "remove": ("X", MARK, "removed"),
    "keep": ("D", FIT, "last test: {} stays in"),
    "leave out": ("D", MARK, "last test: {} stays out"),
}


@dataclass(eq=False, repr=False)
class SelectionPathDisplay(Display):
    """The statistic of each step of a stepwise selector, beside its critical value.

    Make one with `from_estimator`. Each test is of the model without the feature, so
    one to the right of its critical value is a reason to have the feature in.

    Parameters
    ----------
    steps : DataFrame
        The columns ``action``, ``feature``, ``statistic`` and ``critical_value`` of
        ``steps_``. A last row may have the test that ended the search, with the action
        ``"keep"`` or ``"leave out"``.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> from skmcreg import StepwiseFprimeSelector
    >>> from skmcreg.datasets import load_hald
    >>> from skmcreg.plotting import SelectionPathDisplay
    >>> selector = StepwiseFprimeSelector().fit(*load_hald())
    >>> display = SelectionPathDisplay.from_estimator(selector)
    """

    steps: pd.DataFrame

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the path of a fitted selector.

        Parameters
        ----------
        estimator : stepwise selector or StepwiseCV
            Already fitted.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : SelectionPathDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(cls, estimator, "steps_", "stepwise selector")
        selector = getattr(estimator, "selector_", estimator)
        columns = ["action", "feature", "statistic", "critical_value"]
        rows = selector.steps_[columns].to_numpy().tolist()
        rows += selector._display_view().last_test
        index = pd.RangeIndex(1, len(rows) + 1, name="step")
        steps = pd.DataFrame(rows, index, columns)
        return cls(steps.astype(dict.fromkeys(columns[2:], float))).plot(ax)

    def _size(self) -> tuple[float, float]:
        count = len(self.steps)
        return 6.4, 2.2 + 0.22 * count if count <= _MAX_NAMED else 4.8

    def _draw(self, ax: Any) -> None:
        steps = self.steps
        if steps.empty:
            ax.text(0.5, 0.5, "The search made no test.", ha="center")
            return ax.set_axis_off()
        # A perfect fit has statistics of zero and infinity: they go to the edges.
        numbers = steps[["statistic", "critical_value"]].to_numpy()
        usual = numbers[(numbers > 0) & np.isfinite(numbers)]
        ends = usual.min(initial=1) / 3, usual.max(initial=1) * 3
        statistic, critical = numbers.clip(*ends).T

        is_named = len(steps) <= _MAX_NAMED
        line = "|-" if is_named else "-"
        ax.plot(critical, steps.index, line, ms=9, color=DATA, label="critical value")
        last = plain(steps["feature"].iloc[-1])
        for action, (marker, color, label) in _STYLES.items():
            if (which := steps["action"] == action).any():
                size = 7 if is_named or which.sum() == 1 else 3
                style = {"ms": size, "color": color, "label": label.format(last)}
                ax.plot(statistic[which], steps.index[which], marker, **style)
        for i in np.flatnonzero(statistic != numbers[:, 0]):
            text = " ∞" if numbers[i, 0] else " 0"
            ax.annotate(
                text, (statistic[i], i + 1), (4, -4), textcoords="offset points"
            )
        if is_named:
            names = steps["action"] + " " + steps["feature"]
            ax.set_yticks(steps.index, map(plain, names))
            ax.grid(axis="y", alpha=0.3)
        else:
            ax.set_ylabel("Step")
        margin = 0.5 + len(steps) / 50
        ax.set(xscale="log", ylim=(len(steps) + margin, 1 - margin))
        shown = np.append(statistic, critical)
        ax.set_xlim(shown.min() / 1.5, shown.max() * 1.5)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        if ends[1] / ends[0] < 1000:
            ax.locator_params(axis="x", subs=(1, 2, 5))
        ax.set_xlabel("F statistic of the model without the feature")
        legend_above(ax)
