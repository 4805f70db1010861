"""How often the selectors choose something from real tables that have no signal.

Each table keeps its X and the sizes of its residuals. Random signs destroy the signal.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from real_tables import real_tables

from skmcreg import FmaxSelector, StepwiseFprimeSelector, WeightedRestrictedLS

SELECTORS = {"F'": StepwiseFprimeSelector, "FMAX": FmaxSelector}


def rates(X, y, runs):
    warnings.simplefilter("ignore")
    rng, X, y = np.random.default_rng(0), X.to_numpy(), y.to_numpy()
    residuals = y - WeightedRestrictedLS().fit(X, y).predict(X)
    responses = residuals * rng.choice([-1, 1], size=(runs, len(y)))
    return {
        f"{name}, {cov_type}": 100
        * np.mean(
            [Selector(cov_type=cov_type).fit(X, z).support_.any() for z in responses]
        )
        for cov_type in ("classical", "robust")
        for name, Selector in SELECTORS.items()
    }


def main(count=40, runs=400):
    tables = list(real_tables(count))
    found = Parallel(n_jobs=-1)(delayed(rates)(X, y, runs) for _, X, y in tables)
    table = pd.DataFrame(found, [name for name, _, _ in tables])
    print(f"Runs (%) that select something, of {runs} on each of {count} real tables")
    print(table.agg(["mean", "median", "max"]).round(1))
    print(table.loc[table.filter(like="robust").max(axis=1).nlargest(3).index].round(1))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
