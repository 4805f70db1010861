"""What a user can ask of the fitted bands for differences between groups."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._estimator import deferred
from ..._factor import row_blocks
from ..._inference import SIGNS, Estimates, UndefinedResultError, no_inference_error
from ..._inputs import (
    Mapped,
    Region,
    check_real,
    distinct,
    draw_seed,
    quote_all,
    read_contrast,
    read_new_rows,
    with_column,
)
from ..._reporting import interval_table, limits_around
from ..._typing import Floats
from ...distributions import MaxT, SimulatedValue
from ...results import FTest, Interval
from .._base import BaseBands, band_table
from ._curve import CurvedDifference
from ._differences import largest_size
from ._family import ComparisonFamily
from ._fits import GroupFits
from ._layout import GroupColumns
from ._line import Line

_MAX_LIMITS = 2000  # Differences in slope and intercept whose constant is simulated.


class GroupBands(BaseBands):
    """The results of a fitted `GroupComparisonRegressor`."""

    _groups: GroupFits = deferred()
    _family: ComparisonFamily = deferred()
    _layout: GroupColumns = deferred()
    _comparisons: list[list[Any]] = deferred()
    # The critical value of each pair. None if it was stored by a release that had one.
    _multiples: Floats | None = deferred()

    @property
    def comparisons_(self) -> pd.DataFrame:
        """The clearest difference of each pair, with its adjusted p-value."""
        self._require_inference()
        layout, names = self._layout, self._encoding.column_names
        columns = ["a", "b", "statistic", "pvalue", "pvalue_se", "higher"]
        places = [f"at_{name}" for name in names]
        table = pd.DataFrame(self._comparisons, columns=columns + places)
        table.attrs["critical_value"] = tuple(self._pair_multiples.tolist())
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
        table = self._with_shared(X)
        table = with_column(table, encoding.group or 0, encoding.names, labels[0])
        rows, parts = read_new_rows(self, table, encoding), []
        columns = Mapped(rows, self._layout.columns, self._groups.design.width)
        for block in row_blocks(columns):
            functions = np.insert(columns[block], 0, 1.0, axis=1)
            contrast = self._groups.estimate(weights, functions)
            parts.append((contrast.values, self._multiple(weights) * contrast.se))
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
        line = Line.read(feature, at, self._layout, self._region)
        if self.basis_ is None:
            difference = self._groups.estimate(weights, line.functions)
            found: Callable[[float], Any] = partial(line.excluding_zero, difference)
        else:
            curve = self._curve(weights, line)
            difference, found = curve.at(curve.grid), curve.excluding_zero
        if not difference.estimable.all():
            raise UndefinedResultError(
                "The data don't determine the means along that line, because of the "
                f"redundant columns {quote_all(self.aliased_)}. Fit without them."
            )
        multiple = self._multiple(weights)
        ranges = [
            (low, high, a if sign > 0 else b)
            for low, high, sign in (found(multiple) if multiple < np.inf else [])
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
        layout, region = self._layout, self._region
        varying, multiple = layout.varying(region), self._multiple(weights)
        if multiple == np.inf:
            return Interval(np.nan, 0.0, np.inf)
        if self.basis_ is None:
            varying[self._groups.pooled.aliased] = False
        unbounded = np.flatnonzero(varying & np.isinf(region.high - region.low))
        if len(unbounded):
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
            line = Line.read(None, None, layout, region)
            return self._curve(weights, line).largest_size(multiple)
        if self.basis_ is not None:
            region = Region.everywhere(len(self._groups.pooled.coef))
        cone = self._groups.cone(region)
        difference = self._groups.estimate(weights, cone.functions, basic=True)
        return largest_size(cone, difference, multiple)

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
        most = 1 if family.side == "two-sided" else 0.5
        check_real("alpha", alpha, below=most, optional=True)
        functions = np.eye(len(groups.pooled.coef) + 1)[np.append(0, groups.own + 1)]
        estimates = groups.estimate(family.weights, functions, basic=True)
        critical = self._coefficient_multiples(estimates, alpha or self._alpha)
        columns = self._layout.names(len(groups.pooled.coef))
        names = distinct(["intercept", *(columns[i] for i in groups.own)])
        pairs = [(family.labels[a], family.labels[b]) for a, b in family.pairs]
        labels = [(*pair, name) for pair in pairs for name in names]
        index = pd.MultiIndex.from_tuples(labels, names=["a", "b", "coefficient"])
        margin = critical.value * estimates.se
        limits = limits_around(estimates.values, margin, family.side)
        return interval_table("estimate", estimates.values, limits, index, critical)

    def _coefficient_multiples(
        self, estimates: Estimates, alpha: float
    ) -> SimulatedValue:
        """Return the critical values that cover some differences in coefficients."""
        family, count = self._family, len(estimates.values)
        if count == len(family.pairs) and not family.contrasts and alpha == self._alpha:
            own = self._pair_multiples  # These are the very differences of the bands.
            value = own if np.ptp(np.minimum(own, 1e300)) else self.critical_value_
            return SimulatedValue(value, self.critical_value_se_)
        if count > max(_MAX_LIMITS, len(family.pairs)):
            return estimates.pointwise(family.side).isf(alpha / count)  # Bonferroni's.
        seed = draw_seed(self.random_state)
        if self._multiples is None:  # Stored by a release that took the least df.
            df, two_sided = np.min(estimates.df), family.side == "two-sided"
            return MaxT(estimates.root, df, alpha, seed, two_sided, self.tol).isf(alpha)
        return estimates.max_t(alpha, seed, family.side, self.tol).isf(alpha)

    @property
    def _pair_multiples(self) -> Floats:
        """Return the number of standard errors in each pair of groups' band."""
        if self._multiples is None:
            return np.full(len(self._family.pairs), self.critical_value_)
        return self._multiples

    def _multiple(self, weights: Floats) -> float:
        """Return the critical value of a contrast."""
        if (position := self._family.position(weights)) is None:
            return self.critical_value_
        return self._pair_multiples[position]

    def _curve(self, weights: Floats, line: Line) -> CurvedDifference:
        """Return the contrast with `weights` on the groups, along a `line` in X."""
        assert self._layout.expansion is not None
        try:
            return CurvedDifference(self._groups, weights, line, self._layout.expansion)
        except ValueError as error:
            raise UndefinedResultError(
                f"The basis can't be followed over the region ({error}). Fit with "
                f"region='data', or with ends between which it is defined."
            ) from None

    def _with_shared(self, X: Any) -> Any:
        """Fill in the shared features that a DataFrame lacks."""
        layout, names = self._layout, self._encoding.names
        if not (isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_")):
            return X
        values = self._encoding.decode(layout.centers)
        shared = np.unique(self._encoding.feature_of[layout.shared])
        absent = {names[i]: values[i] for i in shared if names[i] not in X}
        order = [name for name in names if name in X or name in absent]
        return X.assign(**absent)[order] if absent else X

    def _require_constant(self) -> None:
        check_is_fitted(self)
        if not self._family.pairs:
            raise UndefinedResultError(
                "There is one group only, so there is nothing to compare. Name a "
                "column of labels in group=, or use SimultaneousBandRegressor."
            )
        super()._require_constant()

    def _require_inference(self) -> None:
        """Refuse to give limits if there is no critical value or error variance."""
        self._require_constant()
        if self._groups.fit.obstacle:
            raise no_inference_error(self._groups.fit.obstacle)
