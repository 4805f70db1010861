import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.stats.anova import anova_lm

from skmcreg import GroupComparisonRegressor

from ...helpers import pickled_modules, refused
from ..designs import grid, lines, trial

BOX = {"dose": (2, 9), "age": (45, 60)}
NUMBERS = ["statistic", "pvalue"]


def fit(X, y, weights=None, **options):
    return GroupComparisonRegressor("arm", **{"region": BOX, **options}).fit(
        X, y, weights
    )


def test_agrees_with_one_model_of_all_the_interactions():
    X, y = trial()
    weights = np.linspace(0.2, 5, len(y))
    data = X.assign(y=y)
    separate = smf.wls("y ~ arm * (dose + age)", data, weights=weights).fit()
    common = smf.wls("y ~ dose + age", data, weights=weights).fit()
    model = fit(X, y, weights)
    assert_allclose(model.predict(X), separate.fittedvalues)
    assert_allclose(model.coef_[0], separate.params[["dose", "age"]])
    assert model.coef_names_.tolist() == ["dose", "age"]

    test = model.f_test_
    expected = anova_lm(common, separate).loc[1, ["F", "Pr(>F)", "df_diff", "df_resid"]]
    assert_allclose([test.statistic, test.pvalue, test.df_num, test.df_denom], expected)

    point = pd.DataFrame({"dose": [3], "age": [70]}, index=["far"])
    peer = separate.t_test("arm[T.c] + 3 * arm[T.c]:dose + 70 * arm[T.c]:age")
    band = model.difference_band(point, "c", "a").loc["far"]
    assert_allclose(band["fit"], peer.effect[0])
    assert_allclose(band["upper"] - band["fit"], model.critical_value_ * peer.sd.item())
    assert not band["in_region"]


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
@pytest.mark.parametrize("box", [BOX, {"dose": (6, 9), "age": (49, 50)}])
def test_the_largest_difference_is_that_of_a_fine_grid(side, box):
    model, points = fit(*trial(), region=box, side=side), grid(150, **box)
    for row in model.comparisons_.itertuples():
        best = pd.DataFrame({"dose": [row.at_dose], "age": [row.at_age]})
        band = model.difference_band(pd.concat([best, points]), row.a, row.b)
        margin = np.minimum(band["upper"] - band["fit"], band["fit"] - band["lower"])
        signed = {"lower": band["fit"], "upper": -band["fit"]}.get(
            side, abs(band["fit"])
        )
        ratios = (signed / margin * model.critical_value_).to_numpy()
        assert band["in_region"].all()
        assert_allclose([ratios[0], ratios.max()], row.statistic)
        assert row.higher == (row.a if band["fit"].iloc[0] > 0 else row.b)


def test_the_largest_difference_may_be_at_infinity():
    X, y = lines(10, 2)
    y = np.tile(y[:10], 2) + (X["g"] == "b") * (X["x"] - 16)
    model = GroupComparisonRegressor("g", region={"x": (20, np.inf)}).fit(X, y)
    slope = smf.ols("y ~ g * x", X.assign(y=y)).fit().tvalues["g[T.b]:x"]
    assert_allclose(model.comparisons_[["statistic", "at_x"]], [[slope, np.inf]])


@pytest.mark.parametrize("comparisons", ["pairwise", "contrasts", [("b", "a")]])
def test_the_pvalue_is_the_level_at_which_the_band_touches_zero(comparisons):
    X, y = trial()
    y = y - 0.8 * (X["dose"] - 5) * X["arm"].map({"a": 0, "b": 1, "c": 2})
    row = fit(X, y, comparisons=comparisons).comparisons_.sort_values("pvalue").iloc[0]
    model = fit(X, y, comparisons=comparisons, alpha=row["pvalue"])
    error = 1e-9 + 5 * model.critical_value_se_
    assert abs(model.critical_value_ - row["statistic"]) < error
    table = model.comparisons_
    assert_array_equal(
        table["pvalue"] < model.alpha - 1e-12,
        table["statistic"] > model.critical_value_ + 1e-10,
    )


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
@pytest.mark.parametrize("region", ["all", {"dose": (1, 12), "age": (40, 60)}])
@pytest.mark.parametrize("pair", ["ca", "ac"])
def test_significant_ranges_are_where_the_band_excludes_zero(side, region, pair):
    model = fit(*trial(), side=side, region=region)
    points = grid(2001, dose=(-50, 50)).assign(age=50)
    band = model.difference_band(points, *pair)
    expected = np.select([band["lower"] > 0, band["upper"] < 0], list(pair), "")
    expected[~band["in_region"]] = ""
    ranges = model.significant_ranges(*pair, "dose", at={"age": 50})
    assert len(ranges) == (2 if side == "two-sided" else 1)
    inside = [points["dose"].between(r.low, r.high) for r in ranges.itertuples()]
    assert_array_equal(np.select(inside, ranges["higher"].tolist(), ""), expected)

    ends = ranges[["low", "high"]].to_numpy().ravel()
    crossings = pd.DataFrame({"dose": ends[abs(ends - 5) < 4], "age": 50})
    limits = model.difference_band(crossings, *pair)[["lower", "upper"]]
    assert_allclose(limits.abs().min(axis=1), [0] * len(ranges), atol=1e-12)


