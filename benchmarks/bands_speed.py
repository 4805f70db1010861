"""Time the bands for several regressions, beside R's multcomp on a grid."""

import shutil
import statistics
import subprocess
import time
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from timing import machine, median_seconds, verdict

from skmcreg import GroupComparisonRegressor

# Three groups of 20 points on [10, 20], all pairs. R's start-up isn't counted.
MULTCOMP = """
suppressMessages(library(multcomp))
set.seed(0)
d <- data.frame(g = gl(3, 20), x = rep(seq(10, 20, length.out = 20), 3), y = rnorm(60))
grid <- cbind(1, seq(10, 20, length.out = 50))
pairs <- rbind(c(-1, 1, 0), c(-1, 0, 1), c(0, -1, 1))
seconds <- system.time(
  bands <- confint(glht(lm(y ~ 0 + g + g:x, d), linfct = kronecker(grid, pairs)))
)[["elapsed"]]
cat(seconds, attr(bands$confint, "calpha"))
"""


def multcomp():
    """Return the seconds and the constant, or None without R and its package."""
    if shutil.which("Rscript"):
        run = subprocess.run(
            ["Rscript", "-e", MULTCOMP], capture_output=True, text=True
        )
        if run.returncode == 0:
            return [float(word) for word in run.stdout.split()]
    return None


def plain_simulation():
    """Equation 4 on the same grid, with draws enough for a standard error of 0.002."""
    start, rng = time.perf_counter(), np.random.default_rng(0)
    design, grid = (np.vander(np.linspace(10, 20, n), 2) for n in (20, 50))
    errors = grid @ np.linalg.inv(np.linalg.qr(design, mode="r"))
    errors /= np.sqrt(2) * np.linalg.norm(errors, axis=1, keepdims=True)
    maxima = []
    for _ in range(80):
        pairs = combinations(rng.normal(size=(3, 10_000, 2)), 2)
        largest = np.max([np.abs((a - b) @ errors.T).max(axis=1) for a, b in pairs], 0)
        maxima.append(largest / np.sqrt(rng.chisquare(54, 10_000) / 54))
    value = np.quantile(maxima, 0.95)
    return time.perf_counter() - start, value


def three_lines():
    X = pd.DataFrame(
        {"g": np.repeat([*"abc"], 20), "x": [*np.linspace(10, 20, 20)] * 3}
    )
    y = np.random.default_rng(0).normal(size=60)
    model = GroupComparisonRegressor("g", region={"x": (10, 20)})
    peer = multcomp if multcomp() else plain_simulation
    ours, theirs = [], []
    for _ in range(5):
        ours += median_seconds([(lambda: model.fit(X, y), 10)], rounds=1)
        seconds, value = peer()
        theirs.append(seconds)
    ours, theirs = statistics.median(ours), statistics.median(theirs)
    print(
        f"3 groups, 1 predictor: {model.critical_value_:.4f} in {1e3 * ours:.0f} ms; "
        f"{peer.__name__} {value:.4f} in {theirs:.2f} s: "
        f"{theirs / ours:.0f} times faster (target 50: {verdict(theirs >= 50 * ours)})"
    )


def ten_planes():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(300) % 10, rng.uniform(size=(300, 5))])
    y = rng.normal(size=300)
    for name, region in [
        ("everywhere", "all"),
        ("the box of the data", "data"),
        ("a tenth of each range", dict.fromkeys(range(1, 6), (0.45, 0.55))),
    ]:
        model = GroupComparisonRegressor(0, region=region)
        (seconds,) = median_seconds([(lambda m=model: m.fit(X, y), 1)], rounds=3)
        print(
            f"10 groups, 5 predictors, {name}: {model.critical_value_:.4f} "
            f"(s.e. {model.critical_value_se_:.4f}) in {seconds:.2f} s"
        )


def many_groups():
    for label, n_groups, n_features, options, most in [
        ("40 groups", 40, 1, {}, 5),
        ("40 groups, a box of five features", 40, 5, {"region": "data"}, 5),
        ("100 groups, all contrasts", 100, 1, {"comparisons": "contrasts"}, 1),
    ]:
        rng = np.random.default_rng(0)
        X = rng.normal(size=(30 * n_groups, n_features + 1))
        X[:, 0] = np.arange(len(X)) % n_groups
        fit = partial(
            GroupComparisonRegressor(0, **options).fit,
            X,
            X[:, 1] + rng.normal(size=len(X)),
        )
        (seconds,) = median_seconds([(fit, 1)], rounds=3)
        print(f"{label}: {seconds:.2f} s (target {most}: {verdict(seconds < most)})")


if __name__ == "__main__":
    print(f"{machine()}\nGroupComparisonRegressor().fit, all pairs, median times")
    three_lines()
    ten_planes()
    many_groups()
    print()
