"""Robust Wald statistics of many tests, and their values under Rademacher signs.

A term's statistic is its sum of squares over the sum of its HC2 or CR2 variances. Each
is put on the scale of a chi-square by its own degrees of freedom, so that a skewed
feature, which has few, counts neither more nor less in the family than any other.

A score statistic, whose variance comes from the model without the term, would be
cheaper. But an effect inflates that variance, so that the statistic can never pass the
number of rows that matter. For a skewed feature that may be less than the critical
value that the rest of the family sets.

A draw gives each unit's null residuals a sign, and fits the model again. Let f be that
fit, u[g] the unit's part of the term's score, and v[g] the products of the term's
column with the model's in the unit. The draw's variance is

    sum((s[g] * u[g] - v[g] @ f)**2)

which is quadratic in f, and so follows from signed sums. Only the combinations of
columns that change it most are fitted. The others are allowed for on average.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._factor import DEPENDENT, basis_of, squared_lengths
from .._typing import Floats, Ints
from ..distributions import common_scale, f_to_chi_square
from ._data import CACHED_NUMBERS, ResponseData, blocks_of
from ._fits import Fits, Hypotheses
from ._sandwich import PatternSandwich

# Combinations of the other columns that are refitted. Two make it exact for an
# intercept and a covariate, and more moved no p-value in the simulations.
_N_REFITTED = 2
_EXACT_FIT = 1e-9  # A variance this far below that of the null residuals is rounding.


class RobustTests:
    """The robust statistics of some hypotheses.

    Attributes
    ----------
    statistics : ndarray of shape (n_terms, n_responses)
        On the scale of a chi-square on one degree of freedom. NaN if there is no test.
    variances, df : ndarray of shape (n_terms, n_responses)
        The sum of a term's variances, and the degrees of freedom of each.
    """

    def __init__(
        self, fits: Fits, hypotheses: Hypotheses, terms: "TermDesigns"
    ) -> None:
        self._fits = fits
        self._hypotheses = hypotheses
        self._terms = terms
        shape = hypotheses.statistics.shape
        self.statistics, self.variances, self.df = np.full((3, *shape), np.nan)
        for number, pattern in enumerate(fits.patterns):
            for term, span in enumerate(hypotheses.spans):
                is_tested = ~np.isnan(hypotheses.statistics[term, pattern.responses])
                responses = pattern.responses[is_tested]
                if len(responses) and (design := terms.of(number, span)):
                    for block in blocks_of(len(responses), len(pattern.rows)):
                        self._observe(design, term, responses[block])

    def drawn(self, signs: Floats, term: int, responses: Ints) -> Floats:
        """Return a term's statistics under some signs, with a row for each response."""
        span, patterns = self._hypotheses.spans[term], self._fits.pattern_of[responses]
        statistics = np.empty((len(responses), len(signs)))
        for number in np.unique(patterns):
            design = self._terms.of(number, span)
            assert design is not None  # Or these would have no test.
            residuals = self._null_residuals(term, responses[patterns == number])
            statistics[patterns == number] = design.drawn(residuals, signs)
        return statistics

    def _observe(self, design: "_TermDesign", term: int, responses: Ints) -> None:
        """Compute the observed robust statistics of a term, for some responses."""
        null_residuals = self._null_residuals(term, responses)
        null_variances = design.variances(null_residuals)
        variances = design.variances(self._fits.residuals(responses))
        ss = squared_lengths(null_residuals @ design.own.T)
        # Rows in which y doesn't vary at all show no variance, even under the null.
        varies = null_variances > DEPENDENT**2 * squared_lengths(null_residuals)
        variances = np.maximum(variances, _EXACT_FIT * null_variances)[varies]
        place = term, responses[varies]
        self.statistics[place] = design.as_chi_square(ss[varies] / variances)
        self.variances[place] = variances
        self.df[place] = design.df

    def _null_residuals(self, term: int, responses: Ints) -> Floats:
        """Return some responses' residuals from the model without a term."""
        null_fits = self._hypotheses.null_fits[term, responses]
        return self._fits.data.residuals(responses, null_fits)


