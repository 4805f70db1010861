"""Every subset that the data can't tell from the best (Spjøtvoll, 1972)."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._estimator import deferred
from ..._inference import UndefinedResultError, no_inference_error
from ..._inputs import check_count, check_real, feature_positions, warn
from ..._typing import Bools
from ...results import SubsetComparison, Summary
from .._problem import Problem, warn_wide
from ._base import ExhaustiveSelector
from ._ellipsoid import Ellipsoid
from .search._adequate import MinimalSubsets
from .search._search import Search

_SHOWN = 10


class AdequateSubsetSelector(ExhaustiveSelector):
    """Find the subsets that no other can be shown to beat, and select the smallest.

    A subset is adequate if its residual sum of squares (RSS) is within `threshold_` of
    that of the full model, which has all the features.

    With probability ``1 - alpha`` at least, every subset as good as the full model is
    adequate, and every interval from `compare` is right, however many are looked at.
    That is proved for independent normal errors of one variance, whatever their means.

    Adequate means not refuted. The smallest adequate subset often lacks real effects.

    Parameters
    ----------
    alpha : float, default=0.05
        The error rate over all comparisons of subsets.
    max_subsets : int, default=10_000
        The limit on the length of `adequate_subsets_`.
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
    on_limit : {"auto", "raise", "warn"}, default="auto"
        Whether a limit is an error, or gives the best so far with `proved_` False.
        "auto" warns at `max_subsets`, which cuts only the list, and raises at
        `max_nodes`, which would leave the selection unproved.
    progress : bool, default=False
        Whether to show the nodes visited, on a bar that ends at the limit. Needs tqdm.
    requires : "auto" or dict, default=None
        A feature is in the model only with those that it needs. A dict maps it to
        them. "auto" reads products and powers from names such as ``a:b`` and ``a^2``.

    Attributes
    ----------
    adequate_subsets_ : DataFrame
        Each adequate subset that has no feature to spare, with columns ``features``,
        ``size`` and ``rss``, in order of the last two. Any superset is adequate too.
        `min_features` and `max_features` limit the selection, not this list.
    essential_features_ : tuple of str
        Those in every adequate subset, kept ones too.
    threshold_ : float
        The most by which an adequate subset's RSS exceeds the full model's.
    proved_ : bool
        Whether the search was complete, and so the list.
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
    BestSubsetSelector : Finds the one best subset, by RSS or by a criterion.

    References
    ----------
    E. Spjøtvoll (1972), "Multiple comparison of regression functions".

    Examples
    --------
    >>> from skmcreg import AdequateSubsetSelector
    >>> from skmcreg.datasets import load_hald
    >>> selector = AdequateSubsetSelector().fit(*load_hald())
    >>> selector.adequate_subsets_.round(1)
           features  size   rss
    0      (x1, x2)     2  57.9
    1      (x1, x4)     2  74.8
    2  (x2, x3, x4)     3  73.8
    >>> selector.compare(["x1", "x2"], ["x1", "x4"])
    The data show no difference between {x1, x2} and {x1, x4}.
    Gain of the first: 16.86, with limits -146.1 to 182
    """

    _ellipsoid: Ellipsoid = deferred()
    _rows: list[tuple[Any, ...]] = deferred()
    _essential: tuple[str, ...] = deferred()
    _only_list_cut: bool = deferred()

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        max_subsets: int = 10_000,
        keep: Any = None,
        feature_groups: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        noise_variance: float | None = None,
        max_nodes: int = 1_000_000,
        on_limit: str = "auto",
        progress: bool = False,
        requires: Any = None,
    ) -> None:
        self.alpha = alpha
        self.max_subsets = max_subsets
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
    def adequate_subsets_(self) -> pd.DataFrame:
        """The minimal adequate subsets."""
        self._require_variance()
        table = pd.DataFrame(self._rows, columns=["features", "size", "rss"])
        table.attrs["proved"] = self.proved_
        return table

    @property
    def essential_features_(self) -> tuple[str, ...]:
        """The features in every adequate subset."""
        self._require_variance()
        return self._essential

    @property
    def threshold_(self) -> float:
        """The most by which an adequate subset's RSS exceeds the full model's."""
        self._require_variance()
        return self._ellipsoid.radius**2 * self._ellipsoid.geometry.total_ss

    def is_adequate(self, subset: Any) -> bool:
        """Tell whether no other subset can be shown to fit better than this one.

        Parameters
        ----------
        subset : str, int or list of them
            Any features, by name or position. Kept ones are added.

        Returns
        -------
        adequate : bool
        """
        self._require_variance()
        return self._ellipsoid.is_adequate(self._mask("subset", subset))

    def compare(self, a: Any, b: Any) -> SubsetComparison:
        """Give limits for how much better one subset fits the true means than another.

        Parameters
        ----------
        a, b : str, int or list of them
            Any features, by name or position. Kept ones are added to both.

        Returns
        -------
        comparison : SubsetComparison
            With ``estimate``, ``lower`` and ``upper``, as sums of squares that are
            positive in favour of `a`, and the ``verdict`` in words.
        """
        self._require_variance()
        if obstacle := self._slopes.error_model.obstacle:
            remedy = "Give noise_variance if it is known."
            raise no_inference_error(f"The full model {obstacle}", remedy)
        masks = self._mask("a", a), self._mask("b", b)
        names = np.array(self._encoding.names, dtype=object)
        estimate, lower, upper = self._ellipsoid.gain(*masks).tolist()
        first, second = (tuple(names[mask]) for mask in masks)
        return SubsetComparison(estimate, lower, upper, first, second)

    def _check_options(self) -> None:
        super()._check_options()
        check_real("alpha", self.alpha, below=1)
        check_count("max_subsets", self.max_subsets, least=1)

    def _search(self, problem: Problem, search: Search) -> tuple[Bools, dict[str, Any]]:
        space = search.space
        ellipsoid = Ellipsoid.of(problem, self.alpha, space.floor)
        if problem.noise is None:
            warn_wide(
                problem,
                "No subset can be shown to beat another, so as few features as allowed "
                "are selected. Give noise_variance, or use FmaxSelector.",
            )
        goal = MinimalSubsets(space, ellipsoid.limit, self.max_subsets)
        if not (proved := self._run(search, goal)):
            goal.verify()
        listed = goal.ranked()
        chosen = listed[0][0]
        sizes = [int(space.sizes @ subset) for subset, _ in listed]
        is_cut, only_list_cut = goal.is_cut, False
        if is_cut or not problem.min_features <= sizes[0] <= problem.max_features:
            chosen, finished = self._within_sizes(problem, search, sizes[0], ellipsoid)
            proved &= finished
            only_list_cut = is_cut and finished
        essential = space.kept.copy()
        if problem.noise is not None:
            terms, rss, _ = space.removals(space.model(np.ones_like(essential)))
            essential[terms] = rss > ellipsoid.limit
            parents = np.setdiff1d(space.hierarchy.parents, np.flatnonzero(space.kept))
            for term in parents:
                gone = np.arange(len(essential)) == term
                rest = space.fit(~(gone | space.hierarchy.needing(gone)))
                essential[term] = rest.rss > ellipsoid.limit
        rows = [
            (problem.feature_names(subset), size, rss * problem.geometry.total_ss)
            for (subset, rss), size in zip(listed, sizes, strict=True)
        ]
        return chosen, {
            "proved_": proved,
            "_ellipsoid": ellipsoid,
            "_rows": rows,
            "_only_list_cut": only_list_cut,
            "_essential": problem.feature_names(essential),
            "_rule": f"the smallest adequate subset, alpha = {self.alpha:g}",
        }

    def _within_sizes(
        self, problem: Problem, search: Search, smallest: int, ellipsoid: Ellipsoid
    ) -> tuple[Bools, bool]:
        """Search for the smallest adequate subset within the limits on its size."""
        low = problem.min_features
        # Adding terms to too small a subset overshoots by less than one of them.
        enough = smallest if smallest >= low else low + search.space.sizes.max() - 1
        high = min(problem.max_features, int(enough))
        goal, finished = self._best(search, (low, high))
        best = [subsets[0] for subsets in goal.by_size().values()]
        rss = np.array([search.space.fit(subset).rss for subset in best])
        if (adequate := rss <= ellipsoid.limit).any():
            return best[adequate.argmax()], finished
        warn(
            f"No adequate subset was found within max_features={problem.max_features}, "
            "so the one selected is the best of those that aren't. Raise max_features."
        )
        return best[rss.argmin()], finished

    def _mask(self, name: str, features: Any) -> Bools:
        """Return the mask of the features in the argument `name`, and the kept ones."""
        mask = self._ellipsoid.kept.copy()
        mask[feature_positions(name, features, self._encoding.names)] = True
        return mask

    def _require_variance(self) -> None:
        """Refuse to compare subsets if there is no estimate of the error variance."""
        check_is_fitted(self)
        if self._ellipsoid.radius == np.inf:
            raise UndefinedResultError(
                "The full model has no residual degrees of freedom, so subsets can't "
                "be compared. Give noise_variance if it is known, or drop features."
            )

    def _describe(self) -> Summary:
        facts = {"Rule": self._rule, "Search": self._proof()}
        title = type(self).__name__
        if self._only_list_cut:
            facts["Search"] = "the selection is exact, but max_subsets cut the list"
        if self._ellipsoid.radius == np.inf:
            return Summary(title, facts, {}, ())
        facts["Adequate"] = f"an RSS within {self.threshold_:.6g} of the full model's"
        facts["Essential"] = ", ".join(self._essential) or "none"
        table = self.adequate_subsets_[:_SHOWN][["size", "rss", "features"]]
        heading = "Minimal adequate subsets"
        if len(self._rows) > _SHOWN:
            heading += f", the first {_SHOWN} of {len(self._rows)} in adequate_subsets_"
        notes = ["Adequate means not refuted: features left out may have real effects."]
        if not self._ellipsoid.is_adequate(self.support_):
            notes.append(
                "The selected subset is not adequate: max_features is too low."
            )
        tables = {heading: table.assign(features=table["features"].map(", ".join))}
        return Summary(title, facts, tables, tuple(notes))
