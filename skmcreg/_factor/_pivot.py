"""Move columns in and out of a regression without refitting it."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._typing import Bools, Floats, Ints
from ._basis import OrthonormalBasis, orthogonalize
from ._eliminate import Eliminations, eliminate, running_best, running_ss
from ._geometry import Geometry
from ._lengths import squared_lengths
from ._solve import Solution, solve

# A vector that shrinks keeps the rounding error it had when it was long. Once its
# squared length has fallen by this factor, all the vectors are computed afresh.
_MAX_SHRINKAGE = 1e4

_UPDATE_ROWS = 128  # Vectors updated at once, so that the temporary stays in cache.
_GATHER_ROWS = 1024


class Effects(NamedTuple):
    """The extra sum of squares of each of some terms, given the rest of the model.

    Attributes
    ----------
    terms : ndarray of shape (n_terms,)
    ss, df : ndarray of shape (n_terms,)
        The term's extra sum of squares and its degrees of freedom.
    rss, df_resid : ndarray of shape (n_terms,)
        Of the model with the term.
    """

    terms: Ints
    ss: Floats
    df: Ints
    rss: Floats
    df_resid: Ints

    def take(self, which: Bools | Ints) -> "Effects":
        """Return the effects of some of the terms."""
        return Effects._make(field[which] for field in self)


class PivotedModel:
    """A regression whose terms (columns, or groups of them) enter and leave.

    This is the pivot of Payne's section 1.4 in square-root form: it works on vectors
    and not on their cross-products, so it doesn't square the condition number and
    needs no p x p matrix for wide data. It holds one vector for each column:

    - for an *active* column, its dual, whose product with y is its coefficient;
    - for any other, and for y, its residual on the active columns.

    A pivot is one update of these vectors, of the rank of the term. A column of an
    included term that depends on the active ones is *dormant*, and becomes active if
    they leave. Sums of squares are fractions of the total. A pivot among nearly
    collinear columns would lose digits, and is replaced by a new decomposition.

    Parameters
    ----------
    geometry : Geometry
    term_of : ndarray of shape (n_columns,)
        The term of each column, numbered from zero.
    included : ndarray of shape (n_terms,)
        The terms to start with.
    start : Solution
        The fit on the columns of those terms.
    needs : dict, default=None
        From a term to the terms that must enter before it. What it gains is then
        measured beyond them.

    Attributes
    ----------
    included : ndarray of shape (n_terms,)
    rss : float
        Exactly zero for a perfect fit.
    """

    rank: int
    rss: float
    _vectors: Any
    _active: Bools
    _squares: Floats  # Squared lengths of the vectors.
    _longest: Floats  # For an active column, the largest of them since it was fresh.
    _gains: Effects | None
    _foreseen: dict[bytes, Eliminations]  # Shared with copies, until they move.

    def __init__(
        self,
        geometry: Geometry,
        term_of: Ints,
        included: Bools,
        start: Solution,
        needs: Mapping[int, Ints] | None = None,
    ) -> None:
        self.geometry = geometry
        self.included = included.copy()
        self._term_of, self._needs = term_of, needs or {}
        self._width = np.bincount(term_of)
        self._by_term = np.argsort(term_of, kind="stable")
        self._start = np.cumsum(self._width) - self._width
        self._first = self._by_term[self._start]
        self._tie_tolerance = min(1e-9 + 4 * geometry.rounding[:-1].max(), 1e-5)
        self._reset(start)

    @property
    def df_resid(self) -> int:
        """Residual degrees of freedom."""
        return self.geometry.df_total - self.rank

    @property
    def residual(self) -> Floats:
        """The residual vector of y. The next pivot may overwrite it."""
        return self._vectors[-1] if self.rss else np.zeros_like(self._vectors[-1])

    @property
    def has_dormant(self) -> bool:
        """Whether some column of an included term depends on the others."""
        return bool(self._width @ self.included > self.rank)

    @property
    def closeness(self) -> tuple[float, float]:
        """The relative and absolute tolerance within which sums of squares tie."""
        variance = self.rss / max(self.df_resid, 1)
        return self._tie_tolerance, 1e-3 * self._tie_tolerance * variance

    def copy(self) -> "PivotedModel":
        """Return a copy that can be pivoted independently."""
        twin = copy.copy(self)
        twin.included, twin._active = self.included.copy(), self._active.copy()
        twin._vectors = self._vectors.copy()
        return twin

    def enter(self, term: int) -> None:
        """Bring an excluded term into the model."""
        self.included[term] = True
        self._pivot_in(self._columns(term))

    def remove(self, terms: int | Ints) -> None:
        """Take an included term, or several at once, out of the model."""
        had_dormant = self.has_dormant
        self.included[terms] = False
        leaving = self._active[:-1] & ~self.included[self._term_of]
        self._pivot_out(leaving.nonzero()[0])
        if had_dormant:
            self._pivot_in(self._dormant())

    def gains(self) -> Effects:
        """Return the extra sum of squares of each excluded term, if it entered."""
        if self._gains is None:
            terms = np.flatnonzero(~self.included)
            columns = self._first[terms]
            independent = self._independent(columns)
            products = (self._vectors @ self.residual)[columns]
            squares = np.where(independent, self._squares[columns], 1.0)
            ss = independent * products**2 / squares
            df = independent.astype(np.intp)
            rss, df_resid = np.maximum(self.rss - ss, 0.0), self.df_resid - df
            for i in np.flatnonzero(self._are_irregular(terms)):
                ss[i], df[i], rss[i], df_resid[i] = self.gain(terms[i])
            self._gains = Effects(terms, ss, df, rss, df_resid)
        return self._gains

    def independent_gains(self) -> Effects | None:
        """Return the `gains`, or None if some excluded term is rank-deficient."""
        gains = self.gains()
        n_varying = np.bincount(self._term_of, self.geometry.varies[:-1])[gains.terms]
        is_full_rank = (gains.df == self._width[gains.terms]) | (n_varying == 0)
        return gains if is_full_rank.all() else None

    def gain(self, term: int) -> tuple[float, int, float, int]:
        """Return an excluded term's sum of squares and df, and the new RSS and df.

        This RSS is found without subtraction, so it is accurate however small.
        """
        needed = self._needed_columns(term)
        columns = np.append(needed, self._columns(term))
        basis = self._residual_basis(columns)
        coordinates = basis.directions @ self.residual
        remainder = self.residual - coordinates @ basis.directions
        rss = float(remainder @ remainder)
        slopes = basis.inverse @ coordinates
        rounding_ss = slopes**2 @ self._rounding_ss(columns[basis.independent])
        if rss <= rounding_ss + self._response_rounding_ss:
            rss = 0.0
        own = coordinates[basis.independent >= len(needed)]
        return float(own @ own), len(own), rss, self.df_resid - len(coordinates)

    def losses(self, terms: Ints) -> Effects:
        """Return the extra sum of squares of each of some included terms."""
        columns = self._first[terms]
        df = np.ones(len(terms), dtype=np.intp)
        if not self.has_dormant:
            ss = self._slopes[columns] ** 2 / self._squares[columns]
            irregular = np.flatnonzero(self._width[terms] > 1)
        else:
            ss, irregular = np.empty(len(terms)), np.arange(len(terms))
        for i in irregular:
            coordinates = self.lost_directions(terms[i]) @ self.geometry.vectors[-1]
            ss[i], df[i] = coordinates @ coordinates, len(coordinates)
        if self.rss == 0:
            ss[ss <= self._response_rounding_ss] = 0.0
        rss = np.full(len(terms), self.rss)
        df_resid = np.full(len(terms), self.df_resid)
        return Effects(terms, ss, df, rss, df_resid)

    def eliminations(self, terms: Ints) -> Eliminations:
        """Return the order and the costs of eliminating some terms, weakest first.

        They must be single columns. The run goes only as far as is safe.
        """
        if self.has_dormant or self.rss == 0:
            terms = terms[:0]
        if (key := terms.tobytes()) not in self._foreseen:
            columns = self._first[terms]
            relative, absolute = self.closeness
            self._foreseen[key] = eliminate(
                terms,
                self._vectors[columns],
                self._slopes[columns],
                (4 * relative, 4 * absolute),
                _MAX_SHRINKAGE,
            )
        return self._foreseen[key]

    def directions(self, terms: Ints, dtype: type = np.float64) -> Floats:
        """Return orthonormal bases of what each excluded term adds, stacked.

        A basis starts from the column most correlated with the residual and points
        along it, so it doesn't depend on the order or the signs of the columns.
        """
        length = np.sqrt(np.maximum(self._squares, np.finfo(np.float64).tiny))
        alignment = self._vectors @ self.residual / length
        sign = np.where(alignment < 0, -1.0, 1.0)
        gains = self.gains()
        df = gains.df[np.searchsorted(gains.terms, terms)]
        columns = np.repeat(self._first[terms], df)
        stacked: Floats = np.empty((len(columns), len(self.residual)), dtype)
        scales = (sign / length)[columns, np.newaxis]
        for start in range(0, len(columns), _GATHER_ROWS):
            rows = slice(start, start + _GATHER_ROWS)
            stacked[rows] = self._vectors[columns[rows]] * scales[rows]
        stop = np.cumsum(df)
        for i in np.flatnonzero(self._are_irregular(terms)):
            columns = self._columns(terms[i])
            columns = columns[np.argsort(-np.abs(alignment[columns]))]
            columns = np.append(self._needed_columns(terms[i]), columns)
            basis = self._residual_basis(columns)
            signed = basis.directions * sign[columns[basis.independent], np.newaxis]
            stacked[stop[i] - df[i] : stop[i]] = signed[len(signed) - df[i] :]
        return stacked

    def lost_directions(self, *terms: int) -> Floats:
        """Return an orthonormal basis of what the model loses without some terms."""
        columns = np.concatenate([self._columns(term) for term in terms])
        basis, shrinkage = self._dual_basis(columns[self._active[columns]])
        directions = basis.directions
        if not self.has_dormant:
            return directions
        dormant = self._dormant()
        dormant = dormant[~np.isin(dormant, columns)]
        overlap = self.geometry.vectors[dormant] @ directions.T
        rounding_ss = self._rounding_ss(dormant) * max(shrinkage / _MAX_SHRINKAGE, 1.0)
        replaced = orthogonalize(overlap, np.sqrt(rounding_ss)).directions
        complete, _ = np.linalg.qr(replaced.T, mode="complete")
        return complete.T[len(replaced) :] @ directions

    def run_directions(self, run: Eliminations) -> Floats:
        """Return the unit vector that each elimination of a run removes."""
        return run.inverse.T @ self._vectors[self._first[run.terms]]

    def best_gains(
        self, run: Eliminations, residuals: Floats, effects: Floats
    ) -> Floats:
        """Return the largest gain of an excluded column, at each step of a run.

        Each response has a column of `residuals` and of the run's `effects`. The result
        has a row for now, and one for each step.
        """
        gains = self.gains()
        is_single = (gains.df > 0) & ~self._are_irregular(gains.terms)
        columns, loadings = self._first[gains.terms[is_single]], run.inverse.T
        if len(run.terms):
            excluded = self._loadings(run, self.geometry.vectors[columns])
            loadings = np.hstack([excluded, loadings])
        products = (self._vectors @ residuals)[columns]
        return running_best(products, self._squares[columns], loadings, effects)

    def running_effect(self, run: Eliminations, term: int) -> Floats:
        """Return a term's sum of squares at each step of a run that it isn't in."""
        columns = self._columns(term)
        vectors = self._vectors[columns]
        if self.included[term]:
            start, changing, sign = self._slopes[columns], vectors, -1
        else:
            start = vectors @ self.residual
            changing = self.geometry.vectors[columns]
            sign = 1
        loadings = self._loadings(run, changing)
        return running_ss(start, vectors @ vectors.T, loadings, run.effects, sign)

    def residuals_of(self, responses: Floats) -> Floats:
        """Return the residuals of each column of `responses` on the model."""
        slopes = self._vectors[self._active] @ responses
        return responses - self.geometry.vectors[self._active].T @ slopes

    def _loadings(self, run: Eliminations, vectors: Floats) -> Floats:
        """Return some vectors' components along the directions that a run removes."""
        return run.inverse.T @ (self._vectors[self._first[run.terms]] @ vectors.T)

    def _columns(self, term: int) -> Ints:
        """Return the positions of the columns that belong to a term."""
        start = self._start[term]
        return self._by_term[start : start + self._width[term]]

    def _needed_columns(self, term: int) -> Ints:
        """Return the columns that would have to enter before a term."""
        if term not in self._needs:
            return self._first[:0]
        missing = [self._columns(t) for t in self._needs[term] if not self.included[t]]
        return np.concatenate([self._first[:0], *missing])

    def _are_irregular(self, terms: Ints) -> Bools:
        """Tell which excluded terms would bring more than one column."""
        irregular = self._width > 1
        for term, needed in self._needs.items():
            irregular[term] |= not self.included[needed].all()
        return irregular[terms]

    def _dormant(self) -> Ints:
        """Return the included columns that others determine, which aren't fitted."""
        return np.flatnonzero(self.included[self._term_of] & ~self._active[:-1])

    def _rounding_ss(self, columns: Ints) -> Floats:
        """Return the squared rounding error of the residuals of some columns."""
        rounding = self.geometry.rounding
        slopes = self.geometry.vectors[columns] @ self._vectors[self._active].T
        return rounding[columns] ** 2 + slopes**2 @ rounding[self._active] ** 2

    def _independent(self, columns: Ints) -> Bools:
        """Tell which inactive columns are independent of the active ones."""
        rounding = self.geometry.rounding
        # No slope exceeds the length of its dual, so most columns are cleared at once.
        worst = (self._squares * rounding**2) @ self._active
        independent = self._squares[columns] > rounding[columns] ** 2 + worst
        if not independent.all():
            doubtful = columns[~independent]
            rounding_ss = self._rounding_ss(doubtful)
            independent[~independent] = self._squares[doubtful] > rounding_ss
        return independent

    def _residual_basis(self, columns: Ints) -> OrthonormalBasis:
        """Return an orthonormal basis of what some columns would add to the model."""
        rounding = np.sqrt(self._rounding_ss(columns))
        return orthogonalize(self._vectors[columns], rounding)

    def _dual_basis(self, columns: Ints) -> tuple[OrthonormalBasis, float]:
        """Orthogonalize some duals. Return the basis, and the worst cancellation."""
        basis = orthogonalize(self._vectors[columns], 0.0)
        squares = self._squares[columns[basis.independent]]
        return basis, float((squares @ basis.inverse**2).max(initial=1.0))

    def _pivot_in(self, columns: Ints) -> None:
        """Add some columns to the fit, and update the vectors of all the others."""
        basis = self._residual_basis(columns)
        if not len(basis.independent):
            return self._measure()
        columns = columns[basis.independent]
        if np.abs(basis.inverse).max() ** 2 > _MAX_SHRINKAGE:
            return self._exchange_afresh(columns)
        duals, originals = self._vectors[self._active], self.geometry.vectors
        weights = self._vectors @ basis.directions.T
        weights[self._active] = duals @ originals[columns].T @ basis.inverse
        self._exchange(columns, basis, weights)

    def _pivot_out(self, columns: Ints) -> None:
        """Remove some columns from the fit, and update the vectors of the others."""
        if not len(columns):
            return self._measure()
        if 2 * len(columns) > self.rank > 2:  # Less work to start from what remains.
            return self._exchange_afresh(columns)
        basis, shrinkage = self._dual_basis(columns)
        if shrinkage > _MAX_SHRINKAGE:
            return self._exchange_afresh(columns)
        weights = np.where(
            self._active[:, np.newaxis],
            self._vectors @ basis.directions.T,
            self.geometry.vectors @ -basis.directions.T,
        )
        self._exchange(columns, basis, weights)
        if (self._longest > _MAX_SHRINKAGE * self._squares).any():
            self._exchange_afresh(columns[:0])

    def _exchange_afresh(self, columns: Ints) -> None:
        """Switch `columns` between active and inactive, and decompose anew."""
        self._active[columns] ^= True
        self._reset(solve(self.geometry, np.flatnonzero(self._active)))

    def _exchange(
        self, columns: Ints, basis: OrthonormalBasis, weights: Floats
    ) -> None:
        """Pivot: subtract ``weights @ directions``, and switch `columns` in or out."""
        for start in range(0, len(weights), _UPDATE_ROWS):
            rows = slice(start, start + _UPDATE_ROWS)
            self._vectors[rows] -= np.dot(weights[rows], basis.directions)
        self._vectors[columns] = basis.duals
        self._active[columns] ^= True
        self._measure()

    def _reset(self, fit: Solution) -> None:
        """Compute every vector afresh."""
        originals, directions = self.geometry.vectors, fit.basis.directions
        self._active = np.zeros(len(originals), dtype=bool)
        self._active[fit.columns] = True
        self._vectors = originals.copy()
        if fit.rank:
            others = np.flatnonzero(~self._active)
            self._vectors[others] -= originals[others] @ directions.T @ directions
            self._vectors[fit.columns] = fit.basis.duals
        self._longest = np.zeros(len(originals))
        self._measure()

    def _squared_lengths(self) -> Floats:
        """Return the squared length of each column's current vector, and then y's."""
        return squared_lengths(self._vectors)

    def _measure(self) -> None:
        """Update the lengths, slopes, rank and RSS after a pivot."""
        rounding = self.geometry.rounding
        self._squares = self._squared_lengths()
        self._longest = np.maximum(self._longest, self._squares) * self._active
        self._slopes = np.zeros(len(self._vectors))
        duals = self._vectors[self._active]
        self._slopes[self._active] = duals @ self.geometry.vectors[-1]
        rounding_ss = self._slopes * rounding
        self._response_rounding_ss = rounding_ss @ rounding_ss + rounding[-1] ** 2
        self._gains, self._foreseen = None, {}
        self.rank = int(np.count_nonzero(self._active))
        rss = float(self._squares[-1])
        self.rss = rss if rss > self._response_rounding_ss else 0.0
