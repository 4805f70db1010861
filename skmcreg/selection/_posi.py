"""The constant that covers every slope of every allowed model (Berk et al., 2013).

It is a quantile of the largest t ratio among all those slopes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._estimator import stored_as
from .._factor import orthogonalize, unit_rows
from .._inference import Estimates
from .._typing import Floats, Ints
from ..distributions import MaxT, NullDistribution, sphere_caps
from ._problem import Problem
from ._terms import Terms

MAX_SLOPES = 60_000  # Over all the models: 13 free columns have 53,248.
_MAX_STORED = 2**16  # In the columns that are stored: 255 of them, at full rank.
_TOLERANCE = 0.005


@stored_as("allowed models")
@dataclass(frozen=True, eq=False)
class AllowedModels:
    """The set of models that a selector could have chosen.

    Attributes
    ----------
    low, high : int
        Limits on the number of features.
    columns : ndarray of shape (n_columns + 1, rank) or None
        Those of ``[X y]`` in the combinations of the full model, unless too many.
    """

    terms: Terms
    low: int
    high: int
    rank: int
    columns: Floats | None
    rounding: Floats

    @classmethod
    def of(cls, problem: Problem, low: int, high: int) -> "AllowedModels | None":
        """Return the models of `low` to `high` features, or None with no variance."""
        geometry, full = problem.geometry, problem.full
        if problem.noise is None:
            return None
        terms = replace(problem.terms, names=[])
        if len(geometry.vectors) * full.rank > _MAX_STORED:
            return cls(terms, low, high, full.rank, None, geometry.rounding)
        axes = problem.robust.axes if problem.robust else full.basis.directions
        columns = geometry.vectors @ axes.T
        return cls(terms, low, high, full.rank, columns, geometry.rounding)

    def distribution(
        self, slopes: Estimates, alpha: float
    ) -> tuple[NullDistribution, bool]:
        """Return the distribution of the largest t ratio, and if it is only a bound."""
        errors, df = slopes.error_model, slopes.shared_df
        if (models := self._listed()) is None:
            return sphere_caps(self._log_count(), self.rank, df), True
        assert self.columns is not None
        columns = self.columns[:-1]
        duals = [orthogonalize(columns[c], self.rounding[c]).duals for c in models]
        rows = unit_rows(np.vstack(duals))
        rows = rows[errors.supports(rows)]
        # An order that follows the data gives the same draws in any order of columns.
        alignment = rows @ self.columns[-1]
        rows *= np.where(alignment < 0, -1.0, 1.0)[:, np.newaxis]
        root = errors.root(rows[np.argsort(-np.abs(alignment))])
        return MaxT(root, df, alpha, 0, tolerance=_TOLERANCE), False

    def _listed(self) -> list[Ints] | None:
        """Return the columns of each model, unless there are too many."""
        if self.columns is None:
            return None
        terms, models, count = self.terms, [], 0

        def is_wanted(low: int, high: int) -> bool:
            return low <= self.high and high >= self.low

        allowed = terms.hierarchy.closed_sets(terms.kept, terms.n_features, is_wanted)
        for model in allowed:
            if model is not None and terms.n_features @ model >= self.low:
                models.append(terms.columns(model))
                count += len(models[-1])
            if count > MAX_SLOPES:
                return None
        return models

    def _log_count(self) -> float:
        """Return the log of an upper bound on the number of slopes in all models."""
        terms = self.terms
        widths = np.bincount(terms.of_column)
        free = np.sort(widths[~terms.kept])[::-1]
        room = self.high - int(terms.n_features @ terms.kept)
        k = np.arange(min(len(free), room) + 1)
        slopes = widths @ terms.kept + np.append(0, np.cumsum(free))[k]
        choices = -np.log(len(free) + 1) - special.betaln(len(free) - k + 1, k + 1)
        return float(special.logsumexp(choices, b=np.clip(slopes, 1, self.rank)))
