"""Labelled linear functions of a model's coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._estimator import stored_as
from .._inference import Estimates
from .._inputs import (
    MAX_NUMBERS,
    Coefficients,
)
from .._typing import Floats
from ._contrasts import as_text, splits

_CANCELLED = 1e-12  # A sum this small, beside its terms, is zero.


@stored_as("family")
@dataclass(frozen=True, eq=False)
class Family:
    """Labelled linear functions of one model's parameters.

    Attributes
    ----------
    source : LinearFit or GivenEstimates
    functions : ndarray of shape (n_estimates, n_parameters + 1)
        The last column is a constant to subtract.
    labels : list
        Of each estimate: tuples, if there are several `levels`.
    levels : list
        The name of each part of a label.
    n_by : int
        How many of the first parts split the comparisons.
    notes : tuple of str
        What a reader of the table should know.
    coefficients : Coefficients or None
        The names that texts may use, if they are more than the labels.
    """

    source: Any
    functions: Floats
    labels: list[Any]
    levels: list[Any]
    n_by: int = 0
    notes: tuple[str, ...] = ()
    coefficients: Coefficients | None = None

    @cached_property
    def estimates(self) -> Estimates:
        """The values, with their errors."""
        return self.source.estimate(self.functions[:, :-1]).less(self.functions[:, -1])

    @cached_property
    def index(self) -> pd.Index:
        """The labels."""
        if len(self.levels) > 1:
            return pd.MultiIndex.from_tuples(self.labels, names=self.levels)
        return pd.Index(self.labels, name=self.levels[0], tupleize_cols=False)

    @cached_property
    def names(self) -> list[str]:
        """The labels as text."""
        return [as_text(label) for label in self.labels]

    def asking(
        self, functions: Floats, labels: list[Any], levels: list[Any], n_by: int = 0
    ) -> Family:
        """Return the family of other functions of the same model."""
        return Family(self.source, functions, labels, levels, n_by, self.notes)

    def combined(self, weights: Floats, rows: Any = slice(None)) -> Floats:
        """Return the functions that are weighted sums of some of these."""
        if len(weights) * self.functions.shape[1] > MAX_NUMBERS:
            raise ValueError(
                f"{len(weights):,} functions of {self.functions.shape[1]:,} "
                f"coefficients are past the limit of {MAX_NUMBERS:,} numbers. Ask "
                "about fewer."
            )
        sums = weights @ self.functions[rows]
        terms = np.abs(weights) @ np.abs(self.functions[rows])
        sums[np.abs(sums) <= _CANCELLED * terms] = 0.0
        return sums


def spelled_out(family: Family) -> list[str]:
    """Name each estimate with the features that split it, as in "sex = F: b - a"."""
    names = [""] * len(family.labels)
    for key, rows, within in splits(family.index, family.n_by):
        pairs = zip(family.levels, key, strict=False)
        where = ", ".join(f"{name} = {as_text(value)}" for name, value in pairs)
        for row, label in zip(rows, within, strict=True):
            names[row] = f"{where}: " * bool(key) + as_text(label)
    return names
