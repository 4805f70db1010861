"""Any of scikit-learn's scores, as a loss for each block of rows, by the jackknife.

A score such as AUC is no mean over rows, but it is nearly one. A block's term of that
mean is its pseudo-value, found from the score without the block. The form for blocks of
unequal size is that of Busing, Meijer and van der Leeden (1999), "Delete-m jackknife
for unequal m", Statistics and Computing 9, 3-8.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import get_scorer

from .._inputs import is_auto, warn
from .._typing import Floats, Ints
from ._held_out import LossError, Split, params_of_rows, take_rows

# In all the folds together. Each costs a scoring. The error rates of this many are in
# docs/guarantees.md.
N_JACKKNIFE_BLOCKS = 40
_RESPONSES = ("predict", "predict_proba", "predict_log_proba", "decision_function")
# These rest on a row or two, so they are far from a mean.
_NOT_SMOOTH = {"max_error": "a maximum", "median_absolute_error": "a median"}


def read_scorer(scoring: Any, loss: Any) -> Callable[..., Any]:
    """Check the option `scoring`, and return its scorer."""
    if not is_auto(loss):
        raise ValueError(
            f"scoring={scoring!r} and loss={loss!r} are both set. Omit one."
        )
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(
            f"scoring={scoring!r} is not allowed. It must be one scorer, as a name or "
            "from make_scorer, since models that are best by one score needn't be by "
            "another. Run a search for each."
        )
    if inspect.isfunction(scoring) and scoring.__module__.startswith("sklearn.metrics"):
        raise ValueError(
            f"scoring is the metric {scoring.__name__}, and not a scorer. Pass "
            f"make_scorer({scoring.__name__}), or its name in get_scorer_names()."
        )
    scorer = get_scorer(scoring)
    for caution in score_cautions(repr(scorer)):
        warn(caution)
    return scorer


def score_cautions(description: str) -> list[str]:
    """Return a warning if a scorer's name or repr shows that it isn't smooth."""
    return [
        f"{name} is {kind}, whose variance the jackknife can't estimate, so the "
        "p-values aren't to be trusted. Use a score that is a mean, such as "
        "'neg_mean_absolute_error'."
        for name, kind in _NOT_SMOOTH.items()
        if name in description
    ]


def jackknife_blocks(
    splits: list[Split],
    tested: Ints,
    groups: np.ndarray,
    classes: Ints | None,
    ordered: bool,
    seed: int,
) -> Ints:
    """Return the block of each row, or -1 if it isn't among those `tested`.

    A block lies within the first split that tests it. It holds whole `groups`, which
    are consecutive if `ordered`, and otherwise drawn at random.
    """
    first_split = np.zeros(len(groups), dtype=np.intp)
    for k, split in reversed(list(enumerate(splits))):
        first_split[split.test] = k
    group_of_row = pd.factorize(groups[tested])[0]
    rows = pd.DataFrame({"split": first_split[tested], "class": 0})
    if classes is not None:
        rows["class"] = _rarity_ranks(classes[tested])
    # A group goes by its first split and its rarest class.
    units = rows.groupby(group_of_row).min()

    rng = np.random.default_rng(seed)
    block_of_group, n_blocks = np.zeros(len(units), dtype=np.intp), 0
    for _, own in units.groupby("split"):
        count = round(N_JACKKNIFE_BLOCKS * len(own) / len(units))
        # A score such as recall rests on the events, and a block with none would still
        # vote. So there are no more blocks than units outside the commonest class.
        n_events = len(own) - own["class"].value_counts().max()
        count = min(max(count, 1), n_events or len(own))
        places = np.arange(len(own))
        if ordered:
            order, blocks = own.index, places * count // len(own)
        else:
            order, blocks = _dealing_order(own["class"], count, rng), places % count
        block_of_group[order] = n_blocks + blocks
        n_blocks += count
    block_of_row = np.full(len(groups), -1)
    block_of_row[tested] = block_of_group[group_of_row]
    return block_of_row


def _rarity_ranks(codes: Ints) -> Ints:
    """Return the rank of each row's class, with 0 for the rarest."""
    return np.bincount(codes).argsort(kind="stable").argsort()[codes]


def _dealing_order(
    classes: pd.Series, n_blocks: int, rng: np.random.Generator
) -> pd.Index:
    """Return the index in the order in which to deal it out to the blocks.

    Two of each class come first, and all of a rare one, so that they go to different
    blocks. The rest come at random. Blocks with equal shares of the classes would hide
    the variance that those shares bring: of two thresholds with one accuracy, each was
    then ruled out in 20% of runs.
    """
    shuffled = classes.iloc[rng.permutation(len(classes))]
    by_class = shuffled.groupby(shuffled)
    is_early = (by_class.cumcount() < 2) | (by_class.transform("size") <= n_blocks)
    early = shuffled[is_early].sort_values(kind="stable")
    return early.index.append(shuffled.index[~is_early])


