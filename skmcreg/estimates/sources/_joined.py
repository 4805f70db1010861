"""The coefficients of several fits, as those of one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._estimator import stored_as
from ..._inference import ErrorsOfParts, Estimates, SeparateErrors
from ..._typing import Bools, Floats, Ints


@stored_as("joined estimates")
@dataclass(frozen=True, eq=False)
class JoinedEstimates:
    """Several sources of estimates side by side: a function has a block for each.

    Attributes
    ----------
    parts : tuple
        Each has the method `estimate` of a `LinearFit`.
    widths : ndarray of shape (n_parts,)
        The number of parameters of each.
    errors : JoinedErrors or SeparateErrors
    """

    parts: tuple[Any, ...]
    widths: Ints
    errors: ErrorsOfParts

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate linear functions, each a row of shape (n_parameters,)."""
        values = np.zeros(len(functions))
        estimable = np.ones(len(functions), dtype=bool)
        loadings = np.zeros((len(functions), self.errors.widths.sum()))
        own_functions = np.split(functions, np.cumsum(self.widths)[:-1], axis=1)
        own_loadings = np.split(loadings, np.cumsum(self.errors.widths)[:-1], axis=1)
        for part, block, target in zip(
            self.parts, own_functions, own_loadings, strict=True
        ):
            if len(rows := np.flatnonzero(block.any(axis=1))):
                own = part.estimate(block[rows])
                values[rows] += own.values
                estimable[rows] &= own.estimable
                target[rows] = own.loadings  # A view of `loadings`.
        return Estimates(values, loadings, estimable, self.errors)


def separate_fits(
    parts: list[Any], widths: list[int], is_unknown: Bools
) -> JoinedEstimates:
    """Put some sources side by side. `is_unknown` marks pairs that may be dependent."""
    samples = [
        part.estimate(np.zeros((1, width)))
        for part, width in zip(parts, widths, strict=True)
    ]
    own_errors = tuple(sample.error_model for sample in samples)
    n_loadings = np.array([sample.loadings.shape[1] for sample in samples])
    errors = SeparateErrors(own_errors, n_loadings, is_unknown)
    return JoinedEstimates(tuple(parts), np.array(widths), errors)
