"""A report that reads well in a terminal and in a notebook."""

import textwrap
from dataclasses import dataclass
from html import escape

import pandas as pd

_WIDTH = 88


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

    def __repr__(self) -> str:
        indent = max(map(len, self.facts)) + 2
        facts = [_wrap(text, label.ljust(indent)) for label, text in self.facts.items()]
        blocks = [_underline(self.title, "=") + "\n".join(facts)]
        for heading, table in self.tables.items():
            text = table.to_string(**_STYLE)
            blocks.append(_underline(heading, "-") + text)
        if self.notes:
            blocks.append("\n".join(_wrap(note, "* ") for note in self.notes))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        facts = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in self.facts.items()
        )
        blocks = [f"<h3>{escape(self.title)}</h3>", f"<table>{facts}</table>"]
        for heading, table in self.tables.items():
            blocks.append(f"<h4>{escape(heading)}</h4>")
            blocks.append(table.to_html(**_STYLE, border=0))
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        blocks.append(f"<ul>{notes}</ul>")
        # These classes stop notebooks from typesetting names with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


_STYLE = {"float_format": _number, "max_rows": 60, "na_rep": ""}


def _underline(text: str, character: str) -> str:
    return f"{text}\n{character * len(text)}\n"


def _wrap(text: str, prefix: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=prefix, subsequent_indent=" " * len(prefix)
    )
