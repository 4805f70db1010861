import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import estimator_checks

from skmcreg import (
    FmaxSelector,
    GLMSelector,
    StepdownSelector,
    StepwiseFprimeSelector,
    StepwiseFSelector,
)

from ..helpers import (
    SELECTORS,
    SUBSET_SELECTORS,
    assert_same_fit,
    each_check,
    pickled_modules,
    regression,
    survey,
)

ALL = [*SELECTORS, *SUBSET_SELECTORS, StepdownSelector]
each_selector = pytest.mark.parametrize("Selector", ALL)
# The checks fit noise and wide data, about which the selectors rightly warn.
ignore_own_warnings = pytest.mark.filterwarnings(
    "ignore:No features were selected",
    "ignore:.*no residual degrees of freedom",
    "ignore:.*which may be classes",
    "ignore:The model separates the classes",
    "ignore:There are too few events",
)


def at_least(Selector, n):
    if Selector is StepdownSelector:
        return Selector(keep=list(range(n)))
    return Selector(min_features=n)


def expected_failures(selector):
    if selector.weight_type == "frequency":
        return {}
    reason = "Precision weights are not repeat counts: they add no degrees of freedom."
    kinds = ["dense", "sparse"] if isinstance(selector, GLMSelector) else ["dense"]
    return {f"check_sample_weight_equivalence_on_{kind}_data": reason for kind in kinds}


@ignore_own_warnings
@each_check(
    [
        *(Selector() for Selector in ALL),
        *(Selector(weight_type="frequency") for Selector in ALL),
        StepwiseFprimeSelector(direction="forward", null="negligible"),
        FmaxSelector(direction="backward", critical="independent"),
        StepwiseFSelector(direction="simultaneous"),
        GLMSelector(),
        GLMSelector(method="stepdown", weight_type="frequency"),
        GLMSelector(weight_type="frequency"),
    ],
    expected_failures,
)
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)


@ignore_own_warnings
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("Selector", [*ALL, GLMSelector])
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ],
)
@pytest.mark.parametrize("min_features", [0, 2])
def test_passes_the_checks_outside_the_default_suite(Selector, check, min_features):
    selector = at_least(Selector, min_features)
    getattr(estimator_checks, check)(Selector.__name__, selector)


@each_selector
def test_predicts_as_a_regression_on_its_own_output_would(Selector):
    X, y = regression()
    pipeline = make_pipeline(StandardScaler(), Selector(), LinearRegression())
    assert_allclose(pipeline.fit(X, y).predict(X), Selector().fit(X, y).predict(X))


@each_selector
def test_grid_search_in_parallel_scores_as_plain_cross_validation(Selector):
    X, y = survey()
    grid = {"keep": [[], [0, 1, 2, 3]]}
    search = GridSearchCV(Selector(), grid, n_jobs=2, error_score="raise")
    expected = [cross_val_score(Selector(keep=k), X, y).mean() for k in grid["keep"]]
    assert_allclose(search.fit(X, y).cv_results_["mean_test_score"], expected)


@each_selector
def test_selects_among_some_columns_in_a_column_transformer(Selector):
    X, y = survey()
    transformer = ColumnTransformer(
        [("chosen", Selector(), ["age", "city", "height"])], remainder="passthrough"
    )
    result = transformer.set_output(transform="pandas").fit_transform(X, y)
    assert list(result) == ["chosen__age", "chosen__city", "remainder__shift"]
    pd.testing.assert_series_equal(result["chosen__city"], X["city"], check_names=False)


@each_selector
def test_a_later_step_can_encode_a_selected_category(Selector):
    X, y = survey()
    labels = make_column_selector(dtype_exclude="number")
    encoder = ColumnTransformer(
        [("labels", OneHotEncoder(drop="first"), labels)], remainder="passthrough"
    )
    pipeline = make_pipeline(Selector(), encoder, LinearRegression()).fit(X, y)
    assert_allclose(pipeline.predict(X), pipeline[0].predict(X))


@each_selector
def test_set_output_keeps_names_index_and_dtypes(Selector):
    X, y = regression()
    frame = pd.DataFrame(X, columns=list("abcdef"), index=np.arange(80)[::-1])
    frame["a"] = (100 * frame["a"]).round().astype("Int32")
    assert isinstance(Selector().fit_transform(frame, y), np.ndarray)
    selector = Selector().set_output(transform="pandas")
    pd.testing.assert_frame_equal(selector.fit_transform(frame, y), frame[["a", "c"]])


@each_selector
def test_routed_weights_reach_fit_and_score(Selector):
    X, y = regression()
    weights = np.random.default_rng(1).uniform(0.1, 3, len(y))
    with sklearn.config_context(enable_metadata_routing=True):
        selector = Selector().set_fit_request(sample_weight=True)
        selector.set_score_request(sample_weight=True)
        routed = {"sample_weight": weights}
        scores = cross_validate(selector, X, y, params=routed)["test_score"]
        regressor = LinearRegression().set_fit_request(sample_weight=False)
        middle = make_pipeline(selector, regressor).fit(X, y, **routed)[0]
    expected = [
        Selector().fit(X[a], y[a], weights[a]).score(X[b], y[b], weights[b])
        for a, b in KFold().split(X)
    ]
    assert_allclose(scores, expected)
    assert_same_fit(middle, Selector().fit(X, y, weights))


@each_selector
def test_a_pickle_restores_every_result(Selector):
    X, y = survey()
    selector = Selector().fit(X, y)
    restored = pickle.loads(pickle.dumps(selector))
    assert_same_fit(restored, selector, rtol=0)
    assert_array_equal(restored.predict(X), selector.predict(X))
    assert str(restored.summary()) == str(selector.summary())


@each_selector
def test_a_pickle_holds_no_rows_and_no_private_class(Selector):
    stored = pickle.dumps(Selector().fit(*survey(n_rows=20_000)))
    assert len(stored) < 8000  # One column of the rows would take 160,000.
    assert not pickled_modules(stored)


@each_selector
def test_results_are_refused_before_fit(Selector):
    selector = Selector()
    table = next(
        n
        for n in ["steps_", "subsets_", "adequate_subsets_", "findings_"]
        if hasattr(Selector, n)
    )
    for result in (
        selector.summary,
        selector.conf_int,
        lambda: getattr(selector, table),
    ):
        with pytest.raises(NotFittedError):
            result()
