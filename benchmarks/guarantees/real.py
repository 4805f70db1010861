"""How often the selectors choose something from real tables that have no signal.

Each table keeps its X and the sizes of its residuals. Random signs destroy the signal.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from skmcreg import FmaxSelector, StepwiseFprimeSelector, WeightedRestrictedLS

from ..real_tables import real_tables
from .common import markdown

N_TABLES = 40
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


def fill(runs, remembered):
    jobs = (
        delayed(remembered(rates))(X, y, runs // 5) for _, X, y in real_tables(N_TABLES)
    )
    table = pd.DataFrame(Parallel(n_jobs=-1)(jobs)).agg(["mean", "median", "max"])
    labels = ["Mean over the tables", "Median", "Worst table"]
    rows = [
        [label, *(f"{rate:.1f}" for rate in row)]
        for label, row in zip(labels, table.to_numpy(), strict=True)
    ]
    return {"real_tables": markdown([f"{runs // 5} runs on each", *table], rows)}
