"""The null distribution of a band's statistic: exact if known, or else simulated."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._factor import orthogonalize, triangularize, unit_columns
from ..._inference import RobustErrors
from ..._typing import Floats
from ...distributions import (
    FiniteSupremum,
    RadialMixture,
    Supremum,
    chi_bar,
    double_wedge,
    largest_of_two_roots,
    simulate,
    standard_axes,
)
from ._cone import Cone, basis_of
from ._robust import effective_df, probe_directions, probe_points
from ._suprema import ConeSupremum, LargestRoot

_MAX_ENTRIES = 2000  # Of a matrix whose largest root is simulated.
_DEPENDENT = 1e-9


class BandDistribution(NamedTuple):
    """A distribution, the way it was found, and whether it is more than a bound."""

    mixture: RadialMixture
    method: str
    exact: bool = True
    robust_df: float | None = None

    @property
    def description(self) -> str:
        """The text of ``critical_method_``."""
        return describe(self.method, self.exact, self.robust_df)

    def exact_if(self, condition: bool) -> "BandDistribution":
        """Mark the distribution as only a bound, unless `condition` holds."""
        return self._replace(exact=self.exact and condition)


@dataclass(frozen=True)
class DistributionFinder:
    """The distributions for one error rate and one estimate of the variance."""

    alpha: float
    df: int
    two_sided: bool
    tolerance: float
    seed: int
    robust: RobustErrors | None = None

    def roots(self, spans: list[Floats]) -> list[Floats]:
        """Return a multiple of the errors of some loadings, which must be regular."""
        if self.robust is None:
            return spans
        for span in spans:
            self.robust.require_full_rank(span)
        return [self.robust.root(span) for span in spans]

    def adjusted(
        self,
        distribution: BandDistribution,
        spans: list[Floats],
        points: Iterable[Floats],
    ) -> BandDistribution:
        """Give a distribution robust degrees of freedom, if the errors are robust."""
        if self.robust is None:
            return distribution
        mixture = distribution.mixture
        df = effective_df(
            self.robust, spans, list(points), mixture, self.alpha, self.two_sided
        )
        mixture = replace(mixture, df=df)
        return distribution._replace(mixture=mixture, robust_df=df)

    def whole(self, loadings: Floats) -> BandDistribution:
        """For all combinations of independent functions."""
        return self.adjusted(
            self.everywhere(len(loadings)),
            [loadings],
            map(probe_directions, [loadings]),
        )

    def over_box(self, cone: Cone, spans: list[Floats]) -> BandDistribution:
        """For a box, given the loadings of its coordinates in each comparison."""
        distribution = self.box(cone, self.roots(spans))
        if self.robust is None:
            return distribution
        points = [probe_points(self.robust, cone, span, len(spans)) for span in spans]
        return self.adjusted(distribution, spans, points)

    def everywhere(self, dimension: int) -> BandDistribution:
        """For a whole plane. A one-sided band has only half of its directions."""
        if self.two_sided:
            name = "Scheffé" if dimension > 1 else "Student's t"
            return BandDistribution(chi_bar([1.0], dimension, self.df), name)
        name = "one-sided Scheffé" if dimension > 1 else "Student's t"
        return BandDistribution(chi_bar([0.5, 0.5], dimension, self.df), name)

    def box(self, cone: Cone, errors: list[Floats]) -> BandDistribution:
        """For a box, given the errors of its coordinates in each estimate compared."""
        bases = [basis_of(part) for part in errors]
        normals = cone.face_normals(np.array([basis.inverse for basis in bases]))
        if len(bases) == 1:
            if distribution := self._one_box(cone, normals[0]):
                return distribution
            subspaces = np.eye(cone.dimension)[np.newaxis]
        else:
            rows = np.vstack([basis.directions for basis in bases])
            span = orthogonalize(rows, np.full(len(rows), _DEPENDENT)).directions
            subspaces = (rows @ span.T).reshape(len(bases), cone.dimension, -1)
        roots = [part @ b.directions.T for part, b in zip(errors, bases, strict=True)]
        edges = cone.corners() @ np.array(roots)
        cones = ConeSupremum(subspaces, normals, edges, self.two_sided, self.df)
        return BandDistribution(self._simulate(cones), "simulation")

    def curves(self, curves: list[Floats], *, rotate: bool = False) -> BandDistribution:
        """For some curves, given closely spaced loadings of length one along each.

        If `rotate`, the draws don't depend on the axes that the loadings have.
        """
        errors, spans = np.vstack(curves), []
        if len(errors) == 1:
            return self.whole(errors)
        if self.robust:
            for points in curves:
                _, lengths, axes = np.linalg.svd(points, full_matrices=False)
                spans.append(self.robust.require_full_rank(axes[lengths > _DEPENDENT]))
            errors = unit_columns(self.robust.root(errors).T)[0].T
        if rotate:
            rank = np.linalg.matrix_rank(errors, tol=1e-7)
            errors = errors @ standard_axes(errors, int(rank)).T
        mixture = self._simulate(FiniteSupremum(errors, self.two_sided))
        distribution = BandDistribution(mixture, "simulation along the curve")
        return self.adjusted(distribution, spans, curves)

    def contrasts(self, n_groups: int, dimension: int, alike: bool) -> BandDistribution:
        """For all contrasts everywhere, of groups whose designs may be `alike`."""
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
        return BandDistribution(
            self._simulate(LargestRoot(fewer, more)), "Spurrier, by simulation"
        )

    def _one_box(self, cone: Cone, normals: Floats) -> BandDistribution | None:
        n_bounded, dimension = cone.n_bounded, cone.dimension
        if n_bounded == 0:
            return self.everywhere(dimension)
        if len(normals) > n_bounded + 1:  # Two ends of one column imply the last face.
            normals = normals[:-1]
        if n_bounded == 1:
            angle = _angle(normals[0], -normals[1])
            if self.two_sided:
                return BandDistribution(
                    double_wedge(angle, dimension - 2, self.df), "integration"
                )
            share = angle / (2 * np.pi)
            weights = [share, 0.5, 0.5 - share]
        elif n_bounded == 2 and not self.two_sided:
            weights = _solid_weights(normals)
        else:
            return None
        return BandDistribution(chi_bar(weights, dimension, self.df), "closed form")

    def _simulate(self, supremum: Supremum) -> RadialMixture:
        return simulate(supremum, self.df, self.alpha, self.tolerance, self.seed)


def describe(method: str, exact: bool, robust_df: float | None) -> str:
    """Say how a constant was found, and what is known of its error rate."""
    if robust_df is not None:
        return f"{method} (approximate, on {robust_df:.3g} robust df)"
    return f"{method} ({'exact' if exact else 'conservative'})"


def _angle(first: Floats, second: Floats) -> float:
    """Return the angle between unit vectors, accurately near 0 and pi too."""
    lengths = np.linalg.norm([first - second, first + second], axis=1)
    return float(2 * np.arctan2(*lengths))


def _solid_weights(normals: Floats) -> list[float]:
    """Return the chances that a projection lands inside, on a face, an edge or the tip.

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
