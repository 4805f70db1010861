"""Tests of many terms: FMAX of those left out, and step-down in the full model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._factor import basis_of
from ..._typing import Floats, Ints
from ...distributions import SimulatedMaxF, f_sf, holm, step_down_of_terms
from ..stepwise._rules import NOTHING_TO_TEST, Test, simulated_test, uncorrelated
from ._correlations import DEPENDENT_LENGTH, score_spans
from ._evidence import Evidence
from ._model import Fits, StepwiseGLM

# The correlations of this many coefficients take about a second to simulate. The
# weaker candidates past them count by Bonferroni's bound.
MAX_SIMULATED = 1000


@dataclass(frozen=True)
class GLMFMax:
    """Test the strongest excluded term as the strongest of them all (Payne, 8.4)."""

    alpha: float
    seed: int

    def test(self, model: StepwiseGLM, term: int | None = None) -> Test:
        """Test the excluded terms, by bounds if they decide, and else by simulation."""
        if (best := model.strongest()) is None:
            return NOTHING_TO_TEST
        position, ratio = best
        evidence = model.evidence()
        candidates = evidence.testable
        df, df_denom = int(evidence.df[position]), float(evidence.df_denom(position))
        shared = not evidence.has_own_denominators
        null = uncorrelated(evidence.df[candidates], df_denom, shared)
        method = "exact" if len(candidates) == 1 else "bound"
        bound = Test(ratio, null.isf(self.alpha, df), null.sf(ratio, df), method)
        level = float(f_sf(ratio, df, df_denom))
        if bound.significant or level > self.alpha or len(candidates) == 1:
            return bound

        # In order of strength, so that the order of the columns can't matter.
        strengths = evidence.strengths(candidates, evidence.ratios(candidates))
        ordered = candidates[np.argsort(-strengths, kind="stable")]
        simulated = ordered[np.cumsum(evidence.df[ordered]) <= MAX_SIMULATED]
        of_the_rest = (len(ordered) - len(simulated)) * level
        if of_the_rest + level >= self.alpha or len(simulated) < 2:
            return bound
        if (largest := self._simulated_null(model, simulated)) is None:
            return bound
        test = simulated_test(largest, bound, df, self.alpha - of_the_rest)
        return test._replace(pvalue=min(test.pvalue + of_the_rest, bound.pvalue))

    def _simulated_null(
        self, model: StepwiseGLM, positions: Ints
    ) -> SimulatedMaxF | None:
        """Return the distribution of the strongest of some terms, if they vary."""
        evidence = model.evidence(with_scores=True)
        tests = [(evidence.scores, position) for position in positions]
        spans = score_spans(model.fits.passes, evidence.scores.fit, tests)
        if not (spans := [span for span in spans if len(span)]):
            return None
        directions = np.vstack(spans)
        rank = len(basis_of(directions, DEPENDENT_LENGTH).independent)
        shared = not evidence.has_own_denominators
        df = np.inf if shared else max(evidence.df_resid, rank)
        sizes = np.array([len(span) for span in spans])
        return SimulatedMaxF(directions, sizes, rank, df, shared, self.seed)


class TermTests(NamedTuple):
    """The test of each term in the full model. It is NaN where there is none.

    Attributes
    ----------
    df, scores, likelihood_ratios : ndarray of shape (n_terms,)
        The two statistics are divided by the dispersion.
    strengths : ndarray of shape (n_terms,)
        They rise as each term's own p-value falls.
    pvalues, pvalues_se : ndarray of shape (n_terms,)
        Adjusted by stepping down.
    """

    df: Floats
    scores: Floats
    likelihood_ratios: Floats
    strengths: Floats
    pvalues: Floats
    pvalues_se: Floats

    @classmethod
    def empty(cls, n_terms: int) -> "TermTests":
        """Return no tests."""
        return cls(*np.full((len(cls._fields), n_terms), np.nan))


def step_down(fits: Fits, alpha: float, seed: int) -> TermTests:
    """Test each term that isn't kept, at the fit of all the others."""
    everything = np.ones_like(fits.terms.kept)
    fits.fit(fits.terms.kept)  # A safe start for the others.
    full, found = fits.fit(everything), TermTests.empty(len(everything))
    tests: list[Evidence] = []
    for term in np.flatnonzero(~fits.terms.kept).tolist():
        rise = fits.likelihood_ratio(everything, term)
        others = everything & (np.arange(len(everything)) != term)
        evidence = fits.evidence(others, np.array([term]))
        if evidence.dispersion == np.inf:  # The others fit perfectly without it.
            found.pvalues[term] = 1.0
        elif len(only := evidence.testable):
            ratio = evidence.ratios(only, rise)
            score = evidence.scores.statistics.scores.item()
            found.df[term] = evidence.df.item()
            found.scores[term] = score / evidence.dispersion
            found.likelihood_ratios[term] = rise / evidence.dispersion
            found.strengths[term] = evidence.strengths(only, ratio).item()
            found.pvalues[term] = evidence.pvalues(only, ratio).item()
            tests.append(evidence)

    tested = ~np.isnan(found.pvalues)
    pvalues, spans = found.pvalues[tested], []
    if tests and len(tests) == len(pvalues) and not full.is_separated:
        spans = score_spans(fits.passes, full, [(test.scores, 0) for test in tests])
    # Under separation there is no information to show the correlations.
    adjusted = holm(pvalues), np.zeros(len(pvalues))
    if spans and all(map(len, spans)):
        df = float(tests[0].df_denom(0))  # That of the full model, for any term.
        adjusted = step_down_of_terms(pvalues, spans, df, alpha, seed)
    found.pvalues[tested], found.pvalues_se[tested] = adjusted
    return found
