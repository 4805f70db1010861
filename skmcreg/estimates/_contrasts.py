"""The comparisons that can be asked for by name, among some labelled estimates."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .._inference import MAX_ESTIMATES
from .._inputs import (
    distinct,
    in_order,
    is_number,
    named_pairs,
    pair_weights,
    quote_all,
    read_pairs,
    warn,
)
from .._typing import Floats
from ._family import Family
from ._labels import as_operands, splits

_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic", "sextic")


def compared(
    family: Family, comparisons: Any, control: Any, across: Any, ratio: bool
) -> Family:
    """Return the differences or ratios within each split of a family."""
    name = comparisons if isinstance(comparisons, str) else None
    family = family if across is None else _split_by_the_rest(family, across)
    parts = list(splits(family.index, family.n_by))
    if ratio:
        _require_ratios(family, name)
    if name == "polynomial":
        _warn_if_unordered(family, parts[0][2])
    if name == "control" and control is None:
        _require_one_control([within for _, _, within in parts])
    functions, labels = [], []
    for key, rows, within in parts:
        weights, names = _contrasts(comparisons, control, within, len(parts), ratio)
        if ratio:
            functions.append(_ratios(family, weights, rows, name))
        else:
            functions.append(family.combined(weights, rows))
        labels += [(*key, name) if key else name for name in distinct(names)]
    levels = [*family.levels[: family.n_by], "comparison" if across is None else across]
    facts = {"n_by": family.n_by, "is_ratio": ratio, "has_differences": not ratio}
    return family.asking(np.vstack(functions), labels, levels, **facts)


def _require_one_control(levels: list[tuple[Any, ...]]) -> None:
    """Refuse splits whose first levels differ because some have lost the control."""
    firsts = {own[0] for own in levels}
    if any(firsts.intersection(own[1:]) for own in levels):
        raise ValueError(
            "The control is the first level, which isn't the same in every subgroup: "
            f"{quote_all(dict.fromkeys(own[0] for own in levels))}. Name one that all "
            "have with control=, or leave out the subgroups that lack it."
        )


def _split_by_the_rest(family: Family, across: Any) -> Family:
    """Put one level of the labels last, and split the family by all the others."""
    if family.levels == [across]:
        return family
    if across not in family.levels:
        others = f"Name one of {quote_all(family.levels[: family.n_by or None])}."
        raise ValueError(
            f"across={across!r} isn't a feature that splits these estimates. "
            + (
                others
                if len(family.levels) > 1
                else "Give it to marginal_means as by=."
            )
        )
    last = family.levels.index(across)
    order = [*(i for i in range(len(family.levels)) if i != last), last]
    return replace(
        family,
        labels=[tuple(label[i] for i in order) for label in family.labels],
        levels=[family.levels[i] for i in order],
        n_by=len(order) - 1,
        is_ordered=family.is_ordered and last == len(order) - 1,
    )


def _contrasts(
    comparisons: Any, control: Any, labels: tuple[Any, ...], n_splits: int, ratio: bool
) -> tuple[Floats, list[str]]:
    """Return the weights of the estimates in each comparison, and its name."""
    size, names, sign = len(labels), as_operands(labels), "/" if ratio else "-"
    name = comparisons if isinstance(comparisons, str) else None
    if size < 2:
        raise ValueError(
            f"There is only {quote_all(labels)} to compare, and a comparison needs "
            "two. Ask for more estimates, or split them by fewer features."
        )
    if name == "mean":
        return np.eye(size) - 1 / size, [f"{each} {sign} mean" for each in names]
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
    texts = [f"{names[a]} {sign} {names[b]}" for a, b in pairs]
    return pair_weights(pairs, size), texts


def _polynomials(labels: tuple[Any, ...]) -> Floats:
    """Return orthonormal polynomials in numeric labels, or else in their positions."""
    x = np.array(labels if all(map(is_number, labels)) else range(len(labels)), float)
    degree = min(len(x) - 1, len(_DEGREES))
    powers = np.vander((x - x.mean()) / np.ptp(x), degree + 1, increasing=True)
    q, r = np.linalg.qr(powers)
    return (q * np.sign(r.diagonal())).T[1:]


def _warn_if_unordered(family: Family, labels: tuple[Any, ...]) -> None:
    """Warn of a trend over texts whose only order is that of the alphabet."""
    if any(isinstance(label, tuple) for label in labels):
        warn(
            "A trend runs along one feature, and these estimates are combinations of "
            f"{quote_all(family.levels[family.n_by :])}. Name the one with across=."
        )
    is_text = any(isinstance(label, str) for label in labels)
    if is_text and not family.is_ordered and labels == in_order(labels):
        warn(
            f"The trend takes {quote_all(labels)} in this order, which is merely that "
            "of the alphabet. Make the levels numbers, or give their order: with "
            "pd.Categorical(..., categories=[...], ordered=True), or with at= in "
            "marginal_means."
        )


def _require_ratios(family: Family, name: str | None) -> None:
    """Refuse the ratios that mean nothing."""
    if name == "polynomial":
        raise ValueError(
            "A trend is no ratio. Leave out ratio=True, or compare 'successive' levels."
        )
    if family.link:
        raise ValueError(
            f"These estimates are on the scale of the link ({family.link}), where a "
            "ratio means nothing. For risk or rate ratios, give marginal_means "
            "scale='response'. For odds or hazard ratios, use "
            "compare().table(transform=np.exp)."
        )
    estimates = family.estimates
    if (is_bad := estimates.estimable & (estimates.values <= 0)).any():
        raise ValueError(
            "A ratio needs estimates above zero, and "
            f"{quote_all(compress(family.names, is_bad))} can't be used: the first is "
            f"{estimates.values[is_bad][0]:.4g}. Leave out ratio=True for differences, "
            "or leave those out with filter()."
        )
    if (is_near := estimates.tested & (estimates.values < 2 * estimates.se)).any():
        warn(
            f"{quote_all(compress(family.names, is_near))} may be zero, as far as two "
            "standard errors tell, so the limits of their ratios are rough. "
            "Differences are safer."
        )


def _ratios(family: Family, weights: Floats, rows: Any, name: str | None) -> Floats:
    """Return the tangents of the ratios that match the weights of differences."""
    estimates = family.estimates
    values = np.where(estimates.estimable, estimates.values, 1.0)[rows]
    above = np.eye(len(values)) if name == "mean" else weights.clip(0)
    below = above - weights
    numerators, denominators = above @ values, below @ values
    ratios = numerators / denominators
    slopes = (above - ratios[:, np.newaxis] * below) / denominators[:, np.newaxis]
    return family.tangents(ratios, slopes, rows)
