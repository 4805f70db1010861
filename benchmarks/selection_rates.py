"""Measure how often each rule selects noise, and how often it finds the signal."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector

RUNS = 10_000
RULES = {
    "F'": StepwiseFprimeSelector,
    "FMAX exact": FmaxSelector,
    "FMAX independent": lambda **kw: FmaxSelector(critical="independent", **kw),
    "conventional": StepwiseFSelector,
}


def outcomes(rule, direction, shape, correlation, slopes, runs):
    """Return, for each run, the numbers of noise and of real features selected."""
    rng = np.random.default_rng(0)
    selector = RULES[rule](direction=direction)
    counts = []
    for _ in range(runs):
        X = np.sqrt(1 - correlation) * rng.normal(size=shape)
        X += np.sqrt(correlation) * rng.normal(size=(shape[0], 1))
        y = X[:, : len(slopes)] @ slopes + rng.normal(size=shape[0])
        support = selector.fit(X, y).support_
        counts.append((support[len(slopes) :].sum(), support[: len(slopes)].sum()))
    return np.array(counts)


def report(title, cases, describe, runs):
    """Print a table with a row for each case and a column for each rule."""
    jobs = [
        (label, rule, case)
        for label, case in cases.items()
        for rule in RULES
        if rule.startswith("FMAX") or case[1][0] > case[1][1]
    ]
    results = Parallel(n_jobs=-1)(
        delayed(outcomes)(rule, *case, runs) for _, rule, case in jobs
    )
    table = pd.DataFrame("", index=list(cases), columns=list(RULES))
    for (label, rule, _), counts in zip(jobs, results, strict=True):
        table.loc[label, rule] = describe(*counts.T)
    print(f"{title} ({runs:,} runs, alpha = 0.05)\n{table.to_string()}\n", flush=True)


def main():
    settings = [(d, (100, 20)) for d in ("forward", "both", "backward")]
    noise = {
        f"{n} x {p}, {direction}, correlation {r}": (direction, (n, p), r, [])
        for direction, (n, p) in [*settings, ("forward", (30, 200))]
        for r in (0, 0.85)
    }
    report(
        "Pure noise: % of runs that select anything",
        noise,
        lambda false, _: f"{100 * np.mean(false > 0):.1f}",
        RUNS,
    )

    signals = {"3 slopes of 0.5": [0.5] * 3, "12 slopes of 0.2": [0.2] * 12}
    signal = {
        f"{name}, {direction}, correlation {r}": (direction, (100, 20), r, slopes)
        for name, slopes in signals.items()
        for direction in ("forward", "both")
        for r in (0, 0.5, 0.85)
    }
    report(
        "100 x 20 with signal: % of runs that select noise / mean real features found",
        signal,
        lambda false, real: f"{100 * np.mean(false > 0):.1f} / {real.mean():.1f}",
        RUNS // 5,
    )


if __name__ == "__main__":
    main()
