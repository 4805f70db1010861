"""The wild bootstrap for score tests: each row or cluster gets a random sign.

If the errors are symmetric, and independent between rows or clusters, every choice of
signs is about as likely as the one observed, whatever the variances. The units of
highest leverage get signs. The others are many and small, so their sum is drawn as
normal, with the covariance that the full model's residuals give it.

F' keeps its usual statistic. FMAX and the ordinary rule rank and test each term by its
product with the residuals, over that product's own spread. With few units the model is
refitted to each draw, which gives that spread afresh. With many that changes little.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from .._factor import Effects, PivotedModel, squared_lengths
from .._inference import Units, enlargements
from .._typing import Floats, Ints
from ..distributions import common_scale, random_signs
from ._noise import Noise
from ._problem import Problem

FIRST_DRAWS = 2**10
FAR_BELOW = 0.02  # Share of alpha under which a bound spares the simulation.
FAR_ABOVE = 0.5  # An approximate p-value above this spares it too.
_BATCH_SIZE = 2**22  # Numbers.
_NO_VARIANCE = 1e-24
_MAX_REFIT = 2**17  # Multiplications in a draw.


class Scored(NamedTuple):
    """The residuals and scores of the model under the null hypothesis.

    Attributes
    ----------
    basis : ndarray of shape (rank, n_coordinates)
        Its span, with any intercept.
    observed : ndarray of shape (n_coordinates,)
        The part of its residuals that the full model fits.
    residuals : ndarray of shape (n_kept_rows,)
        Enlarged for their leverage.
    scores : ndarray of shape (n_multipliers, n_coordinates)
        What each sign, or each normal number, adds to a draw of `observed`.
    """

    basis: Floats
    observed: Floats
    residuals: Floats
    scores: Floats


class Refits(NamedTuple):
    """The variance of each score, when the model is refitted to a draw of signs.

    It is quadratic in the signs, so it follows from a few more signed sums.

    Attributes
    ----------
    scores : ndarray of shape (n_units, n_scores + rank + rank * n_scores)
        What each sign adds to the scores, to the fit, and to their cross terms.
    constant : ndarray of shape (n_scores,)
    quadratic : ndarray of shape (rank, rank, n_scores)
    """

    scores: Floats
    constant: Floats
    quadratic: Floats

    def split(self, draws: Floats) -> tuple[Floats, Floats]:
        """Return the scores of some draws, and their variances."""
        rank, _, size = self.quadratic.shape
        values, fits, cross = np.split(draws, [size, size + rank], axis=1)
        slopes = fits @ self.quadratic.reshape(rank, -1) - 2 * cross
        changes = np.einsum("nk,nkj->nj", fits, slopes.reshape(-1, rank, size))
        return values, np.maximum(self.constant + changes, 1e-9 * self.constant)


class SignFlips(Noise):
    """Ranks terms by robust score statistics, and draws signs for their tests."""

    def __init__(self, problem: Problem, seed: int) -> None:
        assert problem.robust is not None
        self._problem, self._seed = problem, seed
        self.axes, scores = problem.robust.axes, problem.robust.scores
        self.meat, self.n_units = scores.meat, scores.n_units
        kept = scores.kept  # In an order that doesn't depend on that of the rows:
        parts = np.split(kept.rows, [-1], axis=1)
        keys = [kept.sums(squared_lengths(part)) for part in parts]
        kept = kept.take(np.lexsort([key.astype(np.float32) for key in keys]))
        self._units = Units(np.ascontiguousarray(kept.rows[:, :-1]), kept.sizes)
        self._residuals = kept.rows[:, -1]
        self._rest, self.rest_ss = np.empty((0, len(self.axes))), 0.0
        if len(kept) < scores.n_units:
            enlarged = self._residuals * enlargements(squared_lengths(self._units.rows))
            own = self._unit_scores(enlarged)
            # Axes with signs from y make the draws the same in any order of columns.
            variances, axes = np.linalg.eigh(scores.meat - own.T @ own)
            response = self.axes @ problem.geometry.vectors[-1]
            signs = np.where(response @ axes < 0, -1.0, 1.0)
            self._rest = (axes * signs * np.sqrt(np.maximum(variances, 0.0))).T
            self.rest_ss = max(scores.adjusted_ss - float(enlarged @ enlarged), 0.0)
        self._last: tuple[bytes, Scored] | None = None

    def scored(self, model: PivotedModel) -> Scored:
        """Return the scores of a model's residuals."""
        key = model.included.tobytes()
        if self._last is None or self._last[0] != key:
            basis = self._problem.fit(model.included).basis.directions @ self.axes.T
            if self._problem.fit_intercept:
                basis = np.vstack([np.eye(1, len(self.axes)), basis])
            observed, units = self.axes @ model.residual, self._units
            residuals = self._residuals + units.rows @ observed
            residuals = Units(units.rows @ basis.T, units.sizes).adjusted(residuals)
            scores = np.vstack([self._unit_scores(residuals), self._rest])
            self._last = key, Scored(basis, observed, residuals, scores)
        return self._last[1]

    def ranked(self, model: PivotedModel, effects: Effects) -> Effects:
        """Replace the terms' sums of squares by robust score statistics."""
        counts = effects.df > 0
        if not counts.any() or model.rss == 0:
            return effects
        terms, scored = effects.terms[counts], self.scored(model)
        if model.included[terms[0]]:
            statistics = self._without_each(model, terms, scored)
        else:
            directions = model.directions(terms) @ self.axes.T
            statistics = TermScores.of(
                directions @ scored.observed,
                scored.scores @ directions.T,
                effects.df[counts],
            )
        ss = np.zeros(len(counts))
        ss[counts] = common_scale(statistics.ratios, statistics.df, 1.0)
        return effects._replace(ss=ss, df=np.ones_like(effects.df))

    def along(
        self, scored: Scored, directions: Floats, scores: Floats
    ) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats | None]]]:
        """Return the vectors to sum with random signs, and a reader of those sums.

        Reading gives each draw's scores, and their variances if it was refitted.
        """
        if self.can_refit(len(scored.basis), len(directions)):
            refits = self.refits(scored, directions)
            return refits.scores, refits.split
        if 2 * len(self.axes) < min(scores.shape):  # It is quicker to project later.
            return scored.scores, lambda draws: (draws @ directions.T, None)
        return scores, lambda draws: (draws, None)

    def can_refit(self, rank: int, n_scores: int) -> bool:
        """Tell if refitting each draw is affordable. Many units don't need it."""
        work = (len(self._units) + rank) * rank * n_scores
        return not len(self._rest) and 0 < work <= _MAX_REFIT

    def refits(self, scored: Scored, directions: Floats) -> Refits:
        """Return what is needed to refit the null model to each draw."""
        units = self._units
        model, columns = units.rows @ scored.basis.T, units.rows @ directions.T
        parts = np.vstack([scored.residuals, model.T])
        parts = Units(model, units.sizes).adjusted(parts).T
        products = units.sums(parts[:, :, np.newaxis] * columns[:, np.newaxis])
        own, fitted = products[:, :1], products[:, 1:]
        signed = [
            scored.scores @ directions.T,
            scored.scores @ scored.basis.T,
            (own * fitted).reshape(len(units), -1),
        ]
        quadratic = np.einsum("gkj,glj->klj", fitted, fitted, optimize=True)
        return Refits(np.hstack(signed), squared_lengths(own[:, 0].T), quadratic)

    @property
    def least_pvalue(self) -> float:
        """The smallest possible p-value: the chance that all the signs are alike."""
        return 2.0 ** max(1 - self.n_units, -1000)

    def maxima(
        self, scores: Floats, statistics: Callable[[Floats], Floats], width: int
    ) -> Iterator[Floats]:
        """Yield rounds of the `statistics` of sums of randomly signed `scores`.

        `width` is how many numbers that takes for each draw.
        """
        step = max(_BATCH_SIZE // max(width, 1), 1)
        for number in count():
            signs = self._multipliers(number) if number else self._first_multipliers
            starts = range(0, FIRST_DRAWS, step)
            batches = (signs[i : i + step] @ scores for i in starts)
            yield np.concatenate([*map(statistics, batches)])

    @cached_property
    def _first_multipliers(self) -> Floats:  # Most tests need no others.
        return self._multipliers(0)

    def _multipliers(self, number: int) -> Floats:
        rng = np.random.default_rng([2, number, self._seed])
        signs = random_signs(rng, FIRST_DRAWS, len(self._units))
        return np.hstack([signs, rng.standard_normal((FIRST_DRAWS, len(self._rest)))])

    def _unit_scores(self, residuals: Floats) -> Floats:
        return self._units.sums(self._units.rows * residuals[:, np.newaxis])

    def _without_each(
        self, model: PivotedModel, terms: Ints, scored: Scored
    ) -> "TermScores":
        """Return the score statistic of each included term, under its own null."""
        spans = [model.lost_directions(term) for term in terms]
        sizes, directions = np.array([len(span) for span in spans]), np.vstack(spans)
        observed = directions @ model.geometry.vectors[-1]
        directions = directions @ self.axes.T
        columns = self._units.rows @ directions.T
        fits = np.add.reduceat(columns * observed, np.cumsum(sizes) - sizes, axis=1)
        residuals = scored.residuals[:, np.newaxis] + fits.repeat(sizes, axis=1)
        scores = [self._units.sums(columns * residuals), self._rest @ directions.T]
        return TermScores.of(observed, np.vstack(scores), sizes)


class TermScores(NamedTuple):
    """Score statistics: each term's sum of squares over its mean under random signs.

    That ratio is about a chi-square over its `df`, which is one for a single column.
    """

    ratios: Floats
    df: Floats
    means: Floats
    sizes: Ints

    @classmethod
    def of(cls, observed: Floats, scores: Floats, sizes: Ints) -> "TermScores":
        """Return the statistic of each term, from `observed` sums and unit `scores`."""
        starts, df = np.cumsum(sizes) - sizes, np.ones(len(sizes))
        means = np.add.reduceat(squared_lengths(scores.T), starts)
        for i in np.flatnonzero((sizes > 1) & (means > _NO_VARIANCE)):
            part = scores[:, starts[i] : starts[i] + sizes[i]]
            products = part.T @ part if len(part) > sizes[i] else part @ part.T
            df[i] = means[i] ** 2 / np.vdot(products, products)
        means[means <= _NO_VARIANCE] = np.inf
        return cls(np.add.reduceat(observed**2, starts) / means, df, means, sizes)

    def largest(self, draws: Floats, variances: Floats | None, df: float) -> Floats:
        """Return the most significant ratio of each draw, on the scale of some `df`.

        Each draw may have `variances` of its own, in place of the means.
        """
        ratios, means = self._by_term(np.square(draws)), self.means
        if variances is not None:
            means = np.where(means < np.inf, self._by_term(variances), np.inf)
        ratios /= means
        wide = self.sizes > 1
        others = common_scale(ratios[:, wide], self.df[wide], df).max(axis=1, initial=0)
        ratios[:, wide] = 0.0
        return np.maximum(common_scale(ratios.max(axis=1), 1.0, df), others)

    def _by_term(self, values: Floats) -> Floats:
        if len(self.sizes) == values.shape[1]:
            return values
        return np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes, axis=1)

    def tail_bound(self, ratio: float, df: float) -> float:
        """Bound the chance that some term is as significant as a ratio on some `df`.

        Random signs give a sum of squares no heavier a tail than normal numbers would,
        in the sense of Laurent and Massart's (2000) inequality.
        """
        ratios = common_scale(ratio, df, self.df)
        excess = np.maximum(ratios - 1, 0.0) * np.sqrt(self.df)
        return float(np.exp(-((np.sqrt(1 + 2 * excess) - 1) ** 2) / 4).sum())
