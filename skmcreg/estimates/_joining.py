"""Make two families one, whether they come from one fit or from separate fits."""

from typing import Any, NamedTuple

import numpy as np

from .._estimator import stored_alike
from .._inputs import distinct
from .._typing import Bools, Floats
from ._family import Family
from ._labels import as_text, as_texts, splits
from .sources._joined import separate_fits


class _Fits(NamedTuple):
    """The separate fits that a family draws on, and its functions of each."""

    sources: list[Any]
    functions: list[Floats]
    is_unknown: Bools

    @classmethod
    def of(cls, family: Family) -> "_Fits":
        """Split a family's functions among the separate fits behind it."""
        source, functions = family.source, family.functions[:, :-1]
        unknown_pairs = family.estimates.error_model.unknown_pairs
        if unknown_pairs is None:
            return cls([source], [functions], np.zeros((1, 1), dtype=bool))
        blocks = np.split(functions, np.cumsum(source.widths)[:-1], axis=1)
        return cls(list(source.parts), blocks, unknown_pairs)


def joined(first: Family, second: Family, independent: bool) -> Family:
    """Return the estimates of one family, and then those of another."""
    source, functions = _on_one_source(first, second, independent)
    constants = np.append(first.functions[:, -1], second.functions[:, -1])
    labels, levels, n_by, where = _labels(first, second)
    links = [link for link in dict.fromkeys([first.link, second.link]) if link]
    notes = [*first.notes, *second.notes]
    if links and first.link != second.link:
        notes.append(f"Some of these are on the scale of a link ({', '.join(links)}).")
    return Family(
        source,
        np.column_stack([functions, constants]),
        labels,
        levels,
        n_by,
        tuple(dict.fromkeys(notes)),
        link=first.link if first.link == second.link else None,
        is_ratio=np.append(first.ratios, second.ratios),
        has_differences=first.has_differences or second.has_differences,
        are_means=first.are_means and second.are_means,
        where=where,
    )


def _on_one_source(
    first: Family, second: Family, independent: bool
) -> tuple[Any, Floats]:
    """Return a source that has each fit once, and all the functions of it."""
    own, other = _Fits.of(first), _Fits.of(second)
    sources, places = list(own.sources), []
    for source in other.sources:
        alike = (
            i for i, known in enumerate(own.sources) if stored_alike(known, source)
        )
        places.append(next((i for i in alike if i not in places), len(sources)))
        sources += [source] * (places[-1] == len(sources))
    n_own, size = len(own.sources), len(sources)
    if independent and min(places) < n_own:
        raise ValueError(
            "These families draw on the same fit, so they aren't independent. Leave "
            "out independent=True: their correlations are known."
        )

    is_unknown = np.full((size, size), not independent)
    is_unknown[np.ix_(places, places)] = other.is_unknown
    is_unknown[:n_own, :n_own] = own.is_unknown

    blocks = (
        dict(enumerate(own.functions)),
        dict(zip(places, other.functions, strict=True)),
    )
    widths = [(blocks[0] | blocks[1])[i].shape[1] for i in range(size)]
    functions = np.block(
        [
            [part.get(i, np.zeros((count, widths[i]))) for i in range(size)]
            for part, count in zip(
                blocks, map(len, [first.labels, second.labels]), strict=True
            )
        ]
    )
    return sources[0] if size == 1 else separate_fits(
        sources, widths, is_unknown
    ), functions


def _labels(
    first: Family, second: Family
) -> tuple[list[Any], list[Any], int, dict[str, Any]]:
    """Return distinct labels, their levels, `n_by`, and what is common to `where`."""
    keys = [*dict.fromkeys([*first.where, *second.where])]
    differing = [k for k in keys if first.where.get(k, ()) != second.where.get(k, ())]
    where = {k: first.where[k] for k in keys if k not in differing}
    labels = first.labels + second.labels

    # Say where each is if that is needed now, or was for an earlier part.
    is_repeated = len(set(labels)) < len(labels)
    told = [
        k
        for k in differing
        if is_repeated or None in (first.where.get(k, ()), second.where.get(k, ()))
    ]
    is_alike = (first.levels, first.n_by) == (second.levels, second.n_by)
    if is_alike and not is_repeated and not told:
        return labels, first.levels, first.n_by, where
    texts = _spelled_out(first, told) + _spelled_out(second, told)
    return distinct(texts), ["function"], 0, where | dict.fromkeys(told)


def _spelled_out(family: Family, told: list[str]) -> list[str]:
    """Name each estimate with the features that place it, as in "sex = F: b - a"."""
    names = [""] * len(family.labels)
    common = [(k, family.where[k]) for k in told if family.where.get(k) is not None]
    for key, rows, within in splits(family.index, family.n_by):
        pairs = [*common, *zip(family.levels, key, strict=False)]
        place = ", ".join(f"{name} = {as_text(value)}" for name, value in pairs)
        for row, text in zip(rows, as_texts(within), strict=True):
            names[row] = f"{place}: {text}" if pairs else text
    return names
