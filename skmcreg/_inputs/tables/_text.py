"""Recognize text that shouldn't be taken for the labels of a category."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from .._messages import quote_all, warn
from ._missing import missing_values_error

_NUMBER = re.compile(
    r"""
    [\s(<>=~$€£¥+\-\u2212]*+              # sign, currency, "less than"
    [.,]?\d[\d.,'\u2019\s]*+              # digits, with any separators
    ([eE][+-]?\d+)?
    [\s)%$€£¥-]*
    """,
    re.VERBOSE,
)
_DATE = re.compile(
    r"""
    \s*(
        \d{4}[-/]\d{1,2}                                  # 2024-03
      | \d{4}[-/.]\d{1,2}[-/.]\d{1,2}                     # 2024-03-31
      | \d{1,2}[-/.]\d{1,2}[-/.](\d\d){1,2}               # 31/03/2024
      | \d{1,2}[-\s][a-z]{3,9}[-\s](\d\d){1,2}            # 31-Mar-24
      | [a-z]{3,9}\s\d{1,2},\s\d{4}                       # March 31, 2024
    )([T\s]\d{1,2}:\d\d.*)?\s*
    """,
    re.VERBOSE | re.IGNORECASE,
)
# What people type for a missing number. These say nothing about a column's kind.
_PLACEHOLDER = re.compile(r"[\W_]*|\s*(#?n[/.]?a\.?|nan|null|none|missing)\s*", re.I)
# "10 mg" and "20 mg" may well be labels. Many values of that form are measurements.
_MEASUREMENT = re.compile(r"\s*+-?\d[\d.,:]*+\s*+[^\d\s]{0,5}\s*")
_MAX_MEASURED_LEVELS = 12
_AMOUNT = r"\s*[$€£¥]?\d[\d.,]*[%kK]?\s*"
_RANGE = re.compile(rf"\s*[<>≤≥]=?{_AMOUNT}|{_AMOUNT}(\+\s*|[-\u2013]{_AMOUNT})")
_AS_CATEGORY = 'make it a category with .astype("category")'
_YEARS = re.compile(r"\s*(\d{4})[-/](\d\d)\s*")


def refuse_disguised(
    labels: Sequence[Any], counts: Any, subject: str, may_be_labels: bool = True
) -> None:
    """Refuse text of which half, by levels or by rows, is numbers or dates."""
    text = [str(label) for label in labels]
    informative = np.array([not _PLACEHOLDER.fullmatch(value) for value in text])

    def matches_if_most(pattern: re.Pattern[str]) -> list[Any]:
        found = np.array([bool(pattern.fullmatch(value)) for value in text])
        by_level = 2 * found.sum() >= informative.sum()
        by_row = 2 * counts[found].sum() >= counts[informative].sum()
        return list(compress(labels, found)) if by_level or by_row else []

    if (dates := matches_if_most(_DATE)) and not _are_year_ranges(dates):
        raise date_error(subject, dates[0], may_be_labels)
    numbers = matches_if_most(_NUMBER)
    if not numbers and len(labels) > _MAX_MEASURED_LEVELS:
        numbers = matches_if_most(_MEASUREMENT)
    if not numbers:
        return
    if may_be_labels and any(map(_RANGE.fullmatch, text)) and could_be_scale(numbers):
        return
    odd = [v for v in labels if not _is_plain_number(v)] or numbers
    odd.sort(key=lambda value: bool(_NUMBER.fullmatch(str(value))))  # The worst first.
    raise ValueError(
        f"{subject} looks numeric, but holds text such as {odd[0]!r}. Convert it, for "
        'example with pd.read_csv(..., decimal=",", na_values=[...]) or with '
        'pd.to_numeric(..., errors="coerce"), which makes other text NaN'
        + f", or {_AS_CATEGORY} if the values are labels" * may_be_labels
        + "."
    )


def could_be_scale(labels: Sequence[Any]) -> bool:
    """Tell whether labels look like an ordinal scale, such as 0, 1, 2, 3+."""
    counts = [v for v in labels if not _RANGE.fullmatch(str(v))]
    if not all(isinstance(v, str) and re.fullmatch("[0-9]{1,4}", v) for v in counts):
        return False
    span = np.ptp(list(map(int, counts))) if counts else 0
    return bool(max(len(labels), span + 1) <= _MAX_MEASURED_LEVELS)


def _are_year_ranges(labels: Sequence[Any]) -> bool:
    """Tell whether labels are ranges of years, like "1990-94", and not months."""
    matches = [_YEARS.fullmatch(str(label)) for label in labels]
    years = sorted((int(m[1]), (int(m[2]) - int(m[1])) % 100) for m in matches if m)
    return (
        len(years) == len(labels)
        and all(
            0 < span <= (10 if (start + span) % 100 <= 12 else 50)
            for start, span in years
        )
        and all(start + span <= later for (start, span), (later, _) in pairwise(years))
    )


def _is_plain_number(value: Any) -> bool:
    """Tell whether a value is written as an ordinary decimal number."""
    return bool(re.fullmatch(r"-?\d+\.?\d*(e[+-]?\d+)?", str(value)))


def date_error(subject: str, example: str, may_be_labels: bool = True) -> ValueError:
    """Return the error for a column of dates or times."""
    others = f", or {_AS_CATEGORY}, or drop it" * may_be_labels
    return ValueError(
        f"{subject} holds dates or times such as {example!r}. Convert it to a number, "
        f"such as the days since a start{others}."
    )


def refuse_identifier(labels: Sequence[Any], n_rows: int, subject: str) -> None:
    """Refuse text with nearly a level for each row."""
    if len(labels) > max(4, 0.8 * n_rows):
        raise ValueError(
            f"{subject} has {len(labels)} different values in {n_rows} rows, such as "
            f"{labels[0]!r}, so it looks like an identifier. Drop it, or make it a "
            'category with .astype("category") if the values are labels.'
        )


def check_spelling(labels: Sequence[Any], subject: str) -> None:
    """Refuse blank labels, and labels that look the same."""
    plain = list(map(_plain_text, labels))
    if "" in plain:
        remedy = "Drop those rows, or give them a label." if subject == "y" else None
        raise missing_values_error(f"{subject} (a blank text)", remedy)
    if twins := _first_twins(labels, plain):
        if not all(isinstance(label, str) for label in twins):
            raise ValueError(
                f"{subject} holds {quote_all(twins)}, one label in two types, as after "
                "joining two files. Give them one type, for example with .astype(str)."
            )
        raise ValueError(
            f"{subject} holds {quote_all(twins)}, which differ only in spaces or in "
            'Unicode form. Clean it with .str.normalize("NFKC").str.strip(), or make '
            'it a category with .astype("category") if they really differ.'
        )
    # Only a warning, since case can matter: genotypes are written AA, Aa and aa.
    if twins := _first_twins(labels, [text.casefold().rstrip(".") for text in plain]):
        warn(
            f"{subject} holds {quote_all(twins)}, which count as different levels. "
            'Spell them alike, or make it a category with .astype("category") if they '
            "really differ."
        )


def refuse_misspelt(unseen: Sequence[Any], levels: Sequence[Any], subject: str) -> None:
    """Refuse a new label that is blank, or a level in another case, spacing or type."""

    def key(label: Any) -> str:
        return _plain_text(label).casefold().replace(" ", "")

    known = {key(level): level for level in levels}
    for label in unseen:
        if not key(label):
            raise missing_values_error(f"{subject} (a blank text)")
        if key(label) in known:
            raise ValueError(
                f"{subject} holds {label!r}, not seen in fit, but much like the level "
                f"{known[key(label)]!r}. Write the labels as they were in fit."
            )


def _plain_text(label: Any) -> str:
    """Write a label with single spaces, in one Unicode form, and 7.0 as 7."""
    label = int(label) if isinstance(label, float) and label.is_integer() else label
    return " ".join(unicodedata.normalize("NFKC", str(label)).split())


def _first_twins(labels: Sequence[Any], keys: Sequence[str]) -> list[Any]:
    """Return two labels that have the same key, or none."""
    seen: dict[str, Any] = {}
    for label, key in zip(labels, keys, strict=True):
        if key in seen:
            return [seen[key], label]
        seen[key] = label
    return []
