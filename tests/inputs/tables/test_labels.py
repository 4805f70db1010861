"""Labels of clusters and classes, and the remedies that their errors give."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from skmcreg import FmaxSelector, WeightedRestrictedLS

from ...helpers import refused, regression, survey

CLUSTERS = np.arange(80) % 20


def covariance(clusters):
    return WeightedRestrictedLS().fit(*regression(), clusters=clusters).cov_params_


@pytest.mark.parametrize(
    "clusters",
    [
        *(CLUSTERS.astype(dtype) for dtype in ("S2", "float16", ">i8")),
        pl.Series(CLUSTERS).cast(getattr(pl, "Int128", pl.Int64)),
        pd.MultiIndex.from_arrays([CLUSTERS // 5, CLUSTERS % 5]).to_flat_index(),
    ],
)
def test_clusters_may_be_of_any_plain_type(clusters):
    assert_allclose(covariance(clusters), covariance(CLUSTERS))


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        (pd.Series([*range(40), *map(str, range(40))]), "one label in two types"),
        (pd.Series([*np.arange(40.0), *map(str, range(40))]), "one label in two types"),
        (pd.Series([[i] for i in range(80)]), "can't be a label"),
        (pl.DataFrame({"a": CLUSTERS, "b": CLUSTERS}).to_struct(), "can't be a label"),
    ],
)
def test_labels_that_split_a_cluster_or_are_none_are_refused(clusters, message):
    with refused("clusters holds", message):
        covariance(clusters)


def test_a_multiindex_is_not_taken_for_two_way_clusters_in_silence():
    with pytest.warns(UserWarning, match="not two-way clustering"):
        covariance(pd.MultiIndex.from_product([range(20), range(4)]))


def test_an_ordered_arrow_category_keeps_its_order():
    levels = ["low", "medium", "high"]
    column = pa.array(pd.Categorical(levels * 20, levels, ordered=True))
    X = pd.DataFrame({"g": pd.arrays.ArrowExtensionArray(column)})
    model = WeightedRestrictedLS().fit(X, np.arange(60.0))
    assert list(model.coef_names_) == ["g[medium]", "g[high]"]


def test_a_missing_response_is_not_to_be_filled_in_and_every_gap_is_named():
    X, y = survey()
    X.iloc[3, 0], y.iloc[5] = np.nan, np.nan
    with pytest.raises(
        ValueError, match=r"in y, .*Don't fill.*column 'age' of X"
    ) as error:
        FmaxSelector().fit(X, y)
    assert "Imputer" not in str(error.value)
    X = np.where(np.eye(40, 30), np.nan, 1.0)
    with refused("'x0'", "'x29' of X"):
        FmaxSelector().fit(X, np.arange(40.0))


def test_classes_are_not_to_be_numbered():
    X, _ = survey()
    with refused("y must hold numbers", "Don't number", "ScreeningSelector"):
        FmaxSelector().fit(X[["age"]], X["city"])
