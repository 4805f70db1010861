"""The losses of some models, with those marked that may be the best."""

from dataclasses import dataclass
from textwrap import shorten
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import check_count
from ._base import DATA, FIT, Display, legend_above, plain, require_fitted


@dataclass(eq=False, repr=False)
class ModelComparisonDisplay(Display):
    """A dot at each model's mean loss, filled if the model may be the best.

    Make one with `from_estimator`, or from the table of `compare_losses`.

    Parameters
    ----------
    table : DataFrame
        With the columns ``loss`` and ``adequate``, and a row for each model.
    max_models : int, default=40
        How many to show, from the least loss up.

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

    def _size(self) -> tuple[float, float]:
        return 6.4, 1.4 + 0.25 * min(len(self.table), self.max_models)

    def _draw(self, ax: Any) -> None:
        known = self.table[np.isfinite(self.table["loss"])]
        shown = known.sort_values("loss", kind="stable")[: self.max_models]
        rows, adequate = np.arange(len(shown)), shown["adequate"].to_numpy()
        for which, style in [
            (adequate, {"color": FIT, "label": "may be the best"}),
            (~adequate, {"color": "white", "edgecolors": DATA, "label": "ruled out"}),
        ]:
            if which.any():
                ax.scatter(shown["loss"][which], rows[which], zorder=2, **style)
        names = [shorten(str(name), 50, placeholder="...") for name in shown.index]
        ax.set_yticks(rows, map(plain, names))
        ax.set(xlabel="mean loss", ylim=(len(shown) - 0.5, -0.5), axisbelow=True)
        ax.grid(alpha=0.3)
        is_cut = len(shown) < len(known)
        legend_above(ax, f"The first {len(shown)} of {len(known)}" if is_cut else None)
