"""
Which of thirty measurements differ?
====================================

Forty tumours, each measured in thirty ways. Which measurements differ between the
malignant and the benign ones, if the tumour's radius is allowed for?
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer

from skmcreg import JointEstimates, MultiResponseRegressor, ScreeningSelector
from skmcreg.plotting import EstimatesDisplay

Y, benign = load_breast_cancer(return_X_y=True, as_frame=True)
Y = Y.rename(columns=lambda name: name.replace(" ", "_"))
Y = ((Y - Y.mean()) / Y.std()).sample(40, random_state=0)
X = Y[["mean_radius"]].assign(malignant=1 - benign)
model = MultiResponseRegressor(keep="mean_radius", cov_type="robust")
print(model.fit(X, Y.drop(columns="mean_radius")).summary())

# %%
# The effect on each measurement, in standard deviations, with limits that hold
# together.
effects = [f"{name}:malignant" for name in model.pvalues_.index]
EstimatesDisplay.from_estimates(JointEstimates.from_model(model).estimate(effects))
plt.show()

# %%
# The same question the other way round, as a step that selects features.
selector = ScreeningSelector(keep="mean_radius", cov_type="robust")
print(selector.fit(Y, X["malignant"]).get_feature_names_out())
