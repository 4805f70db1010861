"""How often FeasibleGLS's 95% intervals cover, beside ordinary ones."""

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

from skmcreg import FeasibleGLS, WeightedRestrictedLS

from .common import markdown

ENDS = np.array([[1.0], [10.0]])
LEVELS = np.array([1, 2, 5, 10, 50, 100, 500, 1000])

# Whether x takes six values only, whether the sd is x or 1, and the autocorrelation.
CASES = {
    "Constant variance": (False, False, 0.0),
    "sd = x": (False, True, 0.0),
    "sd = x, replicates": (True, True, 0.0),
    "AR(1) of 0.5": (False, False, 0.5),
    "AR(1) of 0.8": (False, False, 0.8),
}


def coverage(case, n_rows, runs):
    """A line of slope 2 over [1, 10]: cover the slope, and a reading at each end."""
    replicated, grows, rho = CASES[case]
    rng = np.random.default_rng(n_rows)
    x = np.linspace(1, 10, 6 if replicated else n_rows)
    x = x.repeat(n_rows // len(x))
    hits = []
    for _ in range(runs):
        shocks = rng.normal(size=n_rows)
        shocks[1:] *= np.sqrt(1 - rho**2)
        y = 2 * x + x**grows * lfilter([1], [1, -rho], shocks)
        new = 2 * ENDS[:, 0] + ENDS[:, 0] ** grows * rng.normal(size=2)
        row = []
        for model in FeasibleGLS(ar_order=int(rho > 0)), WeightedRestrictedLS():
            _, low, high = model.fit(x[:, np.newaxis], y).conf_int().to_numpy()[1]
            band = model.predict_interval(ENDS, kind="prediction").to_numpy()
            row += [low <= 2 <= high, *((band[:, 1] <= new) & (new <= band[:, 2]))]
        hits.append(row)
    return 100 * np.mean(hits, axis=0)


def assay_coverage(runs):
    """Eight standards in triplicate, with a CV of 4%: calibrate a reading of each."""
    rng, x, hits = np.random.default_rng(0), LEVELS.repeat(3), []
    for _ in range(runs):
        model = FeasibleGLS().fit(x[:, np.newaxis], x * rng.normal(1, 0.04, len(x)))
        found = model.calibrate(LEVELS * rng.normal(1, 0.04, 8), n_replicates=1)
        hits.append((found["lower"] <= LEVELS) & (found["upper"] >= LEVELS))
    return 100 * np.mean(hits, axis=0)


def fill(runs, remembered):
    keys = [(case, n_rows) for case in CASES for n_rows in (24, 60, 240)]
    rates = Parallel(n_jobs=-1)(delayed(remembered(coverage))(*k, runs) for k in keys)
    rows = [
        [*key, *(f"{a:.1f} ({b:.1f})" for a, b in found.reshape(2, 3).T)]
        for key, found in zip(keys, rates, strict=True)
    ]
    header = ["Errors", "Rows", "Slope", "New reading at x = 1", "At x = 10"]
    assay = [["Covered", *(f"{rate:.1f}" for rate in remembered(assay_coverage)(runs))]]
    return {
        "feasible": markdown(header, rows),
        "assay": markdown(["Level", *map(str, LEVELS)], assay),
    }
