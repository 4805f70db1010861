"""Fit a generalized linear model by Newton's method, which is reweighted least squares.

Where some columns separate the classes, the likelihood has no maximum, and their
coefficients grow by about one in each step. The deviance and the fitted chances
converge all the same, and they are all that the tests use. Only on the very edge of
complete separation, with coefficients in the thousands, may a fit stop short.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ._families import Family
from ._passes import Block, Passes
from ._products import with_intercept

# A fit has converged when a step would lower the deviance by this share of the
# dispersion. That step is still taken, so the error left is about its square.
_CONVERGED = 1e-8
_MAX_PASSES = 200  # An ordinary fit takes about five, and separation 15 to 60.
# Under separation the deviance falls exponentially, by 1.26 times what Newton's method
# predicts. A fall that is nearly so large is the cue for longer steps.
_EXPONENTIAL_FALL = 1.15
_STRETCH = 4.0
# Added to the information's diagonal, as a share of it, so that dependent columns leave
# it invertible. It changes a step, and not the point that the steps go to.
_RIDGE = 1e-13
_ROUNDING = 1e-12  # A rise in the deviance by this share of it is no rise.
PERFECT_FIT = 1e-22  # A mean square that is only rounding, with y in a range of one.


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model.

    Attributes
    ----------
    features : ndarray of int
    columns : ndarray of shape (n_columns,)
        Their positions in the design.
    coefficients : ndarray of shape (n_columns + 1, width)
        The intercepts come first.
    deviance : float
    is_separated : bool
        Whether the model can predict the class of every row. Its deviance is then zero.
    """

    features: Ints
    columns: Ints
    coefficients: Floats
    deviance: float
    is_separated: bool = False

    def padded(self, columns: Ints) -> Floats:
        """Return the coefficients for other `columns`: zero for any that it lacks."""
        padded = np.zeros((len(columns) + 1, self.coefficients.shape[1]))
        _, own, other = np.intersect1d(self.columns, columns, return_indices=True)
        padded[np.append(0, other + 1)] = self.coefficients[np.append(0, own + 1)]
        return padded


class _Point(NamedTuple):
    """Some coefficients, with the deviance, score and information there."""

    coefficients: Floats
    deviance: float
    score: Floats
    information: Floats


def fit_model(
    passes: Passes, features: Ints, smaller: Fit | None, larger: Fit | None = None
) -> Fit:
    """Fit some features, beginning from the fit of some of them, if there is one.

    The fit of more features is a better start, if what it has for these is not far off.
    """
    columns = passes.design.columns_of(features)

    def at(coefficients: Floats) -> _Point:
        of_block = partial(_newton_sums, passes.family, coefficients)
        return _Point(coefficients, *passes.sums(features, of_block))

    if smaller and smaller.is_separated:
        return Fit(features, columns, smaller.padded(columns), 0.0, is_separated=True)
    # A row whose own class has a chance of a half or less adds this much at least.
    # Below it every row is on its right side, and scaling up takes the deviance to
    # zero.
    all_right = 0.0 if passes.family.has_dispersion else np.log(4) * passes.least_weight

    point = at(larger.padded(columns)) if larger and not larger.is_separated else None
    if point is None or (smaller and smaller.deviance < point.deviance):
        zeros = np.zeros((len(columns) + 1, passes.family.width))
        point = at(smaller.padded(columns) if smaller else zeros)

    step, gain = _newton_step(point)
    length = _longest_share(point, step, 1.0)
    for _ in range(_MAX_PASSES):
        if point.deviance < all_right:
            return Fit(features, columns, point.coefficients, 0.0, is_separated=True)
        tolerance = _CONVERGED * _rough_dispersion(passes, point.deviance)
        if gain < tolerance:
            coefficients = point.coefficients + min(length, 1.0) * step
            return Fit(features, columns, coefficients, max(point.deviance - gain, 0.0))
        trial = at(point.coefficients + length * step)
        fall = point.deviance - trial.deviance
        if fall >= -_ROUNDING * point.deviance:
            is_exponential = length >= 1 and fall > _EXPONENTIAL_FALL * gain
            point = trial
            step, gain = _newton_step(point)
            length = _longest_share(point, step, _STRETCH if is_exponential else 1.0)
        elif length * gain < tolerance:  # What is left to gain is lost in rounding.
            break
        else:  # The deviance is convex, so a shorter step must lower it.
            length /= _STRETCH
    return Fit(features, columns, point.coefficients, point.deviance)


def _longest_share(point: _Point, step: Floats, most: float) -> float:
    """Return the multiple of a step to try: `most`, unless that would be wild.

    Where the information is nearly singular, Newton's step is astronomical. Columns
    have a range of one, so a coefficient of 30 already takes a chance from 0 to 1.
    """
    allowed = max(30.0, 2 * np.abs(point.coefficients).max())
    return min(most, allowed / max(np.abs(step).max(), 1e-300))


def _rough_dispersion(passes: Passes, deviance: float) -> float:
    """Return the scale on which a change in the deviance matters to a test."""
    if not passes.family.has_dispersion:
        return 1.0
    return max(deviance / passes.n_observations, PERFECT_FIT)


def _newton_sums(
    family: Family, coefficients: Floats, block: Block
) -> tuple[float, Floats, Floats]:
    """Return a block's deviance, score and information."""
    x = with_intercept(block.x)
    residuals, variances, deviances = family.fitted(x @ coefficients, block.y)
    score = x.T @ (block.weights[:, np.newaxis] * residuals)
    information = variances.times(block.weights).products(x, x)
    return float(block.weights @ deviances), score, information


def _newton_step(point: _Point) -> tuple[Floats, float]:
    """Return Newton's step, and the fall in the deviance that it predicts."""
    lengths = np.sqrt(np.maximum(point.information.diagonal(), 1e-100))
    scaled = point.information / np.outer(lengths, lengths)
    scaled[np.diag_indices_from(scaled)] = 1 + _RIDGE
    score = point.score.ravel()
    try:
        step = np.linalg.solve(scaled, score / lengths) / lengths
    except np.linalg.LinAlgError:  # Near separation, rounding can exceed the ridge.
        step = np.linalg.lstsq(scaled, score / lengths, rcond=_RIDGE)[0] / lengths
    return step.reshape(point.score.shape), abs(float(step @ score))
