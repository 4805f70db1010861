"""Time the stepwise selectors beside their peers. Every ratio is from this run."""

import threading
from functools import partial

import abess
import numpy as np
import pandas as pd
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LassoCV, LinearRegression
from timing import machine, make_data, median_seconds, peak_bytes, verdict

from skmcreg import FmaxSelector, StepdownSelector, StepwiseCV, StepwiseFprimeSelector
from skmcreg.distributions._max_f import _remembered_isf
from skmcreg.selection.stepwise._rules import _critical_run

LARGE = [(100_000, 200), (1_000_000, 50)]


def fit_cold(estimator, X, y):
    _remembered_isf.cache_clear()  # A first fit has no critical values at hand.
    _critical_run.cache_clear()
    estimator.fit(X, y)


def beside_sequential_selection():
    X, y = make_data(1000, 50)
    peer = SequentialFeatureSelector(LinearRegression(), n_features_to_select=10)
    ours, theirs = median_seconds(
        [
            (lambda: fit_cold(StepwiseFprimeSelector(), X, y), 30),
            (lambda: peer.fit(X, y), 1),
        ],
        rounds=3,
    )
    print(
        f"1,000 x 50: {1e3 * ours:.2f} ms, SequentialFeatureSelector {theirs:.2f} s: "
        f"{theirs / ours:,.0f} times faster "
        f"(target 1,500: {verdict(theirs / ours >= 1500)})\n"
    )


def beside_cross_products(X, y, layout):
    array = np.asfortranarray(X) if layout != "C array" else X
    data = array
    if layout == "DataFrame":  # Stored column by column, as a file reader leaves it.
        data = pd.concat({f"x{i}": pd.Series(c) for i, c in enumerate(array.T)}, axis=1)

    def fit():
        fit_cold(StepwiseFprimeSelector(), data, y)

    ours, product = median_seconds([(fit, 1), (lambda: array.T @ array, 1)], rounds=15)
    share = peak_bytes(fit) / X.nbytes
    return {
        "size": f"{X.shape[0]:,} x {X.shape[1]}",
        "input": layout,
        "fit (ms)": round(1e3 * ours),
        "X.T @ X (ms)": round(1e3 * product),
        "ratio": round(ours / product, 2),
        "<= 1.5": verdict(ours <= 1.5 * product),
        "memory / X": round(share, 3),
        "< 0.25": verdict(share < 0.25),
    }


def seconds_to_fit(estimators, X, y, rounds):
    return median_seconds([(partial(fit_cold, e, X, y), 1) for e in estimators], rounds)


def beside_other_selectors(shape, ours, rounds):
    X, y = make_data(*shape)
    peers = {"LassoCV": LassoCV(), "abess": abess.LinearRegression()}
    if shape[0] >= 100_000:
        # Its default is to try every size, which takes many minutes here.
        peers["abess"] = abess.LinearRegression(support_size=range(16))
        peers["LinearRegression"] = LinearRegression()
    own = seconds_to_fit(ours.values(), X, y, rounds=7)
    theirs = seconds_to_fit(peers.values(), X, y, rounds)
    return [
        {
            "size": f"{shape[0]:,} x {shape[1]:,}",
            "rule": name,
            "fit (ms)": round(1e3 * seconds),
            **{p: round(t / seconds, 2) for p, t in zip(peers, theirs, strict=True)},
            "> 1": verdict(seconds < min(theirs)),
        }
        for name, seconds in zip(ours, own, strict=True)
    ]


def report(job, ours, peer, theirs, most):
    print(
        f"{job}: {1e3 * ours:.0f} ms, {ours / theirs:.1f} times {peer} "
        f"(target {most}: {verdict(ours <= most * theirs)})"
    )


def beside_another_thread():
    X, y = make_data(1_000_000, 50)
    fit, stop = partial(fit_cold, StepwiseFprimeSelector(), X, y), threading.Event()
    (idle := threading.Thread(target=stop.wait)).start()
    ours, product = median_seconds([(fit, 1), (lambda: X.T @ X, 1)], rounds=15)
    stop.set()
    idle.join()
    report("F' at 1,000,000 x 50 beside a thread", ours, "X.T @ X", product, 1.3)


