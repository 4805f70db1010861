from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmcreg import SimultaneousBandRegressor, WeightedRestrictedLS
from skmcreg.plotting import CalibrationDisplay

from ..helpers import refused

STANDARDS = np.repeat(np.arange(0.0, 11, 2), 2)


def fitted(degree=2, noise=0.05):
    y = (
        0.1
        + 2 * STANDARDS
        - 0.06 * STANDARDS**2
        + noise * np.random.default_rng(0).normal(size=12)
    )
    return WeightedRestrictedLS().fit(powers(STANDARDS, degree), y), y


def powers(x, degree):
    return pd.DataFrame({f"x{k}".removesuffix("1"): x**k for k in range(1, degree + 1)})


@pytest.mark.parametrize(("degree", "noise"), [(2, 0.05), (2, 2), (3, 0.05), (3, 1)])
@pytest.mark.parametrize("y0", [8.6, 16.5, 25])
@pytest.mark.parametrize("n_replicates", [None, 1])
def test_the_set_is_what_a_fine_grid_finds(degree, noise, y0, n_replicates):
    model, grid = fitted(degree, noise)[0], np.linspace(-60, 60, 12_001)
    band = model.predict_interval(
        powers(grid, degree), kind="prediction" if n_replicates else "confidence"
    )
    found = model.calibrate(y0, list(model.coef_names_), n_replicates=n_replicates)
    inside = sum(
        ((low <= grid) & (grid <= high) for low, high in found.intervals),
        np.zeros(len(grid)),
    )
    assert_array_equal(inside, (band["lower"] <= y0) & (y0 <= band["upper"]))
    assert_allclose(
        np.polyval([*model.coef_[::-1], model.intercept_], found.estimates), y0
    )


def test_the_estimate_is_the_root_within_the_standards():
    model, y = fitted()
    found = model.calibrate(8.6, ["x", "x2"], n_replicates=1)
    assert_allclose(found.estimate, 5, atol=0.03)
    assert found.within_standards == (True, False)
    assert "Within the standards (0 to 10): part 1" in repr(found)
    display = CalibrationDisplay.from_estimator(
        model, powers(STANDARDS, 2), y, 8.6, ["x", "x2"], n_replicates=1
    )
    assert display.calibration == found
    assert_allclose(display.band["fit"], model.predict(powers(display.band.index, 2)))


@pytest.mark.parametrize(
    ("feature", "at"),
    [
        ("x", None),
        ("x", {"x2": 0, "x3": 0}),
        (["x", "x2"], {"x3": 1}),
        ("x2", {"x": 1, "x3": 1}),
    ],
)
def test_holding_a_power_fixed_is_refused_with_the_remedy(feature, at):
    with refused("powers of one variable", "feature=['x', 'x2', 'x3']"):
        fitted(3)[0].calibrate(8.6, feature, at=at)


def test_a_named_product_is_refused_and_a_factorial_design_is_not():
    X = pd.DataFrame(list(product([0.0, 1], repeat=2)) * 3, columns=["a", "b"])
    y = X["a"] + np.random.default_rng(0).normal(scale=0.01, size=12)
    assert (
        WeightedRestrictedLS().fit(X, y).calibrate(0.5, "a", at={"b": 1}).kind
        == "interval"
    )
    X["a:b"] = X["a"] * X["b"]
    with refused("'a:b' is a power or a product of 'a'"):
        WeightedRestrictedLS().fit(X, y).calibrate(0.5, "a", at={"b": 1, "a:b": 0})


def test_many_readings_give_a_table_whose_sets_may_hold_together():
    model, readings = fitted()[0], pd.Series([4.0, 8.6, 12], list("abc"))
    for simultaneous, alpha in [(False, 0.05), (True, 1 - 0.95 ** (1 / 3))]:
        table = model.calibrate(
            readings, [0, 1], n_replicates=1, simultaneous=simultaneous
        )
        each = [
            model.calibrate(y0, [0, 1], n_replicates=1, alpha=alpha) for y0 in readings
        ]
        assert list(table.index) == list("abc")
        assert_allclose(
            table[["lower", "upper"]], [found.intervals[0] for found in each]
        )
    with refused("y0"):
        model.calibrate([1, np.nan])


def test_very_many_means_are_covered_by_scheffes_band():
    model, y = fitted(1)
    table = model.calibrate(np.linspace(2, 12, 50), simultaneous=True)
    band = SimultaneousBandRegressor().fit(powers(STANDARDS, 1), y)
    assert_allclose(band.predict_band(powers(table["lower"], 1))["upper"], table["y0"])