class TermDesigns:
    """Makes the `_TermDesign` of any pattern and span, and keeps as many as fit."""

    def __init__(self, fits: Fits) -> None:
        self._fits = fits
        numbers_in_each = 8 * len(fits.data.basis)
        self._made = lru_cache(max(CACHED_NUMBERS // numbers_in_each, 1))(self._make)
        self._sandwich = lru_cache(1)(self._make_sandwich)

    def of(self, pattern: int, span: Floats) -> "_TermDesign | None":
        """Return the design of a term, or None if none of it has a robust variance."""
        return self._made(int(pattern), span.tobytes())

    def _make_sandwich(self, pattern: int) -> tuple[PatternSandwich, Any]:
        """Return the sandwich of a pattern of missing values, and its error model."""
        sandwich = PatternSandwich(self._fits.data, self._fits.patterns[pattern])
        return sandwich, sandwich.errors(np.ones(len(sandwich.design)))

    def _make(self, pattern: int, span_bytes: bytes) -> "_TermDesign | None":
        """Return what a term's robust test needs in a pattern, or None if no test."""
        sandwich, errors = self._sandwich(pattern)
        span = np.frombuffer(span_bytes).reshape(-1, self._fits.data.basis.shape[1])
        span = sandwich.pattern.span(span)
        if errors.obstacle or not len(supported := errors.supported_part(span)):
            return None
        span = basis_of(supported @ span).directions
        return _TermDesign.of(sandwich, span, errors.wishart_df(span))


@dataclass(frozen=True, eq=False)
class _TermDesign:
    """What a term's robust statistic needs of the design, on one pattern's rows.

    Attributes
    ----------
    own, adjusted : ndarray of shape (size, n_rows)
        The term's orthonormal columns, without and with the correction for leverage.
    fitted : ndarray of shape (n_fitted, n_rows)
        The orthonormal columns that a draw refits. They span `own`.
    linked : ndarray of shape (n_fitted, n_rows)
        Their products with the residuals add up to ``u * v`` in each unit.
    curvatures : ndarray of shape (n_fitted,)
        The diagonal of ``sum(outer(v, v))``, which is zero elsewhere.
    to_own : ndarray of shape (size, n_fitted)
        Takes `fitted` to `own`.
    shrinkage : float
        The mean share of a variance that is left when the other columns are fitted too.
    df : float
    """

    data: ResponseData
    own: Floats
    adjusted: Floats
    fitted: Floats
    linked: Floats
    curvatures: Floats
    to_own: Floats
    shrinkage: float
    df: float

    @classmethod
    def of(cls, sandwich: PatternSandwich, span: Floats, df: float) -> "_TermDesign":
        """Prepare for the term with an orthonormal `span` in the pattern's design."""
        data, columns = sandwich.data, sandwich.design.T
        own = span @ columns
        adjusted = sandwich.adjusted(own)
        v = np.array([data.unit_sums(columns * column) for column in adjusted])
        quadratic = np.einsum("jkg,jlg->kl", v, v, optimize=True)

        outside = np.eye(len(columns)) - span.T @ span
        sizes, axes = np.linalg.eigh(outside @ quadratic @ outside)
        others = axes.T[sizes > DEPENDENT * np.trace(quadratic)][-_N_REFITTED:]
        chosen = np.vstack([span, others])
        curvatures, rotation = np.linalg.eigh(chosen @ quadratic @ chosen.T)
        combinations = rotation.T @ chosen
        v_of_rows = data.of_units(combinations @ v)

        # With equal variances, fitting a combination takes its curvature off the mean.
        unfitted = float(squared_lengths(adjusted).sum())
        shrinkage = (unfitted - np.trace(quadratic)) / (unfitted - curvatures.sum())
        return cls(
            data,
            own,
            adjusted,
            combinations @ columns,
            np.einsum("jkn,jn->kn", v_of_rows, adjusted),
            curvatures,
            rotation[: len(span)],
            float(shrinkage),
            df,
        )

    def variances(self, residuals: Floats) -> Floats:
        """Return the sum of the term's robust variances, for each row of residuals."""
        parts = (self.data.unit_sums(residuals * column) for column in self.adjusted)
        return np.sum([squared_lengths(part) for part in parts], axis=0)

    def drawn(self, residuals: Floats, signs: Floats) -> Floats:
        """Return the statistic for each row of null residuals, and each of `signs`."""

        def signed_sums(column: Floats) -> Floats:
            return self.data.unit_sums(residuals * column) @ signs.T

        fits = np.array([signed_sums(column) for column in self.fitted])
        unfitted = self.variances(residuals)[:, np.newaxis]
        variances = np.repeat(unfitted, len(signs), axis=1)
        for fit, link, curvature in zip(
            fits, self.linked, self.curvatures, strict=True
        ):
            variances += fit * (curvature * fit - 2 * signed_sums(link))
        variances = np.maximum(self.shrinkage * variances, _EXACT_FIT * unfitted)
        effects = np.tensordot(self.to_own, fits, axes=1)
        return self.as_chi_square(np.square(effects).sum(axis=0) / variances)

    def as_chi_square(self, ratios: Floats) -> Floats:
        """Convert Wald ratios to about equally significant chi-squares on one df."""
        size = len(self.own)
        chi_squares = f_to_chi_square(ratios, size, size * self.df)
        return chi_squares if size == 1 else common_scale(chi_squares / size, size, 1)


def to_t(chi_squares: Any, df: Any) -> Any:
    """Return the t ratios whose squares `f_to_chi_square` converts to these."""
    with np.errstate(over="ignore"):
        return np.sqrt(df * np.expm1(chi_squares / (df - 0.5)))
