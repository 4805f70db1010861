"""Missing stretches, several outliers, steps, and simulated paths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmcreg import AutoAR
from skmcreg.datasets import load_airline

from ..helpers import refused
from .series import THESIS, sunspots


def wave(n, period=12, freq="MS"):
    values = 100 + 20 * np.sin(np.arange(n) * 2 * np.pi / period)
    noise = np.random.default_rng(0).normal(size=n)
    return pd.Series(values + noise, pd.date_range("2010", periods=n, freq=freq))


def test_an_update_after_missing_values_puts_the_new_ones_in_their_places():
    y = wave(96).mask(np.isin(np.arange(96), [87, 88, 89]))
    model = AutoAR(lags=[1], differences=0)
    expected = model.fit(y).predict(4)
    assert_allclose(model.fit(y[:90]).update(y[90:].to_numpy()).predict(4), expected)
    assert_allclose(
        model.fit(y[:87]).update(y[87:88]).update(y[88:]).predict(4), expected
    )


def test_a_month_never_seen_has_infinite_limits_and_the_others_stand():
    y = wave(100)
    model = AutoAR().fit(y[:96].mask(y.index[:96].month == 4))
    with pytest.warns(UserWarning, match="part of the season.*'2018-04-01'"):
        limits, paths = model.predict_interval(4), model.simulate(4)
    assert (
        list(np.isinf(limits["upper"]))
        == list(paths.isna().all(axis=1))
        == [0, 0, 0, 1]
    )
    assert_allclose(limits["fit"][:3], y[96:99], atol=4)


@pytest.mark.filterwarnings("ignore:Some steps fall in a part of the season")
def test_four_summers_forecast_the_fifth():
    y = wave(1825, 365.25, "D")
    summers = y.where(y.index.month.isin(range(5, 10)))
    limits = AutoAR().fit(summers[:1460]).predict_interval(365)
    assert np.abs(limits["fit"] - summers[1460:]).mean() < 1.1
    assert np.isinf(limits.loc["2014-02-01", "upper"])


def test_several_outliers_are_set_aside_and_very_many_are_warned_of():
    y = wave(96)
    with pytest.warns(UserWarning, match="outlier"):
        model = AutoAR().fit(y.mask(np.isin(np.arange(96), [10, 33, 71]), -999))
    assert_allclose(model.predict(3), AutoAR().fit(y).predict(3), atol=1)
    with pytest.warns(UserWarning, match="many lone spikes"):
        AutoAR().fit(y.mask(np.arange(96) % 17 == 5, -999))


@pytest.mark.parametrize("sd", [0, 0.3])
def test_one_early_step_is_no_drift(sd):
    y = np.r_[np.full(24, 40.0), np.full(456, 17.0)]
    y += np.random.default_rng(0).normal(0, sd, 480)
    assert_allclose(AutoAR().fit(y).predict(168), 17, atol=3 * sd + 1e-9)


def test_a_season_that_is_given_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="too short for season_length=12"):
        AutoAR(season_length=12).fit(wave(24))


@pytest.mark.parametrize("options", [{}, {"log": True}])
def test_paths_agree_with_the_limits_for_each_step_and_for_all(options):
    model = AutoAR(**options).fit(load_airline().mask(np.arange(144) > 141))
    paths, limits = (
        model.simulate(14, n_paths=20_000),
        model.predict_interval(14, alpha=0.2),
    )
    assert paths.index.equals(limits.index)
    assert_allclose(paths.lt(limits["lower"], axis=0).mean(axis=1), 0.1, atol=0.01)
    assert_allclose(paths.gt(limits["upper"], axis=0).mean(axis=1), 0.1, atol=0.01)
    band = model.predict_interval(14, alpha=0.2, simultaneous=True)
    inside = paths.ge(band["lower"], axis=0) & paths.le(band["upper"], axis=0)
    assert_allclose(inside.all().mean(), 0.8, atol=0.015)
    with refused("n_paths", "limit"):
        model.simulate(1000, n_paths=10**6)


def test_the_total_of_a_path_has_the_variance_of_an_autoregression():
    model = AutoAR(lags=[1], **THESIS).fit(sunspots())
    weights = np.cumsum(model.coef_[0] ** np.arange(3))
    expected = model.residuals_.std() * np.linalg.norm(weights)
    assert_allclose(model.simulate(3, n_paths=20_000).sum().std(), expected, rtol=0.03)
