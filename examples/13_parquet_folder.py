"""
A folder of Parquet files
=========================

Select from a folder of Parquet files, without ever holding all their rows.

The diabetes data stand in for something large. Dask's default scheduler uses this
machine's threads. If a ``distributed.Client`` is open, the same code uses its cluster.
"""

import tempfile

import dask.dataframe as dd
import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from skmcreg import StepwiseFprimeSelector
from skmcreg.plotting import SelectionPathDisplay

with tempfile.TemporaryDirectory() as folder:
    patients = load_diabetes(as_frame=True, scaled=False).frame
    dd.from_pandas(patients, npartitions=8).to_parquet(folder)

    table = dd.read_parquet(folder)
    X, y = table.drop(columns="target"), table["target"]
    selector = StepwiseFprimeSelector().fit(X, y)  # Each file is read once.
    print(selector.conf_int().round(2), end="\n\n")

    predictions = selector.predict(X)  # Nothing is computed yet.
    print(f"Mean prediction: {predictions.mean().compute():.2f}")
    print(selector.transform(X).head(3))

SelectionPathDisplay.from_estimator(selector)
plt.show()
