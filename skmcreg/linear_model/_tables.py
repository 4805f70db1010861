"""A fit as tables: of intervals, of sums of squares, and a summary."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._factor import Rows, row_blocks
from .._inference import LinearFit, UndefinedResultError
from .._inputs import Coefficients, row_index
from .._reporting import (
    aliased_notes,
    caveat_notes,
    estimates_table,
    interval_table,
    limits_around,
    percent,
    reference_facts,
    warn_of_few_events,
)
from ..distributions import StudentT, f_sf
from ..results import Calibration, Summary
from ._bounds import Bounds
from ._calibration import Reading
from ._hypothesis import write_all


def row_intervals(
    fit: LinearFit, X: Any, rows: Rows, reading: Reading, alpha: float
) -> pd.DataFrame:
    """Return pointwise limits for the means, plus the error of a new `reading`."""
    parts, few_events = [], []
    for block in row_blocks(rows):
        means = fit.estimate_means(rows[block])
        few_events.append(means.few_events)
        critical = means.pointwise().isf(alpha)
        multiples = np.broadcast_to(critical.value, len(means.values))
        parts.append((means.values, means.se, multiples))
    values, se, multiples = np.hstack(parts)
    if np.ndim(reading.df):
        multiples = np.maximum(multiples, StudentT(reading.df).isf(alpha).value)
    limits = limits_around(values, multiples * np.hypot(se, reading.sd))
    shared = None if np.ndim(critical.value) or np.ndim(reading.df) else critical
    index = row_index(X, len(values))
    warn_of_few_events(np.concatenate(few_events), (f"row {label}" for label in index))
    return interval_table("fit", values, limits, index, shared)


def within_bounds(
    table: pd.DataFrame, fit: LinearFit, bounds: Bounds | None
) -> pd.DataFrame:
    """Cut a table of all the coefficients to any inequalities."""
    if bounds is None:
        return table
    functions = np.eye(len(table), len(fit.coef) + 2, 0 if fit.fit_intercept else 1)
    return bounds.cut(table, fit, functions)


def calibrations(responses: Any, found: list[Calibration], index: Any) -> pd.DataFrame:
    """Return a row for each unknown."""
    rows = []
    for y0, each in zip(responses, found, strict=True):
        within = each.within_standards
        parts = list(compress(each.intervals, within or ())) if each.degree > 1 else []
        parts = parts or list(each.intervals) or [(np.nan, np.nan)]
        limits = each.estimate, parts[0][0], parts[-1][1]
        rows.append([y0, *limits, each.kind, each.intervals, within])
    columns = ["y0", "estimate", "lower", "upper", "kind", "intervals"]
    table = pd.DataFrame(rows, index, [*columns, "within_standards"])
    return table.rename_axis(columns=f"y0 is {found[0].y0_is}")


def anova(fit: LinearFit) -> pd.DataFrame:
    """Return the analysis of variance. Cells that don't apply are NaN."""
    regression, _ = fit.variation()
    explained = fit.total_ss * regression
    df = fit.n_slopes - fit.hides_intercept
    table = pd.DataFrame(
        {
            "df": [df, fit.df_resid, df + fit.df_resid],
            "sum_sq": [explained, fit.rss, explained + fit.rss],
        },
        index=["regression", "residual", "total"],
    )
    table["mean_sq"] = (table["sum_sq"] / table["df"].replace(0, np.nan))[:2]
    regression, residual = table["mean_sq"].tolist()[:2]
    ratio = regression / (residual or np.nan)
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
    fit: LinearFit,
    coefficients: Coefficients,
    alpha: float,
    method: Summary,
    bounds: Bounds | None,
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
    if bounds:
        facts |= bounds.describe(fit).facts
    if fit.obstacle:
        values = (bounds.fit if bounds else fit).estimate_coefficients().values
        tables = {"Coefficients": pd.DataFrame({"estimate": values}, names)}
        notes = [f"{fit.obstacle}, so there are no intervals or tests."]
    else:
        facts |= fit.error_model.facts(fit.sigma, fit.df_resid)
        table = estimates_table(estimates, names, estimates.pointwise(), alpha)
        table = within_bounds(table, fit, bounds)
        tables = {f"Coefficients, {percent(alpha)} pointwise intervals": table}
        known = estimates.estimable
        caveats = caveat_notes(estimates.take(known), list(compress(names, known)))
    if bounds and not fit.obstacle:
        notes += [*bounds.describe(fit).notes, *caveats]
    elif not fit.obstacle:
        regression, residual = fit.variation()
        if np.all(estimates.df == np.inf) and fit.df_resid:
            misfit = fit.rss / np.square(fit.error_model.root(np.ones((1, 1)))).item()
            pvalue = special.chdtrc(fit.df_resid, misfit)
            facts["Fit to that variance"] = (
                f"chi-square({fit.df_resid}) = {misfit:.4g}, p = {pvalue:.3g}"
            )
        facts["R squared"] = f"{regression / ((regression + residual) or 1.0):.4f}"
        table.insert(1, "se", estimates.se)
        if np.ndim(estimates.df):
            table.insert(2, "df", np.where(estimates.determined, estimates.df, np.nan))
        tables["Analysis of variance"] = overall = anova(fit)
        if (df := overall.attrs.get("df_denom", np.inf)) < np.inf:
            notes.append(
                "The data hold too little for a robust test of all the slopes together."
                if np.isnan(overall["statistic"].iloc[0])
                else f"The test of the regression uses these errors, on {df:.4g} df."
            )
        notes += [
            *caveats,
            "Each interval and p-value holds on its own. For intervals that hold "
            "together, use conf_int(method='max-t').",
        ]
    has_anova = not (fit.obstacle or bounds)
    if has_anova and fit.constraints.rows[fit.constraints.pivots > 0, -1].any():
        notes.append(
            "The constraints don't let every slope be zero, so R squared and the "
            "analysis of variance start from the smallest slopes that they allow."
        )
    if has_anova and not fit.free_intercept:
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
    title = method.title + ", constrained" * bool(len(fit.equations) or bounds)
    return Summary(title, facts, tables, tuple(notes))
