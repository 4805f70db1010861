"""Labelled linear functions of a model's coefficients."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._estimator import stored_as
from .._inference import Estimates
from .._inputs import MAX_NUMBERS, Coefficients, quote_all
from .._typing import Bools, Floats, Ints
from ._labels import as_texts

_CANCELLED = 1e-12  # A sum this small, beside its terms, is zero.


@stored_as("family")
@dataclass(frozen=True, eq=False)
class Family:
    """Labelled linear functions of one model's parameters.

    A smooth function is held as its tangent at the estimates: the delta method.

    Attributes
    ----------
    source : LinearFit, GivenEstimates or JoinedEstimates
    functions : ndarray of shape (n_estimates, n_parameters + 1)
        The last column is a constant to subtract. It is NaN for a smooth function of
        something that the data don't determine.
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
    link : str or None
        The name of the estimates' scale, if it is known not to be that of y.
    is_ratio : bool or ndarray of shape (n_estimates,)
        Marks the ratios, whose limits and tests come from their logarithms.
    has_differences : bool
        Whether any estimates are differences or slopes, which few transforms suit.
    are_means : bool
        Whether the estimates are a model's means, for which zero is nothing special.
    is_ordered : bool
        Whether the user chose the order of the labels.
    where : dict
        The response, and the values that features were set to. They tell the estimates
        of two families apart. A value is None once it is a part of the labels.
    """

    source: Any
    functions: Floats
    labels: list[Any]
    levels: list[Any]
    n_by: int = 0
    notes: tuple[str, ...] = ()
    coefficients: Coefficients | None = None
    link: str | None = None
    is_ratio: Any = False
    has_differences: bool = False
    are_means: bool = False
    is_ordered: bool = False
    where: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def estimates(self) -> Estimates:
        """The values, with their errors."""
        constants = self.functions[:, -1]
        found = self.source.estimate(self.functions[:, :-1]).less(constants)
        return replace(found, estimable=found.estimable & ~np.isnan(constants))

    @cached_property
    def ratios(self) -> Bools:
        """Mask of the ratios."""
        return np.broadcast_to(self.is_ratio, len(self.labels))

    @cached_property
    def for_tests(self) -> Estimates:
        """The estimates on the scale of their tests: for a ratio, the logarithm."""
        found = self.estimates
        if not self.ratios.any():
            return found
        is_logged = self.ratios & found.estimable
        sizes = np.where(is_logged, found.values, 1.0)
        values = np.where(is_logged, np.log(sizes), found.values)
        return replace(found, values=values, loadings=found.loadings / sizes[:, None])

    @cached_property
    def index(self) -> pd.Index:
        """The labels."""
        if len(self.levels) > 1:
            return pd.MultiIndex.from_tuples(self.labels, names=self.levels)
        return pd.Index(self.labels, name=self.levels[0], tupleize_cols=False)

    @cached_property
    def names(self) -> list[str]:
        """The labels as text."""
        return as_texts(self.labels)

    def asking(
        self, functions: Floats, labels: list[Any], levels: list[Any], **facts: Any
    ) -> Family:
        """Return the family of other functions of the same model.

        It is refused if a function needs a correlation that isn't known.
        """
        facts = {"n_by": 0, "is_ratio": False, "is_ordered": False} | facts
        family = replace(self, coefficients=None, are_means=False, **facts)
        family = replace(family, functions=functions, labels=labels, levels=levels)
        found = family.estimates
        if (unknown := found.error_model.unknown_variances(found.loadings)).any():
            names = np.array(family.names, dtype=object)[unknown]
            raise ValueError(
                f"The variance of {quote_all(names)} isn't known, since the "
                "correlations of its terms aren't. They come from separate fits, or "
                "from a robust fit of lifelines, which keeps only standard errors. For "
                "fits to different people, join them with independent=True. Otherwise "
                "fit one model in which this is a coefficient, or that has both terms."
            )
        return family

    def take(self, rows: Ints) -> Family:
        """Return the family of some of the estimates, with their labels."""
        return replace(
            self,
            functions=self.functions[rows],
            labels=[self.labels[i] for i in rows],
            coefficients=None,
            is_ratio=self.ratios[rows],
        )

    def combined(self, weights: Floats, rows: Any = slice(None)) -> Floats:
        """Return the functions that are weighted sums of some of these."""
        if len(weights) * self.functions.shape[1] > MAX_NUMBERS:
            raise ValueError(
                f"{len(weights):,} functions of {self.functions.shape[1]:,} "
                f"coefficients are past the limit of {MAX_NUMBERS:,} numbers. Ask "
                "about fewer."
            )
        is_unknown = np.isnan(self.functions[rows, -1])
        functions = np.nan_to_num(self.functions[rows])
        sums = weights @ functions
        terms = np.abs(weights) @ np.abs(functions)
        sums[np.abs(sums) <= _CANCELLED * terms] = 0.0
        sums[weights[:, is_unknown].any(axis=1), -1] = np.nan
        return sums

    def tangents(
        self, values: Floats, slopes: Floats, rows: Any = slice(None)
    ) -> Floats:
        """Return the functions that have these `values`, and `slopes` on some of these.

        One that depends on an estimate that the data don't determine isn't determined.
        """
        functions = self.combined(slopes, rows)
        functions[:, -1] = self.source.estimate(functions[:, :-1]).values - values
        is_open = ~self.estimates.estimable[rows]
        functions[slopes[:, is_open].any(axis=1), -1] = np.nan
        return functions
