"""Fit each candidate to each split, and pool its losses on the rows held out."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._inputs import is_count
from .._typing import Floats, Ints


class Split(NamedTuple):
    """The positions of the rows to fit, or None for a fitted model, and to test."""

    train: Ints | None
    test: Ints


class LossError(ValueError):
    """The loss or the score itself is at fault, and not a candidate."""


class Measure(Protocol):
    """Gives a fitted model a loss for each tested row, or for each block of them."""

    def losses(self, model: Any, X: Any, rows: Ints) -> Floats:
        """Return the losses on X, which holds the test rows at the positions `rows`."""

    def shares(self, rows: Ints) -> tuple[Ints, Floats]:
        """Return the row or block that each of those losses is for, and its weight."""


def is_prefit(cv: Any) -> bool:
    """Tell whether the option `cv` says that the candidates are fitted already."""
    return isinstance(cv, str) and cv == "prefit"


def make_splits(
    cv: Any, X: Any, y: Any, classifies: bool, groups: Any, params: dict[str, Any]
) -> list[Split]:
    """Return the splits that the option `cv` asks for. `params` are a splitter's."""
    targets = np.asarray(y)
    rows = np.arange(len(targets))
    if is_prefit(cv):
        return [Split(None, rows)]
    splitter = check_cv(cv, y, classifier=classifies)
    if groups is not None and (cv is None or is_count(cv)):
        stratifies = classifies and targets.size == len(targets)
        kind = StratifiedGroupKFold if stratifies else GroupKFold
        splitter, params = kind(splitter.get_n_splits()), {"groups": groups}
    splits = [Split(rows[a], rows[b]) for a, b in splitter.split(X, y, **params)]
    if not splits:
        raise ValueError("cv gives no split. Give a number of folds, or a splitter.")
    return splits


def are_in_time_order(splits: list[Split]) -> bool:
    """Tell whether several splits each test later rows than they train on."""
    is_later = (
        train is not None and train.max() < test.min() for train, test in splits
    )
    return len(splits) > 1 and all(is_later)


def tested_rows(splits: list[Split], weights: Any) -> Ints:
    """Return the positions of the rows that have any weight and are ever tested."""
    rows = np.unique(np.concatenate([split.test for split in splits]))
    return rows if weights is None else rows[np.asarray(weights)[rows] > 0]


def weight_argument(estimator: Any) -> str:
    """Name the argument of `fit` that takes weights, without metadata routing."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{weight_argument(last)}"
    return "sample_weight"


def held_out_losses(
    model: Any, X: Any, y: Any, params: dict[str, Any], split: Split, measure: Measure
) -> Floats | Exception:
    """Fit a copy to some rows, and return its losses on others, or its error."""
    train, test = split
    try:
        if train is not None:
            if get_tags(model).input_tags.pairwise:  # Its columns are rows too.
                X = take_rows(X.T, train).T
            own = params_of_rows(params, train, _length(y))
            model = clone(model).fit(take_rows(X, train), take_rows(y, train), **own)
        return measure.losses(model, take_rows(X, test), test)
    except LossError:
        raise
    except Exception as error:
        return error


def pool_splits(
    results: list[Any], shares: list[tuple[Ints, Floats]], names: list[Any]
) -> tuple[Floats, Floats, dict[Any, Exception]]:
    """Average each row's or block's losses over the splits that tested it.

    `results` has those of `held_out_losses`, by model and then by split. Return the
    mean losses of what has any share, the sums of those shares, and any errors.
    """
    places, weights = map(np.concatenate, zip(*shares, strict=True))
    total_weights = np.bincount(places, weights).astype(np.float64)
    totals = np.zeros((len(total_weights), len(names)))
    errors: dict[Any, Exception] = {}
    for k, result in enumerate(results):
        model, split = divmod(k, len(shares))
        if isinstance(result, Exception):
            errors.setdefault(names[model], result)
            result = np.nan
        own_places, own_weights = shares[split]
        with np.errstate(invalid="ignore"):  # An infinite loss on a row of no weight.
            np.add.at(totals[:, model], own_places, own_weights * result)
    if len(errors) == len(names):
        first = errors[names[0]]
        first.add_note(f"Every candidate failed. That is the error of {names[0]!r}.")
        raise first
    used = total_weights > 0
    return totals[used] / total_weights[used, np.newaxis], total_weights[used], errors


def params_of_rows(
    params: dict[str, Any], rows: Ints, n_rows: int | None
) -> dict[str, Any]:
    """Cut each argument that has a value for every row down to some of them."""
    return {
        name: take_rows(value, rows) if _length(value) == n_rows else value
        for name, value in params.items()
    }


def take_rows(values: Any, rows: Ints) -> Any:
    """Return some rows of any container, in one of the same kind."""
    if hasattr(values, "iloc"):
        return values.iloc[rows]
    if sparse.issparse(values):
        return values.tocsr()[rows]
    if not hasattr(values, "shape"):
        return [values[i] for i in rows]
    return values.take(rows) if hasattr(values, "num_rows") else values[rows]


def _length(values: Any) -> int | None:
    """Return the number of rows of a list or an array, or None for anything else."""
    if isinstance(values, list | tuple):
        return len(values)
    return next(iter(getattr(values, "shape", ())), None)
