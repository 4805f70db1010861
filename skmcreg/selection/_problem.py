"""A selection problem: the candidates, the limits, and the full model."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data import RowSource, SufficientStatistics
from .._estimator import feature_limit, robust_type
from .._factor import (
    Geometry,
    PivotedModel,
    RememberingModel,
    Solution,
    WideModel,
    is_wide,
    solve,
    spans_constant,
)
from .._inputs import (
    Encoding,
    check_choice,
    check_count,
    check_real,
    warn,
)
from .._typing import Bools, Ints
from ._noise import SharedNoise
from ._robust_fits import RobustFits
from ._terms import Terms

FEW_CLUSTERS_REMEDY = (
    "Add clusters. Or leave out clusters=, and make their label a feature in keep: the "
    "findings are then about these clusters alone, and not about others like them."
)


@dataclass(frozen=True, eq=False)
class Problem:
    """A selection problem, ready for any search.

    Attributes
    ----------
    full : Solution
        The fit on every column.
    wide : bool
        Whether that fit leaves too few degrees of freedom for a search to start from.
    noise : SharedNoise or None
        The known variance, or else the full model's, unless that is saturated.
    aliased : ndarray of int
        Columns to report as constant or dependent.
    robust : RobustFits or None
        The way back to the rows, if the inference is robust.
    """

    encoding: Encoding
    n_observations: int
    geometry: Geometry
    terms: Terms
    min_features: int
    max_features: int
    full: Solution
    wide: bool
    noise: SharedNoise | None
    aliased: Ints
    robust: RobustFits | None
    is_searched_often: bool = False

    @classmethod
    def pose(
        cls, selector: Any, data: SufficientStatistics, rows: RowSource | None = None
    ) -> "Problem":
        """Apply a selector's common options to the data, and fit the full model."""
        terms, max_features = read_terms(selector, data.encoding)
        limits = getattr(selector, "min_features", 0), max_features
        noise_variance = selector.noise_variance
        geometry = data.geometry()
        everything = np.arange(geometry.n_columns)
        full = solve(geometry, terms.columns(np.ones_like(terms.kept)))

        # Repeated rows give wide data degrees of freedom, but no residual.
        has_many_columns = geometry.n_columns >= geometry.df_total
        saturated = full.rss == 0 and has_many_columns
        if saturated:
            geometry = replace(geometry, df_total=full.rank)
        needed_df = _needed_df(selector, terms, has_many_columns)
        wide = saturated or full.df_resid < needed_df
        noise = None
        if noise_variance is not None:
            total_ss = max(geometry.total_ss, sys.float_info.min)
            noise = SharedNoise(float(noise_variance) / total_ss, np.inf)
        elif not saturated:
            noise = SharedNoise(full.rss / full.df_resid, full.df_resid)

        aliased = np.delete(everything, full.columns)
        if wide and has_many_columns:  # That so many are dependent is no news.
            aliased = geometry.trivial_columns(everything)
        robust = None
        if robust_type(selector, data):
            check_robust_options(selector)
            robust = RobustFits(data, rows, geometry, full, saturated)
        return cls(
            data.encoding,
            data.n_observations,
            geometry,
            terms,
            *limits,
            full,
            wide,
            noise,
            aliased,
            robust,
        )

    @property
    def fit_intercept(self) -> bool:
        """Whether every model has an intercept."""
        return self.encoding.fit_intercept

    @property
    def has_clusters(self) -> bool:
        """Whether the rows were given with clusters."""
        return self.robust is not None and self.robust.data.cluster_sizes is not None

    @cached_property
    def needs_classical_test(self) -> Bools:
        """Which terms must pass the classical test as well as the robust one.

        A robust test fails when a small group happens to hold no large value, or no
        event: its residuals then look precise. The classical test is strict there. It
        fails when the group is the noisier, where the robust test is strict. So without
        clusters a term must pass both.

        In a paired design the classical test takes the variation between clusters for
        noise, and finds almost nothing. So with clusters it is only for the terms that
        rest on few events.
        """
        if not (self.robust and self.has_clusters):
            return np.ones_like(self.terms.kept)
        return self.robust.few_events(self.terms.of_column)

    @property
    def saturated(self) -> bool:
        """Whether the full model would fit any response perfectly."""
        return self.geometry.df_total == self.full.rank

    @cached_property
    def baseline(self) -> tuple[float, int]:
        """The RSS and the df from which R squared is measured.

        They are those of the mean, if the columns can stand in for a missing intercept.
        """
        n = self.n_observations
        is_plain = self.fit_intercept or self.saturated
        if is_plain or not spans_constant(self.geometry, self.full):
            return 1.0, n - self.fit_intercept
        about_mean = self.geometry.vectors[-1, 1:]
        return float(about_mean @ about_mean) or 1.0, n - 1

    def r_squared(self, rss: float) -> float:
        """Return the share of the variation that a model explains."""
        return max(1 - float(rss) / self.baseline[0], 0.0)

    def feature_names(self, subset: Bools) -> tuple[str, ...]:
        """Return the names of the features in some terms."""
        positions = np.flatnonzero(subset[self.terms.of_feature])
        return tuple(self.encoding.names[i] for i in positions)

    def without_copies(self) -> "Problem":
        """Return the problem with each duplicate of a candidate set to zero."""
        if not len(self.aliased):
            return self
        alone = (np.bincount(self.terms.of_column) == 1) & ~self.terms.kept
        hierarchy = self.terms.hierarchy
        alone[hierarchy.children] = alone[hierarchy.parents] = False
        copies = self.geometry.trivial_columns(self.terms.columns(alone))
        return replace(self, geometry=self.geometry.without(copies))

    def without(self, term: int) -> "Problem":
        """Return the problem as if X lacked a term, and the terms that need it."""
        gone = np.arange(len(self.terms.kept)) == term
        gone |= self.terms.hierarchy.needing(gone)
        geometry = self.geometry.without(self.terms.columns(gone))
        full, noise = solve(geometry, self.terms.columns(~gone)), self.noise
        if noise and noise.df < np.inf:
            noise = SharedNoise(full.rss / full.df_resid, full.df_resid)
        robust = self.robust and replace(self.robust, geometry=geometry, full=full)
        return replace(self, geometry=geometry, full=full, noise=noise, robust=robust)

    def fit(self, included: Bools) -> Solution:
        """Return the least-squares fit on some terms."""
        return solve(self.geometry, self.terms.columns(included))

    def empty_model(self) -> PivotedModel:
        """Return the model of the kept terms alone."""
        return self._empty_model.copy()

    @cached_property
    def _empty_model(self) -> PivotedModel:
        """The model with only the kept terms."""
        return self.model(self.terms.kept)

    def model(self, included: Bools, fit: Solution | None = None) -> PivotedModel:
        """Return a `PivotedModel` of some terms, reusing their `fit` if given."""
        geometry, terms = self.geometry, self.terms
        kind = RememberingModel if self.is_searched_often else PivotedModel
        kind = WideModel if is_wide(*geometry.vectors.T.shape) else kind
        fit = fit or self.fit(included)
        return kind(geometry, terms.of_column, included, fit, terms.hierarchy.needs)

    def full_model(self) -> PivotedModel:
        """Return the model of every term that isn't determined by the others."""
        return self._full_model.copy()

    @cached_property
    def _full_model(self) -> PivotedModel:  # Searches at several levels share it.
        """The model with every term that adds anything, and those that they require."""
        included = self.terms.kept.copy()
        included[self.terms.of_column[self.full.columns]] = True
        included |= self.terms.hierarchy.needed_by(included)
        model = self.model(included, self.full)
        if model.has_dormant:  # Groups may overlap.
            for term in np.flatnonzero(included & ~self.terms.kept)[::-1]:
                may_leave = self.terms.removable(model.included)[term]
                if may_leave and model.losses(np.array([term])).df[0] == 0:
                    model.remove(term)
        return model


