"""The step-down selector with real effects present, and selection on wide data."""

import abess
import numpy as np
from joblib import Parallel, delayed

from skmcreg import FmaxSelector, StepdownSelector

from .claims import marked
from .common import markdown
from .trials import design

REAL = {"x0", "x4", "x8"}
# The correlation, and the number of independent blocks.
DESIGNS = {
    "r = 0": (0, 1),
    "r = 0.5": (0.5, 1),
    "r = 0.85": (0.85, 1),
    "Blocks of four, r = 0.95": (0.95, 5),
}
SELECTORS = {
    "`StepdownSelector()`": StepdownSelector(),
    "`max_set_size=4`": StepdownSelector(max_set_size=4),
    '`cov_type="robust"`': StepdownSelector(cov_type="robust"),
    "Forward FMAX": FmaxSelector(direction="forward"),
}
WIDE = {
    "100 x 1,000, eight slopes of 1": ((100, 1000), 8),
    "50 x 200, three slopes of 1": ((50, 200), 3),
}
WIDE_SELECTORS = {
    "Forward": FmaxSelector(direction="forward"),
    "Both (the default)": FmaxSelector(),
    "Both, `alpha=0.01`": FmaxSelector(0.01),
    "abess": abess.LinearRegression(),
}


def findings(name, runs):
    """Return each selector's rate of any false finding, and its mean of true ones."""
    (correlation, n_blocks), rng = DESIGNS[name], np.random.default_rng(len(name))
    found = []
    for _ in range(runs):
        X = np.hstack(
            [design(rng, (100, 20 // n_blocks), correlation) for _ in range(n_blocks)]
        )
        y = 0.5 * X[:, [0, 4, 8]].sum(axis=1) + rng.normal(size=100)
        for selector in SELECTORS.values():
            sets = [[name] for name in selector.fit(X, y).get_feature_names_out()]
            if hasattr(selector, "findings_"):
                sets = selector.findings_["features"]
            true = [bool(REAL.intersection(features)) for features in sets]
            found.append([not all(true), sum(true)])
    return np.reshape(found, (runs, -1, 2)).mean(axis=0)


def exactly_right(name, seed):
    (shape, n_real), rng = WIDE[name], np.random.default_rng(seed)
    X = rng.normal(size=shape)
    y, truth = (
        X[:, :n_real].sum(axis=1) + rng.normal(size=len(X)),
        np.arange(shape[1]) < n_real,
    )
    return [((s.fit(X, y).coef_ != 0) == truth).all() for s in WIDE_SELECTORS.values()]


def wide(name, runs):
    return np.mean(
        Parallel(n_jobs=-1)(delayed(exactly_right)(name, i) for i in range(runs)),
        axis=0,
    )


def fill(runs, remembered):
    found = Parallel(n_jobs=-1)(delayed(remembered(findings))(d, runs) for d in DESIGNS)
    rows = [
        [name, *(f"{marked(rate, runs)} ({true:.2f})" for rate, true in cells)]
        for name, cells in zip(DESIGNS, found, strict=True)
    ]
    counts = dict(zip(WIDE, (runs // 4, runs), strict=True))
    wide_rows = [
        [name, f"{n:,}", *(f"{100 * rate:.1f}" for rate in remembered(wide)(name, n))]
        for name, n in counts.items()
    ]
    return {
        "findings": markdown(["Design", *SELECTORS], rows),
        "wide": markdown(["Truth", "Runs", *WIDE_SELECTORS], wide_rows),
    }
