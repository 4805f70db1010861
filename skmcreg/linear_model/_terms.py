"""Type II tests: each term, given all the others that don't contain it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._factor import Geometry, orthogonalize, unit_columns
from .._inference import MAX_RANK, Estimates, LinearFit, UndefinedResultError
from .._inputs import Encoding
from .._typing import Bools, Floats
from ..distributions import DEPENDENT, MaxT, f_isf, f_sf, holm

_ALPHA = 0.05  # Near which the adjusted p-values are simulated most precisely.


def term_tests(fit: LinearFit, encoding: Encoding) -> pd.DataFrame:
    """Return the F test of each term, and step-down p-values for them all."""
    terms, rows, roots = [set(term) for term in encoding.terms], [], []
    for position, term in enumerate(terms):
        containing = [i for i, other in enumerate(terms) if term < other]
        own, above = (
            encoding.feature_of == position,
            np.isin(encoding.feature_of, containing),
        )
        estimates = _hypothesis(fit, own, above)
        rows.append([len(estimates.values), np.nan, np.nan])
        with suppress(UndefinedResultError):
            if len(estimates.values):
                rows[-1][1:] = estimates.wald()
                unit = unit_columns(estimates.root.T)[0].T
                roots.append(orthogonalize(unit, np.zeros(len(unit))).directions)
    table = pd.DataFrame(rows, encoding.term_names, ["df", "statistic", "df_denom"])
    df_denom = table.pop("df_denom").tolist()
    table["pvalue"] = list(map(f_sf, table["statistic"], table["df"], df_denom))
    table["pvalue_adjusted"], tested = np.nan, table["pvalue"].notna()
    pvalues = table["pvalue"][tested].to_numpy()
    if len(pvalues) < 2 or fit.rank > MAX_RANK:
        table.loc[tested, "pvalue_adjusted"] = holm(pvalues)
    else:
        df, sizes = estimates.shared_df, table["df"][tested].to_numpy()
        null = MaxT(np.vstack(roots), df, _ALPHA, 0, sizes=sizes)
        adjusted = null.step_down(np.sqrt(f_isf(pvalues, 1, df))).value
        table.loc[tested, "pvalue_adjusted"] = np.maximum(adjusted, pvalues)
    table.attrs["df_denom"] = tuple(df_denom)
    return table


def _hypothesis(fit: LinearFit, own: Bools, above: Bools) -> Estimates:
    """Estimate what a term's `own` columns add, ignoring the terms `above` it."""
    columns = np.append(np.flatnonzero(above), np.flatnonzero(own))
    functions = np.zeros((len(columns), len(own) + 1))
    functions[np.arange(len(columns)), columns + 1] = 1.0
    n_above = int(above.sum())
    if not (estimates := fit.estimate(functions)).estimable.all():
        functions, n_above = _estimable_parts(fit, own, above)
        estimates = fit.estimate(functions)
    unit, lengths = unit_columns(fit.error_model.inner_product(estimates.loadings).T)
    # Only constraints can make these dependent.
    basis = orthogonalize(
        unit.T, np.full(len(lengths), DEPENDENT * bool(len(fit.equations)))
    )
    kept = basis.independent
    weights = (basis.inverse.T / lengths[kept])[kept >= n_above]
    return estimates.take(kept).combined(weights).supported_part()


def _estimable_parts(fit: LinearFit, own: Bools, above: Bools) -> tuple[Floats, int]:
    """Return estimable functions of the terms above and the term. Count the first."""
    geometry = Geometry.from_factor(fit.factor, fit.n_observations, fit.fit_intercept)
    order = np.argsort(own + 2 * above, kind="stable")
    basis = orthogonalize(geometry.vectors[order], geometry.rounding[order])
    used, columns = (
        order[basis.independent],
        geometry.vectors[:-1].T * geometry.scale[:-1],
    )
    parts = [
        basis.directions[which[used]] @ columns * involved
        for which, involved in [(above, above), (own, own | above)]
    ]
    return np.insert(np.vstack(parts), 0, 0.0, axis=1), len(parts[0])
