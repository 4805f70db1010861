"""One regression for each group, with simultaneous bands for their differences."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import Attributes, DisplayView, deferred, robust_type
from ..._factor import row_blocks
from ..._inference import UndefinedResultError, no_inference_error
from ..._inputs import (
    Encoding,
    Mapped,
    Region,
    Sample,
    check_real,
    distinct,
    quote_all,
    read_contrast,
    read_new_rows,
    read_region,
    with_column,
)
from ..._typing import Floats, Ints
from ...distributions import SimulatedValue
from ...results import (
    FTest,
    Interval,
    Summary,
    aliased_notes,
    error_facts,
    interval_table,
    limits_around,
    reference_facts,
)
from .._base import BaseBands, band_table
from ..region._cone import is_exact_box, simulable_region
from ._compare import coefficient_differences, compare_curves, compare_planes
from ._curve import CurvedDifference
from ._differences import SIGNS, largest_size
from ._family import ComparisonFamily, check_comparisons
from ._fits import GroupFits
from ._layout import Layout, shared_features
from ._line import Line
from ._words import findings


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
    common_slopes : bool, str, int or list of them, default=False
        The features whose slopes all the groups share. True means all of them, which is
        the analysis of covariance. The groups differ by the same at any value of such
        a feature, so it needs no region.
    basis : transformer, default=None
        Makes the regressions curves, as in `SimultaneousBandRegressor`. Features named
        in `common_slopes` don't go through it, unless every numeric one is.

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
    basis_ : transformer or None
        The fitted copy of `basis`.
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
    _layout: Layout | None = deferred()
    _response: str | None = deferred()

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
        common_slopes: Any = False,
        basis: Any = None,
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
        self.common_slopes = common_slopes
        self.basis = basis

    def _check_options(self) -> None:
        super()._check_options()
        check_comparisons(self.comparisons, self.control)

    def _check_columns(self, data: SufficientStatistics) -> None:
        super()._check_columns(data)
        shared_features(self.common_slopes, data.encoding)

    def _plain_features(self, encoding: Encoding) -> tuple[int, ...]:
        numeric = set(range(len(encoding.names))) - encoding.levels.keys()
        shared = numeric.intersection(shared_features(self.common_slopes, encoding))
        return () if shared == numeric else tuple(sorted(shared))

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        encoding, layout = data.encoding, Layout.of(data, self.common_slopes)
        labels = (None,) if encoding.group is None else encoding.levels[encoding.group]
        family = ComparisonFamily.from_options(
            labels, self.comparisons, self.control, self.side
        )
        region = read_region(self.region, encoding, data.box())
        region.low[layout.shared], region.high[layout.shared] = -np.inf, np.inf
        width = len(data.factors[labels[0]].scale) - 1
        names, others = layout.names(width), ~layout.in_model(layout.is_label, width)
        groups = GroupFits.of(
            data, labels, layout.in_model(layout.shared, width), names
        )
        if robust_type(self, data) and family.pairs and not groups.obstacle:
            groups = groups.with_robust_errors(data, rows)
        attributes: Attributes = {
            "_region": region,
            "_critical": None,
            "_comparisons": [],
        }
        if family.pairs and groups.df:
            try:
                attributes |= self._compare(groups, family, region, layout)
            except UndefinedResultError as error:
                attributes["_critical"] = str(error)
        return {
            **attributes,
            "groups_": pd.Index(labels).to_numpy(),
            "coef_": np.array([fit.coef[others] for fit in groups.fits]),
            "coef_names_": np.array(names, dtype=object)[others],
            "intercept_": np.array([fit.intercept for fit in groups.fits]),
            "aliased_": [names[i] for i in groups.pooled.aliased if others[i]],
            "basis_": data.basis,
            "_encoding": encoding,
            "_layout": layout,
            "_response": data.response,
            "_groups": groups,
            "_family": family,
            "_alpha": self.alpha,
        }

    def _compare(
        self,
        groups: GroupFits,
        family: ComparisonFamily,
        stated: Region,
        layout: Layout,
    ) -> Attributes:
        """Return the constant, the rows of ``comparisons_``, and the region covered."""
        finder, region = self._finder(groups.df, groups.error_model), stated
        if layout.basis is not None:
            distribution, found = compare_curves(groups, family, finder, region, layout)
        else:
            aliased = groups.pooled.aliased
            region = simulable_region(stated, aliased)
            distribution, found = compare_planes(groups, family, finder, region)
            is_indicator = layout.encoding.is_indicator & ~layout.shared
            exact = is_exact_box(
                region, is_indicator, aliased, groups.pooled.factor.scale[:-1]
            )
            distribution = distribution.exact_if(exact and region is stated)
        labels = ((family.labels[a], family.labels[b]) for a, b in family.pairs)
        rows = [
            [a, b, ratio, *distribution.mixture.sf(ratio), a if sign > 0 else b, *point]
            for (a, b), ratio, sign, point in zip(
                labels, *(part.tolist() for part in found), strict=False
            )
        ]
        return {
            "_critical": self._constant(distribution),
            "_comparisons": rows,
            "_region": region,
        }

    @property
    def _columns(self) -> Layout:
        if self._layout is not None:
            return self._layout
        factor = self._groups.pooled.factor  # Stored before there were layouts.
        return Layout(
            self._encoding, self._groups.is_shared, factor.mean[:-1], factor.scale[:-1]
        )

    def _curve(self, weights: Floats, line: Line) -> CurvedDifference:
        assert self._columns.expansion is not None
        try:
            return CurvedDifference(
                self._groups, weights, line, self._columns.expansion
            )
        except ValueError as error:
            raise UndefinedResultError(
                f"The basis can't be followed over the region ({error}). Fit with "
                f"region='data', or with ends between which it is defined."
            ) from None

    def _with_shared(self, X: Any) -> Any:
        """Fill in the shared features that a DataFrame lacks."""
        layout, names = self._columns, self._encoding.names
        if not (isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_")):
            return X
        values = self._encoding.decode(layout.centers)
        shared = np.unique(self._encoding.feature_of[layout.shared])
        absent = {names[i]: values[i] for i in shared if names[i] not in X}
        order = [name for name in names if name in X or name in absent]
        return X.assign(**absent)[order] if absent else X

    def _display_view(self) -> DisplayView:
        return (
            super()
            ._display_view()
            ._replace(shared=self._columns.shared, response=self._response)
        )

    def _split(self, rows: Floats) -> tuple[Ints, Floats]:
        """Return each row's group, and what `coef_` multiplies."""
        layout = self._columns
        columns = layout.columns(rows)
        codes = rows[:, layout.is_label].sum(axis=1).astype(np.intp)
        return codes, columns[:, ~layout.in_model(layout.is_label, columns.shape[1])]

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        layout, size, is_shared = (
            self._columns,
            len(self.groups_),
            self._groups.is_shared,
        )
        is_shared = is_shared[~layout.in_model(layout.is_label, len(is_shared))]

        def by_group(rows: Floats) -> Floats:
            codes, columns = self._split(rows)
            own = np.insert(columns[:, ~is_shared], 0, 1.0, axis=1)
            blocks = np.einsum("ig,ij->igj", np.eye(size)[codes], own)
            return np.hstack([blocks.reshape(len(rows), -1), columns[:, is_shared]])

        rows = Mapped(sample.rows, by_group, by_group(sample.rows[:1]).shape[1])
        return replace(sample, rows=rows), None

    def _predict_block(self, rows: Floats) -> Floats:
        codes, columns = self._split(rows)
        return self.intercept_[codes] + np.einsum(
            "ij,ij->i", columns, self.coef_[codes]
        )

    @property
    def comparisons_(self) -> pd.DataFrame:
        """The clearest difference of each pair, with its adjusted p-value."""
        self._require_inference()
        names = self._encoding.column_names
        columns = ["a", "b", "statistic", "pvalue", "pvalue_se", "higher"]
        table = pd.DataFrame(
            self._comparisons, columns=columns + [f"at_{n}" for n in names]
        )
        layout = self._columns
        hidden = layout.shared | (layout.spreads == 0)
        if self.basis_ is None:
            hidden[self._groups.pooled.aliased] = True
        return table.drop(columns=table.columns[len(columns) :][hidden])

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
            Rows with the features seen in `fit`. The labels are ignored, and may be
            left out. So may the features in `common_slopes`, from a DataFrame.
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
        table = with_column(
            self._with_shared(X), encoding.group or 0, encoding.names, labels[0]
        )
        rows, parts = read_new_rows(self, table, encoding), []
        for block in row_blocks(rows):
            functions = np.insert(self._columns.columns(rows[block]), 0, 1.0, axis=1)
            contrast = self._groups.contrast(weights, functions, compact=True)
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
            A row for each range, with columns ``low``, ``high`` and
            ``higher``, the group whose mean is higher there. Elsewhere the groups
            aren't shown to differ, which doesn't show them to be equal.
        """
        self._require_inference()
        weights = self._family.difference(a, b)
        side = self._family.side_of(weights)
        line = Line.read(feature, at, self._columns, self._region)
        if self.basis_ is None:
            difference = self._groups.contrast(weights, line.functions, compact=True)
            found: Callable[[float], Any] = partial(line.excluding_zero, difference)
        else:
            curve = self._curve(weights, line)
            difference, found = curve.at(curve.grid), curve.excluding_zero
        if not difference.estimable.all():
            raise UndefinedResultError(
                "The data don't determine the means along that line, because of the "
                f"redundant columns {quote_all(self.aliased_)}. Fit without them."
            )
        ranges = [
            (low, high, a if sign > 0 else b)
            for low, high, sign in found(self.critical_value_)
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
        if self._family.side_of(weights) != "two-sided":
            raise ValueError(
                "A one-sided band can't bound the size of a difference. Fit with "
                "side='two-sided'."
            )
        layout, region = self._columns, self._region
        varying = region.varies & ~layout.shared & (layout.spreads > 0)
        if self.basis_ is None:
            varying[self._groups.pooled.aliased] = False
        if len(
            unbounded := np.flatnonzero(varying & np.isinf(region.high - region.low))
        ):
            names = quote_all(self._encoding.column_names[i] for i in unbounded)
            raise ValueError(
                f"The region is unbounded in {names}, so the difference has no bound. "
                "Fit with region='data', or give both ends of every feature."
            )
        if self.basis_ is not None and len(self._groups.own):
            if varying.sum() > 1:
                raise ValueError(
                    "With a basis, max_difference follows one feature. Hold the others "
                    "at one value in region, or put them in common_slopes."
                )
            return self._curve(
                weights, Line.read(None, None, layout, region)
            ).largest_size(self.critical_value_)
        cone = self._groups.cone(
            region
            if self.basis_ is None
            else Region.everywhere(len(self._groups.is_shared))
        )
        difference = self._groups.basic.contrast(weights, cone.functions)
        return largest_size(cone, difference, self.critical_value_)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Return each compared pair's differences in intercept and slope.

        The limits hold together. A shared slope has no difference, so with
        ``common_slopes=True`` these are the differences between the adjusted means.

        Parameters
        ----------
        alpha : float, default=None
            The probability that any interval misses. None means that of the bands.

        Returns
        -------
        intervals : DataFrame
            Indexed by ``a``, ``b`` and ``coefficient``, with columns ``estimate``,
            ``lower`` and ``upper`` for a less b. An intercept is the mean where the
            features that aren't shared are zero.
        """
        self._require_inference()
        groups, family = self._groups, self._family
        check_real(
            "alpha",
            alpha,
            below=1 if family.side == "two-sided" else 0.5,
            optional=True,
        )
        finder = self._finder(groups.df, groups.error_model)
        finder = replace(
            finder, alpha=alpha or self._alpha, two_sided=family.side == "two-sided"
        )
        estimates, critical = coefficient_differences(groups, family, finder)
        if not (len(groups.own) or family.contrasts) and finder.alpha == self._alpha:
            critical = SimulatedValue(
                *self._critical[:2]
            )  # So that the p-values agree.
        columns = self._columns.names(len(groups.is_shared))
        names = distinct(["intercept", *(columns[i] for i in groups.own)])
        index = pd.MultiIndex.from_tuples(
            [
                (family.labels[a], family.labels[b], name)
                for a, b in family.pairs
                for name in names
            ],
            names=["a", "b", "coefficient"],
        )
        limits = limits_around(
            estimates.values, critical.value * estimates.se, family.side
        )
        return interval_table("estimate", estimates.values, limits, index, critical)

    def summary(self) -> Summary:
        """Report each group's regression, and which groups differ where.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        groups, layout, names = self._groups, self._columns, self._encoding.names
        notes = self._variance_notes() + aliased_notes(self.aliased_)
        count = groups.pooled.n_observations
        facts = {"Data": f"{count} observations in {len(self.groups_)} group(s)"}
        if len(shared := np.unique(self._encoding.feature_of[layout.shared])):
            facts["Common slopes"] = ", ".join(names[i] for i in shared)
        facts |= reference_facts(self._encoding.references)
        values = np.column_stack([self.intercept_, self.coef_])
        tables = {
            "Regressions": pd.DataFrame(
                values, self.groups_, distinct(["intercept", *self.coef_names_])
            )
        }
        try:
            comparisons = self.comparisons_
        except UndefinedResultError as error:
            return Summary("Comparison of groups", facts, tables, (str(error), *notes))

        if not len(groups.own):
            center = np.append(1.0, groups.pooled.factor.mean[:-1])[np.newaxis]
            means = [groups.estimate(w, center) for w in np.eye(len(self.groups_))]
            rows = [(mean.values[0], mean.se[0]) for mean in means]
            heading = "Adjusted means, at the mean of each column"
            tables[heading] = pd.DataFrame(rows, self.groups_, ["estimate", "se"])
        tables["Comparisons, with adjusted p-values"] = comparisons
        facts |= error_facts(groups.error_model, groups.sigma, groups.df)
        facts |= self._band_facts(self._family.side)
        with suppress(UndefinedResultError):
            facts["One regression"] = repr(self.f_test_).splitlines()[-1]
            if len(groups.own):
                facts["Parallel lines"] = repr(groups.parallel_test()).splitlines()[-1]
        varying = np.flatnonzero(
            self._region.varies & ~layout.shared & (layout.spreads > 0)
        )
        is_line = len(varying) == 1 and not self._encoding.is_indicator[varying[0]]
        followed = names[self._encoding.feature_of[varying[0]]] if is_line else None
        notes = findings(self, self._alpha, followed) + notes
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
