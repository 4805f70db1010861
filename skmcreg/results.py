"""The types of result that estimators return."""

import math
import textwrap
from dataclasses import dataclass
from html import escape

import pandas as pd

from ._inference import UndefinedResultError
from ._reporting import percent
from .distributions import f_sf

__all__ = [
    "Calibration",
    "FTest",
    "Interval",
    "ManyForecasts",
    "OneSidedTest",
    "SubsetComparison",
    "Summary",
    "TurningPoints",
    "UndefinedResultError",
]


@dataclass(frozen=True, repr=False)
class FTest:
    """An F test.

    Attributes
    ----------
    hypothesis : str
        The null hypothesis.
    statistic : float
    df_num : int
    df_denom : int or float
    """

    hypothesis: str
    statistic: float
    df_num: int
    df_denom: float

    @property
    def pvalue(self) -> float:
        """The probability of so large a statistic if the hypothesis is true."""
        return float(f_sf(self.statistic, self.df_num, self.df_denom))

    def __repr__(self) -> str:
        return (
            f"Null hypothesis: {self.hypothesis}\n"
            f"F({self.df_num}, {round(self.df_denom, 2)}) = {self.statistic:.4g}, "
            f"p = {self.pvalue:.4g}"
        )


@dataclass(frozen=True, repr=False)
class OneSidedTest:
    """A test of some equations against inequalities, such as a rising trend.

    Attributes
    ----------
    hypothesis, alternative : str
    statistic : float
        How much better the best fit under the alternative is, in error variances.
    pvalue : float
        By the chi-bar-square law, allowing for the estimated variance.
    pvalue_se : float
        Its simulation error, or zero.
    """

    hypothesis: str
    alternative: str
    statistic: float
    pvalue: float
    pvalue_se: float

    def __repr__(self) -> str:
        error = f" ± {self.pvalue_se:.1g}" if self.pvalue_se else ""
        return (
            f"Null hypothesis: {self.hypothesis}\nAlternative: {self.alternative}\n"
            f"Chi-bar-square = {self.statistic:.4g}, p = {self.pvalue:.4g}{error}"
        )


