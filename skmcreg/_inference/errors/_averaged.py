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
        # Side by side, the weighted roots are a root of the weighted mean.
        weighted_roots = roots * np.sqrt(weights)[:, np.newaxis, np.newaxis]
        mean_root = triangularize(np.hstack(list(weighted_roots)).T).T

        variances = squared_lengths(roots[:, -n_slopes:] / np.abs(roots).max())
        precisions = 1 / variances
        # A mean square over a squared mean is 1 + 2 / df for a chi-square. Those
        # between and within the models multiply, since the two are independent.
        between = np.mean(weights @ precisions**2 / (weights @ precisions) ** 2)
        within = 1 + 2 / df_resid
        df = max(2 / (between * within - 1), 1.0)
        return cls(1.0, float(df), mean_root)

    @property
    def allows_for(self) -> str:
        """The part of the model of the errors whose uncertainty is averaged over."""
        return "the autoregression"

    def root(self, loadings: Floats) -> Floats:
        """Return a root of the averaged covariance of some estimates."""
        return loadings @ self.mean_root
