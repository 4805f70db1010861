"""Terms that are copies of each other, such as the two dummies of a binary feature.

The search sees only the first of each set. A subset that it finds stands for all its
*variants*, which fit just as well: they have any one or more of a set for its first.
"""

from collections.abc import Iterator

import numpy as np

from ...._factor import Geometry
from ...._typing import Bools, Floats, Ints
from ..._terms import Terms


class Copies:
    """The copies among the terms of one column that no option names.

    Attributes
    ----------
    later : ndarray of shape (n_terms,)
        Which terms are copies of an earlier one.
    """

    def __init__(self, geometry: Geometry, terms: Terms) -> None:
        n_terms, term_of = len(terms.kept), terms.of_column
        plain = (np.bincount(term_of, minlength=n_terms) == 1) & (terms.n_features == 1)
        plain[terms.hierarchy.children] = plain[terms.hierarchy.parents] = False
        self._first = np.arange(n_terms)
        for columns in geometry.copies(np.flatnonzero((plain & ~terms.kept)[term_of])):
            self._first[term_of[columns]] = term_of[columns].min()
        self.later = self._first != np.arange(n_terms)
        self._counts = np.bincount(self._first, minlength=n_terms)
        self._copied = np.flatnonzero(self._counts > 1)

    def spare(self, subsets: Bools) -> Ints:
        """Count the features by which the largest variant of each subset exceeds it."""
        return subsets[:, self._copied] @ (self._counts[self._copied] - 1)

    def n_variants(self, subsets: Bools) -> Floats:
        """Count the variants of each subset that are of its own size."""
        counts = np.where(subsets[:, self._copied], self._counts[self._copied], 1)
        with np.errstate(over="ignore"):
            return counts.prod(axis=1, dtype=float)

    def variants(self, subset: Bools, extra: int = 0) -> Iterator[Bools]:
        """Yield the variants with so many more features, the earliest first."""
        if not len(self._copied):
            yield subset
            return
        members = np.flatnonzero(subset[self._first] & (self._counts[self._first] > 1))
        sets = self._first[members].tolist()
        last = {first: place for place, first in enumerate(sets)}
        waiting = [(0, list[int](), frozenset(sets), extra)]
        while waiting:
            place, taken, missing, extra = waiting.pop()
            if not (missing or extra):
                variant = subset.copy()
                variant[members], variant[members[taken]] = False, True
                yield variant
                continue
            first = sets[place]
            is_needed = first in missing and place == last[first]
            if not is_needed and len(missing) + extra < len(sets) - place:
                waiting.append((place + 1, taken, missing, extra))
            if (left := extra - (first not in missing)) >= 0:
                waiting.append((place + 1, [*taken, place], missing - {first}, left))
