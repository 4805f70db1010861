"""Cross-validation of any estimators, with an error rate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import ParameterGrid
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
    check_flag,
    check_real,
    draw_seed,
    in_memory,
    is_dask,
    is_dask_array,
    quote_all,
    read_clusters,
    read_weights,
    warn_if_misaligned,
)
from .._progress import in_parallel
from .._reporting import percent
from ..results import Summary
from ._candidates import (
    Candidates,
    are_classifiers,
    given_estimators,
    read_candidates,
    require_known_classes,
)
from ._compare import Comparison, check_size
from ._held_out import (
    Measure,
    are_in_time_order,
    held_out_losses,
    is_prefit,
    make_splits,
    pool_splits,
    tested_rows,
    weight_argument,
)
from ._losses import RowLoss, choose_loss
from ._names import model_name
from ._scores import JackknifedScore, jackknife_blocks, read_scorer, score_cautions


def _delegated(name: str) -> Any:
    """Return a method that calls the chosen estimator's, if the candidates have one."""

    def is_there(self: ModelComparisonCV) -> bool:
        self._require_refit(name)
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
        As in `GridSearchCV`, for one estimator. `n_iter` allows distributions in it.
    alpha : float, default=0.05
        The chance of ruling out a model that is best.
    cv : int, splitter, iterable of splits or "prefit", default=5
        As in `GridSearchCV`, but with `groups` a number keeps each group in one fold.
        If each split tests later rows than it trains on, they are taken as ordered.
        "prefit" compares fitted models on X and y, which they must not have seen.
    loss : str or callable, default="auto"
        "squared_error", "absolute_error", "brier_score", "log_loss", "zero_one", or a
        function of y and the result of ``predict`` that gives a loss for each row.
        "auto" is the squared error, or the Brier score if there are probabilities.
    scoring : str or callable, default=None
        One of scikit-learn's scorers, such as "roc_auc", in place of `loss`. The error
        rate doesn't hold for a score that rests on a few rows, such as a maximum.
    n_iter : int, default=None
        Draw this many candidates from `param_grid`, as `RandomizedSearchCV` does.
    refit : bool, default=True
        Whether to make `best_estimator_`, which ``predict`` and the like need.
    choose : {"best", "first"}, default="best"
        Choose the candidate with the least loss, or the first that is adequate. For
        that, list the simplest first.
    n_jobs : int, default=None
        Number of joblib's workers. -1 means one for each core.
    progress : bool, default=False
        Whether to show a progress bar. Needs tqdm.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the p-values and the draws of `n_iter`, and not the splits.

    Attributes
    ----------
    cv_results_ : DataFrame
        A row for each candidate, as from `compare_losses`. One that failed has NaN.
        A grid adds a ``param_*`` column for each parameter, and `scoring` adds
        ``mean_test_score``, whose negative is then the ``loss``.
    losses_ : DataFrame
        The mean loss of each candidate on each row that was tested, by its position.
        With `scoring`, minus the jackknife's pseudo-value on each block of rows.
    best_estimator_ : estimator
        The chosen candidate, fitted to all the rows. With "prefit", as it was given.
    best_name_ : str
        Its name.
    best_index_ : int
        Its position in `cv_results_`.
    best_params_ : dict
        What `param_grid` set in it.
    best_score_ : float
        Its mean score, or minus its mean loss.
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
    __metadata_request__score: ClassVar[dict[str, bool]] = {"sample_weight": True}
    _settings: Sequence[dict[str, Any]]
    _score_name: str | None

    def __init__(
        self,
        estimators: Any,
        param_grid: Any = None,
        *,
        alpha: float = 0.05,
        cv: Any = 5,
        loss: str | Callable[..., Any] = "auto",
        scoring: str | Callable[..., Any] | None = None,
        n_iter: int | None = None,
        refit: bool = True,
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
        self.scoring = scoring
        self.n_iter = n_iter
        self.refit = refit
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
            For the fits, and for the mean loss or the score. Each row counts once.
        groups : array-like of shape (n_samples,), default=None
            Labels for the splitter. The losses within a group may be correlated.
        **params : dict
            For each candidate's `fit`, or routed if metadata routing is on.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        self._check_options(params)
        seed = draw_seed(self.random_state)
        candidates = self._candidates(seed)
        names, models, settings = candidates
        classifies = are_classifiers(models)
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight, groups=groups)
        X, y, targets = _read_rows(X, y)
        n_rows = len(targets)
        check_size(n_rows, len(names))
        weights = read_weights(sample_weight, n_rows, "precision")
        row_weights = np.ones(n_rows) if weights is None else weights
        labels = read_clusters(groups, n_rows)

        given = {"sample_weight": weights, "groups": groups}
        fit_params, split_params, score_params = self._route(models, given, params)
        splits = make_splits(self.cv, X, y, classifies, groups, split_params)
        ordered = are_in_time_order(splits)
        has_classes = classifies and targets.ndim == 1
        if has_classes and is_prefit(self.cv):
            require_known_classes(candidates, targets)
        measure: Measure
        if self.scoring is None:
            tested = tested_rows(splits, row_weights)
            loss = choose_loss(self.loss, candidates, classifies, targets)
            measure = RowLoss(loss, targets, row_weights)
        else:
            scorer = read_scorer(self.scoring, self.loss)
            units = np.arange(n_rows) if labels is None else labels
            classes = pd.factorize(targets)[0] if has_classes else None
            tested = tested_rows(splits, score_params.get("sample_weight"))
            blocks = jackknife_blocks(splits, tested, units, classes, ordered, seed)
            measure = JackknifedScore(scorer, y, blocks, classes, score_params)

        jobs = (
            delayed(held_out_losses)(model, X, y, own, split, measure)
            for model, own in zip(models, fit_params, strict=True)
            for split in splits
        )
        n_fits = len(names) * len(splits)
        results = in_parallel(jobs, self.n_jobs, self.progress, "Fits", n_fits)
        shares = [measure.shares(split.test) for split in splits]
        losses, total_shares, errors = pool_splits(results, shares, names)

        by_rows = self.scoring is None
        found = Comparison.of(
            losses,
            names,
            self.alpha,
            clusters=labels[tested] if by_rows and labels is not None else None,
            ordered=ordered,
            # A row that was tested several times counts once.
            weights=row_weights[tested] if by_rows else total_shares,
            crossed=len(splits) > 1,
            of_blocks=not by_rows,
            seed=seed,
            errors=errors,
        )
        choice = self._choose(found, candidates, X, y, fit_params)
        self._comparison, self._losses, self._tested = found, losses, tested
        self._settings = settings
        name = loss if by_rows else self.scoring
        name = name if isinstance(name, str) else model_name(name)
        self._score_name = None if by_rows else name
        over = (
            "on one test set" if is_prefit(self.cv) else f"over {len(splits)} split(s)"
        )
        self._facts = {"Loss" if by_rows else "Score": f"{name}, {over}", **choice}
        return self

    predict = _delegated("predict")
    predict_proba = _delegated("predict_proba")
    predict_log_proba = _delegated("predict_log_proba")
    decision_function = _delegated("decision_function")
    transform = _delegated("transform")

    def score(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score `best_estimator_`, by `scoring` or else by its own ``score``.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.

        Returns
        -------
        score : float
        """
        self._require_refit("score")
        check_is_fitted(self)
        more = {} if sample_weight is None else {"sample_weight": sample_weight}
        if self.scoring is not None:
            return get_scorer(self.scoring)(self.best_estimator_, X, y, **more)
        return self.best_estimator_.score(X, y, **more)

    def summary(self) -> Summary:
        """Say which models are ruled out, and which may be the best.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        table, found = self.cv_results_, self._comparison
        table = table.loc[:, ~table.columns.str.startswith("param_")]
        if self._score_name is not None:
            table = table[["mean_test_score", "pvalue", "adequate"]]
        data = f"{len(self._tested)} rows tested"
        if found.unit != "rows":
            data += f", as {found.n_units} independent {found.unit}"
        worse = table.index[~table["adequate"] & table["pvalue"].notna()]
        facts = {
            "Data": data,
            "May be best": quote_all(table.index[table["adequate"]]),
            "Ruled out": quote_all(worse) or "none",
            **self._facts,
        }
        notes = (
            f"With about {percent(found.alpha)} confidence or more, the best model is "
            "among the adequate ones. Each that is ruled out is worse than some other.",
            "The adequate models are not shown to be equal: these data can't tell "
            "which of them is best.",
            *score_cautions(self._score_name or ""),
            *found.failures,
        )
        return Summary(type(self).__name__, facts, {"Models": table}, notes)

    @property
    def cv_results_(self) -> pd.DataFrame:
        """The mean loss of each candidate, and whether it may be the best."""
        check_is_fitted(self)
        table = self._comparison.table()
        if self._score_name is not None:
            table["mean_test_score"] = -table["loss"]
            table.attrs["score"] = self._score_name
        for key in sorted({key for each in self._settings for key in each}):
            values = [each.get(key, np.nan) for each in self._settings]
            column = pd.Series(values, table.index, dtype=object)
            # As numbers, None would become NaN, which means "not set", and 1 and 1.0
            # would be the same.
            typed = column.infer_objects()
            has_none = any(value is None for value in values)
            merges = typed.map(str).nunique() < column.map(str).nunique()
            table[f"param_{key}"] = column if has_none or merges else typed
        return table

    @property
    def losses_(self) -> pd.DataFrame:
        """The loss of each candidate on each tested row, or block of them."""
        names, rows = self.cv_results_.index, self._tested
        if self._score_name is not None:
            rows = pd.RangeIndex(len(self._losses), name="block")
        return pd.DataFrame(self._losses.copy(), rows, names)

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
        """Return the routes of metadata to the splitter, the scorer and each candidate.

        Returns
        -------
        routing : MetadataRouter
        """
        router = MetadataRouter(type(self).__name__).add_self_request(self)
        to_split = MethodMapping().add(caller="fit", callee="split")
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        models = {f"model{i}": m for i, m in enumerate(self._candidates(0).models)}
        router.add(method_mapping=to_split, splitter=self.cv)
        if self.scoring is not None:
            to_score = MethodMapping().add(caller="fit", callee="score")
            router.add(method_mapping=to_score, scorer=get_scorer(self.scoring))
        return router.add(method_mapping=to_fit, **models)

    def _candidates(self, seed: int) -> Candidates:
        """Return the models to compare, sampled with `seed` if `n_iter` is set."""
        return read_candidates(self.estimators, self.param_grid, self.n_iter, seed)

    def _check_options(self, fit_params: dict[str, Any]) -> None:
        """Refuse invalid options, and those that "prefit" has no use for."""
        check_real("alpha", self.alpha, below=1)
        check_choice("choose", self.choose, "best", "first")
        check_flag("refit", self.refit)
        if is_prefit(self.cv) and (self.param_grid is not None or fit_params):
            what = "param_grid" if not fit_params else quote_all(fit_params)
            raise ValueError(
                f"cv='prefit' fits nothing, so it has no use for {what}. Give a list "
                "or a dict of fitted models."
            )

    def _require_refit(self, method: str) -> None:
        """Make a method that needs `best_estimator_` absent if `refit` is False."""
        if not self.refit:
            raise AttributeError(f"{method} needs best_estimator_. Set refit=True.")

    def _choose(
        self,
        found: Comparison,
        candidates: Candidates,
        X: Any,
        y: Any,
        fit_params: list[dict[str, Any]],
    ) -> dict[str, str]:
        """Set the attributes of the chosen candidate, and say which it is and why."""
        chosen, why = found.best, "which has the least loss"
        if self.choose == "first":
            chosen, why = int(found.adequate.argmax()), "the first that is adequate"
        elif self.scoring is not None:
            why = "which has the highest score"
        model, action = candidates.models[chosen], "Chosen"
        if self.refit and not is_prefit(self.cv):
            model, action = clone(model).fit(X, y, **fit_params[chosen]), "Refitted"
        self.__dict__.pop("best_estimator_", None)
        if self.refit:
            self.best_estimator_ = model
        self.best_name_ = candidates.names[chosen]
        self.best_index_ = chosen
        self.best_params_ = dict(candidates.settings[chosen])
        self.best_score_ = -float(found.means[chosen])
        return {action: f"{self.best_name_}, {why}"}

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore(state, version)
        if version < 4 and "best_name_" in state:
            chosen = self._comparison.names.index(self.best_name_)
            self._settings, self._score_name = (), None  # Its table stays as it was.
            self.best_index_ = chosen
            self.best_score_ = -float(self._comparison.means[chosen])
            grid = None if self.param_grid is None else ParameterGrid(self.param_grid)
            self.best_params_ = {} if grid is None else grid[chosen]

    def _route(
        self, candidates: list[Any], given: dict[str, Any], params: dict[str, Any]
    ) -> tuple[list[dict[str, Any]], dict[str, Any], dict[str, Any]]:
        """Return the arguments for each candidate, the splitter and the scorer."""
        given = {name: value for name, value in given.items() if value is not None}
        if get_config()["enable_metadata_routing"] and not is_prefit(self.cv):
            routed = process_routing(self, "fit", **given, **params)
            own = [dict(routed[f"model{i}"].fit) for i in range(len(candidates))]
            to_score = {} if self.scoring is None else dict(routed["scorer"].score)
            return own, routed["splitter"].split, to_score
        weights = given.pop("sample_weight", None)
        if weights is None:
            return [params] * len(candidates), given, {}
        own = [{**params, weight_argument(each): weights} for each in candidates]
        return own, given, {"sample_weight": weights}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        each = given_estimators(self.estimators).values()
        if known := [get_tags(c) for c in each if hasattr(c, "__sklearn_tags__")]:
            tags = deepcopy(known[0])
            tags.input_tags.sparse = all(t.input_tags.sparse for t in known)
            tags.input_tags.allow_nan = all(t.input_tags.allow_nan for t in known)
        tags.array_api_support = False
        return tags


def _read_rows(X: Any, y: Any) -> tuple[Any, Any, np.ndarray]:
    """Return X and y in containers whose rows can be taken, and y as an array."""
    if y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None."
        )
    if is_dask(X) and not is_dask_array(X):
        raise ValueError(
            "X is a Dask DataFrame, whose rows can't be taken by position. Pass "
            "X.compute() and y.compute(), or those of a sample. To spread the fits "
            "over a cluster, set n_jobs, under joblib.parallel_config('dask')."
        )
    X, y = indexable(X, y if is_dask(X) else in_memory(y, "y"))
    targets = np.asarray(y)
    return X, y, targets[:, 0] if targets.shape[1:] == (1,) else targets
