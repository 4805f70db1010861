"""Tests that some terms add nothing to the full model."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._factor import basis_of, unit_rows
from ..._inference import ClassicalErrors, ErrorModel, Estimates, UndefinedResultError
from ..._typing import Floats
from ...distributions import f_sf
from .._problem import Problem


class Hypotheses:
    """Tests sets of terms in the model of them all, with one model of its errors.

    Attributes
    ----------
    errors : ErrorModel
    df : float
        Those common to the tests, or infinity if each has allowed for its own.
    """

    def __init__(self, problem: Problem, is_robust: bool) -> None:
        assert problem.noise is not None
        self._model = problem.model(np.ones_like(problem.terms.kept), problem.full)
        self._response = problem.geometry.vectors[-1]
        self._floor = (30 * problem.geometry.rounding.max()) ** 2
        self._axes: Floats | None = None
        self.df = problem.noise.df
        self.errors: ErrorModel = ClassicalErrors(problem.noise.variance**0.5, self.df)
        if is_robust and problem.robust:
            self._axes = problem.robust.axes
            self.df = np.inf
            self.errors = problem.robust.errors

    def why_untested(self, terms: Sequence[int]) -> str:
        """Return what some terms with no robust test may rest on."""
        spans = np.vstack([self._model.lost_directions(term) for term in terms])
        loadings = spans if self._axes is None else spans @ self._axes.T
        return self.errors.why_unsupported(loadings)

    def test(self, sets: Sequence[Sequence[int]]) -> tuple[Floats, list[Floats]]:
        """Return the p-value of each set of terms, and a root of its correlations.

        A set that the other terms can replace has no test: NaN, and an empty span.
        """
        spans = [self._model.lost_directions(*terms) for terms in sets]
        sizes = np.array([len(span) for span in spans], dtype=np.intp)
        loadings = np.vstack([np.empty((0, len(self._response))), *spans])
        values = loadings @ self._response
        if self.errors.obstacle:  # A perfect fit leaves no doubt, one cluster no test.
            ss = np.bincount(np.arange(len(sets)).repeat(sizes), values**2, len(sets))
            is_sure = (ss > self._floor) & self.errors.pools_variance
            return np.where(sizes > 0, 1.0 - is_sure, np.nan), spans
        loadings *= np.where(values < 0, -1.0, 1.0)[:, np.newaxis]
        if self._axes is not None:
            loadings = loadings @ self._axes.T
        estimable = np.ones(len(values), dtype=bool)
        each = Estimates(np.abs(values), loadings, estimable, self.errors)
        pvalues, starts = np.full(len(sets), np.nan), np.cumsum(sizes) - sizes
        pvalues[sizes == 1] = each.take(starts[sizes == 1]).pvalues
        spans = np.split(unit_rows(each.root), starts[1:])
        for i in np.flatnonzero(sizes > 1):
            part = each.take(slice(starts[i], starts[i] + sizes[i]))
            part = part.supported_part()
            with suppress(UndefinedResultError):
                if size := len(part.values):
                    ratio, df = part.wald()
                    pvalues[i] = f_sf(ratio, size, df)
                    spans[i] = basis_of(part.root).directions
        return pvalues, spans
