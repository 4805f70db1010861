"""The scores of a stepwise search, for the wild bootstrap with Rademacher signs.

Each test imposes its null hypothesis: the residuals are those of the current model,
enlarged for their leverage as in HC2 or CR2 (Davidson and Flachaire, 2008). The units
of highest leverage get signs. The others were only summed in the pass over the rows, so
they are drawn as normal, with the covariance that the full model's residuals give them.

Vectors here are in *coordinates*: on an orthonormal basis of the full model.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._factor import Effects, PivotedModel, squared_lengths
from ...._inference import Units, enlargements
from ...._typing import Floats, Ints
from ....distributions import RandomSigns, Remembered, common_scale
from ..._noise import Noise
from ..._problem import Problem
from ._refits import Refits
from ._term_scores import TermScores

# Multiplications in a draw, up to which the null model is refitted to each. That
# matters with few units, where it is cheap.
_MAX_REFIT_WORK = 2**17

ScoreReader = Callable[[Floats], tuple[Floats, Floats | None]]
"""Takes signed sums to each draw's scores, and their variances if it was refitted."""


class NullModel(NamedTuple):
    """The residuals and scores of the model under the null hypothesis.

    Attributes
    ----------
    basis : ndarray of shape (rank, n_coordinates)
        The model's span, with any intercept.
    observed : ndarray of shape (n_coordinates,)
        The part of its residuals that the full model fits.
    residuals : ndarray of shape (n_kept_rows,)
        Enlarged for their leverage.
    parts : ndarray of shape (n_multipliers, n_coordinates)
        What each sign, or each normal number, adds to a draw of `observed`.
    """

    basis: Floats
    observed: Floats
    residuals: Floats
    parts: Floats


