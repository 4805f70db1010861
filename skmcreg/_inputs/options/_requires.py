"""The option `requires`: which features need which others in the model."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, product
from typing import Any

from .._messages import warn
from ._checks import is_auto
from ._features import feature_position, feature_positions

_PREFIX = re.compile(r"(?<![^ :*(])(?:[\w-]+?__)+(?=\S)")  # From a ColumnTransformer.
_RAW_POLY = re.compile(r"(?<=raw=True\)\[)\d+")  # formulaic counts these from zero.
_POWERS = [
    re.compile(pattern)
    for pattern in (
        r"(?:np\.|numpy\.)?power\((.+), ?(\d+)\)",
        r"poly\(([^,]+)[^\[]*\)\[(\d+)\]",
        r"([^ ]+|\w+\(.+\)) ?\*\* ?(\d+)",
        r"(.+)\^(\d+)",
    )
]
_MAX_DIVISORS = 256  # Past this many, it is quicker to try every column.


def read_requires(requires: Any, names: Sequence[str]) -> list[tuple[int, int]]:
    """Return pairs of positions: a feature, and one that it needs."""
    if requires is None:
        return []
    if isinstance(requires, Mapping):
        return [
            (feature_position("requires", feature, names), needed)
            for feature, others in requires.items()
            for needed in feature_positions("requires", others, names)
        ]
    if not is_auto(requires):
        raise ValueError(
            f"requires={requires!r} is not allowed. It must be 'auto', a dict from a "
            f"feature to those that it needs, or None."
        )
    if not (pairs := factor_pairs(names)):
        remedy = "Name them like 'a:b' and 'a^2'"
        if all(name == f"x{i}" for i, name in enumerate(names)):
            remedy = "X has none: in a Pipeline, call set_output(transform='pandas')"
        warn(
            "requires='auto' found no products or powers in the column names. "
            f"{remedy}. Or give requires as a dict."
        )
    return pairs


def factor_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the positions of each product or power, with each of its factors.

    Prefixes such as ``num__`` are ignored if more features then have factors.
    """
    tidy = [" ".join(name.split()).replace("[T.", "[") for name in names]
    tidy = [_RAW_POLY.sub(lambda power: str(int(power[0]) + 1), name) for name in tidy]
    readings = dict.fromkeys([tuple(tidy), tuple(_PREFIX.sub("", n) for n in tidy)])
    found = (list(_divisibility(_monomials(reading))) for reading in readings)
    return max(found, key=lambda pairs: len(dict(pairs)))


def _monomials(names: Sequence[str]) -> list[Counter[str]]:
    """Parse each name as a product of variables, with the power of each."""
    known = set(names)

    @cache
    def factors(name: str) -> Counter[str]:
        inner = name[2:-1] if name.startswith("I(") and name.endswith(")") else name
        for parts in (
            _split_at_spaces(inner, known),
            _split(inner, ":"),
            _split(inner, r"(?<!\*)\*(?!\*)"),
        ):
            if len(parts) > 1:
                return sum(map(factors, parts), Counter())
        if found := _power(inner):
            return Counter({v: k * found[1] for v, k in factors(found[0]).items()})
        return Counter([inner])

    return list(map(factors, names))


def _split_at_spaces(name: str, known: set[str]) -> list[str]:
    """Split a name into as many `known` names, or powers of them, as possible."""
    words = name.split(" ")
    splits: dict[int, list[str]] = {0: []}  # By the number of words that each covers.
    for start, stop in combinations(range(len(words) + 1), 2):
        if start in splits and len(splits[start]) >= len(splits.get(stop, [])):
            part = " ".join(words[start:stop])
            if part in known or ((found := _power(part)) and found[0] in known):
                splits[stop] = [*splits[start], part]
    return splits.get(len(words), [name])


def _power(name: str) -> tuple[str, int] | None:
    """Return the base and exponent in a name such as ``x^2``, or else None."""
    for pattern in _POWERS:
        if (found := pattern.fullmatch(name)) and int(found[2]):
            return found[1].strip(), int(found[2])
    return None


def _split(name: str, operator: str) -> list[str]:
    """Split a name at an operator, outside any brackets."""
    parts, start = [], 0
    for found in re.finditer(operator, name):
        before = name[: found.start()]
        if sum(map(before.count, "([")) == sum(map(before.count, ")]")):
            parts.append(before[start:].strip())
            start = found.end()
    parts.append(name[start:].strip())
    return parts if all(parts) else [name]


def _divisibility(monomials: list[Counter[str]]) -> Iterator[tuple[int, int]]:
    """Yield each monomial with each smaller one that divides it."""
    positions: dict[frozenset[tuple[str, int]], list[int]] = {}
    for i, monomial in enumerate(monomials):
        positions.setdefault(frozenset(monomial.items()), []).append(i)
    for i, monomial in enumerate(monomials):
        candidates: Iterable[int] = range(len(monomials))
        if math.prod(k + 1 for k in monomial.values()) <= _MAX_DIVISORS:
            choices = ([(v, j) for j in range(k + 1)] for v, k in monomial.items())
            keys = (frozenset(f for f in d if f[1]) for d in product(*choices))
            candidates = (j for key in keys for j in positions.get(key, []))
        yield from ((i, j) for j in candidates if monomials[j] < monomial)
