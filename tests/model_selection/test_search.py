"""Cross-validation with an error rate, beside scikit-learn's own."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import config_context, metrics
from sklearn import model_selection as ms
from sklearn.datasets import load_iris
from sklearn.dummy import DummyRegressor
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skmcreg import (
    AutoAR,
    FmaxSelector,
    ModelComparisonCV,
    WeightedRestrictedLS,
    compare_losses,
)

from ..helpers import each_check, pickled_modules, refused, regression, survey

GRID = {"alpha": [1000, 1, 0.01]}


@each_check(
    [
        ModelComparisonCV(Ridge(), {"alpha": [1.0, 0.1]}, cv=2),
        ModelComparisonCV([LogisticRegression(), LogisticRegression(C=10)], cv=2),
    ]
)
@pytest.mark.filterwarnings("ignore")
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("loss", ["squared_error", "absolute_error"])
@pytest.mark.parametrize(
    "cv",
    [
        4,
        ms.RepeatedKFold(n_splits=4, n_repeats=2, random_state=0),
        ms.TimeSeriesSplit(3),
    ],
)
def test_losses_and_the_choice_are_those_of_grid_search(loss, cv):
    X, y = regression()
    ours = ModelComparisonCV(Ridge(), GRID, cv=cv, loss=loss).fit(X, y)
    peer = ms.GridSearchCV(Ridge(), GRID, cv=cv, scoring=f"neg_mean_{loss}").fit(X, y)
    assert_allclose(ours.cv_results_["loss"], -peer.cv_results_["mean_test_score"])
    assert_array_equal(ours.predict(X), peer.predict(X))
    assert ours.losses_.index.is_unique
    assert ("10 independent blocks" in str(ours.summary())) == isinstance(
        cv, ms.TimeSeriesSplit
    )


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_losses_of_classifiers_are_those_of_the_metrics(n_classes):
    X, y = load_iris(return_X_y=True)
    X, y = X[y > 2 - n_classes, :2], np.array(list("abc"))[y[y > 2 - n_classes]]
    chances = ms.cross_val_predict(GaussianNB(), X, y, method="predict_proba")
    squares = np.square(chances - pd.get_dummies(y).to_numpy()).sum(axis=1).mean()
    for loss, expected in {
        "auto": squares / (2 if n_classes == 2 else 1),
        "log_loss": metrics.log_loss(y, chances),
        "zero_one": metrics.zero_one_loss(y, ms.cross_val_predict(GaussianNB(), X, y)),
    }.items():
        search = ModelComparisonCV([GaussianNB()], loss=loss).fit(X, y)
        assert_allclose(search.cv_results_["loss"], expected)
    assert_array_equal(search.predict_proba(X), GaussianNB().fit(X, y).predict_proba(X))
    assert not hasattr(ModelComparisonCV([RidgeClassifier()]), "predict_proba")


def test_it_makes_the_fits_of_grid_search_and_no_more(monkeypatch):
    calls, fit = [], Ridge.fit
    monkeypatch.setattr(Ridge, "fit", lambda *a: calls.append(len(a[1])) or fit(*a))
    ModelComparisonCV(Ridge(), GRID, cv=4).fit(*regression())
    assert calls == [60] * 12 + [80]


@pytest.mark.slow
def test_first_takes_the_simplest_adequate_model_and_the_summary_says_so():
    models = {
        "mean": DummyRegressor(),
        "few": FmaxSelector(),
        "all": WeightedRestrictedLS(),
    }
    search = ModelComparisonCV(models, choose="first", n_jobs=2).fit(*survey())
    stored = pickle.dumps(search)
    assert not pickled_modules(stored)
    summary = pickle.loads(stored).summary()
    assert (search.best_name_, summary.facts["Ruled out"]) == ("few", "'mean'")
    assert "not shown to be equal" in " ".join(summary.notes)
    assert ms.cross_val_score(search.set_params(n_jobs=None), *survey()).min() > 0.7


def test_weights_and_groups_arrive_with_and_without_routing():
    X, y = regression()
    weights, groups = np.arange(80) % 4, np.arange(80) // 5
    errors = np.zeros(80)
    for a, b in ms.GroupKFold().split(X, y, groups):
        errors[b] = y[b] - Ridge().fit(X[a], y[a], weights[a]).predict(X[b])
    more = {"sample_weight": weights, "groups": groups}
    found = [
        ModelComparisonCV([make_pipeline("passthrough", Ridge())]).fit(X, y, **more)
    ]
    with config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=True)
        found += [
            ModelComparisonCV([model], cv=cv).fit(X, y, **more)
            for cv in (5, ms.GroupKFold())
        ]
    for search in found:
        assert_allclose(
            search.cv_results_["loss"], np.average(errors**2, weights=weights)
        )
        assert "60 rows tested, as 16 independent groups" in str(search.summary())


def test_other_metadata_is_cut_by_row():
    X, y = regression()
    search = ModelComparisonCV([FmaxSelector()]).fit(X, y, clusters=np.arange(80) // 2)
    assert "40 clusters" in str(search.best_estimator_.summary())


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame,
        pl.DataFrame,
        sparse.coo_array,
        np.ndarray.tolist,
        lambda X: pa.table(list(X.T), list("abcdef")),
    ],
)
def test_x_may_be_any_container(convert):
    X, y = regression()
    found, expected = (
        ModelComparisonCV([WeightedRestrictedLS()]).fit(Z, y) for Z in (convert(X), X)
    )
    assert_allclose(found.losses_, expected.losses_)


def test_x_may_be_texts_or_a_kernel():
    texts, y = ["good film", "bad film"] * 10, [1, 0] * 10
    assert (
        ModelComparisonCV([make_pipeline(CountVectorizer(), RidgeClassifier())])
        .fit(texts, y)
        .score(texts, y)
        == 1
    )
    X, y = regression()
    kernel = ModelComparisonCV([KernelRidge(kernel="precomputed")]).fit(X @ X.T, y)
    assert_allclose(
        kernel.losses_, ModelComparisonCV([KernelRidge()]).fit(X, y).losses_
    )


def test_a_candidate_that_fails_or_is_infinitely_wrong_is_left_out():
    X, y = load_iris(return_X_y=True)
    models = [
        GaussianNB(),
        LogisticRegression(C=-1),
        DecisionTreeClassifier(),
        GaussianNB(),
    ]
    with pytest.warns(UserWarning, match="2 of 4 models.*C=-1.*failed with"):
        search = ModelComparisonCV(models, loss="log_loss").fit(X, y)
    assert list(search.cv_results_["adequate"]) == [True, False, False, True]
    assert search.cv_results_.index[-1] == "GaussianNB() (2)"
    assert "isn't finite" in search.summary().notes[-1]


@pytest.mark.slow
def test_deep_trees_that_tie_are_seldom_ruled_out():
    kept = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(100, 4))
        trees = [
            DecisionTreeRegressor(max_features=1, random_state=4 * seed + i)
            for i in range(4)
        ]
        search = ModelComparisonCV(trees, cv=3).fit(
            X, X.sum(axis=1) + rng.normal(size=100)
        )
        kept.append(search.cv_results_["adequate"].mean())
    assert np.mean(kept) > 0.925


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "roc_auc"}, "not a mean of a loss for each row"),
        ({"loss": metrics.r2_score}, "not a mean of a loss for each row"),
        ({"loss": "log_loss"}, "predict_proba"),
        ({"estimators": [Ridge(), GaussianNB()]}, "mixes classifiers"),
        ({"estimators": [Ridge]}, "is not allowed"),
        ({"param_grid": GRID}, "one estimator"),
        (
            {"estimators": Ridge(), "param_grid": {"alpha": range(3000)}},
            "limit of 2,000",
        ),
        ({"estimators": [StandardScaler(with_mean=3)]}, "with_mean"),
        ({"choose": "last"}, "choose='last'"),
        ({"scoring": "r2", "loss": "squared_error"}, "both set"),
        ({"scoring": ["r2", "max_error"]}, "one scorer"),
        ({"scoring": lambda *_: {"a": 1}}, "several scores"),
        ({"scoring": metrics.r2_score}, "make_scorer(r2_score)"),
        ({"n_iter": 3}, "samples from param_grid"),
        ({"estimators": Ridge(), "param_grid": {"alpha": stats.expon()}}, "Set n_iter"),
        ({"estimators": Ridge(), "param_grid": GRID, "cv": "prefit"}, "fits nothing"),
        ({"cv": "prefit"}, "not fitted"),
        ({"estimators": [AutoAR()]}, "backtest"),
    ],
)
def test_what_is_refused(options, message):
    with refused(message):
        ModelComparisonCV(**{"estimators": [Ridge()]} | options).fit(*regression())


def test_the_winner_has_its_parameters_and_every_candidate_a_short_name():
    X, y = regression()
    grid = {"alpha": np.logspace(-2, 3, 4), "max_iter": [None, 50]}
    ours = ModelComparisonCV(Ridge(), grid, refit=False).fit(X, y)
    peer = ms.GridSearchCV(Ridge(), grid, scoring="neg_mean_squared_error").fit(X, y)
    assert (ours.best_params_, ours.best_index_) == (
        peer.best_params_,
        peer.best_index_,
    )
    assert_allclose(ours.best_score_, peer.best_score_)
    for column in "param_alpha", "param_max_iter":
        assert list(ours.cv_results_[column]) == list(peer.cv_results_[column])
    assert ours.cv_results_.index[2] == "alpha=0.4642, max_iter=None"
    assert not hasattr(ours, "predict")
    assert not hasattr(ours, "best_estimator_")


def test_names_keep_as_many_digits_as_tell_them_apart():
    models = [
        make_pipeline(StandardScaler(), Ridge(np.float64(a)))
        for a in (1 / 3, 0.333341234)
    ]
    names = ModelComparisonCV(models).fit(*regression()).cv_results_.index
    assert list(names) == [f"StandardScaler() + Ridge(alpha=0.3333{d})" for d in (3, 4)]


def test_sampled_candidates_are_those_of_a_randomized_search():
    X, y = regression()
    grid, options = (
        {"alpha": stats.loguniform(0.01, 100)},
        {"n_iter": 5, "random_state": 3},
    )
    ours = ModelComparisonCV(Ridge(), grid, scoring="r2", **options).fit(X, y)
    peer = ms.RandomizedSearchCV(Ridge(), grid, **options).fit(X, y)
    assert_allclose(
        ours.cv_results_["param_alpha"], list(peer.cv_results_["param_alpha"])
    )
    assert ours.best_params_ == peer.best_params_


def test_fitted_models_are_compared_as_they_are_with_no_allowance_for_folds():
    X, y = regression()
    models = [Ridge(alpha).fit(X[:30], y[:30]) for alpha in (1, 8)]
    search = ModelComparisonCV(models, cv="prefit").fit(X[30:], y[30:])
    errors = np.transpose([y[30:] - model.predict(X[30:]) for model in models])
    assert_allclose(search.cv_results_["pvalue"], compare_losses(errors**2)["pvalue"])
    assert search.best_estimator_ is models[search.best_index_]


@pytest.mark.parametrize(
    ("cv", "n_groups", "alpha", "allowance"),
    [(2, 12, 0.05, 1.5), (ms.TimeSeriesSplit(2), 15, 0.025, 1.2)],
)
def test_folds_and_ordered_blocks_have_their_allowances(cv, n_groups, alpha, allowance):
    """The p-value is that of every pattern of signs, with the variance inflated."""
    y = np.random.default_rng(0).normal(0.1, 1, n_groups)
    models = [DummyRegressor(strategy="constant", constant=c) for c in (0, 1.2)]
    # The simulation is most precise near alpha.
    search = ModelComparisonCV(models, cv=cv, alpha=alpha)
    search.fit(np.zeros((n_groups, 1)), y)
    differences = ((y - 1.2) ** 2 - y**2)[search.losses_.index]
    sums = np.array(list(product([1, -1], repeat=len(differences)))) @ differences
    with_it, without = (
        np.mean(sums >= sums[0] / a**0.5 - 1e-9) for a in (allowance, 1)
    )
    table = search.cv_results_
    slack = 3 * table.attrs["pvalue_se"][1]
    assert abs(table["pvalue"].iloc[1] - with_it) < slack < with_it - without - slack


def test_one_candidate_without_probabilities_is_named():
    X, y = load_iris(return_X_y=True)
    with pytest.warns(UserWarning, match="no predict_proba in 'ridge'.*scoring="):
        ModelComparisonCV({"bayes": GaussianNB(), "ridge": RidgeClassifier()}).fit(X, y)


def test_labels_in_another_order_get_a_warning():
    X, y = regression()
    with pytest.warns(UserWarning, match="another order"):
        ModelComparisonCV([Ridge()]).fit(pd.DataFrame(X), pd.Series(y).sort_values())


def test_a_dask_frame_is_refused_with_the_way_round():
    X, y = regression()
    frame = pytest.importorskip("dask.dataframe").from_pandas(pd.DataFrame(X), 2)
    with refused("X.compute()"):
        ModelComparisonCV([Ridge()]).fit(frame, y)
