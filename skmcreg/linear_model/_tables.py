"""A fit as tables: of intervals, of sums of squares, and a summary."""

from typing import Any

import numpy as np
import pandas as pd

from .._factor import Rows, row_blocks
from .._inference import LinearFit, UndefinedResultError
from .._inputs import Coefficients, row_index
from ..distributions import f_sf
from ..results import (
    Summary,
    aliased_notes,
    coefficient_table,
    error_facts,
    interval_table,
    limits_around,
    percent,
    reference_facts,
    robust_notes,
)
from ._hypothesis import write_all


def row_intervals(
    fit: LinearFit, X: Any, rows: Rows, reading_sd: Any, alpha: float
) -> pd.DataFrame:
    """Return pointwise limits for the means, plus a new error of `reading_sd`."""
    parts = []
    for block in row_blocks(rows):
        means = fit.estimate_means(rows[block])
        critical = means.critical_value(alpha)
        parts.append(
            (means.values, means.se, np.broadcast_to(critical.value, len(means.values)))
        )
    values, se, multiples = np.hstack(parts)
    limits = limits_around(values, multiples * np.hypot(se, reading_sd))
    shared = None if np.ndim(critical.value) else critical
    return interval_table("fit", values, limits, row_index(X, len(values)), shared)


def anova(fit: LinearFit) -> pd.DataFrame:
    """Return the analysis of variance. Cells that don't apply are NaN."""
    regression, residual = fit.variation()
    explained = fit.rss / residual * regression
    df = fit.n_slopes - fit.hides_intercept
    table = pd.DataFrame(
        {
            "df": [df, fit.df_resid, df + fit.df_resid],
            "sum_sq": [explained, fit.rss, explained + fit.rss],
        },
        index=["regression", "residual", "total"],
    )
    table["mean_sq"] = (table["sum_sq"] / table["df"].replace(0, np.nan))[:2]
    ratio = table["mean_sq"].iloc[0] / table["mean_sq"].iloc[1]
    df_denom: float = fit.df_resid
    if fit.errors and df:
        try:
            ratio, df_denom = fit.test_slopes()
        except UndefinedResultError:
            ratio = np.nan
        table.attrs["df_denom"] = df_denom
    table["statistic"] = [ratio, np.nan, np.nan]
    table["pvalue"] = f_sf(table["statistic"], df, df_denom)
    return table


def summary(
    fit: LinearFit, coefficients: Coefficients, alpha: float, method: Summary
) -> Summary:
    """Add the fit to a description of the `method` that made it."""
    facts = {
        **method.facts,
        "Data": f"{fit.n_observations} observations, {fit.rank} free coefficients",
    }
    if len(fit.equations):
        facts["Constraints"] = write_all(fit.equations, coefficients)
    facts |= reference_facts(coefficients.references)
    notes = list(method.notes)
    estimates, names = fit.estimate_coefficients(), coefficients.fitted_names
    if fit.obstacle:
        tables = {"Coefficients": pd.DataFrame({"estimate": estimates.values}, names)}
        notes = [f"{fit.obstacle}, so there are no intervals or tests."]
    else:
        regression, residual = fit.variation()
        facts |= error_facts(fit.error_model, fit.sigma, fit.df_resid)
        facts["R squared"] = f"{regression / (regression + residual):.4f}"
        table = coefficient_table(estimates, names, estimates.critical_value(alpha))
        table.insert(1, "se", estimates.se)
        if np.ndim(estimates.df):
            table.insert(2, "df", np.where(estimates.determined, estimates.df, np.nan))
        table["pvalue"] = estimates.pvalues()
        heading = f"Coefficients, {percent(alpha)} pointwise intervals"
        tables = {heading: table, "Analysis of variance": anova(fit)}
        if df := tables["Analysis of variance"].attrs.get("df_denom"):
            is_missing = np.isnan(tables["Analysis of variance"]["statistic"].iloc[0])
            notes.append(
                "The data hold too little for a robust test of all the slopes together."
                if is_missing
                else f"The test of the regression uses these errors, on {df:.4g} df."
            )
        notes += robust_notes(estimates, names)
        notes.append(
            "Each interval and p-value holds on its own. For intervals that hold "
            "together, use conf_int(method='max-t')."
        )
    if fit.constraints.rows[fit.constraints.pivots > 0, -1].any() and not fit.obstacle:
        notes.append(
            "The constraints don't let every slope be zero, so R squared and the "
            "analysis of variance start from the smallest slopes that they allow."
        )
    if not (fit.free_intercept or fit.obstacle):
        notes.append(
            "The columns span a constant, so R squared and the analysis of variance "
            "are about the mean, as with an intercept."
            if fit.hides_intercept
            else "With no free intercept, R squared is not about the mean, and can't "
            "be compared with that of a model that has one."
        )
    notes += aliased_notes(
        [coefficients.names[i + 1] for i in fit.aliased],
        "Coefficients that this leaves undetermined have their values of least norm, "
        "and no limits.",
    )
    title = method.title + ", constrained" * bool(len(fit.equations))
    return Summary(title, facts, tables, tuple(notes))
