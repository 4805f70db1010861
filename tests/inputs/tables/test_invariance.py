"""What must not change a result: units, order, weights' form, redundant columns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import hadamard

from skmcreg import FmaxSelector

from ...helpers import (
    SELECTORS,
    assert_same_fit,
    assert_same_tests,
    equicorrelated,
    regression,
    survey,
)

each_selector = pytest.mark.parametrize("Selector", SELECTORS)
each_direction = pytest.mark.parametrize("direction", ["forward", "backward", "both"])


@each_selector
@each_direction
@pytest.mark.parametrize("y_unit", [1e-100, 1e100])
def test_units_change_no_test(Selector, direction, y_unit):
    X, y = regression()
    units = np.array([1e-100, 1e100, -1e100, 1, -1e-100, 1e-7])
    expected = Selector(direction=direction).fit(X, y)
    selector = Selector(direction=direction).fit(X * units, y * y_unit)
    assert_same_tests(selector, expected)
    assert_allclose(selector.coef_ * units / y_unit, expected.coef_)
    back = (units / y_unit)[expected.support_, np.newaxis]
    assert_allclose(np.sort(selector.conf_int() * back), np.sort(expected.conf_int()))


@each_selector
@each_direction
def test_offsets_change_no_test(Selector, direction):
    X, y = ((values + 1e9) - 1e9 for values in regression())  # Round them alike.
    selector = Selector(direction=direction).fit(X + 1e9, y - 1e9)
    expected = Selector(direction=direction).fit(X, y)
    assert_same_tests(selector, expected)
    assert_allclose(selector.coef_, expected.coef_)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(60, 12), (25, 60)])
@pytest.mark.parametrize("groups", [None, [["x1", "x2", "x3"], ["x4", "x5"]]])
def test_order_and_units_do_not_even_change_a_simulated_pvalue(shape, groups):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(equicorrelated(rng, *shape, 0.85)).add_prefix("x")
    selector = FmaxSelector(0.3, direction="forward", feature_groups=groups)
    simulated = 0
    for y in 0.2 * X["x0"].to_numpy() + rng.normal(size=(12, len(X))):
        expected = selector.fit(X, y).steps_
        rows, columns = map(rng.permutation, shape)
        shuffled = (X * rng.normal(size=shape[1]) + 100).iloc[rows, columns]
        steps = selector.fit(shuffled, y[rows]).steps_
        for column in ["pvalue", "critical_value"]:
            assert_allclose(steps[column], expected[column], rtol=1e-7)
        simulated += (steps["method"] == "simulated").sum()
    assert simulated > 0


@each_selector
@each_direction
def test_column_order_changes_nothing(Selector, direction):
    X, y = survey()
    selector = Selector(direction=direction).fit(X.iloc[:, ::-1], y)
    expected = Selector(direction=direction).fit(X, y)
    assert_array_equal(selector.support_[::-1], expected.support_)
    assert_same_tests(selector, expected)


@each_selector
@each_direction
@pytest.mark.parametrize("seed", range(4))
def test_an_exact_tie_goes_to_the_lowest_position(Selector, direction, seed):
    rng = np.random.default_rng(seed)
    signs = hadamard(16)[:, 1:]
    X, y = signs[:, :4] * rng.uniform(1, 9, 4), signs[:, :5] @ [1, 1, 1, 1, 0.1]
    selector = Selector(direction=direction, max_features=2).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 1]


@each_selector
@pytest.mark.parametrize("unit", [1e-150, 7, 1e150])
def test_the_scale_of_precision_weights_does_not_matter(Selector, unit):
    X, y = regression()
    weights = np.linspace(0.1, 3, len(y))
    selector, expected = (Selector().fit(X, y, w) for w in (weights * unit, weights))
    assert_same_fit(selector, expected)
    assert_allclose(selector.conf_int(), expected.conf_int())


@each_selector
def test_frequency_weights_are_repeated_rows(Selector):
    X, y = regression()
    counts = np.arange(len(y)) % 4
    selector = Selector(weight_type="frequency").fit(X, y, counts)
    expected = Selector().fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert_same_fit(selector, expected)
    assert_allclose(selector.steps_["rss"], expected.steps_["rss"])
    assert_allclose(selector.conf_int(), expected.conf_int())


@each_selector
def test_zero_weight_removes_a_row_and_its_level(Selector):
    X, y = survey()
    X.iloc[:3, 0], X.iloc[:3, 1] = 1e30, "Bern"
    selector = Selector().fit(X, y, [0] * 3 + [1] * 117)
    expected = Selector().fit(X[3:], y[3:])
    assert_same_fit(selector, expected)
    assert_allclose(selector.conf_int(), expected.conf_int())


@each_selector
@each_direction
def test_constants_and_copies_are_named_and_change_nothing(Selector, direction):
    X, y = survey()
    padded = X.assign(
        zero=0,
        almost=[0.3, 0.1 + 0.2] * 60,
        one_level="a",
        months=12 * X["age"],
        shifted=1e9 - X["height"],
    )
    selector = Selector(direction=direction).fit(padded, y)
    expected = Selector(direction=direction).fit(X, y)
    assert selector.aliased_ == ["zero", "almost", "one_level[a]", "months", "shifted"]
    assert "'months'" in str(selector.summary())
    assert_same_tests(selector, expected)
    assert_allclose(selector.conf_int(), expected.conf_int())


def test_a_copy_is_found_when_the_original_has_the_offset():
    X, y = regression()
    selector = FmaxSelector().fit(np.column_stack([X + 1e9, X[:, 0]]), y)
    assert selector.aliased_ == ["x6"]
    assert selector.get_support(indices=True).tolist() == [0, 2]


def test_wide_data_name_only_their_constants_and_copies():
    X, y = regression(n_rows=30, n_columns=100)
    X[:, 50], X[:, 70] = 3, -2 * X[:, 0]
    selector = FmaxSelector().fit(X, y)
    assert selector.aliased_ == ["x50", "x70"]
    assert_same_tests(selector, FmaxSelector().fit(np.delete(X, [50, 70], axis=1), y))


@each_selector
@each_direction
def test_the_dummy_trap_costs_no_degree_of_freedom(Selector, direction):
    X, y = survey()
    trapped = pd.get_dummies(X)
    groups = [trapped.filter(like=name).columns for name in ("city", "shift")]
    selector = Selector(direction=direction, feature_groups=groups).fit(trapped, y)
    expected = Selector(direction=direction).fit(X, y)
    assert selector.aliased_ == ["city_Pune", "shift_night"]
    assert_same_tests(selector, expected)
    assert_allclose(selector.predict(trapped), expected.predict(X))


@each_selector
@pytest.mark.parametrize("order", [1, -1])
def test_a_category_nested_in_another_is_redundant_in_either_order(Selector, order):
    X, y = survey()
    X["north"] = X["city"].map({"Lima": "no", "Oslo": "yes", "Pune": "no"})
    selector = Selector(0.01).fit(X.iloc[:, ::order], y)
    assert sorted(selector.get_feature_names_out()) == ["age", "city"]


@each_selector
def test_a_kept_copy_prevails_over_an_earlier_original(Selector):
    X, y = regression()
    selector = Selector(0.01, keep=6).fit(np.column_stack([X, X[:, 0]]), y)
    assert selector.get_support(indices=True).tolist() == [2, 6]
    assert selector.aliased_ == ["x0"]


@each_selector
@each_direction
@pytest.mark.parametrize("coef", [[2, 0, -1, 0, 0, 0], [0] * 6])
def test_a_perfect_fit_finds_the_model_but_has_no_intervals(Selector, direction, coef):
    X, _ = regression()
    selector = Selector(direction=direction).fit(X, 0.1 + X @ coef)
    assert_array_equal(selector.support_, np.not_equal(coef, 0))
    assert_allclose(selector.predict(X), 0.1 + X @ coef)
    assert "fits perfectly" in str(selector.summary())
    with pytest.raises(ValueError, match=r"fits perfectly.*noise_variance"):
        selector.conf_int()


def test_wide_data_have_no_intervals_after_selection():
    selector = FmaxSelector().fit(*regression(n_rows=30, n_columns=29))
    with pytest.raises(ValueError, match="no residual degrees of freedom"):
        selector.conf_int()
    assert len(selector.conf_int(ignore_selection=True)) == selector.support_.sum()


@each_selector
@each_direction
def test_a_perfect_fit_ranks_groups_of_different_sizes(Selector, direction):
    X, _ = regression(n_rows=20)
    y = X @ [1, 1, 1, 1, 0.001, 0]
    selector = Selector(direction=direction, feature_groups=[[1, 2]], max_features=4)
    assert selector.fit(X, y).get_support(indices=True).tolist() == [0, 1, 2, 3]
