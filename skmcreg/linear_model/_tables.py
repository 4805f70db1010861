"""A fit as tables: of intervals, of sums of squares, and a summary."""

from typing import Any

import numpy as np
import pandas as pd

from .._factor import Rows
from .._inference import LinearFit
from .._inputs import Coefficients, row_index
from ..distributions import SimulatedValue, f_sf, scheffe_constant
from ..results import (
    Summary,
    aliased_notes,
    coefficient_table,
    interval_table,
    limits_around,
    percent,
    reference_facts,
)
from ._diagnostics import fitted_means
from ._hypothesis import write_all


def row_intervals(
    fit: LinearFit, X: Any, rows: Rows, reading_sd: Any, alpha: float
) -> pd.DataFrame:
    """Return pointwise limits for the means, plus a new error of `reading_sd`."""
    values, se = fitted_means(fit, rows)
    critical = SimulatedValue(scheffe_constant(alpha, 1, fit.df_resid), 0.0)
    limits = limits_around(values, critical.value * np.hypot(se, reading_sd))
    return interval_table("fit", values, limits, row_index(X, len(values)), critical)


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
    table["statistic"] = [ratio, np.nan, np.nan]
    table["pvalue"] = f_sf(table["statistic"], df, fit.df_resid)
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
        facts["Error variance"] = f"{fit.sigma**2:.6g} on {fit.df_resid} df"
        facts["R squared"] = f"{regression / (regression + residual):.4f}"
        table = coefficient_table(estimates, names, estimates.critical_value(alpha))
        table.insert(1, "se", estimates.se)
        table["pvalue"] = estimates.pvalues()
        heading = f"Coefficients, {percent(alpha)} pointwise intervals"
        tables = {heading: table, "Analysis of variance": anova(fit)}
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
