"""
Which models are as good as the best?
=====================================

Six classifiers of breast tumours, simplest first. Cross-validation has a winner, but
which of the others does it really beat?
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from skmcreg import ModelComparisonCV
from skmcreg.plotting import ModelComparisonDisplay

models = {
    "one split": DecisionTreeClassifier(max_depth=1, random_state=0),
    "naive Bayes": GaussianNB(),
    "logistic": make_pipeline(StandardScaler(), LogisticRegression()),
    "neighbours": make_pipeline(StandardScaler(), KNeighborsClassifier()),
    "tree": DecisionTreeClassifier(random_state=0),
    "forest": RandomForestClassifier(50, random_state=0),
}
search = ModelComparisonCV(models, choose="first")
print(search.fit(*load_breast_cancer(return_X_y=True)).summary())

# %%
# The loss is the Brier score. A filled dot marks each model that may be the best.
ModelComparisonDisplay.from_estimator(search)
plt.show()
