"""Fit and model the errors in turn, without letting the weights run away.

Where the model of the mean is wrong, weights feed on themselves: rows that are fitted
badly lose weight, and are then fitted worse. Two checks stop that. Neither acts on a
fit that is settling near that of least squares.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._factor import Factor
from ..._inference import LinearFit
from ..._inputs import Sample, warn
from ..._typing import Floats
from ..diagnostics._residuals import leverages, residuals
from ._autoregression import Autoregression
from ._reweighting import estimate_autoregression
from ._variance import VarianceCurve

_SETTLED = 1.0  # Mean squared move of the coefficients, in standard errors.
_NOTICEABLE = 0.01
_UNCHANGED = 1e-24
_MAX_EXCESS = 0.2  # Share by which weights may always raise the unweighted RSS.
_CHANCE = 4.0  # Or this multiple of what chance is expected to add.
_N_BISECTIONS = 10


class Round(NamedTuple):
    """One round of feasible GLS: a fit, its model of the errors, and the rows."""

    fit: LinearFit
    curve: VarianceCurve | None
    series: Autoregression
    sample: Sample

    def move_from(self, earlier: LinearFit) -> float:
        """Return the mean squared change of the coefficients, in standard errors."""
        fit = self.fit
        changes = np.append(fit.intercept - earlier.intercept, fit.coef - earlier.coef)
        return _distance(fit.factor, changes) / fit.sigma**2 / max(fit.rank, 1)

    def deviance(self) -> float:
        """Return minus twice the log likelihood, up to a constant."""
        sample, count = self.sample, self.fit.n_observations
        scales = 0.0 if self.curve is None else np.log(self.curve(sample.rows))
        log_determinant = self.series.log_determinant(count)
        log_determinant += np.sum(sample.counts * scales)
        return float(count * np.log(self.fit.rss) + log_determinant)


@dataclass(frozen=True, eq=False)
class Iteration:
    """The rounds of feasible GLS on one sample.

    Attributes
    ----------
    plain : LinearFit
        The fit to `sample` with no model of the errors.
    model_variance : callable or None
        Gives a curve from the last fit, and the variances that it was made with.
    """

    sample: Sample
    plain: LinearFit
    model_variance: Callable[[LinearFit, Floats | None], VarianceCurve] | None
    ar_order: int

    def run(self, n_rounds: int) -> Round:
        """Return the last round, or stop before a large move to a less likely fit."""
        independent = Autoregression(np.zeros(self.ar_order))
        last = Round(self.plain, None, independent, self.sample)
        move, allowed, flattened = 0.0, _SETTLED, False
        for number in range(n_rounds * (not self.plain.obstacle)):
            new, was_flattened = self._next(last)
            if new.fit.obstacle:
                return new
            move = new.move_from(last.fit) if number else 0.0
            if move > _NOTICEABLE and new.deviance() > last.deviance():
                if move > allowed:
                    break
                allowed = move / 2  # Setbacks must die away, so there is no cycle.
            last, flattened = new, was_flattened
            if number and move < _UNCHANGED:
                break
        if flattened:
            warn(
                "The estimated weights would take the fit much further from least "
                "squares than unequal variances explain, so they were flattened. The "
                "model of the mean may be wrong: plot the residuals, and add terms, "
                "or use WeightedRestrictedLS with cov_type='robust'. If it is right, "
                "and the spread really varies so much, give a first guess of the "
                "weights as sample_weight, such as 1 / x**2 for an assay.",
                ConvergenceWarning,
            )
        elif move > _SETTLED:
            remedy = "Raise n_iter, or look" if last is new else "Look"
            warn(
                "The fit hasn't settled: another round moves its coefficients by "
                f"about {move**0.5:.2g} standard errors. {remedy} for outliers and "
                "curvature in the residuals.",
                ConvergenceWarning,
            )
        return last

    def _next(self, last: Round) -> tuple[Round, bool]:
        """Return the next round, and whether its weights had to be flattened."""
        if self.model_variance is None:
            return self._refit(last, None), False
        curve = self.model_variance(last.fit, last.sample.variances)
        if self._is_near(new := self._refit(last, curve)) or self.ar_order:
            return new, False
        variances = curve(self.sample.rows)[self.sample.used]

        def with_floor(log_floor: float) -> Round:
            bounds = float(np.exp(log_floor)), curve.bounds[1]
            return self._refit(last, replace(curve, bounds=bounds))

        low, high = np.log([variances.min(), variances.max()])
        for _ in range(_N_BISECTIONS):
            middle = (low + high) / 2
            is_near = self._is_near(with_floor(middle))
            low, high = (low, middle) if is_near else (middle, high)
        return with_floor(high), True

    def _refit(self, last: Round, curve: VarianceCurve | None) -> Round:
        """Fit again under a variance curve, and estimate any autoregression anew."""
        sample, series = self.sample, last.series
        if curve is not None:
            sample = replace(sample, variances=curve(sample.rows))
        if self.ar_order:
            series = estimate_autoregression(last.fit, sample, self.ar_order)
            sample = replace(sample, whiten=series.whiten)
        return Round(self.plain.refit(sample.factor()), curve, series, sample)

    def _is_near(self, new: Round) -> bool:
        """Tell whether chance explains a fit's distance from the unweighted one."""
        fit, plain = new.fit, self.plain
        changes = np.append(fit.intercept - plain.intercept, fit.coef - plain.coef)
        excess = _distance(plain.factor, changes)
        return excess <= _MAX_EXCESS * plain.rss or excess <= _CHANCE * self._chance

    @cached_property
    def _chance(self) -> float:
        """The expected squared distance of the unweighted fit from the true means."""
        plain, sample = self.plain, self.sample
        shares = leverages(plain, sample)
        squares = sample.counts * sample.precisions * residuals(plain, sample) ** 2
        return float(squares @ (shares / np.maximum(1 - shares, 0.1)))


def _distance(factor: Factor, changes: Floats) -> float:
    """Return the weighted sum of squares of a change in the fitted means."""
    level = changes[0] + factor.mean[:-1] @ changes[1:]
    spread = factor.triangle[:, :-1] @ (factor.scale[:-1] * changes[1:])
    return float(factor.weight_sum * (level**2 + spread @ spread))
