"""Which features each adequate subset has."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._inputs import check_count
from ._base import FIT, MARK, Display, legend_above, plain, require_fitted


@dataclass(eq=False, repr=False)
class AdequateSubsetsDisplay(Display):
    """A row of dots for each minimal adequate subset, smallest first.

    Make one with `from_estimator`.

    Parameters
    ----------
    membership : DataFrame of bool
        A row for each subset shown, and a column for each feature in any of them.
    rss : ndarray of shape (n_shown,)
        Their residual sums of squares.
    essential : tuple of str
        The features that are in every adequate subset.
    n_subsets : int
        How many were found.
    proved : bool
        Whether there are no others.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Where it was drawn.
    figure_ : matplotlib Figure
        The figure of those axes.

    Examples
    --------
    >>> from skmcreg import AdequateSubsetSelector
    >>> from skmcreg.datasets import load_hald
    >>> from skmcreg.plotting import AdequateSubsetsDisplay
    >>> selector = AdequateSubsetSelector().fit(*load_hald())
    >>> display = AdequateSubsetsDisplay.from_estimator(selector)
    """

    membership: pd.DataFrame
    rss: np.ndarray
    essential: tuple[str, ...]
    n_subsets: int
    proved: bool = True

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, max_subsets: int = 20, ax: Any = None
    ) -> Self:
        """Draw the subsets that a fitted selector can't rule out.

        Parameters
        ----------
        estimator : AdequateSubsetSelector
            Already fitted.
        max_subsets : int, default=20
            How many to show, from the top of ``adequate_subsets_``.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : AdequateSubsetsDisplay
            With the numbers drawn, and the axes.
        """
        require_fitted(cls, estimator, "adequate_subsets_", "AdequateSubsetSelector")
        check_count("max_subsets", max_subsets, least=1)
        table = estimator.adequate_subsets_
        shown, names = table[:max_subsets], estimator._display_view().encoding.names
        rows = [[name in subset for name in names] for subset in shown["features"]]
        membership = pd.DataFrame(rows, columns=names).loc[:, np.any(rows, axis=0)]
        facts = estimator.essential_features_, len(table), estimator.proved_
        return cls(membership, shown["rss"].to_numpy(), *facts).plot(ax)

    def _size(self) -> tuple[float, float]:
        n_rows, n_columns = self.membership.shape
        return max(6.4, 2 + 0.25 * n_columns), 2.2 + 0.25 * n_rows

    def _draw(self, ax: Any) -> None:
        names, (n_rows, n_columns) = self.membership.columns, self.membership.shape
        if not n_columns:
            ax.text(0.5, 0.5, "The model with no features is adequate.", ha="center")
            return ax.set_axis_off()
        is_essential = names.isin(self.essential)
        for which, color, label in [
            (is_essential, MARK, "in every adequate subset"),
            (~is_essential, FIT, "in this one"),
        ]:
            if which.any():
                rows, columns = np.nonzero(self.membership.to_numpy() & which)
                ax.scatter(columns, rows, s=70, color=color, label=label, zorder=2)

        is_long = names.str.len().max() * n_columns > 50
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(n_columns), map(plain, names), **(slant if is_long else {}))
        sizes = self.membership.sum(axis=1)
        labels = [
            f"size {n}, RSS {rss:{',.0f' if 1e4 < rss < 1e9 else '.4g'}}"
            for n, rss in zip(sizes, self.rss, strict=True)
        ]
        ax.set_yticks(range(n_rows), labels)
        ax.set(xlim=(-0.5, n_columns - 0.5), ylim=(n_rows - 0.5, -0.5), axisbelow=True)
        ax.grid(alpha=0.3)
        count = f"{self.n_subsets:,}{'' if self.proved else ' or more'}"
        is_all = self.proved and n_rows == self.n_subsets
        part = count if is_all else f"{n_rows} of {count}"
        legend_above(ax, f"Minimal adequate subsets: {part}")
