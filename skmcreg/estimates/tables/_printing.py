"""A table of estimates that prints as a report would have it."""

import textwrap
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

_SCALED = ["estimate", "se", "lower", "upper"]


class EstimatesTable(pd.DataFrame):
    """A DataFrame that shows only the digits that its standard errors warrant.

    It holds every digit. Whatever is made from it is a plain DataFrame.
    """

    def __repr__(self) -> str:
        notes = (textwrap.fill(note, 88) for note in self.attrs.get("notes", ()))
        return "\n".join([repr(self._as_text()), *notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(n)}</p>" for n in self.attrs.get("notes", ()))
        table = self._as_text()._repr_html_() or ""
        # These classes stop notebooks from typesetting names with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'

    def __reduce_ex__(self, protocol: Any) -> Any:
        return pd.DataFrame, (), self.__getstate__()

    def to_markdown(self, buf: Any = None, **options: Any) -> Any:
        """Write the rounded table as Markdown, as `DataFrame.to_markdown` does."""
        table = self._as_cells(options.pop("index", True))
        table = table.replace(r"([\\|*_<$\[`~&])", r"\\\1", regex=True)
        align = ["right" if name in self else "left" for name in table]
        defaults = {"disable_numparse": True, "colalign": align}
        return table.to_markdown(buf=buf, index=False, **defaults | options)

    def to_latex(self, buf: Any = None, **options: Any) -> Any:
        """Write the rounded table as LaTeX, as `DataFrame.to_latex` does."""
        table = self._as_cells(options.pop("index", True))
        align = "".join("r" if name in self else "l" for name in table)
        table = table.map(_as_latex).rename(columns=_as_latex)
        return table.to_latex(buf, index=False, **{"column_format": align} | options)

    def _as_cells(self, with_index: bool) -> pd.DataFrame:
        """Return the table as strings, with the index as columns if that is asked."""
        table = self._as_text().reset_index(drop=not with_index).astype(str)
        return table.rename(columns={"index": ""})

    def _as_text(self) -> pd.DataFrame:
        """Return the table with each number written as precisely as its se allows."""
        table = pd.DataFrame(self, copy=True)
        se = table.get("se", pd.Series(np.nan, table.index))
        with np.errstate(all="ignore"):
            places = 2 - np.floor(np.log10(se))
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
    """Write a value to some decimal places, with an exponent if it is far from one."""
    if -6 <= places <= 8:
        return f"{value:.{max(int(places), 0)}f}"
    with np.errstate(all="ignore"):
        digits = np.floor(np.log10(abs(value))) + 1 + places
    return f"{value:.{int(np.clip(digits, 4, 17)) if np.isfinite(digits) else 4}g}"


def _as_latex(text: Any) -> str:
    """Escape the characters of a cell that LaTeX would read as commands."""
    special = {c: "\\" + c for c in "&%$#_{}"} | {c: f"${c}$" for c in "<>|"}
    special |= {
        c: f"{{{c}}}" for c in "[*"
    }  # After a line break they would be options.
    special |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    if str(text).lstrip("-") == "inf":
        return f"${text[:-3]}\\infty$"
    text = "".join(special.get(c, c) for c in str(text))
    return "$-$" + text[1:] if text.startswith("-") else text