class WildBootstrap(Noise):
    """Ranks terms by robust score statistics, and holds the signs for their tests.

    Attributes
    ----------
    axes : ndarray of shape (n_coordinates, m)
        Takes a vector of the problem's geometry to coordinates.
    meat : ndarray of shape (n_coordinates, n_coordinates)
        The sandwich covariance of the coordinates, from the full model.
    n_units : int
    rest_ss : float
        The sum of the squared, enlarged residuals of the units that get no sign.
    signs : Draws
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        assert problem.robust is not None
        self._problem = problem
        scores = problem.robust.scores
        self.axes = problem.robust.axes
        self.meat = scores.meat
        self.n_units = scores.n_units

        kept = _in_standard_order(scores.kept)
        self._units = Units(np.ascontiguousarray(kept.rows[:, :-1]), kept.sizes)
        self._full_residuals = kept.rows[:, -1]
        self._rest_root = np.empty((0, len(self.axes)))
        self.rest_ss = 0.0
        if len(kept) < scores.n_units:
            leverages = squared_lengths(self._units.rows)
            enlarged = self._full_residuals * enlargements(leverages)
            self._rest_root = self._root_of_rest(self._unit_parts(enlarged))
            self.rest_ss = max(scores.adjusted_ss - float(enlarged @ enlarged), 0.0)

        signs = RandomSigns(
            len(kept), len(self._rest_root), self.n_units, lambda n: [2, n, seed]
        )
        self.signs = Remembered(signs, n_rounds=1)  # Most tests need no more.
        self._last: tuple[bytes, NullModel] | None = None

    def null_model(self, model: PivotedModel) -> NullModel:
        """Return the residuals and scores of a model. The last one is remembered."""
        key = model.included.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, self._new_null_model(model)
        return self._last[1]

    def ranked(self, model: PivotedModel, effects: Effects) -> Effects:
        """Replace the terms' sums of squares by robust chi-squares on one df."""
        counts = effects.df > 0
        if not counts.any() or model.rss == 0:
            return effects
        terms, null = effects.terms[counts], self.null_model(model)
        if model.included[terms[0]]:
            statistics = self._scores_to_remove(model, terms, null)
        else:
            directions = model.directions(terms) @ self.axes.T
            parts = null.parts @ directions.T
            observed = directions @ null.observed
            statistics = TermScores.of(observed, parts, effects.df[counts])
        ss = np.zeros(len(counts))
        ss[counts] = common_scale(statistics.ratios, statistics.df, 1.0)
        return effects._replace(ss=ss, df=np.ones_like(effects.df))

    def to_draw(
        self, null: NullModel, directions: Floats, parts: Floats
    ) -> tuple[Floats, ScoreReader]:
        """Return the rows to sum with random signs, and a reader of those sums.

        `parts` are the null model's, along the `directions` of the terms under test.
        """
        rank = len(null.basis)
        refit_work = (len(self._units) + rank) * rank * len(directions)
        if not len(self._rest_root) and 0 < refit_work <= _MAX_REFIT_WORK:
            refits = Refits.of(
                self._units, null.residuals, null.parts, null.basis, directions
            )
            return refits.parts, refits.scores_and_variances
        if 2 * len(self.axes) < min(parts.shape):  # It is quicker to project later.
            return null.parts, lambda sums: (sums @ directions.T, None)
        return parts, lambda sums: (sums, None)

    def _new_null_model(self, model: PivotedModel) -> NullModel:
        """Return the residuals and scores if `model` is the true one."""
        problem, units = self._problem, self._units
        basis = problem.fit(model.included).basis.directions @ self.axes.T
        if problem.fit_intercept:
            basis = np.vstack([np.eye(1, len(self.axes)), basis])
        observed = self.axes @ model.residual
        residuals = self._full_residuals + units.rows @ observed
        enlarged = Units(units.rows @ basis.T, units.sizes).adjusted(residuals)
        parts = np.vstack([self._unit_parts(enlarged), self._rest_root])
        return NullModel(basis, observed, enlarged, parts)

    def _unit_parts(self, residuals: Floats) -> Floats:
        """Return each kept unit's sum of its design rows times their residuals."""
        return self._units.sums(self._units.rows * residuals[:, np.newaxis])

    def _root_of_rest(self, kept_parts: Floats) -> Floats:
        """Return a root of the score covariance of the units that get no sign.

        `kept_parts` has the score of each unit that does, which is one of those of
        highest leverage, as a row.
        """
        variances, axes = np.linalg.eigh(self.meat - kept_parts.T @ kept_parts)
        # Axes with signs from y make the draws the same in any order of the columns.
        response = self.axes @ self._problem.geometry.vectors[-1]
        signs = np.where(response @ axes < 0, -1.0, 1.0)
        return (axes * signs * np.sqrt(np.maximum(variances, 0.0))).T

    def _scores_to_remove(
        self, model: PivotedModel, terms: Ints, null: NullModel
    ) -> TermScores:
        """Return the score statistic of each included term, in the model without it."""
        spans = [model.lost_directions(term) for term in terms]
        sizes = np.array([len(span) for span in spans])
        directions = np.vstack(spans)
        observed = directions @ model.geometry.vectors[-1]
        coordinates = directions @ self.axes.T
        columns = self._units.rows @ coordinates.T
        # Without a term, the residuals gain what it fitted.
        fits = np.add.reduceat(columns * observed, np.cumsum(sizes) - sizes, axis=1)
        residuals = null.residuals[:, np.newaxis] + fits.repeat(sizes, axis=1)
        signed = self._units.sums(columns * residuals)
        parts = np.vstack([signed, self._rest_root @ coordinates.T])
        return TermScores.of(observed, parts, sizes)


def _in_standard_order(units: Units) -> Units:
    """Sort units by residual and leverage, so that the order of the rows is lost."""
    leverages = units.sums(squared_lengths(units.rows[:, :-1]))
    residual_squares = units.sums(squared_lengths(units.rows[:, -1:]))
    # Single precision makes ties of values that differ only by rounding.
    keys = np.array([leverages, residual_squares], dtype=np.float32)
    return units.take(np.lexsort(keys))