def test_the_region_can_say_which_feature_varies():
    model = fit(*trial(), region={"dose": (2, 9), "age": 50})
    expected = model.significant_ranges("c", "a", "dose", at={"age": 50})
    assert len(expected) == 2
    pd.testing.assert_frame_equal(model.significant_ranges("c", "a"), expected)
    pd.testing.assert_frame_equal(
        model.significant_ranges("c", "a", 0, at=[0, 50]), expected
    )


@pytest.mark.parametrize("pair", ["ba", "ac"])
def test_the_bounds_on_the_largest_difference_are_the_extremes_of_the_band(pair):
    model = fit(*trial())
    band = model.difference_band(grid(400, **BOX), *pair)
    result = model.max_difference(*pair)
    assert_allclose(result.estimate, band["fit"].abs().max())
    assert_allclose(result.upper, max(band["upper"].max(), -band["lower"].min()))
    assert_allclose(result.lower, max(band["lower"].max(), -band["upper"].min()), 1e-5)


@pytest.mark.parametrize(
    ("options", "pairs"),
    [
        ({}, ["ba", "ca", "cb"]),
        ({"comparisons": "successive"}, ["ba", "cb"]),
        ({"comparisons": "control"}, ["ba", "ca"]),
        ({"comparisons": "control", "control": "b"}, ["ab", "cb"]),
        ({"comparisons": [("a", "c"), ("c", "a"), ["b", "c"]]}, ["ac", "bc"]),
    ],
)
def test_each_family_has_its_pairs(options, pairs):
    table = fit(*trial(), **options).comparisons_
    assert (table["a"] + table["b"]).tolist() == pairs


@pytest.mark.parametrize(
    ("labels", "dtype"),
    [
        ([2, 10, 30], int),
        ([-0.5, 0.1, 7.0], float),
        (["1", "2", "3"], object),
        (["a", "b", "c"], "string[pyarrow]"),
        (
            ["low", "mid", "high"],
            pd.CategoricalDtype(["none", "low", "mid", "high"], True),
        ),
    ],
)
def test_labels_of_any_kind_keep_their_order(labels, dtype):
    X, y = trial()
    expected = fit(X, y, comparisons="successive").comparisons_
    X["arm"] = X["arm"].map(dict(zip("abc", labels, strict=True))).astype(dtype)
    model = fit(X[::-1], y[::-1], comparisons="successive")
    assert model.groups_.tolist() == labels
    assert model.comparisons_["b"].tolist() == labels[:2]
    assert_allclose(model.comparisons_[NUMBERS], expected[NUMBERS])


def test_arrays_and_polars_work_with_or_without_the_labels():
    X, y = trial()
    expected = fit(X, y, region="data").difference_band(X, "c", "a")
    numbers = X.assign(arm=pd.factorize(X["arm"])[0]).to_numpy()
    for table, others, pair in [
        (numbers, numbers[:, ::2], (2, 0)),
        (X.to_numpy().tolist(), numbers[:, ::2].tolist(), "ca"),
        (pl.from_pandas(X), pl.from_pandas(X).drop("arm"), "ca"),
    ]:
        model = GroupComparisonRegressor(1, region="data").fit(table, y)
        for rows in (table, others):
            pd.testing.assert_frame_equal(model.difference_band(rows, *pair), expected)


@pytest.mark.parametrize("region", ["data", "all"])
def test_units_offsets_order_and_redundant_columns_change_no_pvalue(region):
    X, y = trial()
    X["age"] = (X["age"] + 1e9) - 1e9
    expected = fit(X, y, region=region).comparisons_
    X = X.assign(dose=X["dose"] * -1e-100, age=X["age"] + 1e9).iloc[::-1, ::-1]
    X = X.assign(one=1, again=3 * X["dose"])
    model = fit(X, 1e100 * y[::-1], np.full(len(y), 1e-50), region=region)
    assert model.aliased_ == ["one", "again"]
    assert_allclose(model.comparisons_[NUMBERS], expected[NUMBERS], rtol=1e-5)
    assert list(model.comparisons_)[-2:] == ["at_age", "at_dose"]


def test_frequency_weights_are_repeated_rows_and_zero_removes_a_group():
    X, y = trial(sizes=(9, 14, 20, 2))
    counts = np.where(X["arm"] == "d", 0, np.arange(len(y)) % 3)
    model = fit(X, y, counts, weight_type="frequency", region="data")
    repeated = X.index.repeat(counts)
    expected = fit(X.loc[repeated], y[repeated], region="data")
    pd.testing.assert_frame_equal(model.comparisons_, expected.comparisons_)


