"""A regression for each group (Liu et al., equation 1), as one linear fit."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ..._estimator import stored_as
from ..._factor import Factor, triangularize
from ..._inference import ErrorModel, Estimates, LinearFit
from ..._inputs import Region, quote_all
from ..._typing import Bools, Floats, Ints
from ...results import FTest
from ..region._cone import Cone

MAX_COEFFICIENTS = 10_000


@stored_as("group design")
@dataclass(frozen=True, eq=False)
class GroupDesign:
    """The columns that give each group an intercept and some slopes of its own.

    They are an indicator of each group but the first, then a copy of the own columns
    for each group, and then the shared ones. Outside its group a copy is held at its
    mean, which makes it uncorrelated with the indicators, whatever its offset.

    Attributes
    ----------
    is_own, is_shared : ndarray of shape (n_columns,)
        Of one group's regression. The column of labels is neither.
    centers : ndarray of shape (n_groups, n_own)
    """

    is_own: Bools
    is_shared: Bools
    centers: Floats

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.centers) - 1 + self.centers.size + int(self.is_shared.sum())

    @property
    def own_positions(self) -> Ints:
        """The position of each group's copy of each of its own columns."""
        positions = np.arange(self.centers.size).reshape(self.centers.shape)
        return len(self.centers) - 1 + positions

    def columns(self, codes: Ints, rows: Floats) -> Floats:
        """Return the columns, for rows of one regression and the group of each."""
        is_in = codes[:, np.newaxis] == np.arange(len(self.centers))
        own = rows[:, np.newaxis, self.is_own]
        own = np.where(is_in[..., np.newaxis], own, self.centers)
        own = own.reshape(len(rows), self.centers.size)
        return np.hstack([is_in[:, 1:], own, rows[:, self.is_shared]])

    def functions(self, weights: Floats, functions: Floats) -> Floats:
        """Apply each function of one regression to each weighted sum of the groups.

        A row of `weights` adds up to one for a mean, or to zero for a contrast.
        """
        levels, slopes = functions[:, :1], functions[:, 1:]
        held = levels[..., np.newaxis] * self.centers
        moves = slopes[:, np.newaxis, self.is_own] - held
        weights = weights[:, np.newaxis]
        totals = np.rint(weights.sum(axis=2, keepdims=True))
        own = weights[..., np.newaxis] * moves + totals[..., np.newaxis] * held
        parts = [
            totals * levels,
            weights[..., 1:] * levels,
            own.reshape(*own.shape[:2], self.centers.size),
            totals * slopes[:, self.is_shared],
        ]
        return np.concatenate(parts, axis=2).reshape(-1, self.width + 1)

    def factor(self, factors: list[Factor]) -> Factor:
        """Return the factor of all the rows, from that of each group."""
        weight_sum, first = sum(f.weight_sum for f in factors), factors[0]
        shares = np.array([f.weight_sum / weight_sum for f in factors])
        is_own = np.append(self.is_own, False)
        is_common = np.append(self.is_shared, True)
        own, common = self.own_positions, slice(-int(is_common.sum()), None)
        means, within = np.eye(len(factors), self.width + 1, -1), []
        means[:, len(factors) - 1 :] = 0.0
        for g, f in enumerate(factors):
            means[g, own[g]] = (f.origin[is_own] - self.centers[g]) + f.offset[is_own]
            means[g, common] = (f.origin - first.origin + f.offset)[is_common]
            root = np.sqrt(shares[g]) * f.triangle * f.scale
            within.append(block := np.zeros((len(root), self.width + 1)))
            block[:, own[g]], block[:, common] = root[:, is_own], root[:, is_common]
        offset = shares @ means
        between = np.sqrt(shares)[:, np.newaxis] * (means - offset)
        indicators = np.zeros(len(factors) - 1)
        origin = np.r_[indicators, self.centers.ravel(), first.origin[is_common]]
        root = triangularize(np.vstack([between, *within]))
        n_rows = sum(factor.n_rows for factor in factors)
        return Factor.of(root, origin, offset, weight_sum, n_rows)


