"""
Nested cross-validation
=======================

``StepwiseCV`` tunes ``alpha`` on inner folds, so its own best score is a little too
good. Outer folds, which the tuning never sees, give an honest one. The candidates are
the ten diabetes measurements with their products.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from skmcreg import FmaxSelector, StepwiseCV

X, y = load_diabetes(return_X_y=True, as_frame=True)
products = PolynomialFeatures(interaction_only=True, include_bias=False)
selector = FmaxSelector(direction="forward", critical="independent")
inner, outer = (KFold(5, shuffle=True, random_state=seed) for seed in (0, 1))
pipeline = make_pipeline(products, StepwiseCV(selector, cv=inner))
nested = cross_validate(pipeline, X, y, cv=outer, return_estimator=True)

_, ax = plt.subplots(layout="constrained")
print("fold  alpha  features  inner score  outer score")
for i, (fitted, score) in enumerate(
    zip(nested["estimator"], nested["test_score"], strict=True)
):
    search = fitted[-1]
    curve = search.cv_results_.set_index("param_alpha")["mean_test_score"]
    ax.semilogx(curve, ".-", label=f"outer fold {i + 1}")
    size = search.support_.sum()
    print(f"{i + 1:4}  {search.alpha_:5}  {size:8}  {curve.max():11.3f}  {score:11.3f}")

full = cross_validate(make_pipeline(products, LinearRegression()), X, y, cv=outer)
print(f"\nHeld-out R squared: {nested['test_score'].mean():.3f} with selection")
print(f"and {full['test_score'].mean():.3f} with all 55 candidates")

ax.set(xlabel="alpha", ylabel="R squared on the inner folds")
ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
plt.show()
