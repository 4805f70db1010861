"""Selection of the features that are associated with y, each on its own."""

from __future__ import annotations

from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from .._estimator import (
    ColumnSelectorMixin,
    feature_limit,
    reader,
    store,
    within_limits,
)
from .._factor import dense, unit_rows
from .._inference import rests_on_few_events
from .._inputs import (
    Sample,
    as_table,
    feature_positions,
    quote_all,
    read_targets,
    warn_if_misaligned,
)
from .._typing import Floats, Ints
from ..results import Summary
from ._base import ResamplingEstimator, few_events_notes
from ._data import ResponseData
from ._fits import Fits
from ._resampling import resample


class ScreeningSelector(ColumnSelectorMixin, ResamplingEstimator):
    """Keep the features that are associated with y, at one error rate for them all.

    Each feature is tested on its own, adjusted only for those in `keep`. The error rate
    allows for the correlations of the features, by resampling whole rows, so it holds
    with skewed columns and rare classes. There may be far more columns than rows.

    To be associated with y is less than to matter given the other features: every close
    relative of a real cause is associated too.

    Parameters
    ----------
    alpha : float, default=0.05
        The error rate.
    keep : str, int or list of them, default=None
        Features to adjust for, which are always selected.
    method : {"stepdown", "fdr"}, default="stepdown"
        Whether `alpha` is the chance of selecting any feature falsely, or the expected
        share of false ones among those selected.
    cov_type, n_draws, weight_type, progress, random_state
        As in `MultiResponseRegressor`.
    min_features : int, default=0
        Select at least this many features, by their scores, whatever the tests say.
    max_features : int, default=None
        Select at most this many. Both limits count kept features too.

    Attributes
    ----------
    support_ : ndarray of shape (`n_features_in_`,)
        True for the selected features.
    scores_ : ndarray of shape (`n_features_in_`,)
        The statistics, on the scale of a chi-square on one degree of freedom: the
        larger, the clearer the association. A category has that of its clearest level.
    pvalues_, pvalues_se_ : ndarray of shape (`n_features_in_`,)
        The adjusted p-values and their simulation errors. NaN for a feature that is
        kept, or constant.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    StepdownSelector : Finds the features that matter given all the others.
    GLMSelector : Does that for classes and counts.
    sklearn.feature_selection.SelectFwe : Uses Bonferroni's bound, and no covariates.

    Examples
    --------
    >>> import numpy as np
    >>> from skmcreg import ScreeningSelector
    >>> y = np.repeat(["a", "b", "c"], 20)
    >>> X = np.random.default_rng(0).normal(size=(60, 2000))
    >>> X[y == "b", 5] += 2.5
    >>> ScreeningSelector().fit(X, y).get_support(indices=True)
    array([5])
    """

    scores_: Floats
    pvalues_: Floats
    pvalues_se_: Floats
    _alpha: float

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        keep: Any = None,
        method: str = "stepdown",
        cov_type: str = "classical",
        n_draws: int | str = "auto",
        weight_type: str = "precision",
        progress: bool = False,
        random_state: Any = 0,
        min_features: int = 0,
        max_features: int | None = None,
    ) -> None:
        super().__init__(
            alpha,
            keep=keep,
            method=method,
            cov_type=cov_type,
            n_draws=n_draws,
            weight_type=weight_type,
            progress=progress,
            random_state=random_state,
        )
        self.min_features = min_features
        self.max_features = max_features

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Test each feature.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
            The features. A category is selected if any of its levels is associated.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Numbers or class labels. Integers are classes if there are at most 20
            different ones: make them floats, or a category, to say otherwise.
        sample_weight, clusters : array-like of shape (n_samples,), default=None
            As in `MultiResponseRegressor.fit`.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        self._check_options()
        table = as_table(X)
        sample = reader(self)(X, np.zeros(table.shape[0]), sample_weight, clusters)
        encoding = sample.encoding
        if not (sparse.issparse(table) and np.isfinite(table.data).all()):
            sample.check_finite()
        targets, kind = read_targets(y, sample.used)
        warn_if_misaligned(X=X, y=y)
        support = np.zeros(len(encoding.names), dtype=bool)
        support[feature_positions("keep", self.keep, encoding.names)] = True
        most = feature_limit(self, len(support), int(support.sum()))

        # The roles are swapped: each column of X is regressed on y and the kept ones.
        columns, features = _columns(table, sample)
        design = np.hstack([dense(columns[support[features]]).T, targets])
        data = ResponseData.of(design, columns, sample)
        fits = Fits.of(data)
        is_target = np.arange(design.shape[1]) >= design.shape[1] - targets.shape[1]
        tests = fits.hypotheses([data.span(is_target)])
        tests.statistics[:, support[features]] = np.nan
        kinds = self._kinds_of_draw(clusters is not None)
        outcome = resample(self, fits, tests, features, kinds)

        pvalues, se = outcome.pvalues
        is_adjusted = support.any() or sample.is_weighted
        facts, notes = self._describe(fits, outcome, is_adjusted)
        if untested := list(compress(encoding.names, np.isnan(pvalues) & ~support)):
            notes.append(
                f"There is no test of {quote_all(untested)}: it or y is constant, "
                "given keep."
            )
        if clusters is not None:  # No permutation stood in the way of such a finding.
            doubtful = np.zeros(len(support), dtype=bool)
            for j in np.flatnonzero(pvalues[features] <= self.alpha):
                own = data.residuals(np.array([j]), tests.null_fits[0, [j]])
                doubtful[features[j]] |= _has_few_events(own[0], targets[data.rows])
            notes += few_events_notes(compress(encoding.names, doubtful))
        size = f"{sample.n_observations} observations, {len(support)} features"
        scores = np.full(len(support), np.nan)
        np.fmax.at(scores, features, outcome.statistics[0])
        found, ones = pvalues <= self.alpha, np.ones(len(support), dtype=np.intp)
        chosen = within_limits(found, support, scores, ones, self.min_features, most)
        if (chosen != found | support).any():
            notes.append("min_features or max_features overruled the tests.")
        attributes = {
            "support_": chosen,
            "scores_": scores,
            "_alpha": self.alpha,
            "pvalues_": pvalues,
            "pvalues_se_": se,
            "_encoding": encoding,
            "_facts": {"Data": size, "Target": kind, **facts},
            "_notes": notes,
        }
        store(self, X, attributes)
        return self

    def summary(self) -> Summary:
        """Report the features that were found, and the promise that was made of them.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        columns = {"pvalue": self.pvalues_, "pvalue_se": self.pvalues_se_}
        table = pd.DataFrame(columns, list(self._encoding.names))
        table = table[self.support_].dropna().sort_values("pvalue", kind="stable")
        n_found = np.sum(self.pvalues_ <= self._alpha)
        n_tested = np.isfinite(self.pvalues_).sum()
        facts = {**self._facts, "Found": f"{n_found} of {n_tested}"}
        note = "Each is associated with y, but may not matter given the others."
        title = "Findings"
        if len(table) != n_found:  # A limit on their number overruled the tests.
            title, facts["Selected"] = "Selected features", str(len(table))
            note = "Only a feature whose p-value is below alpha is a finding."
        tables = {title: table} if len(table) else {}
        return Summary(type(self).__name__, facts, tables, (note, *self._notes))

    def _restore(self, state: dict[str, Any], version: int) -> None:
        if version < 4 and "pvalues_" in state:  # Just the findings were selected.
            state["scores_"] = np.full(len(state["pvalues_"]), np.nan)
            state["_alpha"] = np.fmax.reduce(
                state["pvalues_"][state["support_"]], initial=0
            )
        super()._restore(state, version)


def _has_few_events(column: Floats, targets: Floats) -> bool:
    """Tell whether the rows that weigh most in a column hold few events of some y."""
    design, whole = unit_rows(column[np.newaxis]).T, np.ones((1, 1))
    reference = targets.sum(axis=1)  # Of classes, this is zero just for the first.
    outcomes = [*targets.T, reference]
    return any(rests_on_few_events(design, y, whole) for y in outcomes)


def _columns(table: Any, sample: Sample) -> tuple[Any, Ints]:
    """Return X transposed, with a flag for every level, and each row's feature."""
    features = sample.encoding.feature_of
    if sparse.issparse(table):
        return sparse.csr_array(table.T, dtype=np.float64), features
    columns = sample.rows[:].T
    if not (categories := list(sample.encoding.levels)):
        return columns, features
    references = [1 - columns[features == i].sum(axis=0) for i in categories]
    return np.vstack([columns, references]), np.append(features, categories)
