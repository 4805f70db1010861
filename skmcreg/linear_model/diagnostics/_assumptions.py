"""Tests of what classical inference assumes, from the residuals of a fitted model."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, stats

from ..._estimator import spread_trend
from ..._factor import unit_columns
from ..._inference import enlargements, squared_lengths
from ..._inputs import check_real, quote_all
from ...distributions import f_sf
from ._residuals import Residuals

_MAX_SHAPIRO = 5000
_REMEDIES = {
    "equal variances": "Set cov_type='robust', give weights, or use FeasibleGLS.",
    "no serial correlation": "If the rows are in order of time, use "
    "FeasibleGLS(ar_order=1). If they come in groups, give clusters. If they are "
    "sorted by y, ignore this.",
    "no curvature": "Add a square or a spline of that feature, or transform y.",
    "normal tails": "This matters for new readings and small samples. Transform y.",
    "no outliers": "Check those rows, and report the fit with and without them.",
    "no correlation in clusters": "Give clusters to fit.",
}

_Finding = tuple[Any, Any, str]  # A statistic, its p-value, and what was seen.


def check_assumptions(
    estimator: Any,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    clusters: ArrayLike | None = None,
    error_covariance: ArrayLike | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Test the assumptions behind a model's error rates, and name a remedy for each.

    The estimator's model (for a selector, that of the features chosen) is fitted to
    these rows by least squares, and its residuals are tested. Each test presumes the
    other assumptions, so one fault can show as several: mend curvature first.

    Parameters
    ----------
    estimator : regressor or selector of this package, or a Pipeline that ends in one
        It must be fitted.
    X : array-like or DataFrame of shape (n_samples, n_features)
        Usually the rows given to `fit`, in their order in time if they have one.
    y : array-like of shape (n_samples,)
        Their response.
    sample_weight : array-like of shape (n_samples,), default=None
        As in `fit`.
    clusters : array-like of shape (n_samples,), default=None
        Labels, to test also whether rows with one label are correlated.
    error_covariance : array-like of shape (n_samples, n_samples), default=None
        As in `WeightedRestrictedLS.fit`.
    alpha : float, default=0.05
        About the chance of any false alarm, over all the tests and all the rows.

    Returns
    -------
    table : DataFrame
        A row for each assumption, with its ``test``, ``statistic`` and ``pvalue``,
        which is adjusted for the other tests by Holm's method. Where it is
        ``violated``, the ``finding`` says how, and the ``remedy`` what to do. A test
        that these data don't allow has NaN. Passing a test is no proof: small samples
        pass nearly all.

    See Also
    --------
    skmcreg.plotting.ResidualDisplay : Draws the same residuals.

    Examples
    --------
    >>> from skmcreg import WeightedRestrictedLS, check_assumptions
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> table = check_assumptions(WeightedRestrictedLS().fit(X, y), X, y)
    >>> bool(table["violated"].any())
    False
    """
    check_real("alpha", alpha, below=1)
    found = Residuals.of(estimator, X, y, sample_weight, clusters, error_covariance)
    tests: dict[str, tuple[str, Any]] = {
        "equal variances": ("rank correlation", _equal_variances),
        "no serial correlation": ("lag-one correlation", _serial_correlation),
        "no curvature": ("t of an added square", _curvature),
        "normal tails": (
            "Shapiro-Wilk" if len(found.values) <= _MAX_SHAPIRO else "D'Agostino",
            _tails,
        ),
        "no outliers": (
            "largest studentized residual",
            partial(_outliers, alpha=alpha),
        ),
    }
    if clusters is not None:
        tests["no correlation in clusters"] = ("F between clusters", _between_clusters)
    rows = [(name, *test(found)) for name, test in tests.values()]
    table = pd.DataFrame(
        rows,
        pd.Index(tests, name="assumption"),
        ["test", "statistic", "pvalue", "finding"],
    )
    ordered = table["pvalue"].dropna().sort_values()
    table["pvalue"] = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    table.insert(3, "violated", table["pvalue"] <= alpha)
    table["finding"] = table["finding"].where(table["violated"], "")
    return table.assign(remedy=[_REMEDIES[name] for name in tests])


def _equal_variances(found: Residuals) -> _Finding:
    known = np.isfinite(found.standardized)
    name, correlation, pvalue = spread_trend(
        found.sample,
        found.sample.rows[:][known],
        found.fitted[known],
        found.standardized[known],
    )
    return correlation, pvalue, f"The spread changes with {name}."


