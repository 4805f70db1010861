"""Draper and Smith's chapter 9, and NIST's certified regressions."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmcreg import FeasibleGLS, GeometricMeanRegressor, WeightedRestrictedLS
from skmcreg.datasets import load_hald, load_hinshaw, load_ozone

from ..helpers import in_chunks, regression
from .textbook import params

NIST = Path(__file__).parents[3] / "shared" / "nist"
needs_nist = pytest.mark.skipif(not NIST.is_dir(), reason="NIST's files are absent.")

PRINTED_WEIGHTS = [
    1.24028, 2.18224, 7.84930, 7.84930, 7.84930, 7.84930, 7.84930, 7.43652, 6.99309,
    6.78574, 6.78574, 6.30514, 0.89204, 0.84420, 0.83963, 0.82171, 0.81296, 0.79588,
    0.78342, 0.47385, 0.46621, 0.45878, 0.45327, 0.44968, 0.41435, 0.31182, 0.31079,
    0.30672, 0.30672, 0.30672, 0.31079, 0.28033, 0.30571, 0.32680, 0.30571,
]  # fmt: skip


def test_the_general_linear_hypothesis_of_section_9_1():
    x1, x2 = np.array([[-1, 1, -1, 1, 0, 0, 0], [-1, -1, 1, 1, 0, 1, 2]])
    X, y = np.column_stack([x1, x2, x1**2]), [1, 4, 8, 9, 3, 8, 9]
    C = [[0, 0, 0, 1], [0, 1, -1, 0], [0, 1, -1, 1], [0, 2, -2, 3]]
    model = WeightedRestrictedLS().fit(X, y)
    assert_allclose(params(model), [11 / 3, 1, 3, 11 / 6])
    assert model.rss_ == pytest.approx(3.666667, abs=5e-7)
    result = model.test(C)
    assert result.statistic == pytest.approx(4.566519, abs=5e-7)
    assert (result.df_num, result.df_denom) == (2, 3)

    reduced = WeightedRestrictedLS(C).fit(X, y)
    assert reduced.rss_ == pytest.approx(14.829268, abs=5e-7)
    assert_allclose(params(reduced), np.array([10, 4, 4, 0]) * 21 / 41)


def test_the_closed_forms_of_section_9_3():
    X, y = load_hinshaw()
    x, model = X["x"], WeightedRestrictedLS(fit_intercept=False)
    model.fit(X, y, 1 / x)
    assert model.coef_[0] == pytest.approx(y.mean() / x.mean())
    assert model.cov_params_[0, 0] == pytest.approx(model.sigma2_ / x.sum())
    model.fit(X, y, 1 / x**2)
    assert model.coef_[0] == pytest.approx((y / x).mean())
    assert model.cov_params_[0, 0] == pytest.approx(model.sigma2_ / len(x))


def test_the_weighted_fit_of_section_9_4():
    X, y = load_hinshaw()
    model = WeightedRestrictedLS().fit(X, y)
    assert_allclose(params(model), [-0.578954, 1.135404], rtol=0, atol=5e-7)
    model.fit(X, y, PRINTED_WEIGHTS)
    assert_allclose(params(model), [-0.889128, 1.164818], rtol=0, atol=5e-7)
    table = model.anova()
    assert table["df"].tolist() == [1, 33, 34]
    assert table.loc["residual", "sum_sq"] == pytest.approx(42.66107, abs=5e-6)
    assert table.loc["total", "sum_sq"] == pytest.approx(539.6158, abs=5e-5)


def variance_curve(X, y, **options):
    model = FeasibleGLS("replicates", curve="quadratic", **options).fit(X, y)
    curve = model.predict_variance(X) / model.sigma2_
    return np.polynomial.polynomial.polyfit(X["x"], curve, 2)


def test_the_variance_curve_of_section_9_4():
    curve = variance_curve(*load_hinshaw(), replicate_tolerance=0.2)
    assert_allclose(curve, [1.5227, -0.7270, 0.0873], rtol=0, atol=5e-5)


def test_the_printed_curve_comes_from_rounding_the_means_of_the_groups():
    X, y = load_hinshaw()
    rounded = np.repeat([1.15, 1.9, 3.0, 5.4, 7.8, 9.1, 10.2], [1, 1, 5, 5, 7, 6, 10])
    curve = variance_curve(X.assign(x=rounded), y)
    assert_allclose(curve, [1.5329, -0.7334, 0.0883], rtol=0, atol=5e-5)


def test_the_geometric_mean_plane_of_the_cement_data():
    X, y = load_hald()
    model = GeometricMeanRegressor().fit(X[["x1", "x2"]], y)
    assert model.intercept_ == pytest.approx(52.00691, abs=5e-6)
    assert_allclose(model.coef_, [1.495048, 0.669953], rtol=0, atol=5e-7)
    assert model.criterion_ == pytest.approx(58.414505, abs=5e-7)


def test_exercise_b_whose_intercept_is_misprinted():
    X, y = [[-1, -1], [-1, 0], [0, 0], [1, 0], [1, 1]], [7.2, 8.1, 9.8, 12.3, 12.9]
    model = WeightedRestrictedLS().fit(X, y)
    assert_allclose(params(model), [10.06, 2.10, 0.75])
    assert (model.rss_, model.df_resid_) == (pytest.approx(0.107), 2)


def assert_same_model(restricted, substituted, kept):
    assert_allclose(params(restricted)[kept], params(substituted)[-len(kept) :])
    assert_allclose(restricted.cov_params_[np.ix_(kept, kept)], substituted.cov_params_)
    assert_allclose(restricted.rss_, substituted.rss_)
    assert restricted.df_resid_ == substituted.df_resid_


def test_exercise_f_a_known_slope_moves_to_the_left():
    X, y = regression(n_columns=3)
    restricted = WeightedRestrictedLS("x0 = 1").fit(X[:, :2], y)
    substituted = WeightedRestrictedLS().fit(X[:, [1]], y - X[:, 0])
    assert restricted.coef_[0] == 1
    assert_same_model(restricted, substituted, [0, 2])
    pd.testing.assert_frame_equal(restricted.anova(), substituted.anova())


def test_exercise_g_a_known_point_becomes_the_origin():
    X, y = regression()
    X = X[:, :1] ** [1, 2]
    restricted = WeightedRestrictedLS("intercept + x0 + x1 = 10").fit(X, y)
    substituted = WeightedRestrictedLS(fit_intercept=False).fit(X - 1, y - 10)
    assert restricted.predict([[1, 1]])[0] == pytest.approx(10, rel=1e-15)
    assert_same_model(restricted, substituted, [1, 2])
    pd.testing.assert_frame_equal(restricted.anova(), substituted.anova())


def test_exercise_h_known_sums_eliminate_a_slope_each():
    X, y = regression(n_columns=7)
    restricted = WeightedRestrictedLS(["x0 + x1 + x2 + x3 = 2", "x4 + x5 + x6 = -3"])
    Z = np.hstack([X[:, :3] - X[:, [3]], X[:, 4:6] - X[:, [6]]])
    substituted = WeightedRestrictedLS().fit(Z, y - 2 * X[:, 3] + 3 * X[:, 6])
    assert_same_model(restricted.fit(X, y), substituted, [0, 1, 2, 3, 5, 6])


def test_the_ozone_data_give_their_certified_line():
    model = WeightedRestrictedLS().fit(*load_ozone())
    assert_allclose(params(model), [-0.262323073774029, 1.00211681802045], rtol=1e-11)


def read_nist(name):
    lines = (NIST / f"{name}.dat").read_text().splitlines()
    rows = [line.split() for line in lines[:60] if line.strip().startswith("B")]
    certified, se = np.array([row[1:] for row in rows], dtype=float).T
    y, X = np.split(np.loadtxt(lines[60:]), [1], axis=1)
    if X.shape[1] == 1 and len(rows) > 2:
        # NumPy 1.26 can miss a whole number's power by a bit, and Wampler5 shows it.
        powers = [[Fraction(x) ** k for k in range(1, len(rows))] for x in X[:, 0]]
        X = np.array(powers, dtype=float)
    return X, y[:, 0], certified, se


@needs_nist
@pytest.mark.parametrize("path", sorted(NIST.glob("*.dat")), ids=lambda path: path.stem)
@pytest.mark.parametrize("size", [None, 1, 2, 3, 5, 10], ids="chunks of {}".format)
@pytest.mark.parametrize("has_long_double", [True, False])
def test_reaches_the_certified_values_of_nist(path, size, has_long_double, monkeypatch):
    if not has_long_double:  # As on Windows and Apple silicon.
        monkeypatch.setattr("skmcreg._factor._qr._MAX_EXTENDED_WORK", -1)
    X, y, certified, se = read_nist(path.stem)
    model = WeightedRestrictedLS(fit_intercept="NoInt" not in path.stem)
    model = (
        in_chunks(model, range(size, len(y), size), X, y) if size else model.fit(X, y)
    )
    digits = 7
    if not (has_long_double and np.finfo(np.longdouble).eps < 1e-18):
        digits = {"Wampler5": 5.5, "Filip": 6}.get(path.stem, 7)  # As the manual says.
    assert_allclose(params(model)[-len(certified) :], certified, rtol=10**-digits)
    se_rtol = 10**-digits if path.stem == "Filip" else 1e-7
    assert_allclose(np.sqrt(model.cov_params_.diagonal()), se, rtol=se_rtol)
    assert model.aliased_ == []


@needs_nist
def test_the_order_of_the_rows_costs_a_polynomial_no_digits():
    X, y, certified, _ = read_nist("Wampler3")
    for first in range(len(y)):
        model = WeightedRestrictedLS().fit(np.roll(X, first, 0), np.roll(y, first))
        assert_allclose(params(model), certified, rtol=1e-7)


@needs_nist
def test_filip_loses_only_a_copy_and_keeps_its_f_ratio():
    X, y, certified, _ = read_nist("Filip")
    assert WeightedRestrictedLS().fit(X, y).test(np.eye(10)).statistic == pytest.approx(
        2162.43954511489
    )
    model = WeightedRestrictedLS().fit(np.column_stack([X, X[:, 3]]), y)
    assert (model.aliased_, model.rank_) == (["x10"], 11)
    assert_allclose(model.coef_[[3, 10]], certified[4] / 2, rtol=1e-5)
    assert_allclose(model.rss_, 0.795851382172941e-03, rtol=1e-7)
    assert np.isinf(model.conf_int()["upper"]).loc[lambda s: s].index.tolist() == [
        "x3",
        "x10",
    ]
