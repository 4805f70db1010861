"""Cross-validation of any estimators, with an error rate."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.utils import get_tags, indexable
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import delayed
from sklearn.utils.validation import check_is_fitted

from .._estimator import StoredEstimator
from .._inputs import (
    check_choice,
    check_real,
    draw_seed,
    is_count,
    quote_all,
    read_clusters,
    read_weights,
)
from .._progress import in_parallel
from .._reporting import percent
from .._typing import Floats, Ints
from ..results import Summary
from ._candidates import (
    given_estimators,
    held_out_losses,
    read_candidates,
    weight_argument,
)
from ._compare import Comparison, check_size
from ._losses import choose_loss, row_losses


def _delegated(name: str) -> Any:
    """Return a method that calls the chosen estimator's, if the candidates have one."""

    def is_there(self: ModelComparisonCV) -> bool:
        if hasattr(self, "best_estimator_"):
            return hasattr(self.best_estimator_, name)
        candidates = given_estimators(self.estimators).values()
        return all(hasattr(each, name) for each in candidates)

    def method(self: ModelComparisonCV, X: Any) -> Any:
        check_is_fitted(self)
        return getattr(self.best_estimator_, name)(X)

    method.__name__ = name
    method.__doc__ = f"""Call `{name}` of `best_estimator_`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            As that takes it.

        Returns
        -------
        result : array-like
        """
    return available_if(is_there)(method)


