"""Find the full sets of dummies, and the totals that are beside all their parts.

In such a set each member is a sum of multiples of the rest, so one leaves at no cost,
and the choices of it all tie. A node holds the set less one member, its *spare*, and
lets no fewer than two leave. That has a cost, which the bounds can use.
"""

from typing import NamedTuple

import numpy as np

from ...._factor import Geometry, solve
from ...._typing import Bools, Floats, Ints

_MAX_RATIO = 30  # Of the weights in a set. Changing its spare can lose the square.
_NEGLIGIBLE = 1e-8  # A weight below it is taken for rounding, and a fit then checks.


class Spares(NamedTuple):
    """Each term's spare (or -1), and its weight in the sum that equals the spare."""

    terms: Ints
    weights: Floats

    @classmethod
    def none(cls, n_terms: int) -> "Spares":
        """Return the spares of a node that leaves no term out."""
        return cls(np.full(n_terms, -1), np.zeros(n_terms))

    @property
    def mask(self) -> Bools:
        """Which terms are spares."""
        return self.terms == np.arange(len(self.terms))


class FullSets:
    """Sets of terms with exactly one linear dependence, like full sets of dummies.

    Parameters
    ----------
    geometry : Geometry
    kept, others : ndarray of int
        The columns that are in every subset, and those that are searched.
    term_of : ndarray of shape (n_columns,)
    eligible : ndarray of shape (n_terms,)
        The terms that may be members.

    Attributes
    ----------
    members : list of ndarray
        The terms of each set, the heaviest first.
    """

    def __init__(
        self,
        geometry: Geometry,
        kept: Ints,
        others: Ints,
        term_of: Ints,
        eligible: Bools,
    ) -> None:
        self.members: list[Ints] = []
        self._weights = np.zeros(len(eligible))
        fit = solve(geometry, np.append(kept, others))
        aliased = np.setdiff1d(others, fit.columns)
        searched = np.isin(fit.columns, others)
        along = geometry.vectors[aliased] @ fit.basis.directions.T
        weights = (along @ fit.basis.inverse.T)[:, searched]
        involved = np.abs(weights) > _NEGLIGIBLE
        overlaps = involved[:, involved.sum(axis=0) > 1].any(axis=1)
        for i in np.flatnonzero(~overlaps):
            columns = np.append(fit.columns[searched][involved[i]], aliased[i])
            own, terms = np.append(weights[i, involved[i]], -1), term_of[columns]
            if (
                len(terms) > 2
                and eligible[terms].all()
                and np.abs(own).max() <= _MAX_RATIO * np.abs(own).min()
                and aliased[i] not in solve(geometry, np.append(kept, columns)).columns
            ):
                self.members.append(terms[np.argsort(-np.abs(own), kind="stable")])
                self._weights[terms] = own

    def spares(self, inside: Bools, free: Ints) -> Spares:
        """Choose a spare for each set that has lost no member, and has two free."""
        spares, weights = Spares.none(len(inside))
        is_free = np.isin(np.arange(len(inside)), free)
        for members in self.members:
            if (inside | is_free)[members].all() and is_free[members].sum() > 1:
                spare = members[is_free[members].argmax()]
                spares[members] = spare
                weights[members] = -self._weights[members] / self._weights[spare]
        return Spares(spares, weights)
