import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.preprocessing import (
    FunctionTransformer,
    PolynomialFeatures,
    SplineTransformer,
)

from skmcreg import GroupComparisonRegressor, check_assumptions

from ...helpers import in_chunks, refused
from ...oracles import from_r

R = from_r("analyses")
CARS = pd.DataFrame(R["cars"])
X, Y = CARS[["cyl", "wt", "hp"]], CARS["mpg"]


def growth(seed=0, n_groups=3):
    """Curves over dose that cross, with an effect of age and of site."""
    rng = np.random.default_rng(seed)
    n = 40 * n_groups
    table = pd.DataFrame(
        {
            "age": rng.normal(50, 9, n),
            "g": np.resize(list("pqr"[:n_groups]), n),
            "dose": rng.uniform(1, 9, n),
            "site": rng.choice(["u", "v"], n),
        }
    )
    y = 0.1 * table["age"] + (table["g"] == "q") * (0.8 * (table["dose"] - 5) ** 2 - 4)
    return table, (y + rng.normal(size=n)).rename("height")


def curves(**options):
    defaults = {
        "common_slopes": ["age", "site"],
        "basis": PolynomialFeatures(2),
        "region": "data",
    }
    return GroupComparisonRegressor("g", **defaults | options)


def test_the_analysis_of_covariance_agrees_with_emmeans_and_multcomp():
    model = GroupComparisonRegressor("cyl", common_slopes=True).fit(X, Y, 1 / X["wt"])
    means = model.summary().tables["Adjusted means, at the mean of each column"]
    assert_allclose(means, R["means"], rtol=1e-9)
    assert_allclose(model.conf_int(), R["ancova"]["limits"], atol=0.01)
    assert_allclose(model.comparisons_["pvalue"], R["ancova"]["pvalues"], atol=2e-3)
    assert list(model.comparisons_) == [
        "a",
        "b",
        "statistic",
        "pvalue",
        "pvalue_se",
        "higher",
    ]


def test_differences_in_intercept_and_slope_agree_with_multcomp():
    model = GroupComparisonRegressor("cyl", common_slopes="hp").fit(X, Y)
    table, expected = model.conf_int(), np.array(R["mixed"]["limits"])
    assert table.index[:2].tolist() == [(6, 4, "intercept"), (6, 4, "wt")]
    assert_allclose(table["estimate"], expected[:, 0], rtol=1e-9)
    assert_allclose(
        table["upper"] - table["lower"], expected[:, 2] - expected[:, 1], rtol=2e-3
    )
    assert_allclose(model.f_test_.statistic, R["mixed"]["same"])
    assert (
        f"F(2, 25) = {R['mixed']['parallel'][0]:.4g}"
        in model.summary().facts["Parallel lines"]
    )
    assert_allclose(
        model.predict(X), smf.ols("mpg ~ C(cyl) * wt + hp", CARS).fit().fittedvalues
    )


def test_a_robust_adjusted_difference_agrees_with_clubsandwich():
    model = GroupComparisonRegressor(
        "cyl", common_slopes=True, comparisons=[(8, 4)], cov_type="robust"
    )
    estimate, se, df = R["robust"]
    margin = se * stats.t.isf(0.025, df)
    assert_allclose(
        model.fit(X, Y).conf_int(), [estimate + np.array([0, -margin, margin])]
    )


def test_a_shared_feature_needs_no_region_and_may_be_constant_in_a_group():
    table, y = growth()
    table.loc[table["g"] == "p", "site"] = "u"
    with refused("In group 'p'", "common_slopes"):
        GroupComparisonRegressor("g").fit(table, y)
    model = curves(basis=None).fit(table, y)
    assert model.critical_method_ == "simulation (exact)"
    far = table.assign(age=1e4)
    band = model.difference_band(table[["dose"]], "q", "p")
    pd.testing.assert_frame_equal(model.difference_band(far, "q", "p"), band)
    assert band["in_region"].all()
    assert_allclose(
        band["fit"], model.predict(far.assign(g="q")) - model.predict(far.assign(g="p"))
    )
    assert_allclose(
        model.max_difference("q", "p").upper,
        band[["lower", "upper"]].abs().max(axis=None),
    )


@pytest.mark.parametrize(
    ("change", "common", "message"),
    [
        ({"site": lambda t: t["g"] == "p"}, ["site"], "The group determines 'site'"),
        ({}, ["g"], "which holds the groups"),
        ({}, "weight", "common_slopes names 'weight'"),
    ],
)
def test_refusals(change, common, message):
    table, y = growth()
    with refused(message):
        GroupComparisonRegressor("g", common_slopes=common).fit(
            table.assign(**change), y
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "basis", [PolynomialFeatures(2), SplineTransformer(4)], ids=str
)
@pytest.mark.parametrize(
    "options",
    [{}, {"cov_type": "robust"}, {"side": "lower"}, {"comparisons": "contrasts"}],
)
def test_curves_differ_where_a_fine_grid_says(basis, options):
    table, y = growth()
    model = pickle.loads(
        pickle.dumps(curves(basis=basis, tol=0.02, **options).fit(table, y))
    )
    grid = pd.DataFrame(
        {"dose": np.linspace(table["dose"].min(), table["dose"].max(), 4001)}
    )
    band, ranges = (
        model.difference_band(grid, "q", "p"),
        model.significant_ranges("q", "p"),
    )
    found = sum(
        grid["dose"].between(low, high) * (1 if g == "q" else -1)
        for low, high, g in ranges.to_numpy()
    )
    assert_array_equal(found, (band["lower"] > 0).astype(int) - (band["upper"] < 0))
    multiple = model.comparisons_.attrs["critical_value"][0]
    ratios = band["fit"] / (band["fit"] - band["lower"]) * multiple
    best = (ratios if options.get("side") else ratios.abs()).idxmax()
    row = model.comparisons_.iloc[0]
    assert_allclose(
        [row["statistic"], row["at_dose"]],
        [abs(ratios[best]), grid["dose"][best]],
        atol=2e-3,
    )
    assert "q is higher than p for dose from" in " ".join(model.summary().notes)
    if "side" not in options:
        assert_allclose(
            model.max_difference("q", "p").upper,
            band[["lower", "upper"]].abs().max(axis=None),
            rtol=1e-6,
        )


