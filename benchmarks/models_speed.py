"""Time the comparison of models beside GridSearchCV and arch's model confidence set."""

import time

import numpy as np
from arch.bootstrap import MCS
from sklearn.datasets import make_classification
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeRegressor
from timing import machine, make_data, median_seconds, peak_bytes, verdict

from skmcreg import ModelComparisonCV, compare_losses


def beside_grid_search(estimator, grid):
    X, y = make_data(2000, 20)
    ours, theirs = median_seconds(
        [
            (lambda: ModelComparisonCV(estimator, grid).fit(X, y), 1),
            (lambda: GridSearchCV(estimator, grid).fit(X, y), 1),
        ],
        rounds=7,
    )
    print(
        f"Twelve of {estimator}: {ours:.2f} s, {ours / theirs:.2f} times GridSearchCV "
        f"(target 1.15: {verdict(ours <= 1.15 * theirs)})"
    )


def scoring_beside_grid_search():
    X, y = make_classification(10_000, 20, n_informative=10, random_state=0)
    model = HistGradientBoostingClassifier(random_state=0)
    grid = {"learning_rate": [0.03, 0.1, 0.3], "max_depth": [2, 3, 5, None]}
    ours, theirs = median_seconds(
        [
            (lambda: ModelComparisonCV(model, grid, scoring="roc_auc").fit(X, y), 1),
            (lambda: GridSearchCV(model, grid, scoring="roc_auc").fit(X, y), 1),
        ],
        rounds=3,
    )
    print(
        f"Twelve boosted models by AUC: {ours:.1f} s, {ours / theirs:.2f} times "
        f"GridSearchCV (target 1.2: {verdict(ours <= 1.2 * theirs)})"
    )


def make_losses(n_models):
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(10_000, n_models)) * np.linspace(1, 1.2, n_models)
    return (errors + rng.normal(size=(10_000, 1))) ** 2


def main():
    print(machine())
    beside_grid_search(Ridge(), {"alpha": np.geomspace(0.01, 1000, 12)})
    beside_grid_search(DecisionTreeRegressor(), {"max_depth": range(1, 13)})
    scoring_beside_grid_search()
    losses = make_losses(100)
    ours, theirs = median_seconds(
        [(lambda: compare_losses(losses), 3), (lambda: MCS(losses, 0.05).compute(), 1)],
        rounds=3,
    )
    print(
        f"compare_losses at 10,000 x 100: {ours:.2f} s, MCS {theirs:.1f} s: "
        f"{theirs / ours:.0f} times faster (target 10: {verdict(theirs >= 10 * ours)})"
    )
    losses, start = make_losses(1000), time.perf_counter()
    peak = peak_bytes(lambda: compare_losses(losses)) / 1e9
    print(
        f"At 10,000 x 1,000: {time.perf_counter() - start:.1f} s and {peak:.1f} GB "
        f"(target 4: {verdict(peak < 4)})\n"
    )


if __name__ == "__main__":
    main()
