"""The option `requires`: which features need which others in the model."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any

from .._messages import warn
from ._features import feature_position, feature_positions

_PREFIX = re.compile(r"^(?:\w+?__)+")  # From a ColumnTransformer.
_POWERS = [
    re.compile(pattern)
    for pattern in (
        r"(?:np\.|numpy\.)?power\((.+), ?(\d+)\)",
        r"poly\(([^,]+)[^\[]*\)\[(\d+)\]",
        r"([^ ]+) ?\*\* ?(\d+)",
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
    if not (isinstance(requires, str) and requires == "auto"):
        raise ValueError(
            f"requires={requires!r} is not allowed. It must be 'auto', a dict from a "
            f"feature to those that it needs, or None."
        )
    if all(name == f"x{i}" for i, name in enumerate(names)):
        warn(
            "requires='auto' reads products and powers from the column names, and X "
            "has none to read. In a Pipeline, call set_output(transform='pandas'). Or "
            "give requires as a dict."
        )
    return factor_pairs(names)


def factor_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the positions of each product or power, with each of its factors."""
    return list(_divisibility(_monomials(names)))


def _monomials(names: Sequence[str]) -> list[Counter[str]]:
    """Read each name as some variables with their powers."""
    plain = [_PREFIX.sub("", name) or name for name in names]
    known = set(plain)

    @cache
    def factors(name: str) -> Counter[str]:
        inner = name[2:-1] if name.startswith("I(") and name.endswith(")") else name
        for operator in (":", r"(?<!\*)\*(?!\*)"):
            if len(parts := _split(inner, operator)) > 1:
                return sum(map(factors, parts), Counter())
        for space in re.finditer(" ", inner):  # A variable's own name may have spaces.
            first, rest = inner[: space.start()], inner[space.end() :]
            if is_known(first) and is_known(rest):
                return factors(first) + factors(rest)
        if found := _power(inner):
            return Counter({v: k * found[1] for v, k in factors(found[0]).items()})
        return Counter([inner])

    @cache
    def is_known(name: str) -> bool:
        if name in known or ((found := _power(name)) and found[0] in known):
            return True
        return any(
            is_known(name[: space.start()]) and is_known(name[space.end() :])
            for space in re.finditer(" ", name)
        )

    return list(map(factors, plain))


def _power(name: str) -> tuple[str, int] | None:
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
