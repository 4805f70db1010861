"""
Selection in a Pipeline
=======================

Select variables on the diabetes data, and score the choice on held-out rows.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmcreg import StepwiseFprimeSelector
from skmcreg.plotting import SelectionPathDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
pipeline = make_pipeline(
    StandardScaler(), StepwiseFprimeSelector(), LinearRegression()
).set_output(transform="pandas")

print("Selection on all 442 patients, with slopes per standard deviation\n")
print(pipeline.fit(X, y)[1].summary())

# The selector is inside the pipeline, so each fold selects without its test rows.
folds = KFold(5, shuffle=True, random_state=0)
selected = cross_validate(pipeline, X, y, cv=folds, return_estimator=True)
full = cross_validate(LinearRegression(), X, y, cv=folds)

print("\nHeld-out R squared\n------------------")
print("fold  selected  full model  features selected in the fold")
for i, fitted in enumerate(selected["estimator"]):
    names = ", ".join(fitted[1].get_feature_names_out())
    scores = f"{selected['test_score'][i]:8.3f}  {full['test_score'][i]:10.3f}"
    print(f"{i + 1:4}  {scores}  {names}")
print(f"mean  {selected['test_score'].mean():8.3f}  {full['test_score'].mean():10.3f}")

SelectionPathDisplay.from_estimator(pipeline[1])
plt.show()
