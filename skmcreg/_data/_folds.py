"""The training and test summaries of a cross-validation, from few passes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, islice
from typing import Any, NamedTuple

import numpy as np

from .._factor import Factor
from .._inputs import MAX_NUMBERS, Sample, quote_all, warn
from .._typing import Floats, Ints
from ._passes import InMemory
from ._statistics import SufficientStatistics, cluster_sizes

_MIN_SPLITS = 20  # That are allowed at any size.
_Split = tuple[Ints, Ints]


class Fold(NamedTuple):
    """The two sides of a split."""

    train: SufficientStatistics
    test: Factor
    train_rows: InMemory | None


def summarize_folds(
    sample: Sample, splits: Iterable[Any], keep_rows: bool = False
) -> tuple[list[Fold], SufficientStatistics]:
    """Return a summary of each split, and of all the rows.

    Where test sets divide the rows and each trains on the rest, as in K-fold, only they
    are read. Any other training set is read for itself. `keep_rows` allows second
    passes.
    """
    n_rows = len(sample.response)
    everything, used = np.arange(n_rows), sample.used
    n_columns = sample.rows.shape[1] + 1
    size = n_rows + min(n_rows, n_columns) * n_columns
    most = max(10 * MAX_NUMBERS // size, _MIN_SPLITS)
    pairs = [(everything[a], everything[b]) for a, b in islice(splits, most + 1)]
    if len(pairs) > most:
        raise ValueError(
            f"cv gives more than {most:,} splits, which is the limit for data of this "
            "size, since a summary of each is kept. Use fewer, such as cv=10."
        )
    if not pairs or not all(used[rows].any() for pair in pairs for rows in pair):
        raise ValueError(
            "cv must give one split at least, with a row of positive weight on each "
            "side of every split. Use fewer splits, or drop the rows of zero weight."
        )

    sides: list[tuple[Factor, Factor]] = []
    whole = None
    for run, is_division in _runs(pairs, n_rows):
        tests = [sample.take(test).factor() for _, test in run]
        if is_division:
            trains, whole = _all_but_each(tests)
        else:
            trains = [sample.take(train).factor() for train, _ in run]
        sides += zip(trains, tests, strict=True)
    data = SufficientStatistics.of(sample, whole)
    folds = []
    for (train, test), (positions, _) in zip(sides, pairs, strict=True):
        part = sample.take(positions) if keep_rows else None
        sizes = part and cluster_sizes(part)
        summary = replace(data, factors={None: train}, cluster_sizes=sizes)
        folds.append(Fold(summary, test, InMemory(part) if part else None))
    _warn_of_unseen_levels(folds, data)
    return folds, data


def _runs(splits: list[_Split], n_rows: int) -> Iterator[tuple[list[_Split], bool]]:
    """Yield consecutive splits, and whether they divide the rows as K-fold does."""
    start, tested = 0, np.zeros(n_rows, dtype=bool)
    for stop, (train, test) in enumerate(splits, start=1):
        counts = np.bincount(np.append(train, test), minlength=n_rows)
        continues = (counts == 1).all() and not tested[test].any()
        tested[test] = True
        if not continues or tested.all() or stop == len(splits):
            yield splits[start:stop], bool(continues and tested.all())
            start, tested[:] = stop, False


def _all_but_each(parts: list[Factor]) -> tuple[list[Factor], Factor]:
    """Merge all the parts but one, for each in turn, and then all of them."""
    before = list(accumulate(parts, Factor.merge))
    after = list(accumulate(parts[:0:-1], Factor.merge))[::-1]
    inner = map(Factor.merge, before[:-2], after[1:])
    return [after[0], *inner, before[-2]], before[-1]


def _warn_of_unseen_levels(folds: list[Fold], data: SufficientStatistics) -> None:
    encoding = data.encoding

    def is_present(factor: Factor, feature: int) -> Any:
        shares: Floats = factor.mean[:-1][encoding.feature_of == feature]
        return np.append(shares, 1 - shares.sum()) > 1e-12

    names = [
        encoding.names[i]
        for i in encoding.levels
        if any((is_present(b, i) & ~is_present(a.factor, i)).any() for a, b, _ in folds)
    ]
    if names:
        warn(
            f"Some test rows have a level of {quote_all(names)} that their training "
            "rows lack, so their predictions are arbitrary if it is selected. Merge "
            "rare levels, or stratify the splits."
        )
