"""A compact letter display: letters that two estimates share unless they differ."""

import string
from itertools import chain, count

import numpy as np

from .._inputs import named_pairs
from .._typing import Bools, Floats
from ._family import Family
from ._labels import splits


def family_letters(family: Family, differ: Bools, is_compared: Bools) -> list[str]:
    """Return the letters of each estimate, from masks over its pairwise comparisons.

    An estimate that could be compared with no other gets no letter.
    """
    letters, start = [""] * len(family.labels), 0
    for _, rows, within in splits(family.index, family.n_by):
        later, earlier = np.transpose(named_pairs("pairwise", within, None))
        own = slice(start, start + len(later))
        start = own.stop
        matrices = np.zeros((2, len(rows), len(rows)), dtype=bool)
        matrices[:, later, earlier] = differ[own], is_compared[own]
        own_differ, own_compared = matrices | matrices.transpose(0, 2, 1)
        kept = own_compared.any(axis=1)
        values = family.estimates.values[rows[kept]]
        found = compact_letters(values, own_differ[np.ix_(kept, kept)])
        for row, text in zip(rows[kept], found, strict=True):
            letters[row] = text
    return letters


def compact_letters(values: Floats, differ: Bools) -> list[str]:
    """Return the letters of each estimate. The lowest estimate has "a".

    Each letter is a set in which no two `differ`. It starts from a pair that shares no
    letter yet, and takes in every other that it can, the lowest first.
    """
    order = np.argsort(values, kind="stable")
    alike = ~differ[np.ix_(order, order)]
    lacking, sets = alike.copy(), []
    while lacking.any():
        first = lacking.any(axis=1).argmax()
        second = len(order) - 1 - lacking[first, ::-1].argmax()
        members = alike[first] & alike[second]
        for i in range(len(order)):
            members = members & alike[i] if members[i] else members
        lacking[np.ix_(members, members)] = False
        sets.append(members)
    # After z and Z come accented letters, so that each is still one character.
    alphabet = chain(string.ascii_letters, filter(str.isalpha, map(chr, count(0xC0))))
    sets.sort(key=lambda members: np.flatnonzero(members).tolist())
    named = list(zip(alphabet, sets, strict=False))
    return [
        "".join(letter for letter, members in named if members[i])
        for i in np.argsort(order)
    ]
