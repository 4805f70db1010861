import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import (
    FunctionTransformer,
    PolynomialFeatures,
    SplineTransformer,
)

from skmcreg import SimultaneousBandRegressor

from ...helpers import refused, regression, survey
from ...linear_model.textbook import with_ones
from ..designs import residual_sd, trial


def margins(model, X):
    band = model.predict_band(X)
    return (band["upper"] - band["fit"]).to_numpy()


def curve():
    x = np.linspace(1, 10, 40)
    return x[:, None], np.sin(x / 2) + 0.1 * np.random.default_rng(0).normal(size=40)


def test_scheffes_band_is_a_multiple_of_statsmodels_standard_errors():
    X, y = regression()
    weights = np.linspace(0.2, 5, 80)
    peer = sm.WLS(y, with_ones(X), weights).fit().get_prediction(with_ones(X))
    model = SimultaneousBandRegressor().fit(X, y, weights)
    margin = np.sqrt(7 * stats.f.isf(0.05, 7, 73)) * peer.se_mean
    expected = peer.predicted_mean[:, None] + np.outer(margin, [0, -1, 1])
    assert_allclose(model.predict_band(X)[["fit", "lower", "upper"]], expected)


def test_rows_outside_the_region_are_flagged():
    X, y = survey()
    region = {"age": (30, np.inf), "city": "Oslo", "height": (160, 180.3)}
    model = SimultaneousBandRegressor(region=region).fit(X, y)
    X.iloc[0] = [30, "Oslo", 180.1 + 0.2, "day"]
    expected = (
        (X["age"] >= 30) & (X["city"] == "Oslo") & X["height"].between(160, 180.31)
    )
    pd.testing.assert_series_equal(
        model.predict_band(X)["in_region"], expected, check_names=False
    )


def test_the_region_of_the_data_is_their_box_without_rows_of_zero_weight():
    X, y = curve()
    model = SimultaneousBandRegressor(region="data").fit(X, y, X[:, 0] < 8)
    assert (model.predict_band(X)["in_region"] == (X[:, 0] < 8)).all()
    stated = SimultaneousBandRegressor(region={0: (1, X[30, 0])}).fit(X[:31], y[:31])
    assert_allclose(margins(model, X), margins(stated, X))


def test_a_category_makes_the_band_conservative_unless_it_is_held():
    X, y = survey()
    X = X[["age", "city"]]
    methods = [
        SimultaneousBandRegressor(region=region).fit(X, y).critical_method_
        for region in ["all", "data", {"city": "Pune"}]
    ]
    assert methods == [
        "Scheffé (conservative)",
        "simulation (conservative)",
        "Scheffé (exact)",
    ]


def test_past_the_limit_on_bounded_features_it_warns_and_uses_scheffe():
    X, y = regression(n_columns=11)
    with pytest.warns(UserWarning, match="bounds 11 columns, and the limit is 10"):
        model = SimultaneousBandRegressor(region="data").fit(X, y)
    assert model.critical_method_ == "Scheffé (conservative)"
    assert_allclose(model.critical_value_**2, 12 * stats.f.isf(0.05, 12, 68))
    assert not model.predict_band(X[:1] + 99)["in_region"].item()


def test_a_curve_is_narrower_than_the_box_of_its_columns():
    X, y = curve()
    model = SimultaneousBandRegressor(region="data", basis=PolynomialFeatures(3)).fit(
        X, y
    )
    boxed = SimultaneousBandRegressor(region="data").fit(X ** [1, 2, 3], y)
    assert_allclose(model.predict(X), boxed.predict(X ** [1, 2, 3]))
    assert model.critical_value_ < boxed.critical_value_ - 0.1
    assert model.coef_names_.tolist() == ["1", "x0", "x0^2", "x0^3"]
    assert not hasattr(model.basis, "n_features_in_")


def test_a_basis_in_several_variables_is_conservative_unless_all_but_one_are_held():
    X, y = trial()
    basis = make_column_transformer(
        (PolynomialFeatures(2), ["dose"]), remainder="passthrough"
    )
    model = SimultaneousBandRegressor(region="data", basis=basis).fit(X, y)
    assert model.critical_method_ == "Scheffé (conservative)"
    assert_allclose(model.critical_value_**2, 6 * stats.f.isf(0.05, 6, 37))
    model.set_params(region={"dose": (1, 9), "age": 50, "arm": "b"}).fit(X, y)
    assert model.critical_method_ == "simulation along the curve (exact)"
    assert model.coef_names_[-2:].tolist() == ["arm[b]", "arm[c]"]


@pytest.mark.parametrize(
    ("basis", "reason"),
    [
        (FunctionTransformer(np.log), "NaN or infinity"),
        (SplineTransformer(extrapolation="error"), "it says"),
        (FunctionTransformer(lambda x: np.sin(1e3 * x)), "more than 20000 points"),
    ],
)
def test_a_curve_that_cannot_be_followed_gets_scheffes_constant(basis, reason):
    with pytest.warns(UserWarning, match=f"can't be followed.*{reason}"):
        model = SimultaneousBandRegressor(region={0: (-1, 9)}, basis=basis).fit(
            *curve()
        )
    assert model.critical_method_ == "Scheffé (conservative)"


def test_a_basis_can_be_tuned():
    model = SimultaneousBandRegressor(region="data", basis=PolynomialFeatures())
    X, y = curve()
    order = np.random.default_rng(0).permutation(40)
    search = GridSearchCV(model, {"basis__degree": [1, 4]}, cv=3, error_score="raise")
    assert search.fit(X[order], y[order]).best_params_ == {"basis__degree": 4}


