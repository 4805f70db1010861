"""Which comparisons among groups a band must cover, and their joint distribution."""

from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._estimator import stored_as
from ..._inputs import is_collection, level_position, quote_all
from ..._typing import Floats
from ..region._cone import Cone, basis_of
from ..region._distributions import BandDistribution, DistributionFinder
from ._fits import GroupFits

MAX_PAIRS = 1000
MAX_WORK = 2_000_000

_NAMED = ("pairwise", "control", "successive", "contrasts")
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
        groups = range(len(labels))
        if name in ("pairwise", "contrasts"):
            pairs = [(a, b) for b in groups for a in groups if a > b]
        elif name == "successive":
            pairs = [(a, a - 1) for a in groups[1:]]
        elif name == "control":
            b = 0 if control is None else level_position("control", control, labels)
            pairs = [(a, b) for a in groups if a != b]
        else:
            pairs = _read_pairs(comparisons, labels, ordered=side != "two-sided")
        return cls(labels, tuple(pairs), side, name == "contrasts")

    def difference(self, a: Any, b: Any) -> Floats:
        """Return the weights of the groups in a less b."""
        first, second = (
            level_position(name, label, self.labels)
            for name, label in zip("ab", (a, b), strict=True)
        )
        if first == second:
            raise ValueError(f"a and b are both {a!r}. Name two different groups.")
        return self.weights((first, second))

    def weights(self, pair: tuple[int, int]) -> Floats:
        """Return the weights of the groups in the difference of a pair."""
        weights = np.zeros(len(self.labels))
        weights[list(pair)] = 1.0, -1.0
        return weights

    def side_of(self, weights: Floats) -> str:
        """Return the limits that a contrast has, and refuse one that has none."""
        pair = int(weights.argmax()), int(weights.argmin())
        is_pair = np.count_nonzero(weights) == 2
        if self.contrasts or (is_pair and pair in self.pairs):
            return self.side
        if is_pair and pair[::-1] in self.pairs:
            return _OPPOSITE[self.side]
        groups = quote_all(self.labels[i] for i in np.flatnonzero(weights))
        remedy = "'pairwise', or a list that has the pair" if is_pair else "'contrasts'"
        raise ValueError(
            f"This comparison of {groups} is not among those that the error rate was "
            f"fitted to cover. Fit with comparisons={remedy}."
        )

    def distribution(
        self, finder: DistributionFinder, cone: Cone, groups: GroupFits
    ) -> BandDistribution:
        """Return the distribution of the largest standardized error (equation 4)."""
        n_groups, unit = len(self.labels), np.sqrt(groups.pooled.factor.weight_sum)
        if self.contrasts and n_groups > 2 and groups.robust:
            both = replace(finder, two_sided=True)
            return both.whole(groups.differences(cone.functions).loadings)
        if self.contrasts and n_groups > 2:
            errors = map(cone.errors, groups.fits)
            roots = [part @ basis_of(part).directions.T for part in errors]
            shapes = np.array(roots) / np.array(roots)[:, :1, :1]
            alike = np.abs(
                basis_of(shapes[0]).inverse.T @ shapes - np.eye(cone.dimension)
            )
            distribution = finder.contrasts(
                n_groups, cone.dimension, alike.max() < _ALIKE and not groups.shared
            )
            return distribution.exact_if(cone.n_bounded == 0)
        if self.contrasts:  # Of two groups they are one difference, and its negative.
            finder = replace(finder, two_sided=True)

        work = len(self.pairs) * n_groups * cone.dimension**2
        if len(self.pairs) > MAX_PAIRS or work > MAX_WORK:
            raise ValueError(
                f"{len(self.pairs)} comparisons of {n_groups} groups, with "
                f"{cone.dimension} coefficients each, are too many to simulate. The "
                f"limits are {MAX_PAIRS} pairs, and {MAX_WORK} for pairs x groups x "
                "coefficients^2. Use comparisons='contrasts', which covers every pair, "
                "or compare fewer."
            )
        _, loadings = groups.each(cone.functions)
        loadings *= 1.0 if groups.robust else unit
        return finder.over_box(cone, [loadings[a] - loadings[b] for a, b in self.pairs])


def check_comparisons(comparisons: Any, control: Any) -> None:
    """Check what can be checked of the options without knowing the groups."""
    name = comparisons if isinstance(comparisons, str) else None
    if control is not None and name != "control":
        raise ValueError(
            f"control={control!r} has no effect with comparisons={comparisons!r}. "
            "Add comparisons='control'."
        )
    is_list = is_collection(comparisons) and isinstance(comparisons, Sized)
    pairs = (
        [is_collection(p) and len(set(p)) == len(p) == 2 for p in comparisons]
        if is_list
        else []
    )
    if name not in _NAMED and not (pairs and all(pairs)):
        raise ValueError(
            f"comparisons={comparisons!r} is not allowed. It must be one of "
            f"{quote_all(_NAMED)}, or a list of pairs of different groups."
        )


def _read_pairs(
    comparisons: Any, labels: tuple[Any, ...], ordered: bool
) -> list[tuple[int, int]]:
    """Return the distinct pairs of a list, in its order."""
    pairs: list[tuple[int, int]] = []
    for pair in comparisons:
        a, b = (level_position("comparisons", label, labels) for label in pair)
        if (a, b) not in pairs and (ordered or (b, a) not in pairs):
            pairs.append((a, b))
    return pairs
