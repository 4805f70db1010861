"""Residual plots (Draper and Smith, sections 9.2 and 9.4)."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from .._factor import row_blocks
from .._inputs import check_choice, feature_position
from ..linear_model.diagnostics import Residuals, whitened
from ._base import FIT, MARK, Display, draw_points, legend_above, name_of, plain

_ALPHA = 0.05
_MAX_NAMED = 5


class ResidualDisplay(Display):
    """Residuals that should form a level band of even width, or else a straight line.

    Parameters
    ----------
    residuals : Series
        Weighted and standardized, indexed by the labels of the rows.
    positions : array-like of shape (n_residuals,)
        What they are drawn against: numbers, or the levels of a category.
    label : str
        Its name.
    limit : float
        The size that no residual should pass, allowing for their number.
    diagonal : bool, default=False
        Whether they should follow the diagonal, and not zero.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    See Also
    --------
    skmcreg.check_assumptions : Tests the same residuals.

    Examples
    --------
    >>> from skmcreg import FeasibleGLS
    >>> from skmcreg.datasets import load_hinshaw
    >>> from skmcreg.plotting import ResidualDisplay
    >>> X, y = load_hinshaw()
    >>> display = ResidualDisplay.from_estimator(FeasibleGLS().fit(X, y), X, y)
    """

    def __init__(
        self,
        residuals: pd.Series,
        positions: Any,
        *,
        label: str,
        limit: float,
        diagonal: bool = False,
    ) -> None:
        self.residuals = residuals
        self.positions = positions
        self.label = label
        self.limit = limit
        self.diagonal = diagonal

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        kind: str = "fitted",
        feature: str | int | None = None,
        error_covariance: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the residuals of a fitted model.

        Parameters
        ----------
        estimator, X, y, sample_weight, error_covariance
            As in `skmcreg.check_assumptions`.
        kind : {"fitted", "weighted", "order", "normal"}, default="fitted"
            Draw them against the fitted values, to see curvature or a changing spread;
            against those times the roots of the weights, as Draper and Smith do; in the
            order of the rows; or against normal quantiles, to see their tails.
        feature : str or int, default=None
            A feature to take the place of the fitted values.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : ResidualDisplay
        """
        check_choice("kind", kind, "fitted", "weighted", "order", "normal")
        if feature is not None and kind in ("order", "normal"):
            raise ValueError(
                f"feature has no effect with kind={kind!r}. Leave one out."
            )
        found = Residuals.of(estimator, X, y, sample_weight, None, error_covariance)
        known = np.isfinite(found.standardized)
        positions, label = _positions(found, kind, feature, name_of(y))
        values, count = found.standardized[known], known.sum()
        if kind == "normal":
            ranks = stats.rankdata(values, "ordinal")
            positions = special.ndtri((ranks - 0.375) / (count + 0.25))
        else:
            positions = positions[known]
        # A squared standardized residual, over its degrees of freedom, has a beta law.
        df = max(found.fit.df_resid - 1, 1e-9)
        share = special.betainccinv(0.5, df / 2, _ALPHA / count)
        residuals = pd.Series(values, found.sample.index[known], name="residual")
        limit = float(np.sqrt(found.fit.df_resid * share))
        options: Any = {"label": label, "limit": limit, "diagonal": kind == "normal"}
        return cls(residuals, positions, **options).plot(ax)

    def _draw(self, ax: Any) -> None:
        x, values = np.asarray(self.positions), self.residuals.to_numpy()
        if isinstance(self.positions, pd.Categorical):
            levels = self.positions.categories
            ax.set_xticks(range(len(levels)), list(map(plain, levels)))
            x = self.positions.codes + 0.4 * (np.arange(len(x)) * 0.618 % 1 - 0.5)
        draw_points(ax, pd.Series(values, x), "rows")
        center = x.mean(), x.mean() * self.diagonal
        ax.axline(center, slope=int(self.diagonal), color=FIT, lw=1)
        label = "95% limits for all rows together"
        ax.axhline(self.limit, color=MARK, ls=":", label=label)
        ax.axhline(-self.limit, color=MARK, ls=":")
        for i in np.argsort(-np.abs(values))[:_MAX_NAMED]:
            if abs(values[i]) > self.limit:
                offset = {"xytext": (4, 0), "textcoords": "offset points"}
                ax.annotate(plain(self.residuals.index[i]), (x[i], values[i]), **offset)
        ax.set(xlabel=plain(self.label), ylabel="standardized residual")
        legend_above(ax)


def _positions(
    found: Residuals, kind: str, feature: Any, y_name: str
) -> tuple[Any, str]:
    """Return where each residual goes on the horizontal axis, and its label."""
    if kind in ("order", "normal"):
        label = "order of the rows" if kind == "order" else "normal quantile"
        return np.arange(len(found.values)), label
    values, label, encoding = found.fitted, f"fitted {y_name}", found.sample.encoding
    if feature is not None:
        i = feature_position("feature", feature, encoding.names)
        rows = found.sample.rows
        own = encoding.feature_of == i
        label = encoding.names[i]
        columns = np.vstack([rows[block][:, own] for block in row_blocks(rows)])
        if (levels := encoding.levels.get(i)) is not None:
            numbers = np.arange(len(levels))[-columns.shape[1] :]
            codes = columns[:, 0] if i == encoding.group else columns @ numbers
            return pd.Categorical.from_codes(codes.astype(int), levels), label
        values = columns[:, 0]
    if kind == "weighted":
        return whitened(values, found.sample), f"weighted {label}"
    return values, label
