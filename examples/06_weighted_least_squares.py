"""
Estimating the weights
======================

Fit a line whose scatter grows along it, and test it against the line y = x.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import KFold, cross_val_score

from skmcreg import FeasibleGLS, WeightedRestrictedLS
from skmcreg.datasets import load_hinshaw

X, y = load_hinshaw()
weighted = FeasibleGLS().fit(X, y)
print(weighted.summary(), end="\n\n")
print(weighted.test("intercept = 0, x = 1"), end="\n\n")

new = pd.DataFrame({"x": [3, 10]}, index=["x = 3", "x = 10"])
bands = {
    "constant variance": WeightedRestrictedLS().fit(X, y).predict_interval,
    "estimated variance": weighted.predict_interval,
}
print("95% intervals for a new reading")
tables = {label: band(new, kind="prediction") for label, band in bands.items()}
print(pd.concat(tables).round(1))

folds = KFold(shuffle=True, random_state=0)
print("\nCross-validated R squared, with the weights estimated in each fold")
for constraints in [None, "intercept = 0"]:
    scores = cross_val_score(FeasibleGLS(constraints=constraints), X, y, cv=folds)
    print(f"constraints={constraints!r}: {scores.mean():.3f}")

_, ax = plt.subplots(layout="constrained")
ax.plot(X["x"], y, "k.")
rows = X.sort_values("x")
for label, band in bands.items():
    limits = band(rows, kind="prediction")
    ax.fill_between(rows["x"], limits["lower"], limits["upper"], alpha=0.3, label=label)
ax.set(xlabel="x", ylabel="y", title="95% intervals for a new reading")
ax.legend()
plt.show()
