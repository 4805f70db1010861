"""Tell when a robust variance rests on hardly any events.

A 0/1 outcome, a count or an amount claimed has a *usual value* that many rows share,
and an *event* is a row with another. The rows at the usual value have almost equal
residuals, so a sandwich learns the variance from the events alone. If the rows that
matter to an estimate hold only a few, it can be far too small.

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
_USUAL_SHARE = (
    0.1  # Of the observations. A usual value also needs `FEW_EVENTS` of them.
)
_SAME_VALUE = 1e-9  # Of the range of y. Closer values differ only by rounding.


def usual_values(response: Floats, counts: Floats) -> Floats:
    """Return the least and the greatest form of each value that may be usual.

    These rows may be only a sample, so half the share that it takes is enough. Each
    stands for some `counts` of observations.
    """
    order = np.argsort(response)
    values, tolerance = response[order], _SAME_VALUE * np.ptp(response)
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > tolerance)
    totals = np.add.reduceat(counts[order], starts)
    is_usual = totals >= max(_USUAL_SHARE / 2 * counts.sum(), 2)
    return values[starts[is_usual], np.newaxis] + [-tolerance, tolerance]


@dataclass(frozen=True, eq=False)
class TiedRows:
    """Sums over the rows that share a value of y. They merge.

    Attributes
    ----------
    count, n_observations : float
        Of the rows with that value, and of all the rows.
    products : ndarray of shape (rank, rank)
        The cross-products of their rows of the orthonormal design.
    leverage_products : ndarray of shape (rank, rank)
        The same, with each row weighted by its leverage.
    """

    count: float
    n_observations: float
    products: Floats
    leverage_products: Floats

    @classmethod
    def at_each(
        cls, values: Floats, design: Floats, response: Floats, counts: Floats
    ) -> tuple["TiedRows", ...]:
        """Return the sums for each of some `usual_values`."""
        found = []
        for least, greatest in values:
            is_tied = (least <= response) & (response <= greatest)
            leverages = squared_lengths(design[is_tied])
            repeated = design[is_tied] * np.sqrt(counts[is_tied])[:, np.newaxis]
            weighted = repeated * np.sqrt(leverages)[:, np.newaxis]
            sizes = float(counts[is_tied].sum()), float(counts.sum())
            found.append(cls(*sizes, repeated.T @ repeated, weighted.T @ weighted))
        return tuple(found)

    def merge(self, other: "TiedRows") -> "TiedRows":
        """Return the sums for two parts of the rows together."""
        return TiedRows(
            self.count + other.count,
            self.n_observations + other.n_observations,
            self.products + other.products,
            self.leverage_products + other.leverage_products,
        )

    @property
    def is_usual(self) -> bool:
        """Whether enough rows have this value for the others to be events."""
        return self.count >= max(FEW_EVENTS, _USUAL_SHARE * self.n_observations)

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


def rests_on_few_events(design: Floats, response: Floats, loadings: Floats) -> bool:
    """Tell whether any of some estimates does, for rows that are all at hand."""
    ones = np.ones(len(response))
    tied = TiedRows.at_each(usual_values(response, ones), design, response, ones)
    return any(rows.is_usual and rows.few_events(loadings).any() for rows in tied)
