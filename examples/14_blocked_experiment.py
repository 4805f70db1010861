"""
A blocked experiment with two factors
=====================================

Three varieties of oats, four levels of nitrogen, six blocks. Which means differ?
"""

import matplotlib.pyplot as plt

from skmcreg import WeightedRestrictedLS, marginal_means
from skmcreg.datasets import load_oats
from skmcreg.plotting import EstimatesDisplay

X, y = load_oats()
model = WeightedRestrictedLS(interactions=[("variety", "nitrogen")]).fit(X, y)
print(model.anova(by_term=True).round(3))

# %%
# The interaction plot. Letters compare the levels of nitrogen within each variety, at
# one error rate for all three.
cells = marginal_means(model, X, "nitrogen", by="variety")
EstimatesDisplay.from_estimates(cells, letters=True)
plt.show()

# %%
# The lines are close to parallel, so average over the varieties. The warning is a
# reminder that the model lets them differ.
means = marginal_means(model, X, "nitrogen")
print(means.table()[["estimate", "lower", "upper"]].round(1).join(means.letters()))

for name, row in means.compare("control").table().iterrows():
    print(
        f"Nitrogen {name}: the yield is {row['estimate']:.0f} higher (simultaneous 95% "
        f"limits {row['lower']:.0f} to {row['upper']:.0f})."
    )
