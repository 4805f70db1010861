import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.feature_selection import (
    SelectFromModel,
    SelectKBest,
    SelectorMixin,
    f_regression,
)
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmcreg import FmaxSelector, StepwiseFSelector, simulate_selection

from ...helpers import refused, survey

KINDS = ["exact", "overfitted", "underfitted", "mixed"]


class Always(SelectorMixin, BaseEstimator):
    def __init__(self, mask):
        self.mask = mask

    def fit(self, X, y):
        self.support_ = np.array(self.mask, dtype=bool)
        return self

    def _get_support_mask(self):
        return self.support_


def assert_within_error(table, column, expected):
    assert (abs(table[column] - expected) <= 3.3 * table[f"{column}_se"]).all()


@pytest.mark.slow
def test_fixed_choices_get_their_kind_and_their_expected_error():
    masks = [[1, 1, 0, 0], [1, 1, 1, 0], [1, 0, 0, 0], [0, 1, 1, 1]]
    selectors = dict(zip(KINDS, map(Always, masks), strict=True))
    table = simulate_selection(20, [1, 0.5, 0, 0], selectors, noise=2, n_runs=400)
    assert list(table.index) == [*KINDS, "full model", "true model"]
    assert_array_equal(table[KINDS], np.eye(4)[[0, 1, 2, 3, 1, 0]])
    assert_array_equal(table["n_false"], [0, 1, 0, 2, 2, 0])
    assert_array_equal(table["n_missed"], [0, 0, 1, 1, 0, 0])
    # Each coefficient costs 4 / 20 times a chi-square, and a slope left out its square.
    sizes, biases = np.array([3, 4, 2, 4, 5, 3]), [0, 0, 0.25, 1, 0, 0]
    assert_within_error(table, "prediction_error", 0.2 * sizes + biases)
    assert_allclose(
        table["prediction_error_se"], 0.2 * np.sqrt(2 * sizes / 400), rtol=0.25
    )


@pytest.mark.slow
def test_independent_tests_of_noise_overfit_at_their_known_rate():
    selector = StepwiseFSelector(0.1, direction="forward", noise_variance=1)
    table = simulate_selection(30, np.zeros(5), selector, n_runs=500)[:1]
    assert_within_error(table, "exact", 0.9**5)
    assert_within_error(table, "n_false", 0.5)
    rate = table["exact"]
    assert_allclose(table["exact_se"], np.sqrt(rate * (1 - rate) / 499))


@pytest.mark.parametrize(
    "correlation", [None, 0.6, -0.3, [[1, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]]]
)
def test_a_generated_design_has_exactly_its_moments(correlation):
    seen = []

    def noise(rng, X):
        seen.append(X)
        return rng.normal(size=len(X))

    simulate_selection(
        12, [1, 0, 0], FmaxSelector(), correlation=correlation, noise=noise, n_runs=2
    )
    assert_array_equal(*seen)
    expected = np.where(np.eye(3), 1, correlation or 0)
    assert_allclose(seen[0].T @ seen[0] / 12, expected, atol=1e-12)
    assert_allclose(seen[0].mean(axis=0), 0, atol=1e-12)


@pytest.mark.slow
def test_any_selector_gives_the_same_table_for_any_n_jobs(capsys):
    forest = SelectFromModel(ExtraTreesRegressor(2))  # It has no seed of its own.
    arguments = 30, [0.5, 0.5, 0, 0, 0], [FmaxSelector(), forest]
    alone = simulate_selection(*arguments, n_runs=45)
    shared = simulate_selection(*arguments, n_runs=45, n_jobs=2, progress=True)
    pd.testing.assert_frame_equal(shared, alone, rtol=1e-12)
    assert "100%" in capsys.readouterr().err
    assert not simulate_selection(*arguments, n_runs=45, random_state=1).equals(alone)


def test_sparse_models_pipelines_and_searches_tell_what_they_use():
    best = SelectKBest(f_regression, k=3)
    selectors = {
        "lasso": Lasso(1.0),
        "scaled": make_pipeline(StandardScaler(), Lasso(1.0)),
        "searched": GridSearchCV(Lasso(), {"alpha": [1.0, 50.0]}, cv=2),
        "twice": make_pipeline(best, Lasso(1.0)),
        "best": best,
        "best, then fitted": make_pipeline(best, LinearRegression()),
    }
    table = simulate_selection(40, [0, 5, 0, 5, 0], selectors, n_runs=5)
    assert_array_equal(table["n_false"][:6], [0, 0, 0, 0, 1, 1])
    assert not table["n_missed"].any()
    errors = table["prediction_error"]
    assert errors["lasso"] > 1.5  # Its own predictions, with two slopes shrunk by one.
    assert_allclose(errors["best"], errors["best, then fitted"])


def test_a_table_takes_slopes_by_name_and_a_category_is_one_feature():
    X, _ = survey()
    selector = FmaxSelector(1e-6)
    table = simulate_selection(X, {"city[Pune]": 9, "age": 1}, selector, n_runs=5)
    assert table["exact"].tolist() == [1, 0, 1]
    assert table.loc["full model", "n_false"] == 2
    in_order = simulate_selection(X, [1, 0, 9, 0, 0], selector, n_runs=5)
    pd.testing.assert_frame_equal(in_order, table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": 2}, "X=2 is not allowed"),
        ({"X": np.eye(9, 2)}, "a slope for each of the 2 columns"),
        ({"X": np.eye(9, 3), "correlation": 0.5}, "for a generated design"),
        ({"X": np.eye(9, 3), "coef": {"x9": 1}}, "'x9', which is not a column"),
        ({"coef": {"x0": 1}}, "the zeros too"),
        ({"coef": [1, np.nan, 0]}, "coef"),
        ({"correlation": -0.5}, "above -0.5 and below 1"),
        ({"correlation": np.ones((3, 3))}, "positive definite 3 x 3"),
        ({"noise": 0}, "noise=0 is not allowed"),
        ({"noise": lambda rng, X: rng.normal()}, "20 finite numbers"),
        ({"n_runs": 1}, "n_runs=1 is not allowed"),
        ({"selectors": FmaxSelector}, "such as FmaxSelector()"),
        ({"selectors": [FmaxSelector()] * 2}, "one name"),
        ({"selectors": make_pipeline(PCA(), FmaxSelector())}, "PCA doesn't tell"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    usual = {"X": 20, "coef": [1, 0, 0], "selectors": FmaxSelector(), "n_runs": 2}
    with refused(message):
        simulate_selection(**usual | options)


def test_clusters_reach_a_pipeline_with_or_without_metadata_routing():
    X = np.random.default_rng(0).normal(size=(120, 3))

    def study(selector):
        options = {"n_runs": 3, "clusters": np.arange(120) // 6}
        return simulate_selection(
            X, [1, 0, 0], {"p": make_pipeline(selector)}, **options
        )

    expected = study(FmaxSelector(cov_type="robust"))
    with config_context(enable_metadata_routing=True):
        found = study(FmaxSelector(cov_type="robust").set_fit_request(clusters=True))
    pd.testing.assert_frame_equal(found, expected)
