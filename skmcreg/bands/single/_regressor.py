"""A linear regression with a band that covers the whole true surface."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._data import Expansion, RowSource, SufficientStatistics
from ..._estimator import (
    Attributes,
    LinearView,
    deferred,
    linear_attributes,
    renamed,
    with_errors,
)
from ..._factor import row_blocks, row_lengths
from ..._inference import LinearFit, UndefinedResultError, no_inference_error
from ..._inputs import (
    Coefficients,
    Encoding,
    Region,
    Sample,
    distinct,
    read_new_rows,
    read_point,
    read_region,
    read_rows_option,
)
from ..._reporting import (
    aliased_notes,
    few_events_note,
    reference_facts,
    warn_of_few_events,
)
from ..._typing import Floats
from ...results import Summary
from .._base import BaseBands, band_table
from ..region._distributions import DistributionFinder, describe
from . import _hochberg
from ._surface import box_distribution, curve_distribution


class SimultaneousBandRegressor(BaseBands):
    """Least squares with a confidence band that holds at every point of a region.

    A pointwise band misses the true line somewhere far more often than `alpha`. This
    one does so with probability `alpha`, if the model is right and its errors are
    independent and normal. The smaller the region, the narrower the band.

    Parameters
    ----------
    alpha : float, default=0.05
        The probability that the true mean leaves the band anywhere in the region.
    region : {"all", "data"} or dict, default="all"
        All of space, the box of the training rows, or ``{feature: (low, high)}``.
        An end may be infinite, one value or level holds a feature there, and a feature
        left out is unbounded. Past 10 bounded columns, Scheffé's constant is used.
    side : {"two-sided", "lower", "upper"}, default="two-sided"
        Which limits the band has.
    basis : transformer, default=None
        Applied to the numeric features inside, such as ``PolynomialFeatures(2)``. The
        region is still in the original features, and if only one of them varies the
        band is calibrated along its curve. With `partial_fit` or Dask it should learn
        nothing from the rows: give a spline its knots.
    focus : float, dict or one row of X, default=None
        The point where the band should be narrowest, instead of at the means.
    optimize_for : array-like or DataFrame of shape (n_rows, n_features), default=None
        Rows at which the mean squared width should be least. Like `focus`, it gives
        a two-sided band for all of space.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    tol : float, default=0.002
        The largest standard error of a critical value that is simulated.
    random_state : int, Generator, RandomState or None, default=0
        Seeds that simulation.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. Its error rates are approximate. `clusters` in `fit` implies it.

    Attributes
    ----------
    critical_value_ : float
        The multiple of the standard error that gives the band. With `focus` the
        standard error is first moved there, and with `optimize_for` this is the root
        mean square multiple over those rows.
    critical_value_se_ : float
        Its simulation error, or zero.
    critical_method_ : str
        How it was found, and whether it is exact or conservative.
    coef_ : ndarray of shape (n_coefficients,)
        The slopes of the features, or of the columns of the basis.
    coef_names_ : ndarray of shape (n_coefficients,)
        Their names.
    intercept_ : float
        The intercept.
    basis_ : transformer or None
        The fitted copy of `basis`.
    aliased_ : list of str
        Columns that are constant, or determined by earlier ones.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    GroupComparisonRegressor : Bands for the differences between several regressions.
    WeightedRestrictedLS : Pointwise intervals, and intervals for new readings.

    References
    ----------
    Y. Hochberg (1975), "On the use of general positive quadratic forms in simultaneous
    inference", Institute of Statistics Mimeo Series 1030, University of North Carolina.

    Examples
    --------
    >>> from skmcreg import SimultaneousBandRegressor
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> model = SimultaneousBandRegressor(region={"x4": (10, 50)}).fit(X[["x4"]], y)
    >>> round(model.critical_value_, 3), model.critical_method_
    (2.743, 'integration (exact)')
    >>> model.predict_band(X[["x4"]][:3]).round(1)
         fit  lower  upper  in_region
    0   73.3   58.8   87.7      False
    1   79.2   67.6   90.7      False
    2  102.8   94.8  110.8       True
    """

    _fit: LinearFit = deferred()
    _side: str = deferred()
    _shape: Floats | None = deferred()

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        region: Any = "all",
        side: str = "two-sided",
        basis: Any = None,
        focus: Any = None,
        optimize_for: Any = None,
        weight_type: str = "precision",
        tol: float = 0.002,
        random_state: Any = 0,
        cov_type: str = "classical",
    ) -> None:
        self.alpha = alpha
        self.region = region
        self.side = side
        self.basis = basis
        self.focus = focus
        self.optimize_for = optimize_for
        self.weight_type = weight_type
        self.tol = tol
        self.random_state = random_state
        self.cov_type = cov_type

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        encoding, expansion = data.encoding, data.expansion
        region = read_region(self.region, encoding, data.box())
        fit = LinearFit.of(data.factor, data.n_observations)
        fit = with_errors(self, fit, data, rows)
        targets = self._target_loadings(fit, encoding, region, expansion)
        finder = self._finder(fit)
        critical: Any = None
        shape = None
        try:
            if fit.df_resid and targets is not None:
                exact = not (expansion or encoding.levels)
                shape, critical = self._shaped(finder, targets, exact)
            elif fit.df_resid and expansion:
                distribution = curve_distribution(finder, fit, data, region, expansion)
                critical = self._constant(distribution)
            elif fit.df_resid:
                critical = self._constant(box_distribution(finder, fit, data, region))
        except UndefinedResultError as error:
            critical = str(error)
        names = expansion.names(len(fit.coef)) if expansion else None
        return {
            **linear_attributes(encoding, fit.coef, fit.intercept, fit.aliased, names),
            "basis_": data.basis,
            "_fit": fit,
            "_region": region,
            "_alpha": self.alpha,
            "_side": self.side,
            "_shape": shape,
            "_critical": critical,
        }

    def _shaped(
        self, finder: DistributionFinder, targets: Floats, exact: bool
    ) -> tuple[Floats, Any]:
        """Return the shape and the constant of one of Hochberg's bands."""
        robust_df = finder.whole(np.eye(targets.shape[1])).robust_df
        df, targets = robust_df or finder.df, finder.errors.root(targets)
        if self.focus is not None:
            shape = _hochberg.focused_shape(targets[0])
        else:
            shape = _hochberg.best_shape(targets, self.alpha, df)
        method = describe("Hochberg's quadratic form", exact, robust_df)
        return shape, (_hochberg.critical_value(shape, self.alpha, df), 0.0, method)

    def predict_band(self, X: ArrayLike) -> pd.DataFrame:
        """Return the band for the mean response at some rows.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.

        Returns
        -------
        band : DataFrame
            With the index of X, and columns ``fit``, ``lower``, ``upper`` and
            ``in_region``. Where the last is False, the limits have no guarantee. They
            are infinite where the data don't determine the mean.
        """
        check_is_fitted(self)
        if self._fit.obstacle:
            raise no_inference_error(self._fit.obstacle)
        rows = read_new_rows(self, X, self._encoding)
        parts, few_events = [], []
        for block in row_blocks(rows):
            means = self._fit.estimate_means(self._model_columns(rows[block]))
            few_events.append(means.few_events)
            spread = means.se
            if self._shape is not None:
                shaped = row_lengths(means.root @ self._shape)
                spread = np.where(means.determined, shaped, np.inf)
            parts.append((means.values, self.critical_value_ * spread))
        values, margin = np.hstack(parts)
        band = band_table(X, values, margin, self._side, self._region.contains(rows))
        names = (f"row {label}" for label in band.index)
        warn_of_few_events(np.concatenate(few_events), names)
        return band

    def summary(self) -> Summary:
        """Report the fit, and where its band holds.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        fit, estimates = self._fit, self._fit.estimate_coefficients()
        facts = {"Data": f"{fit.n_observations} observations, {fit.rank} coefficients"}
        facts |= reference_facts(self._encoding.references)
        names = distinct(["intercept", *self.coef_names_])
        table = pd.DataFrame({"estimate": estimates.values}, names)
        if fit.obstacle:
            note = f"{fit.obstacle}, so there is no band."
        elif isinstance(self._critical, str):
            note = self._critical
        else:
            facts |= fit.error_model.facts(fit.sigma, fit.df_resid)
            facts |= self._band_facts(self._side)
            table["se"] = estimates.se
            note = "The band is for the mean response, and not for new readings."
        notes = (*self._variance_notes(), note, *aliased_notes(self.aliased_))
        if (few_events := estimates.few_events).any():
            notes += (few_events_note(few_events, names),)
        return Summary("Simultaneous band", facts, {"Coefficients": table}, notes)

    def _predict_block(self, rows: Floats) -> Floats:
        return super()._predict_block(self._model_columns(rows))

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        return sample.mapped(self._model_columns, len(self.coef_)), None

    def _linear_view(self, feature_names: list[str] | None) -> LinearView:
        """Return the fit and its coefficients' names, for `JointEstimates`."""
        coefficients = Coefficients.of(renamed(self, feature_names), True)
        if self.basis_ is not None:
            coefficients = Coefficients(self.coef_names_.tolist(), True)
        view = LinearView.of(self._fit, coefficients)
        return view._replace(columns=self._model_columns)

    def _model_columns(self, rows: Floats) -> Floats:
        """Return what `coef_` multiplies, for a block of encoded rows."""
        if self.basis_ is None:
            return rows
        named = hasattr(self, "feature_names_in_")
        return Expansion(self.basis_, self._encoding, named).finite(rows, "X")

    def _target_loadings(
        self,
        fit: LinearFit,
        encoding: Encoding,
        region: Region,
        expansion: Expansion | None,
    ) -> Floats | None:
        """Return the loadings of the fit at `focus` or at `optimize_for`, if given."""
        given = [n for n in ("focus", "optimize_for") if getattr(self, n) is not None]
        if not given:
            return None
        if len(given) > 1 or region.bounded.any() or self.side != "two-sided":
            raise ValueError(
                f"{given[0]} shapes a two-sided band for all of space, so it can't be "
                "combined with region, side, or the other of focus and optimize_for. "
                "Choose one way to narrow the band."
            )
        if self.focus is not None:
            rows = read_point("focus", self.focus, encoding)[np.newaxis]
        else:
            rows = read_rows_option("optimize_for", self.optimize_for, encoding)
        columns = expansion.finite(rows, given[0]) if expansion else rows
        means = fit.estimate_means(columns)
        if not means.estimable.all():
            raise ValueError(
                f"The data don't determine the mean at {given[0]}, which breaks a "
                "dependence among the columns of X. Drop the redundant columns."
            )
        return means.loadings
