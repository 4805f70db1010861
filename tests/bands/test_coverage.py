"""Each kind of band, checked on a fine grid against freshly drawn data."""

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

from skmcreg import GroupComparisonRegressor, SimultaneousBandRegressor

from ..linear_model.textbook import with_ones
from .designs import assert_nominal_coverage, grid, lines, trial, wide_axis

ALPHA = 0.1
EVERYWHERE = pd.DataFrame({"dose": wide_axis(5, 3)})
BOX = {"dose": (2, 9), "age": (45, 60)}

BANDS = {
    "Scheffé": ({}, EVERYWHERE),
    "one-sided everywhere": ({"side": "lower"}, EVERYWHERE),
    "interval": ({"region": {"dose": (2, 6)}}, grid(200, dose=(2, 6))),
    "one-sided interval": (
        {"region": {"dose": (2, 6)}, "side": "upper"},
        grid(200, dose=(2, 6)),
    ),
    "ray": ({"region": {"dose": (6, np.inf)}}, EVERYWHERE.clip(lower=6)),
    "box": ({"region": BOX}, grid(30, **BOX)),
    "one-sided box": ({"region": BOX, "side": "lower"}, grid(30, **BOX)),
    "cubic": (
        {"region": {"dose": (1, 7)}, "basis": PolynomialFeatures(3)},
        grid(300, dose=(1, 7)),
    ),
    "quadratic everywhere": ({"basis": PolynomialFeatures(2)}, EVERYWHERE),
    "one-sided spline": (
        {"region": {"dose": (1, 9)}, "basis": SplineTransformer(), "side": "upper"},
        grid(300, dose=(1, 9)),
    ),
    "focus": ({"focus": 8}, EVERYWHERE),
    "optimized": ({"optimize_for": [6, 7, 12]}, EVERYWHERE),
}


@pytest.mark.parametrize(("options", "points"), BANDS.values(), ids=BANDS)
def test_a_band_for_one_regression(options, points):
    X, y = trial(sizes=(6, 7, 8))
    X = X[points.columns]
    model = SimultaneousBandRegressor(ALPHA, **options).fit(X, y)
    assert model.critical_method_.endswith("(exact)")
    band = model.predict_band(points)
    assert band["in_region"].all()
    expand = model.basis_.transform if model.basis_ else np.asarray
    A, functions = with_ones(expand(X)), with_ones(expand(points))
    assert_nominal_coverage(band, functions, A, y, ALPHA)


def assert_covers_contrasts(model, X, y, points, contrasts):
    members = pd.get_dummies(X[model.group]).to_numpy()
    A = np.hstack([with_ones(X[points.columns]) * m[:, None] for m in members.T])
    band = pd.concat([model.contrast_band(points, weights) for weights in contrasts])
    functions = np.kron(contrasts, with_ones(points))
    assert_nominal_coverage(band, functions, A, y, ALPHA)


PAIRS = [[-1, 1, 0], [-1, 0, 1], [0, -1, 1]]
COMPARISONS = {
    "pairs everywhere": ({}, EVERYWHERE, PAIRS),
    "pairs in a box": ({"region": BOX}, grid(25, **BOX), PAIRS),
    "one-sided pairs": ({"side": "lower"}, EVERYWHERE, PAIRS),
    "one-sided control": (
        {"region": BOX, "comparisons": "control", "side": "upper"},
        grid(25, **BOX),
        PAIRS[:2],
    ),
    "successive": (
        {"region": {"dose": (2, 6)}, "comparisons": "successive"},
        grid(100, dose=(2, 6)),
        PAIRS[::2],
    ),
    "one pair, asked for backward": (
        {"region": {"dose": (2, 6)}, "comparisons": [("a", "c")], "side": "lower"},
        grid(100, dose=(2, 6)),
        PAIRS[1:2],
    ),
}


@pytest.mark.parametrize(
    ("options", "points", "contrasts"), COMPARISONS.values(), ids=COMPARISONS
)
def test_bands_for_differences(options, points, contrasts):
    X, y = trial(sizes=(5, 7, 12))
    model = GroupComparisonRegressor("arm", alpha=ALPHA, **options)
    model.fit(X[["arm", *points]], y)
    assert_covers_contrasts(model, X, y, points, contrasts)


def test_bands_for_all_contrasts():
    X, y = lines(6)
    model = GroupComparisonRegressor("g", alpha=ALPHA, comparisons="contrasts").fit(
        X, y
    )
    angles = np.linspace(0, np.pi, 40, endpoint=False)[:, None]
    contrasts = np.cos(angles + np.array([0, 2, 4]) * np.pi / 3)
    points = pd.DataFrame({"x": wide_axis(15, 3.4, 40)})
    assert_covers_contrasts(model, X, y, points, contrasts)
