"""Time the F' selector beside its peers. Every ratio comes from this one run."""

import os
import platform
import statistics
import time
import tracemalloc

import numpy as np
import pandas as pd
import scipy
import sklearn
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LinearRegression

from skmcreg import StepwiseFprimeSelector


def make_data(n_rows, n_columns):
    """Columns with a common correlation of 0.5, of which ten matter."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_columns))
    X += rng.normal(size=(n_rows, 1)) + 10
    return X, X[:, :10].sum(axis=1) + rng.normal(size=n_rows)


def median_seconds(jobs, rounds):
    """Time (job, repeats) pairs in turn, so that a busy spell slows them alike."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for (job, repeats), record in zip(jobs, times, strict=True):
            time.sleep(0.2)  # Let the threads of the last job's BLAS go idle.
            for _ in range(repeats):
                start = time.perf_counter()
                job()
                record.append(time.perf_counter() - start)
    return [statistics.median(record) for record in times]


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def verdict(met):
    return "met" if met else "MISSED"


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
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}\n"
        "StepwiseFprimeSelector().fit, median times\n"
    )
    beside_sequential_selection()
    rows = []
    for shape in [(100_000, 200), (1_000_000, 50)]:
        X, y = make_data(*shape)
        for layout in ["C array", "Fortran array", "DataFrame"]:
            rows.append(beside_cross_products(X, y, layout))
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
