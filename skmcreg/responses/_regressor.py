"""Least squares for many responses, with one error rate for them all."""

from __future__ import annotations

from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from .._estimator import reader, store
from .._factor import dense, row_blocks
from .._inference import UndefinedResultError, no_inference_error, rests_on_few_events
from .._inputs import (
    Encoding,
    as_table,
    check_real,
    feature_positions,
    quote_all,
    read_new_rows,
    read_responses,
    read_weights,
    warn,
    warn_if_misaligned,
)
from .._reporting import aliased_notes, interval_table, reference_facts
from .._typing import Bools, Floats
from ..estimates import read_given
from ..results import Summary
from ._base import ResamplingEstimator, few_events_notes
from ._data import ResponseData
from ._fits import Fits
from ._joint import MAX_JOINT, joint_estimates
from ._limits import Limits
from ._resampling import SIGNS, resample
from ._sandwich import PatternSandwich

_CONSTANT_NOTE = (
    "No feature varies, so nothing is tested. To test each response's mean against "
    "zero, as for paired differences, give a column of ones as X."
)
_SPREAD_NOTE = (
    "These tests and limits assume that no feature changes a response's spread. If one "
    "may, as a treatment that multiplies an amount does, set cov_type='robust'."
)
_MEANS_NOTE = (
    "X is a column of ones, so the mean of each response is tested against zero. That "
    "is exact if the rows are symmetric about zero, as paired differences are when a "
    "randomized treatment does nothing."
)


