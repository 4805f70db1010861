"""Seeded series."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.datasets import sunspots as _sunspots

THESIS = {"season_length": 1, "differences": 0, "trend": "constant"}


def autoregression(rng, n_values, coef):
    return lfilter([1], [1, *np.negative(coef)], rng.normal(size=n_values + 20))[20:]


def sunspots():
    return _sunspots.load_pandas().data.set_index("YEAR")["SUNACTIVITY"]


def monthly(seed=0, n_values=96):
    """A rising series with a seasonal swing in proportion to its level."""
    times = np.arange(n_values)
    noise = autoregression(np.random.default_rng(seed), n_values, [0.5])
    values = (100 + 2 * times + 2 * noise) * (1 + 0.3 * np.sin(times * np.pi / 6))
    return pd.Series(values, pd.date_range("2015-01", periods=n_values, freq="MS"))
