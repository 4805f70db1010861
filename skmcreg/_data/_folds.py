"""The training and test summaries of a cross-validation, from few passes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, compress, islice
from typing import Any, NamedTuple

import numpy as np

from .._factor import Factor
from .._inputs import MAX_NUMBERS, Encoding, Sample, quote_all, warn
from .._typing import Bools, Floats, Ints
from ._passes import InMemory
from ._statistics import SufficientStatistics, cluster_sizes

_MIN_SPLITS = 20  # That are allowed at any size.
_Split = tuple[Ints, Ints]


class Fold(NamedTuple):
    """The two sides of a split."""

    train: SufficientStatistics
    test: Factor
    train_rows: InMemory | None

    def error(self, coef: Floats, intercept: float) -> float:
        """Return the test rows' root mean squared error, as `predict` would give it.

        A level that the training rows lack has the mean effect of the others.
        """
        encoding, coef = self.train.encoding, coef.copy()
        for i, levels in encoding.levels.items():
            own = encoding.feature_of == i
            if not (seen := _has_levels(self.train.factor, encoding, i)).all():
                n_references = len(levels) - own.sum()
                effects = np.pad(coef[own], (n_references, 0))
                effects[~seen] = effects[seen].mean()
                shift = effects[0] * n_references
                coef[own], intercept = effects[n_references:] - shift, intercept + shift
        return self.test.prediction_error(coef, intercept)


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
    _warn_of_unseen_levels(folds, data.encoding)
    return folds, data


def _runs(splits: list[_Split], n_rows: int) -> Iterator[tuple[list[_Split], bool]]:
    """Group consecutive splits, and tell if a group partitions the rows like K-fold."""
    start, tested = 0, np.zeros(n_rows, dtype=bool)
    for stop, (train, test) in enumerate(splits, start=1):
        counts = np.bincount(np.append(train, test), minlength=n_rows)
        continues = (counts == 1).all() and not tested[test].any()
        tested[test] = True
        if not continues or tested.all() or stop == len(splits):
            yield splits[start:stop], bool(continues and tested.all())
            start, tested[:] = stop, False


def _all_but_each(parts: list[Factor]) -> tuple[list[Factor], Factor]:
    """Return the leave-one-out merges of some factors, and the merge of them all."""
    before = list(accumulate(parts, Factor.merge))
    after = list(accumulate(parts[:0:-1], Factor.merge))[::-1]
    inner = map(Factor.merge, before[:-2], after[1:])
    return [after[0], *inner, before[-2]], before[-1]


def _has_levels(factor: Factor, encoding: Encoding, feature: int) -> Bools:
    """Tell which levels of a category occur in the rows of a factor."""
    shares = factor.mean[:-1][encoding.feature_of == feature]
    return np.append(1 - shares.sum(), shares)[-len(encoding.levels[feature]) :] > 1e-12


def _warn_of_unseen_levels(folds: list[Fold], encoding: Encoding) -> None:
    """Warn of the levels that some fold tests but never trains on."""
    for i, levels in encoding.levels.items():
        has = partial(_has_levels, encoding=encoding, feature=i)
        unseen = np.any([has(f.test) & ~has(f.train.factor) for f in folds], axis=0)
        if unseen.any():
            warn(
                f"Some test rows hold {quote_all(compress(levels, unseen))} in column "
                f"{encoding.names[i]!r}, which their training rows lack. A prediction "
                "there is the average of those at the other levels."
            )