class MultiResponseRegressor(RegressorMixin, ResamplingEstimator):
    """Regress many responses on the same features, and find the effects that are real.

    Each feature is tested for each response, given the other features. The error rate
    covers all those tests, and allows for the correlations of the responses, by
    resampling whole rows. It doesn't need normal errors.

    If X is just a column of ones, each response's mean is tested against zero, under
    the name "intercept". That suits paired differences.

    Parameters
    ----------
    alpha : float, default=0.05
        The error rate.
    keep : str, int or list of them, default=None
        Features to adjust for, which aren't tested.
    method : {"stepdown", "fdr"}, default="stepdown"
        Whether `alpha` is the chance of any false finding, or the expected share of the
        findings that are false.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances. `clusters` in `fit` implies it.
    n_draws : int or "auto", default="auto"
        The number of permutations or random signs. "auto" is 1,024, or up to about
        ``800 / alpha`` while some p-value is too close to `alpha`.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    progress : bool, default=False
        Whether to show a progress bar. Needs tqdm.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the draws.

    Attributes
    ----------
    findings_ : DataFrame
        A row for each ``response`` and ``feature`` that is found, with its ``pvalue``.
    pvalues_, pvalues_se_ : DataFrame of shape (n_responses, n_tested_features)
        The adjusted p-values and their simulation errors. NaN if there is no test.
    coef_ : ndarray of shape (n_responses, n_coefficients)
        The least-squares slopes. For a 1-d y it is a vector.
    intercept_ : ndarray of shape (n_responses,)
    coef_names_, aliased_, n_features_in_, feature_names_in_
        As in `WeightedRestrictedLS`.

    See Also
    --------
    ScreeningSelector : Tests many features, each on its own, for one y.
    JointEstimates.from_model : Compares the coefficients across a few responses.

    References
    ----------
    P. H. Westfall and S. S. Young (1993), "Resampling-Based Multiple Testing".

    Examples
    --------
    >>> import numpy as np
    >>> from skmcreg import MultiResponseRegressor
    >>> treated = np.arange(60)[:, np.newaxis] % 2
    >>> Y = np.random.default_rng(0).normal(size=(60, 50))
    >>> Y[:, [7]] += 1.5 * treated
    >>> MultiResponseRegressor().fit(treated, Y).findings_["response"].tolist()
    ['y7']
    """

    coef_: Floats
    intercept_: Any
    coef_names_: np.ndarray
    aliased_: list[str]
    _encoding: Encoding
    _responses: list[str]
    _counts: np.ndarray
    _features: list[str]
    _pvalues: Floats  # And their errors, by response and feature.
    _alpha: float
    _limits: Limits
    _joint: Any  # The source of `JointEstimates`, or None.
    # The rows with a weight, and the observations that they stand for, if stored.
    _sizes: tuple[int | None, int | None]

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Fit each response, and test the features.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The features. Category and text columns are encoded inside.
        y : array-like or DataFrame of shape (n_samples, n_responses)
            The responses. Each is fitted to the rows in which it isn't NaN.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, read as `weight_type` says. Zero removes a row.
        clusters : array-like of shape (n_samples,), default=None
            A label for each row. Rows with one label may have correlated errors.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        self._check_options()
        n_rows = as_table(X).shape[0]
        sample = reader(self)(X, np.zeros(n_rows), sample_weight, clusters)
        sample.check_finite()
        values, names, is_vector = read_responses(y, n_rows)
        warn_if_misaligned(X=X, y=y)
        encoding = sample.encoding
        kept = feature_positions("keep", self.keep, encoding.names)
        tested = np.setdiff1d(np.arange(len(encoding.names)), kept)
        design = dense(sample.rows[:])
        is_ones = not encoding.levels and bool((design[sample.used] == 1).all())
        tests_means = is_ones and len(tested) > 0

        if tests_means:  # The intercept takes the place of the ones.
            data = ResponseData.of(design[:, :0], values.T, sample, from_zero=True)
            features, columns = ["intercept"], np.array([-1])
            spans = slope_spans = [np.ones((1, 1))]
            kinds: tuple[str, ...] = (SIGNS,)  # No permutation changes a mean.
        else:
            data = ResponseData.of(design, values.T, sample)
            features = [encoding.names[i] for i in tested]
            columns = np.flatnonzero(np.isin(encoding.feature_of, tested))
            spans = [data.span(encoding.feature_of == i) for i in tested]
            slope_spans = [data.span(np.arange(design.shape[1]) == j) for j in columns]
            kinds = self._kinds_of_draw(clusters is not None)
        fits = Fits.of(data)
        tests = fits.hypotheses(spans)
        limits, slopes = Limits.of(fits, columns, slope_spans)
        findings = np.arange(tests.statistics.size)
        outcome = resample(self, fits, tests, findings, kinds, slopes)
        pvalues = outcome.pvalues.reshape(2, len(features), len(names))

        coef = fits.coordinates @ data.coefficients.loadings.T
        coef *= data.unit[:, np.newaxis]
        coef[:, 0] += np.where(fits.counts > 0, data.origin, np.nan)
        is_adjusted = len(encoding.names) > 1 or sample.is_weighted
        facts, notes = self._describe(fits, outcome, is_adjusted)
        if tests_means:
            notes.insert(0, _MEANS_NOTE)
        if data.basis.shape[1] == 1 < len(data.basis) and features and not tests_means:
            warn(_CONSTANT_NOTE)
            notes.append(_CONSTANT_NOTE)
        else:
            notes += _untested_notes(pvalues[0], names, features)
        if clusters is not None and not tests_means:
            doubtful = [
                f"{names[j]}:{features[k]}"
                for k, j in np.argwhere(pvalues[0] <= self.alpha)
                if _has_few_events(
                    fits, j, values[:, j], encoding.feature_of == tested[k]
                )
            ]
            notes += few_events_notes(doubtful)
        least, most = fits.counts.min(), fits.counts.max()
        rows = f"{most} observations"
        rows = f"{least} to {rows} each" if least < most else rows
        coef_names = encoding.column_names
        joint = joint_estimates(fits, coef, values.T, SIGNS in kinds)
        coef = np.pad(coef, [(0, 0), (0, len(coef_names) + 1 - coef.shape[1])])
        attributes = {
            "coef_": coef[0, 1:] if is_vector else coef[:, 1:],
            "intercept_": float(coef[0, 0]) if is_vector else coef[:, 0],
            "coef_names_": np.array(coef_names, dtype=object),
            "aliased_": [coef_names[i] for i in data.aliased],
            "_encoding": encoding,
            "_responses": names,
            "_counts": fits.counts,
            "_features": features,
            "_pvalues": pvalues.transpose(0, 2, 1),
            "_alpha": self.alpha,
            "_limits": limits.with_draws(outcome),
            "_joint": joint,
            "_sizes": (len(design[sample.used]), sample.n_observations),
            "_facts": {"Data": f"{len(names)} response(s), {rows}", **facts},
            "_notes": notes,
        }
        store(self, X, attributes)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Predict the mean of each response, by least squares on all the features.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.

        Returns
        -------
        y : ndarray of shape (n_samples, n_responses)
        """
        check_is_fitted(self)
        rows = read_new_rows(self, X, self._encoding, average_unseen=True)
        parts = [rows[block] @ self.coef_.T for block in row_blocks(rows)]
        return np.concatenate(parts) + self.intercept_

    def score(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean R squared of the responses, each on the rows that have it.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.

        Returns
        -------
        score : float
        """
        predictions = self.predict(X).reshape(-1, len(self._responses))
        values = dense(read_responses(y, len(predictions))[0])
        weights = read_weights(sample_weight, len(values), "precision")
        if (known := ~np.isnan(values + predictions)).all():
            return float(r2_score(values, predictions, sample_weight=weights))
        weights = np.ones(len(values)) if weights is None else weights
        parts = zip(values.T, predictions.T, known.T, strict=True)
        scores = [
            r2_score(actual[rows], fits[rows], sample_weight=weights[rows])
            for actual, fits, rows in parts
            if rows.sum() > 1
        ]
        return float(np.mean(scores))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return limits for the tested slopes of every response, which hold together.

        They come from resampling the residuals, and are approximate. If an effect may
        change the spread too, as one that multiplies an amount does, they need
        ``cov_type="robust"``. A step-down test is sharper, so the limits of a finding
        may include zero.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability that any of the intervals misses.

        Returns
        -------
        intervals : DataFrame
            Indexed by response and coefficient, with columns ``estimate``, ``lower``
            and ``upper``. The limits are infinite where the data can't bound a slope,
            and the estimate is NaN where they don't determine it.
        """
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        if not (limits := self._limits).has_draws:
            raise no_inference_error("The model fits perfectly, or tests no slope")
        margins, critical = limits.margins(alpha)
        last_column = np.reshape(self.intercept_, (-1, 1))
        slopes = np.hstack([np.atleast_2d(self.coef_), last_column])[:, limits.columns]
        ends = (slopes + margins[0].T).ravel(), (slopes + margins[1].T).ravel()
        if limits.is_estimable is not None:
            slopes = np.where(limits.is_estimable.T, slopes, np.nan)
        names = np.append(self.coef_names_, "intercept")[limits.columns]
        labels = self._responses, names
        index = pd.MultiIndex.from_product(labels, names=["response", "coefficient"])
        return interval_table("estimate", slopes.ravel(), ends, index, critical)

    def summary(self) -> Summary:
        """Report the findings, and the promise that was made of them.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        findings = self.findings_
        facts = {
            **self._facts,
            "Tested": ", ".join(self._features) or "nothing",
            "Found": f"{len(findings)} of {np.isfinite(self._pvalues[0]).sum()}",
            **reference_facts(self._encoding.references, self._features),
        }
        tables = {"Findings": findings} if len(findings) else {}
        if np.ptp(self._counts):
            counts = {"observations": self._counts}
            tables["Rows used"] = pd.DataFrame(counts, self._responses)
        notes = aliased_notes(
            self.aliased_, "A feature that others determine has no test."
        )
        if SIGNS not in facts["Draws"]:
            notes.append(_SPREAD_NOTE)
        return Summary(type(self).__name__, facts, tables, (*self._notes, *notes))

    @property
    def pvalues_(self) -> pd.DataFrame:
        """The adjusted p-value of each response and feature."""
        check_is_fitted(self)
        return pd.DataFrame(self._pvalues[0].copy(), self._responses, self._features)

    @property
    def pvalues_se_(self) -> pd.DataFrame:
        """The simulation error of each p-value."""
        check_is_fitted(self)
        return pd.DataFrame(self._pvalues[1].copy(), self._responses, self._features)

    @property
    def findings_(self) -> pd.DataFrame:
        """The responses and features that are found, the clearest first."""
        check_is_fitted(self)
        rows, columns = np.nonzero(self._pvalues[0] <= self._alpha)
        table = {
            "response": pd.Index(self._responses)[rows],
            "feature": pd.Index(self._features, dtype=str)[columns],
            "pvalue": self._pvalues[0, rows, columns],
        }
        findings = pd.DataFrame(table)
        return findings.sort_values("pvalue", kind="stable", ignore_index=True)

    def _joint_coefficients(self) -> tuple[Any, list[Any], list[str]]:
        """Return a source of estimates, the responses, and each one's coefficients."""
        check_is_fitted(self)
        if self._joint is None:
            raise UndefinedResultError(
                f"The joint covariance is kept only up to the limit of {MAX_JOINT:,} "
                "coefficients in all. Fit fewer responses, or use conf_int()."
            )
        has_slopes = -1 not in self._limits.columns  # Not if the means were tested.
        names = ["intercept", *self.coef_names_] if has_slopes else ["intercept"]
        return self._joint, list(self._responses), names

    def _restore(self, state: dict[str, Any], version: int) -> None:
        if "_covariance" in state:  # Format 3 had one number of df, from the limits.
            covariance, limits = state.pop("_covariance"), state["_limits"]
            shares = limits.quadratics[2][np.isfinite(limits.scales)]
            df = max(1 / shares.max(initial=1e-300) - 1, 1.0)
            intercepts = np.nan_to_num(state["intercept_"]).reshape(-1)
            values = np.column_stack([intercepts, np.atleast_2d(state["coef_"])])
            state["_joint"] = None
            if covariance is not None:
                state["_joint"] = read_given(values.ravel(), covariance, df)[0]
        if "_counts" in state:
            state.setdefault("_sizes", (None, None))
        super()._restore(state, version)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _has_few_events(fits: Fits, response: int, values: Floats, columns: Bools) -> bool:
    """Tell whether some slopes of a response, given as `values`, rest on few events."""
    data, pattern = fits.data, fits.patterns[fits.pattern_of[response]]
    design = PatternSandwich(data, pattern).design[pattern.rows]
    loadings = data.coefficients.loadings[1:][columns] @ pattern.axes
    return rests_on_few_events(design, values[data.rows[pattern.rows]], loadings)


def _untested_notes(
    pvalues: Floats, responses: list[str], features: list[str]
) -> list[str]:
    """Return notes on what has no test. A response is warned of, if others have one."""
    lacks_test, notes = np.isnan(pvalues), []
    is_untested: Any = lacks_test.all(axis=0)
    if features and (untested := list(compress(responses, is_untested))):
        notes.append(
            f"There is no test for {quote_all(untested)}: each is constant, or has too "
            "few rows."
        )
        if len(untested) < len(responses):
            warn(notes[-1])
    if len(pairs := np.argwhere((lacks_test & ~is_untested).T)):
        names = quote_all(f"{responses[j]}:{features[k]}" for j, k in pairs)
        notes.append(
            f"There is no test of {names}. On that response's rows the feature is "
            "constant or determined by others, or its robust variance would rest on "
            "one row or cluster."
        )
    return notes
