"""Type II tests: each term, given all the others that don't contain it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._factor import DEPENDENT, Geometry, basis_of, orthogonalize
from .._inference import MAX_RANK, Estimates, LinearFit, UndefinedResultError
from .._inputs import Encoding
from .._reporting import warn_of_few_events
from .._typing import Bools, Floats
from ..distributions import f_sf, holm, step_down_of_terms

_ALPHA = 0.05  # Near which the adjusted p-values are simulated most precisely.


def term_tests(fit: LinearFit, encoding: Encoding) -> pd.DataFrame:
    """Return the F test of each term, and step-down p-values for them all."""
    terms, rows, roots = [set(term) for term in encoding.terms], [], []
    few_events = np.zeros(len(terms), dtype=bool)
    for position, term in enumerate(terms):
        containing = [i for i, other in enumerate(terms) if term < other]
        own = encoding.feature_of == position
        above = np.isin(encoding.feature_of, containing)
        estimates = _hypothesis(fit, own, above)
        few_events[position] = estimates.few_events.any()
        rows.append([len(estimates.values), np.nan, np.nan])
        with suppress(UndefinedResultError):
            if len(estimates.values):
                rows[-1][1:] = estimates.wald()
                roots.append(basis_of(estimates.root).directions)
    warn_of_few_events(few_events, encoding.term_names)
    table = pd.DataFrame(rows, encoding.term_names, ["df", "statistic", "df_denom"])
    df_denom = table.pop("df_denom").tolist()
    table["pvalue"] = list(map(f_sf, table["statistic"], table["df"], df_denom))
    table["pvalue_adjusted"], tested = np.nan, table["pvalue"].notna()
    pvalues = table["pvalue"][tested].to_numpy()
    if len(pvalues) < 2 or fit.rank > MAX_RANK:
        table.loc[tested, "pvalue_adjusted"] = holm(pvalues)
    else:
        adjusted = step_down_of_terms(pvalues, roots, estimates.shared_df, _ALPHA, 0)
        table.loc[tested, "pvalue_adjusted"] = adjusted.value
    table.attrs["df_denom"] = tuple(df_denom)
    return table


def _hypothesis(fit: LinearFit, own: Bools, above: Bools) -> Estimates:
    """Return the type II hypothesis of a term, given the terms `above` it."""
    columns = np.append(np.flatnonzero(above), np.flatnonzero(own))
    functions = np.zeros((len(columns), len(own) + 1))
    functions[np.arange(len(columns)), columns + 1] = 1.0
    n_above = int(above.sum())
    if not (estimates := fit.estimate(functions)).estimable.all():
        functions, n_above = _estimable_parts(fit, own, above)
        estimates = fit.estimate(functions)
    vectors = fit.error_model.inner_product(estimates.loadings)
    # Only constraints can make these dependent.
    basis = basis_of(vectors, DEPENDENT * bool(len(fit.equations)))
    kept = basis.independent
    weights = basis.inverse.T[kept >= n_above]
    return estimates.take(kept).combined(weights).supported_part()


def _estimable_parts(fit: LinearFit, own: Bools, above: Bools) -> tuple[Floats, int]:
    """Return estimable functions of the higher terms and then of the term.

    The second result is the number of those for the higher terms.
    """
    geometry = Geometry.from_factor(fit.factor, fit.n_observations, fit.fit_intercept)
    order = np.argsort(own + 2 * above, kind="stable")
    basis = orthogonalize(geometry.vectors[order], geometry.rounding[order])
    used = order[basis.independent]
    columns = geometry.vectors[:-1].T * geometry.scale[:-1]
    parts = [
        basis.directions[which[used]] @ columns * involved
        for which, involved in [(above, above), (own, own | above)]
    ]
    return np.insert(np.vstack(parts), 0, 0.0, axis=1), len(parts[0])
