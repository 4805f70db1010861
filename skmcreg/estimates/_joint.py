"""A family of estimates with their covariance, and all that can be asked of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._estimator import Stored
from .._inference import UndefinedResultError
from .._inputs import check_choice, check_comparisons, check_flag, check_real, draw_seed
from .._reporting import caveat_notes, warn_of_few_events, warn_of_undetermined
from ..results import FTest
from ._contrasts import compared
from ._family import Family
from ._functions import smooth_functions, weighted_sums
from ._joining import joined
from ._labels import chosen_rows
from ._letters import family_letters
from .readers._model import read_model
from .sources._given import read_given
from .tables._hypotheses import read_hypotheses
from .tables._table import METHODS, Request, make_table, require_correlations
from .tables._transform import check_transform, warn_if_unsuited


class JointEstimates(Stored):
    """Some estimates, with limits and tests that hold for all of them together.

    Make one with `from_model` or `marginal_means`, or from numbers. Narrow it to your
    questions with `filter`, `estimate`, `compare` and `apply`, each of which returns
    another, and read the answers from `table`. It can't be changed, and it prints as
    its table.

    The error rates are exact for normal estimates whose covariance is known up to a
    factor that is estimated on `df`, as in least squares. For any other model they are
    only as good as that model's normal approximation.

    Parameters
    ----------
    values : array-like or Series of shape (n_estimates,)
        The estimates. A Series gives their names.
    covariance : array-like or DataFrame of shape (n_estimates, n_estimates)
        Their covariance, which may be singular. A DataFrame is matched by name.
    df : float or array-like of shape (n_estimates,), default=inf
        The degrees of freedom of the covariance, or of each estimate's variance.
        Infinity means the normal distribution. A sum of estimates with different df
        gets a cautious value between theirs.

    See Also
    --------
    marginal_means : The adjusted means or slopes of a model, as `JointEstimates`.
    plotting.EstimatesDisplay : Draws the table.

    References
    ----------
    T. Hothorn, F. Bretz and P. Westfall (2008), "Simultaneous inference in general
    parametric models".

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skmcreg import JointEstimates
    >>> means = pd.Series({"placebo": 10.0, "low": 11.0, "high": 13.5})
    >>> JointEstimates(means, 0.5 * np.eye(3), df=27).compare().table().round(2)
                    estimate   se    df  lower  upper  pvalue
    comparison
    low - placebo        1.0  1.0  27.0  -1.48   3.48    0.58
    high - placebo       3.5  1.0  27.0   1.02   5.98    0.00
    high - low           2.5  1.0  27.0   0.02   4.98    0.05
    """

    _family: Family

    def __init__(self, values: Any, covariance: Any, df: Any = np.inf) -> None:
        source, index = read_given(values, covariance, df)
        functions = np.eye(len(index), len(index) + 1)
        is_sorted = isinstance(values, pd.Series) and not getattr(
            index, "ordered", False
        )
        family = Family(
            source, functions, index.tolist(), [*index.names], is_ordered=not is_sorted
        )
        self.__dict__["_family"] = family

    @classmethod
    def from_model(cls, model: Any, *, df: float | None = None) -> JointEstimates:
        """Return the coefficients of a fitted model, any intercept first.

        Parameters
        ----------
        model : object
            One of this package's least-squares, band or group estimators, or a Pipeline
            that ends in one. Or a fit of statsmodels, linearmodels, pyfixest or
            lifelines, which is refused unless what is read gives back its own table. A
            selector is refused, since ordinary limits don't hold after it.
        df : float, default=None
            The degrees of freedom. None means those of the model's own tests, or
            Satterthwaite's for a mixed model.

        Returns
        -------
        estimates : JointEstimates
            With the model's own covariance, robust or not.

        Warns
        -----
        UserWarning
            If the fit didn't converge, had a penalty, or follows a step that used y.
        """
        fitted = read_model(model, df)
        family = Family(
            fitted.source,
            np.pad(fitted.functions, [(0, 0), (0, 1)]),
            fitted.coefficients.fitted_names,
            ["coefficient"],
            notes=fitted.notes,
            coefficients=fitted.coefficients,
            is_ordered=True,
            where=fitted.where,
        )
        return of_family(family)

    @property
    def values(self) -> pd.Series:
        """The estimates. NaN where the data don't determine one."""
        found = self._family.estimates
        values = np.where(found.estimable, found.values, np.nan)
        return pd.Series(values, self._family.index.copy(), name="estimate")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates. NaN where the data don't show it."""
        found, index = self._family.estimates, self._family.index.copy()
        matrix = found.error_model.covariance_of(found.loadings)
        is_known = np.outer(found.determined, found.determined)
        return pd.DataFrame(np.where(is_known, matrix, np.nan), index, index)

    def filter(
        self, items: Any = None, *, like: str | None = None, regex: Any = None
    ) -> JointEstimates:
        """Keep the estimates that are your questions, so that the others cost nothing.

        Choose them before you look at the results. Give one of the three arguments.

        Parameters
        ----------
        items : label or list of labels, default=None
            The estimates to keep, in this order.
        like : str, default=None
            Keep those whose label contains this text.
        regex : str, default=None
            Keep those in whose label this regular expression is found.

        Returns
        -------
        estimates : JointEstimates
            A new family, with the same labels and splits.
        """
        family = self._family
        rows = chosen_rows(family.labels, items, like, regex)
        is_ordered = family.is_ordered or items is not None
        return of_family(replace(family.take(rows), is_ordered=is_ordered))

    def estimate(self, functions: Any) -> JointEstimates:
        """Estimate weighted sums of the estimates.

        Parameters
        ----------
        functions : str, list of str, dict or array-like
            Texts such as ``"high - (low + placebo) / 2"``, with backticks round awkward
            names. A dict gives each text a label, which may be a number. Or weights,
            with a column for each estimate: a Series or DataFrame is matched by name,
            and a DataFrame's index labels the results.

        Returns
        -------
        estimates : JointEstimates
            A new family, of these functions alone.
        """
        return of_family(weighted_sums(self._family, functions))

    def apply(self, function: Any) -> JointEstimates:
        """Estimate any smooth function of the estimates, by the delta method.

        The function is replaced by its tangent, so the result is approximate. That is
        good if the function is nearly straight within the limits.

        Parameters
        ----------
        function : callable
            Takes a Series like `values`, and returns a number, a Series or a dict.

        Returns
        -------
        estimates : JointEstimates
            A new family, of the function's results.

        Warns
        -----
        UserWarning
            If the function is far from straight, as a ratio is whose denominator may
            be zero.
        """
        return of_family(smooth_functions(self._family, function))

    def compare(
        self,
        comparisons: Any = "pairwise",
        *,
        control: Any = None,
        across: Any = None,
        ratio: bool = False,
    ) -> JointEstimates:
        """Estimate differences between the estimates, each the later less the earlier.

        Marginal means are compared within each level of their `by`. The result is one
        family all the same.

        Parameters
        ----------
        comparisons : str or list of pairs, default="pairwise"
            ``"pairwise"``, ``"control"`` (each less the control), ``"successive"``,
            ``"mean"`` (each less the mean of all), or a list of ``(a, b)`` for a less
            b. ``"polynomial"`` gives orthonormal trends up to the sixth degree, in the
            labels if they are numbers and otherwise in equal steps.
        control : label, default=None
            For ``comparisons="control"``. None means the first.
        across : str, default=None
            A feature of `by`. Compare each estimate between its levels instead. After
            another `compare`, that gives differences of differences: an interaction.
        ratio : bool, default=False
            Whether to divide, and not subtract. The estimates must be above zero. A
            ratio's limits come from its logarithm, and its p-value is against one.

        Returns
        -------
        estimates : JointEstimates
            A new family, of the comparisons alone.
        """
        check_comparisons(comparisons, control, "mean", "polynomial")
        check_flag("ratio", ratio)
        return of_family(compared(self._family, comparisons, control, across, ratio))

    def join(
        self, other: JointEstimates, *, independent: bool = False
    ) -> JointEstimates:
        """Return two families as one, with one error rate.

        The correlations between separate fits aren't known. So max-t and step-down
        become Bonferroni's and Holm's methods, and a contrast across the fits is
        refused, unless they are `independent`.

        Parameters
        ----------
        other : JointEstimates
            From the same fit, or from another.
        independent : bool, default=False
            Whether the fits are to different people, so that their errors are
            independent.

        Returns
        -------
        estimates : JointEstimates
            These estimates, and then the others. Labels that would be the same say
            which response, or which values of `at`, they belong to.
        """
        if not isinstance(other, JointEstimates):
            raise ValueError(
                f"join needs JointEstimates, not a {type(other).__name__}. Make them "
                "with JointEstimates.from_model or marginal_means."
            )
        check_flag("independent", independent)
        return of_family(joined(self._family, other._family, independent))

    def table(
        self,
        alpha: float = 0.05,
        method: str = "max-t",
        *,
        side: str = "two-sided",
        null: Any = None,
        margin: Any = None,
        transform: Any = None,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """Return limits and p-values that allow for how many estimates there are.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability that any interval misses.
        method : str, default="max-t"
            ``"max-t"`` covers these estimates, ``"bonferroni"`` too without their
            correlations, ``"scheffe"`` every combination of them, and ``"pointwise"``
            each alone. Four more have p-values and no limits. ``"stepdown"`` finds more
            than max-t at the same error rate, and ``"holm"`` more than Bonferroni.
            ``"sequence"`` tests in the given order, and stops at the first failure.
            ``"fdr"`` bounds the expected share of false findings, if the tests are
            independent or positively dependent.
        side : {"two-sided", "lower", "upper"}, default="two-sided"
            Which limits to give. Lower limits can show an estimate to be above `null`.
        null : float or dict, default=None
            The value to test against, on the scale that the table shows, or one for
            each label. None means zero, or one for a ratio. With `side`, this tests
            non-inferiority.
        margin : float, pair of floats or dict, default=None
            Test for equivalence: that an estimate is within this of `null`, or between
            a pair of values. For a ratio, 1.25 means from 0.8 to 1.25. The limits are
            then inside that zone exactly when the p-value is below `alpha`.
        transform : callable, default=None
            Puts the estimates and limits on another scale: ``np.exp`` gives odds or
            hazard ratios. ``se`` follows by the delta method, and p-values are
            unchanged. `side`, `null` and `margin` refer to the new scale.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation for max-t and step-down.

        Returns
        -------
        table : DataFrame
            With columns ``estimate``, ``se``, ``df``, ``lower``, ``upper`` and the
            ``pvalue``. Its ``attrs`` hold the ``critical_value``, the simulation errors
            ``critical_value_se`` and ``pvalue_se``, the ``null``, the ends of any
            ``margin``, the ``kind`` of estimates and ``notes``. An estimate whose
            variance the data don't show gets infinite limits and a warning, and is not
            counted in the family.
        """
        check_choice("side", side, "two-sided", "lower", "upper")
        is_two_sided = side == "two-sided" and margin is None
        check_real("alpha", alpha, below=1 if is_two_sided else 0.5)
        check_choice("method", method, *METHODS)
        check_transform(transform)
        family, seed = self._family, draw_seed(random_state)
        hypotheses = read_hypotheses(family, null, margin, side, transform)
        request = Request(alpha, method, side, hypotheses, transform, seed)
        table = make_table(family, request)
        self._warn()
        warn_if_unsuited(family, transform)
        return table

    def letters(self, alpha: float = 0.05) -> pd.Series:
        """Return letters that two estimates share exactly when no difference is shown.

        Sharing a letter is not evidence that they are equal. With `by`, letters compare
        only the estimates within one of its levels.

        Parameters
        ----------
        alpha : float, default=0.05
            The error rate of all the pairwise comparisons together, by max-t.

        Returns
        -------
        letters : Series of str
            The lowest estimate has "a". One whose differences have no limits has none.
        """
        pairs = self.compare()
        differ = pairs.table(alpha)["pvalue"].to_numpy() < alpha
        is_compared = pairs._family.estimates.determined
        letters = family_letters(self._family, differ, is_compared)
        return pd.Series(letters, self._family.index.copy(), object, name="letters")

    def test(self) -> FTest:
        """Test that all the estimates are zero, and any ratios one.

        Returns
        -------
        result : FTest
            Estimates that follow from the others are not counted, nor are any whose
            variance the data don't show.
        """
        estimates, names = self._family.for_tests, self._family.names
        require_correlations(estimates, "an F test")
        if not len(independent := estimates.independent()):
            notes = caveat_notes(estimates, names) or ["The constraints fix each."]
            raise UndefinedResultError(f"There is nothing to test. {' '.join(notes)}")
        self._warn()
        statistic, df = estimates.take(independent).wald()
        count, ratios = int(estimates.tested.sum()), self._family.ratios
        hypothesis = f"all {count} estimates are zero"
        if ratios.any():
            hypothesis = (
                f"all {count} ratios are one"
                if ratios.all()
                else f"{hypothesis}, or one if ratios"
            )
        if count == 1:
            hypothesis = f"{names[independent[0]]} = {int(ratios[independent[0]])}"
        return FTest(hypothesis, statistic, len(independent), df)

    def __len__(self) -> int:
        return len(self._family.labels)

    def __repr__(self) -> str:
        return repr(self._default_table())

    def _repr_html_(self) -> str:
        """Show the default table in a notebook."""
        return self._default_table()._repr_html_()

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("JointEstimates can't be changed. Make a new one.")

    def _warn(self) -> None:
        """Name the estimates that have no limits, or limits that can't be trusted."""
        estimates, names = self._family.estimates, self._family.names
        warn_of_undetermined(estimates, names)
        warn_of_few_events(estimates.few_events, names)

    def _default_table(self) -> Any:
        """Return the table to print: max-t, or Holm's if the family is too large."""
        hypotheses = read_hypotheses(self._family, None, None, "two-sided", None)
        request = Request(0.05, "max-t", "two-sided", hypotheses, None, draw_seed(0))
        try:
            return make_table(self._family, request)
        except ValueError:
            return make_table(self._family, request._replace(method="holm"))


def of_family(family: Family) -> JointEstimates:
    """Wrap a `Family` as `JointEstimates`."""
    estimates = object.__new__(JointEstimates)
    estimates.__dict__["_family"] = family
    return estimates