def _serial_correlation(found: Residuals) -> _Finding:
    """Refer Durbin and Watson's ratio to the beta law with its exact two moments."""
    values, design, df = found.values, found.design, found.df
    if found.is_repeated or df < 3:
        return np.nan, np.nan, ""
    neighbours = (
        np.pad(design[1:], [(0, 1), (0, 0)]) + np.pad(design[:-1], [(1, 0), (0, 0)])
    ) / 2
    inner = design.T @ neighbours
    squares = (
        (len(values) - 1) / 2
        - 2 * np.vdot(neighbours, neighbours)
        + np.vdot(inner, inner)
    )
    mean = -np.trace(inner) / df
    variance = 2 * (squares - df * mean**2) / (df * (df + 2))
    correlation, size = (
        values[1:] @ values[:-1] / (values @ values),
        (1 - mean**2) / variance - 1,
    )
    law = stats.beta(size * (1 + mean) / 2, size * (1 - mean) / 2, loc=-1, scale=2)
    pvalue = 2 * min(law.cdf(correlation), law.sf(correlation))
    return (
        correlation,
        pvalue,
        f"Neighbouring residuals correlate at {correlation:.2f}.",
    )


def _curvature(found: Residuals) -> _Finding:
    """Add the square of each numeric feature in turn, and that of the fit (Tukey).

    The standard error is the larger of the classical one and HC3, so that unequal
    variances aren't taken for curvature.
    """
    encoding, df = found.sample.encoding, found.df - 1
    numeric = np.flatnonzero(
        ~encoding.is_indicator & (encoding.feature_of != encoding.group)
    )
    names = [
        *(repr(encoding.names[i]) for i in encoding.feature_of[numeric]),
        "the fitted values",
    ]
    columns = np.column_stack([found.sample.rows[:][:, numeric], found.fitted])
    squares = unit_columns(
        found.whitened(unit_columns(columns - columns.mean(axis=0))[0] ** 2)
    )[0]
    added, lengths = unit_columns(squares - found.design @ (found.design.T @ squares))
    if df < 1 or not len(new := np.flatnonzero(lengths > 1e-6)):
        return np.nan, np.nan, ""
    added, slopes = added[:, new], found.values @ added[:, new]
    left = found.values[:, np.newaxis] - added * slopes
    enlarged = left * enlargements(found.leverages[:, np.newaxis] + added**2, 1.0)
    variances = np.maximum(
        squared_lengths(left.T) / df, squared_lengths((added * enlarged).T)
    )
    ratios = slopes / np.sqrt(np.maximum(variances, 1e-300))
    best = np.abs(ratios).argmax()
    pvalue = min(len(new) * f_sf(ratios[best] ** 2, 1, df), 1.0)
    return ratios[best], pvalue, f"The mean bends along {names[new[best]]}."


def _tails(found: Residuals) -> _Finding:
    values = found.standardized[np.isfinite(found.standardized)]
    if found.df < 3:
        return np.nan, np.nan, ""
    test = stats.shapiro if len(found.values) <= _MAX_SHAPIRO else stats.normaltest
    shape = (
        f"{stats.skew(values):.2g}, and an excess kurtosis of "
        f"{stats.kurtosis(values):.2g}"
    )
    statistic, pvalue = test(values)
    return statistic, pvalue, f"The residuals have a skewness of {shape}."


def _outliers(found: Residuals, alpha: float) -> _Finding:
    """Compare each row with a fit to the others, at Bonferroni's level for them all."""
    if found.df < 2:
        return np.nan, np.nan, ""
    squares = np.nan_to_num(found.standardized) ** 2
    ratios = squares * (found.df - 1) / np.maximum(found.df - squares, 1e-12)
    pvalues = np.minimum(
        np.isfinite(found.standardized).sum() * f_sf(ratios, 1, found.df - 1), 1
    )
    order = np.argsort(-ratios, kind="stable")
    labels = found.index[order[pvalues[order] <= alpha]].unique().tolist()
    return ratios.max() ** 0.5, pvalues.min(), f"Outlying row(s): {quote_all(labels)}."


def _between_clusters(found: Residuals) -> _Finding:
    """Test a shift for each cluster, by an F test that is exact."""
    codes = pd.factorize(found.sample.clusters)[0]
    roots = np.sqrt(found.sample.precisions)
    shifts = sparse.csr_array(
        (
            roots / np.bincount(codes, roots**2)[codes] ** 0.5,
            (codes, np.arange(len(codes))),
        )
    )
    both = np.column_stack([found.design, found.values])
    both -= shifts.T @ (shifts @ both)
    axes, lengths, _ = np.linalg.svd(both[:, :-1], full_matrices=False)
    axes = axes[:, lengths > 1e-7]
    rss = both[:, -1] @ both[:, -1] - np.sum((both[:, -1] @ axes) ** 2)
    df = len(codes) - shifts.shape[0] - axes.shape[1]
    if not 0 < df < found.df:
        return np.nan, np.nan, ""
    ratio = (found.values @ found.values / max(rss, 1e-300) - 1) * df / (found.df - df)
    return (
        ratio,
        f_sf(max(ratio, 0.0), found.df - df, df),
        "Rows of one cluster are alike.",
    )
