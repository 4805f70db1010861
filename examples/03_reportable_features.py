"""
Features that you can report
============================

Check the assumptions, and then name only the features that are shown to matter.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from skmcreg import StepdownSelector, WeightedRestrictedLS, check_assumptions
from skmcreg.plotting import ResidualDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
full = WeightedRestrictedLS().fit(X, y)
print(check_assumptions(full, X, y)[["pvalue", "finding"]].round(3).to_string())
ResidualDisplay.from_estimator(full, X, y)
plt.show()

# %%
# The residuals spread out as the fit grows, so the tests should be robust.
print(StepdownSelector(cov_type="robust").fit(X, y).summary())
