"""A table of estimates that prints as a report would have it."""

import textwrap
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._inference import Estimates
from .._typing import Floats
from ..distributions import SimulatedValue, false_discovery, holm
from ..results import estimates_table, percent

_PROMISES = {
    "max-t": "{level} limits and p-values that hold for all {count} together (max-t).",
    "scheffe": "{level} limits and p-values that hold for every combination (Scheffé).",
    "pointwise": "{level} limits and p-values for each alone, with no adjustment.",
    "stepdown": "P-values that hold for all {count} together (step-down max-t).",
    "holm": "P-values that hold for all {count} together (Holm).",
    "fdr": "P-values for the false discovery rate among {count} (Benjamini-Hochberg).",
}
METHODS = tuple(_PROMISES)
_SCALED = ["estimate", "se", "lower", "upper"]


class EstimatesTable(pd.DataFrame):
    """A DataFrame that shows only the digits that its standard errors warrant.

    It holds every digit. Whatever is made from it is a plain DataFrame.
    """

    def __repr__(self) -> str:
        notes = (textwrap.fill(note, 88) for note in self.attrs.get("notes", ()))
        return "\n".join([repr(self._as_text()), *notes])

    def _repr_html_(self) -> str:
        notes = "".join(
            f"<p>{escape(note)}</p>" for note in self.attrs.get("notes", ())
        )
        table = self._as_text()._repr_html_() or ""
        # These classes stop notebooks from typesetting names with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'

    def __reduce_ex__(self, protocol: Any) -> Any:
        return pd.DataFrame, (), self.__getstate__()

    def to_markdown(self, buf: Any = None, **options: Any) -> Any:
        """Write the rounded table as Markdown, as `DataFrame.to_markdown` does."""
        table = (
            self._as_text()
            .reset_index()
            .astype(str)
            .replace(r"([|*_])", r"\\\1", regex=True)
        )
        table = table.rename(columns={"index": ""})
        table = table.iloc[:, 0 if options.pop("index", True) else self.index.nlevels :]
        align = ["right" if name in self else "left" for name in table]
        defaults = {"disable_numparse": True, "colalign": align}
        return table.to_markdown(buf=buf, index=False, **defaults | options)

    def to_latex(self, buf: Any = None, **options: Any) -> Any:
        """Write the rounded table as LaTeX, as `DataFrame.to_latex` does."""
        table = self._as_text().reset_index().astype(str).rename(columns={"index": ""})
        table = table.iloc[:, 0 if options.pop("index", True) else self.index.nlevels :]
        align = "".join("r" if name in self else "l" for name in table)
        table = table.map(_as_latex).rename(columns=_as_latex)
        return table.to_latex(buf, index=False, **{"column_format": align} | options)

    def _as_text(self) -> pd.DataFrame:
        table = pd.DataFrame(self, copy=True)
        with np.errstate(all="ignore"):
            places = 2 - np.floor(
                np.log10(table.get("se", pd.Series(np.nan, table.index)))
            )
        known = places[np.isfinite(places)]
        if len(known) and np.ptp(known) <= 1:
            places[:] = known.max()
        for name in table.columns.intersection(_SCALED):
            table[name] = list(map(_rounded, table[name], places))
        formats: dict[str, Callable[[float], str]] = {
            "df": lambda df: f"{round(df, 1):.10g}",
            "pvalue": lambda p: "<0.0001" if p < 1e-4 else f"{p:.4f}",
        }
        for name in table.columns.intersection(list(formats)):
            table[name] = table[name].map(formats[name])
        return table.replace("nan", "")


def _rounded(value: float, places: float) -> str:
    return f"{value:.{max(int(places), 0)}f}" if -6 <= places <= 8 else f"{value:.4g}"


def _as_latex(text: Any) -> str:
    special = {c: "\\" + c for c in "&%$#_{}"} | {c: f"${c}$" for c in "<>|"}
    special |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    if str(text).lstrip("-") == "inf":
        return f"${text[:-3]}\\infty$"
    text = "".join(special.get(c, c) for c in str(text))
    return "$-$" + text[1:] if text.startswith("-") else text


def make_table(
    estimates: Estimates,
    index: pd.Index,
    alpha: float,
    method: str,
    side: str,
    seed: int,
) -> EstimatesTable:
    """Return the table of a `method`, with a note on what it promises."""
    if method in ("stepdown", "holm", "fdr"):
        pvalues = np.full((2, len(index)), np.nan)
        tested = estimates.take(estimates.tested)
        pvalues[:, estimates.tested] = _pvalues_only(tested, alpha, method, side, seed)
        table = pd.DataFrame(
            {"estimate": estimates.values, "pvalue": pvalues[0]}, index
        )
        table.attrs["pvalue_se"] = tuple(pvalues[1].tolist())
    else:
        null = estimates.null(method, alpha, side, seed)
        table = estimates_table(estimates, index, null, alpha, side)
    table["estimate"] = np.where(estimates.estimable, estimates.values, np.nan)
    table.insert(1, "se", estimates.se)
    table.insert(2, "df", np.where(estimates.tested, estimates.df, np.nan))
    level = percent(alpha) + " one-sided" * (side != "two-sided")
    promise = _PROMISES[method].format(level=level, count=estimates.tested.sum())
    found = EstimatesTable(table)
    found.attrs = table.attrs | {"notes": (promise,)}
    return found


def _pvalues_only(
    estimates: Estimates, alpha: float, method: str, side: str, seed: int
) -> SimulatedValue:
    """Return the p-values of a method that has no limits."""
    statistics = estimates.statistics(side)
    if method == "stepdown":
        null = estimates.max_t(alpha, seed, side)
        values, se = null.step_down(statistics)
        return SimulatedValue(np.minimum(values, null.sf(statistics).value), se)
    levels = estimates.pointwise(side).sf(statistics).value
    return SimulatedValue(
        (holm if method == "holm" else false_discovery)(levels), 0 * levels
    )


def transformed(table: pd.DataFrame, transform: Any) -> dict[str, Floats]:
    """Return the estimates and limits on another scale, and se by the delta method."""
    if not callable(transform):
        raise ValueError(
            f"transform={transform!r} is not allowed. It must be a function of an "
            "array, such as np.exp, or None."
        )
    values, steps = table["estimate"].to_numpy(), 1e-4 * table["se"].to_numpy()
    with np.errstate(all="ignore"):
        center, above, below = (
            np.asarray(transform(values + k * steps if k else values))
            for k in (0, 1, -1)
        )
        found = {
            "estimate": center,
            "se": np.where(steps < np.inf, np.abs(above - below) / 2e-4, np.inf),
        }
        if "lower" not in table:
            return found
        ends = np.array(
            [transform(table[end].to_numpy()) for end in ("lower", "upper")]
        )
    lower, upper = ends.min(axis=0), ends.max(axis=0)
    if (
        turns := (center < lower)
        | (center > upper)
        | np.isnan(lower) & (steps < np.inf)
    ).any():
        raise ValueError(
            f"transform doesn't keep the estimate of {table.index[turns][0]!r} between "
            "its limits. It must be defined there, and only rise or only fall."
        )
    return found | {"lower": lower, "upper": upper}
