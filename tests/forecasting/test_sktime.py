"""The adapter. `make test-sktime` runs this in an environment of its own."""

import numpy as np
import pandas as pd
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


def test_the_median_is_the_forecast():
    adapter = AutoARForecaster().fit(load_airline())
    quantiles = adapter.predict_quantiles([1, 2], alpha=[0.05, 0.5, 0.95])
    assert_allclose(quantiles.iloc[:, 1], adapter.predict([1, 2]))


def test_an_update_with_earlier_or_revised_rows_forecasts_from_them():
    y, options = load_airline(), {"lags": [1], "differences": 1, "seasonal": "none"}
    adapter = AutoARForecaster(AutoAR(**options)).fit(y[:100])
    revised = y[:100].mask(y.index[:100] >= y.index[95], 1.2 * y)
    for rows, whole in [(revised[95:], revised), (y[50:60], y[:60])]:
        found, expected = (
            adapter.update(rows).predict([1]),
            AutoAR(**options).fit(whole).predict(1),
        )
        assert found.index.equals(expected.index)
        assert_allclose(found, expected)


def test_an_index_of_step_five():
    adapter = AutoARForecaster().fit(pd.Series(np.arange(40.0), np.arange(0, 200, 5)))
    assert adapter.predict([5, 10]).round(6).to_dict() == {200: 40, 205: 41}
    with pytest.raises(ValueError, match="multiples of 5"):
        adapter.predict([1])


def test_periods_three_apart_are_never_mislabelled():
    y = pd.Series(
        np.arange(40.0), pd.period_range("2000-01", periods=120, freq="M")[::3]
    )
    adapter = AutoARForecaster().fit(y)
    assert adapter.predict([3]).round(6).to_dict() == {pd.Period("2010-01"): 40}
    with pytest.raises(ValueError, match=r"fh=\[3, 6\]"):
        adapter.predict([1, 2])


def test_the_default_forecaster_is_tuned_and_takes_missing_values():
    y = load_airline().mask(np.arange(144) == 50)
    adapter = AutoARForecaster().set_params(forecaster__max_lag=3).fit(y)
    assert_allclose(adapter.predict([1]), AutoAR(3).fit(y).predict(1))
