"""Tests of what classical inference assumes, from the residuals of a fitted model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.pipeline import Pipeline

from ..._estimator import spread_trend
from ..._factor import (
    DEPENDENT,
    Geometry,
    build_factor,
    orthogonalize,
    squared_lengths,
    triangularize,
)
from ..._inference import enlargements
from ..._inputs import Mapped, check_real, quote_all
from ..._typing import Floats
from ...distributions import f_sf, holm
from ._residuals import Residuals

_MAX_SHAPIRO = 5000
_REMEDIES = {
    "equal variances": "Set cov_type='robust', give weights, or use FeasibleGLS.",
    "no serial correlation": "If the rows are in order of time, use "
    "FeasibleGLS(ar_order=1). If they come in groups, give clusters. If they are "
    "sorted by y, ignore this.",
    "no curvature": "Transform y, or add a square or a spline of the feature that "
    "bends. If the fitted values do, try also an interaction.",
    "normal tails": "This matters for new readings and small samples. Transform y, "
    "or for counts fit a negative binomial model and pass it to "
    "JointEstimates.from_model.",
    "no outliers": "Check those rows, and report the fit with and without them.",
    "no correlation in clusters": "Give clusters to fit, if you haven't.",
}
_LOGISTIC = "fit a logistic model, and pass it to JointEstimates.from_model."
_BINARY_REMEDIES = {
    "equal variances": f"y has two values. Set cov_type='robust', or {_LOGISTIC}",
    "no curvature": f"Add a square or a spline of that feature, or {_LOGISTIC}",
    "normal tails": "y has two values, which no transformation mends. Don't use limits "
    f"for new readings. With few events, {_LOGISTIC}",
    "no outliers": f"The rarer value of y stands out. Keep those rows, and {_LOGISTIC}",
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
    is_small = len(found.values) <= _MAX_SHAPIRO
    outliers = partial(_outliers, alpha=alpha)
    tests: dict[str, tuple[str, Any]] = {
        "equal variances": ("rank correlation", _equal_variances),
        "no serial correlation": ("lag-one correlation", _serial_correlation),
        "no curvature": ("t of an added square", _curvature),
        "normal tails": ("Shapiro-Wilk" if is_small else "D'Agostino", _tails),
        "no outliers": ("largest studentized residual", outliers),
    }
    if clusters is not None:
        tests["no correlation in clusters"] = ("F between clusters", _between_clusters)
    rows = [(name, *test(found)) for name, test in tests.values()]
    columns = ["test", "statistic", "pvalue", "finding"]
    table = pd.DataFrame(rows, pd.Index(tests, name="assumption"), columns)
    tested = table["pvalue"].notna()
    table.loc[tested, "pvalue"] = holm(table["pvalue"][tested].to_numpy())
    table.insert(3, "violated", table["pvalue"] <= alpha)
    table["finding"] = table["finding"].where(table["violated"], "")
    is_binary = len(np.unique(found.sample.response)) == 2
    remedies = _REMEDIES | (_BINARY_REMEDIES if is_binary else {})
    remedies |= _remedies_in_use(estimator)
    return table.assign(remedy=[remedies[name] for name in tests])


def _remedies_in_use(estimator: Any) -> dict[str, str]:
    """Return what to say in place of a remedy that the estimator already has."""
    estimator = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    estimator = getattr(estimator, "selector_", estimator)
    if getattr(estimator, "cov_type", "classical") != "classical":
        return {
            "equal variances": "Robust tests allow for that. For limits on new "
            "readings, use FeasibleGLS."
        }
    if hasattr(estimator, "predict_variance"):
        return {
            "equal variances": "Try another curve or variance_feature, or set "
            "cov_type='robust'."
        }
    return {}


def _equal_variances(found: Residuals) -> _Finding:
    """Test for a trend in the spread. Return a statistic, p-value and sentence."""
    known = np.flatnonzero(np.isfinite(found.standardized))
    sample, sizes = found.sample.take(known), found.standardized[known]
    name, correlation, pvalue = spread_trend(
        sample.encoding, sample.rows, found.fitted[known], sizes
    )
    return correlation, pvalue, f"The spread changes with {name}."


def _serial_correlation(found: Residuals) -> _Finding:
    """Test the lag-one correlation, by Durbin and Watson's beta approximation."""
    values, df = found.values, found.fit.df_resid
    if found.is_repeated or df < 3:
        return np.nan, np.nan, ""
    # With A the matrix that averages each row's neighbours, and Q the design, these
    # sums give Q'AQ and the squared length of AQ.
    inner = np.zeros((found.fit.rank,) * 2)
    second = 0.0
    last = np.zeros((2, found.fit.rank))
    for _, design, _ in found.blocks():
        rows = np.vstack([last, design])
        inner += rows[1:-1].T @ design
        second, last = second + np.vdot(rows[:-2], design), rows[-2:]
    inner, leverages = (inner + inner.T) / 2, found.leverages
    length = (leverages.sum() + second) / 2 - (leverages[0] + leverages[-1]) / 4
    squares = (len(values) - 1) / 2 - 2 * length + np.vdot(inner, inner)
    mean = -np.trace(inner) / df
    variance = 2 * (squares - df * mean**2) / (df * (df + 2))
    correlation = values[1:] @ values[:-1] / (values @ values)
    size = (1 - mean**2) / variance - 1
    law = stats.beta(size * (1 + mean) / 2, size * (1 - mean) / 2, loc=-1, scale=2)
    pvalue = 2 * min(law.cdf(correlation), law.sf(correlation))
    finding = f"Neighbouring residuals correlate at {correlation:.2f}."
    return correlation, pvalue, finding