@pytest.mark.slow
def test_the_constant_for_curves_has_its_level():
    table, y = growth()
    model = curves().fit(table, y)
    fit = smf.ols("y ~ g * (dose + I(dose**2)) + age + site", table.assign(y=y)).fit()
    assert_allclose(model.predict(table), fit.fittedvalues)
    grid = table.iloc[[0] * 200].assign(
        dose=np.linspace(table["dose"].min(), table["dose"].max(), 200)
    )
    powers = np.vander(grid["dose"], 3, increasing=True)
    picks = {
        g: np.array(
            [
                [name == f"g[T.{g}]{term}" for name in fit.params.index]
                for term in ("", ":dose", ":I(dose ** 2)")
            ],
            float,
        )
        for g in "pqr"
    }
    root = np.linalg.cholesky(fit.normalized_cov_params)
    rows = np.vstack(
        [powers @ (picks[a] - picks[b]) @ root for a, b in combinations("pqr", 2)]
    )
    rng = np.random.default_rng(0)
    largest = np.abs(
        rng.normal(size=(40_000, len(root))) @ (rows.T / np.linalg.norm(rows, axis=1))
    ).max(axis=1)
    largest /= np.sqrt(rng.chisquare(fit.df_resid, 40_000) / fit.df_resid)
    assert_allclose(np.mean(largest > model.critical_value_), 0.05, atol=0.004)


def test_a_basis_over_several_features_is_conservative_and_still_has_ranges():
    table, y = growth(n_groups=2)
    model = curves(common_slopes="site").fit(table, y)
    assert "conservative" in model.critical_method_
    assert "The curves of q and p differ." in model.summary().notes
    assert "p" in set(
        model.significant_ranges("q", "p", "dose", at={"age": 50})["higher"]
    )


def test_all_slopes_shared_through_a_basis_is_ancova_with_a_curve():
    table, y = growth()
    model = curves(
        common_slopes=True, basis=FunctionTransformer(np.log), region="all"
    ).fit(table, y)
    fit = smf.ols("y ~ g + np.log(dose) + np.log(age) + site", table.assign(y=y)).fit()
    assert_allclose(model.conf_int()["estimate"][:2], fit.params[["g[T.q]", "g[T.r]"]])
    assert_allclose(
        model.comparisons_["statistic"][:2], fit.tvalues[["g[T.q]", "g[T.r]"]].abs()
    )
    assert len(check_assumptions(model, table, y))


def test_chunks_units_and_offsets_change_nothing():
    table, y = growth()
    table = table.sort_values(["site", "g"], ascending=False)
    y = y[table.index]
    expected = curves(tol=0.02).fit(table, y).comparisons_[["statistic", "pvalue"]]
    moved = table.assign(age=1e9 - 1e3 * table["age"])
    for model in (
        in_chunks(curves(tol=0.02), [30, 70], table, y),
        curves(tol=0.02).fit(moved, 1e-30 * y),
    ):
        assert_allclose(
            model.comparisons_[["statistic", "pvalue"]], expected, rtol=1e-4
        )


def test_many_groups_at_one_point_have_tukeys_constant():
    table = pd.DataFrame({"g": np.arange(120) % 30, "x": np.arange(120) // 30})
    y = np.random.default_rng(0).normal(size=120)
    model = GroupComparisonRegressor("g", common_slopes=True).fit(table, y)
    assert_allclose(
        model.critical_value_,
        stats.studentized_range.isf(0.05, 30, 89) / 2**0.5,
        atol=0.008,
    )


def test_the_short_cut_for_many_pairs_gives_the_same_constant(monkeypatch):
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(200, 3)), columns=list("xzy")
    )
    model = GroupComparisonRegressor("g", region="data", tol=0.02)
    data = table[["x", "z"]].assign(g=np.arange(200) % 10), table["y"]
    quick = model.fit(*data).critical_value_
    monkeypatch.setattr("skmcreg.bands.region._suprema._MANY", 1000)
    assert_allclose(quick, model.fit(*data).critical_value_, rtol=1e-5)


def test_the_display_names_the_response_and_shows_each_groups_rows():
    from skmcreg.plotting import GroupDifferenceDisplay

    table, y = growth()
    display = GroupDifferenceDisplay.from_estimator(
        curves(tol=0.02).fit(table, y), table, "q", "p"
    )
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == (
        "dose",
        "Mean height: group q less p",
    )
    drawn = {line.get_label(): line.get_xdata() for line in display.ax_.lines}
    assert_array_equal(drawn["rows of p"], np.sort(table["dose"][table["g"] == "p"]))
