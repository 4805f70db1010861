"""Both subset selectors beside the fits of all subsets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import AdequateSubsetSelector, BestSubsetSelector

from .enumeration import (
    by,
    dependent_problem,
    every_subset,
    full_set_problem,
    minimal,
    random_problem,
)


def selected(selector):
    return tuple(selector.get_feature_names_out())


def check_best(data, options, table, seed):
    low, high = np.sort(np.random.default_rng(seed).choice(table["size"], 2))
    low, high = (int(low), int(high)) if seed % 2 else (0, data[0].shape[1])
    n, full = len(data[1]), table.iloc[-1]
    table = table[table["size"].between(low, high)]
    rss, rank = table["rss"], table["rank"]
    name, scores = [
        ("bic", n * np.log(rss / n) + np.log(n) * rank),
        ("aic", n * np.log(rss / n) + 2 * rank),
        ("cp", rss / full["rss"] * (n - full["rank"]) - n + 2 * rank),
        ("adjusted_r2", rss / (n - rank)),
    ][seed // 2 % 4]
    selector = BestSubsetSelector(name, min_features=low, max_features=high, **options)
    found = selector.fit(*data).subsets_
    assert selected(selector) == by(table, scores)["features"].iloc[0]
    if name != "adjusted_r2":
        assert_allclose(found.loc[found["selected"], name], scores.min(), atol=1e-8)

    expected = by(table, rss).groupby("size").head(3).sort_values("size", kind="stable")
    found = found.groupby("size").head(3)
    assert found["features"].tolist() == expected["features"].tolist()
    assert_allclose(found["rss"], expected["rss"])
    selector = BestSubsetSelector(n_features=high, n_best=1, **options).fit(*data)
    assert selected(selector) == expected["features"][expected["size"] == high].iloc[0]


def check_adequate(data, options, table, seed):
    full, df = table.iloc[-1], len(data[1]) - table["rank"].max()
    rank = full["rank"] - table["rank"].min()
    threshold = rank * full["rss"] / df * stats.f.isf(0.3, max(rank, 1), df)
    adequate = table[table["rss"] <= full["rss"] * (1 + 1e-12) + threshold]
    adequate = by(adequate, adequate["rss"]).sort_values("size", kind="stable")

    selector = AdequateSubsetSelector(0.3, min_features=seed % 5, **options).fit(*data)
    found, expected = selector.adequate_subsets_, minimal(adequate)
    assert found["features"].tolist() == expected["features"].tolist()
    assert_allclose(found["rss"], expected["rss"])
    assert_allclose(selector.threshold_, threshold)
    assert (
        selected(selector) == adequate["features"][adequate["size"] >= seed % 5].iloc[0]
    )
    common = set.intersection(*map(set, adequate["features"]))
    assert set(selector.essential_features_) == common
    for row in table.sample(10, replace=True, random_state=0).itertuples():
        assert selector.is_adequate(row.features) == (row.Index in adequate.index)


@pytest.mark.parametrize("seed", range(60))
def test_both_agree_with_full_enumeration(seed, monkeypatch):
    if seed % 5 == 0:  # So that the pool fills, and the search goes deep first.
        monkeypatch.setattr("skmcreg.selection.subsets.search._pool.BATCH_SIZE", 100)
        monkeypatch.setattr("skmcreg.selection.subsets.search._pool._CAPACITY", 300)
    if seed % 7 == 0:
        monkeypatch.setattr("skmcreg.selection.subsets.search._fresh._MAX_COLUMNS", 4)
    data, options = random_problem(seed)
    table = every_subset(*data, **options)
    check_best(data, options, table, seed)
    check_adequate(data, options, table, seed)


@pytest.mark.parametrize("problem", [dependent_problem, full_set_problem])
@pytest.mark.parametrize("seed", range(16))
def test_copies_dummies_and_totals_agree_with_full_enumeration(problem, seed):
    data, options = problem(seed)
    table = every_subset(*data, **options)
    check_best(data, options, table, seed)
    check_adequate(data, options, table, seed)
