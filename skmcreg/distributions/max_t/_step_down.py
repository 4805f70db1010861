"""Step-down p-values of correlated t and F ratios, by normal theory.

The k-th weakest statistic is tested as the largest of the k weakest (Westfall and
Young, 1993). For a direction from the sampler, one of those reaches it if the random
length is at least the statistic over their largest cosine. That chance is an F tail, so
its weighted mean over the directions estimates the step's p-value. One set of
directions serves every step, and none is drawn if bounds settle them all.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from ..._factor import unit_rows
from ..._typing import Floats
from .._directions import N_REPLICATES
from .._f import f_isf
from .._null import DECIDING_ERROR, DECISIVE_SES, SimulatedValue, StudentT
from .._step_down import finish_step_down
from ._bounds import is_surely_insignificant
from ._sampler import TiltedDirections, on_own_axes

TOLERANCE = 0.002  # The standard error of a simulated critical value or p-value.

# A step whose bound is below this is given the bound: tables print it as "<0.0001".
_NEGLIGIBLE_STEP_PVALUE = 1e-4
# So is one below this, whatever alpha is: the table of tails ends at about 1e-11.
_SMALLEST_STEP_PVALUE = 1e-8
_REPORTING_ERROR = 0.02  # The relative standard error that is sought for a p-value.
# In cosines. Digits that decide nothing get about 10 ms, and a decision 0.3 s.
_REPORTING_WORK = 2**21
_DECIDING_WORK = 2**26


def step_down_of_terms(
    pvalues: Floats, roots: Sequence[Floats], df: float, alpha: float, seed: int
) -> SimulatedValue:
    """Return step-down p-values for the F tests of some terms.

    Parameters
    ----------
    pvalues : ndarray of shape (n_terms,)
        Of each term alone.
    roots : list of ndarray
        For each term, orthogonal rows of a root of the covariance of all the estimates.
    df : float
        Of that covariance. Infinite if each p-value has allowed for its own.
    alpha : float
        The error rate near which the simulation should be most precise.
    seed : int
    """
    statistics = np.sqrt(f_isf(pvalues, 1, df))  # The t ratios that are as significant.
    spans = [unit_rows(root) for root in roots]
    steps = simulate_steps(statistics, spans, StudentT(df), alpha, seed, TOLERANCE)
    # The way to a t ratio and back may have rounded a p-value down.
    return steps._replace(value=np.maximum(steps.value, pvalues))


def settled_by_bounds(
    pvalues: Floats, roots: Sequence[Floats], df: float, alpha: float
) -> Floats | None:
    """Return upper bounds for `step_down_of_terms`, if they decide as it would.

    They do if the first step that they fail to reject surely isn't significant.
    """
    order = np.argsort(-pvalues, kind="stable")
    sizes = np.arange(1, len(order) + 1)
    steps = StudentT(df).bound_for_largest(pvalues[order], sizes)
    bounds = finish_step_down(order, SimulatedValue(steps, np.zeros(len(order)))).value
    if not len(left := np.flatnonzero(bounds > alpha)):
        return bounds
    singles = [roots[i] for i in left.tolist() if len(roots[i]) == 1]
    rows = unit_rows(np.vstack([roots[0][:0], *singles]))
    is_settled = is_surely_insignificant(pvalues[left].min(), rows, df, alpha)
    return bounds if is_settled else None


def simulate_steps(
    statistics: Floats,
    spans: Sequence[Floats],
    single: StudentT,
    alpha: float,
    seed: int,
    tolerance: float,
    single_step: Any = 1.0,
) -> SimulatedValue:
    """Return step-down p-values, drawing until each is precise and clear of `alpha`.

    The work has a limit, after which the standard errors say what was reached.
    Each statistic has a span of orthonormal rows. One of several rows is an F ratio,
    quoted as the t ratio that is as significant. `single_step` is as in
    `finish_step_down`.
    """
    order = np.argsort(statistics, kind="stable")
    family_sizes = np.arange(1, len(order) + 1)
    lower = single.sf(statistics[order]).value
    upper = single.bound_for_largest(lower, family_sizes)
    negligible = np.clip(alpha, _SMALLEST_STEP_PVALUE, _NEGLIGIBLE_STEP_PVALUE)
    is_open = (upper > negligible) & (family_sizes > 1)
    if not is_open.any():
        bounds = SimulatedValue(upper, np.zeros(len(order)))
        return finish_step_down(order, bounds, single_step)

    members = order[: family_sizes[is_open].max()]
    not_simulated = (0, len(order) - len(members))
    estimates = _step_tails(
        statistics[members], [spans[i] for i in members], single, alpha, seed
    )
    for work, tails in estimates:
        simulated = np.clip(np.pad(tails.value, not_simulated), lower, upper)
        steps = SimulatedValue(
            np.where(is_open, simulated, upper),
            np.where(is_open, np.pad(tails.se, not_simulated), 0.0),
        )
        if _is_enough(finish_step_down(order, steps), work, alpha, tolerance):
            break
    return finish_step_down(order, steps, single_step)


def _is_enough(
    pvalues: SimulatedValue, work: int, alpha: float, tolerance: float
) -> bool:
    """Tell whether more draws would be wasted, or cost too much."""
    values, se = pvalues
    is_close = np.abs(values - alpha) < DECISIVE_SES * se
    is_undecided = is_close & (se > DECIDING_ERROR * alpha)
    if is_undecided.any():
        return work >= _DECIDING_WORK
    is_rough = se > np.minimum(_REPORTING_ERROR * values, tolerance)
    return work >= _REPORTING_WORK or not is_rough.any()


def _step_tails(
    statistics: Floats,
    spans: Sequence[Floats],
    single: StudentT,
    alpha: float,
    seed: int,
) -> Iterator[tuple[int, SimulatedValue]]:
    """Yield the work done, and ever better estimates of each step's p-value.

    The statistics are in increasing order.
    """
    points = on_own_axes(np.vstack(spans))
    if points.shape[1] == 1:  # A tilt needs a second axis.
        points = np.pad(points, [(0, 0), (0, 1)])
    dimension = points.shape[1]
    sampler = TiltedDirections(points, single, seed)
    sizes = np.array([len(span) for span in spans])
    limits = _limits_by_size(statistics, sizes, single)

    # A table to interpolate in: the random length is above one over each of
    # `reciprocals` with the chance in `tails`.
    tails = special.expit(np.linspace(-25, 12, 600))
    reciprocals = (dimension * f_isf(tails, dimension, single.df)) ** -0.5

    totals = np.zeros((len(statistics), N_REPLICATES))
    weight_sums = np.zeros(N_REPLICATES)
    while True:
        for cosines, weights in sampler.draw(alpha / len(statistics)):
            shares = _largest_shares(cosines, sizes, limits)
            weighted = np.interp(shares, reciprocals, tails, 0.0, 1.0) * weights
            totals += weighted.reshape(*totals.shape, -1).sum(axis=2)
            weight_sums += weights.reshape(N_REPLICATES, -1).sum(axis=1)
        # Dividing by a negative statistic turned its event into the complement.
        is_negative = statistics[:, np.newaxis] < 0
        reached = np.where(is_negative, weight_sums - totals, totals)
        # The weights average one only in expectation. Their shortfall is a control
        # variate, with a coefficient that goes from zero to one with the p-value. Any
        # coefficient is valid, and the square was chosen only because it does well.
        shortfalls = 1 - weight_sums / sampler.count
        coefficients = (reached / weight_sums) ** 2
        replicates = reached / sampler.count + shortfalls * coefficients
        se = replicates.std(axis=1) / np.sqrt(N_REPLICATES - 1)
        yield sampler.work, SimulatedValue(replicates.mean(axis=1), se)


def _limits_by_size(
    statistics: Floats, sizes: Any, single: StudentT
) -> dict[int, Floats]:
    """Return, for each size of span, the projection that matches each statistic.

    A projection's length, in standard deviations, is the root of its size times F.
    """
    levels = single.sf(statistics).value
    limits = {}
    for size in np.unique(sizes).tolist():
        lengths = statistics
        if size > 1:
            lengths = np.sqrt(size * f_isf(levels, size, single.df))
        limits[size] = np.where(lengths == 0, 1e-30, lengths)  # They are divisors.
    return limits


def _largest_shares(cosines: Floats, sizes: Any, limits: dict[int, Floats]) -> Floats:
    """Return, by step and draw, the largest cosine so far as a share of its limit."""
    if len(sizes) < len(cosines):  # The cosine with a span, by Pythagoras.
        starts = np.cumsum(sizes) - sizes
        cosines = np.sqrt(np.add.reduceat(cosines**2, starts))
    shares: Any = -np.inf
    for size, limit in limits.items():
        of_size = np.where((sizes == size)[:, np.newaxis], cosines, -1)
        largest = np.maximum.accumulate(of_size)
        shares = np.maximum(shares, largest / limit[:, np.newaxis])
    return shares
