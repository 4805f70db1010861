"""Each response's robust errors: those that a least-squares fit to it alone has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._inference import RobustErrors, Scores, TiedRows, Units, usual_values
from .._typing import Floats, Ints
from ._data import ResponseData
from ._fits import Pattern


@dataclass(frozen=True, eq=False)
class PatternSandwich:
    """The sandwich covariance for the responses that are missing in the same rows."""

    data: ResponseData
    pattern: Pattern

    @cached_property
    def design(self) -> Floats:
        """The orthonormal design of these rows, with zeros for the missing ones."""
        return self.data.basis @ self.pattern.axes * self.pattern.rows[:, np.newaxis]

    def adjusted(self, vectors: Floats) -> Floats:
        """Apply the HC2 or CR2 correction for leverage to some rows of a matrix.

        It is symmetric, so it may be applied to a column of the design in place of the
        residuals that the column multiplies.
        """
        order, sizes = self._units
        result = np.zeros_like(vectors)
        result[:, order] = Units(self.design[order], sizes).adjusted(vectors[:, order])
        return result

    def errors(self, residuals: Floats, response: Floats | None = None) -> RobustErrors:
        """Return the model of the errors, for some residuals.

        Its degrees of freedom depend on the design alone. With the `response`, it can
        tell which estimates rest on few events.
        """
        data, (order, sizes) = self.data, self._units
        design = self.design[order]
        rows = np.column_stack([design, residuals[order]])
        scores = Scores(design.shape[1])
        if data.clusters is None:
            scores.add_rows(rows, data.labels[order])
        else:
            scores.add_clustered(
                rows, data.clusters.indices[order], sizes.repeat(sizes)
            )
            scores.lone = data.labels[scores.lone].tolist()
        if response is not None:
            values, ones = response[order], np.ones(len(order))
            usual = usual_values(values, ones)
            scores.add_tied(TiedRows.at_each(usual, design, values, ones))
        is_clustered = data.clusters is not None
        return RobustErrors.of(scores, "robust", is_clustered, len(order), 1.0)

    @cached_property
    def _units(self) -> tuple[Ints, Ints]:
        """The rows that aren't missing, unit by unit, and the size of each unit."""
        rows = np.flatnonzero(self.pattern.rows)
        if self.data.clusters is None:
            return rows, np.ones(len(rows), dtype=np.intp)
        codes = pd.factorize(self.data.clusters.indices[rows])[0]
        return rows[np.argsort(codes, kind="stable")], np.bincount(codes)
