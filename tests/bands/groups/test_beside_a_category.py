import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from skmcreg import GroupComparisonRegressor

from ...helpers import refused

X = pd.DataFrame(
    {
        "arm": np.tile(np.repeat(["drug", "placebo"], 20), 2),
        "sex": np.repeat(["F", "M"], 40),
    }
)
NOISE = np.random.default_rng(0).normal(size=80)


def test_the_clearest_difference_is_at_a_real_level():
    y = 2 * (X["arm"] == "drug") + NOISE
    model = GroupComparisonRegressor("arm").fit(X, y)
    ratios = smf.ols("y ~ 0 + sex + sex:arm", X.assign(y=y)).fit().tvalues[2:].abs()
    assert_allclose(
        model.comparisons_[["statistic", "at_sex[M]"]],
        [[ratios.max(), ratios.argmax()]],
    )
    notes = " ".join(model.summary().notes)
    assert f"most clearly at sex = {'FM'[ratios.argmax()]}." in notes
    assert "common_slopes" in notes


def test_a_reversal_is_reported_in_both_directions():
    y = (X["arm"] == "drug") * np.where(X["sex"] == "F", 3, -2.5) + NOISE
    assert GroupComparisonRegressor("arm", region="data").fit(X, y).summary().notes[
        0
    ] == (
        "Group drug is higher than placebo at sex = F, but placebo is higher than drug "
        "at sex = M."
    )


def test_the_summary_speaks_of_differences_and_has_a_shared_slope_once():
    summary = (
        GroupComparisonRegressor("arm", common_slopes=True).fit(X, NOISE).summary()
    )
    peer = smf.ols("y ~ arm + sex", X.assign(y=NOISE)).fit()
    assert_allclose(summary.tables["Common slopes"], [[peer.params["sex[T.M]"]]])
    table = summary.tables["Comparisons, with adjusted p-values"]
    assert_allclose(table[["lower", "upper"]], peer.conf_int()[1:2])
    assert "intercept" not in str(summary)
    assert "marginal_means" in str(summary)


def test_too_few_rows_point_to_common_slopes():
    blocks = pd.DataFrame({"arm": list("abababa"), "block": list("uuvvwwx")})
    with refused("too few", "common_slopes=True", "marginal_means"):
        GroupComparisonRegressor("arm").fit(blocks, NOISE[:7])
