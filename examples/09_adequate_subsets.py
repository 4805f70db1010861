"""
Which subsets are as good as the best
=====================================

One subset of the diabetes data is best, but which others can't be ruled out?
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from skmcreg import AdequateSubsetSelector, BestSubsetSelector
from skmcreg.plotting import AdequateSubsetsDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
best = BestSubsetSelector().fit(X, y).get_feature_names_out()
print(f"The best subset by BIC: {', '.join(best)}\n")

selector = AdequateSubsetSelector().fit(X, y)
print(selector.summary(), end="\n\n")
for rival in [["bmi", "bp", "s1", "s2", "s5"], ["bmi", "bp"]]:
    print(selector.compare(best, rival), end="\n\n")

AdequateSubsetsDisplay.from_estimator(selector)
plt.show()
