"""What the speed benchmarks share."""

import os
import platform
import statistics
import time
import tracemalloc

import numpy as np
import scipy
import sklearn


def machine():
    return (
        f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}"
    )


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
