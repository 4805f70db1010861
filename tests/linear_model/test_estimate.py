import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmcreg import FeasibleGLS, WeightedRestrictedLS

from ..helpers import refused, survey
from ..oracles import from_r


def test_contrasts_agree_with_glht():
    R = from_r("analyses")
    table = pd.DataFrame(R["warpbreaks"])
    model = WeightedRestrictedLS().fit(table[["wool", "tension"]], table["breaks"])
    texts = [f"tension[{a}] - tension[{b}]" for a, b in ("ML", "HL", "HM")]
    found = model.estimate(texts)
    assert list(found.index) == texts
    assert_allclose(
        found[["estimate", "lower", "upper"]], R["tension"]["limits"], atol=0.02
    )
    errors = abs(found["pvalue"] - R["tension"]["pvalues"])
    assert (errors < 4 * np.array(found.attrs["pvalue_se"]) + 2e-5).all()


@pytest.mark.parametrize("method", ["pointwise", "max-t", "scheffe"])
@pytest.mark.parametrize(
    "estimator",
    [WeightedRestrictedLS(), WeightedRestrictedLS(cov_type="robust"), FeasibleGLS()],
)
def test_the_coefficients_as_functions_give_conf_int(estimator, method):
    model = estimator.fit(*survey())
    found = model.estimate(np.eye(6), method=method)
    pd.testing.assert_frame_equal(
        found.drop(columns="pvalue"), model.conf_int(method=method)
    )
    assert_array_equal(found["pvalue"] < 0.05, found["lower"] * found["upper"] > 0)


def test_a_reference_level_is_zero_and_a_value_is_subtracted():
    model = WeightedRestrictedLS().fit(*survey())
    found = model.estimate(
        "city[Lima] - city[Oslo], age = 0.2, city", method="pointwise"
    )
    assert list(found.index) == [
        "city[Lima] - city[Oslo]",
        "age = 0.2",
        "city[Oslo]",
        "city[Pune]",
    ]
    assert_allclose(found["estimate"][:2], [-model.coef_[1], model.coef_[0] - 0.2])
    assert_allclose(
        found["pvalue"][:2],
        [model.test(h).pvalue for h in ("city[Lima] = city[Oslo]", "age = 0.2")],
    )
    named = pd.DataFrame({"city[Lima]": [1], "city[Oslo]": [-1]}, ["gap"])
    assert model.estimate(named)["estimate"].to_dict() == {
        "gap": found["estimate"].iloc[0]
    }


def test_many_functions_have_interpolated_pvalues_that_agree_with_scheffe():
    x = np.linspace(-1, 1, 30)
    model = WeightedRestrictedLS().fit(
        x[:, np.newaxis], x / 2 + np.random.default_rng(0).normal(size=30)
    )
    angles = np.linspace(0, np.pi, 200, endpoint=False)
    functions = np.column_stack([np.cos(angles), np.sin(angles)])
    assert_allclose(
        model.estimate(functions)["pvalue"],
        model.estimate(functions, method="scheffe")["pvalue"],
        rtol=0.06,
    )


@pytest.mark.parametrize(
    ("functions", "message"),
    [([], "is empty"), ("age >= 0", "has the inequality 'age >= 0'")],
)
def test_refusals(functions, message):
    with refused(message):
        WeightedRestrictedLS().fit(*survey()).estimate(functions)


def test_a_known_variance_makes_the_weights_absolute():
    x, y = np.arange(5.0)[:, np.newaxis], [0.02, 1.01, 1.97, 3.02, 3.99]
    model = WeightedRestrictedLS(noise_variance=1).fit(x, y, np.full(5, 4.0))
    peer = sm.WLS(y, sm.add_constant(x), np.full(5, 4.0)).fit(cov_type="fixed scale")
    assert_allclose(model.conf_int()[["lower", "upper"]], peer.conf_int())
    assert_allclose(model.test("x0 = 0.8").pvalue, peer.t_test(([0, 1], 0.8)).pvalue)
    new = model.predict_interval([[2]], kind="prediction", sample_weight=4)
    assert_allclose(
        new["upper"] - new["fit"], stats.norm.isf(0.025) * np.sqrt(1 / 20 + 1 / 4)
    )
    assert (
        model.summary()
        .facts["Fit to that variance"]
        .startswith(f"chi-square(3) = {peer.ssr:.4g}")
    )
    exact = WeightedRestrictedLS(noise_variance=1).fit(x[:2], y[:2])
    assert_allclose(exact.cov_params_, [[1, -1], [-1, 2]])
    assert "1, known" in str(exact.summary())
    with refused("noise_variance", "robust"):
        WeightedRestrictedLS(noise_variance=1, cov_type="robust").fit(x, y)
