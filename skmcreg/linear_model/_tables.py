"""A fit as tables: of coefficients, of sums of squares, and both in a summary."""

import numpy as np
import pandas as pd

from .._inputs import Coefficients, quote_all
from .._intervals import interval_table
from .._summary import Summary
from ..distributions import Estimate, f_sf, max_t_constant, scheffe_constant
from ._fit import Estimates, LinearFit
from ._hypothesis import write_all


def estimate_coefficients(fit: LinearFit) -> Estimates:
    """Estimate every coefficient, the intercept first if the model has one."""
    first = 0 if fit.fit_intercept else 1
    estimates = fit.estimate(np.eye(len(fit.coef) + 1)[first:])
    return estimates._replace(values=np.append(fit.intercept, fit.coef)[first:])


def confidence_intervals(
    fit: LinearFit, coefficients: Coefficients, alpha: float, method: str, seed: int
) -> pd.DataFrame:
    """Return each coefficient's ``se`` and interval, with the constant in `attrs`."""
    estimates = estimate_coefficients(fit)
    se = estimates.se
    rank = max(fit.rank, 1) if method == "scheffe" else 1
    critical = Estimate(scheffe_constant(alpha, rank, fit.df_resid), 0.0)
    if method == "max-t":
        varies = (se > 0) & estimates.estimable
        critical = max_t_constant(estimates.errors[varies], alpha, fit.df_resid, seed)
    index = pd.Index(coefficients.names[coefficients.first :])
    table = interval_table("estimate", estimates.values, se, critical, index)
    table.insert(1, "se", se)
    return table


def anova(fit: LinearFit) -> pd.DataFrame:
    """Return the analysis of variance. Cells that don't apply are NaN."""
    regression, residual = fit.variation()
    explained = fit.rss / residual * regression
    table = pd.DataFrame(
        {
            "df": [fit.n_slopes, fit.df_resid, fit.n_slopes + fit.df_resid],
            "sum_sq": [explained, fit.rss, explained + fit.rss],
        },
        index=["regression", "residual", "total"],
    )
    table["mean_sq"] = (table["sum_sq"] / table["df"].replace(0, np.nan))[:2]
    ratio = table["mean_sq"].iloc[0] / table["mean_sq"].iloc[1]
    table["statistic"] = [ratio, np.nan, np.nan]
    table["pvalue"] = f_sf(table["statistic"], fit.n_slopes, fit.df_resid)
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
    notes = list(method.notes)
    if fit.obstacle:
        names = coefficients.names[coefficients.first :]
        values = np.append(fit.intercept, fit.coef)[coefficients.first :]
        tables = {"Coefficients": pd.DataFrame({"estimate": values}, index=names)}
        notes = [f"{fit.obstacle}, so there are no intervals or tests."]
    else:
        regression, residual = fit.variation()
        facts["Error variance"] = f"{fit.sigma**2:.6g} on {fit.df_resid} df"
        facts["R squared"] = f"{regression / (regression + residual):.4f}"
        heading = f"Coefficients, {100 * (1 - alpha):.10g}% pointwise intervals"
        tables = {
            heading: _coefficient_table(fit, coefficients, alpha),
            "Analysis of variance": anova(fit),
        }
        notes.append(
            "Each interval and p-value holds on its own. For intervals that hold "
            "together, use conf_int(method='max-t')."
        )
    if fit.constraints.rows[fit.constraints.pivots > 0, -1].any() and not fit.obstacle:
        notes.append(
            "The constraints don't let every slope be zero, so R squared and the "
            "analysis of variance start from the smallest slopes that they allow."
        )
    if len(fit.aliased):
        aliased = quote_all(coefficients.names[i + 1] for i in fit.aliased)
        notes.append(
            f"Constant, or determined by other columns: {aliased}. Coefficients that "
            "this leaves undetermined have their values of least norm, and no limits."
        )
    return Summary(method.title, facts, tables, tuple(notes))


def _coefficient_table(
    fit: LinearFit, coefficients: Coefficients, alpha: float
) -> pd.DataFrame:
    table = confidence_intervals(fit, coefficients, alpha, "pointwise", seed=0)
    ratio = table["estimate"] / table["se"].replace([0, np.inf], np.nan)
    return table.assign(pvalue=f_sf(ratio**2, 1, fit.df_resid))
