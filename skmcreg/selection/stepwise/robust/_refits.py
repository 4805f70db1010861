"""Refit the null model to each draw of the wild bootstrap, from signed sums alone.

Let unit g get the sign s[g]. The null model's fit to the draw is f = sum(s[g] * b[g]),
where b[g] is the unit's part of the model's own scores. The unit's part of a tested
score then goes from u[g] to ``s[g] * u[g] - v[g] @ f``, where v[g] holds the products
of the tested column with the model's. The variance is the sum of the squares of that:

    sum(u[g]**2) - 2 * f @ sum(s[g] * u[g] * v[g]) + f @ sum(outer(v[g], v[g])) @ f

So each draw needs only two more kinds of signed sum: of b, and of u times v.
"""

from typing import NamedTuple

import numpy as np

from ...._factor import squared_lengths
from ...._inference import Units
from ...._typing import Floats


class Refits(NamedTuple):
    """The scores of draws of signs, and their variances after refitting.

    Attributes
    ----------
    parts : ndarray of shape (n_units, n_scores + rank + rank * n_scores)
        What each sign adds to the scores, to the fit, and to the cross terms.
    constant : ndarray of shape (n_scores,)
        The first term of each variance.
    quadratic : ndarray of shape (rank, rank, n_scores)
        The matrix in its last term.
    """

    parts: Floats
    constant: Floats
    quadratic: Floats

    @classmethod
    def of(
        cls,
        units: Units,
        residuals: Floats,
        parts: Floats,
        basis: Floats,
        directions: Floats,
    ) -> "Refits":
        """Prepare to test some `directions`, given a `NullModel`'s other fields."""
        model = units.rows @ basis.T
        tested = units.rows @ directions.T
        # A draw's residuals are enlarged for their leverage, as the data's were.
        enlarged = Units(model, units.sizes).adjusted(np.vstack([residuals, model.T]))
        products = units.sums(enlarged.T[:, :, np.newaxis] * tested[:, np.newaxis])
        u, v = products[:, :1], products[:, 1:]
        cross = (u * v).reshape(len(units), -1)
        return cls(
            np.hstack([parts @ directions.T, parts @ basis.T, cross]),
            squared_lengths(u[:, 0].T),
            np.einsum("gkj,glj->klj", v, v, optimize=True),
        )

    def scores_and_variances(self, sums: Floats) -> tuple[Floats, Floats]:
        """Return the scores and their variances, for signed sums of `parts`."""
        rank, _, n_scores = self.quadratic.shape
        scores, fits, cross = np.split(sums, [n_scores, n_scores + rank], axis=1)
        slopes = fits @ self.quadratic.reshape(rank, -1) - 2 * cross
        changes = np.einsum("nk,nkj->nj", fits, slopes.reshape(-1, rank, n_scores))
        # The floor is for a draw that is fitted exactly, but for rounding.
        return scores, np.maximum(self.constant + changes, 1e-9 * self.constant)
