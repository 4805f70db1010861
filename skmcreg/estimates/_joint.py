"""A family of estimates with their covariance, and all that can be asked of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._estimator import Stored, stored_alike
from .._inference import UndefinedResultError
from .._inputs import (
    Coefficients,
    check_choice,
    check_comparisons,
    check_real,
    distinct,
    draw_seed,
    named_pairs,
)
from .._reporting import caveat_notes, warn_of_few_events, warn_of_undetermined
from ..results import FTest
from ._contrasts import as_text, contrasts, splits
from ._family import Family, spelled_out
from ._given import read_given
from ._letters import compact_letters
from ._models import read_model
from ._table import METHODS, make_table, transformed


class JointEstimates(Stored):
    """Some estimates, with limits and tests that hold for all of them together.

    Make one with `from_model` or `marginal_means`, or from numbers. Narrow it to your
    questions with `estimate` and `compare`, each of which returns another, and read the
    answers from `table`. It can't be changed, and it prints as its table.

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
        family = Family(source, functions, index.tolist(), [*index.names])
        self.__dict__["_family"] = family

    @classmethod
    def from_model(cls, model: Any, *, df: float | None = None) -> JointEstimates:
        """Return the coefficients of a fitted model, any intercept first.

        Parameters
        ----------
        model : object
            One of this package's least-squares, band or group estimators, or a Pipeline
            that ends in one. Or a fit of statsmodels, linearmodels, pyfixest or
            lifelines. A selector is refused, since ordinary limits don't hold after it.
        df : float, default=None
            The degrees of freedom. None means those of the model's own tests.

        Returns
        -------
        estimates : JointEstimates
            With the model's own covariance, robust or not.
        """
        source, functions, coefficients, *_ = read_model(model, df)
        functions, names = (
            np.pad(functions, [(0, 0), (0, 1)]),
            coefficients.fitted_names,
        )
        family = Family(source, functions, names, ["coefficient"])
        return of_family(replace(family, coefficients=coefficients))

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
        root = np.where(found.determined[:, np.newaxis], found.root, np.nan)
        return pd.DataFrame(root @ root.T, index, index)

    def estimate(self, functions: Any) -> JointEstimates:
        """Estimate weighted sums of the estimates.

        Parameters
        ----------
        functions : str, list of str, dict or array-like
            Texts such as ``"high - (low + placebo) / 2"``, with backticks round awkward
            names. A dict gives each text a label, which may be a number. Or a matrix
            with a column for each estimate: a DataFrame is matched by name, and its
            index labels the results.

        Returns
        -------
        estimates : JointEstimates
            A new family, of these functions alone.
        """
        family, labels, levels = self._family, None, ["function"]
        if isinstance(functions, Mapping):
            labels, functions = list(functions), list(functions.values())
        elif isinstance(functions, pd.DataFrame):
            index = functions.index
            if index.name or not index.equals(pd.RangeIndex(len(index))):
                labels, levels = index.tolist(), [*index.names]
            if functions.columns.isin(family.labels).all():
                functions = functions.set_axis(map(as_text, functions.columns), axis=1)
        coefficients = family.coefficients or Coefficients(family.names, False)
        rows, texts = coefficients.read_functions(functions)
        if labels and len(labels) != len(rows):
            raise ValueError(
                f"functions has {len(labels)} labels for {len(rows)} functions. Give "
                "one function in each text, and name a category's levels one by one."
            )
        combined = family.combined(rows[:, coefficients.first : -1])
        combined[:, -1] += rows[:, -1]
        return of_family(family.asking(combined, labels or distinct(texts), levels))

    def compare(
        self, comparisons: Any = "pairwise", *, control: Any = None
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

        Returns
        -------
        estimates : JointEstimates
            A new family, of the comparisons alone.
        """
        check_comparisons(comparisons, control, "mean", "polynomial")
        family, functions, labels = self._family, [], []
        parts = list(splits(family.index, family.n_by))
        for key, rows, within in parts:
            weights, names = contrasts(comparisons, control, within, len(parts))
            functions.append(family.combined(weights, rows))
            labels += [(*key, name) if key else name for name in distinct(names)]
        levels = [*family.levels[: family.n_by], "comparison"]
        compared = family.asking(np.vstack(functions), labels, levels, family.n_by)
        return of_family(compared)

    def join(self, other: JointEstimates) -> JointEstimates:
        """Return two families from one model as one, with one error rate.

        Parameters
        ----------
        other : JointEstimates
            From the same fit.

        Returns
        -------
        estimates : JointEstimates
            These estimates, and then the others.
        """
        first = self._family
        if not (
            isinstance(other, JointEstimates)
            and stored_alike(first.source, other._family.source)
        ):
            raise ValueError(
                "join needs JointEstimates from the same fit, since otherwise their "
                "correlations are unknown. Fit one model that answers both questions. "
                "For independent fits, give JointEstimates a block-diagonal covariance."
            )
        second = other._family
        labels, levels, n_by = first.labels + second.labels, first.levels, first.n_by
        is_alike = (levels, n_by) == (second.levels, second.n_by)
        if not is_alike or len(set(labels)) < len(labels):
            labels = distinct(spelled_out(first) + spelled_out(second))
            levels, n_by = ["function"], 0
        functions = np.vstack([first.functions, second.functions])
        notes = tuple(dict.fromkeys(first.notes + second.notes))
        return of_family(Family(first.source, functions, labels, levels, n_by, notes))

    def table(
        self,
        alpha: float = 0.05,
        method: str = "max-t",
        *,
        side: str = "two-sided",
        transform: Any = None,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """Return limits and p-values that allow for how many estimates there are.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability that any interval misses.
        method : str, default="max-t"
            ``"max-t"`` covers these estimates, ``"scheffe"`` every combination of them,
            and ``"pointwise"`` each alone. Three more have p-values and no limits.
            ``"stepdown"`` finds more than max-t at the same error rate. ``"holm"`` does
            without the correlations. ``"fdr"`` bounds the expected share of false
            findings, if the tests are independent or positively dependent.
        side : {"two-sided", "lower", "upper"}, default="two-sided"
            Which limits to give. Lower limits can show that an estimate is above zero.
        transform : callable, default=None
            Puts the estimates and limits on another scale: ``np.exp`` gives odds or
            hazard ratios. ``se`` follows by the delta method, and p-values are
            unchanged.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the simulation for max-t and step-down.

        Returns
        -------
        table : DataFrame
            With columns ``estimate``, ``se``, ``df``, ``lower``, ``upper`` and the
            ``pvalue`` against zero. Its ``attrs`` hold the ``critical_value``, the
            simulation errors ``critical_value_se`` and ``pvalue_se``, and ``notes``. An
            estimate whose variance the data don't show gets infinite limits and a
            warning, and is not counted in the family.
        """
        table = self._table(alpha, method, side, transform, random_state)
        self._warn()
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
            The lowest estimate has "a".
        """
        family, values = self._family, self.values.to_numpy()
        pvalues = iter(self.compare().table(alpha)["pvalue"])
        letters = np.empty(len(values), dtype=object)
        for _, rows, within in splits(family.index, family.n_by):
            differ = np.zeros((len(rows), len(rows)), dtype=bool)
            for a, b in named_pairs("pairwise", within, None):
                differ[a, b] = differ[b, a] = next(pvalues) < alpha
            letters[rows] = compact_letters(values[rows], differ)
        return pd.Series(letters, family.index.copy(), name="letters")

    def test(self) -> FTest:
        """Test that all the estimates are zero.

        Returns
        -------
        result : FTest
            Estimates that follow from the others are not counted, nor are any whose
            variance the data don't show.
        """
        estimates, names = self._family.estimates, self._family.names
        if not len(independent := estimates.independent()):
            notes = caveat_notes(estimates, names) or ["The constraints fix each."]
            raise UndefinedResultError(f"There is nothing to test. {' '.join(notes)}")
        self._warn()
        statistic, df = estimates.take(independent).wald()
        count = int(estimates.tested.sum())
        hypothesis = f"all {count} estimates are zero"
        if count == 1:
            hypothesis = f"{names[independent[0]]} = 0"
        return FTest(hypothesis, statistic, len(independent), df)

    def __len__(self) -> int:
        return len(self._family.labels)

    def __repr__(self) -> str:
        return repr(self._default_table())

    def _repr_html_(self) -> str:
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
        try:
            return self._table(0.05, "max-t", "two-sided", None, 0)
        except ValueError:
            return self._table(0.05, "holm", "two-sided", None, 0)

    def _table(
        self, alpha: float, method: str, side: str, transform: Any, random_state: Any
    ) -> pd.DataFrame:
        check_choice("side", side, "two-sided", "lower", "upper")
        check_real("alpha", alpha, below=1 if side == "two-sided" else 0.5)
        check_choice("method", method, *METHODS)
        family, seed = self._family, draw_seed(random_state)
        estimates, index = family.estimates, family.index.copy()
        table = make_table(estimates, index, alpha, method, side, seed)
        if transform is not None:
            for name, values in transformed(table, transform).items():
                table[name] = values
        table.attrs["notes"] += (*family.notes, *caveat_notes(estimates, family.names))
        return table


def of_family(family: Family) -> JointEstimates:
    """Wrap a `Family` as `JointEstimates`."""
    estimates = object.__new__(JointEstimates)
    estimates.__dict__["_family"] = family
    return estimates
