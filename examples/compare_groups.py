"""
Where groups differ
===================

At which sepal widths do the iris species differ in sepal length?
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.datasets import load_iris

from skmcreg import GroupComparisonRegressor
from skmcreg.plotting import GroupDifferenceDisplay

iris = load_iris()
X = pd.DataFrame({"species": iris.target_names[iris.target], "width": iris.data[:, 1]})
model = GroupComparisonRegressor("species", region="data").fit(X, iris.data[:, 0])

print(model.f_test_, end="\n\n")
print(f"Critical value {model.critical_value_:.3f}, by {model.critical_method_}")
print(model.comparisons_.drop(columns="pvalue_se").to_string(index=False), end="\n\n")
for a, b in model.comparisons_[["a", "b"]].to_numpy():
    for low, high, higher in model.significant_ranges(a, b).to_numpy():
        print(f"{a} and {b}: {higher} is longer at widths {low:.2f} to {high:.2f} cm")
    print(f"  They are at most {model.max_difference(a, b).upper:.2f} cm apart.")

GroupDifferenceDisplay.from_estimator(model, X, "virginica", "versicolor")
plt.show()
