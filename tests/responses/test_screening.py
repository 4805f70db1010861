"""Features that are associated with y, each on its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.feature_selection import SelectFwe
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skmcreg import MultiResponseRegressor, ScreeningSelector

from ..helpers import each_check, refused, survey

EQUIVALENCE = [
    f"check_sample_weight_equivalence_on_{k}_data" for k in ("dense", "sparse")
]


@each_check(
    [ScreeningSelector(n_draws=19, weight_type=k) for k in ("precision", "frequency")],
    lambda selector: EQUIVALENCE * (selector.weight_type == "precision"),
)
@pytest.mark.filterwarnings("ignore:No features were selected")
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)


def classes():
    X, y = np.random.default_rng(0).normal(size=(60, 30)), np.arange(60) % 3
    X[y == 1, 4] += 2
    return X, y


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        lambda y: y.astype(str),
        pd.Categorical,
        lambda y: np.eye(3)[y],
        lambda y: pd.Series(y * 1.0, dtype="category"),
    ],
)
def test_classes_of_any_kind_are_those_of_an_analysis_of_variance(convert):
    X, y = classes()
    selector = ScreeningSelector().fit(X, convert(y))
    peer = MultiResponseRegressor().fit(pd.DataFrame({"y": pd.Categorical(y)}), X)
    assert list(selector.get_support(indices=True)) == [4]
    assert_allclose(selector.pvalues_, peer.pvalues_["y"])


def test_floats_are_numbers_and_the_summary_says_which():
    X, y = classes()
    assert ScreeningSelector().fit(X, y).summary().facts["Target"] == "3 classes"
    selector = ScreeningSelector().fit(X[:, :1], y * 1.0)
    assert selector.summary().facts["Target"] == "a number"
    assert_allclose(selector.pvalues_, stats.pearsonr(X[:, 0], y).pvalue, atol=0.05)
    with refused("missing value in y", "Drop"):
        selector.fit(X, np.where(y, "a", None))


@pytest.mark.slow
@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_the_level_holds_with_a_rare_class_and_skewed_columns(cov_type):
    rng = np.random.default_rng(1)
    X, y = rng.lognormal(size=(60, 500)), np.arange(60) < 8
    found = (
        ScreeningSelector(cov_type=cov_type, n_draws=199, random_state=i).fit(
            X, rng.permutation(y)
        )
        for i in range(150)
    )
    assert np.mean([selector.support_.any() for selector in found]) < 0.09


def test_it_finds_what_bonferronis_bound_misses_among_close_copies():
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    shared = rng.normal(size=60)
    shared -= np.where(y, shared[1::2].mean() - 0.7, shared[::2].mean())
    X = shared[:, np.newaxis] + 0.02 * rng.normal(size=(60, 100))
    assert not SelectFwe().fit(X, y).get_support().any()
    assert ScreeningSelector().fit(X, y).support_.all()


def test_kept_features_are_adjusted_for_and_a_category_is_one_feature():
    X, y = survey()
    noise, both = np.random.default_rng(1).normal(0, 0.3, 120), np.c_[y**0, y, X["age"]]
    X["decade"] = (
        X["age"] / 10 + noise - both @ np.linalg.lstsq(both, noise, rcond=None)[0]
    )
    X["one"] = 1.0
    assert list(ScreeningSelector().fit(X, y).get_feature_names_out()) == [
        "age",
        "city",
        "decade",
    ]
    selector = ScreeningSelector(keep="age").fit(X, y)
    assert list(selector.transform(X)) == ["age", "city"]
    assert list(np.flatnonzero(np.isnan(selector.pvalues_))) == [0, 5]
    assert "no test of 'one'" in selector.summary().notes[-1]


@pytest.mark.parametrize("options", [{}, {"cov_type": "robust", "method": "fdr"}])
def test_sparse_x_gives_the_result_of_dense_x_in_a_pipeline(options):
    X, y = classes()
    X = np.maximum(X - 0.5, 0)
    pipeline = make_pipeline(ScreeningSelector(keep=0, **options), LogisticRegression())
    found = pipeline.fit(sparse.csr_array(X), y)[0].pvalues_
    assert_allclose(found, pipeline.fit(X, y)[0].pvalues_)
