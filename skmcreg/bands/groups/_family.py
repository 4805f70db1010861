"""Which comparisons among groups a band must cover, and their joint distribution."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..._estimator import stored_as
from ..._factor import basis_of
from ..._inference import check_family_size
from ..._inputs import level_position, named_pairs, pair_weights, quote_all, read_pairs
from ..._typing import Bools, Floats
from ..region._cone import Cone
from ..region._distributions import BandDistribution, DistributionFinder
from ._fits import GroupFits

MAX_WORK = 2_000_000

_ALIKE = 1e-9
_OPPOSITE = {"lower": "upper", "upper": "lower", "two-sided": "two-sided"}


@stored_as("comparisons")
@dataclass(frozen=True)
class ComparisonFamily:
    """Some differences between groups, or all their contrasts.

    Attributes
    ----------
    labels : tuple
        Of the groups.
    pairs : tuple of (int, int)
        The differences, each the first group less the second.
    side : {"two-sided", "lower", "upper"}
    contrasts : bool
        Whether every other contrast belongs too.
    """

    labels: tuple[Any, ...]
    pairs: tuple[tuple[int, int], ...]
    side: str
    contrasts: bool

    @classmethod
    def from_options(
        cls, labels: tuple[Any, ...], comparisons: Any, control: Any, side: str
    ) -> "ComparisonFamily":
        """Read the options. In a named family, the later level comes first."""
        name = comparisons if isinstance(comparisons, str) else None
        if name is None:
            pairs = read_pairs(comparisons, labels, ordered=side != "two-sided")
        else:
            pairs = named_pairs(name.replace("contrasts", "pairwise"), labels, control)
        check_family_size(len(pairs), len(labels))
        return cls(labels, tuple(pairs), side, name == "contrasts")

    def among(self, which: Bools) -> "ComparisonFamily":
        """Return the family of some of the pairs."""
        return replace(self, pairs=tuple(compress(self.pairs, which)))

    @cached_property
    def names(self) -> list[str]:
        """Each pair's difference, as text."""
        return [f"{self.labels[a]} - {self.labels[b]}" for a, b in self.pairs]

    @property
    def weights(self) -> Floats:
        """The weights of the groups in each pair's difference."""
        return pair_weights(self.pairs, len(self.labels))

    def difference(self, a: Any, b: Any) -> Floats:
        """Return the weights of the groups in a less b."""
        first, second = (
            level_position(name, label, self.labels)
            for name, label in zip("ab", (a, b), strict=True)
        )
        if first == second:
            raise ValueError(f"a and b are both {a!r}. Name two different groups.")
        return pair_weights([(first, second)], len(self.labels))[0]

    def position(self, weights: Floats) -> int | None:
        """Return the position of the pair that a contrast compares, in either order."""
        pair = int(weights.argmax()), int(weights.argmin())
        listed = [self.pairs.index(p) for p in (pair, pair[::-1]) if p in self.pairs]
        return listed[0] if listed and np.count_nonzero(weights) == 2 else None

    def side_of(self, weights: Floats) -> str:
        """Return which limits a contrast has. Refuse one that isn't in the family."""
        if self.contrasts:
            return self.side
        if (position := self.position(weights)) is not None:
            is_listed = weights[self.pairs[position][0]] > 0
            return self.side if is_listed else _OPPOSITE[self.side]
        is_pair = np.count_nonzero(weights) == 2
        groups = quote_all(self.labels[i] for i in np.flatnonzero(weights))
        remedy = "'pairwise', or a list that has the pair" if is_pair else "'contrasts'"
        raise ValueError(
            f"This comparison of {groups} is not among those that the error rate was "
            f"fitted to cover. Fit with comparisons={remedy}."
        )

    def distribution(
        self, finder: DistributionFinder, cone: Cone, groups: GroupFits
    ) -> BandDistribution:
        """Return the distribution of the largest t ratio (Liu et al., equation 4)."""
        members = np.unique(self.pairs)
        loadings = groups.each(cone.functions)[1]
        if self.contrasts:  # The negative of each is another.
            finder = replace(finder, two_sided=True)
        if self.contrasts and len(members) > 2 and groups.fit.errors:
            return finder.whole(groups.differences(cone.functions, members).loadings)
        if self.contrasts and len(members) > 2:
            alike = not groups.design.is_shared.any() and _are_proportional(loadings)
            distribution = finder.contrasts(len(members), cone.dimension, alike)
            return distribution.exact_if(cone.n_bounded == 0)

        work = len(self.pairs) * len(members) * cone.dimension**2
        if cone.dimension > 1 and work > MAX_WORK:
            raise ValueError(
                f"{len(self.pairs)} comparisons of {len(members)} groups, with "
                f"{cone.dimension} coefficients each, are too many to simulate. The "
                f"limit is {MAX_WORK:,} for pairs x groups x coefficients^2. Use "
                "comparisons='contrasts', which covers every pair, or compare fewer."
            )
        return finder.over_box(cone, [loadings[a] - loadings[b] for a, b in self.pairs])


def _are_proportional(loadings: Floats) -> bool:
    """Tell whether the groups' coefficients have one covariance, up to a factor."""
    roots = np.array([part @ basis_of(part).directions.T for part in loadings])
    shapes = roots / roots[:, :1, :1]
    gaps = basis_of(shapes[0]).inverse.T @ shapes - np.eye(len(shapes[0]))
    return bool(np.abs(gaps).max() < _ALIKE)
