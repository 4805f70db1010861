"""The selectors beside conventional stepwise, the lasso and abess."""

import abess
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.linear_model import LassoCV, LassoLarsIC

from skmcreg import (
    FmaxSelector,
    StepdownSelector,
    StepwiseCV,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    simulate_selection,
)

from .common import heavy, markdown, normal, unequal

OURS = {
    "F'": StepwiseFprimeSelector(),
    "FMAX": FmaxSelector(direction="forward"),
    "Step-down": StepdownSelector(),
    "`StepwiseCV`": StepwiseCV(alphas=[0.01, 0.05, 0.2, 0.5]),
}
PEERS = {
    "Conventional": StepwiseFSelector(start="empty"),
    "`LassoCV`": LassoCV(max_iter=20_000),
    "`LassoLarsIC`": LassoLarsIC("bic"),
    "abess": abess.LinearRegression(),
}
NEED_MORE_ROWS = ["F'", "Step-down", "`StepwiseCV`", "Conventional", "`LassoLarsIC`"]

# The shape, the slopes that aren't zero, the correlation and the errors.
CASES = {
    "Pure noise": ((100, 20), [], 0, normal),
    "Pure noise, r = 0.85": ((100, 20), [], 0.85, normal),
    "3 slopes of 0.5": ((100, 20), [0.5] * 3, 0, normal),
    "3 slopes of 0.5, r = 0.5": ((100, 20), [0.5] * 3, 0.5, normal),
    "3 slopes of 0.5, r = 0.85": ((100, 20), [0.5] * 3, 0.85, normal),
    "3 slopes of 0.5, heavy tails": ((100, 20), [0.5] * 3, 0, heavy),
    "3 slopes of 0.5, unequal variances": ((100, 20), [0.5] * 3, 0, unequal),
    "12 slopes of 0.2": ((100, 20), [0.2] * 12, 0, normal),
    "12 slopes of 0.2, r = 0.5": ((100, 20), [0.2] * 12, 0.5, normal),
    "3 slopes of 1, at 50 x 200": ((50, 200), [1.0] * 3, 0, normal),
}
RUNS_EACH = 2  # On each design.


def on_one_design(case, seed):
    (n_rows, n_columns), slopes, correlation, errors = CASES[case]
    selectors = {
        name: selector
        for name, selector in (OURS | PEERS).items()
        if n_rows > n_columns or name not in NEED_MORE_ROWS
    }
    return simulate_selection(
        n_rows,
        np.pad(slopes, (0, n_columns - len(slopes))),
        selectors,
        correlation=correlation,
        noise=lambda rng, X: errors(rng, X[:, -1]),
        n_runs=RUNS_EACH,
        random_state=seed,
    )


def study(case, n_designs):
    """Average over designs, since the chance correlations of a wide one matter."""
    jobs = (delayed(on_one_design)(case, seed) for seed in range(n_designs))
    found = pd.concat(Parallel(n_jobs=-1)(jobs)).filter(regex="(?<!_se)$")
    found["any_noise"] = found["overfitted"] + found["mixed"]
    by_selector = found.groupby(level=0)
    return by_selector.mean().join(by_selector.sem(), rsuffix="_se")


def table(results, cell, references=()):
    names = [*OURS, *PEERS, *references]
    rows = [
        [case, *(cell(found.loc[n]) if n in found.index else "" for n in names)]
        for case, found in results.items()
    ]
    return markdown(["Truth", *OURS, *PEERS, *map(str.capitalize, references)], rows)


def losses(results):
    """List where the best peer beats our best by over three standard errors."""
    measures = {
        "exact": ("Exactly right", 1, lambda value: f"{100 * value:.0f}%"),
        "prediction_error": ("Prediction error", -1, lambda value: f"{value:.3f}"),
    }
    rows = []
    for measure, (label, sign, show) in measures.items():
        for case, found in results.items():
            values, se = found[measure], found[f"{measure}_se"]
            ours, peer = (
                (sign * values.reindex(side)).idxmax() for side in (OURS, PEERS)
            )
            if sign * (values[peer] - values[ours]) > 3 * np.hypot(se[peer], se[ours]):
                best = (f"{name}: {show(values[name])}" for name in (ours, peer))
                rows.append([label, case, *best])
    return markdown(["Measure", "Truth", "Our best", "Best peer"], rows)


def fill(runs, remembered):
    n_designs = runs // 4 // RUNS_EACH  # The lasso's cross-validation is slow.
    results = {case: remembered(study)(case, n_designs) for case in CASES}
    errors = pd.concat(results)[["exact_se", "any_noise_se"]]
    return {
        "peer_runs": RUNS_EACH,
        "peer_designs": n_designs,
        "peer_se": f"{100 * errors.max(axis=None):.1f}",
        "abess_version": abess.__version__,
        "peers_noise": table(results, lambda row: f"{100 * row['any_noise']:.0f}"),
        "peers_exact": table(
            results, lambda row: f"{100 * row['exact']:.0f} ({row['n_missed']:.1f})"
        ),
        "peers_error": table(
            results,
            lambda row: f"{row['prediction_error']:.3f}",
            ["full model", "true model"],
        ),
        "peers_losses": losses(results),
    }
