"""One regression for each group, with simultaneous bands for their differences."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import Attributes, DisplayView, LinearView, deferred, with_errors
from ..._inference import SIGNS, UndefinedResultError
from ..._inputs import (
    Coefficients,
    Encoding,
    Region,
    Sample,
    check_comparisons,
    read_region,
)
from ..._typing import Floats
from ...results import Summary
from ._bands import GroupBands
from ._compare import compare, standing_pairs
from ._family import ComparisonFamily
from ._fits import GroupDesign, GroupFits
from ._format2 import upgrade
from ._layout import GroupColumns, shared_features
from ._summary import summarize


class GroupComparisonRegressor(GroupBands):
    """A regression for each group, and where in a region the groups differ.

    With probability ``1 - alpha``, the bands cover every difference compared at every
    point of the region, if each model is right and all errors are independent and
    normal with one variance. So whatever is read from them holds at that level too.

    Parameters
    ----------
    group : str or int, default=None
        The column of X that holds the labels: text, numbers or categories, of 1,000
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
        The multiple of the standard error that gives the bands. With robust errors each
        pair has its own, in ``comparisons_.attrs``, and this is the largest.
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
    _notes: list[str] = deferred()
    # By pair, a point where the group that is lower elsewhere is shown to be higher.
    _reversals: dict[int, Floats] = deferred()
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
        check_comparisons(self.comparisons, self.control, "contrasts")

    def _check_columns(self, data: SufficientStatistics) -> None:
        super()._check_columns(data)
        shared_features(self.common_slopes, data.encoding)

    def _plain_features(self, encoding: Encoding) -> tuple[int, ...]:
        numeric = set(range(len(encoding.names))) - encoding.levels.keys()
        shared = numeric.intersection(shared_features(self.common_slopes, encoding))
        return () if shared == numeric else tuple(sorted(shared))

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        encoding, layout = data.encoding, GroupColumns.of(data, self.common_slopes)
        labels = (None,) if encoding.group is None else encoding.levels[encoding.group]
        family = ComparisonFamily.from_options(
            labels, self.comparisons, self.control, self.side
        )
        region = read_region(self.region, encoding, data.box())
        region.low[layout.shared], region.high[layout.shared] = -np.inf, np.inf
        factors = [data.factors[label] for label in labels]
        width = len(factors[0].scale) - 1
        names = layout.names(width)
        others = ~layout.in_model(layout.encoding.is_group, width)
        is_shared = layout.in_model(layout.shared, width)
        groups = GroupFits.of(
            factors, data.n_observations, others & ~is_shared, is_shared
        )
        groups.require_full_rank({g: data.factors[g].n_rows for g in labels}, names)
        attributes: Attributes = {
            "_region": region,
            "_critical": None,
            "_comparisons": [],
            "_multiples": np.full(len(family.pairs), np.inf),
            "_notes": [],
            "_reversals": {},
        }
        if family.pairs and groups.fit.df_resid:
            columns = partial(_design_columns, layout, groups.design)
            fit = with_errors(self, groups.fit, data, rows, columns)
            groups = groups.with_errors(fit.errors)
            try:
                attributes |= self._compare(groups, family, region, layout)
            except UndefinedResultError as error:
                attributes["_critical"] = str(error)
        intercepts, slopes = groups.coefficients()
        return {
            **attributes,
            "groups_": pd.Index(labels).to_numpy(),
            "coef_": slopes[:, others],
            "coef_names_": np.array(names, dtype=object)[others],
            "intercept_": intercepts,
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
        region: Region,
        layout: GroupColumns,
    ) -> Attributes:
        """Return the constants, the rows of ``comparisons_``, and the region."""
        standing, notes = standing_pairs(groups, family, region, layout)
        pairs = [[family.labels[i] for i in pair] for pair in family.pairs]
        unknown = [np.nan, np.nan, np.nan, None, *[np.nan] * len(region.low)]
        rows = [[*pair, *unknown] for pair in pairs]
        if not standing.any():
            critical = np.inf, 0.0, "no pair has limits"
            return {"_critical": critical, "_comparisons": rows, "_notes": notes}

        distribution, region, ratios, points = compare(
            groups, family.among(standing), self._finder(groups.fit), region, layout
        )
        multiples, reversals = np.full(len(pairs), np.inf), {}
        multiples[standing] = distribution.null.isf(self.alpha).value
        largest, signs = ratios.max(axis=1), SIGNS[family.side]
        numbers = np.column_stack([largest, *distribution.null.sf(largest)]).tolist()
        for k, i in enumerate(np.flatnonzero(standing).tolist()):
            best = ratios[k].argmax()
            higher = pairs[i][0 if (signs[best] > 0) == (largest[k] >= 0) else 1]
            rows[i][2:] = [*numbers[k], higher, *points[k, best].tolist()]
            if len(signs) == 2 and ratios[k].min() > multiples[i]:
                reversals[i] = points[k, 1 - best]
        return {
            "_critical": self._constant(distribution),
            "_comparisons": rows,
            "_multiples": multiples,
            "_notes": notes,
            "_reversals": reversals,
            "_region": region,
        }

    def summary(self) -> Summary:
        """Report each group's regression, and which groups differ where.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        return summarize(self)

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore(state, version)
        if version < 3 and "_groups" in state:
            self.__dict__.update(upgrade(self.__dict__))

    def _display_view(self) -> DisplayView:
        view = super()._display_view()
        return view._replace(shared=self._layout.shared, response=self._response)

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        design = self._groups.design
        columns = partial(_design_columns, self._layout, design)
        return sample.mapped(columns, design.width), None

    def _linear_view(self, feature_names: list[str] | None) -> LinearView:
        """Return each group's intercept and own slopes, and then the shared ones."""
        self._require_inference()
        groups, design, encoding = self._groups, self._groups.design, self._encoding
        each, weights = np.eye(len(design.is_own) + 1), np.eye(groups.n_groups)
        functions = [
            design.functions(weights, each[np.append(True, design.is_own)]),
            design.functions(weights[:1], each[np.append(False, design.is_shared)]),
        ]
        columns = np.array(self._layout.names(len(design.is_own)), dtype=object)
        names = [
            f"{encoding.names[encoding.group or 0]}[{label}]{slope}"
            for label in self.groups_
            for slope in ["", *(":" + columns[design.is_own])]
        ]
        coefficients = Coefficients([*names, *columns[design.is_shared]], False)
        to_columns = partial(_design_columns, self._layout, design)
        return LinearView(groups.fit, np.vstack(functions), coefficients, to_columns)

    def _predict_block(self, rows: Floats) -> Floats:
        design, codes = self._groups.design, self._layout.codes(rows)
        columns = self._layout.columns(rows)[:, design.is_own | design.is_shared]
        effects = np.einsum("ij,ij->i", columns, self.coef_[codes])
        return self.intercept_[codes] + effects


def _design_columns(layout: GroupColumns, design: GroupDesign, rows: Floats) -> Floats:
    """Return the columns of the fit to all the groups, for some encoded rows."""
    return design.columns(layout.codes(rows), layout.columns(rows))
