"""Dask collections, on the local scheduler. A real cluster is in test_cluster.py."""

from itertools import pairwise

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import r2_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

from skmcreg import (
    FeasibleGLS,
    FmaxSelector,
    SimultaneousBandRegressor,
    WeightedRestrictedLS,
)

from ..helpers import INCREMENTAL, assert_same_results, late_levels, refused, regression

each = pytest.mark.parametrize("estimator", INCREMENTAL, ids=repr)


def partitioned(table, edges, reads=None):
    """A Dask frame with partitions of these rows, which notes each time one is read."""

    def load(start, stop):
        if reads is not None:
            reads.append(start)
        return table.iloc[start:stop]

    parts = [dask.delayed(load)(*ends) for ends in pairwise(edges)]
    return dd.from_delayed(parts, meta=table.iloc[:0])


@each
def test_a_frame_is_read_once_and_gives_the_fit_in_memory(estimator):
    X, y = late_levels()
    weights, reads = np.arange(120) % 3 * (np.arange(120) > 9), []
    edges = [0, 0, 1, 10, 10, *range(20, 121, 10)]
    table = partitioned(X.assign(y=y, w=weights), edges, reads)
    model = clone(estimator).fit(table[list(X)], table["y"], table["w"])
    assert sorted(reads) == edges[:-1]
    assert_array_equal(model.feature_names_in_, list(X))
    assert_same_results(model, clone(estimator).fit(X, y, weights), X)


@each
def test_predictions_are_lazy_and_stay_those_of_their_own_fit(estimator):
    X, y = late_levels()
    model, reads = clone(estimator).fit(X, y), []
    expected = model.predict(X)
    lazy = model.predict(partitioned(X, [0, 0, 50, 120], reads))
    assert isinstance(lazy, da.Array)
    assert not reads
    model.fit(X, -y)
    assert_allclose(lazy.compute(), expected)


def unknown(values, chunks):
    array = da.from_array(values, chunks=(chunks, *values.shape[1:]))
    return array[da.ones(len(values), dtype=bool, chunks=(chunks,))]


VECTORS = {
    "alike": lambda v: da.from_array(v, chunks=20),
    "other sizes": lambda v: da.from_array(v, chunks=((0, 33, 0, 47, 0),)),
    "unknown": lambda v: unknown(v, 20),
    "unknown other sizes": lambda v: unknown(v, (10, 30, 5, 35)),
    "series": lambda v: dd.from_pandas(pd.Series(v), npartitions=3),
    "array": lambda v: v,
    "list": list,
}


@pytest.mark.parametrize("vector", VECTORS.values(), ids=VECTORS)
@pytest.mark.parametrize(
    "matrix",
    [
        lambda X: da.from_array(X, chunks=(20, 4)),
        lambda X: unknown(X, 20),
        lambda X: unknown(X, (0, 40, 40, 0)),
        lambda X: dd.from_pandas(pd.DataFrame(X), npartitions=4),
    ],
)
def test_rows_are_matched_by_position_however_they_are_cut(matrix, vector):
    X, y = regression()
    weights = np.arange(80) % 4
    model = FmaxSelector().fit(matrix(X), vector(y), vector(weights))
    expected = FmaxSelector().fit(X, y, weights)
    assert_same_results(model, expected, X)
    assert_allclose(model.predict(matrix(X)).compute(), expected.predict(X))
    assert_array_equal(model.transform(matrix(X)).compute(), X[:, [0, 2]])
    assert_allclose(
        model.score(matrix(X), vector(-y), vector(weights)),
        r2_score(-y, expected.predict(X), sample_weight=weights),
    )


def test_a_pipeline_passes_a_lazy_frame_with_its_categories():
    X, y = late_levels()
    table = dd.from_pandas(X.assign(y=y), npartitions=5, sort=False)
    pipeline = make_pipeline(FmaxSelector(), WeightedRestrictedLS())
    pipeline.fit(table[list(X)], table["y"])
    chosen = pipeline[0].transform(table[list(X)])
    assert isinstance(chosen, dd.DataFrame)
    assert list(chosen.columns) == ["age", "city"]
    assert_allclose(pipeline.predict(X), FmaxSelector().fit(X, y).predict(X))


def test_collections_can_be_added_in_turn():
    X, y = regression()
    model = FmaxSelector().partial_fit(da.from_array(X[:50], 20), y[:50], 1.0)
    model.partial_fit(X[50:], y[50:])
    assert_same_results(model, FmaxSelector().fit(X, y), X)


def test_a_basis_must_be_the_same_in_every_partition():
    X, y = regression()
    X = X[:, :1]
    model = SimultaneousBandRegressor(region="data", basis=PolynomialFeatures(3))
    assert_same_results(clone(model).fit(da.from_array(X, 9), y), model.fit(X, y), X)
    with refused("learns from the rows", "FrozenEstimator"):
        model.set_params(basis=SplineTransformer()).fit(da.from_array(X, 9), y)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.assign(age=X["age"].shift(-1)), "column 'age' of X"),
        (lambda X: X.assign(age="1,5"), "'age' looks numeric"),
        (lambda X: X.assign(age=[f"n{i}" for i in range(120)]), "an identifier"),
        (lambda X: X.assign(age=pd.Timestamp(0)), "dates or times"),
        (lambda X: X[:100], "inconsistent numbers of samples: 100 and 120"),
    ],
)
def test_bad_input_gets_its_usual_message(spoil, message):
    X, y = late_levels()
    model = FmaxSelector()
    with refused(message):
        model.fit(partitioned(spoil(X), [0, 60, 120]), partitioned(y, [0, 60, 120]))
    assert not hasattr(model, "n_features_in_")


