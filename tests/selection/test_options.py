import re

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector
from skmcreg.datasets import load_hald

from ..helpers import SELECTORS, regression, survey

each_selector = pytest.mark.parametrize("Selector", SELECTORS)
each_search = pytest.mark.parametrize(
    "search",
    [{"direction": "forward"}, {"direction": "backward"}, {}, {"start": "empty"}],
    ids=str,
)


def chosen(selector):
    return selector.get_feature_names_out().tolist()


@each_selector
@pytest.mark.parametrize(
    "keep", ["height", 2, ["height"], np.array([2]), (2, "height")]
)
def test_a_kept_feature_stays_without_a_test(Selector, keep):
    selector = Selector(0.01, keep=keep).fit(*survey())
    assert chosen(selector) == ["age", "city", "height"]
    assert "height" not in selector.steps_["feature"].tolist()


@each_selector
def test_keeping_one_member_keeps_its_group(Selector):
    selector = Selector(0.01, keep="x4", feature_groups=[[4, "x5"]]).fit(*regression())
    assert chosen(selector) == ["x0", "x2", "x4", "x5"]


@each_selector
def test_a_group_moves_whole_under_its_members_names(Selector):
    selector = Selector(0.01, direction="forward", feature_groups=[["shift", "age"]])
    assert chosen(selector.fit(*survey())) == ["age", "city", "shift"]
    assert set(selector.steps_["feature"]) == {"age + shift", "city"}


@each_selector
@each_search
def test_max_features_leaves_the_strongest(Selector, search):
    selector = Selector(max_features=1, **search).fit(*regression())
    assert chosen(selector) == ["x0"]
    if search != {"direction": "backward"}:
        assert "max_features" in selector.stop_reason_
    assert chosen(Selector(max_features=0, **search).fit(*regression())) == []


@each_selector
@each_search
def test_min_features_adds_to_what_is_significant(Selector, search):
    selector = Selector(0.01, min_features=4, **search).fit(*regression())
    assert len(chosen(selector)) == 4
    assert {"x0", "x2"} < set(chosen(selector))


def test_steps_against_the_test_are_marked_as_forced():
    X, y = regression()
    entered = StepwiseFprimeSelector(direction="forward", min_features=3).fit(X, y)
    assert entered.steps_["forced"].tolist() == [False, False, True]
    removed = StepwiseFprimeSelector(direction="backward", max_features=1).fit(X, y)
    assert removed.steps_["forced"].tolist() == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("limits", "size"), [({"min_features": 4}, 4), ({"max_features": 1}, 1)]
)
def test_the_simultaneous_rule_obeys_the_limits(limits, size):
    selector = StepwiseFSelector(0.01, direction="simultaneous", **limits)
    assert len(chosen(selector.fit(*regression()))) == size


@each_selector
@each_search
def test_limits_count_the_features_inside_a_group(Selector, search):
    options = {"feature_groups": [[0, 1, 3]], "min_features": 2, "max_features": 2}
    names = chosen(Selector(**options, **search).fit(*regression()))
    assert len(names) == 2
    assert set(names) < {"x2", "x4", "x5"}


def test_limits_that_no_set_of_groups_meets_are_refused():
    groups = [[0, 1, 2], [3, 4, 5]]
    selector = FmaxSelector(feature_groups=groups, min_features=2, max_features=2)
    with pytest.raises(ValueError, match="Widen the limits"):
        selector.fit(*regression())


def test_a_lenient_level_for_removal_keeps_more():
    selector = StepwiseFSelector(0.1, start="empty", alpha_remove=0.3)
    assert chosen(selector.fit(*load_hald())) == ["x1", "x2", "x4"]


def test_a_search_that_cycles_stops_and_says_so():
    # x2 enters at F = 5.03 and p = 0.052, and then fails the test to stay.
    selector = StepwiseFSelector(start="empty", keep=["x1", "x4"], f_enter=5)
    selector.set_params(alpha_remove=0.01).fit(*load_hald())
    assert selector.steps_["action"].tolist() == ["enter", "remove"]
    assert "came back" in selector.stop_reason_


@each_selector
def test_without_an_intercept_a_category_has_a_mean_for_every_level(Selector):
    X, y = survey()
    selector = Selector(fit_intercept=False).fit(X[["city"]], y)
    assert selector.intercept_ == 0
    assert_allclose(selector.coef_, y.groupby(X["city"]).mean())


@each_selector
def test_selecting_nothing_predicts_the_mean_and_names_the_remedies(Selector):
    X, y = regression()
    y = 5 + sm.OLS(y, sm.add_constant(X)).fit().resid
    selector = Selector().fit(X, y)
    assert_allclose(selector.predict(X), 5)
    assert selector.conf_int().shape == (0, 3)
    assert "nothing" in str(selector.summary())
    with pytest.warns(UserWarning, match=r"min_features=1.*last step"):
        assert selector.transform(X).shape == (80, 0)


COMMON_MISTAKES = [
    ({"alpha": 5}, "alpha=5 is not allowed. It must be a number above 0 and below 1"),
    ({"alpha": 0}, "alpha=0"),
    ({"alpha": np.nan}, "alpha=nan"),
    ({"alpha": "0.05"}, "alpha='0.05'"),
    ({"direction": "up"}, "direction='up' is not allowed. It must be one of 'forward'"),
    ({"start": None}, "start=None"),
    ({"fit_intercept": "no"}, "fit_intercept='no' is not allowed. It must be True or"),
    ({"weight_type": "count"}, "weight_type='count'"),
    ({"noise_variance": 0}, "noise_variance=0"),
    ({"noise_variance": np.inf}, "noise_variance=inf"),
    ({"min_features": -1}, "min_features=-1"),
    ({"min_features": 5}, "min_features=5"),
    ({"max_features": 0.5}, "max_features=0.5"),
    ({"min_features": 2, "max_features": 1}, "at least min_features=2"),
    ({"keep": [0, 1], "max_features": 1}, "max_features=1"),
    ({"keep": "hieght"}, "'hieght', which is not a column of X. Did you mean 'height'"),
    ({"keep": [4]}, "position from 0 to 3"),
    ({"keep": [True, False, False, False]}, "keep holds True"),
    ({"feature_groups": ["age", "city"]}, "a list of lists"),
    ({"feature_groups": [["age", 1], ["city"]]}, "'city' in more than one group"),
    ({"feature_groups": {"none": []}}, "empty group"),
]
OWN_MISTAKES = [
    (StepwiseFprimeSelector, {"direction": "simultaneous"}, "direction='simultaneous'"),
    (StepwiseFprimeSelector, {"null": "small"}, "null='small'"),
    (FmaxSelector, {"critical": 3}, "critical=3"),
    (FmaxSelector, {"random_state": "a"}, "random_state='a'"),
    (StepwiseFSelector, {"alpha_remove": 0.01}, "at least alpha=0.05"),
    (StepwiseFSelector, {"f_enter": 3, "f_remove": 4}, "at most f_enter=3"),
    (StepwiseFSelector, {"alpha_remove": 0.1, "f_remove": 2}, "Give only one"),
    (StepwiseFSelector, {"f_enter": -1}, "f_enter=-1"),
]


@pytest.mark.parametrize(
    ("Selector", "options", "message"),
    [(S, *mistake) for S in SELECTORS for mistake in COMMON_MISTAKES] + OWN_MISTAKES,
)
def test_a_bad_option_is_refused_at_fit_by_name(Selector, options, message):
    selector = Selector(**options)
    with pytest.raises(ValueError, match=re.escape(message)):
        selector.fit(*survey())
