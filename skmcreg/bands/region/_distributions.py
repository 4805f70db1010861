"""The null distribution of a band's statistic: exact if known, or else simulated."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._factor import DEPENDENT, basis_of, triangularize, unit_rows
from ..._inference import ErrorModel, Estimates
from ..._typing import Floats
from ...distributions import (
    RadialMixture,
    SeparateDF,
    Supremum,
    chi_bar,
    double_wedge,
    largest_of_two_roots,
    on_own_axes,
    simulate,
)
from ._cone import Cone
from ._effective_df import (
    effective_df,
    effective_dimension,
    probe_directions,
    probe_points,
)
from ._suprema import ConeSupremum, CurveSupremum, LargestRoot

_MAX_ENTRIES = 2000  # Of a matrix whose largest root is simulated.
_ROUGH = 0.02  # The standard error of a constant that only gives a dimension.


class BandDistribution(NamedTuple):
    """A band's null distribution, its method, and whether it is exact or a bound.

    With robust errors, `robust_df` has the degrees of freedom of each comparison.
    """

    null: Any
    method: str
    exact: bool = True
    robust_df: Any = None

    @property
    def description(self) -> str:
        """The text of ``critical_method_``."""
        return describe(self.method, self.exact, self.robust_df)

    def exact_if(self, condition: bool) -> "BandDistribution":
        """Mark the distribution as only a bound, unless `condition` holds."""
        return self._replace(exact=self.exact and condition)


@dataclass(frozen=True)
class DistributionFinder:
    """Finds a band's null distribution for each kind of region."""

    alpha: float
    df: int
    two_sided: bool
    tolerance: float
    seed: int
    errors: ErrorModel

    def whole(self, loadings: Floats) -> BandDistribution:
        """Return the distribution for all combinations of independent functions."""
        distribution = self.everywhere(len(loadings))
        probes = map(probe_directions, [loadings])
        return self._on_robust_df(distribution, [loadings], probes)

    def over_box(self, cone: Cone, spans: list[Floats]) -> BandDistribution:
        """Return the distribution for a box, given each comparison's loadings."""
        for span in spans:
            self.errors.require_full_rank(span)
        if cone.dimension == 1:
            return self.at_points(np.vstack(spans))
        roots = [self.errors.root(span) for span in spans]
        return self._on_robust_df(
            self._box(cone, roots),
            spans,
            (probe_points(self.errors, cone, span, len(spans)) for span in spans),
            lambda: replace(self, tolerance=_ROUGH)._box(cone, roots[:1]).null,
        )

    def at_points(self, loadings: Floats) -> BandDistribution:
        """Return the distribution for a list of functions."""
        estimates = Estimates.of_loadings(loadings, self.errors)
        side = "two-sided" if self.two_sided else "lower"
        null = estimates.max_t(self.alpha, self.seed, side, self.tolerance)
        method = "simulation" if len(loadings) > 1 else "Student's t"
        robust_df = estimates.df if np.ndim(estimates.df) else None
        return BandDistribution(null, method, True, robust_df)

    def curves(self, curves: list[Floats], *, rotate: bool = False) -> BandDistribution:
        """Return the distribution for curves, given closely spaced loadings on each.

        If `rotate`, the draws don't depend on the axes that the loadings have.
        """

        def mixture(points: Floats, tolerance: float) -> RadialMixture:
            rows = unit_rows(self.errors.root(points))
            rows = on_own_axes(rows) if rotate else rows
            supremum = CurveSupremum(rows, self.two_sided)
            return simulate(supremum, self.df, self.alpha, tolerance, self.seed)

        if len(points := np.vstack(curves)) == 1:
            return self.at_points(points)
        spectra = (np.linalg.svd(curve, full_matrices=False) for curve in curves)
        null = mixture(points, self.tolerance)
        return self._on_robust_df(
            BandDistribution(null, "simulation along the curve"),
            (axes[lengths > DEPENDENT] for _, lengths, axes in spectra),
            curves,
            lambda: mixture(curves[0], _ROUGH),
        )

    def _on_robust_df(
        self,
        distribution: BandDistribution,
        spans: Iterable[Floats],
        points: Iterable[Floats],
        of_first: Callable[[], RadialMixture] | None = None,
    ) -> BandDistribution:
        """Give each comparison its own degrees of freedom, if the errors are robust.

        Each has a span of loadings, and some `points` in it. `of_first` gives the
        distribution of the first comparison alone.
        """
        if self.errors.pools_variance:
            return distribution
        comparisons, null = list(zip(spans, points, strict=True)), distribution.null
        single = of_first() if of_first and len(comparisons) > 1 else null
        size = effective_dimension(single, self.alpha)
        df = [
            effective_df(
                self.errors, span, rows, single, size, self.alpha, self.two_sided
            )
            for span, rows in comparisons
        ]
        if len(df) == 1:
            return distribution._replace(null=replace(null, df=df[0]), robust_df=df[0])
        null = SeparateDF(replace(null, df=np.inf), np.array(df), size)
        return distribution._replace(null=null, robust_df=df)

    def everywhere(self, dimension: int) -> BandDistribution:
        """Return the distribution for an unbounded plane, which is Scheffé's."""
        if self.two_sided:
            name = "Scheffé" if dimension > 1 else "Student's t"
            return BandDistribution(chi_bar([1.0], dimension, self.df), name)
        name = "one-sided Scheffé" if dimension > 1 else "Student's t"
        return BandDistribution(chi_bar([0.5, 0.5], dimension, self.df), name)

    def _box(self, cone: Cone, roots: list[Floats]) -> BandDistribution:
        """Return the distribution for a box, from each pair's covariance root."""
        bases = [basis_of(part) for part in roots]
        normals = cone.face_normals(np.array([basis.inverse for basis in bases]))
        if len(bases) == 1:
            if distribution := self._one_box(cone, normals[0]):
                return distribution
            subspaces = np.eye(cone.dimension)[np.newaxis]
        else:
            rows = np.vstack([basis.directions for basis in bases])
            subspaces = on_own_axes(rows).reshape(len(bases), cone.dimension, -1)
        roots = [part @ b.directions.T for part, b in zip(roots, bases, strict=True)]
        edges = cone.corners() @ np.array(roots)
        cones = ConeSupremum(subspaces, normals, edges, self.two_sided, self.df)
        return BandDistribution(self._simulate(cones), "simulation")

    def contrasts(self, n_groups: int, dimension: int, alike: bool) -> BandDistribution:
        """Return the distribution for all contrasts of the groups, over all space."""
        fewer, more = sorted([n_groups - 1, dimension])
        if fewer == 1:
            return BandDistribution(chi_bar([1.0], more, self.df), "Scheffé")
        if not alike or (fewer > 2 and fewer * more > _MAX_ENTRIES):
            bound = chi_bar([1.0], fewer * more, self.df)
            return BandDistribution(
                bound, "Scheffé, as in Liu's equation 12", exact=False
            )
        if fewer == 2:
            return BandDistribution(largest_of_two_roots(more, self.df), "Spurrier")
        null = self._simulate(LargestRoot(fewer, more))
        return BandDistribution(null, "Spurrier, by simulation")

    def _one_box(self, cone: Cone, normals: Floats) -> BandDistribution | None:
        """Return the distribution for one comparison, if it needs no simulation."""
        n_bounded, dimension = cone.n_bounded, cone.dimension
        if n_bounded == 0:
            return self.everywhere(dimension)
        if len(normals) > n_bounded + 1:  # Two ends of one column imply the last face.
            normals = normals[:-1]
        if n_bounded == 1:
            angle = _angle(normals[0], -normals[1])
            if self.two_sided:
                wedge = double_wedge(angle, dimension - 2, self.df)
                return BandDistribution(wedge, "integration")
            share = angle / (2 * np.pi)
            weights = [share, 0.5, 0.5 - share]
        elif n_bounded == 2 and not self.two_sided:
            weights = _solid_weights(normals)
        else:
            return None
        return BandDistribution(chi_bar(weights, dimension, self.df), "closed form")

    def _simulate(self, supremum: Supremum) -> RadialMixture:
        """Simulate the distribution of a band's supremum, within the tolerance."""
        return simulate(supremum, self.df, self.alpha, self.tolerance, self.seed)


