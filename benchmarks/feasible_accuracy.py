"""Compare FeasibleGLS's predictions with those of least squares, on real tables."""

import warnings

import numpy as np
import pandas as pd
from real_tables import real_tables
from sklearn.model_selection import KFold, cross_val_predict

from skmcreg import FeasibleGLS, WeightedRestrictedLS


def measure(X, y):
    folds = KFold(5, shuffle=True, random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        variances = FeasibleGLS().fit(X, y).predict_variance(X)
        warned = bool(caught)
        ours, plain = (
            np.sqrt(np.mean((cross_val_predict(model, X, y, cv=folds) - y) ** 2))
            for model in (FeasibleGLS(), WeightedRestrictedLS())
        )
    squares = (y - WeightedRestrictedLS().fit(X, y).predict(X)) ** 2
    return ours / plain, variances.max() / squares.max(), warned


def main(count=300):
    rows = {name: measure(X, y) for name, X, y in real_tables(count)}
    table = pd.DataFrame(rows.values(), rows, ["error", "variance", "warned"])
    print(
        f"FeasibleGLS() on {len(table)} real tables; it warned on "
        f"{table.warned.sum()}.\nerror: its cross-validated root mean squared error, "
        "over that of least squares\nvariance: its largest fitted variance, over their "
        "largest squared residual"
    )
    print(table[["error", "variance"]].quantile([0, 0.5, 0.9, 1]).round(3))
    print(table.nlargest(5, "error").round(3))


if __name__ == "__main__":
    main()