@stored_as("fitted groups")
@dataclass(frozen=True, eq=False)
class GroupFits:
    """The fit of all the groups together, and the pooled fit that ignores them.

    Attributes
    ----------
    fit : LinearFit
    basic : LinearFit
        The same, except that aliased own columns have no slope.
    pooled : LinearFit
        One regression for all the rows. It tells which columns are aliased.
    """

    design: GroupDesign
    fit: LinearFit
    basic: LinearFit
    pooled: LinearFit

    @classmethod
    def of(
        cls, factors: list[Factor], n_observations: int, is_own: Bools, is_shared: Bools
    ) -> "GroupFits":
        """Fit the groups that have these factors, with classical errors."""
        centers = np.array([factor.mean[:-1][is_own] for factor in factors])
        design = GroupDesign(is_own, is_shared, centers)
        if design.width >= MAX_COEFFICIENTS:
            raise ValueError(
                f"The {len(factors)} groups have {design.width + 1:,} coefficients in "
                f"all, and the limit is {MAX_COEFFICIENTS:,}. Put some features in "
                "common_slopes."
            )
        pooled = LinearFit.of(reduce(Factor.merge, factors), n_observations)
        fit = LinearFit.of(design.factor(factors), n_observations)
        is_aliased = np.isin(np.flatnonzero(is_own), pooled.aliased)
        basic = fit.without(design.own_positions[:, is_aliased].ravel())
        return cls(design, fit, basic, pooled)

    def with_errors(self, errors: ErrorModel | None) -> "GroupFits":
        """Return the fits with another model of their errors."""
        fit = replace(self.fit, errors=errors)
        basic = fit if self.basic is self.fit else replace(self.basic, errors=errors)
        return replace(self, fit=fit, basic=basic)

    def require_full_rank(self, rows: dict[Any, int], names: list[str]) -> None:
        """Refuse a group that can't estimate what the others can.

        `rows` is the number of rows of each group, by its label.
        """
        design, aliased = self.design, self.fit.aliased
        each = zip(rows.items(), design.own_positions, strict=True)
        for (label, n_rows), positions in each:
            lost = np.flatnonzero(design.is_own)[np.isin(positions, aliased)]
            if len(positions) - len(lost) >= len(self.own):
                continue
            if n_rows <= len(self.own):
                raise ValueError(
                    f"Group {label!r} has {n_rows} row(s), too few for its "
                    f"{len(self.own) + 1} coefficients. Each feature has a slope of "
                    "its own in each group. If the others are blocks or covariates, "
                    "set common_slopes=True. For a factorial experiment, see "
                    "marginal_means. Merge a group that is still too small with "
                    "another, or drop it."
                )
            lost = np.setdiff1d(lost, self.pooled.aliased)
            raise ValueError(
                f"In group {label!r}, {quote_all(names[i] for i in lost)} is constant "
                "or determined by other columns, so the group's regression is "
                "rank-deficient. Drop the column or the group, merge the group with "
                "another, or put the feature in common_slopes."
            )
        shared = np.flatnonzero(design.is_shared)
        last = np.arange(design.width - len(shared), design.width)
        lost = shared[np.isin(last, aliased)]
        if len(lost := np.setdiff1d(lost, self.pooled.aliased)):
            raise ValueError(
                f"The group determines {quote_all(names[i] for i in lost)}, alone or "
                f"with other columns, so its effect can't be told from a difference "
                f"between the groups. Drop it."
            )

    @property
    def n_groups(self) -> int:
        """The number of groups."""
        return len(self.design.centers)

    @property
    def own(self) -> Ints:
        """The columns in which the groups' slopes may differ."""
        return np.setdiff1d(np.flatnonzero(self.design.is_own), self.pooled.aliased)

    def coefficients(self) -> tuple[Floats, Floats]:
        """Return each group's intercept, and its slope for each column."""
        design, coef = self.design, self.fit.coef
        slopes = np.zeros((self.n_groups, len(design.is_own)))
        slopes[:, design.is_own] = coef[design.own_positions]
        slopes[:, design.is_shared] = coef[design.width - design.is_shared.sum() :]
        at_zero = np.eye(1, len(design.is_own) + 1)
        return self.estimate(np.eye(self.n_groups), at_zero).values, slopes

    def estimate(
        self, weights: Floats, functions: Floats, basic: bool = False
    ) -> Estimates:
        """Estimate each function in each weighted sum of the groups."""
        fit = self.basic if basic else self.fit
        return fit.estimate(self.design.functions(np.atleast_2d(weights), functions))

    def each(self, functions: Floats) -> tuple[Floats, Floats]:
        """Return the values and loadings of some functions in each group."""
        found = self.estimate(np.eye(self.n_groups), functions, basic=True)
        shape = self.n_groups, len(functions)
        return found.values.reshape(shape), found.loadings.reshape(*shape, -1)

    def differences(self, functions: Floats, groups: Ints) -> Estimates:
        """Estimate some functions in each of some groups, less the first group's."""
        weights = np.eye(self.n_groups)[groups]
        return self.estimate(weights[1:] - weights[0], functions, basic=True)

    def cone(self, region: Region) -> Cone:
        """Return the cone of a region, with the shared columns held at their means."""
        means, is_shared = self.pooled.factor.mean[:-1], self.design.is_shared
        held = (np.where(is_shared, means, ends) for ends in (region.low, region.high))
        return Cone.of(Region(*held), self.pooled, lambda rows: self.each(rows)[1])

    def f_test(self, slopes_only: bool = False) -> FTest:
        """Test that the groups have one regression (Liu et al., equation 7)."""
        functions = self.cone(Region.everywhere(len(self.pooled.coef))).functions
        gaps = self.differences(functions[slopes_only:], np.arange(self.n_groups))
        statistic, df = gaps.wald()
        what = "slopes" if slopes_only else "regression"
        hypothesis = f"all groups have the same {what}"
        return FTest(hypothesis, statistic, len(gaps.values), df)
