"""The distribution that a family of bands needs, and what each pair's band shows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._inference import Estimates, UndefinedResultError
from ..._inputs import Region, quote_all, warn
from ..._typing import Bools, Floats
from ...results import caveat_notes
from ..region._cone import is_exact_box, simulable_region
from ..region._curve import thinned
from ..region._distributions import BandDistribution, DistributionFinder
from ._curve import CurvedDifference
from ._differences import largest_t_ratios
from ._family import ComparisonFamily
from ._fits import GroupFits
from ._layout import Layout
from ._line import Line

MAX_CURVES = 100
_BATCH_SIZE = 2**21  # Numbers.


class Comparison(NamedTuple):
    """The null distribution of some pairs, and each one's largest t ratio.

    Attributes
    ----------
    region : Region
        Where the bands hold, which may be more than was asked for.
    statistics, signs, points : ndarray
        The ratio, the sign of the difference, and the encoded row where it is reached.
    """

    distribution: BandDistribution
    region: Region
    statistics: Floats
    signs: Floats
    points: Floats


def standing_pairs(
    groups: GroupFits, family: ComparisonFamily, region: Region, layout: Layout
) -> tuple[Bools, list[str]]:
    """Tell which pairs have a variance that the data show. Notes name the others."""
    standing, errors = np.ones(len(family.pairs), dtype=bool), groups.fit.errors
    if errors is None or errors.obstacle:
        return standing, []
    if layout.expansion:
        region = Region.everywhere(len(groups.pooled.coef))
    loadings = groups.each(groups.cone(region).functions)[1]
    reasons: dict[str, list[str]] = {}
    for i, (a, b) in enumerate(family.pairs):
        try:
            errors.require_full_rank(loadings[a] - loadings[b])
        except UndefinedResultError as error:
            standing[i] = False
            reasons.setdefault(str(error), []).append(family.names[i])
    notes = [f"There are no limits for {quote_all(v)}. {k}" for k, v in reasons.items()]
    if notes:
        warn(" ".join(notes))
    others = family.among(standing)
    differences = others.weights @ loadings[:, 0]
    centers = Estimates.of_loadings(differences, errors)
    return standing, notes + caveat_notes(centers, others.names)


def compare(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
    layout: Layout,
) -> Comparison:
    """Compare planes over a box, or else curves."""
    if layout.expansion:
        return _compare_curves(groups, family, finder, region, layout)
    pooled = groups.pooled
    found = _compare_planes(
        groups, family, finder, simulable_region(region, pooled.aliased)
    )
    is_indicator, spreads = (
        layout.encoding.is_indicator & ~layout.shared,
        pooled.factor.scale[:-1],
    )
    exact = found.region is region and is_exact_box(
        region, is_indicator, pooled.aliased, spreads
    )
    return found._replace(distribution=found.distribution.exact_if(exact))


def _compare_planes(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
) -> Comparison:
    """Compare over a box of the model's own columns."""
    cone = groups.cone(region)
    distribution = family.distribution(finder, cone, groups)
    values, loadings = groups.each(cone.functions)
    # A perfect fit has no findings to report, so any scale will do for it.
    errors = finder.errors if groups.fit.obstacle else groups.fit.error_model
    roots, pairs = errors.root(loadings), np.array(family.pairs)
    step = max(_BATCH_SIZE // roots[0].size, 1)
    batches = (pairs[i : i + step].T for i in range(0, len(pairs), step))
    found = [
        largest_t_ratios(cone, values[a] - values[b], roots[a] - roots[b], family.side)
        for a, b in batches
    ]
    return Comparison(
        distribution, region, *map(np.concatenate, zip(*found, strict=True))
    )


def _compare_curves(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
    layout: Layout,
) -> Comparison:
    """Follow the basis along the one feature that varies, or else cover all of it."""
    curves = [] if groups.fit.obstacle else _curves(groups, family, region, layout)
    if curves and not family.contrasts:
        distribution = finder.curves(
            [thinned(curve.directions) for curve in curves], rotate=True
        )
    else:
        everywhere = Region.everywhere(len(groups.pooled.coef))
        found = _compare_planes(groups, family, finder, everywhere)
        distribution = found.distribution.exact_if(len(groups.own) == 0)
        if not curves:
            nowhere = np.full((len(family.pairs), len(region.low)), np.nan)
            return Comparison(
                distribution, region, found.statistics, found.signs, nowhere
            )
    ratios = (curve.largest_t_ratio(family.side) for curve in curves)
    return Comparison(distribution, region, *map(np.array, zip(*ratios, strict=True)))


def _curves(
    groups: GroupFits, family: ComparisonFamily, region: Region, layout: Layout
) -> list[CurvedDifference]:
    """Return the curve of each pair, or none if the region is more than a line."""
    expansion = layout.expansion
    assert expansion is not None
    own, varying = ~layout.shared & expansion.is_number, layout.varying(region)
    if (
        not own.any()
        or varying.sum() > 1
        or (varying & ~own).any()
        or len(family.pairs) > MAX_CURVES
    ):
        return []
    column = (varying if varying.any() else own).argmax()
    line = Line.read(int(layout.encoding.feature_of[column]), None, layout, region)
    basic = replace(groups, fit=groups.basic)
    try:
        return [
            CurvedDifference(basic, weights, line, expansion)
            for weights in family.weights
        ]
    except ValueError as error:  # The basis may refuse values itself.
        if region.bounded[column]:
            warn(
                f"The basis can't be followed over the region ({error}), so the bands "
                f"are those for every value of its columns. Narrow the region for "
                f"narrower ones."
            )
        return []
