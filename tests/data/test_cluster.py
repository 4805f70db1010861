"""A real cluster of two worker processes, on the loopback alone."""

import os
import signal

import dask
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_allclose, assert_array_equal

from skmcreg import (
    FmaxSelector,
    GroupComparisonRegressor,
    ModelComparisonCV,
    forecast_many,
)

from .. import loopback
from ..helpers import assert_same_results, late_levels, refused, regression


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        loopback.confine(patch.setattr)
        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                processes=True,
                host=loopback.HOST,
                protocol="tcp",
                dashboard_address=None,
                # The scheduler's health check would otherwise take a fixed port.
                scheduler_kwargs={"dashboard_address": f"{loopback.HOST}:0"},
                preload=[loopback.__file__],
                local_directory=tmp_path_factory.mktemp("cluster"),
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client


@pytest.fixture
def folder(tmp_path):
    X, y = late_levels()
    table = X.assign(y=y).astype({"shift": str})
    for i in range(12):
        table.iloc[10 * i : 10 * i + 10].to_parquet(tmp_path / f"{i:02}.parquet")
    return tmp_path


def split(table):
    return table.drop(columns="y"), table["y"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [FmaxSelector(), GroupComparisonRegressor("city", tol=0.02)], ids=repr
)
def test_a_folder_of_parquet_files_gives_the_fit_in_memory(client, folder, model):
    X, y = split(pd.read_parquet(folder))
    lazy, response = split(dd.read_parquet(folder))
    expected = type(model)(**model.get_params()).fit(X, y)
    assert_same_results(model.fit(lazy, response), expected, X)
    assert_allclose(model.predict(lazy).compute(), expected.predict(X))


@pytest.mark.slow
def test_losing_a_worker_during_a_fit_changes_nothing(client, folder, tmp_path_factory):
    files, note = sorted(folder.iterdir()), tmp_path_factory.mktemp("note") / "pid"

    def load(path, is_fatal):
        if is_fatal and not note.exists():
            note.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
        return pd.read_parquet(path)

    def fit(fatal):
        parts = [dask.delayed(load)(path, path == fatal) for path in files]
        table = dd.from_delayed(parts, meta=pd.read_parquet(files[0]))
        return FmaxSelector().fit(*split(table))

    before = client.run(os.getpid).values()
    calm, shaken = fit(None), fit(files[7])
    client.wait_for_workers(2, timeout=60)
    assert int(note.read_text()) in set(before) - set(client.run(os.getpid).values())
    assert_array_equal(shaken.coef_, calm.coef_)
    pd.testing.assert_frame_equal(shaken.steps_, calm.steps_, check_exact=True)


@pytest.mark.slow
def test_an_error_on_a_worker_arrives_with_its_usual_message(client, folder):
    spoiled = folder / "05.parquet"
    pd.read_parquet(spoiled).assign(height=np.nan).to_parquet(spoiled)
    with refused("column 'height' of X"):
        FmaxSelector().fit(*split(dd.read_parquet(folder)))


@pytest.mark.slow
@pytest.mark.parametrize("progress", [False, True])
def test_many_series_are_forecast_on_the_workers(client, progress):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"unique_id": np.repeat(range(8), 40), "ds": [*range(40)] * 8})
    data["y"] = rng.normal(size=320).cumsum()
    with joblib.parallel_config(backend="dask"), get_task_stream(client) as tasks:
        result = forecast_many(data, 3, n_jobs=-1, progress=progress)
    assert any("_one_series" in str(task["key"]) for task in tasks.data)
    pd.testing.assert_frame_equal(result.forecasts, forecast_many(data, 3).forecasts)


def test_models_are_compared_on_the_workers(client):
    search, data = (
        ModelComparisonCV(FmaxSelector(), {"alpha": [0.01, 0.5]}),
        regression(),
    )
    expected = search.fit(*data).cv_results_
    with joblib.parallel_config(backend="dask"), get_task_stream(client) as tasks:
        found = search.set_params(n_jobs=-1).fit(*data).cv_results_
    assert any("held_out_losses" in str(task["key"]) for task in tasks.data)
    pd.testing.assert_frame_equal(found, expected)
