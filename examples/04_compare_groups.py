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
y = pd.Series(iris.data[:, 0], name="sepal length")
model = GroupComparisonRegressor("species", region="data").fit(X, y)

print(model.summary())

GroupDifferenceDisplay.from_estimator(model, X, "virginica", "versicolor")
plt.show()

# %%
# If the lines are taken as parallel, one number compares each pair: the difference in
# their adjusted means.
parallel = GroupComparisonRegressor("species", common_slopes=True).fit(X, y)
print(parallel.conf_int().round(2))
