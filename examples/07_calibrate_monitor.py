"""
Calibration and turning points
==============================

Read a calibration line backward, and find the peak of a fitted curve.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from skmcreg import WeightedRestrictedLS
from skmcreg.datasets import load_hinshaw, load_ozone
from skmcreg.plotting import CalibrationDisplay

line = WeightedRestrictedLS().fit(*load_ozone())
for n_replicates in [1, 10]:
    print(f"The ozone data, given {n_replicates} new reading(s) with a mean of 500:")
    print(line.calibrate(500, n_replicates=n_replicates), end="\n\n")

patients = load_diabetes(as_frame=True, scaled=False).data
powers = patients[["age"]].assign(age2=patients["age"] ** 2)
curve = WeightedRestrictedLS().fit(powers, patients["s1"])
print("The diabetes patients: does their total cholesterol peak at some age?")
print(curve.turning_points())

# %%
# With a noisier line, the set can be seen.
X, y = load_hinshaw()
CalibrationDisplay.from_estimator(
    WeightedRestrictedLS().fit(X, y), X, y, 6, n_replicates=1
)
plt.show()
