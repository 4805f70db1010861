"""
Selecting principal components
==============================

Principal components are orthogonal, and are made without looking at y. That is the case
in which the bound is proved: with normal errors, a forward search takes more components
than really matter with probability at most ``alpha``. So the data can say which to
keep, where the usual choice is the first few.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmcreg import FmaxSelector
from skmcreg.plotting import SelectionPathDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
pipeline = make_pipeline(StandardScaler(), PCA(), FmaxSelector(direction="forward"))
selector = pipeline.set_output(transform="pandas").fit(X, y)[-1]
print(selector.conf_int().round(1), end="\n\n")

folds = KFold(5, shuffle=True, random_state=0)
rivals = {
    "selected components": pipeline,
    "the first three": make_pipeline(StandardScaler(), PCA(3), LinearRegression()),
    "all ten": LinearRegression(),
}
for name, model in rivals.items():
    scores = cross_val_score(model, X, y, cv=folds)
    print(f"{name:20} held-out R squared {scores.mean():.3f}")

SelectionPathDisplay.from_estimator(selector)
plt.show()
