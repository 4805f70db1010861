"""Step-down p-values of robust t ratios, from random signs.

Normal theory is much too strict with them where a few rows have high leverage. So each
step gives random signs to the residuals of the model without the terms still in
question, and fits the full model again to each draw (Romano and Wolf, 2005).
"""

from functools import partial

import numpy as np

from ..._typing import Floats, Ints
from ...distributions import Resampled, SimulatedValue, f_isf
from .._problem import Problem
from .._signs import FAR_ABOVE, FAR_BELOW, Refits, SignFlips
from ._hypotheses import Hypotheses

_MIN_UNITS = 10  # Fewer have too few choices of signs.


def adjust_by_signs(
    problem: Problem,
    hypotheses: Hypotheses,
    terms: Ints,
    levels: Floats,
    normal: SimulatedValue,
    alpha: float,
    seed: int,
) -> SimulatedValue:
    """Recompute by random signs the `normal` step-down p-values near `alpha`.

    `levels` are those of the `terms` alone. A term of several columns counts by
    Bonferroni's inequality.
    """
    flips, order = SignFlips(problem, seed), np.argsort(levels, kind="stable")
    rank = len(flips.axes)
    if flips.n_units < _MIN_UNITS or not flips.can_refit(rank, len(terms)):
        return normal
    spans = [hypotheses.loadings(term) for term in terms]
    included = ~np.isin(np.arange(len(problem.terms.kept)), terms)
    values, se_values = normal.value.copy(), normal.se.copy()
    highest = SimulatedValue(0.0, 0.0)
    for step, i in enumerate(order):
        level, left = levels[i], order[step:]
        # Normal theory may have raised this p-value to that of an earlier step.
        bonferroni = SimulatedValue(len(left) * level, 0.0)
        found = min(SimulatedValue(values[i], se_values[i]), bonferroni)
        single = [spans[j] for j in left if len(spans[j]) == 1]
        is_near = FAR_BELOW * alpha < found.value < max(FAR_ABOVE, 2 * alpha)
        if len(single) > 1 and is_near:
            directions, others = np.vstack(single), (len(left) - len(single)) * level
            scored = flips.scored(problem.model(included))
            refits = flips.refits(scored._replace(basis=np.eye(rank)), directions)
            limits = f_isf(level, 1, hypotheses.errors.df(directions))
            shares = partial(_largest_share, refits, limits)
            rounds = flips.maxima(refits.scores, shares, refits.scores.shape[1])
            aim = max(alpha - others, alpha / 2)
            null = Resampled.until_clear(rounds, 1.0, aim, flips.least_pvalue)
            value, se = null.sf(1.0)
            found = SimulatedValue(np.clip(value + others, level, 1.0), se)
        values[i], se_values[i] = highest = max(highest, found)
        included[terms[i]] = True
    return SimulatedValue(values, se_values)


def _largest_share(refits: Refits, limits: Floats, draws: Floats) -> Floats:
    """Return the largest of each draw's squared t ratios, as a share of its limit."""
    scores, variances = refits.split(draws)
    return (scores**2 / (np.maximum(variances, 1e-300) * limits)).max(axis=1)
