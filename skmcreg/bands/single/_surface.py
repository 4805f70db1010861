"""The distribution of the largest error of one fit, over a box or along a curve."""

import numpy as np

from ..._data import Expansion, SufficientStatistics
from ..._inference import LinearFit
from ..._inputs import Region, warn
from ..._typing import Floats
from ..region._cone import Cone, is_exact_box, simulable_region
from ..region._curve import UntraceableError, thinned, trace
from ..region._distributions import BandDistribution, DistributionFinder


def box_distribution(
    finder: DistributionFinder,
    fit: LinearFit,
    data: SufficientStatistics,
    region: Region,
) -> BandDistribution:
    """Return the distribution for a fit that is linear in the features."""
    box, basic = simulable_region(region, fit.aliased), fit.without(fit.aliased)
    cone = Cone.of(box, fit, lambda rows: basic.estimate(rows).loadings[np.newaxis])
    is_indicator, spreads = data.encoding.is_indicator, fit.factor.scale[:-1]
    exact = box is region and is_exact_box(region, is_indicator, fit.aliased, spreads)
    loadings = basic.estimate(cone.functions).loadings
    return finder.over_box(cone, [loadings]).exact_if(exact)


def curve_distribution(
    finder: DistributionFinder,
    fit: LinearFit,
    data: SufficientStatistics,
    region: Region,
    expansion: Expansion,
) -> BandDistribution:
    """Return the distribution along the one variable that varies, or for all space."""
    varying = np.flatnonzero(region.varies)
    if len(varying) > 1 or not expansion.is_number[varying].all():
        return finder.whole(np.eye(fit.rank)).exact_if(False)
    if len(varying) == 0:
        mean = fit.estimate_means(expansion(region.low[np.newaxis]))
        return finder.whole(mean.loadings)
    column, basic, determined = varying[0], fit.without(fit.aliased), []

    def loadings_at(values: Floats) -> Floats:
        rows = np.tile(region.low, (len(values), 1))
        rows[:, column] = values
        loadings = basic.estimate_means(columns := expansion(rows)).loadings
        if len(fit.aliased):
            estimable = fit.estimate_means(columns).estimable
            determined.append(estimable[np.isfinite(loadings).all(axis=1)].all())
        return loadings

    least, greatest = data.box()[:, column]
    center, spread = least / 2 + greatest / 2, (greatest / 4 - least / 4) or 1.0
    try:
        _, points = trace(
            loadings_at, region.low[column], region.high[column], center, spread
        )
    except ValueError as error:  # The basis may refuse values itself.
        if region.bounded[column]:
            is_ours = isinstance(error, UntraceableError)
            reason = error if is_ours else f"it says: {error}"
            warn(
                f"The basis can't be followed over the region, since {reason}. The "
                "band uses Scheffé's constant. Narrow the region for a smaller one."
            )
        return finder.whole(np.eye(fit.rank)).exact_if(False)
    return finder.curves([thinned(points)]).exact_if(all(determined))
