"""Say what marginal means were averaged over, and where they were held."""

from typing import Any

import pandas as pd

from ..._inputs import quote_all, warn
from .._labels import as_text
from ._grid import Grid


def grid_notes(grid: Grid, uses: pd.DataFrame, asked: list[str]) -> list[str]:
    """Describe means over a grid. Warn of an average across an interaction."""
    used = [name for name in grid.values if uses[name].any()]
    others = {name: grid.values[name] for name in used if name not in grid.targets}
    averaged = [name for name, values in others.items() if len(values) > 1]
    parts = {
        "Averaged equally over": [k for k in averaged if k not in grid.observed],
        "Averaged as in X over": [k for k in averaged if k in grid.observed],
        "Held at": _settings({k: v for k, v in others.items() if k not in averaged}),
    }
    notes = [f"{start} {', '.join(items)}." for start, items in parts.items() if items]
    nested = set().union(*grid.nests)
    for inner, outer in grid.nested_pairs:
        if inner in nested:
            notes.append(
                f"{inner} is nested in {outer}, and averaged within it. The limits are "
                f"for these levels of {inner}, and not for others like them."
            )
    involved = uses[uses[asked].any(axis=1)]
    crossed = [k for k in averaged if k not in {*asked, *nested} and involved[k].any()]
    if crossed:
        notes.append(
            f"These are averages over {quote_all(crossed)}, which the model lets "
            f"interact with {quote_all(asked)}, so they may describe none of its "
            f"levels. To see each, give by={crossed[0]!r}."
        )
        warn(notes[-1])
    return notes


def row_notes(grid: Grid, fixed: list[str], subgroups: list[str]) -> list[str]:
    """Describe means over the rows of X."""
    note = "Averaged over the rows of X"
    if subgroups:
        note += f" in each subgroup of {', '.join(subgroups)}"
    to_set = [name for name in grid.targets if name not in subgroups]
    to_set += _settings({k: grid.values[k] for k in fixed if k not in grid.targets})
    return [
        f"{note}, with {', '.join(to_set)} set in every row." if to_set else f"{note}."
    ]


def _settings(values: dict[str, Any]) -> list[str]:
    """Write the values that some features were given."""
    return [
        f"{name} = {' and '.join(map(as_text, own.tolist()))}"
        for name, own in values.items()
    ]
