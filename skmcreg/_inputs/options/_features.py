"""Options that refer to features, by name or by position."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import combinations
from typing import Any

from .._messages import quote_all
from .._names import as_listed
from ._checks import is_count

MAX_ORDER = 10  # Features in one interaction, which implies a thousand others.


def feature_positions(option: str, features: Any, names: Sequence[str]) -> list[int]:
    """Return the sorted positions of one feature, several, or None."""
    if features is None:
        return []
    return sorted({feature_position(option, f, names) for f in as_list(features)})


def feature_groups(groups: Any, names: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Return the name and the positions of each group in `feature_groups`."""
    if groups is None:
        return []
    if isinstance(groups, Mapping):
        labelled = [(str(label), members) for label, members in groups.items()]
    elif is_collection(groups) and all(map(is_collection, lists := list(groups))):
        labelled = [("", members) for members in lists]
    else:
        raise ValueError(
            f"feature_groups={groups!r} is not allowed. It must be a list of lists of "
            "features, a dict from a group's name to its features, or None."
        )

    resolved = []
    taken: set[int] = set()
    for label, members in labelled:
        positions = feature_positions("feature_groups", members, names)
        if not positions:
            raise ValueError(
                f"feature_groups={groups!r} holds an empty group. Remove it."
            )
        if repeated := taken.intersection(positions):
            raise ValueError(
                f"feature_groups has {quote_all(names[i] for i in sorted(repeated))} "
                "in more than one group. Put each feature in one group at most."
            )
        taken.update(positions)
        resolved.append((label or " + ".join(names[i] for i in positions), positions))
    return resolved


def read_interactions(
    interactions: Any, names: Sequence[str]
) -> tuple[tuple[int, ...], ...]:
    """Return the features of each interaction and of those it implies, lowest first."""
    if interactions is None:
        return ()
    listed = as_list(interactions)
    terms: dict[frozenset[int], tuple[int, ...]] = {}
    for features in listed:
        each = features if is_collection(features) else []
        positions = [feature_position("interactions", name, names) for name in each]
        if not 2 <= len(set(positions)) == len(positions) <= MAX_ORDER:
            raise ValueError(
                f"interactions={interactions!r} is not allowed. It must be a list of "
                f"tuples, each of 2 to {MAX_ORDER} different features, such as "
                f"[{tuple(names[:2])}]. For a square, add a column that holds it."
            )
        for size in range(2, len(positions) + 1):
            for term in combinations(positions, size):
                terms.setdefault(frozenset(term), term)
    return tuple(sorted(terms.values(), key=len))


def as_list(value: Any) -> list[Any]:
    """Return the items of a collection, or else the one value, in a list."""
    return list(value) if is_collection(value) else [value]


def is_collection(value: Any) -> bool:
    """Tell whether a value holds several things, as text does not."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def feature_position(option: str, feature: Any, names: Sequence[str]) -> int:
    """Return the position of one feature."""
    if isinstance(feature, str):
        if (feature := as_listed(feature, names)) in names:
            return names.index(feature)
        nearest = get_close_matches(feature, names, n=1)
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        raise ValueError(
            f"{option} names {str(feature)!r}, which is not a column of X. {hint}"
            f"The columns are {quote_all(names)}."
        )
    if is_count(feature) and feature < len(names):
        return int(feature)
    raise ValueError(
        f"{option} holds {feature!r}, which is not allowed. Give a column's name, or "
        f"its position from 0 to {len(names) - 1}."
    )
