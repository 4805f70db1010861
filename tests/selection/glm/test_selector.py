"""What GLMSelector takes, selects and says."""

import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special
from sklearn.datasets import load_breast_cancer, load_wine, make_friedman1
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer
from sklearn.utils.class_weight import compute_sample_weight

from skmcreg import (
    FmaxSelector,
    GLMSelector,
    ScreeningSelector,
    StepdownSelector,
    StepwiseCV,
)
from skmcreg.plotting import SelectionPathDisplay

from ...helpers import equicorrelated, refused
from .test_statistics import classes

each_method = pytest.mark.parametrize("method", ["fmax", "stepdown"])


def pvalues(selector):
    if selector.method == "stepdown":
        return selector.pvalues_
    return selector.steps_["pvalue"].to_numpy()


def selected(selector):
    return list(selector.get_feature_names_out())


@pytest.mark.parametrize(
    ("y", "family"),
    [
        (["no", "yes"] * 30, "binomial"),
        (["0", "1"] * 30, "binomial"),
        ([0.5, 7.0] * 30, "binomial"),
        ([True, False] * 30, "binomial"),
        ([3, 1, 2] * 20, "multinomial"),
        (pd.Categorical([3.0, 1.0, 2.0] * 20), "multinomial"),
        (["a", "b"] * 29 + ["b", "one row"], "multinomial"),
        ([3.0, 1.0, 2.0] * 20, "gaussian"),
        (list(range(60)), "gaussian"),
    ],
)
def test_the_family_is_chosen_from_y_and_reported(y, family):
    selector = GLMSelector().fit(classes(n_rows=60)[0], y)
    assert selector.family_ == family
    assert selector.summary().facts["Family"].startswith(family)


@each_method
def test_the_names_of_classes_and_the_order_of_rows_and_columns_change_nothing(method):
    X, y = classes(4)
    X["near"] = X["height"] + np.sin(np.arange(300))
    selector = GLMSelector(0.9, method=method, min_features=5)
    expected = pvalues(selector.fit(X, y))
    renamed = y.map({"a": 7, "b": 0, "c": 9, "d": 3})
    found = pvalues(selector.fit(X.iloc[::-1, ::-1], renamed[::-1]))
    assert_allclose(np.sort(found), np.sort(expected), rtol=1e-5)


@each_method
@pytest.mark.parametrize("clusters", [None, np.arange(300) % 30])
def test_counts_are_repeats_and_other_weights_add_no_evidence(method, clusters):
    (X, y), counts = classes(3), np.arange(300) % 3
    rows = np.arange(300).repeat(counts)
    selector = GLMSelector(method=method, cov_type="robust", min_features=3)
    labels = None if clusters is None else clusters[rows]
    expected = pvalues(selector.fit(X.iloc[rows], y.iloc[rows], clusters=labels))
    once = pvalues(selector.fit(X, y, counts, clusters))
    assert_allclose(pvalues(selector.fit(X, y, 10 * counts, clusters)), once, 1e-6)
    selector.set_params(weight_type="frequency")
    assert_allclose(pvalues(selector.fit(X, y, counts, clusters)), expected, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["rare flags", "balanced weights", "clusters"])
def test_noise_is_seldom_selected(case):
    rng, found = np.random.default_rng(0), 0
    clusters = np.arange(600) % 20 if case == "clusters" else None
    for _ in range(100):
        X, y = 1.0 * (rng.random((600, 8)) < 0.04), rng.random(600) < 0.05
        weights = compute_sample_weight("balanced", y) if "weights" in case else None
        if case == "clusters":
            X[:, :4] = rng.normal(size=(20, 4))[clusters]
            y = rng.random(600) < special.expit(rng.normal(-2, 1, 20))[clusters]
        found += GLMSelector().fit(X, y, weights, clusters).support_.any()
    assert found <= 11  # Three standard errors above 5.


def test_a_paired_design_keeps_its_power_with_clusters():
    rng, pairs = np.random.default_rng(0), np.arange(80) // 2
    treated = np.arange(80)[:, np.newaxis] % 2
    y = treated[:, 0] + 20 * rng.normal(size=40)[pairs] + 0.5 * rng.normal(size=80)
    assert not GLMSelector().fit(treated, y).support_.any()
    assert GLMSelector().fit(treated, y, clusters=pairs).support_.all()


