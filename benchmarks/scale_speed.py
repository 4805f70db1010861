"""How time and memory grow with the rows, and fall with the workers."""

import pickle
from contextlib import contextmanager
from functools import partial

import dask
import dask.array as da
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from scipy.signal import lfilter
from sklearn.base import clone
from timing import machine, make_data, median_seconds, peak_bytes, verdict

import skmcreg

N_ROWS, CHUNK = 100_000, 10_000
ESTIMATORS = [
    skmcreg.StepwiseFprimeSelector(),
    skmcreg.FmaxSelector(),
    skmcreg.StepwiseFSelector(),
    skmcreg.StepwiseCV(),
    skmcreg.BestSubsetSelector(),
    skmcreg.AdequateSubsetSelector(),
    skmcreg.WeightedRestrictedLS(),
    skmcreg.FeasibleGLS(ar_order=1),
    skmcreg.FeasibleGLS("residuals"),
    skmcreg.GeometricMeanRegressor(),
    skmcreg.SimultaneousBandRegressor(),
    skmcreg.GroupComparisonRegressor(11),
    skmcreg.AutoAR(),
]


def data_for(estimator, n_rows):
    X, y = make_data(n_rows, 12)
    X[:, 11] = np.arange(n_rows) % 3
    if isinstance(estimator, skmcreg.AutoAR):
        return (lfilter([1], [1, -0.5], y - y.mean()),)
    return X, y


def stream(estimator, chunk, n_chunks):
    model = clone(estimator)
    for _ in range(n_chunks):
        model.partial_fit(*chunk)
    return model.coef_


def growth(estimator):
    sizes = N_ROWS, 10 * N_ROWS
    jobs = [(partial(estimator.fit, *data_for(estimator, n)), 1) for n in sizes]
    few, many = median_seconds(jobs, rounds=5)
    row = {
        "estimator": repr(estimator),
        "fit (ms)": round(1e3 * few),
        "10 x rows": round(many / few, 1),
        "<= 12": verdict(many <= 12 * few),
    }
    if hasattr(estimator, "partial_fit"):
        chunk = data_for(estimator, CHUNK)
        peaks = [
            peak_bytes(partial(stream, estimator, chunk, n // CHUNK)) for n in sizes
        ]
        row["streamed peak (MB)"] = " -> ".join(f"{peak / 1e6:.2f}" for peak in peaks)
    return row


@contextmanager
def on_a_cluster(n_workers, n_rows=2_000_000, n_columns=200, partition=50_000):
    """Yield a job that fits to rows which the workers already hold."""
    with (
        LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # No fixed port.
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        rng = da.random.default_rng(0)
        Z = rng.normal(size=(n_rows, n_columns + 1), chunks=(partition, -1))
        X, y = client.persist([Z[:, 1:], Z[:, :11].sum(axis=1)])

        def fit():
            with client.as_current(), dask.config.set(scheduler=client):
                skmcreg.StepwiseFprimeSelector().fit(X, y)

        fit()  # This waits for the rows, and imports the package on the workers.
        yield fit


def main():
    print(f"{machine()}\nFrom {N_ROWS:,} rows of 12 columns to ten times as many")
    table = pd.DataFrame(map(growth, ESTIMATORS))
    print(table.to_string(index=False, na_rep=""))

    with on_a_cluster(1) as alone, on_a_cluster(2) as paired:
        one, two = median_seconds([(alone, 1), (paired, 1)], rounds=9)
    print(
        f"\nDask, 2,000,000 x 200: {one:.2f} s on one worker, {two:.2f} s on two: "
        f"{one / two:.2f} times faster (target 1.6: {verdict(one / two >= 1.6)})"
    )
    summary = skmcreg.StepwiseFprimeSelector().partial_fit(*make_data(1000, 200))
    print(f"A partition's summary is {len(pickle.dumps(summary)) / 1e6:.2f} MB.\n")


if __name__ == "__main__":
    main()
