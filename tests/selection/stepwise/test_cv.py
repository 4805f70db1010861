import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn import model_selection as ms
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_validate

from skmcreg import (
    BestSubsetSelector,
    FmaxSelector,
    StepwiseCV,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    _inputs,
)

from ...helpers import assert_same_fit, each_check, refused, regression, survey

ALPHAS = [0.0001, 0.01, 0.2, 0.6]


def weak_effects():
    X, y = regression(n_rows=90, n_columns=8)
    return X, y + 0.25 * X[:, 4] - 0.3 * X[:, 6]


def assert_as_grid_search(selector, cv, X, y, **groups):
    ours = StepwiseCV(selector, alphas=ALPHAS, cv=cv).fit(X, y, **groups)
    peer = ms.GridSearchCV(selector, {"alpha": ALPHAS}, cv=cv).fit(X, y, **groups)
    for name in ours.cv_results_.columns.drop("mean_squared_error"):
        expected = np.asarray(peer.cv_results_[name], dtype=float)
        assert_allclose(ours.cv_results_[name], expected, rtol=1e-9, err_msg=name)
    assert ours.alpha_ == peer.best_params_["alpha"]
    assert_same_fit(ours, peer.best_estimator_)
    assert_allclose(ours.predict(X), peer.predict(X))
    return ours


