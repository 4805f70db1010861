"""What an AutoAR decided and estimated, in words."""

import numpy as np
import pandas as pd

from ..results import Summary
from ._model import DAMPED_GROWTH, ForecastModel
from ._seasonal import is_long_enough


def describe(
    model: ForecastModel, names: list[str], max_lag: int | None, automatic: set[str]
) -> Summary:
    """Return the summary. `automatic` are the options that the data decided."""
    spec, n = model.spec, len(model.series)
    season = f"{spec.seasonal}, of length {spec.season_length}"
    if spec.seasonal != "none":
        season += f" (p = {model.pattern.pvalue:.2g})"
    elif spec.season_length == 1:
        season = "none: no season length is known"
    elif not is_long_enough(n, spec.season_length):
        season = f"none: that needs over two seasons of {spec.season_length}"
    elif "seasonal" in automatic:
        season = f"none: a pattern of length {spec.season_length} is not significant"
    else:
        season = "none"
    kind = "Drift" if spec.differences else "Constant"
    trend = "none" if spec.trend == "none" else f"{model.intercept:.6g} in the equation"
    if spec.trend == "shrunken":
        trend += f", shrunk to {model.shrinkage:.0%} of the average"
    facts = {
        "Data": f"{n} observations, {model.fit.n_observations} in the final fit",
        "Season": season,
        "Differences": f"{spec.differences}"
        + ", by the KPSS test" * ("differences" in automatic),
        kind: trend,
        "Lags": (", ".join(names) or "none")
        + (
            ", as given" if max_lag is None else f", selected from lags up to {max_lag}"
        ),
        "Shock sd": f"{model.sigma:.6g}",
    }

    tables, notes = {}, []
    if names:
        se = model.estimate(np.eye(len(names) + 1)[1:]).se
        tables["Coefficients"] = pd.DataFrame({"estimate": model.coef, "se": se}, names)
        if max_lag is not None:
            notes.append("The standard errors ignore the selection of the lags.")
    if spec.seasonal != "none":
        factors, terms = model.pattern.parts(n, n + spec.season_length)
        steps = pd.RangeIndex(1, spec.season_length + 1)
        pattern = (
            {"factor": factors} if model.pattern.multiplicative else {"term": terms}
        )
        tables["Seasonal pattern, by steps ahead"] = pd.DataFrame(pattern, steps)
    if model.is_explosive:
        action = (
            f"was damped to {DAMPED_GROWTH}" if model.is_damped else "is left as it is"
        )
        notes.append(
            "Least squares gave an explosive fit: a shock grows "
            f"{model.growth:.4g}-fold at each step. That {action}."
        )
    return Summary("AutoAR", facts, tables, tuple(notes))
