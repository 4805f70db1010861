"""Run each method of `GLMSelector`, and put what it found in attributes and words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._estimator import Attributes, within_limits
from ..._inputs import quote_all, warn
from ..._typing import Bools
from ...distributions import f_sf
from ..stepdown._notes import JOINT_NOTE
from ..stepwise._path import Path
from ..stepwise._record import last_test, step_row, stop_reason
from ..stepwise._searches import mixed
from ._methods import GLMFMax, TermTests, step_down
from ._model import StepwiseGLM
from ._problem import GLMProblem

STEP_MEASURES = ("score", "likelihood_ratio", "deviance")

# Below this many events for each coefficient, a logistic model's tests are unreliable
# (Vittinghoff and McCulloch, 2007).
_EVENTS_PER_COEFFICIENT = 5
_SEPARATED = (
    "The model separates the classes perfectly. That happens if a feature gives y "
    "away, or if there are too few events for its columns."
)


def by_fmax(problem: GLMProblem, alpha: float, seed: int) -> tuple[Bools, Attributes]:
    """Search from the kept terms. Return the terms chosen, and the record of that."""
    model = StepwiseGLM(problem.fits)
    path = Path(problem, model, model)
    stop = mixed(path, GLMFMax(alpha, seed))
    note = (
        f"If no feature matters, the chance of selecting any is about {alpha:g} at "
        "most. But a selected feature may stand in for a close relative, and one that "
        "was left out may matter all the same."
    )
    return model.included, {
        "_steps": list(_step_rows(path, model)),
        "_last_test": last_test(stop, path.problem.terms.names, path.model.included),
        "_facts": {
            "Rule": _rule("FMAX", problem, alpha),
            "Stopped": stop_reason(stop, problem.terms.names),
        },
        "_notes": [note] + [_SEPARATED] * problem.fits.fit(model.included).is_separated,
    }


def _step_rows(path: Path, model: StepwiseGLM) -> Iterator[tuple[Any, ...]]:
    """Yield each step, with the moved term's statistics in the model without it."""
    fits = model.fits
    included = fits.terms.kept.copy()
    unit = fits.passes.family.deviance_unit * fits.passes.reader.weight_unit
    for step in path.steps():
        included[step.term] = False
        evidence = model.evidence(included)
        position = evidence.scores.terms.searchsorted(step.term)
        score = evidence.scores.statistics.scores[position] / evidence.dispersion
        ratio = fits.likelihood_ratio(included, step.term) / evidence.dispersion
        step = step._replace(df=int(evidence.df[position]))
        measures = float(score), float(ratio), step.rss * unit
        yield step_row(step, fits.terms.names, *measures)
        included[step.term] = step.action == "enter"


def by_step_down(
    problem: GLMProblem, alpha: float, seed: int
) -> tuple[Bools, Attributes]:
    """Test each term in the full model. Return the terms chosen, and the p-values."""
    fits, terms = problem.fits, problem.terms
    everything = np.ones_like(terms.kept)
    size = fits.size(everything) - fits.passes.family.width
    has_tests = size + 1 < fits.passes.n_observations
    tests = (
        step_down(fits, alpha, seed) if has_tests else TermTests.empty(len(everything))
    )
    pvalues = np.where(terms.kept, np.nan, np.nan_to_num(tests.pvalues, nan=1.0))
    found = pvalues <= alpha
    limits = problem.min_features, problem.max_features
    included = within_limits(
        found, terms.kept, tests.strengths, terms.n_features, *limits
    )

    notes = [
        f"With a probability of about {1 - alpha:g}, every feature with a p-value "
        "below alpha matters, given all the others. One that wasn't found may matter "
        "too."
    ]
    is_separated = has_tests and fits.fit(everything).is_separated
    if is_separated or problem.n_events < _EVENTS_PER_COEFFICIENT * size:
        notes.append(_few_events_note(problem, size, has_tests, is_separated))
        warn(notes[-1])
    if has_tests and (untested := ~terms.kept & np.isnan(tests.pvalues)).any():
        names = quote_all(np.array(terms.names, dtype=object)[untested])
        notes.append(f"There is no test of {names}: other columns determine each.")
    if has_tests and _left_out_pvalue(problem, found | terms.kept) < alpha:
        notes.append(JOINT_NOTE.format("method='fmax'"))
    if (included != found | terms.kept).any():
        notes.append("min_features or max_features overruled the tests.")

    shown = np.flatnonzero(included & ~terms.kept)
    shown = shown[np.argsort(-tests.strengths[shown], kind="stable")]
    se = np.where(terms.kept, np.nan, np.nan_to_num(tests.pvalues_se))
    return included, {
        "pvalues_": pvalues[terms.of_feature],
        "pvalues_se_": se[terms.of_feature],
        "_findings": {
            "feature": [terms.names[term] for term in shown],
            "df": np.nan_to_num(tests.df[shown]).astype(int).tolist(),
            "score": tests.scores[shown].tolist(),
            "likelihood_ratio": tests.likelihood_ratios[shown].tolist(),
            "pvalue": pvalues[shown].tolist(),
        },
        "_facts": {"Rule": _rule("step-down in the full model", problem, alpha)},
        "_notes": notes,
    }


def _rule(name: str, problem: GLMProblem, alpha: float) -> str:
    """Describe the selection rule in words, for the summary."""
    tests = "score and likelihood ratio"
    if problem.fits.is_robust:
        tests = "score, likelihood ratio and robust score"
    return f"{name}, by the weakest of {tests}, alpha = {alpha:g}"


def _few_events_note(
    problem: GLMProblem, size: int, has_tests: bool, is_separated: bool
) -> str:
    """Return the note that the full model has too few events, or is separated."""
    if is_separated:
        return (
            f"{_SEPARATED} Hardly any one feature is needed for that, so step-down "
            "finds little. Use method='fmax', which fits only the features that it "
            "selects."
        )
    cause = "its tests may find little, and their error rate is rough"
    if not has_tests:
        cause = "nothing can be tested"
    events = f"{problem.n_events:.0f} in effect"
    if problem.fits.passes.family.name == "poisson":
        events = f"most of the total of y is in about {problem.n_events:.0f} rows"
    return (
        f"There are too few events for the full model: {events}, for {size} "
        f"coefficients. So {cause}. Use method='fmax', which fits only the features "
        "that it selects."
    )


def _left_out_pvalue(problem: GLMProblem, included: Bools) -> float:
    """Test all the terms that aren't `included` together, by their likelihood ratio."""
    fits, no_terms = problem.fits, np.empty(0, dtype=np.intp)
    models = included, np.ones_like(included)
    small, full = (fits.evidence(terms, no_terms) for terms in models)
    df = full.scores.rank - small.scores.rank
    if df < 1 or small.dispersion == np.inf:
        return 1.0
    rise = max(small.scores.fit.deviance - full.scores.fit.deviance, 0.0)
    return float(f_sf(rise / small.dispersion / df, df, np.inf))
