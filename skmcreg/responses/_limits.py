"""Simultaneous limits for the slopes of many responses."""

from dataclasses import dataclass, replace

import numpy as np

from .._estimator import stored_as
from .._factor import squared_lengths
from .._typing import Bools, Floats, Ints
from ..distributions import DrawnMaxima, SimulatedValue, StudentT
from ._data import blocks_of
from ._fits import Fits, Hypotheses
from ._resampling import PERMUTATIONS, SIGNS, Outcome
from ._wild_bootstrap import to_t


@stored_as("resampled limits")
@dataclass(frozen=True, eq=False)
class Limits:
    """Limits for the slopes, by inverting their tests. Each is the widest of any kind.

    Under permutations, a value that is d below a slope has the statistic
    ``d**2 / (a + 2*b*d + c*d**2)``, where d is in the slope's `scales`. Under random
    signs it has a robust t ratio. Before format 4, signs used the first form too.

    Attributes
    ----------
    columns : ndarray of shape (n_slopes,)
        Of the design, or -1 for the intercept.
    scales : ndarray of shape (n_slopes, n_responses)
        NaN where a slope has no limits.
    quadratics : ndarray of shape (3, n_slopes, n_responses)
        a, b and c.
    maxima : list of ndarray
        The largest statistic of that form in each draw, for each kind that has it.
    se, df : ndarray of shape (n_slopes, n_responses) or None
        The robust standard errors, in `scales`, and their degrees of freedom.
    sign_maxima : ndarray of shape (n_draws,) or None
        The largest robust statistic in each draw, as a chi-square.
    is_estimable : ndarray of shape (n_slopes, n_responses) or None
    """

    columns: Ints
    scales: Floats
    quadratics: Floats
    maxima: list[Floats]
    se: Floats | None = None
    df: Floats | None = None
    sign_maxima: Floats | None = None
    is_estimable: Bools | None = None

    @classmethod
    def of(
        cls, fits: Fits, columns: Ints, spans: list[Floats]
    ) -> tuple["Limits", Hypotheses]:
        """Return limits that have no draws yet, and the hypotheses to draw for.

        Those resample the residuals of the full models, in which no effect is left.
        """
        data = fits.data
        loadings = data.coefficients.loadings[columns + 1]
        scales = np.full((len(columns), len(data.unit)), np.nan)
        quadratics = np.zeros((3, *scales.shape))
        is_estimable = np.zeros(scales.shape, dtype=bool)
        for pattern in fits.patterns:
            is_known = np.array([len(pattern.span(span)) > 0 for span in spans], bool)
            is_estimable[:, pattern.responses] = is_known[:, np.newaxis]
            lengths = np.linalg.norm(loadings @ pattern.axes, axis=1)
            lengths = np.where(is_known, lengths, np.nan)
            for block in blocks_of(len(pattern.responses), len(pattern.rows)):
                responses = pattern.responses[block]
                rss = squared_lengths(fits.residuals(responses))
                noisy = responses[rss > fits.floor[responses]]
                scales[:, noisy] = np.outer(lengths, data.unit[noisy])
                # Holding a slope d away adds d**2 to the RSS, and one to its df.
                null_df = fits.df_resid[responses] + 1
                quadratics[0][:, responses] = rss / null_df
                quadratics[2][:, responses] = 1 / null_df
        null_fits = np.broadcast_to(fits.coordinates, (len(columns), *fits.own.shape))
        hypotheses = Hypotheses(spans, null_fits, statistics=0 * scales)
        return cls(
            columns, scales, quadratics, [], is_estimable=is_estimable
        ), hypotheses

    def with_draws(self, outcome: Outcome) -> "Limits":
        """Return the limits with the draws that were made for them."""
        limits = self
        if PERMUTATIONS in outcome.maxima:
            limits = replace(limits, maxima=[outcome.maxima[PERMUTATIONS]])
        if robust := outcome.robust_slopes:
            se, maxima = np.sqrt(robust.variances), outcome.maxima.get(SIGNS)
            if maxima is None:  # No slope has a robust variance.
                return replace(limits, maxima=[])
            limits = replace(limits, se=se, df=robust.df, sign_maxima=maxima)
        return limits

    @property
    def has_draws(self) -> bool:
        """Whether any slope has limits."""
        return bool(self.maxima) or self.sign_maxima is not None

    def margins(self, alpha: float) -> tuple[Floats, SimulatedValue]:
        """Return what to add to the slopes for each limit, and the critical value.

        That is the largest of any kind of draw, on the scale of a normal deviate.
        """
        criticals = [DrawnMaxima(maxima).isf(alpha) for maxima in self.maxima]
        lower, upper = np.zeros((2, *self.scales.shape))
        if criticals:
            lower, upper = self._inverted(max(criticals).value)
        if self.sign_maxima is not None:
            criticals.append(DrawnMaxima(self.sign_maxima).isf(alpha))
            # No limit is narrower than the slope's own, which few units could make it.
            alone = StudentT(self.df).isf(alpha).value
            reach = np.maximum(to_t(criticals[-1].value, self.df), alone) * self.se
            lower, upper = np.minimum(lower, -reach), np.maximum(upper, reach)
        ends = np.array([lower, upper]) * self.scales
        ends = np.where(np.isnan(ends), [[[-np.inf]], [[np.inf]]], ends)
        square, square_se = max(criticals)
        critical = float(np.sqrt(square))
        return ends, SimulatedValue(critical, square_se / 2 / critical)

    def _inverted(self, critical: float) -> tuple[Floats, Floats]:
        """Return the two d at which the quadratic form is `critical`, or NaN."""
        with np.errstate(all="ignore"):
            a, b, c = critical * self.quadratics
            reach = np.sqrt(b**2 + a * (1 - c))
            # The statistic tends to 1 / c, so it may never reach the critical value.
            leading = np.where(c < 1, 1 - c, np.nan)
            return (-b - reach) / leading, (-b + reach) / leading
