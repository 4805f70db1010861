import copy
import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmcreg import JointEstimates, WeightedRestrictedLS

from ..helpers import pickled_modules, refused, survey

MEANS = pd.Series({"placebo": 10.0, "low": 11.0, "high": 13.5, "top": 13.0})


def doses(values=MEANS):
    return JointEstimates(values, 0.5 * np.eye(len(values)), df=27)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["successive"], {"low - placebo": 1, "high - low": 2.5, "top - high": -0.5}),
        (["control"], {"low - placebo": 1, "high - placebo": 3.5, "top - placebo": 3}),
        ([[("low", "top")]], {"low - top": -2}),
        (["mean"], {f"{k} - mean": v - 11.875 for k, v in MEANS.items()}),
        (
            ["polynomial"],  # R's contr.poly(4).
            {
                "linear": MEANS @ [-3, -1, 1, 3] / 20**0.5,
                "quadratic": MEANS @ [1, -1, -1, 1] / 2,
                "cubic": MEANS @ [-1, 3, -3, 1] / 20**0.5,
            },
        ),
    ],
)
def test_each_named_family(options, expected):
    assert doses().compare(*options).values.to_dict() == pytest.approx(expected)


def test_polynomials_follow_numeric_labels():
    x = np.array([0, 1, 4, 10])
    trends = doses(pd.Series(3.0 * x, x)).compare("polynomial").values
    assert_allclose(trends, [3 * np.linalg.norm(x - x.mean()), 0, 0], atol=1e-12)


def test_all_pairs_have_tukeys_limits_and_pvalues_far_into_the_tail():
    values = pd.Series(np.arange(12.0) ** 1.2)
    table = JointEstimates(values, 0.5 * np.eye(12), df=200).compare().table()
    tukey = stats.studentized_range(12, 200)
    error = table.attrs["critical_value"] - tukey.isf(0.05) / 2**0.5
    assert abs(error) < 4 * table.attrs["critical_value_se"] < 0.008
    rows = table[:5]  # SciPy's own digits run out near 1e-13.
    assert_allclose(rows["pvalue"], tukey.sf(2**0.5 * rows["estimate"]), rtol=0.03)
    assert rows["pvalue"].min() < 1e-8


@pytest.mark.parametrize("method", ["max-t", "scheffe", "pointwise"])
@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_limits_exclude_zero_exactly_when_the_pvalue_is_below_alpha(method, side):
    sign = -1 if side == "upper" else 1
    covariance = 0.4 + 0.6 * np.eye(5)
    edge = JointEstimates(np.ones(5), covariance, 9).table(0.1, method, side=side)
    values = (
        sign
        * edge.attrs["critical_value"]
        * (1 + np.array([-1, 1, -1e8, 1e8, -3e9]) * 2e-9)
    )
    table = JointEstimates(values, covariance, 9).table(0.1, method, side=side)
    assert_array_equal(
        (table["lower"] > 0) | (table["upper"] < 0), table["pvalue"] < 0.1
    )
    assert (table["pvalue"] < 0.1)[:2].tolist() == [False, True]


def test_the_methods_are_in_order_of_strictness():
    pairs = doses().compare()
    order = ["pointwise", "stepdown", "max-t", "scheffe"]
    assert (
        np.diff([pairs.table(method=m)["pvalue"] for m in order], axis=0) >= 0
    ).all()
    assert list(pairs.table(method="fdr")) == ["estimate", "se", "df", "pvalue"]
    scheffe = pairs.table(method="scheffe").attrs["critical_value"]
    assert_allclose(scheffe**2, 3 * stats.f.isf(0.05, 3, 27))


def test_functions_are_texts_a_dict_or_a_matrix():
    texts = doses().estimate(["high - (low + placebo) / 2", "top = 12"])
    assert_allclose(texts.values, [3, 1])
    assert_allclose(texts.covariance, [[0.75, 0], [0, 0.5]])
    assert doses().estimate({-1: "low", 2: "top"}).values.to_dict() == {-1: 11, 2: 13}
    matrix = pd.DataFrame({"top": [1], "low": [-1]}, ["gap"])
    assert doses().estimate(matrix).values.to_dict() == {"gap": 2}
    assert texts.estimate([[1, -1]]).values.item() == 2
    with refused("'hihg'", "Did you mean 'high'"):
        doses().estimate("hihg")


def test_a_joined_family_is_the_family_of_both():
    model = WeightedRestrictedLS(cov_type="robust").fit(*survey())
    first = JointEstimates.from_model(model).estimate("city")
    second = pickle.loads(pickle.dumps(JointEstimates.from_model(model))).estimate(
        "age"
    )
    expected = JointEstimates.from_model(model).estimate("city, age").table()
    pd.testing.assert_frame_equal(first.join(second).table(), expected)
    with refused("same fit", "aren't independent"):
        first.join(second, independent=True)


@pytest.mark.parametrize("seed", range(5))
def test_two_share_a_letter_exactly_when_no_difference_is_shown(seed):
    rng = np.random.default_rng(seed)
    means = JointEstimates(6 * rng.normal(size=14), np.diag(rng.lognormal(0, 2, 14)))
    letters, pvalues = means.letters(), means.compare().table()["pvalue"]
    for name, pvalue in pvalues.items():
        a, b = name.split(" - ")
        assert bool(set(letters[a]) & set(letters[b])) == (pvalue >= 0.05)
    assert "a" in letters[means.values.idxmin()]


def test_more_than_52_letters_are_still_single_characters():
    letters = JointEstimates(100.0 * np.arange(56), np.eye(56)).letters()
    assert letters.is_unique
    assert (letters.str.len() == 1).all()


