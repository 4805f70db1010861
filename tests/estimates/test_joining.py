"""Families from separate fits, and labels that stay what they are."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from skmcreg import JointEstimates, WeightedRestrictedLS, marginal_means

from ..helpers import refused
from .fits import ROWS

FITS = [
    smf.ols("y ~ x + z", ROWS).fit(),
    smf.logit("high ~ x + z", ROWS).fit(disp=0),
    smf.poisson("count ~ x + z", ROWS).fit(disp=0, cov_type="HC1"),
]


def slope(fit, name="z"):
    return JointEstimates.from_model(fit).filter(name)


def test_separate_fits_get_the_methods_of_bonferroni_and_holm():
    family = slope(FITS[0], "x").join(slope(FITS[1], "x")).join(slope(FITS[2], "x"))
    family = pickle.loads(pickle.dumps(family))
    own, table = [fit.pvalues["x"] for fit in FITS], family.table()
    assert table.index.tolist() == [
        f"response = {y}: x" for y in ["y", "high", "count"]
    ]
    assert_allclose(table["pvalue"], multipletests(own, method="bonferroni")[1])
    limits = [fit.conf_int(0.05 / 3).loc["x"] for fit in FITS]
    assert_allclose(table[["lower", "upper"]], limits)
    assert "(Bonferroni)" in repr(table)
    assert "correlations of these estimates aren't known" in repr(table)
    stepped = family.table(method="stepdown")["pvalue"]
    assert_allclose(stepped, multipletests(own, method="holm")[1])
    assert (family.covariance.isna() == ~np.eye(3, dtype=bool)).all(axis=None)
    for job in family.compare, family.test, lambda: family.table(method="scheffe"):
        with refused("known", "independent=True"):
            job()
    with refused("isn't known"):
        family.apply(np.sum)


def test_a_fit_that_comes_again_keeps_its_correlations():
    family = slope(FITS[0]).join(slope(FITS[1])).join(slope(FITS[0], "x"))
    same = family.filter(like="response = y")
    assert_allclose(same.compare().table()["se"], FITS[0].t_test("x - z").sd[0])
    assert "(max-t)" in repr(same)


def test_independent_fits_give_welchs_test():
    first, second = ROWS["y"][:9], 3 * ROWS["y"][100:130]
    means = [
        JointEstimates.from_model(smf.ols("y ~ 1", y.to_frame()).fit())
        for y in (first, second)
    ]
    family = means[0].join(means[1], independent=True)
    table, welch = (
        family.compare().table(),
        stats.ttest_ind(second, first, equal_var=False),
    )
    assert_allclose(table[["df", "pvalue"]], [[welch.df, welch.pvalue]])
    assert_allclose(family.table()["df"], [8, 29])
    assert family.covariance.iloc[0, 1] == 0


def test_joined_means_say_where_they_are():
    X = ROWS[["arm", "x"]]
    model = WeightedRestrictedLS(interactions=[("arm", "x")]).fit(X, ROWS["y"])
    a, b, c = (
        marginal_means(model, X, "arm", at={"x": x}).compare([("b", "a")])
        for x in (4, 5, 6)
    )
    assert a.join(b).join(c).values.index.tolist() == [
        f"x = {x}: b - a" for x in (4, 5, 6)
    ]


def levels(labels, values=None):
    values = 2.0 ** np.arange(len(labels)) if values is None else values
    return JointEstimates(pd.Series(values, labels), np.eye(len(labels)))


def test_weights_are_matched_by_name():
    for labels in ["a", "b", "c"], [10, 0.5, 3]:
        weights = {labels[2]: 1, labels[0]: -1}
        for given in pd.Series(weights), {"k": pd.Series(weights)}, {"k": weights}:
            assert_allclose(levels(labels).estimate(given).values, 3)
    with refused("weights for 7"):
        levels([10, 0.5, 3]).estimate(pd.Series({7: 1, 10: -1, 3: 0}))


def test_a_text_that_could_be_a_level_or_arithmetic_is_refused():
    arms = levels(["none", "A", "B", "A+B"])
    with refused("'A+B' could be a name", "`A+B`"):
        arms.estimate("A+B - A - B + none")
    assert_allclose(arms.estimate(["`A+B` - A - B + none", "`A`+`B`"]).values, [3, 6])
    doses = levels([0, 1, 2])
    for text in "(`1` + `2`) / 2 - 0", "`2` - 2 * 1 + `0`":
        with refused("could be a number or a name", "backticks"):
            doses.estimate(text)
    assert_allclose(
        doses.estimate(["(`1` + `2`) / 2 - `0`", "`2` - `1` = 1"]).values, [2, 1]
    )


def test_a_trend_needs_levels_that_have_an_order():
    order = ["5 mg", "10 mg", "20 mg"]
    X = pd.DataFrame({"dose": order * 80})
    model = WeightedRestrictedLS().fit(X, ROWS["y"] + np.arange(240) % 3)
    with pytest.warns(UserWarning, match="merely that of the alphabet"):
        marginal_means(model, X, "dose").compare("polynomial")
    ordered = X.astype(pd.CategoricalDtype(order, ordered=True))
    for rows, at in (X, {"dose": order}), (ordered, None):
        trend = marginal_means(model, rows, "dose", at=at).compare("polynomial")
        assert trend.values["linear"] > 1


def test_labels_and_digits_stay_distinct():
    assert (
        levels([1000001.0, 1000002.0]).compare().values.index[0] == "1000002 - 1000001"
    )
    assert "\n{[}18, 30)" in levels(["[18, 30)"]).table().to_latex()
    assert r"\<none> \$1-\$2" in levels(["<none> $1-$2"]).table().to_markdown()
    small = JointEstimates([6.67408e-11], [[1.5e-15**2]]).table()
    assert "6.673786e-11  6.674374e-11" in repr(small)