def describe(method: str, exact: bool, robust_df: Any) -> str:
    """Say how a constant was found, and what is known of its error rate."""
    if robust_df is not None:
        ends = dict.fromkeys(f"{end(robust_df):.3g}" for end in (np.min, np.max))
        return f"{method} (approximate, on {' to '.join(ends)} robust df)"
    return f"{method} ({'exact' if exact else 'conservative'})"


def _angle(first: Floats, second: Floats) -> float:
    """Return the angle between unit vectors, accurately near 0 and pi too."""
    lengths = np.linalg.norm([first - second, first + second], axis=1)
    return float(2 * np.arctan2(*lengths))


def _solid_weights(normals: Floats) -> list[float]:
    """Return the chi-bar-square weights of a three-dimensional cone.

    The normals, in order round the cone, are the corners of a spherical polygon. The
    tip's chance is its share of the sphere, and that of the edges follows from its
    perimeter. Chances two dimensions apart add up to one half.
    """
    sides = zip(normals, np.roll(normals, 1, axis=0), strict=True)
    edges = sum(_angle(*side) for side in sides) / (4 * np.pi)
    tip = 0.0
    for i in range(1, len(normals) - 1):
        a, b, c = corners = normals[[0, i, i + 1]]
        volume = abs(triangularize(corners.T).diagonal().prod())
        tip += np.arctan2(volume, 1 + a @ b + b @ c + c @ a) / (2 * np.pi)
    return [0.5 - edges, 0.5 - tip, edges, tip]
