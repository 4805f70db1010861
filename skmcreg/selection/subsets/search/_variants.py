"""Sets of terms in which it matters only that enough are taken.

Any one of a set of copies fits as well as all of them, and so do any but one of a full
set of dummies. The search looks at one such choice. A subset that it finds stands for
all its *variants*, which make the other choices, or take more than enough.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...._typing import Bools, Floats, Ints


class Variants:
    """The variants that come of some sets of terms, no two of which overlap.

    Attributes
    ----------
    n_spare : int
        The most features that a variant can add.
    """

    def __init__(self, copies: Sequence[Ints], full_sets: Sequence[Ints] = ()) -> None:
        sets = [np.sort(members) for members in (*copies, *full_sets)]
        self._lengths = np.array([len(members) for members in sets], dtype=np.intp)
        self._enough = np.where(
            np.arange(len(sets)) < len(copies), 1, self._lengths - 1
        )
        self._members = np.concatenate([np.empty(0, dtype=np.intp), *sets])
        self._starts = self._lengths.cumsum() - self._lengths
        self.n_spare = int((self._lengths - self._enough).sum())
        # For each member in order: its term, its set, and how many follow in that set.
        order = self._members.argsort()
        owners = np.arange(len(sets)).repeat(self._lengths)[order]
        after = (self._starts + self._lengths)[owners] - order - 1
        self._by_place = np.array([self._members[order], owners, after])

    def spare(self, subsets: Bools) -> Ints:
        """Count the features by which the largest variant of each subset exceeds it."""
        taken = self._taken(subsets)
        return ((self._lengths - taken) * (taken >= self._enough)).sum(axis=1)

    def count(self, subsets: Bools) -> Floats:
        """Count the variants of each subset that take just enough."""
        counts = np.where(self._taken(subsets) >= self._enough, self._lengths, 1)
        with np.errstate(over="ignore"):
            return counts.prod(axis=1, dtype=float)

    def of(self, subset: Bools, extra: int = 0) -> Iterator[Bools]:
        """Yield the variants with so many more features, the earliest first."""
        if not self.n_spare:
            yield subset
            return
        is_whole = self._taken(subset[np.newaxis])[0] >= self._enough
        by_place = self._by_place[:, is_whole[self._by_place[1]]]
        members, (sets, after) = by_place[0], by_place[1:].tolist()
        size = np.count_nonzero(subset[members]) + extra
        waiting = [(0, list[int](), (self._enough * is_whole).tolist())]
        while waiting:
            place, taken, missing = waiting.pop()
            if len(taken) == size:
                variant = subset.copy()
                variant[members], variant[members[taken]] = False, True
                yield variant
                continue
            own, room = sets[place], size - len(taken)
            if missing[own] <= after[place] and room < len(sets) - place:
                waiting.append((place + 1, taken, missing))
            if missing[own] or sum(missing) < room:
                still_missing = missing.copy()
                still_missing[own] = max(missing[own] - 1, 0)
                waiting.append((place + 1, [*taken, place], still_missing))

    def _taken(self, subsets: Bools) -> Ints:
        """Count the members of each set in each subset."""
        taken = subsets[:, self._members]
        return np.add.reduceat(taken, self._starts, axis=1, dtype=np.intp)
