"""
Bands for a line and a curve
============================

How much a band for a whole curve costs, and how a smaller region wins some back.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import SplineTransformer

from skmcreg import SimultaneousBandRegressor, WeightedRestrictedLS
from skmcreg.plotting import BandDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
X, points = X[["bmi"]], pd.DataFrame({"bmi": [20, 25, 30, 35, 40]})
bands = {
    "line, everywhere": {},
    "line, 25 to 35": {"region": {"bmi": (25, 35)}},
    "line, best for 30 to 40": {"optimize_for": points[2:]},
    "spline, 20 to 35": {"region": {"bmi": (20, 35)}, "basis": SplineTransformer(4)},
}

pointwise = WeightedRestrictedLS().fit(X, y).predict_interval(points)
margins = {"line, pointwise": pointwise["upper"] - pointwise["fit"]}
for name, options in bands.items():
    model = SimultaneousBandRegressor(**options).fit(X, y)
    print(f"{name:24} {model.critical_value_:.3f}  {model.critical_method_}")
    band = model.predict_band(points)
    margins[name] = (band["upper"] - band["fit"]).where(band["in_region"])

print("\nHalf the width of each 95% band for diabetes progression, inside its region")
table = pd.DataFrame(margins).set_index(points["bmi"]).T
print(table.round(1).to_string(na_rep=""))

BandDisplay.from_estimator(model, X, y)
plt.show()
