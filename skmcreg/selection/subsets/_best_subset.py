"""The exact best subset."""

import math
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._estimator import deferred
from ..._inputs import check_choice, check_count
from ..._typing import Bools
from ...results import Summary
from .._problem import Problem, warn_wide
from ._base import ExhaustiveSelector, no_such_size, nothing_found
from ._criteria import NAMES, Criteria
from .search._best import count_subsets
from .search._search import Search

_WIDE_FITS = 2000  # That a search of wide data may take, unless given a size.


class BestSubsetSelector(ExhaustiveSelector):
    """Select the best of all subsets, of one size or by a criterion.

    The search is exact, by branch and bound. It controls no error rate: the best subset
    often holds noise, and others often fit about as well.

    Parameters
    ----------
    criterion : {"bic", "aic", "cp", "adjusted_r2"}, default="bic"
        What decides among sizes. Each counts the independent columns of a subset.
    n_features : int, default=None
        Select the subset of this size with the least RSS, and ignore `criterion`.
    n_best : int, default=3
        How many subsets of each size to find. Fewer is faster.
    keep : str, int or list of them, default=None
        Features that are in every subset, by name or position.
    feature_groups : list of lists or dict, default=None
        Features that are in or out together. A category column is a group already.
    min_features : int, default=0
        Select at least this many features.
    max_features : int, default=None
        Select at most this many. All sizes count columns of X, kept ones too.
    fit_intercept : bool, default=True
        Whether every model has an intercept.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    noise_variance : float, default=None
        The error variance (of a row of weight one), if it is known.
    max_nodes : int, default=1_000_000
        The limit on the search. A node that is large or collinear counts as several.
    on_limit : {"raise", "warn", "auto"}, default="raise"
        Whether a limit is an error, or gives the best so far with `proved_` False.
        Here "auto" is the same as "raise".
    progress : bool, default=False
        Whether to show the nodes visited, on a bar that ends at the limit. Needs tqdm.
    requires : "auto" or dict, default=None
        A feature is in the model only with those that it needs. A dict maps it to
        them. "auto" reads products and powers from names such as ``a:b`` and ``a^2``.

    Attributes
    ----------
    subsets_ : DataFrame
        The best few of each size searched, and the one selected. Its columns are
        ``features``, ``size``, ``rss``, the criteria and ``selected``.
    proved_ : bool
        Whether the search was complete.
    n_nodes_ : int
        The part of `max_nodes` that it used.
    support_, coef_, coef_names_, intercept_, aliased_
        Of the selected subset, as in `StepwiseFprimeSelector`.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    AdequateSubsetSelector : Finds every subset that the data can't tell from the best.
    StepwiseFprimeSelector : Controls an error rate, and takes thousands of features.

    Examples
    --------
    >>> from skmcreg import BestSubsetSelector
    >>> from skmcreg.datasets import load_hald
    >>> selector = BestSubsetSelector(n_best=1).fit(*load_hald())
    >>> selector.subsets_[["features", "rss", "cp", "selected"]].round(1)
               features     rss     cp  selected
    0                ()  2715.8  442.9     False
    1             (x4,)   883.9  138.7     False
    2          (x1, x2)    57.9    2.7      True
    3      (x1, x2, x4)    48.0    3.0     False
    4  (x1, x2, x3, x4)    47.9    5.0     False
    """

    _table: dict[str, list[Any]] = deferred()

    def __init__(
        self,
        criterion: str = "bic",
        *,
        n_features: int | None = None,
        n_best: int = 3,
        keep: Any = None,
        feature_groups: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        noise_variance: float | None = None,
        max_nodes: int = 1_000_000,
        on_limit: str = "raise",
        progress: bool = False,
        requires: Any = None,
    ) -> None:
        self.criterion = criterion
        self.n_features = n_features
        self.n_best = n_best
        self.keep = keep
        self.feature_groups = feature_groups
        self.min_features = min_features
        self.max_features = max_features
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.noise_variance = noise_variance
        self.max_nodes = max_nodes
        self.on_limit = on_limit
        self.progress = progress
        self.requires = requires

    @property
    def subsets_(self) -> pd.DataFrame:
        """The best few subsets of each size."""
        check_is_fitted(self)
        table = pd.DataFrame(self._table)
        table.attrs["proved"] = self.proved_
        return table

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("criterion", self.criterion, *NAMES)
        check_count("n_features", self.n_features, optional=True)
        check_count("n_best", self.n_best, least=1)

    def _search(self, problem: Problem, search: Search) -> tuple[Bools, dict[str, Any]]:
        space, criteria = search.space, Criteria(problem)
        sizes = problem.min_features, self._max_size(problem, search)
        criterion, rule = None, f"least RSS with {self.n_features} features"
        if self.n_features is None:
            criterion = criteria.for_search(self.criterion, 10 * space.floor)
            rule = (
                f"best {NAMES[self.criterion]} with {sizes[0]} to {sizes[1]} features"
            )
        goal, proved = self._best(search, sizes, self.n_best, criterion)

        found = goal.by_size()
        if self.n_features is None:
            chosen = goal.by_criterion()
            proved &= sizes[1] == problem.max_features
        else:
            chosen = found.get(self.n_features, [None])[0]
        if chosen is None:
            raise nothing_found()
        peers = found[int(space.sizes @ chosen)]
        if not any((chosen == subset).all() for subset in peers):
            peers.append(chosen)

        subsets = [subset for best in found.values() for subset in best]
        fits = [(fit.rss, fit.rank) for fit in map(space.fit, subsets)]
        rss, ranks = map(np.array, zip(*fits, strict=True))
        table = {
            "features": [problem.feature_names(subset) for subset in subsets],
            "size": (np.array(subsets) @ space.sizes).tolist(),
            "rss": (rss * problem.geometry.total_ss).tolist(),
            **{name: v.tolist() for name, v in criteria.values(rss, ranks).items()},
            "selected": (np.array(subsets) == chosen).all(axis=1).tolist(),
        }
        return chosen, {"proved_": proved, "_table": table, "_rule": rule}

    def _max_size(self, problem: Problem, search: Search) -> int:
        """Return the largest size to search, which wide data must limit."""
        size, terms = self.n_features, problem.terms
        if size is not None:
            if not problem.min_features <= size <= problem.max_features:
                raise ValueError(
                    f"n_features={size} is not allowed. With {len(terms.of_feature)} "
                    "feature(s) in X, min_features and max_features, it must be from "
                    f"{problem.min_features} to {problem.max_features}."
                )
            if not count_subsets(search.space, size, 1)[size]:
                raise no_such_size(size, size)
            return size
        if not problem.wide or self.max_features is not None:
            return problem.max_features

        n_free, extra = int((~terms.kept).sum()), 1
        most = problem.full.rank // 2
        while extra < most and math.comb(n_free, extra) <= _WIDE_FITS:
            extra += 1
        size = int(terms.n_features @ terms.kept) + extra
        size = min(max(size, problem.min_features), problem.max_features)
        warn_wide(
            problem,
            f"Large subsets fit perfectly by chance, so only those of up to {size} "
            "features are searched. Set max_features or n_features yourself.",
        )
        return size

    def _describe(self) -> Summary:
        table = self.subsets_
        is_later = table.duplicated("size")
        notes = (
            "The selected subset is listed after the best of its size: it fits less "
            "well, but has fewer coefficients.",
        ) * bool((is_later & table["selected"]).any())
        table = table[~is_later | table["selected"]]
        table = table.set_index("size").rename_axis(None).drop(columns="selected")
        table["features"] = table.pop("features").map(", ".join)  # Moves it last.
        facts = {"Rule": self._rule, "Search": self._proof()}
        return Summary(type(self).__name__, facts, {"Best of each size": table}, notes)
