"""
Forecasting airline passengers
==============================

Forecast a seasonal series, and check the forecaster on its own past.
"""

import matplotlib.pyplot as plt

from skmcreg import AutoAR, backtest
from skmcreg.datasets import load_airline
from skmcreg.plotting import ForecastDisplay

y = load_airline()
model = AutoAR().fit(y)
print(model.summary(), end="\n\n")
print("The next six months, with limits that cover the whole path at 95%")
print(model.predict_interval(6, simultaneous=True).round(), end="\n\n")

past = backtest(AutoAR(), y, h=12, n_origins=5, step=12)
scores = past.assign(
    percent_error=100 * (past["fit"] / past["y"] - 1).abs(),
    covered=past["y"].between(past["lower"], past["upper"]),
)
print("Forecasts of each of the last five years, from the end of the one before")
print(scores.groupby("origin")[["percent_error", "covered"]].mean().round(2))

ForecastDisplay.from_estimator(model, 24)
plt.show()
