"""Critical values beside published ones, SciPy's, and each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

from skmcreg import GroupComparisonRegressor, SimultaneousBandRegressor
from skmcreg._inference import project
from skmcreg.bands.region._distributions import DistributionFinder
from skmcreg.distributions import QuadraticForm, double_wedge

from ...helpers import regression
from ..designs import lines, trial


def assert_within_error(model, expected, rounding=0.0):
    assert model.critical_value_se_ <= 0.002
    assert (
        abs(model.critical_value_ - expected) <= 3 * model.critical_value_se_ + rounding
    )


def scheffe(rank, df):
    return np.sqrt(rank * stats.f.isf(0.05, rank, df))


@pytest.mark.parametrize(
    ("n", "expected", "rounding"),
    [(5, 3.41, 5e-3), (10, 3.00, 5e-3), (20, 2.8769, 5e-5), (100, 2.80, 5e-3)],
)
def test_three_lines_over_an_interval(n, expected, rounding):
    model = GroupComparisonRegressor("g", region={"x": (10, 20)}).fit(*lines(n))
    assert model.critical_method_ == "simulation (exact)"
    assert_within_error(model, expected, rounding)


@pytest.mark.parametrize(
    ("n", "expected"),
    [(3, 5.7115), (4, 4.0363), (5, 3.6171), (10, 3.1674), (20, 3.0336), (60, 2.9628)],
)
def test_spurriers_constant(n, expected):
    model = GroupComparisonRegressor("g", comparisons="contrasts").fit(*lines(n))
    assert model.critical_method_ == "Spurrier (exact)"
    assert_within_error(model, expected, 5e-5)


@pytest.mark.parametrize(("n", "expected"), [(3, 6.039), (9, 3.371), (100, 3.100)])
def test_unequal_designs_have_the_constant_of_equation_12(n, expected):
    X, y = lines(n)
    X.loc[0, "x"] = 9
    model = GroupComparisonRegressor("g", comparisons="contrasts").fit(X, y)
    assert model.critical_method_ == "Scheffé, as in Liu's equation 12 (conservative)"
    assert_within_error(model, expected, 3e-3)


@pytest.mark.parametrize(("n_groups", "n_columns"), [(6, 1), (3, 3), (4, 2)])
def test_equal_designs_of_any_size_have_the_largest_root(n_groups, n_columns):
    rng = np.random.default_rng(0)
    X = np.tile(rng.normal(size=(8, n_columns)), (n_groups, 1))
    X = np.column_stack([np.arange(n_groups).repeat(8), X])
    model = GroupComparisonRegressor(0, comparisons="contrasts")
    model.fit(X, rng.normal(size=len(X)))
    df = n_groups * (7 - n_columns)
    roots = np.linalg.norm(
        rng.normal(size=(40_000, n_groups - 1, n_columns + 1)), 2, (1, 2)
    )
    tails = stats.chi2.cdf(df * (roots / model.critical_value_) ** 2, df)
    assert abs(tails.mean() - 0.05) < 3 * stats.sem(tails)


def test_hochbergs_example():
    x = np.linspace(-1, 1, 25)
    x *= np.sqrt(7154.42 / (x @ x))
    model = SimultaneousBandRegressor(0.1, focus=52.6 - 17.2)
    model.fit(52.6 + x[:, None], regression(n_rows=25)[1])
    printed = QuadraticForm(np.array([2.65751, 0.37629]), 23)
    assert printed.isf(0.1) == pytest.approx(8.30931, abs=5e-6)
    # The printed roots are off in their last digit, so solve equation 3.3 again.
    roots = np.roots([1, -2 - 25 * 17.2**2 / 7154.42, 1])
    assert_allclose(model.critical_value_**2, QuadraticForm(roots, 23).isf(0.1))
    assert model.critical_method_ == "Hochberg's quadratic form (exact)"

    # Equation 3.4, with the sign that makes it narrowest at the focus.
    band = model.predict_band(52.6 + x[:, None])
    a, b, c = np.polyfit(x, (band["upper"] - band["fit"]) ** 2, 2)
    assert_allclose(np.array([b, c]) / a / 7154.42, [0.00480, 0.08135], atol=1e-5)


@pytest.mark.parametrize("basis", [None, PolynomialFeatures(1)])
@pytest.mark.parametrize(("side", "tail"), [("two-sided", 0.025), ("upper", 0.05)])
def test_one_point_gives_t(side, tail, basis):
    X, y = regression(n_columns=3)
    model = SimultaneousBandRegressor(
        region={0: 1, 1: (2, 2), 2: 0}, side=side, basis=basis
    )
    assert_allclose(model.fit(X, y).critical_value_, stats.t.isf(tail, 76))
    assert model.critical_method_ == "Student's t (exact)"


@pytest.mark.parametrize("n_groups", [3, 8])
def test_one_point_gives_tukeys_constant(n_groups):
    model = GroupComparisonRegressor("g", region={"x": 12}).fit(*lines(6, n_groups))
    expected = stats.studentized_range.isf(0.05, n_groups, 4 * n_groups) / np.sqrt(2)
    assert_within_error(model, expected)


@pytest.mark.parametrize(
    ("side", "alternative"),
    [("two-sided", "two-sided"), ("lower", "greater"), ("upper", "less")],
)
def test_groups_with_no_feature_give_dunnetts_intervals(side, alternative):
    X, y = trial(sizes=(9, 14, 20, 6))
    samples = [y[X["arm"] == arm] for arm in "acd"]
    peer = stats.dunnett(
        *samples, control=y[X["arm"] == "b"], alternative=alternative, random_state=0
    )
    model = GroupComparisonRegressor(
        "arm", comparisons="control", control="b", side=side
    )
    model.fit(X[["arm"]], y)
    bands = [model.difference_band(X[["arm"]][:1], arm, "b") for arm in "acd"]
    limits = [band.loc[0, ["lower", "upper"]].astype(float) for band in bands]
    assert_allclose(limits, np.transpose(peer.confidence_interval()), atol=0.02)
    shown = model.comparisons_["statistic"] > 0
    assert_allclose(model.comparisons_["pvalue"][shown], peer.pvalue[shown], atol=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_constants_are_in_the_order_of_their_regions(seed):
    X, y = trial(seed)
    models = [
        GroupComparisonRegressor("arm", region=region, comparisons=comparisons).fit(
            X, y
        )
        for region, comparisons in [
            ({"dose": 4, "age": 50}, "pairwise"),
            ({"dose": (3, 5), "age": 50}, "pairwise"),
            ({"dose": (3, np.inf), "age": (48, 52)}, "pairwise"),
            ("all", "pairwise"),
            ("all", "contrasts"),
        ]
    ]
    values = [model.critical_value_ for model in models]
    assert values == sorted(values)
    assert_allclose(values[-1], scheffe(6, 34))


@pytest.mark.parametrize("comparisons", ["pairwise", "contrasts"])
def test_two_groups_everywhere_give_scheffes_constant(comparisons):
    model = GroupComparisonRegressor("arm", comparisons=comparisons)
    assert_allclose(model.fit(*trial(sizes=(9, 14))).critical_value_, scheffe(3, 17))
    assert model.critical_method_ == "Scheffé (exact)"


@pytest.mark.parametrize(
    ("side", "region", "method"),
    [
        ("two-sided", {0: (0, 1), 1: 0, 2: 0}, "integration"),
        ("two-sided", {0: (0, 1), 1: 0}, "integration"),
        ("two-sided", {0: (2, np.inf)}, "integration"),
        ("lower", {}, "one-sided Scheffé"),
        ("lower", {0: (0, 1), 1: 0}, "closed form"),
        ("lower", {0: (0, 1), 1: (-2, 1), 2: 0}, "closed form"),
        ("lower", {0: (0, 1), 1: (-np.inf, 1)}, "closed form"),
        ("lower", {0: (0, np.inf), 1: (-np.inf, 1), 2: 0}, "closed form"),
    ],
)
def test_a_formula_agrees_with_the_simulation(side, region, method, monkeypatch):
    X, y = regression(n_rows=12, n_columns=3)
    model = SimultaneousBandRegressor(region=region, side=side)
    exact = model.fit(X, y).critical_value_
    assert (model.critical_method_, model.critical_value_se_) == (
        f"{method} (exact)",
        0,
    )
    monkeypatch.setattr(DistributionFinder, "_one_box", lambda *arguments: None)
    assert_within_error(model.fit(X, y), exact, 1e-4)


@pytest.mark.parametrize("ends", [(0.5, 3), (1, np.inf)])
@pytest.mark.parametrize("side", ["two-sided", "lower"])
def test_a_curve_that_is_straight_has_the_constant_of_its_chord(side, ends):
    X, y = regression(n_columns=3)
    X = np.exp(X[:, :1])
    curved = SimultaneousBandRegressor(
        region={0: ends}, side=side, basis=FunctionTransformer(np.sqrt)
    )
    straight = SimultaneousBandRegressor(region={0: np.sqrt(ends)}, side=side)
    assert_within_error(
        curved.fit(X, y), straight.fit(np.sqrt(X), y).critical_value_, 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (GroupComparisonRegressor("g", region="data"), lines(20)),
        (
            GroupComparisonRegressor("arm", region="data", tol=0.01),
            trial(sizes=[8] * 5),
        ),
    ],
)
def test_the_reported_error_is_the_spread_over_seeds(model, data):
    results = []
    for seed in range(50):
        model.set_params(random_state=seed).fit(*data)
        results.append([model.critical_value_, model.critical_value_se_])
    values, errors = np.transpose(results)
    assert errors.max() <= model.tol
    low, high = stats.chi2.interval(0.999, 49)
    assert low < 49 * values.var(ddof=1) / np.mean(errors**2) < high


def test_a_simulation_that_hits_its_limit_says_so(monkeypatch):
    monkeypatch.setattr("skmcreg.distributions._directions._MAX_DRAWS", 2**13)
    with pytest.warns(UserWarning, match="stopped at its limit.*Raise tol=1e-06"):
        GroupComparisonRegressor("g", tol=1e-6).fit(*lines(5))


def test_projections_agree_with_non_negative_least_squares():
    rng = np.random.default_rng(0)
    normals = rng.normal(size=(20, 9, 6)) @ rng.normal(size=(6, 6)) + 1
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    points, cones = rng.uniform(-0.4, 0.4, size=(400, 6)), np.arange(400) % 20
    expected = [
        point
        - optimize.lsq_linear(normals[cone].T, point, (0, np.inf), "bvls", tol=1e-14).x
        @ normals[cone]
        for point, cone in zip(points, cones, strict=True)
    ]
    assert_allclose(project(points, normals, cones), expected, atol=1e-8)


def test_a_wedge_among_thousands_of_columns_lies_between_its_neighbours():
    value = double_wedge(1.0, 2100, 200).isf(0.05).value
    low, high = (np.sqrt(k * stats.f.isf(0.05, k, 200)) for k in (2101, 2102))
    assert low < value < high