def test_cross_validates_as_the_last_step_of_a_pipeline():
    X, y = trial(sizes=(20, 20, 20))
    scale = make_column_transformer(
        (StandardScaler(), ["dose", "age"]), remainder="passthrough"
    )
    pipeline = make_pipeline(scale, GroupComparisonRegressor(2, region="data"))
    folds, expected = KFold(3, shuffle=True, random_state=0), np.empty(60)
    for train, test in folds.split(X):
        peer = smf.ols("y ~ arm * (dose + age)", X.assign(y=y).iloc[train]).fit()
        expected[test] = peer.predict(X.iloc[test])
    assert_allclose(cross_val_predict(pipeline, X, y, cv=folds), expected)


def test_a_pickle_restores_the_results_from_plain_values():
    X, y = trial(sizes=[5000] * 3)
    model = fit(X, y)
    restored = pickle.loads(stored := pickle.dumps(model))
    pd.testing.assert_frame_equal(restored.comparisons_, model.comparisons_)
    assert restored.max_difference("a", "b") == model.max_difference("a", "b")
    assert len(stored) < len(pickle.dumps(fit(*trial()))) + 100
    assert not pickled_modules(stored)


def test_a_group_that_cannot_be_fitted_is_named_and_nothing_changes():
    X, y = trial()
    model = fit(X, y)
    before = pickle.dumps(model)
    with refused("Group 'b' has 2 row(s), too few for its 3 coefficients", "Merge"):
        model.fit(*trial(sizes=(9, 2, 9)))
    with refused("In group 'c', 'age' is constant or determined", "rank-deficient"):
        model.fit(X.assign(age=X["age"].where(X["arm"] != "c", 50)), y)
    with refused("missing value in column 'arm'"):
        model.fit(X.replace("b", None), y)
    with refused("'b', 'b '", "differ only in spaces"):
        model.fit(X.replace("c", "b "), y)
    with refused("1200 different values", "limit is 1000 groups"):
        model.fit(pd.DataFrame({"arm": np.arange(1200)}), np.arange(1200))
    assert pickle.dumps(model) == before


def test_a_group_may_have_no_degrees_of_freedom_of_its_own():
    assert fit(*trial(sizes=(3, 9, 9))).f_test_.df_denom == 12
    X, y = trial(sizes=(3, 3))
    model = fit(X, y)
    assert_allclose(model.predict(X), y)
    with refused("no residual degrees of freedom"):
        _ = model.comparisons_


def test_one_group_predicts_but_has_nothing_to_compare():
    X, y = trial(sizes=[9])
    expected = smf.ols("y ~ dose + age", X.assign(y=y)).fit().fittedvalues
    for model in (fit(X, y), GroupComparisonRegressor().fit(X, y)):
        assert_allclose(model.predict(X), expected)
        with refused("one group only", "group="):
            _ = model.critical_value_


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"group": "arms"}, ["Did you mean 'arm'"]),
        ({"comparisons": "all"}, ["comparisons='all'", "'pairwise'", "list of pairs"]),
        ({"comparisons": ("a", "b")}, ["list of pairs"]),
        ({"comparisons": [("a", "a")]}, ["pairs of different groups"]),
        ({"comparisons": [("a", "z")]}, ["'z', which is not a group", "'a', 'b', 'c'"]),
        ({"control": "a"}, ["no effect", "comparisons='control'"]),
        ({"comparisons": "control", "control": 0}, ["control names 0"]),
        ({"region": {"arm": "a"}}, ["holds the groups"]),
    ],
)
def test_options_that_are_refused(options, parts):
    with refused(*parts):
        GroupComparisonRegressor("arm").set_params(**options).fit(*trial())


def test_too_large_a_simulation_is_refused_and_the_way_round_works():
    rng = np.random.default_rng(0)
    X, y = np.c_[np.arange(600) % 30, rng.normal(size=(600, 12))], rng.normal(size=600)
    with refused("435 comparisons of 30 groups", "limit", "comparisons='contrasts'"):
        GroupComparisonRegressor(0).fit(X, y)
    model = GroupComparisonRegressor(0, comparisons="contrasts").fit(X, y)
    assert len(model.comparisons_) == 435


def test_questions_that_the_bands_do_not_cover_are_refused():
    X, y = trial()
    model = fit(
        X, y, comparisons="control", region={"dose": (2, 9), "age": (0, np.inf)}
    )
    with refused("'b', 'c' is not among", "comparisons='pairwise'"):
        model.difference_band(X, "b", "c")
    with refused("comparisons='contrasts'"):
        model.contrast_band(X, {"a": 2, "b": -1, "c": -1})
    with refused("not a contrast", "add up to zero"):
        model.contrast_band(X, [1, 1, 0])
    with refused("a finite number for each"):
        model.contrast_band(X, [1, -1])
    with refused("both 'a'"):
        model.difference_band(X, "a", "a")
    with refused("2 numeric features vary", "feature="):
        model.significant_ranges("b", "a")
    with refused("outside the region"):
        model.significant_ranges("b", "a", "dose", at={"age": -1})
    with refused("unbounded in 'age'", "region='data'"):
        model.max_difference("b", "a")
    with refused("one-sided band", "side='two-sided'"):
        fit(X, y, side="lower").max_difference("b", "a")
    with refused("'z', not seen in fit"):
        model.predict(X.replace("c", "z"))
