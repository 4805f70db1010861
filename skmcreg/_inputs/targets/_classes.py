"""A y that may hold classes, and the one rule for when it does."""

from collections import Counter
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Bools, Floats
from .._dask import in_memory
from .._messages import warn
from ..tables._columns import as_floats, count_labels
from ..tables._containers import as_series
from ..tables._level_counts import LevelCounts, in_order
from ..tables._sample import Sample, with_gaps_in
from ..tables._text import check_spelling
from ..tables._vectors import check_target_shape, length_error, missing_in_vector

MAX_CLASSES = 100
MAX_INTEGER_CLASSES = 20  # Different integers, past which they are numbers.
_ROWS_PER_CLASS = 3  # Integers that repeat less than this on average aren't classes.
_FIRST_ROWS = 1000  # Enough to see that most numbers take many values.


def read_target(y: Any, table: Any) -> pd.Series:
    """Return a y of numbers or labels for the rows of a table, with none missing."""
    n_rows = table.shape[0]
    check_target_shape(y := in_memory(y, "y"))
    target = as_series(y, "y").infer_objects()
    if len(target) != n_rows:
        raise length_error("y", n_rows, len(target))
    is_missing = target.isna().to_numpy()
    if target.dtype.kind == "f":
        is_missing = ~np.isfinite(as_floats(target))
    if is_missing.any():
        raise with_gaps_in(table, missing_in_vector("y", is_missing), whole=False)
    return target


@dataclass(frozen=True)
class TargetValues:
    """What values y takes in the rows of positive weight. Those of two parts merge.

    Attributes
    ----------
    kind : {"labels", "integers", "numbers"}
        Text and categories are labels. Booleans count as integers.
    counts : dict or None
        The observations with each value. None if there are too many values for classes.
    least, greatest : float
        NaN for labels that aren't numbers.
    n_positive : float
        The observations above zero.
    """

    kind: str
    counts: dict[Any, float] | None
    least: float
    greatest: float
    n_positive: float

    @classmethod
    def of(cls, target: pd.Series, used: Bools, repeats: Floats) -> "TargetValues":
        """Summarize the `used` rows, each of which stands for some `repeats`."""
        target, repeats = target[used], repeats[used]
        kind = "integers" if target.dtype.kind in "biu" else "numbers"
        if target.dtype.kind not in "biuf" and (labels := count_labels(target, "y")):
            kind = "labels"
            _check_labels(labels)
        counts = None
        if target.iloc[:_FIRST_ROWS].nunique() <= MAX_CLASSES:
            codes, values = pd.factorize(target)
            counts = dict(
                zip(values.tolist(), np.bincount(codes, repeats), strict=True)
            )
        if kind == "labels" and not all(isinstance(v, Real) for v in target.unique()):
            return cls(kind, _unless_many(counts), np.nan, np.nan, np.nan)
        numbers = as_floats(target)
        n_positive = float(repeats @ (numbers > 0))
        return cls(kind, _unless_many(counts), numbers.min(), numbers.max(), n_positive)

    def merge(self, other: "TargetValues") -> "TargetValues":
        """Return the values of two parts of the rows together."""
        counts = None
        if self.counts is not None and other.counts is not None:
            counts = dict(Counter(self.counts) + Counter(other.counts))
        kinds = {self.kind, other.kind}
        return TargetValues(
            next(kind for kind in ("labels", "numbers", "integers") if kind in kinds),
            _unless_many(counts),
            np.minimum(self.least, other.least),
            np.maximum(self.greatest, other.greatest),
            self.n_positive + other.n_positive,
        )

    @property
    def are_classes(self) -> bool:
        """Whether they are labels, a few integers, or any two values."""
        n_values = np.inf if self.counts is None else len(self.counts)
        is_few = self.kind == "integers" and n_values <= MAX_INTEGER_CLASSES
        return self.kind == "labels" or is_few or n_values == 2

    def warn_if_measurement(self, remedy: str) -> None:
        """Warn of integers that are taken as classes, though they hardly repeat."""
        if self.kind == "integers" and self.are_classes and self.counts:
            warn_if_unrepeated(len(self.counts), sum(self.counts.values()), remedy)

    def classes(self) -> tuple[Any, ...]:
        """Return the values as classes, in order. Refuse too few, or too many."""
        if self.counts is None:
            raise ValueError(
                f"y has more than {MAX_CLASSES} different values, which is the limit "
                "for classes. Merge rare classes. If y is a number, make it float and "
                "use family='gaussian' or 'poisson'."
            )
        classes = in_order(self.counts)
        if len(classes) < 2:
            raise ValueError(
                f"y has only one class, {classes[0]!r}, so no feature can be related "
                "to it. Give rows of two classes at least. In cross-validation, use "
                "stratified folds."
            )
        return classes


def warn_if_unrepeated(n_classes: int, n_observations: float, remedy: str) -> None:
    """Warn that some integers, which are taken as classes, hardly repeat."""
    if n_classes > max(n_observations / _ROWS_PER_CLASS, 3):
        warn(
            f"y holds {n_classes} different integers in {n_observations:.0f} rows, "
            "which are taken as classes, so little can be found. If they are numbers, "
            f"{remedy}."
        )


def _unless_many(counts: dict[Any, float] | None) -> dict[Any, float] | None:
    """Return the counts of y's values, or None if they are too many for classes."""
    return counts if counts is not None and len(counts) <= MAX_CLASSES else None


def _check_labels(labels: LevelCounts) -> None:
    """Refuse text that is one class in two spellings, or that is really numbers.

    A few numerals, such as "0" and "1", are ordinary names for classes.
    """
    if labels.declared is None:
        if len(labels.counts) > MAX_INTEGER_CLASSES:
            labels.check_disguise("y", may_be_labels=True)
        check_spelling(labels.levels, "y")


def warn_if_classes(sample: Sample, is_robust: bool) -> None:
    """Warn that a y which is about to be regressed on may be numbered classes.

    Two classes aren't warned of in a robust fit, whose error rates hold for them.
    """
    if not sample.is_response_coded or sample.scope == "partition":
        return
    response = pd.Series(sample.response[sample.used])
    if response.iloc[:_FIRST_ROWS].nunique() > MAX_INTEGER_CLASSES:
        return
    n_values = response.nunique()
    most = min(MAX_INTEGER_CLASSES, len(response) / _ROWS_PER_CLASS)
    least = 3 if is_robust or sample.clusters is not None else 2
    if least <= n_values <= most:
        warn(
            f"y has only {n_values} different values, which may be classes, but this "
            "selector takes them as numbers. For classes use GLMSelector, and for "
            "counts GLMSelector(family='poisson'). If they are measurements, pass "
            "y.astype(float)."
        )
