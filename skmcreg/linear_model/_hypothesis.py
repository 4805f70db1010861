"""Constraints, and the general linear hypothesis (Draper and Smith, section 9.1)."""

from typing import Any

import numpy as np

from .._factor import Factor
from .._inference import (
    ContradictionError,
    Estimates,
    LinearFit,
    UndefinedResultError,
    one_sided_test,
)
from .._inputs import Coefficients
from .._reporting import warn_of_few_events
from .._typing import Floats
from ..results import FTest, OneSidedTest

MAX_INEQUALITIES = 50  # In one test. Its time grows with their cube.
_MAX_SHOWN = 8


def constrained_fit(
    factor: Factor, n_observations: int, coefficients: Coefficients, equations: Floats
) -> LinearFit:
    """Fit, or say which of the constraints contradict each other."""
    try:
        return LinearFit.of(factor, n_observations, coefficients.first == 0, equations)
    except ContradictionError as error:
        raise _contradiction("The constraints", error, coefficients) from None


def hypothesis_test(
    fit: LinearFit, coefficients: Coefficients, hypothesis: Any, seed: int
) -> FTest | OneSidedTest:
    """Test those equations of a hypothesis that the constraints don't imply."""
    relations = coefficients.read_relations(hypothesis, "hypothesis")
    stated = np.vstack([relations.equations, relations.inequalities])
    try:
        extended, first = fit.constraints.extended(stated), len(fit.constraints.rows)
    except ContradictionError as error:
        subject = "The equations of the hypothesis"
        subject += " and the constraints" if len(fit.equations) else ""
        if relations.inequality_texts:
            subject += ", with its inequalities as equations,"
        raise _contradiction(subject, error, coefficients) from None
    if not len(rows := extended.rows[first:]):
        cause = "is empty, or true whatever the coefficients"
        if stated.any():
            cause = f"about {coefficients.quote(stated)} follows from the constraints"
        raise ValueError(
            f"The hypothesis {cause}, so there is nothing to test. State one such as "
            "'x0 = x1'. To test a constraint, fit without it."
        )

    estimates = fit.estimate(rows[:, :-1])
    require_estimable("The hypothesis", estimates, rows, fit, coefficients)
    gaps, null = estimates.less(rows[:, -1]), write_all(stated, coefficients)
    warn_of_few_events(gaps.few_events, map(coefficients.write, rows))
    if not relations.inequality_texts:
        statistic, df = gaps.wald()
        return FTest(null, statistic, len(rows), df)
    if len(relations.inequalities) > MAX_INEQUALITIES:
        raise ValueError(
            f"The hypothesis has {len(relations.inequalities)} inequalities, and the "
            f"limit is {MAX_INEQUALITIES}. Test fewer, or ask for one-sided limits "
            "with JointEstimates.from_model(model).estimate(...).table(side='lower')."
        )
    is_inequality = np.arange(len(stated)) >= len(relations.equations)
    statistic, pvalue = one_sided_test(
        gaps, stated[:, extended.pivots[first:]], is_inequality, seed
    )
    texts = [*(relations.equation_texts or ()), *relations.inequality_texts]
    return OneSidedTest(null, ", ".join(texts), statistic, *pvalue)


def require_estimable(
    subject: str,
    estimates: Estimates,
    functions: Floats,
    fit: LinearFit,
    coefficients: Coefficients,
) -> None:
    """Refuse functions whose values the data don't determine."""
    if estimates.determined.all():
        return
    if estimates.estimable.all():
        cause = fit.error_model.why_unsupported(estimates.loadings)
        raise UndefinedResultError(
            f"{subject} has no robust inference: what it asks about "
            f"{coefficients.quote(functions[~estimates.determined])} rests on "
            f"{cause}. Leave those out, or merge such levels."
        )
    aliased = np.zeros((1, len(coefficients.names)))
    aliased[0, fit.aliased + 1] = 1.0
    raise UndefinedResultError(
        f"{subject} is not estimable: the data don't determine what it asks about "
        f"{coefficients.quote(functions[~estimates.estimable])}, because "
        f"{coefficients.quote(aliased)} are constant or determined by other columns. "
        "Drop or constrain those, or ask about a combination that is determined, such "
        "as the difference between two levels."
    )


def write_all(equations: Floats, coefficients: Coefficients) -> str:
    """List equations in a sentence, cutting a long list short."""
    text = ", ".join(map(coefficients.write, equations[:_MAX_SHOWN]))
    extra = len(equations) - _MAX_SHOWN
    return f"{text} and {extra} more" if extra > 0 else text


def _contradiction(
    subject: str, error: ContradictionError, coefficients: Coefficients
) -> ValueError:
    """Return the error that names the equations which contradict each other."""
    names = coefficients.quote(error.equations) or "the coefficients"
    return ValueError(
        f"{subject} contradict each other: no values of {names} satisfy "
        f"{write_all(error.equations, coefficients)}. Correct or remove one."
    )
