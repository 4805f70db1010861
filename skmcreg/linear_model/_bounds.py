"""Inequality constraints on a least-squares fit, and limits that respect them."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from .._estimator import stored_as
from .._inference import InfeasibleError, LinearFit, bounded_fit, feasible_range, slacks
from .._inputs import Coefficients, Relations, quote_all
from .._typing import Floats
from ..results import Summary


@stored_as("bounds")
@dataclass(frozen=True, eq=False)
class Bounds:
    """Some inequalities, and the fit that satisfies them.

    Inference stays with the fit that ignores them, which is valid whichever bind.
    """

    rows: Floats
    texts: list[str]
    fit: LinearFit

    @classmethod
    def of(
        cls, fit: LinearFit, stated: Relations, coefficients: Coefficients
    ) -> "Bounds":
        """Fit, or say which of the constraints can't hold together."""
        try:
            bounded = bounded_fit(fit, stated.inequalities)
            return cls(stated.inequalities, stated.inequality_texts, bounded)
        except InfeasibleError as error:
            texts = list(map(coefficients.write, stated.equations[error.equations]))
            texts += [stated.inequality_texts[i] for i in error.inequalities]
            raise ValueError(
                f"The constraints contradict each other: no coefficients satisfy "
                f"{quote_all(texts)}. Correct or remove one."
            ) from None

    @property
    def active(self) -> list[str]:
        """The texts of the inequalities that bind."""
        return list(compress(self.texts, slacks(self.fit, self.rows) == 0))

    def cut(
        self, table: pd.DataFrame, free: LinearFit, functions: Floats
    ) -> pd.DataFrame:
        """Clip the intervals of the `free` fit to the range that is feasible.

        `functions` are rows ``[intercept, slopes, value]``, each less its value.
        """
        values = functions @ np.r_[self.fit.intercept, self.fit.coef, -1.0]
        ends = feasible_range(free, self.rows, functions[:, :-1])
        low, high = ends - functions[:, -1]
        lower, upper = table["lower"].clip(low, high), table["upper"].clip(low, high)
        table = table.assign(lower=lower, upper=upper)
        if "pvalue" in table:
            # Evidence for a sign that the constraints rule out is none. If they rule
            # out zero itself, no evidence is needed.
            table.loc[values * table["estimate"] <= 0, "pvalue"] = 1.0
            table.loc[(low > 0) | (high < 0), "pvalue"] = 0.0
        return reaching(table, "estimate", values)

    def describe(self, free: LinearFit) -> Summary:
        """Return a summary's facts and notes on the inequalities."""
        facts = {
            "Inequalities": ", ".join(self.texts),
            "Binding": ", ".join(self.active) or "none",
        }
        notes = [
            "The limits and p-values are those of the fit without the inequalities, "
            "cut to what they allow. So they hold whichever bind, and err on the safe "
            "side."
        ]
        rows = self.fit.constraints.rows[len(free.constraints.rows) :]
        if len(rows) and not free.obstacle:
            gaps = free.estimate(rows[:, :-1]).less(rows[:, -1])
            if (gaps.pvalues * len(self.rows) < 0.01).any():
                notes.append(
                    "The data clearly go against an inequality, so it may be wrong."
                )
        return Summary("", facts, {}, tuple(notes))


def reaching(table: pd.DataFrame, center: str, values: Floats) -> pd.DataFrame:
    """Replace the estimates in a table, and widen each interval to include its own."""
    lower = np.minimum(table["lower"], values)
    upper = np.maximum(table["upper"], values)
    return table.assign(**{center: values}, lower=lower, upper=upper)
