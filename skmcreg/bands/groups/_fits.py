"""A regression for each group (Liu et al., equation 1), and their joint errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from ..._data import Expansion, RowSource, SufficientStatistics
from ..._estimator import robust_errors, stored_as
from ..._factor import Factor
from ..._inference import (
    ClassicalErrors,
    ErrorModel,
    Estimates,
    LinearFit,
    RobustErrors,
    RowMap,
)
from ..._inputs import Region, quote_all
from ..._typing import Bools, Floats, Ints
from ...results import FTest
from ..region._cone import Cone
from ._shared import SharedSlopes

_BATCH_SIZE = 2**21  # Numbers.


@stored_as("group fits")
@dataclass(eq=False)
class GroupFits:
    """The fits of the groups, and of all their rows together.

    The column that named the groups is zero in all of them. The errors are in the
    combinations of each group in turn, and then those of any shared slopes.

    Attributes
    ----------
    fits : list of LinearFit
        With any shared slopes held at their estimates.
    robust : RobustErrors or None
        Its combinations are in units of `_spreads`.
    shared : SharedSlopes or None
    pooled : LinearFit
    df : int
    sigma : float
        The pooled standard deviation of a row of weight one.
    """

    fits: list[LinearFit]
    robust: RobustErrors | None = None
    shared: SharedSlopes | None = None

    def __post_init__(self) -> None:
        fits, self.pooled = self.fits, self.fits[0]
        if len(fits) > 1 or self.shared:
            factor = reduce(Factor.merge, (fit.factor for fit in fits))
            self.pooled = LinearFit(factor, sum(fit.n_observations for fit in fits))
        self._n_shared = self.shared.rank if self.shared else 0
        self._edges = np.cumsum([0, *(fit.rank for fit in fits), self._n_shared])
        self.df = sum(fit.df_resid for fit in fits) - self._n_shared
        self.sigma = float(np.sqrt(sum(fit.rss for fit in fits) / max(self.df, 1)))

    @classmethod
    def of(
        cls,
        data: SufficientStatistics,
        labels: tuple[Any, ...],
        common: Bools,
        names: list[str],
    ) -> "GroupFits":
        """Fit each group, and refuse one that can't estimate what the others can."""
        factors = [data.factors[label] for label in labels]
        shared = SharedSlopes.of(factors, common) if common.any() else None
        equations = shared and shared.equations
        groups = cls(
            [LinearFit(f, data.count(f), True, equations) for f in factors],
            None,
            shared,
        )
        for label, fit in zip(labels, groups.fits, strict=True):
            groups._require_full_rank(label, fit, names)
        if shared and len(lost := np.setdiff1d(shared.aliased, groups.pooled.aliased)):
            raise ValueError(
                f"The group determines {quote_all(names[i] for i in lost)}, alone or "
                f"with other columns, so its effect can't be told from a difference "
                f"between the groups. Drop it."
            )
        return groups

    @property
    def is_shared(self) -> Bools:
        """Which columns have one slope for all the groups."""
        return (
            self.shared.columns
            if self.shared
            else np.zeros(len(self.pooled.coef), dtype=bool)
        )

    @property
    def own(self) -> Ints:
        """The columns in which the groups' slopes may differ."""
        return np.setdiff1d(np.flatnonzero(~self.is_shared), self.pooled.aliased)

    @property
    def obstacle(self) -> str | None:
        """Why there is no inference, if there is none."""
        if self.df == 0:
            return "The groups have no residual degrees of freedom"
        if self.robust and self.robust.obstacle:
            return f"The model {self.robust.obstacle}"
        return None if self.sigma > 0 else "Every group's model fits perfectly"

    @property
    def error_model(self) -> ErrorModel:
        """What every comparison rests on."""
        return self.robust or ClassicalErrors(self.sigma, self.df)

    @cached_property
    def _spreads(self) -> Floats:
        """Each group's own, which makes the df Welch's, unless slopes tie them."""
        own = [
            fit.sigma if fit.df_resid and not self.shared else self.sigma
            for fit in self.fits
        ]
        return np.maximum(own, 1e-5 * self.sigma)

    def with_robust_errors(
        self, data: SufficientStatistics, rows: RowSource | None
    ) -> "GroupFits":
        """Make the second pass."""
        maps = list(map(RowMap.of_fit, self.fits, self._spreads))
        is_label = data.encoding.feature_of == data.encoding.group
        function = partial(_map_by_group, maps, self.shared, is_label, data.expansion)
        return replace(
            self, robust=robust_errors(rows, data, function, self._edges[-1])
        )

    def estimate(
        self, weights: Floats, functions: Floats, *, compact: bool = False
    ) -> Estimates:
        """Estimate a weighted sum, over the groups, of some linear functions.

        If `compact`, classical loadings leave out the groups of weight zero.
        """
        groups = np.flatnonzero(weights).tolist()
        parts = [self.fits[g].estimate(functions) for g in groups]
        blocks = [
            weights[g] * part.loadings for g, part in zip(groups, parts, strict=True)
        ]
        shared = np.zeros((len(functions), self._n_shared))
        if self.shared:
            shared += sum(
                weights[g] * self.shared.loadings(g, functions) for g in groups
            )
        loadings = np.hstack([*blocks, shared])
        if self.robust or not compact:
            used = np.append(weights != 0, True).repeat(np.diff(self._edges))
            loadings, given = np.zeros((len(functions), len(used))), loadings
            loadings[:, used] = given
        if self.robust:
            loadings *= np.append(self._spreads, self.sigma).repeat(
                np.diff(self._edges)
            )
        values = weights[groups] @ np.array([part.values for part in parts])
        estimable = np.all([part.estimable for part in parts], axis=0)
        return Estimates(values, loadings, estimable, self.error_model)

    def contrast(
        self, weights: Floats, functions: Floats, *, compact: bool = False
    ) -> Estimates:
        """Estimate a sum whose weights add up to zero, so that shared slopes cancel."""
        if self.shared:
            functions = functions.copy()
            centers = self.pooled.factor.mean[:-1][self.is_shared]
            functions[:, 1:][:, self.is_shared] = functions[:, :1] * centers
        return self.estimate(weights, functions, compact=compact)

    def each(
        self, functions: Floats, *, compact: bool = False
    ) -> tuple[Floats, Floats]:
        """Return the values and the loadings of some functions in each group."""
        parts = [
            self.estimate(w, functions, compact=compact) for w in np.eye(len(self.fits))
        ]
        return np.array([p.values for p in parts]), np.array(
            [p.loadings for p in parts]
        )

    def pairwise(
        self, pairs: Ints, functions: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the differences of pairs, and roots of their errors, in batches."""
        values, loadings = self.each(functions, compact=True)
        roots, rank = self.error_model.root(loadings), self.fits[0].rank
        step = max(_BATCH_SIZE // roots[0].size, 1)
        for a, b in (pairs[i : i + step].T for i in range(0, len(pairs), step)):
            root = roots[a] - roots[b]
            if not self.robust:  # Each group has combinations of its own.
                root = np.dstack(
                    [roots[a, :, :rank], roots[b, :, :rank], root[:, :, rank:]]
                )
            yield values[a] - values[b], root

    def differences(self, functions: Floats) -> Estimates:
        """Estimate some functions in each later group, less those in the first."""
        values, loadings = (
            np.concatenate(part[1:] - part[0]) for part in self.each(functions)
        )
        return Estimates(
            values, loadings, np.ones(len(values), dtype=bool), self.error_model
        )

    def cone(self, region: Region) -> Cone:
        """Return the coordinates of a region, in which shared columns don't count."""
        means = self.pooled.factor.mean[:-1]
        held = Region(
            *(
                np.where(self.is_shared, means, ends)
                for ends in (region.low, region.high)
            )
        )
        return Cone.of(held, self.pooled, self.basic.fits)

    @cached_property
    def basic(self) -> "GroupFits":
        """The fits in which the aliased columns have no slope."""
        aliased = self.pooled.aliased[~self.is_shared[self.pooled.aliased]]
        fits = [fit.without(aliased) for fit in self.fits]
        return self if fits == self.fits else replace(self, fits=fits)

    def f_test(self) -> FTest:
        """Test that all the groups have one regression (equation 7)."""
        hypothesis = "all groups have the same regression"
        if self.robust:
            return self._wald(hypothesis, 0)
        df_num = self.pooled.df_resid - self.df
        excess = max(self.pooled.rss / self.sigma**2 - self.df, 0.0)
        return FTest(hypothesis, excess / df_num, df_num, self.df)

    def parallel_test(self) -> FTest:
        """Test that the groups differ in their intercepts alone."""
        return self._wald("all groups have the same slopes", 1)

    def _wald(self, hypothesis: str, first: int) -> FTest:
        functions = self.cone(Region.everywhere(len(self.pooled.coef))).functions
        gaps = self.basic.differences(functions[first:])
        statistic, df = self.error_model.wald(gaps.values, gaps.loadings)
        return FTest(hypothesis, statistic, len(gaps.values), df)

    def _require_full_rank(
        self, label: object, fit: LinearFit, names: list[str]
    ) -> None:
        if fit.rank >= (needed := len(self.own) + 1):
            return
        if fit.factor.n_rows < needed:
            raise ValueError(
                f"Group {label!r} has {fit.factor.n_rows} row(s), too few for its "
                f"{needed} coefficients. Merge it with another group, drop "
                "it, or use fewer features."
            )
        lost = [names[i] for i in np.setdiff1d(fit.aliased, self.pooled.aliased)]
        raise ValueError(
            f"In group {label!r}, {quote_all(lost)} is constant or determined by other "
            "columns, so the group's regression is rank-deficient. Drop the column or "
            "the group, merge the group with another, or put the feature in "
            "common_slopes."
        )


def _map_by_group(
    maps: list[RowMap],
    shared: SharedSlopes | None,
    is_label: Bools,
    expansion: Expansion | None,
    rows: Floats,
    y: Floats,
) -> Floats:
    """Put each row among the combinations of its own group, with its residual last."""
    codes, rows = rows[:, is_label].sum(axis=1), rows * ~is_label
    rows = expansion(rows) if expansion else rows
    edges = np.cumsum([0, *(each.matrix.shape[1] - 1 for each in maps)])
    result = np.zeros((len(rows), edges[-1] + (shared.rank if shared else 0) + 1))
    for code, each in enumerate(maps):
        own = np.flatnonzero(codes == code)
        mapped = each(rows[own], y[own])
        result[own, edges[code] : edges[code + 1]] = mapped[:, :-1]
        result[own, -1] = mapped[:, -1]
        if shared:
            result[own, edges[-1] : -1] = shared.loadings(
                code, np.insert(rows[own], 0, 1.0, axis=1)
            )
    return result