def test_new_rows_are_checked_when_they_are_computed():
    X, y = late_levels()
    model = FmaxSelector().fit(X, y)
    for method in (model.predict, model.transform):
        lazy = method(partitioned(X.replace("Oslo", "OSLO"), [0, 60, 120]))
        with refused("'OSLO', not seen in fit"):
            lazy.compute()
        with refused("same order"):
            method(partitioned(X.iloc[:, ::-1], [0, 120]))


def test_what_needs_every_row_never_gathers_them_silently():
    X, y = regression()
    lazy = da.from_array(X, 20)
    for call, message in [
        (lambda: FeasibleGLS().fit(lazy, y), "frame.compute()"),
        (lambda: WeightedRestrictedLS().fit(X, y).predict_interval(lazy), "map_blocks"),
        (lambda: WeightedRestrictedLS().fit(lazy, y, None, np.eye(80)), "partial_fit"),
        (lambda: FmaxSelector().fit(lazy[:0], da.zeros(0)), "no rows"),
        (lambda: FmaxSelector().fit(lazy[:, 0], y), "Reshape"),
        (lambda: FmaxSelector().fit(lazy, None), "y is None"),
    ]:
        with refused(message):
            call()


def merged():
    X, y = regression(n_rows=120, n_columns=3)
    table = pd.DataFrame(X, columns=list("abc")).assign(y=y, key=np.arange(120) % 12)
    other = dd.from_pandas(pd.DataFrame({"key": range(12), "z": 1}), npartitions=3)
    return table, dd.from_pandas(table, npartitions=6).merge(other, on="key")


@pytest.mark.slow
def test_rows_from_separate_shuffles_are_refused_and_the_remedies_work():
    table, frame = merged()
    columns, model = list("abc"), WeightedRestrictedLS()
    for X, y in [
        (frame[columns].values, frame["y"].values),
        (frame[columns], frame["y"].values),
        (frame[columns], frame["y"].compute()),
    ]:
        with refused("one shuffle", "without .values", "persist()"):
            model.fit(X, y)
    expected = clone(model).fit(table[columns], table["y"]).coef_
    assert_allclose(model.fit(frame[columns], frame["y"]).coef_, expected)
    frame = frame.persist()
    assert_allclose(model.fit(frame[columns].values, frame["y"].values).coef_, expected)


def test_a_frame_that_dask_has_sorted_is_not_paired_with_unsorted_values():
    table = merged()[0].sample(frac=1, random_state=0)
    X, y, model = table[list("abc")], table["y"], WeightedRestrictedLS()
    for values in y, dd.from_pandas(y, 4, sort=False), dd.from_pandas(y, 3, sort=False):
        with refused("same labels in another order", "sort=False"):
            model.fit(dd.from_pandas(X, npartitions=4), values)
    with pytest.warns(UserWarning, match="has sorted the rows"):
        model.fit(dd.from_pandas(X, npartitions=4), y.to_numpy())
    with pytest.warns(UserWarning, match="same labels in another order"):
        model.fit(X, dd.from_pandas(y, npartitions=4))
    model.fit(dd.from_pandas(X, npartitions=4, sort=False), y)
    assert_allclose(model.coef_, clone(model).fit(X, y).coef_)


def test_results_join_their_frame_partition_by_partition(tmp_path):
    table = merged()[0]
    columns = list("abc")
    model = SimultaneousBandRegressor().fit(table[columns], table["y"])
    dd.from_pandas(table, npartitions=6).to_parquet(tmp_path)
    stored = dd.read_parquet(tmp_path)
    for frame in merged()[1], stored, stored[stored["a"] > table["a"][:20].max()]:
        joined = frame.map_partitions(lambda t: t.assign(p=model.predict(t[columns])))
        joined = joined.compute()
        assert_allclose(joined["p"], model.intercept_ + joined[columns] @ model.coef_)
        assert len(frame[columns].map_partitions(model.predict_band).compute()) == len(
            joined
        )


def test_clusters_that_are_spelt_apart_in_two_partitions_are_refused():
    X, y = regression()
    labels = [f"s{i % 20}" + " " * (i >= 40) for i in range(80)]
    frame = dd.from_pandas(pd.DataFrame({"a": X[:, 0], "y": y, "s": labels}), 2)
    with refused("clusters holds", "differ only in spaces"):
        WeightedRestrictedLS().fit(frame[["a"]], frame["y"], clusters=frame["s"])


def test_a_source_that_gives_other_rows_the_second_time_is_refused():
    rng = np.random.default_rng(0)
    y = da.from_delayed(dask.delayed(lambda: rng.normal(size=80))(), (80,), float)
    X = da.from_array(regression()[0])
    with refused("other rows when it was read a second time", "persist"):
        WeightedRestrictedLS(cov_type="robust").fit(X, y)


def test_a_shuffled_y_is_refused_beside_an_x_in_memory():
    _, frame = merged()
    X, model = frame[["a"]].compute(), WeightedRestrictedLS()
    for method in (model.fit, FeasibleGLS().fit, model.fit(X, X["a"]).score):
        with refused("don't come from one shuffle", "frame.compute()"):
            method(X, frame["y"])
