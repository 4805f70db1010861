"""The goal of the best few subsets of each size, and the best by a criterion."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...._typing import Bools, Floats, Ints
from ._space import Space

MAX_LISTED = 10**6
MAX_TIES = 1000  # Past this many exact ties for a place, no more are looked for.


class SearchScore(NamedTuple):
    """A score ``rss * factors[rank] + offsets[rank]`` that rises with the rank."""

    factors: Floats
    offsets: Floats


class BestSubsets:
    """The `n_best` subsets of each size from `min_size` to `max_size`.

    Subsets of one size can differ in rank, so the best by a `criterion` need not be
    among them, and is looked for as well.
    """

    minimal = False

    def __init__(
        self,
        space: Space,
        min_size: int,
        max_size: int,
        n_best: int,
        criterion: SearchScore | None = None,
    ) -> None:
        self._space, self.n_best, self._criterion = space, n_best, criterion
        self._min_size, self.max_size = min_size, max_size
        counts = count_subsets(space, max_size, min(n_best, MAX_LISTED + 1))
        counts[:min_size] = 0
        if counts.sum() > MAX_LISTED:
            raise ValueError(
                f"n_best={n_best} would list more than the limit of {MAX_LISTED:,} "
                "subsets in all. Lower it, or lower max_features."
            )
        self._rankings = {
            size: _Ranking(counts[size], space)
            for size in np.flatnonzero(counts).tolist()
        }
        self._overall = _Ranking(1, space)
        self._update_limits()

    @property
    def is_possible(self) -> bool:
        """Whether any subset has one of the sizes."""
        return bool(self._rankings)

    def limits(self, low: Any, high: Any, rank: Any) -> Any:
        """Return the largest RSS of interest, at sizes `low` to `high` and a `rank`."""
        limits = self._from_size.take(low, mode="clip")
        if self._by_rank is not None:
            by_rank = np.where(low <= self.max_size, self._by_rank[rank], -np.inf)
            limits = np.maximum(limits, by_rank)
        if self._min_size:
            high = high + self._space.variants.n_spare
            limits = np.where(high >= self._min_size, limits, -np.inf)
        return limits

    def offer(self, subsets: Bools, rss: Floats, ranks: Ints) -> None:
        """Record some subsets, and their variants."""
        sizes = subsets @ self._space.sizes
        largest = sizes + self._space.variants.spare(subsets)
        rss = np.maximum(rss, self._space.floor)
        for size in self._rankings.keys() & range(sizes.min(), largest.max() + 1):
            these = (sizes <= size) & (size <= largest)
            self._rankings[size].add(subsets[these], rss[these], size - sizes[these])
        if self._criterion is not None:
            factors, offsets = self._criterion
            scores = rss * factors[ranks] + offsets[ranks]
            these = (self._min_size <= largest) & (sizes <= self.max_size)
            extra = np.maximum(self._min_size - sizes, 0)
            self._overall.add(subsets[these], scores[these], extra[these])
        self._update_limits()

    def by_size(self) -> dict[int, list[Bools]]:
        """Return the best subsets found of each size, in order."""
        ranked = {size: ranking.ranked() for size, ranking in self._rankings.items()}
        return {size: subsets for size, subsets in ranked.items() if subsets}

    def by_criterion(self) -> Bools | None:
        """Return the subset with the least score, if one was found."""
        return next(iter(self._overall.ranked()), None)

    def _update_limits(self) -> None:
        """Recompute the RSS that a subset of each size must beat to be kept."""
        limits = np.full(self.max_size + 2, -np.inf)
        crowded = np.nan  # Ties at one size go on at the larger ones.
        for size, ranking in self._rankings.items():
            crowded = crowded if np.isnan(ranking.crowded) else ranking.crowded
            limits[size] = ranking.limit(crowded)
        self._from_size = np.maximum.accumulate(limits[::-1])[::-1].copy()
        self._by_rank = None
        if self._criterion is not None:
            factors, offsets = self._criterion
            by_rank = (self._overall.limit(self._overall.crowded) - offsets) / factors
            self._by_rank = np.where(by_rank < self._space.floor, -np.inf, by_rank)


def count_subsets(space: Space, max_size: int, cap: int) -> Ints:
    """Count the subsets of each size up to `max_size`, but no higher than `cap`."""
    counts = (np.arange(max_size + 1) == space.sizes @ space.kept).astype(np.intp)
    for size in space.sizes[~space.kept]:
        counts[size:] = np.minimum(counts[size:] + counts[:-size], cap)
    if not space.hierarchy:
        return counts
    closed = np.zeros_like(counts)

    def is_wanted(low: int, high: int) -> bool:
        return bool((closed[low : high + 1] < counts[low : high + 1]).any())

    subsets = space.hierarchy.closed_sets(space.kept, space.sizes, is_wanted)
    for number, subset in enumerate(subsets):
        if number > MAX_LISTED:  # Too high a count only slows the search.
            return counts
        if subset is not None and (size := space.sizes @ subset) <= max_size:
            closed[size] += 1
    return np.minimum(closed, counts)


class _Ranking:
    """The `n_best` subsets by some score, and any that tie with the last of them.

    Attributes
    ----------
    last : float
        The score of the last, once there are enough.
    crowded : float
        The latest score at which there were too many ties, or NaN.
    """

    def __init__(self, n_best: int, space: Space) -> None:
        self._n_best, self._space = n_best, space
        self._scores: dict[bytes, float] = {}
        self.last, self.crowded, self._tolerance = np.inf, np.nan, 0.0

    def limit(self, crowded: float) -> float:
        """Return the largest score of interest, excluding ties at `crowded`."""
        if abs(self.last - crowded) <= self._tolerance:
            return self.last - self._tolerance
        return self.last + self._tolerance

    def add(self, subsets: Bools, scores: Floats, extra: Ints) -> None:
        """Rank the variants of some subsets that have so many `extra` features."""
        good = np.flatnonzero(scores <= self.last + self._tolerance)
        new: dict[bytes, float] = {}
        limit = np.inf
        for i in good[np.argsort(scores[good])]:
            if scores[i] > limit:
                break
            variants = self._space.variants.of(subsets[i], extra[i])
            new |= {
                v.tobytes(): float(scores[i]) for v in islice(variants, self._n_best)
            }
            if len(new) >= self._n_best:
                limit = min(limit, scores[i] + 2 * self._space.tolerance(scores[i]))
        self._scores |= new
        if len(self._scores) < self._n_best:
            return
        self.last = sorted(self._scores.values())[self._n_best - 1]
        self._tolerance = float(self._space.tolerance(self.last))
        keys = [k for k, s in self._scores.items() if s <= self.last + self._tolerance]
        if len(keys) > self._n_best + MAX_TIES:
            self.crowded = self.last
            keys = [subset.tobytes() for subset in self.ranked()]
        self._scores = {key: self._scores[key] for key in keys}

    def ranked(self) -> list[Bools]:
        """Return the best subsets of this size, in order."""
        subsets = [np.frombuffer(key, dtype=bool) for key in self._scores]
        order = self._space.order(subsets, list(self._scores.values()))
        return [subsets[i].copy() for i in order[: self._n_best]]