def test_a_later_entry_removes_what_it_makes_needless():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(2000, 2)), columns=["a", "b"])
    y = rng.random(2000) < special.expit(X["a"] + X["b"])
    X["proxy"] = X["a"] + X["b"] + 0.7 * rng.normal(size=2000)
    selector = GLMSelector().fit(X, y)
    assert list(selector.steps_["action"]) == ["enter"] * 3 + ["remove"]
    assert selected(selector) == ["a", "b"]
    assert SelectionPathDisplay.from_estimator(selector).steps["feature"][1] == "proxy"


def test_separation_is_ordinary_but_too_much_for_step_down():
    X, y = load_wine(return_X_y=True, as_frame=True)
    steps = GLMSelector().fit(X, y).steps_
    assert steps["deviance"].iloc[-1] == 0 < steps["deviance"].iloc[-2]
    X, y = load_breast_cancer(return_X_y=True)
    with pytest.warns(UserWarning, match="too few events.*method='fmax'") as caught:
        GLMSelector(method="stepdown").fit(X, y)
    assert len(caught) == 1


def test_wide_data_and_copies():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 3000))
    y = X[:, 5] - X[:, 9] + 0.5 * rng.normal(size=120) > 0
    X[:, 2000] = 1e9 + 3 * X[:, 5]
    assert list(GLMSelector().fit(X, y).get_support(indices=True)) == [5, 9]
    with pytest.warns(UserWarning, match="nothing can be tested"):
        assert not GLMSelector(method="stepdown").fit(X, y).support_.any()


def test_a_basis_finds_a_curve_and_the_columns_are_the_users_own():
    X, y = make_friedman1(400, noise=1, random_state=0)
    assert 2 not in GLMSelector().fit(X, y).get_support(indices=True)
    X[::9, 2] = np.nan
    selector = GLMSelector(basis=SplineTransformer()).fit(X, y)
    np.testing.assert_array_equal(selector.transform(X), X[:, :5])


def test_transform_keeps_holes_and_dtypes_for_a_model_that_takes_them():
    X, y = classes()
    X = X.round().astype({"age": "Int64", "city": "category"})
    X.iloc[::7, 0] = pd.NA
    kept = GLMSelector().fit(X, y).transform(X)
    pd.testing.assert_frame_equal(kept, X[["age", "city"]])
    numbers = X[["age", "height"]]
    pd.testing.assert_frame_equal(GLMSelector().fit_transform(numbers, y), X[["age"]])
    model = make_pipeline(GLMSelector(), HistGradientBoostingClassifier(max_iter=10))
    assert cross_val_score(model, X, y, scoring="roc_auc", cv=2).min() > 0.7


@each_method
def test_dask_gives_the_result_of_memory(method):
    X, y = classes(3)
    X.iloc[::7, 0] = np.nan
    table = X.assign(y=y, w=np.arange(300) % 3, id=np.arange(300) % 40)
    table = table.sort_values(["y", "city"]).reset_index(drop=True)
    options = {"method": method, "keep": "city", "basis": SplineTransformer(n_knots=2)}

    def fit(rows):
        columns = rows[["age", "city"]], rows["y"], rows["w"], rows["id"]
        return pvalues(GLMSelector(min_features=2, **options).fit(*columns))

    assert_allclose(fit(dd.from_pandas(table, npartitions=2)), fit(table), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_x_is_never_copied_or_made_dense(container):
    rng = np.random.default_rng(0)
    X = 1.0 * (rng.random((20_000, 300)) < 0.02)
    y, given = rng.random(20_000) < 0.2 + 0.4 * X[:, 7], container(X)
    tracemalloc.start()
    selector = GLMSelector(0.001).fit(given, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert selected(selector) == ["x7"]
    assert peak < X.nbytes / 3


@each_method
def test_limits_and_groups(method):
    X, y = classes()

    def chosen(**options):
        return selected(GLMSelector(method=method, **options).fit(X, y))

    assert chosen() == ["age", "city"]
    assert len(chosen(max_features=1)) == 1
    assert len(chosen(min_features=3)) == 3
    assert chosen(keep="shift") == ["age", "city", "shift"]
    assert chosen(feature_groups=[["age", "height"]]) == ["age", "city", "height"]


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({}, ["a"] * 300, "only one class, 'a'"),
        ({}, ["a", "a ", "b"] * 100, "'a '"),
        ({}, [None, *"ab" * 149, "a"], "missing value in y"),
        ({}, [f"id{i}" for i in range(300)], "limit for classes"),
        ({"family": "binomial"}, [0, 0.5, 1] * 100, "weight_type='frequency'"),
        ({"family": "poisson"}, [-1, 0, 1] * 100, "zero or more"),
        ({"family": "gaussian"}, ["a", "b"] * 150, "needs numbers"),
    ],
)
def test_what_is_refused(options, y, message):
    with refused(message):
        GLMSelector(**options).fit(classes()[0], y)