def many_columns():
    X, y = make_data(5000, 1000)
    fit = partial(fit_cold, StepwiseFprimeSelector(), X, y)
    ours, product = median_seconds([(fit, 1), (lambda: X.T @ X, 1)], rounds=9)
    report("F' at 5,000 x 1,000", ours, "X.T @ X", product, 6)


def cross_validated():
    both = [StepwiseCV(), StepwiseFprimeSelector()]
    ours, one = seconds_to_fit(both, *make_data(100_000, 200), rounds=21)
    report("StepwiseCV at 100,000 x 200", ours, "one fit", one, 3)


def large_searches():
    for n_columns in (600, 1000):
        X, y = make_data(3000, n_columns)
        fmax, fprime = seconds_to_fit(
            [FmaxSelector(), StepwiseFprimeSelector()], X, y, 5
        )
        report(f"FMAX at 3,000 x {n_columns:,}", fmax, "F'", fprime, 10)
        table = pd.DataFrame(X).add_prefix("x")
        labelled = table.assign(kind=pd.Categorical(np.arange(3000) % 3))
        jobs = [
            (partial(fit_cold, StepwiseFprimeSelector(), t, y), 1)
            for t in (labelled, table)
        ]
        with_it, without = median_seconds(jobs, 5)
        report("F' there, with a category", with_it, "without", without, 2.5)


def many_levels():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {name: pd.Categorical(rng.permutation(np.arange(5000) % 500)) for name in "ab"}
    )
    X["x"] = rng.normal(size=5000)
    both = [StepwiseCV(), StepwiseFprimeSelector()]
    ours, one = seconds_to_fit(both, X, X["x"] + rng.normal(size=5000), rounds=3)
    report("StepwiseCV with two categories of 500 levels", ours, "one fit", one, 10)


def step_down():
    X, y = make_data(100_000, 200)
    fit = partial(fit_cold, StepdownSelector(), X, y)
    ours, product = median_seconds([(fit, 1), (lambda: X.T @ X, 1)], rounds=9)
    report("StepdownSelector at 100,000 x 200", ours, "X.T @ X", product, 2.5)


def small_fits():
    """Fit and transform, as each fold of a cross-validation does."""
    X, y = make_data(1000, 50)

    def job(selector):
        fit_cold(selector, X, y)
        selector.transform(X)

    selectors = [StepwiseFprimeSelector(), StepdownSelector(), FmaxSelector()]
    fprime, *others = median_seconds([(partial(job, s), 20) for s in selectors], 3)
    for selector, seconds in zip(selectors[1:], others, strict=True):
        report(f"{selector} at 1,000 x 50", seconds, "F'", fprime, 3)


def main():
    print(f"{machine()}\nStepwiseFprimeSelector().fit, median times\n")
    beside_sequential_selection()
    small_fits()
    rows = []
    for shape in LARGE:
        X, y = make_data(*shape)
        for layout in ["C array", "Fortran array", "DataFrame"]:
            rows.append(beside_cross_products(X, y, layout))
    print(pd.DataFrame(rows).to_string(index=False), end="\n\n")
    beside_another_thread()
    many_columns()
    cross_validated()
    large_searches()
    many_levels()
    step_down()

    print(f"\nTimes faster than each peer (abess {abess.__version__})")
    rules = {"F'": StepwiseFprimeSelector(), "FMAX": FmaxSelector()}
    forward = {"forward FMAX": FmaxSelector(direction="forward")}
    rows = beside_other_selectors((1000, 50), rules, rounds=7)
    for shape in LARGE:
        rows += beside_other_selectors(shape, rules, rounds=1)
    rows += beside_other_selectors((200, 20_000), forward, rounds=3)
    print(pd.DataFrame(rows).to_string(index=False, na_rep=""))
    X, y = make_data(200, 20_000)
    peak = peak_bytes(lambda: forward["forward FMAX"].fit(X, y))
    print(f"Its peak allocation is {peak / X.nbytes:.1f} times X (target 2).\n")


if __name__ == "__main__":
    main()
