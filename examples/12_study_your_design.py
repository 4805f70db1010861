"""
A study on your own design
==========================

Suppose that three of the diabetes measurements were all that mattered. With these
patients and this much noise, how often would each method find just those three?
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoLarsIC

from skmcreg import (
    StepwiseFprimeSelector,
    StepwiseFSelector,
    WeightedRestrictedLS,
    simulate_selection,
)

X, y = load_diabetes(return_X_y=True, as_frame=True)
truth = WeightedRestrictedLS().fit(X[["bmi", "bp", "s5"]], y)
selectors = {
    "F'": StepwiseFprimeSelector(),
    "conventional stepwise": StepwiseFSelector(),
    "lasso, by BIC": LassoLarsIC("bic"),
}
slopes = dict(zip(truth.coef_names_, truth.coef_, strict=True))
table = simulate_selection(X, slopes, selectors, noise=truth.sigma2_**0.5, n_runs=300)
print(table.T.round(2).to_string())

_, ax = plt.subplots(figsize=(6.4, 3), layout="constrained")
shares = table.loc[list(selectors), ["exact", "overfitted", "underfitted", "mixed"]]
shares[::-1].plot.barh(ax=ax, stacked=True, xlabel="Share of runs", xlim=(0, 1))
ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
plt.show()
