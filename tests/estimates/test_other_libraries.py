"""Libraries that hold pandas back, so `make test-peers` has an environment for them."""

import pytest
from numpy.testing import assert_allclose

from .test_models import DATA, pointwise

pytestmark = pytest.mark.filterwarnings("default")
PANEL = DATA.assign(year=DATA.groupby("firm").cumcount())


@pytest.mark.parametrize(
    "vcov", ["iid", "hetero", {"CRV1": "firm"}, {"CRV1": "firm + year"}]
)
@pytest.mark.parametrize(
    ("function", "response"), [("feols", "y"), ("fepois", "count")]
)
def test_pyfixest(function, response, vcov):
    fit = getattr(pytest.importorskip("pyfixest"), function)
    model = fit(f"{response} ~ age + height | firm", PANEL, vcov=vcov)
    found = pointwise(model)
    assert found.index.tolist() == ["age", "height"]
    assert_allclose(found, model.confint())


@pytest.mark.parametrize("debiased", [False, True])
def test_linearmodels(debiased):
    library = pytest.importorskip("linearmodels")
    panel = library.PanelOLS.from_formula(
        "y ~ age + height + EntityEffects", PANEL.set_index(["firm", "year"])
    ).fit(cov_type="clustered", cluster_entity=True, debiased=debiased)
    instruments = library.IV2SLS.from_formula("y ~ 1 + [age ~ height]", PANEL)
    for model in panel, instruments.fit(debiased=debiased):
        assert_allclose(pointwise(model), model.conf_int())


@pytest.mark.parametrize("kind", ["CoxPHFitter", "WeibullAFTFitter"])
def test_lifelines(kind):
    model = getattr(pytest.importorskip("lifelines"), kind)()
    model.fit(PANEL[["y", "high", "age", "height"]], "y", "high")
    assert_allclose(pointwise(model), model.confidence_intervals_)
