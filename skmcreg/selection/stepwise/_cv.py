"""A stepwise selector whose level is chosen by cross-validation."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from ..._data import Fold, InMemory, summarize_folds
from ..._estimator import check_variances, deferred_names, reader, solve_from, store
from ..._inputs import (
    check_count,
    check_jobs,
    check_real,
    is_collection,
    is_count,
    warn_if_classes,
)
from ..._typing import Floats
from ...results import Summary
from .._base import BaseSelector
from .._problem import Problem, read_terms
from ._base import StepwiseSelector, at_level, run_search
from ._fprime import StepwiseFprimeSelector

MAX_ALPHAS = 10_000
_ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


class StepwiseCV(BaseSelector):
    """Stepwise selection at the `alpha` that predicts best.

    The scores are those of `GridSearchCV`, but the rows of a K-fold split are read
    once, and not once for each fold and level.

    A tuned `alpha` is no longer an error rate: it was chosen by looking at y. The
    intervals of `conf_int` stay valid, since they hold for any way of selecting.

    Parameters
    ----------
    selector : stepwise selector, default=None
        Gives every option but `alpha`, `weight_type` among them. None means
        ``StepwiseFprimeSelector()``.
    alphas : array-like of float, default=(0.001, 0.002, ..., 0.3, 0.5)
        The levels to try: by default ten. Of equally good ones, the first is taken.
    cv : int, splitter or iterable of splits, default=5
        As in `sklearn.model_selection.cross_validate`.
    n_jobs : int, default=None
        Number of joblib's workers that search the folds. -1 means one for each core.

    Attributes
    ----------
    alpha_ : float
        The level with the best mean R squared. If a test set has only one row, that
        doesn't exist, and the least mean squared error decides.
    cv_results_ : DataFrame
        A row for each level, with its scores under `GridSearchCV`'s names and its
        ``mean_squared_error`` over all the test rows.
    selector_ : stepwise selector
        Fitted to all the rows at `alpha_`.
    support_, coef_, coef_names_, intercept_, steps_, stop_reason_, aliased_
        Those of `selector_`.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    StepwiseFprimeSelector : Keeps the `alpha` that it is given, and its error rate.
    sklearn.model_selection.GridSearchCV : Tunes any option, by any score.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skmcreg import StepwiseCV
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> search = StepwiseCV(alphas=[0.001, 0.05, 0.5]).fit(X, y)
    >>> search.alpha_
    0.5
    """

    alpha_: float
    selector_: StepwiseSelector
    _scores: tuple[Floats, Floats, Floats]

    def __init__(
        self,
        selector: Any = None,
        *,
        alphas: Any = _ALPHAS,
        cv: Any = 5,
        n_jobs: int | None = None,
    ) -> None:
        self.selector = selector
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Score each level, and select from all the rows at the best.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The features. Category and text columns are encoded inside.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, for the fits and for their scores.
        groups : array-like of shape (n_samples,), default=None
            Labels for a splitter that needs them, such as `GroupKFold`.
        clusters : array-like of shape (n_samples,), default=None
            A label for each row, which makes the tests robust within clusters. If `cv`
            is a number, the folds keep each cluster together, or each of any `groups`.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        selectors = self._selectors()
        check_jobs(self.n_jobs)
        splitter = check_cv(self.cv)
        sample = reader(selectors[0])(X, y, sample_weight, clusters)
        if clusters is not None and (self.cv is None or is_count(self.cv)):
            splitter = GroupKFold(splitter.get_n_splits())
            name = "clusters" if groups is None else "groups"
            groups = pd.factorize(sample.clusters)[0] if groups is None else groups
            if (count := len(pd.unique(np.ravel(groups)))) < splitter.n_splits:
                raise ValueError(
                    f"cv={self.cv} folds can't be made from {count} {name}, each of "
                    f"which must stay in one fold. Lower cv, or add {name}."
                )
        splits = splitter.split(X, sample.response, groups)
        is_robust = clusters is not None or selectors[0].cov_type != "classical"
        warn_if_classes(sample, is_robust)
        folds, data = summarize_folds(sample, splits, keep_rows=is_robust)
        read_terms(selectors[0], data.encoding)

        # Copies, so that a random generator gives each fold what a clone would get.
        jobs = (delayed(_score)(deepcopy(selectors), fold) for fold in folds)
        scores, errors = np.transpose(Parallel(self.n_jobs)(jobs))
        weights = [fold.test.weight_sum for fold in folds]
        errors = np.hypot.reduce(errors * np.sqrt(weights / np.sum(weights)), axis=1)
        best = selectors[_merits(scores, errors).argmax()]

        results = solve_from(best, data, InMemory(sample))
        store(best, X, results)
        store(best, X, finding := check_variances(best, data, InMemory(sample)))
        alphas = np.array([selector.alpha for selector in selectors])
        shared = {name: results[name] for name in deferred_names(BaseSelector)}
        own = {"alpha_": best.alpha, "selector_": best}
        store(self, X, shared | finding | own | {"_scores": (alphas, scores, errors)})
        return self

    @property
    def cv_results_(self) -> pd.DataFrame:
        """The scores of each level."""
        check_is_fitted(self)
        alphas, scores, errors = self._scores
        ranks = pd.Series(_merits(scores, errors)).rank(method="min", ascending=False)
        return pd.DataFrame(
            {
                "param_alpha": alphas,
                "mean_test_score": scores.mean(axis=1),
                "std_test_score": scores.std(axis=1),
                "rank_test_score": ranks.astype(int),
                "mean_squared_error": errors**2,
                **{f"split{i}_test_score": s for i, s in enumerate(scores.T)},
            }
        )

    @property
    def steps_(self) -> pd.DataFrame:
        """The features entered and removed, in order, with the test behind each."""
        check_is_fitted(self)
        return self.selector_.steps_

    @property
    def stop_reason_(self) -> str:
        """Why the search ended, with the last test."""
        check_is_fitted(self)
        return self.selector_.stop_reason_

    def get_metadata_routing(self) -> Any:
        """Return the requests for metadata, with the splitter's request for groups.

        Returns
        -------
        routing : MetadataRequest
        """
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            wanted = get_routing_for_object(self.cv).split.requests.get("groups")
            routing.fit.add_request(param="groups", alias=wanted or False)
        return routing

    def _selectors(self) -> list[StepwiseSelector]:
        """Check the options, and return a selector for each level."""
        selector = StepwiseFprimeSelector() if self.selector is None else self.selector
        has_level = getattr(selector, "f_enter", None) is None
        if not (isinstance(selector, StepwiseSelector) and has_level):
            raise ValueError(
                f"selector={selector!r} is not allowed. It must be a "
                "StepwiseFprimeSelector, an FmaxSelector, a StepwiseFSelector without "
                "f_enter, or None."
            )
        if not (is_collection(self.alphas) and len(self.alphas)):
            raise ValueError(
                f"alphas={self.alphas!r} is not allowed. It must be a list of levels, "
                "such as [0.01, 0.05, 0.2]."
            )
        check_count("len(alphas)", len(self.alphas), most=MAX_ALPHAS)
        selectors = []
        for i, alpha in enumerate(self.alphas):
            check_real(f"alphas[{i}]", alpha, below=1)
            selectors.append(at_level(selector, float(alpha)))
        return selectors

    def _describe(self) -> Summary:
        search = self.selector_._describe()
        n_levels, n_splits = self._scores[1].shape
        note = (
            f"alpha was the best of {n_levels} on {n_splits} split(s), so it is no "
            "longer an error rate."
        )
        return replace(search, title="StepwiseCV", notes=(note, *search.notes))


def _score(selectors: list[StepwiseSelector], fold: Fold) -> list[tuple[float, float]]:
    """Return each selector's R squared on a fold, and its root mean squared error."""
    problem = Problem.pose(selectors[0], fold.train, fold.train_rows).without_copies()
    problem = replace(problem, is_searched_often=True)

    @cache  # Neighbouring levels often agree.
    def judge(included: bytes) -> tuple[float, float]:
        fit = problem.fit(np.frombuffer(included, dtype=bool))
        coef = fit.padded_coef(problem.geometry.n_columns)
        error = fold.error(coef, fit.intercept)
        return fold.test.r_squared(error), error

    paths = (run_search(selector, problem)[0] for selector in selectors)
    return [judge(path.model.included.tobytes()) for path in paths]


def _merits(scores: Floats, errors: Floats) -> Floats:
    """Return each level's mean score, or minus its error if a score is undefined."""
    return -errors if np.isnan(scores).any() else scores.mean(axis=1)
