"""Any scorer, beside GridSearchCV's scores and DeLong's test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import config_context, metrics
from sklearn import model_selection as ms
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.datasets import make_classification
from sklearn.linear_model import Ridge
from sklearn.naive_bayes import GaussianNB

from skmcreg import ModelComparisonCV

from ..helpers import refused, regression
from ..oracles import from_r

SMOOTHING = {"var_smoothing": [1e-9, 3]}


class Marker(ClassifierMixin, BaseEstimator):
    """Ranks the rows by one column, and calls those above a threshold positive."""

    classes_ = np.array([0, 1])

    def __init__(self, column, threshold=0):
        self.column, self.threshold = column, threshold

    def fit(self, X, y):
        return self

    def decision_function(self, X):
        return np.asarray(X[self.column]) - self.threshold

    def predict(self, X):
        return 1 * (self.decision_function(X) > 0)


def classes(n_classes=2):
    X, y = make_classification(
        153, n_informative=4, n_classes=n_classes, random_state=0
    )
    return pd.DataFrame(X), np.array(list("abc"))[y]


@pytest.mark.parametrize(
    ("scoring", "n_classes", "cv"),
    [
        ("roc_auc", 2, 4),
        (
            metrics.make_scorer(metrics.f1_score, pos_label="a"),
            2,
            ms.TimeSeriesSplit(3),
        ),
        ("accuracy", 3, ms.StratifiedShuffleSplit(2, test_size=0.3, random_state=0)),
        ("neg_log_loss", 3, ms.RepeatedKFold(n_splits=2, n_repeats=2, random_state=0)),
        (lambda model, X, y: model.score(X, y) - X[0].mean() * model.epsilon_, 2, 3),
    ],
)
def test_scores_and_the_choice_are_those_of_grid_search(scoring, n_classes, cv):
    X, y = classes(n_classes)
    ours, peer = (
        kind(GaussianNB(), SMOOTHING, scoring=scoring, cv=cv).fit(X, y)
        for kind in (ModelComparisonCV, ms.GridSearchCV)
    )
    expected = peer.cv_results_["mean_test_score"]
    assert_allclose(ours.cv_results_["mean_test_score"], expected)
    assert_allclose(ours.cv_results_["loss"], -expected)
    assert ours.best_params_ == peer.best_params_
    assert ours.score(X, y) == peer.score(X, y)


def test_weights_reach_the_score_and_groups_stay_in_one_block():
    X, y = regression()
    weights, groups = np.arange(80) % 4, np.arange(80) // 5
    search = ModelComparisonCV([Ridge()], scoring="neg_mean_squared_error", cv=4)
    search.fit(X, y, sample_weight=weights, groups=groups)
    errors = np.zeros(80)
    for a, b in ms.GroupKFold(4).split(X, y, groups):
        errors[b] = y[b] - Ridge().fit(X[a], y[a], weights[a]).predict(X[b])
    # The pseudo-value of a mean is the block's own mean.
    by_group = np.bincount(groups, weights * errors**2) / np.bincount(groups, weights)
    assert_allclose(np.sort(search.losses_.iloc[:, 0]), np.sort(by_group))
    assert "as 16 independent blocks" in str(search.summary())


def test_each_fit_predicts_once(monkeypatch):
    calls, predict = [], Ridge.predict
    monkeypatch.setattr(Ridge, "predict", lambda *a: calls.append(1) or predict(*a))
    ModelComparisonCV([Ridge()], scoring="r2", cv=4).fit(*regression())
    assert len(calls) == 4


@pytest.mark.parametrize("pair", ["ndka s100b", "s100b wfns", "ndka wfns"])
def test_the_p_value_for_auc_is_close_to_delongs(pair):
    figures = from_r("delong")
    X, y = pd.DataFrame(figures["markers"]), figures["poor"]
    models = [Marker(name) for name in pair.split()]
    table = (
        ModelComparisonCV(models, cv="prefit", scoring="roc_auc").fit(X, y).cv_results_
    )
    assert_allclose(table["mean_test_score"], [figures["auc"][n] for n in pair.split()])
    # Forty blocks give a standard error to 11%, so allow twice that in the z ratio.
    found, expected = stats.norm.isf(
        [table["pvalue"].iloc[0], figures["pvalues"][pair]]
    )
    assert_allclose(found, expected, rtol=0.22)


@pytest.mark.slow
def test_thresholds_that_tie_in_accuracy_are_seldom_ruled_out():
    """Each errs on another class, so the classes' shares add to the variance."""
    kept = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        y = rng.integers(2, size=200)
        X = pd.DataFrame({"x": y + rng.normal(size=200)})
        search = ModelComparisonCV(
            [Marker("x", -1), Marker("x", 2)],
            cv="prefit",
            scoring=lambda model, X, y: np.mean(model.predict(X) == y),
        )
        kept.append(search.fit(X, y).cv_results_["adequate"].mean())
    assert np.mean(kept) > 0.9


def test_a_fold_with_one_class_gets_a_remedy():
    search = ModelComparisonCV([GaussianNB()], scoring="roc_auc", cv=ms.KFold(3))
    with refused("undefined on a test fold.", "StratifiedKFold"):
        search.fit(classes()[0], np.arange(153) // 20 == 2)


def test_a_class_with_one_row_in_each_fold_is_scored_as_in_grid_search():
    X, y = classes()
    y[:3] = "c"
    ours, peer = (
        kind(GaussianNB(), SMOOTHING, scoring="roc_auc_ovr", cv=3).fit(X, y)
        for kind in (ModelComparisonCV, ms.GridSearchCV)
    )
    assert_allclose(ours.best_score_, peer.best_score_)


def test_recall_on_six_events_is_their_sign_test():
    y = 1 * (np.arange(300) < 6)
    X = pd.DataFrame({"all": y, "none": 0 * y})
    search = ModelComparisonCV(
        [Marker("all"), Marker("none")], cv="prefit", scoring="recall"
    )
    table = search.fit(X, y).cv_results_
    assert_allclose(
        table["pvalue"].iloc[1], 2**-6, atol=3 * table.attrs["pvalue_se"][1]
    )
    with refused("y has 2, but", "Code y as it was"):
        search.fit(X, y + 1)


def test_a_scorer_gets_only_the_weights_that_it_requests():
    (X, y), weights = classes(), np.arange(153) % 5
    with config_context(enable_metadata_routing=True):
        model = GaussianNB().set_fit_request(sample_weight=True)
        scorer = metrics.make_scorer(metrics.accuracy_score)
        scorer.set_score_request(sample_weight=False)
        ours, peer = (
            kind(model, SMOOTHING, scoring=scorer).fit(X, y, sample_weight=weights)
            for kind in (ModelComparisonCV, ms.GridSearchCV)
        )
    assert_allclose(ours.best_score_, peer.best_score_)
    search = ModelComparisonCV([GaussianNB()], scoring=lambda model, X, y: 0.0)
    with refused("takes no sample_weight", "metadata routing"):
        search.fit(X, y, sample_weight=weights)


@pytest.mark.parametrize("scoring", ["neg_max_error", "neg_median_absolute_error"])
def test_a_score_that_is_far_from_a_mean_gets_a_warning(scoring):
    with pytest.warns(UserWarning, match="aren't to be trusted"):
        search = ModelComparisonCV([Ridge()], scoring=scoring).fit(*regression())
    assert "aren't to be trusted" in " ".join(search.summary().notes)
