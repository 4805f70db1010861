"""The options and the critical constant that the two band estimators share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._data import Expansion, SufficientStatistics
from .._estimator import (
    ClustersMixin,
    DisplayView,
    LinearRegressor,
    PartialFitMixin,
    deferred,
)
from .._inference import (
    ClassicalErrors,
    LinearFit,
    UndefinedResultError,
    no_inference_error,
)
from .._inputs import (
    Encoding,
    Region,
    Sample,
    check_choice,
    check_real,
    check_seed,
    draw_seed,
    read_region,
    row_index,
    warn,
)
from .._reporting import interval_table, limits_around, percent
from .._typing import Bools, Floats
from .region._distributions import BandDistribution, DistributionFinder


class BaseBands(ClustersMixin, PartialFitMixin, LinearRegressor):
    """Reads the common options, and reports the constant.

    A subclass stores `_critical`, from `_constant`, or else None or the reason why
    there is none.
    """

    alpha: float
    region: Any
    side: str
    tol: float
    cov_type: str
    random_state: Any
    basis: Any
    basis_: Any = deferred()
    _critical: Any = deferred()
    _region: Region = deferred()
    _alpha: float = deferred()

    def _require_constant(self) -> None:
        """Raise the reason why there is no critical value, if there is none."""
        check_is_fitted(self)
        if self._critical is None:
            raise no_inference_error("The model has no residual degrees of freedom")
        if isinstance(self._critical, str):
            raise UndefinedResultError(self._critical)

    @property
    def critical_value_(self) -> float:
        """The multiple of the standard error that gives the band."""
        self._require_constant()
        return self._critical[0]

    @property
    def critical_value_se_(self) -> float:
        """The simulation error of `critical_value_`, or zero."""
        self._require_constant()
        return self._critical[1]

    @property
    def critical_method_(self) -> str:
        """How `critical_value_` was found, and whether it is exact or conservative."""
        self._require_constant()
        return self._critical[2]

    def _check_options(self) -> None:
        check_choice("side", self.side, "two-sided", "lower", "upper")
        check_real("alpha", self.alpha, below=1 if self.side == "two-sided" else 0.5)
        check_real("tol", self.tol)
        check_choice("cov_type", self.cov_type, "classical", "robust")
        check_seed(self.random_state)

    def _check_columns(self, data: SufficientStatistics) -> None:
        if not data.encoding.is_indicator.any():  # Or it may name a level to come.
            read_region(self.region, data.encoding, data.box())

    def _summarize(self, sample: Sample) -> SufficientStatistics:
        expansion = None
        if self.basis is not None:
            sample.check_finite()
            plain = self._plain_features(sample.encoding)
            learn = Expansion.learn if sample.scope == "all" else Expansion.fixed
            expansion = learn(self.basis, sample, plain)
            expansion = expansion or self._first_expansion(sample, plain)
        return SufficientStatistics.of(sample, extremes=True, expansion=expansion)

    def _plain_features(self, encoding: Encoding) -> tuple[int, ...]:
        """Return the numeric features that don't go through the basis."""
        return ()

    def _first_expansion(self, sample: Sample, plain: tuple[int, ...]) -> Expansion:
        """Return the basis fitted to the first chunk. Refuse it for Dask partitions."""
        problem = f"basis={self.basis!r} learns from the rows"
        remedy = (
            "Fix it beforehand: give a spline its knots, or fit it to a sample and "
            "wrap it in sklearn.frozen.FrozenEstimator."
        )
        if sample.scope == "partition":
            raise ValueError(
                f"{problem}, so each partition would have another. {remedy}"
            )
        warn(
            f"{problem}. It is fitted to the first ones only, so the result is not "
            f"that of one fit to them all. {remedy}"
        )
        if (first := getattr(getattr(self, "_data", None), "basis", None)) is None:
            return Expansion.learn(self.basis, sample, plain)
        return Expansion(first, sample.encoding, sample.named, plain)

    def _display_view(self) -> DisplayView:
        """Return what the plots may use: the encoding, the region and alpha."""
        return DisplayView(self._encoding, self._region, self._alpha)

    def _band_facts(self, side: str) -> dict[str, str]:
        """Say, for a summary, where the band holds and how wide it is."""
        region, encoding = self._region, self._encoding
        ends = zip(encoding.column_names, region.low, region.high, strict=True)
        bounds = [
            f"{name} from {low:.6g} to {high:.6g}"
            if low < high
            else f"{name} = {low:g}"
            for name, low, high in ends
            if np.isfinite([low, high]).any()
        ]
        value, se, method = self._critical
        kind = side if side == "two-sided" else f"{side} limit"
        return {
            "Band": f"{percent(self._alpha)} simultaneous, {kind}",
            "Region": ", ".join(bounds) or "all values of the features",
            "Critical value": f"{value:.4g}{f' ± {se:.1g}' if se else ''}, {method}",
        }

    def _finder(self, fit: LinearFit) -> DistributionFinder:
        """Return what finds a band's null distribution, for this fit and options."""
        # The constant doesn't depend on the variance, so a perfect fit has one too.
        errors = fit.errors or ClassicalErrors(1.0, fit.df_resid)
        two_sided, seed = self.side == "two-sided", draw_seed(self.random_state)
        return DistributionFinder(
            self.alpha, fit.df_resid, two_sided, self.tol, seed, errors
        )

    def _constant(self, distribution: BandDistribution) -> tuple[float, float, str]:
        """Return the largest critical value, its standard error, and the method."""
        value, se = (float(np.max(part)) for part in distribution.null.isf(self.alpha))
        if se > self.tol and distribution.robust_df is None:
            warn(
                f"The simulation stopped at its limit, with a standard error of "
                f"{se:.2g} in the critical value {value:.4g}. Raise tol={self.tol:g} "
                "to accept it."
            )
        return value, se, distribution.description


def band_table(
    X: Any, values: Floats, margin: Floats, side: str, inside: Bools
) -> pd.DataFrame:
    """Return a band at the rows of X. A one-sided one is open on its other side."""
    limits, index = limits_around(values, margin, side), row_index(X, len(values))
    return interval_table("fit", values, limits, index).assign(in_region=inside)
