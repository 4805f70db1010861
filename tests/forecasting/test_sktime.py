"""The adapter. `make test-sktime` runs this in an environment of its own."""

import pytest
from numpy.testing import assert_allclose

from skmcreg import AutoAR

pytest.importorskip("sktime")

from sktime.datasets import load_airline
from sktime.utils.estimator_checks import check_estimator

from skmcreg.sktime import AutoARForecaster


@pytest.mark.filterwarnings("ignore")
def test_passes_the_checks_of_sktime():
    results = check_estimator(AutoARForecaster, verbose=False)
    assert len(results) > 100
    assert {name: r for name, r in results.items() if r != "PASSED"} == {}


def test_forecasts_as_autoar_does():
    y = load_airline()
    adapter = AutoARForecaster().fit(y[:-3]).update(y[-6:])
    expected = (
        AutoAR().fit(y[:-3]).update(y[-3:]).predict_interval(5, alpha=0.2).iloc[[1, 4]]
    )
    assert_allclose(adapter.predict([2, 5]), expected["fit"])
    assert_allclose(
        adapter.predict_interval([2, 5], coverage=0.8), expected[["lower", "upper"]]
    )
