"""The methods that read x from a fitted line or curve."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._estimator import (
    DisplayView,
)
from .._inference import (
    SIGNS,
)
from .._inputs import (
    as_list,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_real,
    is_collection,
    numeric_column,
    quote_all,
    read_new_rows,
    read_point,
    read_readings,
    row_index,
    warn_if_misaligned,
)
from ..results import TurningPoints
from . import _calibration, _tables
from ._fitted import FittedLeastSquares
from ._powers import Powers


class CurveMethods(FittedLeastSquares):
    """Calibration and turning points, with their confidence sets."""

    def calibrate(
        self,
        y0: Any,
        feature: Any = None,
        *,
        at: Any = None,
        n_replicates: int | None = None,
        sample_weight: Any = None,
        alpha: float = 0.05,
        simultaneous: bool = False,
        side: str = "two-sided",
    ) -> Any:
        """Find the values of a feature that could have given a response.

        Parameters
        ----------
        y0 : float or array-like of shape (n_readings,)
            A true mean response or, given `n_replicates`, the mean of new readings.
            Or one of those for each of several unknowns.
        feature : str, int or list of them, default=None
            The unknown. For a curve, the columns that hold x, x^2, and so on, in that
            order. It may be left out if X has one feature.
        at : dict, Series or one row of X, default=None
            The value of every other feature.
        n_replicates : int, default=None
            The number of new readings. For a single one give 1, not None.
        sample_weight : float or array-like of shape (n_readings,), default=None
            The weight of each new reading, on the scale of those in `fit`.
        alpha : float, default=0.05
            The probability that the set misses the true value.
        simultaneous : bool, default=False
            Whether `alpha` is for all the sets of several unknowns together.
        side : {"two-sided", "lower", "upper"}, default="two-sided"
            "lower" gives only a lower limit for the unknown, such as a shelf life.

        Returns
        -------
        calibration : Calibration or DataFrame
            With the ``estimate``, the confidence set as ``intervals``, and its
            ``kind``. For a line that is ``"interval"`` if the slope differs from zero
            at level `alpha`, and otherwise ``"two rays"`` or ``"whole line"``.

            Several unknowns give a row each, with the columns ``y0``, ``estimate``,
            ``lower``, ``upper``, ``kind``, ``intervals`` and ``within_standards``. The
            limits enclose the set, less any part of a curve's beyond the standards.
        """
        self._require_inference(alpha, no_bounds="calibrate")
        is_many = is_collection(y0) and np.ndim(y0) > 0
        responses = read_readings(y0) if is_many else [y0]
        check_number("y0", responses[0])
        check_flag("simultaneous", simultaneous)
        check_count("n_replicates", n_replicates, least=1, optional=True)
        check_choice("side", side, *SIGNS)
        check_real("alpha", alpha, below=1 if side == "two-sided" else 0.5)
        weights = [sample_weight] * len(responses)
        if is_collection(sample_weight) and np.ndim(sample_weight):
            warn_if_misaligned(y0=y0, sample_weight=sample_weight)
            weights = list(sample_weight)
        if len(weights) != len(responses):
            raise ValueError(
                f"sample_weight has {len(weights)} value(s), and y0 has "
                f"{len(responses)}. Give one weight, or one for each."
            )
        for weight in weights:
            check_real("sample_weight", weight, optional=True)
        if n_replicates is None and sample_weight is not None:
            raise ValueError(
                "sample_weight is for new readings, but without n_replicates y0 is a "
                "true mean. Give n_replicates=1 for one reading."
            )
        columns, factor = self._powers().columns(feature), self._fit.factor
        constants = np.where(factor.scale[:-1] > 0, np.nan, factor.mean[:-1])
        main = self._encoding.main
        point = read_point("at", at, main, columns, constants[: len(main.feature_of)])
        ends = None if self._standards is None else self._standards[:, columns[0]]
        curve = _calibration.Curve(self._fit, self._encoding, point, columns, ends)
        count = len(responses) if simultaneous else 1
        readings = [partial(self._reading, weights=weight) for weight in weights]
        found = [
            curve.calibrate(float(y), reading, n_replicates, alpha, count, side)
            for y, reading in zip(responses, readings, strict=True)
        ]
        if not is_many:
            return found[0]
        return _tables.calibrations(responses, found, row_index(y0, len(found)))

    def turning_points(
        self, features: Any = None, *, alpha: float = 0.05
    ) -> TurningPoints:
        """Find where a fitted polynomial is flat, with a confidence set.

        Parameters
        ----------
        features : list of str or int, default=None
            The columns that hold x, x^2, and so on, in that order. None means every
            numeric one that varies. No other feature may depend on x.
        alpha : float, default=0.05
            The probability that the set misses any one true turning point.

        Returns
        -------
        turning_points : TurningPoints
            With the fitted ones as ``estimates``, the confidence set as
            ``intervals``, and its ``kind``.
        """
        self._require_inference(alpha, no_bounds="turning_points")
        encoding, factor = self._encoding, self._fit.factor
        if features is None:
            is_number = (factor.scale[:-1] > 0) & ~encoding.is_indicator
            features = encoding.feature_of[is_number].tolist()
        features = as_list(features)
        columns = [numeric_column("features", name, encoding) for name in features]
        if len(set(columns)) < max(len(columns), 2):
            raise ValueError(
                "A turning point needs different columns for x and x^2 at least, but "
                f"features gives {quote_all(self.coef_names_[columns]) or 'none'}. Add "
                "powers, for example with sklearn.preprocessing.PolynomialFeatures."
            )
        self._powers().check_powers(columns)
        self._powers().check_interactions(columns, most=0)
        coefficients = self._coefficients()
        return _calibration.turning_points(self._fit, coefficients, columns, alpha)

    def _powers(self) -> Powers:
        """Return what checks that some columns are x, x squared, and so on."""
        factor = self._fit.factor
        return Powers(self._encoding, factor, self._standards, self._correlated)

    def _display_view(self) -> DisplayView:
        """Return what the plots may use: the encoding, and a calibration's band."""

        def band(X: Any, estimate: Any, alpha: float, count: Any, weight: Any) -> Any:
            reading = self._reading(self._encoding.encode(estimate)[:], weight, count)
            rows = read_new_rows(self, X, self._encoding)
            return _tables.row_intervals(self._fit, X, rows, reading, alpha)

        return DisplayView(
            self._encoding.main,
            calibration_band=band,
            calibration_features=lambda feature: self._encoding.feature_of[
                self._powers().columns(feature)
            ].tolist(),
        )
