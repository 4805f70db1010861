"""The goal of a search for the minimal adequate subsets."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from ...._typing import Bools, Floats, Ints
from ._search import LimitReachedError
from ._space import Space

_BLOCK = 512


class MinimalSubsets:
    """The minimal subsets whose RSS is within `limit`.

    It holds those offered that contain no other. Once the search is complete, these are
    the minimal ones. Before that, `verify` makes them so.

    Attributes
    ----------
    subsets : ndarray of shape (n_subsets, n_terms)
    rss : ndarray of shape (n_subsets,)
    """

    minimal = True

    def __init__(self, space: Space, limit: float, max_subsets: int) -> None:
        self._space, self._limit, self._max_subsets = space, limit, max_subsets
        self.n_best = max_subsets + 1
        self.max_size = int(space.sizes.sum())
        self.subsets = np.empty((0, len(space.sizes)), dtype=bool)
        self.rss = np.empty(0)
        self._verified: set[bytes] = set()

    @property
    def is_cut(self) -> bool:
        """Whether there are too many to list."""
        return bool(self._space.copies.count(self.subsets).sum() > self._max_subsets)

    def limits(self, low: Any, high: Any, rank: Any) -> Any:
        """Return the largest RSS that is still of interest, whatever the size."""
        return np.full(np.shape(low), self._limit)

    def offer(self, subsets: Bools, rss: Floats, ranks: Ints) -> None:
        """Record some subsets whose RSS is within the limit."""
        for start in range(0, len(rss), _BLOCK):
            self._merge(subsets[start : start + _BLOCK], rss[start : start + _BLOCK])
            if self.is_cut:
                self.verify()
            if self.is_cut:
                raise LimitReachedError("max_subsets")

    def verify(self) -> None:
        """Replace each subset that isn't minimal by a minimal one inside it."""
        for subset in self.subsets:
            if subset.tobytes() in self._verified:
                continue
            model = self._space.model(subset)
            terms, rss, _ = self._space.removals(model)
            while rss.min(initial=np.inf) <= self._limit:
                model.remove(terms[rss.argmin()])
                terms, rss, _ = self._space.removals(model)
            self._verified.add(model.included.tobytes())
            if (model.included != subset).any():
                self._merge(model.included[np.newaxis], np.array([model.rss]))

    def ranked(self) -> list[tuple[Bools, float]]:
        """Return the subsets to be listed, with their RSS, by size and then by RSS."""
        rss = np.where(self.rss > self._space.floor, self.rss, 0.0).tolist()
        variants = (
            (variant, value)
            for subset, value in self._sorted(zip(self.subsets, rss, strict=True))
            for variant in self._space.copies.of(subset)
        )
        return self._sorted(islice(variants, self._max_subsets))

    def _sorted(
        self, pairs: Iterable[tuple[Bools, float]]
    ) -> list[tuple[Bools, float]]:
        """Sort (subset, RSS) pairs by the subset's size, and then by its fit."""
        subsets, rss = zip(*pairs, strict=True)
        sizes = np.array(subsets) @ self._space.sizes
        order = sorted(self._space.order(subsets, rss), key=sizes.__getitem__)
        return [(subsets[i], rss[i]) for i in order]

    def _merge(self, subsets: Bools, rss: Floats) -> None:
        """Add some adequate subsets, and keep only those that contain no other."""
        new = ~_contains(subsets, self.subsets).any(axis=1)
        subsets, rss = subsets[new], rss[new]
        within = _contains(subsets, subsets)
        new = ~(within & ~np.triu(within.T)).any(axis=1)  # Of equals, the first stays.
        old = ~_contains(self.subsets, subsets[new]).any(axis=1)
        self.subsets = np.vstack([self.subsets[old], subsets[new]])
        self.rss = np.append(self.rss[old], rss[new])


def _contains(outer: Bools, inner: Bools) -> Bools:
    """Tell, for each of the first subsets, which of the second lie within it."""
    return (~outer).astype(np.float32) @ inner.T.astype(np.float32) == 0