@pytest.mark.parametrize(
    "cv",
    [
        2,
        5,
        ms.KFold(4, shuffle=True, random_state=0),
        ms.RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),
        ms.ShuffleSplit(3, test_size=0.3, random_state=0),
        ms.ShuffleSplit(3, test_size=0.2, train_size=0.5, random_state=0),
        ms.TimeSeriesSplit(3, gap=2),
        ms.PredefinedSplit(np.arange(90) % 4 - 1),
        [(np.random.default_rng(0).integers(60, size=60), np.arange(50, 90))] * 2,
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_scores_are_those_of_grid_search_for_any_splitter(cv):
    search = assert_as_grid_search(StepwiseFprimeSelector(), cv, *weak_effects())
    assert search.cv_results_["mean_test_score"].nunique() > 1


@pytest.mark.slow
@pytest.mark.parametrize("cv", [ms.GroupKFold(3), ms.LeavePGroupsOut(2)], ids=repr)
def test_groups_reach_the_splitter(cv):
    assert_as_grid_search(FmaxSelector(), cv, *weak_effects(), groups=np.arange(90) % 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "selector",
    [
        FmaxSelector(direction="forward", keep="height"),
        StepwiseFSelector(fit_intercept=False),
        StepwiseFprimeSelector(null="negligible", max_features=2),
    ],
    ids=repr,
)
def test_the_selector_keeps_its_options_on_a_table(selector):
    X, y = survey()
    assert_as_grid_search(selector, 4, X.assign(again=2 * X["age"]), y)


@pytest.mark.slow
def test_wide_data_score_as_in_grid_search():
    X, y = regression(n_rows=60, n_columns=1200)
    assert_as_grid_search(FmaxSelector(critical="independent"), 3, X, y)


@pytest.mark.slow
@pytest.mark.parametrize("weight_type", ["precision", "frequency"])
def test_weights_count_in_the_fits_and_in_the_scores(weight_type):
    (X, y), w = weak_effects(), np.arange(90) % 4
    selector = StepwiseFprimeSelector(weight_type=weight_type)
    search = StepwiseCV(selector, alphas=ALPHAS, n_jobs=2).fit(X, y, w)
    for i, (a, b) in enumerate(ms.KFold().split(X)):
        models = [clone(selector).set_params(alpha=alpha) for alpha in ALPHAS]
        expected = [m.fit(X[a], y[a], w[a]).score(X[b], y[b], w[b]) for m in models]
        assert_allclose(search.cv_results_[f"split{i}_test_score"], expected)


@pytest.mark.slow
def test_squared_error_decides_when_one_row_is_left_out():
    X, y = weak_effects()
    search = StepwiseCV(alphas=ALPHAS, cv=ms.LeaveOneOut()).fit(X[:30], y[:30])
    peer = ms.GridSearchCV(
        StepwiseFprimeSelector(),
        {"alpha": ALPHAS},
        cv=ms.LeaveOneOut(),
        scoring="neg_mean_squared_error",
    ).fit(X[:30], y[:30])
    expected = -peer.cv_results_["mean_test_score"]
    assert_allclose(search.cv_results_["mean_squared_error"], expected)
    assert search.alpha_ == peer.best_params_["alpha"]


def test_k_fold_reads_each_row_once(monkeypatch):
    build, rows = _inputs.tables._sample.build_factor, []

    def counting(X, *others):
        rows.append(X.shape[0])
        return build(X, *others)

    monkeypatch.setattr(_inputs.tables._sample, "build_factor", counting)
    StepwiseCV().fit(*weak_effects())
    assert rows == [18] * 5


@pytest.mark.slow
@pytest.mark.parametrize("level", ["Agra", "Rome"])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_level_missing_from_a_training_set_is_scored_as_predict_does(
    level, fit_intercept
):
    X, y = survey()
    X.iloc[:2, 1] = level
    with pytest.warns(UserWarning, match=f"'{level}'"):
        assert_as_grid_search(FmaxSelector(fit_intercept=fit_intercept), 5, X, y)


def test_groups_make_the_folds_beside_clusters():
    X, y = regression(n_rows=120)
    clusters, groups = np.arange(120) // 4, np.arange(120) // 40
    search = StepwiseCV(alphas=[0.05], cv=3)
    found = search.fit(X, y, groups=groups, clusters=clusters).cv_results_
    scores = [
        StepwiseFprimeSelector().fit(X[a], y[a], clusters=clusters[a]).score(X[b], y[b])
        for a, b in ms.LeaveOneGroupOut().split(X, y, groups)
    ]
    assert_allclose(found["mean_test_score"], np.mean(scores))
    with refused("cv=3", "2 clusters"):
        search.fit(X, y, clusters=clusters % 2)


def test_the_summary_says_that_alpha_was_tuned():
    assert "no longer an error rate" in " ".join(
        str(StepwiseCV().fit(*survey()).summary()).split()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphas": 0.05}, "alphas=0.05 is not allowed"),
        ({"alphas": []}, "alphas=[] is not allowed"),
        ({"alphas": [0.1, 1]}, "alphas[1]=1 is not allowed"),
        ({"selector": BestSubsetSelector()}, "selector=BestSubsetSelector()"),
        ({"selector": StepwiseFSelector(f_enter=4)}, "without f_enter"),
        ({"selector": FmaxSelector(keep="weight")}, "'weight'"),
        ({"cv": []}, "one split at least"),
    ],
)
def test_bad_options_are_refused(options, message):
    with refused(message):
        StepwiseCV(**options).fit(*survey())


@pytest.mark.filterwarnings(
    "ignore:No features were selected",
    "ignore:.*no residual degrees of freedom",
    "ignore:.*which may be classes",
)
@each_check(
    [StepwiseCV(FmaxSelector(weight_type="frequency"), alphas=[0.05, 0.3], cv=3)]
)
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)


def test_groups_are_routed_to_a_splitter_that_asks_for_them():
    (X, y), groups = regression(), np.arange(80) % 6
    search = StepwiseCV(alphas=[0.01, 0.3], cv=GroupKFold(3))
    with config_context(enable_metadata_routing=True):
        options = {"cv": GroupKFold(2), "params": {"groups": groups}}
        fitted = cross_validate(search, X, y, return_estimator=True, **options)
        assert np.isfinite(
            cross_validate(StepwiseCV(), X, y, **options)["test_score"]
        ).all()
    train, _ = next(GroupKFold(2).split(X, y, groups))
    expected = search.fit(X[train], y[train], groups=groups[train]).cv_results_
    assert_allclose(fitted["estimator"][0].cv_results_, expected)
