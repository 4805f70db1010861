"""Autoregressive errors, and their whitening (Draper and Smith, section 9.2).

Whitening replaces an error by the part of it that earlier errors don't predict,
scaled to variance one. The errors it is given must have equal variances.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats

_MAX_PARTIAL = 1 - 1e-8  # Keeps a series that repeats itself exactly stationary.


@dataclass(frozen=True, eq=False)
class Autoregression:
    """Errors that follow a stationary autoregression.

    Attributes
    ----------
    partials : ndarray of shape (order,)
        Partial autocorrelations. Any between -1 and 1 give a valid covariance.
    """

    partials: Floats

    @classmethod
    def estimate(cls, series: Floats, order: int) -> "Autoregression":
        """Fit a series of mean zero by Burg's method."""
        partials = np.zeros(order)
        forward = backward = series / np.abs(series).max()
        for lag in range(order):
            forward, backward = forward[1:], backward[:-1]
            if energy := forward @ forward + backward @ backward:
                partial = 2 * (forward @ backward) / energy
                partials[lag] = np.clip(partial, -_MAX_PARTIAL, _MAX_PARTIAL)
            forward, backward = (
                forward - partials[lag] * backward,
                backward - partials[lag] * forward,
            )
        return cls(partials)

    def predictors(self) -> list[Floats]:
        """Return the best coefficients of lags 1 to k, for k from 0 to the order."""
        predictors = [np.empty(0)]
        for partial in self.partials:  # Levinson's recursion.
            last = predictors[-1]
            predictors.append(np.append(last - partial * last[::-1], partial))
        return predictors

    def log_determinant(self, n_rows: int) -> float:
        """Return the log determinant of the correlation matrix of `n_rows` errors."""
        lags = np.arange(1, len(self.partials) + 1)
        return float(np.maximum(n_rows - lags, 0) @ np.log1p(-(self.partials**2)))

    def whiten(self, blocks: Iterator[Floats]) -> Iterator[Floats]:
        """Yield whitened blocks of consecutive rows. The first rows use fewer lags."""
        order, predictors = len(self.partials), self.predictors()
        spreads = np.cumprod(np.sqrt(np.append(1.0, 1 - self.partials**2)))
        past: list[Floats] = []
        for block in blocks:
            rows = np.vstack([*past, block])
            result = np.empty_like(rows)
            for i in range(min(order, len(rows))):
                result[i] = (rows[i] - predictors[i] @ rows[:i][::-1]) / spreads[i]
            if len(rows) > order:
                windows = np.lib.stride_tricks.sliding_window_view(rows, order + 1, 0)
                taps = np.append(-predictors[-1][::-1], 1.0) / spreads[-1]
                np.einsum("ijk,k->ij", windows, taps, out=result[order:])
            past = [rows[max(len(rows) - order, 0) :]]
            yield result[-len(block) :]
