"""Errors of an uncertain covariance, averaged over its plausible values."""

from dataclasses import dataclass

import numpy as np

from ..._factor import squared_lengths, triangularize
from ..._typing import Floats
from ._model import ClassicalErrors


@dataclass(frozen=True, eq=False)
class AveragedErrors(ClassicalErrors):
    """Normal errors with an averaged covariance, whose root is `mean_root`."""

    mean_root: Floats

    @classmethod
    def of(
        cls, roots: Floats, weights: Floats, df_resid: int, n_slopes: int
    ) -> "AveragedErrors":
        """Average the mean squared errors of some models, given as roots.

        The degrees of freedom are those of a chi-square that varies as much as the
        precisions of the slopes do, between and within the models.
        """
        parts = roots * np.sqrt(weights)[:, np.newaxis, np.newaxis]
        precisions = 1 / squared_lengths(roots[:, -n_slopes:] / np.abs(roots).max())
        spread = np.mean(weights @ precisions**2 / (weights @ precisions) ** 2)
        df = max(2 / (spread * (1 + 2 / df_resid) - 1), 1.0)
        return cls(1.0, float(df), triangularize(np.hstack(list(parts)).T).T)

    def root(self, loadings: Floats) -> Floats:
        """Return a root of the averaged covariance of some estimates."""
        return loadings @ self.mean_root
