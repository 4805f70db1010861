"""Time families of estimates, beside R's multcomp."""

import resource
import shutil
import subprocess
from functools import partial

import numpy as np
import pandas as pd
from timing import machine, median_seconds, verdict

from skmcreg import (
    GroupComparisonRegressor,
    JointEstimates,
    WeightedRestrictedLS,
    marginal_means,
)

# R's start-up isn't counted.
MULTCOMP = """
suppressMessages(library(multcomp))
d <- read.csv(file("stdin"))
d$g <- factor(d$g)
set.seed(0)
seconds <- system.time({
  pairs <- glht(lm(y ~ g + x, d), mcp(g = "Tukey"))
  limits <- confint(pairs)
  p <- suppressWarnings(summary(pairs))$test$pvalues
})[["elapsed"]]
cat(seconds, attr(limits$confint, "calpha"), p)
"""


def varieties(n_groups, repeats):
    rng = np.random.default_rng(0)
    codes = np.arange(n_groups * repeats) % n_groups
    X = pd.DataFrame({"g": pd.Categorical(codes), "x": rng.normal(size=len(codes))})
    return X, X["x"] + 3 * codes / n_groups + rng.normal(size=len(codes))


def compared(X, y, comparisons="pairwise"):
    means = [f"intercept + g[{g}]" for g in X["g"].cat.categories]
    family = JointEstimates.from_model(WeightedRestrictedLS().fit(X, y))
    return family.estimate(means).compare(comparisons).table()


def twelve_means():
    X, y = varieties(12, 10)
    (ours,) = median_seconds([(lambda: compared(X, y), 3)], rounds=3)
    table = compared(X, y)
    print(f"All pairs of 12 adjusted means: {1e3 * ours:.0f} ms")
    if shutil.which("Rscript"):
        rows = X.assign(y=y).to_csv(index=False)
        command = ["Rscript", "-e", MULTCOMP]
        run = subprocess.run(command, input=rows, capture_output=True, text=True)
        if run.returncode == 0:
            seconds, value, *pvalues = map(float, run.stdout.split())
            print(
                f"multcomp {seconds:.1f} s: {seconds / ours:.0f} times faster (target "
                f"25: {verdict(seconds >= 25 * ours)}). Critical values "
                f"{table.attrs['critical_value']:.4f} and {value:.4f}, p-values within "
                f"{(table['pvalue'] - pvalues).abs().max():.4f}"
            )


def large_families():
    for n_groups, comparisons in [(100, "pairwise"), (501, "control")]:
        X, y = varieties(n_groups, 4)
        groups = GroupComparisonRegressor(
            "g", comparisons=comparisons, common_slopes=True
        )
        jobs = [
            (partial(compared, X, y, comparisons), 1),
            (partial(groups.fit, X, y), 1),
        ]
        joint, fit = median_seconds(jobs, rounds=3)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(
            f"{n_groups} means, {comparisons}: JointEstimates {joint:.1f} s, "
            f"GroupComparisonRegressor {fit:.1f} s, process peak {peak:.2f} GB "
            f"(target 1: {verdict(peak < 1)})"
        )


def many_covariates():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(5000, 200))).add_prefix("x")
    X, y = X.assign(g=rng.choice(list("abcd"), 5000)), rng.normal(size=5000)
    model = WeightedRestrictedLS().fit(X, y)
    jobs = [(partial(marginal_means, model, X, "g"), 1), (partial(model.fit, X, y), 3)]
    means, fit = median_seconds(jobs, rounds=3)
    print(
        f"marginal_means with 200 covariates: {means:.2f} s, {means / fit:.0f} times "
        f"the fit (target 5: {verdict(means <= 5 * fit)})"
    )


if __name__ == "__main__":
    print(f"{machine()}\nFrom the fit to limits and p-values, median times")
    twelve_means()
    large_families()
    many_covariates()
    print()
