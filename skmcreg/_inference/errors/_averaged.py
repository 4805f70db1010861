"""Errors whose covariance is uncertain, as an average over the ones that it may be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._factor import triangularize, unit_columns
from ..._typing import Floats
from ._model import ErrorModel
from ._units import squared_lengths


@dataclass(frozen=True, eq=False)
class AveragedErrors(ErrorModel):
    """The mean covariance, on fewer degrees of freedom the more the others differ.

    Attributes
    ----------
    roots : ndarray of shape (n_models, rank, width)
        Of each model's mean squared error of the combinations.
    weights : ndarray of shape (n_models,)
        They add up to one.
    """

    roots: Floats
    weights: Floats
    df_resid: int

    @property
    def obstacle(self) -> None:
        """None: it is made only where there are residuals."""

    def root(self, loadings: Floats) -> Floats:
        """Apply the mean covariance."""
        return loadings @ self._mean_root

    def df(self, loadings: Floats) -> Floats:
        """Match a chi-square to the spread of each row's precision over the models."""
        unit = unit_columns(loadings.T)[0].T / np.abs(self.roots).max()
        variances = np.array([squared_lengths(unit @ root) for root in self.roots])
        precisions = 1 / np.where(variances > 0, variances, 1.0)
        spread = self.weights @ precisions**2 / (self.weights @ precisions) ** 2
        return np.maximum(2 / (spread * (1 + 2 / self.df_resid) - 1), 1.0)

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Take the harmonic mean of the degrees of freedom of the principal axes."""
        span = np.linalg.qr(unit_columns(loadings.T)[0])[0].T
        axes = np.linalg.svd(self.root(span), full_matrices=False)[0].T
        return 1.0, float(1 / np.mean(1 / self.df(axes @ span)))

    def scheffe(self, rank: int) -> tuple[int, float, float]:
        """Apply `joint` to the last combinations."""
        return rank, *self.joint(np.eye(self.roots.shape[1])[-rank:])

    @cached_property
    def _mean_root(self) -> Floats:
        parts = self.roots * np.sqrt(self.weights)[:, np.newaxis, np.newaxis]
        return triangularize(np.hstack(list(parts)).T).T
