"""Time the tests of many responses beside nilearn and pyfixest, at equal draws."""

import warnings

import numpy as np
import pandas as pd
import pyfixest
from nilearn.mass_univariate import permuted_ols
from timing import machine, median_seconds, peak_bytes, verdict

from skmcreg import MultiResponseRegressor

N_DRAWS = 1000


def make_trial(n_rows, n_responses):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(n_rows) % 2, rng.normal(size=(n_rows, 2))])
    Y = rng.normal(size=(n_rows, n_responses)) + rng.normal(size=(n_rows, 1))
    Y[:, :5] += 8 * X[:, :1] / np.sqrt(n_rows)
    return X, Y


def fit(X, Y):
    MultiResponseRegressor(keep=[1, 2], n_draws=N_DRAWS).fit(X, Y)


def report(size, job, peer, name):
    ours, theirs = median_seconds([(job, 3), (peer, 1)], rounds=3)
    print(
        f"{size}: {ours:.2f} s, {name} {theirs:.1f} s: {theirs / ours:.0f} times "
        f"faster (target 10: {verdict(theirs >= 10 * ours)})"
    )


def beside_nilearn():
    X, Y = make_trial(200, 20_000)

    def peer():
        permuted_ols(X[:, :1], Y, X[:, 1:], n_perm=N_DRAWS, random_state=0)

    report("200 x 20,000", lambda: fit(X, Y), peer, "permuted_ols")


def beside_pyfixest():
    X, Y = make_trial(5000, 20)
    names = [f"y{i}" for i in range(20)]
    table = pd.DataFrame(np.hstack([X, Y]), columns=["arm", "a", "b", *names])

    def peer():
        models = [
            pyfixest.feols(f"{y} ~ arm + a + b", table, vcov="HC1") for y in names
        ]
        pyfixest.rwolf(models, "arm", reps=N_DRAWS, seed=0)

    report("5,000 x 20", lambda: fit(X, Y), peer, "rwolf")


def growth(small, large):
    (X, Y), (more_X, more_Y) = make_trial(*small), make_trial(*large)
    jobs = [(lambda: fit(X, Y), 1), (lambda: fit(more_X, more_Y), 1)]
    before, after = median_seconds(jobs, rounds=5)
    peak, size = peak_bytes(jobs[1][0]), more_X.nbytes + more_Y.nbytes
    is_small = peak <= max(3 * size, 2**28)
    print(
        f"From {small} to {large}: {after / before:.1f} times the time (target 12: "
        f"{verdict(after <= 12 * before)}), {peak / 2**20:.0f} MB, {peak / size:.1f} "
        f"times the data's (target 3, or 256 MB: {verdict(is_small)})"
    )


def main():
    warnings.simplefilter("ignore")
    print(f"{machine()}\nMultiResponseRegressor().fit with {N_DRAWS:,} draws")
    beside_nilearn()
    beside_pyfixest()
    growth((200, 20_000), (200, 200_000))
    growth((5000, 20), (50_000, 20))
    print()


if __name__ == "__main__":
    main()