def test_too_many_classes_times_columns_are_refused_at_once():
    X = sparse.random(200, 6000, 0.001, format="csr", random_state=0)
    with refused("classes times columns is 500,000"):
        GLMSelector(family="multinomial").fit(X, np.arange(200) % 100)


@pytest.mark.parametrize("selector", [FmaxSelector(), StepdownSelector(), StepwiseCV()])
@pytest.mark.parametrize("dtype", [int, "category"])
def test_least_squares_selectors_warn_of_numbered_classes(selector, dtype):
    X, y = load_wine(return_X_y=True, as_frame=True)
    with pytest.warns(UserWarning, match="only 3 different values.*GLMSelector"):
        selector.fit(X, y.astype(dtype))
    selector.fit(X, y.astype(float))  # A warning would be an error.


@pytest.mark.parametrize(
    "selector", [StepdownSelector(), GLMSelector(method="stepdown")]
)
def test_step_down_says_when_near_copies_hid_each_other(selector):
    rng = np.random.default_rng(0)
    X = np.hstack([equicorrelated(rng, 300, 2, 0.9999), rng.normal(size=(300, 1))])
    y = X[:, 0] + X[:, 2] + rng.normal(size=300)
    assert selected(selector.fit(X, y)) == ["x2"]
    assert "left out matter together" in " ".join(selector.summary().notes)
    assert "together" not in " ".join(selector.fit(X, y - X[:, 0]).summary().notes)


def test_screening_has_scores_and_limits():
    X, y = load_wine(return_X_y=True)
    y = y == 1
    selector = ScreeningSelector(max_features=3).fit(X, y)
    expected = 177 * np.corrcoef(y, X.T)[0, 1:] ** 2
    assert_allclose(selector.scores_, expected)
    assert set(selector.get_support(indices=True)) == set(np.argsort(-expected)[:3])
    noise = np.random.default_rng(0).normal(size=(178, 9))
    assert ScreeningSelector(min_features=2, keep=0).fit(noise, y).support_.sum() == 2


def test_exposures_do_not_make_noise_significant_in_overdispersed_rates():
    rng = np.random.default_rng(0)
    exposure = rng.lognormal(8, 1.5, 300)
    rates = rng.poisson(exposure * rng.gamma(1, 0.05, 300)) / exposure
    fits = [
        GLMSelector(family="poisson").fit(rng.normal(size=(300, 10)), rates, exposure)
        for _ in range(30)
    ]
    assert sum(fit.support_.any() for fit in fits) <= 4  # The 98th percentile at 5%.
    with pytest.warns(UserWarning, match="too few events.* most of the total"):
        GLMSelector(family="poisson", method="stepdown").fit(
            rng.normal(size=(300, 10)), rates, exposure
        )


@pytest.mark.slow
def test_a_category_with_more_levels_than_clusters_has_no_tiny_pvalues():
    rng, cluster, found = np.random.default_rng(0), np.arange(900) % 10, []
    for _ in range(60):
        level = rng.integers(30, size=900)
        y = 1.5 * rng.normal(size=(10, 30))[cluster, level] + rng.normal(size=900) > 0
        X = pd.DataFrame({"level": pd.Categorical(level)})
        found += [*GLMSelector(method="stepdown").fit(X, y, None, cluster).pvalues_]
    assert np.sum(np.array(found) < 0.001) <= 1


@pytest.mark.parametrize("Selector", [GLMSelector, ScreeningSelector])
def test_integers_that_hardly_repeat_get_a_warning(Selector):
    X = np.random.default_rng(0).normal(size=(15, 2))
    with pytest.warns(UserWarning, match="15 different integers in 15 rows"):
        Selector().fit(X, np.arange(15))


@pytest.mark.parametrize("code", [9999, -9999])
@pytest.mark.parametrize("n_rows", [1, 2, 40])
def test_one_wild_value_is_named_and_a_rare_flag_is_not(code, n_rows):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"glucose": rng.normal(120, 30, 200), "flag": np.eye(200)[3]})
    X.loc[: n_rows - 1, "glucose"] = code
    with pytest.warns(UserWarning, match="In 'glucose', one value"):
        GLMSelector().fit(X, rng.random(200) < 0.5)


def test_screening_calls_no_forced_feature_a_finding():
    rng = np.random.default_rng(0)
    selector = ScreeningSelector(min_features=2)
    text = str(selector.fit(rng.normal(size=(100, 5)), rng.normal(size=100)).summary())
    assert "Selected features" in text
    assert "Findings" not in text