def _needed_df(selector: Any, terms: Terms, has_many_columns: bool) -> float:
    """Return the residual degrees of freedom below which the data count as wide."""
    if (given := getattr(selector, "min_residual_df", "auto")) != "auto":
        return float(given)
    third = np.count_nonzero(~terms.kept[terms.of_column]) / 3
    if has_many_columns:  # Any that are left come from repeated rows.
        return third
    return min(third, selector._enough_df) if selector.noise_variance is None else 0


def warn_wide(problem: Problem, consequence: str) -> None:
    """Warn that wide data rule out the procedure that was asked for."""
    left = "no" if problem.saturated else f"only {problem.full.df_resid}"
    warn(
        f"With {problem.geometry.n_columns} column(s) and so few rows, the full model "
        f"has {left} residual degrees of freedom. {consequence}"
    )


def check_common_options(selector: Any) -> None:
    """Check the options that all selectors have, as far as that needs no data."""
    check_count("min_features", getattr(selector, "min_features", 0))
    check_count("max_features", getattr(selector, "max_features", None), optional=True)
    check_real("noise_variance", selector.noise_variance, optional=True)
    cov_type = getattr(selector, "cov_type", "classical")
    check_choice("cov_type", cov_type, "classical", "robust")


def check_robust_options(selector: Any) -> None:
    """Refuse the options that rest on one variance for all the rows."""
    usual = {"noise_variance": None, "null": "zero", "critical": "exact"}
    for name, value in usual.items():
        if getattr(selector, name, value) != value:
            raise ValueError(
                f"{name}={getattr(selector, name)!r} assumes independent errors of one "
                "variance, so it can't be used with cov_type='robust' or clusters. "
                "Leave it out."
            )


def read_terms(selector: Any, encoding: Encoding) -> tuple[Terms, int]:
    """Return the terms and `max_features`, and refuse limits that can't be met."""
    requires = getattr(selector, "requires", None)
    terms = Terms.from_options(
        encoding, selector.keep, selector.feature_groups, requires
    )
    n_kept = int(terms.n_features[terms.kept].sum())
    return terms, feature_limit(selector, len(terms.of_feature), n_kept)