def test_the_band_is_narrowest_at_the_focus_and_scheffes_at_the_means():
    X, y = regression(n_columns=3)
    focus = np.array([2, -1, 0.5])
    model = SimultaneousBandRegressor(focus=focus).fit(X, y)
    plain = SimultaneousBandRegressor().fit(X, y)
    ratios = margins(model, X + focus - X.mean(axis=0)) / margins(plain, X)
    assert_allclose(ratios, model.critical_value_ / plain.critical_value_)
    assert_allclose(
        margins(model.set_params(focus=X.mean(axis=0)).fit(X, y), X), margins(plain, X)
    )


def test_the_optimized_band_is_the_best_of_every_quadratic_form():
    (X, y), rows = curve(), np.array([[7.0], [9], [14]])
    A = with_ones(X)
    V, moments = np.linalg.inv(A.T @ A), with_ones(rows).T @ with_ones(rows) / 3
    angles = np.linspace(0, np.pi / 2, 201)

    def width(parameters):
        """Equation 2.2 for any M, with the constant from an integral."""
        root = np.linalg.cholesky(V) @ [[1, 0], parameters]
        roots = np.linalg.eigvals(V @ np.linalg.inv(root @ root.T)).real
        sizes = roots @ [np.cos(angles) ** 2, np.sin(angles) ** 2]

        def tail(x):
            return integrate.trapezoid((1 + x / sizes / 38) ** -19, angles) / (
                np.pi / 2
            )

        constant = optimize.brentq(lambda x: tail(x) - 0.05, 0, 1e9)
        return constant * np.trace(root @ root.T @ moments)

    best = optimize.minimize(width, [0, 1], method="Nelder-Mead", tol=1e-10).fun
    model = SimultaneousBandRegressor(optimize_for=rows).fit(X, y)
    assert_allclose(np.mean(margins(model, rows) ** 2), best * residual_sd(A, y) ** 2)
    assert_allclose(model.critical_value_**2 * np.trace(V @ moments), best)


@pytest.mark.parametrize("n_rows", [1, 2, 10, 80])
@pytest.mark.parametrize("shift", [0, 3])
def test_the_optimized_band_is_never_worse_than_scheffes(n_rows, shift):
    X, y = regression(n_columns=4)
    rows = X[:n_rows] + shift
    model = SimultaneousBandRegressor(optimize_for=rows).fit(X, y)
    plain = SimultaneousBandRegressor().fit(X, y)
    ratio = np.sum(margins(model, rows) ** 2) / np.sum(margins(plain, rows) ** 2)
    if (
        n_rows == 80 and not shift
    ):  # Hochberg's lemma: at the design, Scheffé's is best.
        assert_allclose(ratio, 1)
    else:
        assert ratio < 1
    if n_rows == 1:
        assert_allclose(model.critical_value_, stats.t.isf(0.025, 75), rtol=1e-3)


def test_rows_to_optimize_for_are_matched_by_name():
    X, y = survey()
    first, second = (
        SimultaneousBandRegressor(optimize_for=rows).fit(X, y).critical_value_
        for rows in (X[:9], X.iloc[:9, ::-1])
    )
    assert first == second


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"side": "both"}, ["side='both'", "'two-sided', 'lower', 'upper'"]),
        ({"side": "lower", "alpha": 0.5}, ["alpha=0.5", "below 0.5"]),
        ({"tol": 0}, ["tol=0"]),
        ({"region": (0, 1)}, ["region=(0, 1)", "'all', 'data', or a dict"]),
        ({"region": {"does": (0, 1)}}, ["Did you mean 'dose'"]),
        ({"region": {"dose": (1, 0)}}, ["(1, 0) for 'dose'", "low <= high"]),
        ({"region": {"dose": (0, None)}}, ["(0, None)", "np.inf"]),
        ({"region": {"dose": np.inf}}, ["inf for 'dose'"]),
        ({"region": {"dose": (0, np.nan)}}, ["(0, nan)"]),
        ({"region": {"arm": ("a", "b")}}, ["a category", "one of its levels"]),
        ({"region": {"arm": "z"}}, ["'z', not seen in fit"]),
        ({"basis": np.log}, ["basis=<ufunc 'log'>", "FunctionTransformer"]),
        ({"basis": PolynomialFeatures}, ["is not allowed", "PolynomialFeatures(2)"]),
        ({"basis": FunctionTransformer(np.arccos)}, ["basis gives NaN", "first at"]),
        ({"focus": {"dose": 1}}, ["focus has no value for 'arm', 'age'"]),
        ({"focus": [np.nan, "a", 1]}, ["NaN", "'dose' of focus"]),
        ({"focus": [1, "a", 1], "region": "data"}, ["can't be combined"]),
        ({"focus": [1, "a", 1], "optimize_for": [[1, "a", 1]]}, ["can't be combined"]),
        ({"optimize_for": [1, 2]}, ["optimize_for has shape (2,)", "'dose', 'arm'"]),
    ],
)
def test_options_that_are_refused(options, parts):
    with refused(*parts):
        SimultaneousBandRegressor(**options).fit(*trial())


def test_an_exact_fit_has_no_band():
    X, _ = curve()
    with refused("fits perfectly"):
        SimultaneousBandRegressor().fit(X, 2 * X[:, 0]).predict_band(X)
    with refused("no residual degrees of freedom"):
        _ = SimultaneousBandRegressor().fit(X[:2], [1, 5]).critical_value_


def test_at_a_very_distant_focus_the_band_tends_to_the_pointwise_one():
    X, y = curve()
    peer = sm.OLS(y, with_ones(X)).fit().get_prediction([1, 1e12]).conf_int()
    band = SimultaneousBandRegressor(focus=1e12).fit(X, y).predict_band([[1e12]])
    assert_allclose(band[["lower", "upper"]], peer, rtol=1e-3)
