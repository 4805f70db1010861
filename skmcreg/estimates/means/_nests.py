"""Categories that are nested, as sites are in regions: only some combinations exist."""

from itertools import permutations

import numpy as np
import pandas as pd

from ..._typing import Floats


def find_nests(X: pd.DataFrame, categories: list[str]) -> list[tuple[str, str]]:
    """Return each pair (inner, outer) in which the inner level fixes the outer."""
    codes = {
        name: pd.factorize(X[name], use_na_sentinel=False)[0] for name in categories
    }
    pairs = []
    for inner, outer in permutations(categories, 2):
        n_inner, n_outer = codes[inner].max() + 1, codes[outer].max() + 1
        if n_inner >= n_outer > 1 and (outer, inner) not in pairs:
            parents = np.empty(n_inner, dtype=np.intp)
            parents[codes[inner]] = codes[outer]
            if np.array_equal(parents[codes[inner]], codes[outer]):
                pairs.append((inner, outer))
    return pairs


def linked(pairs: list[tuple[str, str]]) -> list[list[str]]:
    """Merge pairs that share a category. The outermost of each set comes first."""
    sets: list[set[str]] = []
    for pair in pairs:
        touched = [members for members in sets if not members.isdisjoint(pair)]
        sets = [members for members in sets if members.isdisjoint(pair)]
        sets.append(set(pair).union(*touched))
    depths = [inner for inner, _ in pairs]
    return [sorted(members, key=lambda k: (depths.count(k), k)) for members in sets]


def equal_shares(combinations: pd.DataFrame) -> Floats:
    """Weigh the levels of each column alike, within those of the columns before it."""
    shares, names = np.ones(len(combinations)), list(combinations)
    for i, name in enumerate(names[1:], 1):
        shares /= combinations.groupby(names[:i])[name].transform("nunique").to_numpy()
    return shares