def test_a_singular_covariance_is_ordinary_and_no_variance_costs_only_itself():
    shares = np.array([0.2, 0.3, 0.5])
    family = JointEstimates(shares, (np.diag(shares) - np.outer(shares, shares)) / 50)
    assert family.test().df_num == 2
    with pytest.warns(UserWarning, match=r"no limits for 'x0 \+ x1 \+ x2'"):
        table = family.estimate(["x0", "x0 + x1 + x2"]).table()
    assert table["upper"].iloc[1] == np.inf
    assert_allclose(table["upper"].iloc[0], 0.2 + stats.norm.isf(0.025) * 0.0032**0.5)


def test_units_change_no_pvalue():
    units, covariance = np.array([1e-80, 1, 1e70]), 0.3 + np.eye(3)
    scaled = JointEstimates(2 * units, covariance * np.outer(units, units))
    expected = JointEstimates([2, 2, 2], covariance).table()["pvalue"]
    assert_allclose(scaled.table()["pvalue"], expected, rtol=1e-6)


def test_a_named_covariance_is_matched_by_name():
    covariance = pd.DataFrame(np.diag([1.0, 4]), ["b", "a"], ["b", "a"])
    table = JointEstimates(pd.Series({"a": 1, "b": 2}), covariance).table()
    assert table["se"].to_dict() == {"a": 2, "b": 1}


@pytest.mark.parametrize(
    ("arguments", "parts"),
    [
        (([1, 2], [[1, 0.5], [0, 1]]), ["isn't symmetric", "'x0', 'x1'"]),
        (([1, 2], [[1, 2], [2, 1]]), ["positive semidefinite"]),
        (([1, 2], [[1, 0], [0, -1e-9]]), ["positive semidefinite", "'x1'"]),
        (([1, np.nan], np.eye(2)), ["NaN", "'x1'"]),
        (([1, 2], [1, 1]), ["square matrix", "np.diag(se**2)"]),
        ((["a", "b"], np.eye(2)), ["real numbers"]),
        (([1, 2], np.eye(2), 0), ["df=0"]),
        ((pd.Series([1, 2], ["a", "a"]), np.eye(2)), ["'a' more than once"]),
        (
            (MEANS[:1], pd.DataFrame(1.0, ["dummy"], ["dummy"])),
            ["don't match", "'placebo', 'dummy'"],
        ),
    ],
)
def test_bad_numbers_are_refused(arguments, parts):
    with refused(*parts):
        JointEstimates(*arguments)


def test_bad_questions_are_refused():
    with refused("method='tukey'"):
        doses().table(method="tukey")
    with refused("control names 'none'"):
        doses().compare("control", control="none")
    with refused("only 'low'", "needs two"):
        doses().estimate("low").compare()
    with refused("'low - placebo' between its limits"):
        doses().compare().table(transform=np.log)
    with refused("20,100 pairs", "limit of 20,000"):
        JointEstimates(np.zeros(201), np.eye(201)).compare()


def test_a_falling_transform_swaps_the_limits():
    plain, table = doses().table(), doses().table(transform=np.negative)
    assert_allclose(table[["lower", "upper"]], -plain[["upper", "lower"]])


def test_it_is_immutable_and_is_stored_as_plain_values():
    values = MEANS.copy()
    family = doses(values).compare()
    expected, values[:] = family.table(), 0
    shown = family.values
    shown[:] = 99
    with pytest.raises(AttributeError, match="can't be changed"):
        family.values = values
    stored = pickle.dumps(family)
    assert not pickled_modules(stored)
    for other in family, pickle.loads(stored), copy.deepcopy(family):
        pd.testing.assert_frame_equal(other.table(), expected)
    assert type(pickle.loads(pickle.dumps(expected))) is pd.DataFrame


def test_the_table_is_fit_for_a_report():
    values = pd.Series({"a_1 & <b>": -1234.5678, "p|q": 0.0012345678})
    table = JointEstimates(values, np.diag([100, 1e-6]), 20).table(method="pointwise")
    row = ["-1234.6", "10.0", "20", "-1255.4", "-1213.7", "<0.0001"]
    assert repr(table).splitlines()[1].split()[3:] == row
    assert "0.00123" in repr(table)
    assert "for each alone" in repr(table)
    assert "a_1 &amp; &lt;b&gt;" in table._repr_html_()
    assert r"a\_1 \& $<$b$>$ & $-$1234.6 & 10.0" in table.to_latex()
    assert r"| p\|q" in table.to_markdown()
    assert "0.00123 |" in table.to_markdown()
    assert_allclose(pd.read_csv(StringIO(table.to_csv()), index_col=0), table)


def test_each_estimate_may_have_degrees_of_freedom_of_its_own():
    values = pd.Series({"a": 2.0, "b": 3.0, "c": 1.0})
    df = pd.Series({"c": np.inf, "a": 4, "b": 40})
    estimates = JointEstimates(values, np.diag([1.0, 4.0, 1.0]), df)
    table = estimates.table(method="pointwise")
    assert_allclose(table["pvalue"], 2 * stats.t.sf([2, 1.5, 1], [4, 40, np.inf]))
    welch = 5**2 / (1 / 4 + 4**2 / 40)
    assert 4 < estimates.estimate("b - a").table()["df"].item() < welch
    sidak = 1 - (1 - table["pvalue"]) ** 3
    assert_allclose(estimates.table()["pvalue"], sidak, atol=0.003)
    assert estimates.compare().test().df_num == 2


@pytest.mark.parametrize(
    ("df", "message"), [([3, 4], "one for each"), ([3, 0, np.nan], "'x1', 'x2'")]
)
def test_bad_degrees_of_freedom_are_refused(df, message):
    with refused(message):
        JointEstimates([1, 2, 3], np.eye(3), df)
