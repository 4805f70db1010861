"""Time GLMSelector beside a cross-validated lasso and abess, in one run."""

import warnings

import abess
import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegressionCV
from timing import machine, median_seconds, peak_bytes, verdict

from skmcreg import GLMSelector


def make_classes(n_rows):
    """100 columns with a common correlation of 0.5, of which ten matter."""
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(n_rows, 100)) + rng.normal(size=(n_rows, 1))) / np.sqrt(2)
    slopes = 0.3 * (-1) ** np.arange(10)
    return X, 1 * (X[:, :10] @ slopes + rng.logistic(size=n_rows) > 0)


def main():
    warnings.simplefilter("ignore")
    (X, y), (more_X, more_y) = make_classes(50_000), make_classes(500_000)
    peers = {
        "LogisticRegressionCV with a lasso": (
            LogisticRegressionCV(l1_ratios=[1], solver="saga"),
            25,
        ),
        "abess": (abess.LogisticRegression(), 8),
    }
    jobs = [
        (lambda: GLMSelector().fit(X, y), 3),
        (lambda: GLMSelector().fit(more_X, more_y), 1),
        *((lambda peer=peer: peer.fit(X, y), 1) for peer, _ in peers.values()),
    ]
    ours, larger, *theirs = median_seconds(jobs, rounds=2)
    print(f"{machine()}\nGLMSelector().fit at 50,000 x 100: {ours:.2f} s")
    for (name, (_, target)), seconds in zip(peers.items(), theirs, strict=True):
        print(
            f"{name}: {seconds:.1f} s, {seconds / ours:.0f} times as long "
            f"(target {target}: {verdict(seconds >= target * ours)})"
        )
    share = peak_bytes(jobs[1][0]) / more_X.nbytes
    print(
        f"Ten times the rows: {larger / ours:.1f} times the time (target 12: "
        f"{verdict(larger <= 12 * ours)}), and {share:.2f} times the memory of X"
    )
    X, y = load_digits(return_X_y=True)
    [seconds] = median_seconds([(lambda: GLMSelector().fit(X, y), 1)], rounds=1)
    print(f"Ten classes that are almost separated (load_digits): {seconds:.1f} s\n")


if __name__ == "__main__":
    main()
