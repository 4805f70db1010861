"""A generalized linear model whose terms enter and leave, each fit being kept."""

from functools import partial

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...distributions import f_log_sf
from .._terms import Terms
from ._evidence import Evidence
from ._scores import ScoreTests
from .fitting._fit import Fit, fit_model
from .fitting._passes import Passes

MAX_COEFFICIENTS = 2000  # In one fit, whose every step takes the cube of their number.
_TIE = 1e-7  # Statistics this close, relatively, differ only by the fits' rounding.


class Fits:
    """Fits and tests any set of terms, and remembers what it has done.

    Attributes
    ----------
    passes : Passes
    terms : Terms
    term_of : ndarray of shape (n_columns,)
        The term of each column of the design.
    is_robust : bool
    """

    def __init__(self, passes: Passes, terms: Terms, is_robust: bool) -> None:
        self.passes = passes
        self.terms = terms
        self.term_of = terms.of_feature[passes.design.feature_of]
        self.is_robust = is_robust
        self._fits: dict[bytes, Fit] = {}

    def size(self, included: Bools) -> int:
        """Return the number of coefficients of some terms, with the intercepts."""
        return (1 + int(included[self.term_of].sum())) * self.passes.family.width

    def fit(self, included: Bools, larger: Bools | None = None) -> Fit:
        """Return the fit of some terms. That of a `larger` set may speed it."""
        if (key := included.tobytes()) not in self._fits:
            self._check_size(included)
            features = np.flatnonzero(included[self.terms.of_feature])
            smaller = (
                fit
                for fit in self._fits.values()
                if included[self.terms.of_feature[fit.features]].all()
            )
            best = min(smaller, key=lambda fit: fit.deviance, default=None)
            other = None if larger is None else self.fit(larger)
            self._fits[key] = fit_model(self.passes, features, best, other)
        return self._fits[key]

    def evidence(self, included: Bools, terms: Ints) -> Evidence:
        """Return the score tests of some terms, at the fit of others."""
        fit = self.fit(included)
        scores = ScoreTests.of(self.passes, fit, self.term_of, terms, self.is_robust)
        return Evidence.of(self.passes, scores, self.is_robust)

    def likelihood_ratio(self, included: Bools, term: int) -> float:
        """Return the rise in the deviance when a term leaves the model that has it."""
        larger, smaller = included.copy(), included.copy()
        larger[term], smaller[term] = True, False
        without = self.fit(smaller, larger if included[term] else None)
        return max(without.deviance - self.fit(larger).deviance, 0.0)

    def _check_size(self, included: Bools) -> None:
        """Refuse a model with more coefficients than the limit."""
        if (size := self.size(included)) > MAX_COEFFICIENTS:
            raise ValueError(
                f"A model would have {size:,} coefficients, which are its columns "
                "times one less than the classes, and the limit is "
                f"{MAX_COEFFICIENTS:,}. Merge rare classes or levels, keep fewer "
                "features, or use method='fmax' with max_features."
            )


class StepwiseGLM:
    """The `SearchModel` of a generalized linear model, and its `Ranking`."""

    def __init__(self, fits: Fits) -> None:
        self.fits = fits
        self.included = fits.terms.kept.copy()
        self._evidence: dict[bytes, Evidence] = {}

    @property
    def rank(self) -> int:
        """The number of independent coefficients."""
        return self.evidence().scores.rank

    @property
    def rss(self) -> float:
        """The deviance."""
        return self.fits.fit(self.included).deviance

    def enter(self, term: int) -> None:
        """Bring an excluded term into the model."""
        self.included[term] = True

    def remove(self, term: int) -> None:
        """Take an included term out of the model."""
        self.included[term] = False

    def evidence(
        self, included: Bools | None = None, with_scores: bool = False
    ) -> Evidence:
        """Return the score tests of the terms that this model, or another, excludes.

        The efficient scores are large, so only the last model's are kept. `with_scores`
        computes them again if need be.
        """
        included = self.included if included is None else included
        found = self._evidence.get(key := included.tobytes())
        if found is None or (with_scores and not found.scores.stacks):
            for earlier in self._evidence.values():
                earlier.scores.stacks.clear()
            found = self.fits.evidence(included, np.flatnonzero(~included))
            self._evidence[key] = found
        return found

    def strongest(self, allowed: Bools | None = None) -> tuple[int, float] | None:
        """Return the best excluded term's position in the `evidence`, and its ratio.

        A score statistic bounds a term's evidence. So the terms are refitted in the
        order of their scores, only until none of the rest could be the best.
        """
        evidence = self.evidence()
        terms, candidates = evidence.scores.terms, evidence.testable
        if allowed is not None:
            candidates = candidates[allowed[terms[candidates]]]
        bounds = evidence.strengths(candidates, evidence.ratios(candidates))
        refit = partial(self.fits.likelihood_ratio, self.included)
        found: list[tuple[float, int, float]] = []
        best = -np.inf
        for i in np.argsort(-bounds, kind="stable"):
            if found and bounds[i] <= best * (1 - _TIE):
                break
            which = candidates[[i]]
            ratio = evidence.ratios(which, refit(terms[candidates[i]]))
            strength = evidence.strengths(which, ratio).item()
            found.append((strength, int(candidates[i]), ratio.item()))
            best = max(best, strength)
        tied = [term[1:] for term in found if term[0] >= best * (1 - _TIE)]
        return min(tied, default=None)  # A tie goes to the first.

    def strongest_excluded(self, _: object, allowed: Bools | None) -> int | None:
        """Return the best of the excluded terms that are `allowed`, if any."""
        best = self.strongest(allowed)
        return None if best is None else int(self.evidence().scores.terms[best[0]])

    def weakest_included(self, _: object, terms: Ints) -> int | None:
        """Return the term with the least significant likelihood ratio, if any."""
        if len(terms) < 2:
            return int(terms[0]) if len(terms) else None
        fits = self.fits
        rises = np.array([fits.likelihood_ratio(self.included, term) for term in terms])
        dispersion = self.evidence().dispersion
        sizes = np.bincount(fits.term_of)[terms] * fits.passes.family.width
        strengths: Floats = rises  # After a perfect fit, any rise is significant.
        if dispersion < np.inf:
            strengths = -f_log_sf(rises / dispersion / sizes, sizes, np.inf)
        return int(terms[strengths <= strengths.min() * (1 + _TIE)][-1])
