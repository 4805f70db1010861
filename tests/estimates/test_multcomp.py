"""Limits, p-values and letters beside those of R's multcomp."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from skmcreg import JointEstimates, WeightedRestrictedLS

from ..oracles import from_r

R = from_r("multcomp")


def levels(model, name, labels, df=None):
    """Each level of a statsmodels factor, as its distance from the first."""
    texts = [f"{name}[T.{label}]" for label in labels[1:]]
    texts = [f"0 * {texts[0]}", *texts]
    return JointEstimates.from_model(model, df=df).estimate(
        dict(zip(labels, texts, strict=True))
    )


def feeds():
    table = pd.DataFrame(R["chicks"])
    model = WeightedRestrictedLS().fit(table[["feed"]], table["weight"])
    means = {feed: f"intercept + feed[{feed}]" for feed in sorted(set(table["feed"]))}
    return JointEstimates.from_model(model).estimate(means)


def logistic():
    table = pd.DataFrame(R["births"])
    return smf.logit("low ~ C(race) + smoke + ht + lwt", table).fit(disp=0)


def cox():
    table = pd.DataFrame(R["lungs"])
    kinds = ["squamous", "smallcell", "adeno", "large"]
    table["celltype"] = pd.Categorical(table["celltype"], kinds)
    model = smf.phreg("time ~ celltype + karno", table, table["status"], ties="efron")
    return levels(model.fit(), "celltype", kinds)


def mixed():
    table = pd.DataFrame(R["oats"]).rename(columns={"yield": "grain"})
    model = smf.mixedlm("grain ~ nitro + Variety", table, groups="Block")
    return levels(model.fit(), "nitro", ["0", "0.2", "0.4", "0.6"], df=np.inf)


FAMILIES = {
    "lm": feeds,
    "glm": lambda: levels(logistic(), "C(race)", ["1", "2", "3"]),
    "cox": cox,
    "mixed": mixed,
}


def assert_agrees(family, expected, side="two-sided"):
    table = family.table(side=side)
    for name in "estimate", "se":
        assert_allclose(table[name], expected[name], rtol=1e-4)
    # Each program simulates its critical value, to a standard error of 0.002 here.
    gaps = (table["upper"] - expected["upper"]) / table["se"]
    assert_allclose(gaps, 0, atol=0.008)
    for method in "max-t", "stepdown", "holm", "fdr", "pointwise":
        found = family.table(method=method, side=side)
        errors = abs(found["pvalue"] - expected[method])
        assert (errors < 4 * np.array(found.attrs["pvalue_se"]) + 1e-4).all(), method
        assert errors.max() < 0.005


@pytest.mark.parametrize("name", FAMILIES)
def test_all_pairs_agree(name):
    pairs = FAMILIES[name]().compare()
    assert_agrees(pairs, R[name])
    test = pairs.test()
    assert_allclose(test.statistic * test.df_num, R[name]["chisq"], rtol=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_same_levels_share_a_letter(name):
    def sharing(letters):
        return [[bool(set(a) & set(b)) for a in letters] for b in letters]

    ours = FAMILIES[name]().letters()
    assert sharing(ours) == sharing(R[name]["letters"])
    assert len(set("".join(ours))) == len(set("".join(R[name]["letters"])))


def test_one_sided_comparisons_with_a_control_agree():
    family = feeds().compare("control")
    assert_agrees(family, R["one_sided"], "upper")
    assert (family.table(side="upper")["lower"] == -np.inf).all()


def test_odds_ratios_agree():
    slopes = JointEstimates.from_model(logistic()).estimate(np.eye(6)[1:])
    assert_agrees(slopes, expected := R["glm_slopes"])
    table = slopes.table(transform=np.exp)
    for name in "estimate", "lower", "upper":
        assert_allclose(table[name], np.exp(expected[name]), rtol=0.006)
    assert_allclose(table["se"], np.exp(expected["estimate"]) * expected["se"], 1e-4)