class ModelComparisonCV(MetaEstimatorMixin, StoredEstimator):
    """Cross-validate some models, and tell which are as good as the best.

    The best is the one with the least expected loss on new rows, when fitted to as many
    as a training fold has. It is marked ``adequate`` with a probability of about
    ``1 - alpha`` or more, so each model that isn't is shown to be worse than another.

    Parameters
    ----------
    estimators : dict, list or estimator
        At most 2,000 regressors, or classifiers. A dict or a list of pairs names them.
    param_grid : dict or list of dict, default=None
        As in `GridSearchCV`, for one estimator.
    alpha : float, default=0.05
        The chance of ruling out a model that is best.
    cv : int, splitter or iterable of splits, default=5
        As in `GridSearchCV`, but with `groups` a number keeps each group in one fold.
        If each split tests later rows than it trains on, they are taken as ordered.
    loss : str or callable, default="auto"
        "squared_error", "absolute_error", "brier_score", "log_loss", "zero_one", or a
        function of y and the result of ``predict`` that gives a loss for each row.
        "auto" is the squared error, or the Brier score if there are probabilities.
    choose : {"best", "first"}, default="best"
        Refit the candidate with the least loss, or the first that is adequate. For
        that, list the simplest first.
    n_jobs : int, default=None
        Number of joblib's workers. -1 means one for each core.
    progress : bool, default=False
        Whether to show a progress bar. Needs tqdm.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation of the p-values, and not the splits.

    Attributes
    ----------
    cv_results_ : DataFrame
        A row for each candidate, as from `compare_losses`. One that failed has NaN.
    losses_ : DataFrame
        The mean loss of each candidate on each row that was tested, by its position.
    best_estimator_ : estimator
        The chosen candidate, fitted to all the rows.
    best_name_ : str
        Its name.
    classes_, n_features_in_, feature_names_in_
        Those of `best_estimator_`, if it has them.

    See Also
    --------
    compare_losses : The same table from losses that you already have.
    sklearn.model_selection.GridSearchCV : Makes the same fits, and names one winner.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skmcreg import ModelComparisonCV
    >>> grid = {"alpha": [10, 1, 0.1, 0.01]}
    >>> search = ModelComparisonCV(Ridge(), grid, choose="first")
    >>> search.fit(*load_diabetes(return_X_y=True)).cv_results_["adequate"].tolist()
    [False, False, True, True]
    >>> search.best_estimator_
    Ridge(alpha=0.1)
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {
        "sample_weight": True,
        "groups": True,
    }

    def __init__(
        self,
        estimators: Any,
        param_grid: Any = None,
        *,
        alpha: float = 0.05,
        cv: Any = 5,
        loss: str | Callable[..., Any] = "auto",
        choose: str = "best",
        n_jobs: int | None = None,
        progress: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.estimators = estimators
        self.param_grid = param_grid
        self.alpha = alpha
        self.cv = cv
        self.loss = loss
        self.choose = choose
        self.n_jobs = n_jobs
        self.progress = progress
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """Fit each candidate to each split, compare them, and refit the chosen one.

        Parameters
        ----------
        X : array-like of shape (n_samples, ...)
            Whatever the candidates take.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The response or the classes.
        sample_weight : array-like of shape (n_samples,), default=None
            For the fits and for the mean of the losses. Each row still counts once.
        groups : array-like of shape (n_samples,), default=None
            Labels for the splitter. The losses within a group may be correlated.
        **params : dict
            For each candidate's `fit`, or routed if metadata routing is on.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        check_real("alpha", self.alpha, below=1)
        check_choice("choose", self.choose, "best", "first")
        seed = draw_seed(self.random_state)
        named = read_candidates(self.estimators, self.param_grid)
        names, candidates = list(named), list(named.values())
        if len(kinds := set(map(is_classifier, candidates))) > 1:
            raise ValueError(
                "estimators mixes classifiers with regressors. Give one kind."
            )
        if y is None:
            raise ValueError(
                "This estimator requires y to be passed, but the target y is None."
            )
        X, y = indexable(X, y)
        targets, classifies = np.asarray(y), kinds.pop()
        targets = targets[:, 0] if targets.shape[1:] == (1,) else targets
        check_size(n_rows := len(targets), len(names))
        loss = choose_loss(self.loss, candidates, classifies, targets)
        weights = read_weights(sample_weight, n_rows, "precision")
        labels = read_clusters(groups, n_rows)

        given = {"sample_weight": weights, "groups": groups}
        fit_params, split_params = self._route(candidates, given, params)
        splitter = check_cv(self.cv, y, classifier=classifies)
        if groups is not None and (self.cv is None or is_count(self.cv)):
            stratifies = classifies and targets.ndim == 1
            kind = StratifiedGroupKFold if stratifies else GroupKFold
            splitter, split_params = kind(splitter.get_n_splits()), {"groups": groups}
        rows = np.arange(n_rows)
        splits = [(rows[a], rows[b]) for a, b in splitter.split(X, y, **split_params)]
        n_classes = len(pd.unique(targets.ravel())) if classifies else 0
        score = partial(row_losses, loss, targets, n_classes)
        jobs = (
            delayed(held_out_losses)(candidate, X, y, own, train, test, score)
            for candidate, own in zip(candidates, fit_params, strict=True)
            for train, test in splits
        )
        n_fits = len(names) * len(splits)
        results = in_parallel(jobs, self.n_jobs, self.progress, "Fits", n_fits)
        losses, tested, errors = _mean_by_row(results, splits, names, weights, n_rows)

        ordered = len(splits) > 1 and all(a.max() < b.min() for a, b in splits)
        weights, labels = (None if v is None else v[tested] for v in (weights, labels))
        found = Comparison.of(
            losses,
            names,
            self.alpha,
            clusters=labels,
            ordered=ordered,
            weights=weights,
            crossed=len(splits) > 1,
            seed=seed,
            errors=errors,
        )
        chosen, why = found.best, "which has the least loss"
        if self.choose == "first":
            chosen, why = int(found.adequate.argmax()), "the first that is adequate"
        self.best_estimator_ = clone(candidates[chosen]).fit(X, y, **fit_params[chosen])
        self.best_name_ = names[chosen]
        self._comparison, self._losses, self._tested = found, losses, tested
        self._facts = {
            "Loss": f"{getattr(loss, '__name__', loss)}, over {len(splits)} split(s)",
            "Refitted": f"{names[chosen]}, {why}",
        }
        return self

    predict = _delegated("predict")
    predict_proba = _delegated("predict_proba")
    predict_log_proba = _delegated("predict_log_proba")
    decision_function = _delegated("decision_function")
    transform = _delegated("transform")

    def score(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the score of `best_estimator_`, such as R squared or the accuracy.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.

        Returns
        -------
        score : float
        """
        check_is_fitted(self)
        more = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self.best_estimator_.score(X, y, **more)

    def summary(self) -> Summary:
        """Say which models are ruled out, and which may be the best.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        table, found = self.cv_results_, self._comparison
        units = f", as {found.n_units} independent {found.unit}" * (
            found.unit != "rows"
        )
        worse = table.index[~table["adequate"] & table["pvalue"].notna()]
        facts = {
            "Data": f"{len(self._tested)} rows tested{units}",
            "May be best": quote_all(table.index[table["adequate"]]),
            "Ruled out": quote_all(worse) or "none",
            **self._facts,
        }
        notes = (
            f"With about {percent(found.alpha)} confidence or more, the best model is "
            "among the adequate ones. Each that is ruled out is worse than some other.",
            "The adequate models are not shown to be equal: these data can't tell "
            "which of them is best.",
            *found.failures,
        )
        return Summary(type(self).__name__, facts, {"Models": table}, notes)

    @property
    def cv_results_(self) -> pd.DataFrame:
        """The mean loss of each candidate, and whether it may be the best."""
        check_is_fitted(self)
        return self._comparison.table()

    @property
    def losses_(self) -> pd.DataFrame:
        """The loss of each candidate on each row that was tested."""
        names = self.cv_results_.index
        return pd.DataFrame(self._losses.copy(), self._tested, names)

    @property
    def classes_(self) -> np.ndarray:
        """The labels of the classes."""
        return self.best_estimator_.classes_

    @property
    def n_features_in_(self) -> int:
        """Number of features seen in `fit`."""
        return self.best_estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the features seen in `fit`."""
        return self.best_estimator_.feature_names_in_

    def get_metadata_routing(self) -> Any:
        """Return the routes of metadata to the splitter and to each candidate.

        Returns
        -------
        routing : MetadataRouter
        """
        router = MetadataRouter(type(self).__name__).add_self_request(self)
        to_split = MethodMapping().add(caller="fit", callee="split")
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        candidates = read_candidates(self.estimators, self.param_grid).values()
        models = {f"model{i}": each for i, each in enumerate(candidates)}
        router.add(method_mapping=to_split, splitter=self.cv)
        return router.add(method_mapping=to_fit, **models)

    def _route(
        self, candidates: list[Any], given: dict[str, Any], params: dict[str, Any]
    ) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """Return the arguments of each candidate's `fit`, and those of the splitter."""
        given = {name: value for name, value in given.items() if value is not None}
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", **given, **params)
            own = [dict(routed[f"model{i}"].fit) for i in range(len(candidates))]
            return own, routed["splitter"].split
        weights = given.pop("sample_weight", None)
        if weights is None:
            return [params] * len(candidates), given
        return [{**params, weight_argument(c): weights} for c in candidates], given

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        each = given_estimators(self.estimators).values()
        if known := [get_tags(c) for c in each if hasattr(c, "__sklearn_tags__")]:
            tags = deepcopy(known[0])
            tags.input_tags.sparse = all(t.input_tags.sparse for t in known)
            tags.input_tags.allow_nan = all(t.input_tags.allow_nan for t in known)
        tags.array_api_support = False
        return tags


def _mean_by_row(
    results: list[Any],
    splits: list[tuple[Ints, Ints]],
    names: list[Any],
    weights: Any,
    n_rows: int,
) -> tuple[Floats, Ints, dict[Any, Exception]]:
    """Return the mean losses of the tested rows, their positions, and any errors."""
    if not splits:
        raise ValueError("cv gives no split. Give a number of folds, or a splitter.")
    totals = np.zeros((n_rows, len(names)))
    errors: dict[Any, Exception] = {}
    for k, result in enumerate(results):
        model, split = divmod(k, len(splits))
        if isinstance(result, Exception):
            errors.setdefault(names[model], result)
            result = np.nan
        np.add.at(totals[:, model], splits[split][1], result)
    if len(errors) == len(names):
        first = errors[names[0]]
        first.add_note(f"Every candidate failed. That is the error of {names[0]!r}.")
        raise first
    counts = np.bincount(np.concatenate([test for _, test in splits]), minlength=n_rows)
    tested = np.flatnonzero(counts * (1 if weights is None else weights))
    return totals[tested] / counts[tested, np.newaxis], tested, errors
