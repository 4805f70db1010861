"""Inverse regression, beside Fieller's formula and the tests that it inverts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from skmcreg import WeightedRestrictedLS

from ..helpers import refused, regression, survey
from .textbook import with_ones

x = np.linspace(0, 10, 21)
NOISE = np.random.default_rng(0).normal(size=21)


def line(slope, noise=1.0):
    return WeightedRestrictedLS().fit(x[:, np.newaxis], 3 + slope * x + noise * NOISE)


def contains(result, values):
    return np.any([(a <= values) & (values <= b) for a, b in result.intervals], axis=0)


@pytest.mark.parametrize("n_replicates", [None, 1, 4])
@pytest.mark.parametrize(("slope", "noise"), [(2, 1), (-2, 1), (2, 1e-9)])
def test_a_line_has_fiellers_limits(slope, noise, n_replicates):
    y = 3 + slope * x + noise * NOISE
    b, a = np.polyfit(x, y, 1)
    sxx, gap = 21 * x.var(), (9 - a) / b - x.mean()
    margin = stats.t.isf(0.05, 19) * np.sqrt(np.sum((y - a - b * x) ** 2) / 19) / abs(b)
    g, own = margin**2 / sxx, 1 / 21 + (1 / n_replicates if n_replicates else 0)
    half = margin * np.sqrt(gap**2 / sxx + (1 - g) * own) / (1 - g)

    result = line(slope, noise).calibrate(9, n_replicates=n_replicates, alpha=0.1)
    assert result.kind == "interval"
    assert_allclose(result.estimate, (9 - a) / b)
    ends = np.array(result.intervals[0]) - (x.mean() + gap / (1 - g))
    assert_allclose(ends, [-half, half], rtol=1e-7, atol=1e-14)


@pytest.mark.parametrize(("y0", "kind"), [(3, "whole line"), (30, "two rays")])
def test_a_doubtful_slope_gives_an_unbounded_set_that_says_so(y0, kind):
    result = line(0.05).calibrate(y0, n_replicates=1)
    assert result.kind == kind
    assert kind in repr(result)
    grid = np.linspace(-3000, 3000, 6001)
    peer = sm.OLS(3 + 0.05 * x + NOISE, with_ones(x)).fit()
    low, high = peer.get_prediction(with_ones(grid)).conf_int(obs=True).T
    assert (contains(result, grid) == ((low <= y0) & (y0 <= high))).all()


def test_other_features_are_held_and_weights_count():
    X, y = survey()
    weights = np.linspace(0.5, 4, 120)
    at = {"city": "Pune", 2: 180, "shift": "day"}
    model = WeightedRestrictedLS().fit(X, y, weights)
    result = model.calibrate(7, "age", at=at, n_replicates=3, sample_weight=0.5)
    coded = pd.get_dummies(X, drop_first=True, dtype=float)
    rows = np.array([[1, age, 180, 0, 1, 0] for age in result.intervals[0]])
    peer = sm.WLS(y, with_ones(coded), weights).fit()
    limits = peer.get_prediction(rows, weights=1.5).conf_int(obs=True)
    assert_allclose([limits[0, 1], limits[1, 0]], 7)


def test_the_point_may_be_given_in_any_form():
    X, y = survey()
    model = WeightedRestrictedLS().fit(X, y)
    row = X.iloc[3]
    expected = model.calibrate(7, 0, at=row.to_dict())
    for at in [row, X[3:4], row.tolist(), row[1:].tolist(), row.to_numpy()]:
        assert model.calibrate(7, "age", at=at) == expected


def test_a_point_that_the_line_must_pass_through_is_known_exactly():
    model = WeightedRestrictedLS(fit_intercept=False).fit(x[:, None], 2 * x + NOISE)
    assert_allclose(model.calibrate(0).intervals, [[0, 0]], atol=1e-13)


@pytest.mark.parametrize(("unit", "offset"), [(1e-100, 0), (-1e100, 0), (1, 1e9)])
def test_limits_follow_units_and_offsets(unit, offset):
    y = 3 + 2 * x + NOISE
    model = WeightedRestrictedLS().fit(unit * x[:, None] + offset, y / unit)
    ends = np.array(model.calibrate(9 / unit).intervals[0])
    assert_allclose(np.sort((ends - offset) / unit), line(2).calibrate(9).intervals[0])


@pytest.mark.parametrize(
    ("arguments", "parts"),
    [
        ({"y0": "high"}, ["y0='high'", "one finite number"]),
        ({"n_replicates": 0}, ["n_replicates=0", "1 or more"]),
        ({"sample_weight": 2}, ["without n_replicates"]),
        ({"feature": None}, ["Say which is unknown"]),
        ({"feature": "agee"}, ["Did you mean 'age'"]),
        ({"feature": "city"}, ["'city', which is a category"]),
        ({"at": {"height": 1}}, ["no value for 'city', 'shift'"]),
        ({"at": [1, 2]}, ["at has 2 values"]),
        ({"at": ["Rome", 170, "day"]}, ["'Rome', not seen in fit"]),
        ({"at": ["Oslo", np.nan, "day"]}, ["NaN", "'height'"]),
        ({"feature": "height", "at": [40, "Oslo", "day"]}, ["'height' no effect"]),
    ],
)
def test_calibrations_that_are_refused(arguments, parts):
    model = WeightedRestrictedLS("height = 0").fit(*survey())
    good = {"y0": 7, "feature": "age", "at": ["Oslo", 170, "day"]}
    with refused(*parts):
        model.calibrate(**{**good, **arguments})


def test_a_feature_with_a_copy_cannot_be_calibrated():
    model = WeightedRestrictedLS().fit(np.c_[x, x], x + NOISE)
    with refused("The effect of 'x0' is not estimable"):
        model.calibrate(1, 0, at=[5])


@pytest.mark.parametrize(
    ("curve", "degree", "n_estimates", "kind"),
    [
        ((x - 4) ** 2, 2, 1, "interval"),
        (x, 2, 1, "two rays"),
        (0 * x, 2, 1, "whole line"),
        (9 * np.sin(x / 1.6), 3, 2, "several intervals"),
        ((x - 5) ** 3 + 20 * x, 3, 0, "empty"),
    ],
)
def test_turning_points_are_where_a_test_of_zero_slope_accepts(
    curve, degree, n_estimates, kind
):
    powers = np.arange(1, degree + 1)
    X, y = x[:, np.newaxis] ** powers, curve + NOISE
    result = WeightedRestrictedLS().fit(X, y).turning_points()
    assert (len(result.estimates), result.kind) == (n_estimates, kind)
    peer = sm.OLS(y, with_ones(X)).fit()

    def pvalues(points):
        slopes = powers * np.reshape(points, (-1, 1)) ** (powers - 1)
        return peer.t_test(np.insert(slopes, 0, 0, axis=1)).pvalue

    grid = np.linspace(-200, 200, 2001)
    assert (contains(result, grid) == (pvalues(grid) > 0.05)).all()
    for end in filter(np.isfinite, np.ravel(result.intervals)):
        assert_allclose(pvalues(end), 0.05)
    for estimate in result.estimates:
        assert_allclose(pvalues(estimate), 1)


def test_turning_points_far_from_zero_keep_their_digits():
    y, model = 9 * np.sin(x / 1.6) + NOISE, WeightedRestrictedLS()
    near, far = (
        model.fit((x[:, np.newaxis] + shift) ** [1, 2, 3], y).turning_points()
        for shift in (0, 2000)
    )
    assert_allclose(np.subtract(far.intervals, 2000), near.intervals, rtol=1e-6)


def test_turning_points_find_their_columns():
    y = (x - 4) ** 2 + NOISE
    expected = WeightedRestrictedLS().fit(np.c_[x, x**2], y).turning_points().intervals
    pipeline = make_pipeline(PolynomialFeatures(), WeightedRestrictedLS())
    assert_allclose(
        pipeline.fit(x[:, None], y)[-1].turning_points().intervals, expected
    )
    X = pd.DataFrame({"x3": x**3, "x2": x**2, "z": NOISE[::-1], "x": x})
    model = WeightedRestrictedLS("z = x3 = 0").fit(X, y)
    assert_allclose(model.turning_points(["x", "x2", "x3"]).intervals, expected)


def test_columns_that_are_not_powers_are_refused():
    scaled = StandardScaler().fit_transform(np.c_[x, x**2])
    for X in [scaled, np.c_[x**2, x], regression(n_rows=21)[0]]:
        with refused("'x1' is not 'x0' times 'x0'", "before taking its powers"):
            WeightedRestrictedLS().fit(X, NOISE).turning_points()
    with refused("needs different columns for x and x^2", "PolynomialFeatures"):
        line(1).turning_points()


@pytest.mark.parametrize("slope", [2, -2])
@pytest.mark.parametrize("n_replicates", [None, 1])
def test_a_one_sided_limit_is_that_of_twice_the_error_rate(slope, n_replicates):
    ask = {"y0": 3 + 4 * slope, "n_replicates": n_replicates}
    ((low, high),) = line(slope).calibrate(**ask, alpha=0.1).intervals
    assert_allclose(
        line(slope).calibrate(**ask, side="lower").intervals, [(low, np.inf)]
    )
    assert_allclose(
        line(slope).calibrate(**ask, side="upper").intervals, [(-np.inf, high)]
    )
    with refused("alpha=0.6"):
        line(slope).calibrate(**ask, side="lower", alpha=0.6)


def test_each_reading_of_a_batch_has_its_own_weight():
    model, weights = line(2), [0.25, 9.0]
    found = model.calibrate([6, 12], n_replicates=1, sample_weight=weights)["intervals"]
    for intervals, y0, weight in zip(found, [6, 12], weights, strict=True):
        alone = model.calibrate(y0, n_replicates=1, sample_weight=weight)
        assert intervals == alone.intervals
    with refused("sample_weight has 2", "y0 has 3"):
        model.calibrate([6, 12, 9], n_replicates=1, sample_weight=weights)


def test_the_printed_result_says_what_y0_was_and_when_it_is_beyond_the_standards():
    assert "a true mean" in str(line(2).calibrate(9))
    assert "one new reading" in str(line(2).calibrate([9], n_replicates=1))
    assert "beyond" not in str(line(2).calibrate(9))
    text = str(line(2).calibrate(40, n_replicates=3))
    assert "the mean of 3 new readings" in text
    assert "beyond the standards (0 to 10)" in text


def test_the_range_of_the_standards_is_kept_at_any_size():
    x = np.random.default_rng(0).uniform(0, 10, 300_000)
    model = WeightedRestrictedLS().fit(np.column_stack([x, x**2]), x + np.sin(1e4 * x))
    assert model.calibrate(5, [0, 1]).standards == (x.min(), x.max())
