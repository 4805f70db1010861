"""The distribution that a family of bands needs, and what each pair's band shows."""

import numpy as np

from ..._factor import unit_columns
from ..._inference import Estimates
from ..._inputs import Region, warn
from ..._typing import Floats
from ...distributions import SimulatedValue
from ..region._cone import ONE_POINT
from ..region._curve import thinned
from ..region._distributions import BandDistribution, DistributionFinder
from ._curve import CurvedDifference
from ._differences import largest_t_ratios
from ._family import ComparisonFamily
from ._fits import GroupFits
from ._layout import Layout
from ._line import Line

MAX_CURVES = 100
_MAX_LIMITS = 2000  # Intervals whose constant is simulated.

Findings = tuple[Floats, Floats, Floats]
"""Each pair's largest t ratio, its sign, and its point."""


def compare_planes(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
) -> tuple[BandDistribution, Findings]:
    """Compare over a box of the model's own columns."""
    cone, basic = groups.cone(region), groups.basic
    distribution = family.distribution(finder, cone, basic)
    batches = (
        basic.pairwise(np.array(family.pairs), cone.functions)
        if not groups.obstacle
        else ()
    )
    found = [largest_t_ratios(cone, *batch, family.side) for batch in batches]
    statistics, signs, points = [
        np.concatenate(p) for p in zip(*found, strict=True)
    ] or np.empty((3, 0))
    return distribution, (statistics, signs, points)


def compare_curves(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
    layout: Layout,
) -> tuple[BandDistribution, Findings]:
    """Follow the basis along the one feature that varies, or else cover all of it."""
    curves = [] if groups.obstacle else _curves(groups, family, region, layout)
    if curves and not family.contrasts:
        distribution = finder.curves(
            [thinned(curve.directions) for curve in curves], rotate=True
        )
    else:
        everywhere = Region.everywhere(len(groups.pooled.coef))
        distribution, (statistics, signs, _) = compare_planes(
            groups, family, finder, everywhere
        )
        distribution = distribution.exact_if(len(groups.own) == 0)
        if not curves:
            return distribution, (
                statistics,
                signs,
                np.full((len(signs), len(region.low)), np.nan),
            )
    found = (curve.largest_t_ratio(family.side) for curve in curves)
    statistics, signs, points = map(np.array, zip(*found, strict=True))
    return distribution, (statistics, signs, points)


def coefficient_differences(
    groups: GroupFits, family: ComparisonFamily, finder: DistributionFinder
) -> tuple[Estimates, SimulatedValue]:
    """Estimate each pair's difference in each coefficient that isn't shared.

    The constant that comes with them covers them all.
    """
    functions = np.eye(len(groups.pooled.coef) + 1)[np.append(0, groups.own + 1)]
    functions[0, 1:] = groups.pooled.factor.mean[:-1] * groups.is_shared
    a, b = np.transpose(family.pairs)
    values, loadings = (
        np.concatenate(part[a] - part[b]) for part in groups.basic.each(functions)
    )
    estimates = Estimates(
        values, loadings, np.ones(len(values), dtype=bool), groups.error_model
    )
    if len(values) > _MAX_LIMITS:  # Bonferroni's bound.
        return estimates, estimates.critical_value(
            finder.alpha * (2 - finder.two_sided) / len(values)
        )
    spans = list(unit_columns(loadings.T)[0].T[:, np.newaxis])
    return estimates, finder.over_box(ONE_POINT, spans).mixture.isf(finder.alpha)


def _curves(
    groups: GroupFits, family: ComparisonFamily, region: Region, layout: Layout
) -> list[CurvedDifference]:
    """Return the curve of each pair, or none if the region is more than a line."""
    expansion = layout.expansion
    assert expansion is not None
    own = ~layout.shared & expansion.is_number
    varying = region.varies & ~layout.shared & (layout.spreads > 0)
    if (
        not own.any()
        or varying.sum() > 1
        or (varying & ~own).any()
        or len(family.pairs) > MAX_CURVES
    ):
        return []
    column = (varying if varying.any() else own).argmax()
    line = Line.read(int(layout.encoding.feature_of[column]), None, layout, region)
    try:
        return [
            CurvedDifference(groups.basic, family.weights(pair), line, expansion)
            for pair in family.pairs
        ]
    except ValueError as error:  # The basis may refuse values itself.
        if region.bounded[column]:
            warn(
                f"The basis can't be followed over the region ({error}), so the bands "
                f"are those for every value of its columns. Narrow the region for "
                f"narrower ones."
            )
        return []