def _curvature(found: Residuals) -> _Finding:
    """Test the square of each numeric feature in turn, and that of the fit (Tukey).

    The standard error is the larger of the classical one and HC3, so that unequal
    variances aren't taken for curvature.
    """
    rows = found.sample.rows
    encoding = found.sample.encoding
    df = found.fit.df_resid - 1
    numeric = ~encoding.is_indicator & ~encoding.is_group
    names = [repr(encoding.names[i]) for i in encoding.feature_of[numeric]]
    names.append("the fitted values")
    columns = Mapped(rows, lambda block: block[:, numeric], int(numeric.sum()))
    moments = build_factor(columns, found.fitted)
    scale = np.where(moments.scale > 0, moments.scale, 1.0)

    def squares(block: slice) -> Floats:
        values = np.column_stack([columns[block], found.fitted[block]])
        return ((values - moments.origin - moments.offset) / scale) ** 2

    def added() -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of the residuals of each square on the model."""
        for block, design, rest in found.blocks(squares):
            yield block, rest[:, 1:] - design @ fits

    fits: Any = sum(design.T @ rest[:, 1:] for _, design, rest in found.blocks(squares))
    ss, products = np.zeros((2, len(names)))
    for block, part in added():
        ss += squared_lengths(part.T)
        products += found.values[block] @ part
    rounding = DEPENDENT + 2 * Geometry.from_factor(moments, df, True).rounding
    new = np.flatnonzero(ss > rounding**2 * (ss + squared_lengths(fits.T)))
    if df < 1 or not len(new):
        return np.nan, np.nan, ""
    lengths = np.sqrt(ss[new])
    slopes, variances = products[new] / lengths, np.zeros((2, len(new)))
    for block, part in added():
        part = part[:, new] / lengths
        left = found.values[block, np.newaxis] - part * slopes
        leverages = found.leverages[block, np.newaxis] + part**2
        enlarged = left * enlargements(leverages, 1.0)
        variances += squared_lengths(left.T) / df, squared_lengths((part * enlarged).T)
    ratios = slopes / np.sqrt(variances.max(axis=0, initial=1e-300))
    best = np.abs(ratios).argmax()
    pvalue = min(len(new) * f_sf(ratios[best] ** 2, 1, df), 1.0)
    return ratios[best], pvalue, f"The mean bends along {names[new[best]]}."


def _tails(found: Residuals) -> _Finding:
    """Test the residuals for normality. Return a statistic, p-value and sentence."""
    values = found.standardized[np.isfinite(found.standardized)]
    if found.fit.df_resid < 3:
        return np.nan, np.nan, ""
    test = stats.shapiro if len(found.values) <= _MAX_SHAPIRO else stats.normaltest
    finding = (
        f"The residuals have a skewness of {stats.skew(values):.2g}, and an excess "
        f"kurtosis of {stats.kurtosis(values):.2g}."
    )
    statistic, pvalue = test(values)
    return statistic, pvalue, finding


def _outliers(found: Residuals, alpha: float) -> _Finding:
    """Test the largest studentized residual, by Bonferroni's bound."""
    if (df := found.fit.df_resid) < 2:
        return np.nan, np.nan, ""
    squares = np.nan_to_num(found.standardized) ** 2
    ratios = squares * (df - 1) / np.maximum(df - squares, 1e-12)
    count = np.isfinite(found.standardized).sum()
    pvalues = np.minimum(count * f_sf(ratios, 1, df - 1), 1)
    order = np.argsort(-ratios, kind="stable")
    labels = found.sample.index[order[pvalues[order] <= alpha]].unique().tolist()
    return ratios.max() ** 0.5, pvalues.min(), f"Outlying row(s): {quote_all(labels)}."


def _between_clusters(found: Residuals) -> _Finding:
    """Test a shift for each cluster, by an F test that is exact."""
    codes = pd.factorize(found.sample.clusters)[0]
    roots = np.sqrt(found.sample.precisions)
    shifts = (roots / np.bincount(codes, roots**2)[codes] ** 0.5)[:, np.newaxis]
    triangle = np.empty((0, found.fit.rank + 1))
    means = np.zeros((codes.max() + 1, found.fit.rank + 1))
    for block, *parts in found.blocks():
        np.add.at(means, codes[block], shifts[block] * np.hstack(parts))
    for block, *parts in found.blocks():
        centered = np.hstack(parts) - shifts[block] * means[codes[block]]
        triangle = triangularize(np.vstack([triangle, centered]))
    within, total = orthogonalize(triangle[:, :-1].T).directions, found.fit.df_resid
    residuals = triangle[:, -1]
    rss = float(residuals @ residuals - np.sum((within @ residuals) ** 2))
    df = len(codes) - len(means) - len(within)
    if not 0 < df < total:
        return np.nan, np.nan, ""
    ratio = (found.values @ found.values / max(rss, 1e-300) - 1) * df / (total - df)
    pvalue = f_sf(max(ratio, 0.0), total - df, df)
    return ratio, pvalue, "Rows of one cluster are alike."
