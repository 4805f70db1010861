"""Express the columns of one encoding in those of another that has more levels.

A later chunk of rows may bring new levels, and so a new reference level. The factor of
the earlier rows is then converted, since those can't be read again.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from .._inputs import Encoding

_Sum = list[tuple[int | None, int]]
"""Some of a feature's columns, each with a sign. None stands for the constant."""


def conversion(old: Encoding, new: Encoding) -> sparse.csr_array:
    """Return the matrix that takes ``[1, old columns]`` to the new columns."""
    widths = old.widths()
    starts = np.cumsum([1, *widths])
    first = {frozenset(term): starts[k] for k, term in enumerate(old.terms)}
    first[frozenset()] = 0
    order = {frozenset(term): term for term in old.terms}
    sums = [_as_sums(i, old, new) for i in range(len(old.names))]
    # A new column is a product, with one such sum for each feature of its term.
    targets = [(t, each) for t in old.terms for each in product(*(sums[i] for i in t))]
    entries = []
    for target, (term, factors) in enumerate(targets):
        for parts in product(*factors):
            pairs = zip(term, parts, strict=True)
            places = {i: k for i, (k, _) in pairs if k is not None}
            offset = 0
            for i in order.get(frozenset(places), ()):
                offset = offset * widths[i] + places[i]
            sign = math.prod(sign for _, sign in parts)
            entries.append((first[frozenset(places)] + offset, target, sign))
    rows, columns, values = np.array(entries, dtype=np.intp).reshape(-1, 3).T
    return sparse.csr_array((values, (rows, columns)), (starts[-1], len(targets)))


def _as_sums(feature: int, old: Encoding, new: Encoding) -> list[_Sum]:
    """Write each new column of a feature as a signed sum of its old ones."""
    if feature not in old.levels or feature == old.group:
        return [[(0, 1)]]
    coded = old.coded_levels(feature)
    sums: dict[Any, _Sum] = {level: [(k, 1)] for k, level in enumerate(coded)}
    reference: _Sum = [(None, 1), *((k, -1) for k in range(len(coded)))]
    sums.setdefault(old.levels[feature][0], reference)
    return [sums.get(level, []) for level in new.coded_levels(feature)]
