"""Random awkward problems, and the fit of every one of their subsets."""

from itertools import combinations, compress, product

import numpy as np
import pandas as pd
from scipy.linalg import hadamard

from ...helpers import equicorrelated


def random_problem(seed, max_columns=12):
    """Return the arguments of fit, and options, with groups, ties or dependence."""
    rng = np.random.default_rng(seed)
    p = rng.integers(4, max_columns + 1)
    X = equicorrelated(rng, 32, p, rng.choice([0, 0.5, 0.95]))
    noise, weights = rng.normal(size=32), rng.choice([0.5, 1, 2], 32)
    if seed % 4 == 0:  # Orthogonal columns with equal effects tie exactly.
        X, noise, weights = 1.0 * hadamard(32)[:, 1 : p + 1], hadamard(32)[:, -1], None
    y = X @ rng.choice([0, 0, 0.6, 1], p) + noise
    for _ in range(rng.integers(3)):
        a, b, c = rng.permutation(p)[:3]
        # Among exact ties, a near copy would give fits neither equal nor distinct.
        close = X[:, b] + 1e-4 * (seed % 4 > 0) * rng.normal(size=32)
        X[:, a] = [-3 * X[:, b], X[:, b] + X[:, c], close, np.ones(32)][rng.integers(4)]
    X = pd.DataFrame(X).add_prefix("x")
    if seed % 3 == 0:
        X["x1"] = rng.permutation(np.resize(list("abcd"), 32))
        y = y + (X["x1"] == "a").to_numpy()

    names, options = rng.permutation(X.columns).tolist(), {}
    if rng.random() < 0.4:
        options["feature_groups"] = [
            g for g in (names[:2], names[2:5]) if rng.random() < 0.7
        ]
    if rng.random() < 0.4:
        options["keep"] = [names[rng.integers(p)]]
    options["fit_intercept"] = bool(rng.random() < 0.8)
    return (X, y, weights), options


def dependent_problem(seed):
    """Return the same for shuffled copies, totals, and full sets of dummies."""
    rng, columns = np.random.default_rng(seed), []
    while len(columns) < 7:
        kind, levels = rng.integers(5), rng.integers(2, 5)
        if kind == 0:
            columns += [*np.eye(levels)[rng.permutation(np.arange(40) % levels)].T]
        elif kind == 1 and columns:
            columns.append(-2 * rng.choice(columns))
        elif kind == 2 and len(columns) > 2:
            columns.append(rng.permutation(columns)[:3].sum(axis=0))
        else:
            columns.append(rng.normal(size=40))
    X = pd.DataFrame(rng.permutation(columns).T).add_prefix("x")
    y = X.to_numpy() @ rng.choice([0, 0, 0.7, 1.5], len(columns)) + rng.normal(size=40)
    if seed % 3 == 0:  # A category beside its own dummies.
        X["g"] = rng.permutation(np.resize(list("abc"), 40))
        X, y = (
            X.iloc[:, -6:].join(pd.get_dummies(X["g"])),
            y + (X["g"] == "a").to_numpy(),
        )
    options = [{}, {}, {}, {"keep": ["x6"]}, {"feature_groups": [["x5", "x6"]]}][
        seed % 5
    ]
    return (X, y, None), options


def full_set_problem(seed):
    """Return the same for sets that each have one dependence, among other columns."""
    rng, columns = np.random.default_rng(seed), []
    while len(columns) < 7:
        count = rng.integers(3, 6)
        if rng.random() < 0.5:
            columns += [*np.eye(count)[rng.permutation(np.arange(40) % count)].T]
        else:
            parts = equicorrelated(rng, 40, count - 1, rng.choice([0, 0.9]))
            columns += [*parts.T, parts @ rng.choice([-3, -1, 0.2, 1], count - 1)]
    other = rng.normal(size=40)
    near = rng.choice(columns) + 10.0 ** -rng.integers(1, 5) * other
    columns += [[other], [near], [other, -other], []][rng.integers(4)]
    X = pd.DataFrame(rng.permutation(columns).T).add_prefix("x")
    y = X.to_numpy() @ rng.choice([0, 0, 0.7, 1.5], len(columns))
    if rng.random() < 0.3:
        X["g"] = rng.permutation(np.resize(list("abc"), 40))
    options = [{}, {}, {"keep": ["x6"]}, {"fit_intercept": False}][rng.integers(4)]
    return (X, y + rng.choice([0.1, 1]) * rng.normal(size=40), None), options


def every_subset(X, y, weights, keep=(), feature_groups=(), fit_intercept=True):
    """Return a table of the subsets allowed, in order of size and then of position."""
    groups = [*feature_groups]
    groups += [[name] for name in X if not any(name in group for group in groups)]
    kept = [name for group in groups if set(group) & set(keep) for name in group]
    free = [group for group in groups if group[0] not in kept]
    root = np.ones(len(y)) if weights is None else np.sqrt(weights)
    blocks = {
        name: pd.get_dummies(X[[name]]).to_numpy(float) * root[:, None] for name in X
    }

    rows = []
    for chosen in product([False, True], repeat=len(free)):
        members = set(kept).union(*compress(free, chosen))
        features = tuple(name for name in blocks if name in members)
        A = np.column_stack([root * fit_intercept, *map(blocks.get, features)])
        coef, _, rank, _ = np.linalg.lstsq(A, root * y, rcond=1e-11)
        absent = tuple(name not in members for name in blocks)
        rows.append(
            [features, len(features), np.sum((root * y - A @ coef) ** 2), rank, absent]
        )
    table = pd.DataFrame(rows, columns=["features", "size", "rss", "rank", "absent"])
    return table.sort_values(["size", "absent"], ignore_index=True)


def by(table, values):
    """Sort a table by some values, leaving those equal to ten digits in their order."""
    ordered = values.sort_values()
    places = (ordered.diff() > 1e-10 * (1 + ordered.abs())).cumsum()
    return table.loc[places.reindex(table.index).sort_values(kind="stable").index]


def minimal(table):
    """Keep the subsets that contain no other of them."""
    sets = list(map(frozenset, table["features"]))
    known = set(sets)

    def has_smaller(subset):
        parts = (part for n in (1, 2, 3) for part in combinations(subset, n))
        return any(subset.difference(part) in known for part in parts)

    return table[[not has_smaller(subset) for subset in sets]]
