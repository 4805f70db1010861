"""The comparisons that can be asked for by name, among some labelled estimates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._inference import MAX_ESTIMATES
from .._inputs import is_number, named_pairs, pair_weights, quote_all, read_pairs
from .._typing import Floats, Ints

_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic", "sextic")


def splits(
    index: pd.Index, n_by: int
) -> Iterator[tuple[tuple[Any, ...], Ints, tuple[Any, ...]]]:
    """Split an index by its first levels. Yield each key, its rows and labels."""
    rows: dict[tuple[Any, ...], list[int]] = {}
    for position, label in enumerate(index):
        rows.setdefault(label[:n_by] if n_by else (), []).append(position)
    within = index.droplevel(list(range(n_by)))
    for key, positions in rows.items():
        yield key, np.array(positions), tuple(within[positions])


def contrasts(
    comparisons: Any, control: Any, labels: tuple[Any, ...], n_splits: int
) -> tuple[Floats, list[str]]:
    """Return the weights of the estimates in each comparison, and its name."""
    size, names = len(labels), [_term(label) for label in labels]
    name = comparisons if isinstance(comparisons, str) else None
    if size < 2:
        raise ValueError(
            f"There is only {quote_all(labels)} to compare, and a comparison needs "
            "two. Ask for more estimates, or split them by fewer features."
        )
    if name == "mean":
        return np.eye(size) - 1 / size, [f"{each} - mean" for each in names]
    if name == "polynomial":
        return _polynomials(labels), list(_DEGREES[: size - 1])
    if name == "pairwise" and n_splits * size * (size - 1) > 2 * MAX_ESTIMATES:
        raise ValueError(
            f"{n_splits * size * (size - 1) // 2:,} pairs are past the limit of "
            f"{MAX_ESTIMATES:,}. Use comparisons='control' or 'mean'."
        )
    if name:
        pairs = named_pairs(name, labels, control)
    else:
        pairs = read_pairs(comparisons, labels, ordered=True)
    return pair_weights(pairs, size), [f"{names[a]} - {names[b]}" for a, b in pairs]


def as_text(label: Any) -> str:
    """Write the label of an estimate, which may have several parts."""
    if isinstance(label, tuple):
        return ", ".join(map(as_text, label))
    return f"{label:.6g}" if isinstance(label, float) else str(label)


def _term(label: Any) -> str:
    """Write a label as one side of a difference."""
    text = as_text(label)
    is_compound = isinstance(label, tuple) or " - " in text or text.startswith("-")
    return f"({text})" if is_compound else text


def _polynomials(labels: tuple[Any, ...]) -> Floats:
    """Return orthonormal polynomials in numeric labels, or else in their positions."""
    x = np.array(labels if all(map(is_number, labels)) else range(len(labels)), float)
    degree = min(len(x) - 1, len(_DEGREES))
    powers = np.vander((x - x.mean()) / np.ptp(x), degree + 1, increasing=True)
    q, r = np.linalg.qr(powers)
    return (q * np.sign(r.diagonal())).T[1:]
