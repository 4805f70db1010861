"""Time the F' selector beside its peers. Every ratio comes from this one run."""

import numpy as np
import pandas as pd
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LinearRegression
from timing import machine, make_data, median_seconds, peak_bytes, verdict

from skmcreg import StepwiseFprimeSelector


def beside_sequential_selection():
    X, y = make_data(1000, 50)
    peer = SequentialFeatureSelector(LinearRegression(), n_features_to_select=10)
    ours, theirs = median_seconds(
        [
            (lambda: StepwiseFprimeSelector().fit(X, y), 30),
            (lambda: peer.fit(X, y), 1),
        ],
        rounds=3,
    )
    print(
        f"1,000 x 50: {1e3 * ours:.2f} ms, SequentialFeatureSelector {theirs:.2f} s: "
        f"{theirs / ours:,.0f} times faster "
        f"(target 1,000: {verdict(theirs / ours >= 1000)})\n"
    )


def beside_cross_products(X, y, layout):
    array = np.asfortranarray(X) if layout != "C array" else X
    data = array
    if layout == "DataFrame":  # Stored column by column, as a file reader leaves it.
        data = pd.concat({f"x{i}": pd.Series(c) for i, c in enumerate(array.T)}, axis=1)

    def fit():
        StepwiseFprimeSelector().fit(data, y)

    ours, product = median_seconds([(fit, 1), (lambda: array.T @ array, 1)], rounds=9)
    share = peak_bytes(fit) / X.nbytes
    return {
        "size": f"{X.shape[0]:,} x {X.shape[1]}",
        "input": layout,
        "fit (ms)": round(1e3 * ours),
        "X.T @ X (ms)": round(1e3 * product),
        "ratio": round(ours / product, 2),
        "<= 2.5": verdict(ours <= 2.5 * product),
        "memory / X": round(share, 3),
        "< 0.25": verdict(share < 0.25),
    }


def main():
    print(f"{machine()}\nStepwiseFprimeSelector().fit, median times\n")
    beside_sequential_selection()
    rows = []
    for shape in [(100_000, 200), (1_000_000, 50)]:
        X, y = make_data(*shape)
        for layout in ["C array", "Fortran array", "DataFrame"]:
            rows.append(beside_cross_products(X, y, layout))
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
