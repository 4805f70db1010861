"""A model's means or slopes as functions of its parameters, on either scale."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs import quote_all
from ..._typing import Floats
from ..readers._predictor import IDENTITY, Link
from ._grid import Grid
from ._slopes import design_slopes, without_rounding

_LINK_STEP = 1e-5  # For the second derivative of an inverse link, from its first.
# A row that is predicted perfectly weighs less than this, beside the weightiest.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class Averages:
    """Computes the function of the parameters that gives each mean or slope.

    Its last column is a constant to subtract, as in a `Family`. On the scale of the
    response it is a tangent: the delta method.

    Attributes
    ----------
    source : LinearFit, GivenEstimates or JoinedEstimates
    link : Link
        The link to undo, if any.
    slope : str or None
        The feature to take the slope along.
    """

    grid: Grid
    source: Any
    link: Link
    slope: str | None

    def over_grid(self) -> Floats:
        """Average the linear predictor over the grid, and then undo the link."""
        grid, design = self.grid, self.grid.design
        changes = None
        if self.slope is not None:
            along = partial(design_slopes, design, self.slope)
            changes = grid.means(along, grid.uses[self.slope].to_numpy())
            changes = without_rounding(design, changes)
            if self.link is IDENTITY:
                return np.pad(changes, [(0, 0), (0, 1)])
        means = grid.means(design.confirmed, np.ones(len(grid.uses), dtype=bool))
        if self.link is IDENTITY:
            return np.pad(means, [(0, 0), (0, 1)])
        return self._with_constants(*self._tangents(means, changes))

    def over_rows(self, fixed: list[str], subgroups: list[str]) -> Floats:
        """Average the predictions for the rows of X, with some features set in all.

        The targets are set, but for the `subgroups`, which take their own rows. A
        `fixed` feature that isn't a target takes each of its values in turn.
        """
        grid = self.grid
        extras = [name for name in fixed if name not in grid.targets]
        to_set = [name for name in grid.targets if name not in subgroups] + extras
        found = []
        for i in range(len(grid.cells)):
            codes = grid.cells.iloc[[i]].merge(grid.product(extras), how="cross")
            settings = grid.rows(codes)
            counts = self._counts_within(settings[subgroups].iloc[0])
            turns = (settings[to_set].iloc[[k]] for k in range(len(settings)))
            found.append(np.mean([self._of_rows(t, counts) for t in turns], axis=0))
        ends = [1, 1 + len(grid.uses)]
        values, gradients, trimmed = np.split(np.array(found), ends, axis=1)
        if self.link is IDENTITY:
            return np.pad(gradients, [(0, 0), (0, 1)])
        # A rare level with no events has no finite coefficient. But a mean that isn't
        # of that level hardly depends on it, so its rows can be left out of the slope.
        is_open = ~self.source.estimate(gradients).estimable
        gradients[is_open] = trimmed[is_open]
        return self._with_constants(values[:, 0], gradients)

    def _counts_within(self, subgroup: pd.Series) -> Floats:
        """Return the counts of the rows of X, with zeros outside a subgroup."""
        counts, X = self.grid.counts, self.grid.design.X
        for name, value in subgroup.items():
            counts = counts * X[name].eq(value).to_numpy(bool, na_value=False)
        if not counts.any():
            raise ValueError(
                f"No row of X is in the subgroup {subgroup.to_dict()}. Name "
                f"{quote_all(subgroup.index)} in features, to set them in every row."
            )
        return counts

    def _of_rows(self, setting: pd.DataFrame, counts: Floats) -> Floats:
        """Average over the rows of X, with the columns of a one-row `setting` put in.

        Returns
        -------
        means : ndarray of shape (1 + 2 * n_parameters,)
            Of the value, of its gradient, and of that with negligible rows as zeros.
        """
        design, total = self.grid.design, np.zeros(1 + 2 * len(self.grid.uses))
        for block in design.blocks(len(counts)):
            if not len(used := block.start + np.flatnonzero(counts[block])):
                continue
            rows = design.X.iloc[used]
            columns = {k: setting[k].array.repeat(len(rows)) for k in setting}
            rows = rows.assign(**columns)
            means, changes = design.confirmed(rows), None
            if self.slope is not None:
                changes = without_rounding(
                    design, design_slopes(design, self.slope, rows)
                )
            values, gradients = self._tangents(means, changes)
            sensitivities = np.abs(self.link.slope(means @ self._parameters))
            matters = sensitivities >= _NEGLIGIBLE * sensitivities.max()
            trimmed = gradients * matters[:, np.newaxis]
            total += counts[used] @ np.column_stack([values, gradients, trimmed])
        return total / counts.sum()

    @cached_property
    def _parameters(self) -> Floats:
        """The model's parameters. Without a link the gradients don't need them."""
        identity = np.eye(len(self.grid.uses))
        if self.link is IDENTITY:
            return np.zeros(len(identity))
        return self.source.estimate(identity).values

    def _tangents(
        self, design: Floats, changes: Floats | None
    ) -> tuple[Floats, Floats]:
        """Return the response's mean or slope at some rows, and its gradient."""
        linear = design @ self._parameters
        first = self.link.slope(linear)
        if changes is None:
            return self.link.inverse(linear), first[:, np.newaxis] * design
        # By the chain rule the slope is g'(x b) * (dx b). Differentiate that in b.
        linear_slopes = changes @ self._parameters
        steps = _LINK_STEP * np.abs(linear).clip(1e-3)
        rise = self.link.slope(linear + steps) - self.link.slope(linear - steps)
        second = rise / (2 * steps)
        gradients = (second * linear_slopes)[:, np.newaxis] * design
        return first * linear_slopes, gradients + first[:, np.newaxis] * changes

    def _with_constants(self, values: Floats, gradients: Floats) -> Floats:
        """Add the constants that make gradients into tangents with these values."""
        linear = self.source.estimate(gradients)
        constants = np.where(linear.estimable, linear.values - values, np.nan)
        return np.column_stack([gradients, constants])
