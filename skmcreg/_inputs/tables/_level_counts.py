"""The labels of one column, counted so that chunks of rows can be added up."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._text import check_spelling, could_be_scale, refuse_disguised, refuse_identifier

MAX_LEVELS = 2000  # Each level is a column, and the factor grows as their square.
MAX_GROUPS = 1000
MANY_LEVELS = (
    "Merge rare levels. To adjust for them all, fit a fixed-effects model, as with "
    "pyfixest, and pass it to JointEstimates.from_model."
)


@dataclass(frozen=True)
class LevelCounts:
    """The levels of a category.

    Attributes
    ----------
    counts : dict
        From each label to its number of rows of positive weight.
    declared : tuple or None
        The categories of the column's dtype, in their order. None for plain text.
    is_group : bool
        Whether the labels name groups, and so may be numbers.
    """

    counts: dict[Any, int]
    declared: tuple[Any, ...] | None
    is_group: bool = False

    @property
    def levels(self) -> tuple[Any, ...]:
        """The labels that occur, in the declared order or else sorted."""
        order = in_order(self.counts) if self.declared is None else self.declared
        return tuple(label for label in order if label in self.counts)

    @property
    def is_too_long(self) -> bool:
        """Whether there are more levels than can be fitted."""
        return len(self.counts) > (MAX_GROUPS if self.is_group else MAX_LEVELS)

    def merge(self, other: "LevelCounts") -> "LevelCounts":
        """Return the counts of two chunks of rows together."""
        counts = dict(Counter(self.counts) + Counter(other.counts))
        declared = None
        if self.declared is not None and other.declared is not None:
            declared = _common_order(self.declared, other.declared)
        return LevelCounts(counts, declared, self.is_group)

    def check(self, subject: str, *, complete: bool) -> None:
        """Refuse labels that are unlikely to be meant as levels, or are too many.

        Unless the rows are `complete`, a level for nearly every one proves nothing.
        """
        is_text = self.declared is None
        if is_text and not self.is_group:
            if complete or not could_be_scale(self.levels):  # "3+" may be yet to come.
                self.check_disguise(subject)
            if complete or self.is_too_long:
                refuse_identifier(self.levels, sum(self.counts.values()), subject)
        if self.is_too_long and self.is_group:
            raise ValueError(
                f"{subject} has {len(self.counts)} different values, and the limit is "
                f"{MAX_GROUPS} groups. Name a column of labels in group=, or merge "
                "some."
            )
        if self.is_too_long:
            raise ValueError(
                f"{subject} has {len(self.counts)} levels, and the limit is "
                f"{MAX_LEVELS}. {MANY_LEVELS}"
            )
        if is_text:
            check_spelling(self.levels, subject)

    def check_disguise(self, subject: str, may_be_labels: bool = True) -> None:
        """Refuse text that is really numbers or dates."""
        if self.declared is None:
            counts = np.array(list(self.counts.values()))
            refuse_disguised(list(self.counts), counts, subject, may_be_labels)


def in_order(labels: Iterable[Any]) -> tuple[Any, ...]:
    """Sort labels, numbers before text."""
    try:
        return tuple(sorted(labels, key=lambda label: (isinstance(label, str), label)))
    except TypeError:
        return tuple(sorted(labels, key=str))


def _common_order(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the order of levels that contains the other, or else sort them all."""
    shorter, longer = sorted([first, second], key=len)
    remaining = iter(longer)
    if all(label in remaining for label in shorter):
        return longer
    return in_order({*first, *second})
