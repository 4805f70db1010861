"""The distribution that a family of bands needs, and what each pair's band shows."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._inference import Estimates, UndefinedResultError
from ..._inputs import Region, quote_all, warn
from ..._reporting import caveat_notes, warn_of_few_events
from ..._typing import Bools, Floats
from ..region._cone import is_exact_box, simulable_region
from ..region._curve import thinned
from ..region._distributions import BandDistribution, DistributionFinder
from ._curve import CurvedDifference
from ._differences import largest_t_ratios
from ._family import ComparisonFamily
from ._fits import GroupFits
from ._layout import GroupColumns
from ._line import Line

MAX_CURVES = 100
MAX_CELLS = 4096  # Combinations of the levels of other categories that are searched.
_BATCH_SIZE = 2**21  # Numbers.


class PairRatios(NamedTuple):
    """The null distribution of some pairs, and each one's largest t ratio.

    Attributes
    ----------
    region : Region
        Where the bands hold, which may be more than was asked for.
    ratios : ndarray of shape (n_pairs, n_signs)
        In each direction that the bands can show.
    points : ndarray of shape (n_pairs, n_signs, n_columns)
        The encoded rows where they are reached.
    """

    distribution: BandDistribution
    region: Region
    ratios: Floats
    points: Floats


def standing_pairs(
    groups: GroupFits, family: ComparisonFamily, region: Region, layout: GroupColumns
) -> tuple[Bools, list[str]]:
    """Tell which pairs have a robust variance, with notes that name the others."""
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
    warn_of_few_events(centers.few_events, others.names)
    return standing, notes + caveat_notes(centers, others.names)


def compare(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
    layout: GroupColumns,
) -> PairRatios:
    """Return the null distribution and each pair's largest t ratio over a region."""
    if layout.expansion:
        return _compare_curves(groups, family, finder, region, layout)
    aliased, spreads, stated = groups.pooled.aliased, groups.pooled.factor.scale, region
    region = simulable_region(stated, aliased)
    distribution = family.distribution(finder, groups.cone(region), groups)
    is_indicator = layout.encoding.is_indicator & ~layout.shared
    exact = is_exact_box(region, is_indicator, aliased, spreads[:-1])
    exact &= region is stated
    cells = layout.cells(region, MAX_CELLS)
    found = (_largest_in_box(groups, family, finder, box) for box in cells or [region])
    ratios, points = reduce(_larger, found)
    if not cells:  # The best point of the box may be between levels.
        points[:, :, is_indicator] = np.nan
    return PairRatios(distribution.exact_if(exact), region, ratios, points)


def _largest_in_box(
    groups: GroupFits, family: ComparisonFamily, finder: DistributionFinder, box: Region
) -> tuple[Floats, ...]:
    """Return each pair's largest t ratios in a box, and where they occur."""
    cone = groups.cone(box)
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
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _larger(old: tuple[Floats, ...], new: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """Update a running maximum of t ratios: each tuple is (ratios, their places)."""
    is_new = (new[0] > old[0])[..., np.newaxis]
    return np.maximum(old[0], new[0]), np.where(is_new, new[1], old[1])


def _compare_curves(
    groups: GroupFits,
    family: ComparisonFamily,
    finder: DistributionFinder,
    region: Region,
    layout: GroupColumns,
) -> PairRatios:
    """Compare curves along the one feature that varies, or else over all space."""
    curves = [] if groups.fit.obstacle else _curves(groups, family, region, layout)
    if curves and not family.contrasts:
        directions = [thinned(curve.directions) for curve in curves]
        distribution = finder.curves(directions, rotate=True)
    else:
        everywhere = Region.everywhere(len(groups.pooled.coef))
        distribution = family.distribution(finder, groups.cone(everywhere), groups)
        distribution = distribution.exact_if(len(groups.own) == 0)
        if not curves:
            ratios, _ = _largest_in_box(groups, family, finder, everywhere)
            nowhere = np.full((*ratios.shape, len(region.low)), np.nan)
            return PairRatios(distribution, region, ratios, nowhere)
    found = (curve.largest_t_ratios(family.side) for curve in curves)
    return PairRatios(distribution, region, *map(np.array, zip(*found, strict=True)))


def _curves(
    groups: GroupFits, family: ComparisonFamily, region: Region, layout: GroupColumns
) -> list[CurvedDifference]:
    """Return the curve of each pair, or none if the region is more than a line."""
    expansion = layout.expansion
    assert expansion is not None
    own, varying = ~layout.shared & expansion.is_number, layout.varying(region)
    is_line = own.any() and varying.sum() <= 1 and not (varying & ~own).any()
    if not is_line or len(family.pairs) > MAX_CURVES:
        return []
    column = (varying if varying.any() else own).argmax()
    line = Line.read(int(layout.encoding.feature_of[column]), None, layout, region)
    basic = replace(groups, fit=groups.basic)
    try:
        return [CurvedDifference(basic, w, line, expansion) for w in family.weights]
    except ValueError as error:  # The basis may refuse values itself.
        if region.bounded[column]:
            warn(
                f"The basis can't be followed over the region ({error}), so the bands "
                f"are those for every value of its columns. Narrow the region for "
                f"narrower ones."
            )
        return []
