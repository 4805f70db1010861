"""Tables 7.1 to 7.3 of Payne's thesis."""

import numpy as np

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector
from skmcreg.selection.study._simulation import run_study
from skmcreg.selection.study._study import Study

from .common import markdown

SIZES = [31, 71, 150]
METHODS = {
    "1, FMAX": FmaxSelector(direction="forward", critical="independent"),
    "2, F'": StepwiseFprimeSelector(direction="forward"),
    "3, conventional": StepwiseFSelector(direction="forward"),
}
SLOPES = {
    "1": [0] * 10,
    "2": [1, 0.5, 0.5, 0.5, 0.5, 0.25, 0.25, 0, 0, 0],
    "3": [3, 3, 3] + [0] * 7,
}
# The columns: features too few or too many, then any mixed cases, and the score.
EXCESS = {"1": range(5), "2": range(-7, 3), "3": range(4)}
PRINTED = {  # A row for each method and size.
    "1": """
        94.8  4.6  0.6 0   0   0.06
        96.4  3.4  0.2 0   0   0.04
        95.4  4.4  0.2 0   0   0.05
        94.4  4.8  0.6 0.1 0.1 0.07
        95.8  3.6  0.6 0   0   0.05
        94.8  4.6  0.6 0   0   0.06
        56.4 29.2 12.0 2.0 0.4 0.60
        59.6 30.8  7.8 1.6 0.2 0.54
        60.2 30.2  8.0 1.6 0   0.51""",
    "2": """
        0.4 15.8 25.4 25.0 18.2  8.6  3.2  0.8 0.2 0    2.4 4.1
        0    0    0.2  2.0 14.8 37.4 33.4 10.2 0.2 0    1.8 1.66
        0    0    0    0    0   10.6 36.8 49.0 2.0 0.2  1.4 0.63
        0.2  5.6 14.0 27.4 25.4 13.2  5.6  1.0 0.4 0    7.2 2.7
        0    0    0    0.2  9.2 37.4 39.8  8.0 0.4 0    5.0 1.57
        0    0    0    0    0    7.0 45.0 41.4 2.4 0.4  3.8 0.68
        0.2  1.8  5.6 15.4 24.2 24.8 11.8  3.0 0.4 0   12.8 2.7
        0    0    0    0.2  1.0 21.2 37.8 26.2 5.0 0.4  8.2 1.06
        0    0    0    0    0    1.6 21.4 63.4 9.6 0.4  3.6 0.4""",
    "3": """
        93.4  6.4 0.2 0   0.07
        95.8  4.2 0   0   0.04
        95.6  4.4 0   0   0.04
        94.4  5.4 0.2 0   0.06
        95.6  4.2 0.2 0   0.05
        95.4  4.2 0.4 0   0.05
        65.4 28.6 6.0 0   0.41
        70.0 25.4 4.4 0.2 0.35
        71.6 24.6 3.8 0   0.32""",
}
PRINTED_RUNS = 500
EFFICIENCY = {  # Methods 1, 2, 3, 7 and 8, at each size.
    "1": [[80.6, 100, 100], [100, 78.2, 81.1], [10.0, 9.2, 12.9], [2.5, 2.9, 3.8]],
    "2": [
        [29.2, 50.6, 67.0],
        [34.1, 53.3, 63.7],
        [46.1, 69.1, 75.3],
        [75.4, 69.5, 68.0],
        [100] * 3,
    ],
    "3": [
        [87.3, 79.1, 87.5],
        [90.0, 81.9, 88.5],
        [61.6, 53.2, 63.5],
        [29.7, 26.3, 34.2],
        [100] * 3,
    ],
}


def centred_errors(rng, X):
    """The printed efficiencies leave out the error in the intercept."""
    errors = rng.normal(size=len(X))
    return errors - errors.mean()


def outcomes(table, n_rows, runs):
    study = Study.read(
        n_rows, SLOPES[table], None, centred_errors, seed=int(table) * 1000 + n_rows
    )
    return run_study(study, list(METHODS.values()), runs, n_jobs=-1, progress=False)


def identification(table, results):
    """Return Table A, and how many standard errors each exact rate is from print."""
    printed = iter(PRINTED[table].strip().splitlines())
    has_mixed, rows, distances = EXCESS[table][0] < 0, [], []
    for i, method in enumerate(METHODS):
        for n_rows, runs in zip(SIZES, results, strict=True):
            false, missed, _ = runs[:, i].T
            mixed = (false > 0) & (missed > 0)
            rates = [np.mean(~mixed & (false - missed == k)) for k in EXCESS[table]]
            rates += [mixed.mean()] * has_mixed
            ours = [f"{100 * rate:.1f}" for rate in rates] + [
                f"{np.mean(false + missed):.2f}"
            ]
            theirs = next(printed).split()
            cells = [f"{a} ({b})" for a, b in zip(ours, theirs, strict=True)]
            rows.append([method, n_rows, *cells])

            rate, other = rates[at := EXCESS[table].index(0)], float(theirs[at]) / 100
            variance = rate * (1 - rate) * (1 / len(runs) + 1 / PRINTED_RUNS)
            distances.append(abs(rate - other) / np.sqrt(max(variance, 1e-12)))
    header = [f"{k:+}" if k else "Exact" for k in EXCESS[table]] + ["Mixed"] * has_mixed
    return markdown(["Method", "n", *header, "Score"], rows), distances


def prediction(table, results):
    printed = EFFICIENCY[table]
    errors = np.array([runs[:, : len(printed), 2].mean(axis=0) for runs in results]).T
    names = [*METHODS, "7, full model", "8, true model"]
    rows = [
        [name, *(f"{a:.1f} ({b})" for a, b in zip(ours, theirs, strict=True))]
        for name, ours, theirs in zip(
            names, 100 * errors.min(axis=0) / errors, printed, strict=False
        )
    ]
    return markdown(["Method", *(f"n = {n}" for n in SIZES)], rows)


def fill(runs, remembered):
    parts, distances = {"payne_runs": f"{runs:,}"}, []
    for table in SLOPES:
        results = [remembered(outcomes)(table, n_rows, runs) for n_rows in SIZES]
        parts[f"table_7{table}a"], found = identification(table, results)
        parts[f"table_7{table}b"] = prediction(table, results)
        distances += found
    parts["payne_agreement"] = (
        f"Of the {len(distances)} rates of exactly right selections, "
        f"{np.sum(np.less(distances, 2))} are within two standard errors of\n"
        f"the printed ones, and the furthest is {max(distances):.1f} away."
    )
    return parts
