"""Tell when a robust variance rests on hardly any events.

A 0/1 outcome, a count or an amount claimed is often at its least value, and an *event*
is a row where it isn't. The same goes for the greatest value. The rows at such a value
have almost equal residuals, so a sandwich learns the variance from the events alone. If
the rows that matter to an estimate hold only a few, it can be far too small.

Let w[i] be the square of row i's weight in an estimate, scaled to add up to one. A row
that matters has a weight of about ``sum(w**2)``, so the number of events that matter is
the events' total weight over that. For a flag it is the number of its own events.
"""

from dataclasses import dataclass

import numpy as np

from ..._factor import squared_lengths, unit_rows
from ..._typing import Bools, Floats

# The usual least count in a cell, for a normal approximation to hold.
FEW_EVENTS = 5
# A value is that of "no event" if so large a share of the rows have it, and five rows.
_COMMON_VALUE = 0.1


@dataclass(frozen=True, eq=False)
class TiedRows:
    """Sums over the rows that share the least value of y, or of minus y. They merge.

    Attributes
    ----------
    value : float
    count, n_observations : float
        Of the rows with that value, and of all the rows.
    products : ndarray of shape (rank, rank)
        The cross-products of their rows of the orthonormal design.
    leverage_products : ndarray of shape (rank, rank)
        The same, with each row weighted by its leverage.
    """

    value: float
    count: float
    n_observations: float
    products: Floats
    leverage_products: Floats

    @classmethod
    def at_both_ends(
        cls, design: Floats, response: Floats, counts: Floats
    ) -> tuple["TiedRows", ...]:
        """Return the sums for the least and for the greatest y.

        `counts` are the numbers of observations that the rows stand for.
        """
        return tuple(cls._at_least(design, y, counts) for y in (response, -response))

    @classmethod
    def _at_least(cls, design: Floats, response: Floats, counts: Floats) -> "TiedRows":
        least = float(response.min())
        is_tied = response == least
        leverages = squared_lengths(tied := design[is_tied])
        repeated = tied * np.sqrt(counts[is_tied])[:, np.newaxis]
        weighted = repeated * np.sqrt(leverages)[:, np.newaxis]
        return cls(
            least,
            float(counts[is_tied].sum()),
            float(counts.sum()),
            repeated.T @ repeated,
            weighted.T @ weighted,
        )

    def merge(self, other: "TiedRows") -> "TiedRows":
        """Return the sums for two parts of the rows together."""
        least = min(self.value, other.value)
        parts = [part for part in (self, other) if part.value == least]
        return TiedRows(
            least,
            sum(part.count for part in parts),
            self.n_observations + other.n_observations,
            np.sum([part.products for part in parts], axis=0),
            np.sum([part.leverage_products for part in parts], axis=0),
        )

    @property
    def is_common(self) -> bool:
        """Whether enough rows have this value for the others to be events."""
        return self.count >= max(FEW_EVENTS, _COMMON_VALUE * self.n_observations)

    def few_events(self, loadings: Floats) -> Bools:
        """Tell which estimates rest mostly on these rows, and on few others."""
        unit, n = unit_rows(loadings), self.n_observations
        tied_weight = np.einsum("ij,ij->i", unit @ self.products, unit)
        leverage_sum = np.einsum("ij,ij->i", unit @ self.leverage_products, unit)
        # A row's leverage is its own w, and about 1 / n for each other dimension. So
        # sum(w**2) follows from the mean leverage, and it is never below 1 / n.
        mean_leverage = leverage_sum / np.maximum(tied_weight, 0.5)
        typical_weight = np.maximum(mean_leverage - (unit.shape[1] - 1) / n, 1 / n)
        n_events = (1 - tied_weight) / typical_weight
        return (tied_weight > 0.5) & (n_events < FEW_EVENTS)