@dataclass(frozen=True)
class JackknifedScore:
    """The `Measure` that is minus the pseudo-value of a score, for each block.

    Attributes
    ----------
    scorer : callable
        Takes a fitted model, X, y and `params`.
    y, blocks : array-like
        Of all the rows: the response as it was given, and the result of
        `jackknife_blocks`.
    classes : ndarray or None
        A code for the class of each row.
    params : dict
        For the scorer, such as the `sample_weight` of all the rows.
    """

    scorer: Callable[..., Any]
    y: Any
    blocks: Ints
    classes: Ints | None
    params: dict[str, Any]

    def shares(self, rows: Ints) -> tuple[Ints, Floats]:
        """Return the blocks of a split, and the share of its weight that each has.

        So every split counts alike, as it does in `GridSearchCV`.
        """
        rows = rows[self.blocks[rows] >= 0]
        blocks, codes = np.unique(self.blocks[rows], return_inverse=True)
        weights = self.params.get("sample_weight")
        sizes = np.bincount(
            codes, None if weights is None else np.asarray(weights)[rows]
        )
        return blocks, sizes / sizes.sum()

    def losses(self, model: Any, X: Any, rows: Ints) -> Floats:
        """Return the blocks' losses, whose mean by `shares` is minus the score."""
        blocks, shares = self.shares(rows)
        cached = _CachedPredictions(model, X)
        whole = self._score(cached, rows, np.arange(len(rows)))
        if np.isnan(whole):
            raise ValueError(_undefined_message(np.asarray(take_rows(self.y, rows))))
        if len(blocks) == 1:
            return np.array([-whole])
        parts = [self._without(block, rows) for block in blocks]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The whole split has had its say.
            without = np.array([self._score(cached, rows, part) for part in parts])
        # A block that the score can't do without gets the score of the whole split.
        without[np.isnan(without)] = whole
        # For a mean, this is exactly the block's own mean less that of the split.
        deviations = (whole - without) * (1 - shares) / shares
        # Their mean estimates a bias. It is taken out, to keep GridSearchCV's scores.
        centred = deviations - shares @ deviations
        return -(whole + centred)

    def _without(self, block: int, rows: Ints) -> Ints:
        """Return the positions among `rows` that stay when a block is left out.

        A class that is only in that block stays, since many scores need every class.
        """
        stays = self.blocks[rows] != block
        if self.classes is not None:
            stays |= ~np.isin(self.classes[rows], self.classes[rows][stays])
        return np.flatnonzero(stays)

    def _score(self, cached: "_CachedPredictions", rows: Ints, part: Ints) -> float:
        """Score the test rows at the positions `part` among `rows`."""
        model, X = cached.on_rows(part)
        y = take_rows(self.y, rows[part])
        params = params_of_rows(self.params, rows[part], len(self.blocks))
        try:
            with warnings.catch_warnings():
                # That gives NaN, which gets a message with a remedy.
                warnings.filterwarnings(
                    "ignore", "Only one class", UndefinedMetricWarning
                )
                score = self.scorer(model, X, y, **params)
        except TypeError as error:
            if "argument 'sample_weight'" not in str(error):
                raise
            raise LossError(
                "scoring takes no sample_weight. Give its function that argument, or "
                "turn on metadata routing, and let only the fits request the weights."
            ) from error
        if isinstance(score, Mapping):
            raise LossError("scoring returned several scores. It must return one.")
        return float(score)


def _undefined_message(y: np.ndarray) -> str:
    """Explain a score of NaN on a test fold."""
    return (
        f"The score is undefined on a test fold. On its {len(y)} row(s), y has "
        f"{len(pd.unique(y.ravel()))} value(s). A score may need several rows, and "
        "each class among them and among the predictions. Use fewer folds, "
        "StratifiedKFold, or a loss for each row, by omitting scoring."
    )


class _CachedPredictions:
    """A fitted model's predictions on X, each made once, for scoring subsets of it."""

    def __init__(self, model: Any, X: Any) -> None:
        self._model, self._X = model, X
        self._predictions: dict[str, Any] = {}

    def on_rows(self, rows: Ints) -> tuple[Any, Any]:
        """Return a stand-in for the model, and the rows of X whose answers it knows."""
        stand_in, X = copy(self._model), take_rows(self._X, rows)
        for name in _RESPONSES:
            if hasattr(self._model, name):
                vars(stand_in)[name] = self._method(name, X, rows)
        return stand_in, X

    def _method(self, name: str, known: Any, rows: Ints) -> Callable[..., Any]:
        """Return a model's method that answers for the rows `known` from the cache."""
        predict = getattr(self._model, name)

        def method(X: Any, *args: Any, **options: Any) -> Any:
            if X is not known or args or options:  # A scorer may ask anything.
                return predict(X, *args, **options)
            if name not in self._predictions:
                self._predictions[name] = predict(self._X)
            found = self._predictions[name]
            if (
                isinstance(found, list) and np.ndim(found[0]) == 2
            ):  # One for each output.
                return [each[rows] for each in found]
            return take_rows(found, rows)

        method.__name__ = name  # By which a scorer knows what it has been given.
        return method
