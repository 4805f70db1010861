"""A regression for each group (Liu et al., equation 1), and their joint errors."""

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from ..._data import RowSource, SufficientStatistics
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
from ..._typing import Bools, Floats
from ...results import FTest
from ..region._cone import Cone


@stored_as("group fits")
@dataclass(eq=False)
class GroupFits:
    """The fits of the groups, and of all their rows together.

    The column that named the groups is zero in all of them.

    Attributes
    ----------
    robust : RobustErrors or None
        Of the combinations of all the groups in turn, each in units of its own spread.
    pooled : LinearFit
    df : int
    sigma : float
        The pooled standard deviation of a row of weight one.
    """

    fits: list[LinearFit]
    robust: RobustErrors | None = None

    def __post_init__(self) -> None:
        fits, self.pooled = self.fits, self.fits[0]
        if len(fits) > 1:
            factor = reduce(Factor.merge, (fit.factor for fit in fits))
            self.pooled = LinearFit(factor, sum(fit.n_observations for fit in fits))
        self.df = sum(fit.df_resid for fit in fits)
        self.sigma = float(np.sqrt(sum(fit.rss for fit in fits) / max(self.df, 1)))

    @classmethod
    def of(cls, data: SufficientStatistics, labels: tuple[Any, ...]) -> "GroupFits":
        """Fit each group, and refuse one that can't estimate what the others can."""
        factors = [data.factors[label] for label in labels]
        groups = cls([LinearFit(factor, data.count(factor)) for factor in factors])
        for label, fit in zip(labels, groups.fits, strict=True):
            groups._require_full_rank(label, fit, data.encoding.column_names)
        return groups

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

    @property
    def _spreads(self) -> Floats:
        """Each group's own. With these the degrees of freedom are Welch's."""
        own = np.array([fit.sigma if fit.df_resid else self.sigma for fit in self.fits])
        return np.maximum(own, 1e-5 * self.sigma)

    def with_robust_errors(
        self, data: SufficientStatistics, rows: RowSource | None
    ) -> "GroupFits":
        """Make the second pass."""
        maps = list(map(RowMap.of_fit, self.fits, self._spreads))
        function = partial(
            _map_by_group, maps, data.encoding.feature_of == data.encoding.group
        )
        rank = sum(fit.rank for fit in self.fits)
        return GroupFits(self.fits, robust_errors(rows, data, function, rank))

    def differences(self, functions: Floats) -> Estimates:
        """Estimate some functions in each later group, less those in the first."""
        weights = np.eye(len(self.fits))[1:] - np.eye(len(self.fits))[0]
        parts = [self.contrast(row, functions) for row in weights]
        values, loadings = (
            np.concatenate([p.values for p in parts]),
            np.vstack([p.loadings for p in parts]),
        )
        return Estimates(
            values, loadings, np.ones(len(values), dtype=bool), self.error_model
        )

    def contrast(self, weights: Floats, functions: Floats) -> Estimates:
        """Estimate a weighted sum, over the groups, of some linear functions."""
        parts = [
            (weight, fit.estimate(functions))
            for weight, fit in zip(weights, self.fits, strict=True)
            if weight
        ]
        loadings = np.hstack([weight * part.loadings for weight, part in parts])
        if self.robust:
            ranks = [fit.rank for fit in self.fits]
            own = np.repeat(weights != 0, ranks)
            placed = np.zeros((len(functions), len(own)))
            placed[:, own] = loadings * self._spreads.repeat(ranks)[own]
            loadings = placed
        return Estimates(
            values=np.sum([weight * part.values for weight, part in parts], axis=0),
            loadings=loadings,
            estimable=np.all([part.estimable for _, part in parts], axis=0),
            error_model=self.error_model,
        )

    def without_aliased(self) -> "GroupFits":
        """Return the fits in which the aliased columns have no slope."""
        fits = [fit.without(self.pooled.aliased) for fit in self.fits]
        return self if fits == self.fits else GroupFits(fits, self.robust)

    def f_test(self) -> FTest:
        """Test that all the groups have one regression (equation 7)."""
        df_num = self.pooled.df_resid - self.df
        hypothesis = "all groups have the same regression"
        if self.robust:
            basic, everywhere = (
                self.without_aliased(),
                Region.everywhere(len(self.pooled.coef)),
            )
            gaps = basic.differences(
                Cone.of(everywhere, self.pooled, basic.fits).functions
            )
            statistic, df = self.robust.wald(gaps.values, gaps.loadings)
            return FTest(hypothesis, statistic, df_num, df)
        excess = max(self.pooled.rss / self.sigma**2 - self.df, 0.0)
        return FTest(hypothesis, excess / df_num, df_num, self.df)

    def _require_full_rank(
        self, label: object, fit: LinearFit, names: list[str]
    ) -> None:
        if fit.rank >= self.pooled.rank:
            return
        if fit.factor.n_rows < self.pooled.rank:
            raise ValueError(
                f"Group {label!r} has {fit.factor.n_rows} row(s), too few for its "
                f"{self.pooled.rank} coefficients. Merge it with another group, drop "
                "it, or use fewer features."
            )
        lost = [names[i] for i in np.setdiff1d(fit.aliased, self.pooled.aliased)]
        raise ValueError(
            f"In group {label!r}, {quote_all(lost)} is constant or determined by other "
            "columns, so the group's regression is rank-deficient. Drop the column or "
            "the group, or merge the group with another."
        )


def _map_by_group(
    maps: list[RowMap], is_label: Bools, rows: Floats, y: Floats
) -> Floats:
    """Put each row among the combinations of its own group, with its residual last."""
    codes = rows[:, is_label].sum(axis=1)
    edges = np.cumsum([0, *(each.matrix.shape[1] - 1 for each in maps)])
    result = np.zeros((len(rows), edges[-1] + 1))
    for code, each in enumerate(maps):
        own = np.flatnonzero(codes == code)
        mapped = each(rows[own] * ~is_label, y[own])
        result[own, edges[code] : edges[code + 1]], result[own, -1] = (
            mapped[:, :-1],
            mapped[:, -1],
        )
    return result
