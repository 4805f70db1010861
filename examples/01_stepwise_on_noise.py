"""
Effects in pure noise
=====================

Ordinary stepwise regression finds effects where there are none. Ours seldom does, and
still finds those that are real.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_diabetes

from skmcreg import StepwiseFprimeSelector, StepwiseFSelector

X, y = load_diabetes(return_X_y=True, as_frame=True)
noise = np.random.default_rng(0).normal(size=(200, len(X)))
selectors = {"Ordinary": StepwiseFSelector(), "Our": StepwiseFprimeSelector()}

print("Ten real measurements of 442 patients, and 200 responses of pure noise.")
print("Both selectors are asked to be wrong 5% of the time, or in about 10.\n")
percent = {}
for name, selector in selectors.items():
    found = sum(selector.fit(X, response).get_support().any() for response in noise)
    print(f"  {name} stepwise regression finds effects in {found} of 200")
    percent[f"{name} stepwise"] = 100 * found / len(noise)

print("\nWith the real response, the progress of their diabetes:\n")
for name, selector in selectors.items():
    features = ", ".join(selector.fit(X, y).get_feature_names_out())
    print(f"  {name} stepwise regression selects {features}")

_, ax = plt.subplots(figsize=(5, 3.5), layout="constrained")
ax.bar(list(percent), list(percent.values()))
ax.axhline(5, color="black", linestyle="--", label="the stated error rate")
ax.set(ylabel="Noise responses with a finding (%)")
ax.legend()
plt.show()
