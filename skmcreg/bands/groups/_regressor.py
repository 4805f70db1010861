"""One regression for each group, with simultaneous bands for their differences."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import Attributes, deferred, robust_type
from ..._factor import row_blocks
from ..._inference import UndefinedResultError, no_inference_error
from ..._inputs import (
    Mapped,
    Region,
    Sample,
    distinct,
    quote_all,
    read_contrast,
    read_new_rows,
    read_region,
    with_column,
)
from ..._typing import Floats
from ...results import (
    FTest,
    Interval,
    Summary,
    aliased_notes,
    error_facts,
    reference_facts,
)
from .._base import BaseBands, band_table
from ..region._cone import Cone, is_exact_box, simulable_region
from ..region._distributions import BandDistribution
from ._differences import SIGNS, largest_size, largest_t_ratio
from ._family import ComparisonFamily, check_comparisons
from ._fits import GroupFits
from ._line import Line


class GroupComparisonRegressor(BaseBands):
    """A regression for each group, and where in a region the groups differ.

    With probability ``1 - alpha``, the bands cover every difference compared at every
    point of the region, if each model is right and all errors are independent and
    normal with one variance. So whatever is read from them holds at that level too.

    Parameters
    ----------
    group : str or int, default=None
        The column of X that holds the labels: text, numbers or categories, of 100
        groups at most. None means one group, with nothing to compare.
    comparisons : str or list of pairs, default="pairwise"
        ``"pairwise"``, ``"control"`` (each less the control), ``"successive"`` (each
        less the level before it), ``"contrasts"`` (every weighted sum whose weights add
        to zero), or a list of ``(a, b)`` for a less b.
    control : label, default=None
        For ``comparisons="control"``. None means the first level.
    alpha : float, default=0.05
        The probability that any difference leaves its band anywhere in the region.
    region : {"all", "data"} or dict, default="all"
        All of space, the box of the training rows, or ``{feature: (low, high)}``.
        An end may be infinite, one value or level holds a feature there, and a feature
        left out is unbounded. Past 10 bounded columns, all of space is used.
    side : {"two-sided", "lower", "upper"}, default="two-sided"
        Which limits a less b has. Lower limits can show that a is higher.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    tol : float, default=0.002
        The largest standard error of a critical value that is simulated.
    random_state : int, Generator, RandomState or None, default=0
        Seeds that simulation.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. Its error rates are approximate. `clusters` in `fit` implies it.

    Attributes
    ----------
    groups_ : ndarray of shape (n_groups,)
        The labels, in the order of the category, or else sorted.
    coef_ : ndarray of shape (n_groups, n_coefficients)
        The slopes of each group.
    coef_names_ : ndarray of shape (n_coefficients,)
        Their names.
    intercept_ : ndarray of shape (n_groups,)
        The intercepts.
    comparisons_ : DataFrame
        A row for each pair ``a`` and ``b``. Its ``statistic`` is the largest
        standardized difference in the region, which is at the columns ``at_<feature>``,
        where the group ``higher`` has the larger fit. The adjusted ``pvalue`` is below
        `alpha` exactly when the band excludes zero somewhere, and ``pvalue_se`` is its
        simulation error.
    f_test_ : FTest
        The test that all groups have the same regression.
    critical_value_ : float
        The multiple of the standard error that gives the bands.
    critical_value_se_ : float
        Its simulation error, or zero.
    critical_method_ : str
        How it was found, and whether it is exact or conservative.
    aliased_ : list of str
        Columns that are constant, or determined by earlier ones, in all the rows.
    n_features_in_ : int
        Number of features seen in `fit`, the labels among them.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    SimultaneousBandRegressor : A band for one regression.

    References
    ----------
    W. Liu, W.-K. Pang, P.-K. Leung and S.-H. Hou (2008), "A note on the comparison of
    several linear regression models".

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skmcreg import GroupComparisonRegressor
    >>> iris = load_iris(as_frame=True).frame
    >>> X, y = iris[["target", "sepal length (cm)"]], iris["petal width (cm)"]
    >>> model = GroupComparisonRegressor("target", region="data").fit(X, y)
    >>> model.significant_ranges(2, 1).round(2)
       low  high  higher
    0  4.3   7.9       2
    """

    groups_: np.ndarray = deferred()
    _groups: GroupFits = deferred()
    _family: ComparisonFamily = deferred()
    _comparisons: list[list[Any]] = deferred()

    def __init__(
        self,
        group: str | int | None = None,
        *,
        comparisons: Any = "pairwise",
        control: Any = None,
        alpha: float = 0.05,
        region: Any = "all",
        side: str = "two-sided",
        weight_type: str = "precision",
        tol: float = 0.002,
        random_state: Any = 0,
        cov_type: str = "classical",
    ) -> None:
        self.group = group
        self.comparisons = comparisons
        self.control = control
        self.alpha = alpha
        self.region = region
        self.side = side
        self.weight_type = weight_type
        self.tol = tol
        self.random_state = random_state
        self.cov_type = cov_type

    def _check_options(self) -> None:
        super()._check_options()
        check_comparisons(self.comparisons, self.control)

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        encoding = data.encoding
        labels = (None,) if encoding.group is None else encoding.levels[encoding.group]
        family = ComparisonFamily.from_options(
            labels, self.comparisons, self.control, self.side
        )
        stated = read_region(self.region, encoding, data.box())
        groups = GroupFits.of(data, labels)
        if robust_type(self, data) and family.pairs and not groups.obstacle:
            groups = groups.with_robust_errors(data, rows)
        pooled, region = groups.pooled, stated
        critical: Any = None
        compared: list[list[Any]] = []
        if family.pairs and groups.df:
            region = simulable_region(stated, pooled.aliased)
            spreads = pooled.factor.scale[:-1]
            exact = is_exact_box(region, encoding.is_indicator, pooled.aliased, spreads)
            try:
                critical, compared = self._compare(
                    groups, family, region, exact and region is stated
                )
            except UndefinedResultError as error:
                critical = str(error)
        others, names = encoding.feature_of != encoding.group, encoding.column_names
        return {
            "groups_": pd.Index(labels).to_numpy(),
            "coef_": np.array([fit.coef[others] for fit in groups.fits]),
            "coef_names_": np.array(names, dtype=object)[others],
            "intercept_": np.array([fit.intercept for fit in groups.fits]),
            "aliased_": [names[i] for i in pooled.aliased if others[i]],
            "_encoding": encoding,
            "_groups": groups,
            "_family": family,
            "_region": region,
            "_alpha": self.alpha,
            "_critical": critical,
            "_comparisons": compared,
        }

    def _compare(
        self, groups: GroupFits, family: ComparisonFamily, region: Region, exact: bool
    ) -> tuple[Any, list[list[Any]]]:
        """Return the constant, and the rows of ``comparisons_``."""
        basic = groups.without_aliased()
        cone = Cone.of(region, groups.pooled, basic.fits)
        finder = self._finder(groups.df, groups.error_model)
        distribution = family.distribution(finder, cone, basic)
        pairs = () if groups.obstacle else family.pairs
        rows = [_compare(family, pair, basic, cone, distribution) for pair in pairs]
        return self._constant(distribution.exact_if(exact)), rows

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        is_label, size = (
            self._encoding.feature_of == self._encoding.group,
            len(self.groups_),
        )

        def by_group(rows: Floats) -> Floats:
            member = rows[:, is_label].sum(axis=1, keepdims=True) == np.arange(size)
            columns = np.column_stack([np.ones(len(rows)), rows[:, ~is_label]])
            return np.einsum("ig,ij->igj", member, columns).reshape(len(rows), -1)

        rows = Mapped(sample.rows, by_group, self.coef_.size + size)
        return replace(sample, rows=rows), None

    def _predict_block(self, rows: Floats) -> Floats:
        is_label = self._encoding.feature_of == self._encoding.group
        codes = rows[:, is_label].sum(axis=1).astype(np.intp)
        slopes = np.einsum("ij,ij->i", rows[:, ~is_label], self.coef_[codes])
        return self.intercept_[codes] + slopes

    @property
    def comparisons_(self) -> pd.DataFrame:
        """The clearest difference of each pair, with its adjusted p-value."""
        self._require_inference()
        names = self._encoding.column_names
        columns = ["a", "b", "statistic", "pvalue", "pvalue_se", "higher"]
        table = pd.DataFrame(
            self._comparisons, columns=columns + [f"at_{n}" for n in names]
        )
        return table.drop(
            columns=table.columns[len(columns) + self._groups.pooled.aliased]
        )

    @property
    def f_test_(self) -> FTest:
        """The test that all groups have the same regression."""
        self._require_inference()
        return self._groups.f_test()

    def difference_band(self, X: ArrayLike, a: Any, b: Any) -> pd.DataFrame:
        """Return the band for the mean of group a less that of group b.

        Parameters
        ----------
        X : array-like or DataFrame
            Rows with the features seen in `fit`. The labels may be left out, and are
            ignored.
        a, b : label
            A pair that `comparisons` covers, in either order.

        Returns
        -------
        band : DataFrame
            With the index of X, and columns ``fit``, ``lower``, ``upper`` and
            ``in_region``. Where the last is False, the limits have no guarantee.
        """
        self._require_inference()
        return self.contrast_band(X, self._family.difference(a, b))

    def contrast_band(self, X: ArrayLike, weights: Any) -> pd.DataFrame:
        """Return the band for a weighted sum of the groups' means.

        Parameters
        ----------
        X : array-like or DataFrame
            As in `difference_band`.
        weights : dict or array-like of shape (n_groups,)
            By label, or in the order of `groups_`. They must add up to zero. For more
            than two groups, fit with ``comparisons="contrasts"``.

        Returns
        -------
        band : DataFrame
            As in `difference_band`.
        """
        self._require_inference()
        encoding, labels = self._encoding, self._family.labels
        weights = read_contrast(weights, labels)
        side = self._family.side_of(weights)
        table = with_column(X, encoding.group or 0, encoding.names, labels[0])
        rows, parts = read_new_rows(self, table, encoding), []
        for block in row_blocks(rows):
            functions = np.insert(rows[block], 0, 1.0, axis=1)
            contrast = self._groups.contrast(weights, functions)
            parts.append((contrast.values, self.critical_value_ * contrast.se))
        values, margin = np.hstack(parts)
        return band_table(X, values, margin, side, self._region.contains(rows))

    def significant_ranges(
        self, a: Any, b: Any, feature: str | int | None = None, *, at: Any = None
    ) -> pd.DataFrame:
        """Solve for the ranges of a feature, in the region, where two groups differ.

        Parameters
        ----------
        a, b : label
            A pair that `comparisons` covers, in either order.
        feature : str or int, default=None
            The one that varies. It may be left out if only one does in the region.
        at : dict, Series or one row of X, default=None
            The value of every other feature that the region doesn't hold at one.

        Returns
        -------
        ranges : DataFrame
            A row for each of up to two ranges, with columns ``low``, ``high`` and
            ``higher``, the group whose mean is higher there. Elsewhere the groups
            aren't shown to differ, which doesn't show them to be equal.
        """
        self._require_inference()
        weights = self._family.difference(a, b)
        side = self._family.side_of(weights)
        line = Line.read(feature, at, self._encoding, self._region, self._groups.pooled)
        difference = self._groups.contrast(weights, line.functions)
        if not difference.estimable.all():
            raise UndefinedResultError(
                "The data don't determine the means along that line, because of the "
                f"redundant columns {quote_all(self.aliased_)}. Fit without them."
            )
        ranges = [
            (low, high, a if sign > 0 else b)
            for low, high, sign in line.excluding_zero(difference, self.critical_value_)
            if sign in SIGNS[side]
        ]
        table = pd.DataFrame(ranges, columns=["low", "high", "higher"])
        return table.astype({"low": float, "high": float})

    def max_difference(self, a: Any, b: Any) -> Interval:
        """Bound the largest absolute difference between two groups in the region.

        If the upper limit is too small to matter, the groups are equivalent there.

        Parameters
        ----------
        a, b : label
            A pair that `comparisons` covers, in either order.

        Returns
        -------
        interval : Interval
            With ``estimate``, ``lower`` and ``upper``.
        """
        self._require_inference()
        weights = self._family.difference(a, b)
        basic = self._groups.without_aliased()
        cone = Cone.of(self._region, self._groups.pooled, basic.fits)
        if self._family.side_of(weights) != "two-sided":
            raise ValueError(
                "A one-sided band can't bound the size of a difference. Fit with "
                "side='two-sided'."
            )
        if len(unbounded := cone.columns[np.isinf(cone.ends).any(axis=0)]):
            names = quote_all(self._encoding.column_names[i] for i in sorted(unbounded))
            raise ValueError(
                f"The region is unbounded in {names}, so the difference has no bound. "
                "Fit with region='data', or give both ends of every feature."
            )
        difference = basic.contrast(weights, cone.functions)
        return largest_size(cone, difference, self.critical_value_)

    def summary(self) -> Summary:
        """Report each group's regression, and the comparisons.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        groups, notes = (
            self._groups,
            self._variance_notes() + aliased_notes(self.aliased_),
        )
        count = groups.pooled.n_observations
        facts = {"Data": f"{count} observations in {len(self.groups_)} group(s)"}
        facts |= reference_facts(self._encoding.references)
        values = np.column_stack([self.intercept_, self.coef_])
        lines = pd.DataFrame(
            values, self.groups_, distinct(["intercept", *self.coef_names_])
        )
        tables = {"Regressions": lines}
        try:
            tables["Comparisons, with adjusted p-values"] = self.comparisons_
        except UndefinedResultError as error:
            notes.insert(0, str(error))
        else:
            facts |= error_facts(groups.error_model, groups.sigma, groups.df)
            facts |= self._band_facts(self._family.side)
            with suppress(UndefinedResultError):
                facts["One regression"] = repr(self.f_test_).splitlines()[-1]
            notes.append("Finding no difference is not evidence that groups are equal.")
        return Summary("Comparison of groups", facts, tables, tuple(notes))

    def _require_constant(self) -> None:
        check_is_fitted(self)
        if not self._family.pairs:
            raise UndefinedResultError(
                "There is one group only, so there is nothing to compare. Name a "
                "column of labels in group=, or use SimultaneousBandRegressor."
            )
        if self._critical is None:
            raise no_inference_error(str(self._groups.obstacle))
        if isinstance(self._critical, str):
            raise UndefinedResultError(self._critical)

    def _require_inference(self) -> None:
        self._require_constant()
        if self._groups.obstacle:
            raise no_inference_error(self._groups.obstacle)


def _compare(
    family: ComparisonFamily,
    pair: tuple[int, int],
    groups: GroupFits,
    cone: Cone,
    distribution: BandDistribution,
) -> list[Any]:
    """Return a pair's row of ``comparisons_``."""
    difference = groups.contrast(family.weights(pair), cone.functions)
    statistic, sign, point = largest_t_ratio(cone, difference, family.side)
    a, b = (family.labels[i] for i in pair)
    pvalue = distribution.mixture.sf(statistic)
    return [a, b, statistic, *pvalue, a if sign > 0 else b, *point.tolist()]