@dataclass(frozen=True)
class Interval:
    """An ``estimate`` with its confidence limits, ``lower`` and ``upper``."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, repr=False)
class SubsetComparison(Interval):
    """How much better subset `a` fits the true means than subset `b`.

    Attributes
    ----------
    estimate : float
        The RSS of `b` less that of `a`.
    lower, upper : float
        Limits for what that would be if y had no noise.
    a, b : tuple of str
        The features of each, kept ones too.
    """

    a: tuple[str, ...]
    b: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """What the limits show, in words."""
        a, b = ("{" + ", ".join(names) + "}" for names in (self.a, self.b))
        if self.lower > 0 or self.upper < 0:
            better, worse = (a, b) if self.lower > 0 else (b, a)
            return f"{better} fits better than {worse}."
        if self.lower == self.upper:
            return f"{a} and {b} give the same fit."
        return f"The data show no difference between {a} and {b}."

    def __repr__(self) -> str:
        return (
            f"{self.verdict}\nGain of the first: {self.estimate:.4g}, with limits "
            f"{self.lower:.4g} to {self.upper:.4g}"
        )


@dataclass(frozen=True)
class _ConfidenceSet:
    """What the results that hold a union of intervals have in common."""

    intervals: tuple[tuple[float, float], ...]
    alpha: float

    @property
    def kind(self) -> str:
        """The shape of the set, in words.

        It is ``"interval"``, ``"two rays"`` or ``"whole line"``, or a one-sided
        ``"ray"``. For a curve it can also be ``"several intervals"`` or ``"empty"``.
        """
        infinite = sum(math.isinf(end) for part in self.intervals for end in part)
        return {
            (0, 0): "empty",
            (1, 0): "interval",
            (1, 1): "ray",
            (1, 2): "whole line",
            (2, 2): "two rays",
        }.get((len(self.intervals), infinite), "several intervals")

    def _describe(self, estimates: tuple[float, ...]) -> tuple[str, str]:
        """Write the estimates and the set, with enough digits to tell them apart."""
        ends = {end for part in self.intervals for end in part}
        digits = next(
            d for d in range(4, 18) if len({f"{x:.{d}g}" for x in ends}) == len(ends)
        )
        spec = f".{digits + 2}g"
        parts = [f"{low:{spec}} to {high:{spec}}" for low, high in self.intervals]
        return (
            ", ".join(f"{estimate:{spec}}" for estimate in estimates) or "none",
            f"{percent(self.alpha)} confidence set ({self.kind})"
            + (f": {', '.join(parts)}" if parts else ""),
        )


@dataclass(frozen=True, repr=False)
class Calibration(_ConfidenceSet):
    """The values of a feature that could have given a response.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The confidence set, in increasing order. Ends may be infinite.
    alpha : float
    estimate : float
        Where the fit has that response: of several places, the one nearest to the
        standards. NaN if there is none.
    feature : str
    estimates : tuple of float
        Every such place, in increasing order.
    standards : (float, float) or None
        The range of the feature in `fit`, if it was kept.
    degree : int
        Of the curve.
    y0_is : str
        What the response was taken to be, such as ``"one new reading"``.
    """

    estimate: float
    feature: str
    estimates: tuple[float, ...] = ()
    standards: tuple[float, float] | None = None
    degree: int = 1
    y0_is: str = "a response"

    @property
    def within_standards(self) -> tuple[bool, ...] | None:
        """Whether each of `intervals` reaches into the range of the standards."""
        if self.standards is None:
            return None
        least, greatest = self.standards
        return tuple(low <= greatest and high >= least for low, high in self.intervals)

    def __repr__(self) -> str:
        estimate, confidence_set = self._describe((self.estimate,))
        lines = [f"{self.feature} = {estimate}, if y0 is {self.y0_is}", confidence_set]
        low, high = self.standards or (-math.inf, math.inf)
        standards = f"the standards ({low:g} to {high:g})"
        if self.estimate < low or self.estimate > high:
            lines.append(f"The estimate lies beyond {standards}.")
        if self.degree > 1 and (within := self.within_standards):
            parts = [f"part {i}" for i, is_in in enumerate(within, 1) if is_in]
            lines.append(f"Within {standards}: {', '.join(parts) or 'none of it'}")
        return "\n".join(lines)


@dataclass(frozen=True, repr=False)
class TurningPoints(_ConfidenceSet):
    """The values of a variable at which a polynomial could be flat.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The confidence set, in increasing order. Ends may be infinite.
    alpha : float
    estimates : tuple of float
        Where the fitted polynomial is flat, in increasing order.
    feature : str
    """

    estimates: tuple[float, ...]
    feature: str

    def __repr__(self) -> str:
        estimates, confidence_set = self._describe(self.estimates)
        return f"Turning points in {self.feature}: {estimates}\n{confidence_set}"


@dataclass(frozen=True, eq=False)
class ManyForecasts:
    """What `forecast_many` returns.

    Attributes
    ----------
    forecasts : DataFrame
        With columns ``unique_id``, ``ds``, ``fit``, ``lower`` and ``upper``. After a
        perfect fit the limits are NaN.
    failures : DataFrame
        With columns ``unique_id`` and ``error``, for each series that has no forecast.
    """

    forecasts: pd.DataFrame
    failures: pd.DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What an estimator's ``summary()`` returns. Print it, or end a cell with it.

    Attributes
    ----------
    title : str
    facts : dict
        From a label to a line of text.
    tables : dict
        From a heading to a DataFrame, at full precision.
    notes : tuple of str
        What a reader must know in order to trust the tables.
    """

    title: str
    facts: dict[str, str]
    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        cut = [
            f"Only the ends of a table of {len(table)} rows are shown. All of it is in "
            f"summary().tables[{heading!r}]."
            for heading, table in self.tables.items()
            if len(table) > _MAX_ROWS
        ]
        object.__setattr__(self, "notes", tuple(dict.fromkeys([*self.notes, *cut])))

    def __repr__(self) -> str:
        indent = max(map(len, self.facts)) + 2
        facts = [_wrap(text, label.ljust(indent)) for label, text in self.facts.items()]
        blocks = [_underline(self.title, "=") + "\n".join(facts)]
        for heading, table in self.tables.items():
            text = _shown(table).to_string(**_STYLE)
            blocks.append(_underline(heading, "-") + text)
        if self.notes:
            blocks.append("\n".join(_wrap(note, "* ") for note in self.notes))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        """Show the facts, tables and notes in a notebook."""
        left = 'style="text-align: left"'
        facts = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in self.facts.items()
        )
        blocks = [f"<h3>{escape(self.title)}</h3>", f"<table>{facts}</table>"]
        for heading, table in self.tables.items():
            blocks.append(f"<h4>{escape(heading)}</h4>")
            blocks.append(_shown(table).to_html(**_STYLE, border=0))
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        blocks.append(f"<ul>{notes}</ul>")
        # These classes stop notebooks from typesetting names with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that a table holds for programs, and not for readers."""
    return table.drop(columns=table.attrs.get("hidden", []))


def _number(value: float) -> str:
    """Write a number to four digits, or whole if it has five to nine."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


_MAX_ROWS = 60
_STYLE = {"float_format": _number, "max_rows": _MAX_ROWS, "na_rep": ""}


def _underline(text: str, character: str) -> str:
    """Write a heading with a line of some character under it."""
    return f"{text}\n{character * len(text)}\n"


def _wrap(text: str, prefix: str) -> str:
    """Break a text into lines, with the first after `prefix` and the rest indented."""
    return textwrap.fill(
        text, 88, initial_indent=prefix, subsequent_indent=" " * len(prefix)
    )
