"""Regression when the features are measured with error, as the response is."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import (
    Attributes,
    LinearRegressor,
    PartialFitMixin,
    deferred,
    linear_attributes,
)
from ..._factor import Geometry, Solution, solve
from ..._inference import UndefinedResultError, no_inference_error
from ..._inputs import Sample, as_list, check_real, quote_all
from ..._reporting import aliased_notes, interval_table, percent, reference_facts
from ..._typing import Bools, Floats, Ints
from ...distributions import f_isf
from ...results import Summary
from ._sign_search import all_signs, best_slopes

MAX_SEARCHED = 12


class GeometricMeanRegressor(PartialFitMixin, LinearRegressor):
    """The line or plane that treats y and every numeric feature alike.

    It minimises the sum of the geometric means of each point's squared distances from
    the plane, along the axes. So the relation found doesn't depend on units, or on
    which variable is called y. It describes a relation: for predicting y from X,
    least squares is better.

    With one feature it is the reduced or standardized major axis, whose slope is the
    ratio of the standard deviations, with the sign of the correlation. If both signs
    fit equally well, as at zero correlation, `fit` raises an error.

    Parameters
    ----------
    signs : "least-squares" or list of 1 and -1, default=None
        The sign of each numeric feature's slope. None tries every pattern, which is
        refused for more than 12 features.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefficients,)
        The slopes. The levels of a category are taken as free of error: each moves the
        plane up or down.
    coef_names_ : ndarray of shape (n_coefficients,)
        Their names, such as ``age`` and ``city[Oslo]``.
    intercept_ : float
        It makes the plane pass through the means.
    criterion_ : float
        The minimum found: the residual sum of squares, over the product of the k
        squared slopes to the power 1 / (k + 1).
    aliased_ : list of str
        Columns that are constant, or determined by categories or earlier columns.
        They are left out, with a slope of zero.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    WeightedRestrictedLS : Least squares, for features that are known exactly.

    References
    ----------
    N. R. Draper and H. Smith, "Applied Regression Analysis", section 9.7.

    Examples
    --------
    >>> from skmcreg import GeometricMeanRegressor
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> GeometricMeanRegressor().fit(X[["x1", "x2"]], y).coef_.round(4)
    array([1.495, 0.67 ])
    >>> GeometricMeanRegressor().fit(X[["x4"]], y).conf_int().round(2)
        estimate  lower  upper
    x4      -0.9   -1.3  -0.62
    """

    criterion_: float = deferred()
    _measured: Ints = deferred()
    _df_resid: int = deferred()
    _unexplained: float = deferred()

    def __init__(self, signs: Any = None, *, weight_type: str = "precision") -> None:
        self.signs = signs
        self.weight_type = weight_type

    def _check_columns(self, data: SufficientStatistics) -> None:
        self._read_signs(~data.encoding.is_indicator)

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        geometry, names = data.geometry(), data.encoding.column_names
        is_indicator = data.encoding.is_indicator
        stated = self._read_signs(~is_indicator)

        # With the labels first, the last coordinates are what they leave unexplained.
        ordinary = solve(geometry, np.argsort(~is_indicator, kind="stable"))
        n_labels = int(is_indicator[ordinary.columns].sum())
        measured = ordinary.columns[n_labels:]
        vectors = _coordinates(geometry, ordinary)
        free = vectors[n_labels:, n_labels:]
        coef, criterion = np.zeros(len(names)), 0.0
        coef[ordinary.columns] = ordinary.coef
        if ordinary.rss > 0:
            signs = self._patterns(stated, coef, measured)
            slopes = _search(free, signs, geometry.rounding, measured, names)
            plane = np.append(-slopes, 1.0)
            rest = plane @ vectors[n_labels:, :n_labels]
            shifts = ordinary.basis.inverse[:n_labels, :n_labels] @ rest
            units = geometry.scale[-1] / geometry.scale[ordinary.columns]
            coef[ordinary.columns] = np.append(shifts, slopes) * units
            rss = np.sum((plane @ free) ** 2) * geometry.total_ss
            criterion = rss / np.exp(2 * np.log(abs(coef[measured])).sum() / len(plane))

        intercept = float(geometry.center[-1] - geometry.center[:-1] @ coef)
        aliased = np.delete(np.arange(len(names)), ordinary.columns)
        unexplained = ordinary.rss and ordinary.rss / float(free[-1] @ free[-1])
        return {
            **linear_attributes(data.encoding, coef, intercept, aliased),
            "criterion_": float(criterion),
            "_measured": measured,
            "_df_resid": ordinary.df_resid,
            "_unexplained": unexplained,
        }

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence limits for the slope, if there is one numeric feature.

        For a sample from a bivariate normal distribution they are exact limits for the
        ratio of the standard deviations. They take the slope's sign as known, and so
        never include zero: they are no test of whether x and y are related.

        Parameters
        ----------
        alpha : float, default=0.05
            The probability that the interval misses.

        Returns
        -------
        intervals : DataFrame
            One row, with columns ``estimate``, ``lower`` and ``upper``.
        """
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        if len(self._measured) != 1:
            raise UndefinedResultError(
                "Confidence limits are known for one numeric feature that varies, but "
                f"this fit has {len(self._measured)}. For several, bootstrap the rows, "
                "for example with scipy.stats.bootstrap."
            )
        if self._unexplained == 0:
            raise no_inference_error("The line fits perfectly", "Add rows.")
        # The true slope b leaves y - b x uncorrelated with y + b x: invert that test.
        spread = f_isf(alpha, 1, self._df_resid) * self._unexplained / self._df_resid
        ratio = np.sqrt(spread + 1) + np.sqrt(spread)
        slope = self.coef_[self._measured]
        low, high = np.sort([slope / ratio, slope * ratio], axis=0)
        names = self.coef_names_[self._measured].tolist()
        return interval_table("estimate", slope, (low, high), names)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Report the plane, with limits for the slope if there are any.

        Parameters
        ----------
        alpha : float, default=0.05
            Error rate of the interval, as in `conf_int`.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        facts = {
            "Intercept": f"{self.intercept_:.6g}",
            "Criterion": f"{self.criterion_:.6g}",
            "Residual df": f"{self._df_resid}",
            **reference_facts(self._encoding.references),
        }
        tables = {"Slopes": pd.DataFrame({"estimate": self.coef_}, self.coef_names_)}
        try:
            tables[f"{percent(alpha)} interval"] = self.conf_int(alpha)
            note = "The interval takes the sign as known, so it never includes zero."
        except UndefinedResultError as error:
            note = str(error)
        notes = (note, *aliased_notes(self.aliased_))
        return Summary("Geometric mean regression", facts, tables, notes)

    def _probe_residuals(self, sample: Sample) -> None:
        """Skip the check of variances: these residuals depend on X by construction."""

    def _read_signs(self, is_numeric: Bools) -> Floats | None:
        """Return a sign for each column if the user listed them."""
        signs = self.signs
        if signs is None or (isinstance(signs, str) and signs == "least-squares"):
            return None
        values = as_list(signs)
        is_sign = [np.ndim(value) == 0 and value in (1, -1) for value in values]
        if len(values) != is_numeric.sum() or not all(is_sign):
            raise ValueError(
                f"signs={signs!r} is not allowed. It must be None, 'least-squares', or "
                f"a list of {is_numeric.sum()}, with 1 or -1 for each numeric feature."
            )
        stated = np.zeros(len(is_numeric))
        stated[is_numeric] = values
        return stated

    def _patterns(self, stated: Floats | None, coef: Floats, measured: Ints) -> Floats:
        """Return the patterns of signs to try."""
        if stated is not None:
            return stated[np.newaxis, measured]
        if self.signs is not None:
            return np.copysign(1.0, coef[np.newaxis, measured])
        if len(measured) > MAX_SEARCHED:
            raise ValueError(
                f"X has {len(measured)} numeric features, and the limit for trying "
                f"every pattern of signs is {MAX_SEARCHED}. List the signs, or use "
                "signs='least-squares', whose plane is not proved to be the best."
            )
        return all_signs(len(measured))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # Even pure noise gets a slope.
        return tags


def _coordinates(geometry: Geometry, ordinary: Solution) -> Floats:
    """Return the columns used and y, in the fit's basis plus its residual direction."""
    vectors = geometry.vectors[np.append(ordinary.columns, -1)]
    across = np.append(np.zeros(ordinary.rank), np.sqrt(ordinary.rss))
    return np.column_stack([vectors @ ordinary.basis.directions.T, across])


def _search(
    vectors: Floats, signs: Floats, rounding: Floats, measured: Ints, names: list[str]
) -> Floats:
    """Return the best slopes, and refuse if two patterns of signs tie."""
    best = best_slopes(vectors, signs, 2 * rounding[np.append(measured, -1)].sum())
    undecided = measured[np.ptp(np.sign(best), axis=0) > 0]
    if len(undecided):
        raise ValueError(
            f"The sign of the slope of {quote_all(names[i] for i in undecided)} is not "
            "determined: at zero correlation with y, or in data as symmetric as that, "
            "a rising and a falling plane fit equally well. Drop the feature, or say "
            "which way it goes with signs=."
        )
    return best[0]
