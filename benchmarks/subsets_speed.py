"""Time the best subset of every size, beside R's leaps where it is installed."""

import argparse
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import machine, verdict

from skmcreg import BestSubsetSelector

LEAPS = """
library(leaps)
d <- as.matrix(read.table(commandArgs(TRUE)[1]))
seconds <- system.time(
  found <- regsubsets(d[, -1], d[, 1], nvmax = ncol(d) - 1, really.big = TRUE)
)[["elapsed"]]
cat(seconds, sprintf("%.15g", summary(found)$rss))
"""
START_UP = 2  # Seconds allowed for R to start, on top of the limit.


def make_data(n_columns, n_signals):
    """300 rows with a common correlation of 0.5, and weak effects of equal size."""
    rng = np.random.default_rng(0)
    X = np.sqrt(0.5) * (rng.normal(size=(300, n_columns)) + rng.normal(size=(300, 1)))
    signals = rng.permutation(n_columns)[:n_signals]
    return X, 0.3 * X[:, signals].sum(axis=1) + rng.normal(size=300)


def leaps(X, y, limit):
    """Return the seconds and the RSS of each size. Past the limit there is no RSS."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "data.txt"), np.column_stack([y, X]))
        command = ["Rscript", "-e", LEAPS, path]
        try:
            output = subprocess.check_output(command, timeout=limit + START_UP)
        except subprocess.TimeoutExpired:
            return limit, None
    seconds, *rss = map(float, output.split())
    return seconds, rss


def has_leaps():
    command = ["Rscript", "-e", "library(leaps)"]
    return shutil.which("Rscript") and not subprocess.call(
        command, stderr=subprocess.DEVNULL
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=180, help="seconds for leaps")
    limit, compare = parser.parse_args().limit, has_leaps()
    print(f"{machine()}\nBestSubsetSelector(n_best=1).fit, 300 rows, one run each")
    for n_columns in [30, 40, 50]:
        for n_signals in [5, n_columns // 2, 0]:
            X, y = make_data(n_columns, n_signals)
            start = time.perf_counter()
            selector = BestSubsetSelector(n_best=1, max_nodes=10**8).fit(X, y)
            ours = time.perf_counter() - start
            line = f"{n_columns} candidates, {n_signals:2} signals: {ours:6.2f} s"
            line += f" {selector.n_nodes_:10,} nodes"
            if compare:
                # There is no target at 50, so wait less there.
                theirs, rss = leaps(X, y, limit if n_columns < 50 else limit / 6)
                over = "" if rss else "over "
                line += f"; leaps {over}{theirs:.2f} s, ratio {over}{theirs / ours:.0f}"
                if n_columns == 40:
                    line += f" (target 30: {verdict(theirs >= 30 * ours)})"
                if rss:
                    gap = np.abs(selector.subsets_["rss"][1:] / rss - 1).max()
                    line += f"; RSS within {gap:.0e}: {verdict(gap < 1e-9)}"
            print(line, flush=True)
    print("" if compare else "R's leaps is not installed.\n")


if __name__ == "__main__":
    main()
