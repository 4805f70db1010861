"""The methods that test and estimate a least-squares fit's coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._inference import (
    Estimates,
    quadratic_range,
)
from .._inputs import (
    check_choice,
    check_flag,
    draw_seed,
)
from .._reporting import (
    estimates_table,
    limits_only,
    warn_of_few_events,
    warn_of_undetermined,
)
from .._typing import Floats
from ..results import Interval
from . import _tables
from ._fitted import FittedLeastSquares
from ._hypothesis import hypothesis_test, require_estimable
from ._terms import term_tests


class CoefficientMethods(FittedLeastSquares):
    """Tests and intervals for the coefficients, and for functions of them."""

    @property
    def cov_params_(self) -> Floats:
        """The estimated covariance of the coefficients, any intercept first."""
        self._require_inference(exact_fit_too=False, no_bounds="cov_params_")
        root = self._fit.estimate_coefficients().root
        return root @ root.T

    def test(self, hypothesis: Any, *, random_state: Any = 0) -> Any:
        """Test linear equations in the coefficients, given the constraints.

        Parameters
        ----------
        hypothesis : str, list of str, array-like or (array-like, array-like)
            In any form that `constraints` takes, such as ``"x1 = x2 = 0"``. Equations
            that follow from the others, or from the constraints, are not counted.
            Inequalities such as ``"a <= b <= c"`` are a one-sided *alternative*, and
            the hypothesis is that they hold as equations.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation that more than three inequalities need.

        Returns
        -------
        result : FTest or OneSidedTest
            With ``statistic`` and ``pvalue``.

        Raises
        ------
        ValueError
            If the equations contradict each other or the constraints, or if the data
            don't determine the combinations that they name.
        """
        self._require_inference()
        seed = draw_seed(random_state)
        return hypothesis_test(self._fit, self._coefficients(), hypothesis, seed)

    def conf_int(
        self, alpha: float = 0.05, method: str = "pointwise", *, random_state: Any = 0
    ) -> pd.DataFrame:
        """Return confidence intervals for the coefficients.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability of a miss.
        method : {"pointwise", "max-t", "scheffe"}, default="pointwise"
            Whether `alpha` is for each interval alone, for all in the table together,
            or for every linear combination of the coefficients together.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation of the max-t constant.

        Returns
        -------
        intervals : DataFrame
            Indexed by coefficient, with columns ``estimate``, ``lower`` and ``upper``.
            A coefficient that the data don't determine has infinite limits. Its
            ``attrs`` hold the ``critical_value`` that multiplies the standard errors,
            and its simulation error ``critical_value_se``: tuples, if each coefficient
            has degrees of freedom of its own.
        """
        self._require_inference(alpha)
        estimates = self._fit.estimate_coefficients()
        names = self._coefficients().fitted_names
        table = self._table(estimates, names, alpha, method, random_state)
        return _tables.within_bounds(limits_only(table), self._fit, self._bounds)

    def estimate(
        self,
        functions: Any,
        alpha: float = 0.05,
        method: str = "max-t",
        *,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """Estimate linear functions of the coefficients, with simultaneous limits.

        Parameters
        ----------
        functions : str, list of str or array-like
            Such as ``["dose[high] - dose[low]", "a + 2*b"]``. A reference level counts
            as zero, and ``"a = 2"`` means a less two. Or a matrix, as in `constraints`.
        alpha : float, default=0.05
            The probability of a miss.
        method : {"max-t", "pointwise", "scheffe"}, default="max-t"
            Whether `alpha` is for all these functions together, for each alone, or for
            every linear combination of the coefficients together.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation for max-t.

        Returns
        -------
        table : DataFrame
            A row for each function, with columns ``estimate``, ``lower``, ``upper`` and
            the ``pvalue`` against zero, adjusted as the limits are. Its ``attrs`` are
            those of `conf_int`, and the simulation errors ``pvalue_se``. A function
            that the data don't determine gets infinite limits, and a warning.
        """
        self._require_inference(alpha)
        rows, names = self._coefficients().read_functions(functions)
        estimates = self._fit.estimate(rows[:, :-1]).less(rows[:, -1])
        table = self._table(estimates, names, alpha, method, random_state)
        warn_of_undetermined(estimates, names)
        return self._bounds.cut(table, self._fit, rows) if self._bounds else table

    def quadratic_interval(self, C: ArrayLike, alpha: float = 0.05) -> Interval:
        """Return an interval for ``b @ C @ b``, where b is the true coefficients.

        The intervals for all matrices of one size hold together, however many are
        looked at and however they were chosen (Spjøtvoll, 1972, Theorem 1).

        Parameters
        ----------
        C : array-like of shape (n_coefficients, n_coefficients)
            With one more row and column, the first is the intercept's, and the
            intervals are wider. A DataFrame is matched by name.
        alpha : float, default=0.05
            The largest probability that any of the intervals misses.

        Returns
        -------
        interval : Interval
            With ``estimate``, ``lower`` and ``upper``.
        """
        self._require_inference(alpha, no_bounds="quadratic_interval")
        fit, coefficients = self._fit, self._coefficients()
        matrix, has_intercept = coefficients.read_quadratic(C)
        require_estimable("C", fit.estimate(matrix), matrix, fit, coefficients)
        rank = fit.rank if has_intercept else fit.n_slopes
        estimates = fit.estimate_coefficients()
        axes = np.max(estimates.scheffe(rank).isf(alpha).value) * estimates.root
        matrix = matrix[coefficients.first :, coefficients.first :]
        return Interval(*quadratic_range(matrix, estimates.values, axes))

    def anova(self, *, by_term: bool = False) -> pd.DataFrame:
        """Split the weighted sum of squares of y and test the slopes, or each term.

        The total is about the mean. If the intercept is missing or held, and no columns
        do its work, it is about the point that the fit must pass through. If the
        constraints don't let every slope be zero, it is about the fit with the smallest
        slopes that they allow.

        Parameters
        ----------
        by_term : bool, default=False
            Test each feature and each interaction, given all the other terms that don't
            contain it (type II). The tests are robust if the fit is.

        Returns
        -------
        table : DataFrame
            With rows ``regression``, ``residual`` and ``total``, and columns ``df``,
            ``sum_sq``, ``mean_sq``, ``statistic`` and ``pvalue``. Or with a row for
            each term: its ``df``, F ``statistic`` and ``pvalue``, and a step-down
            ``pvalue_adjusted`` that allows for the number of terms. A term that the
            data can't test has NaN. ``attrs["df_denom"]`` has the second df of each.
        """
        self._require_inference(no_bounds="anova")
        check_flag("by_term", by_term)
        if by_term:
            return term_tests(self._fit, self._encoding)
        return _tables.anova(self._fit)

    def _table(
        self,
        estimates: Estimates,
        names: list[str],
        alpha: float,
        method: str,
        random_state: Any,
    ) -> pd.DataFrame:
        """Return the limits and p-values that a `method` gives some estimates."""
        check_choice("method", method, "pointwise", "max-t", "scheffe")
        seed = draw_seed(random_state)
        null = estimates.null(method, alpha, "two-sided", seed, self.rank_)
        warn_of_few_events(estimates.few_events, names)
        return estimates_table(estimates, names, null, alpha)
