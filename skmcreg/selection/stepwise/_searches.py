"""The orders in which terms are tried. Method numbers are from Payne's Appendix 3."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._noise import strength
from ._look_ahead import look_ahead
from ._path import Path
from ._pivoted_path import PivotedPath
from ._rules import Rule, StoppingTest, Test


class Stop(NamedTuple):
    """Why a search ended: a sentence with a place for the term, and the last test."""

    reason: str
    term: int | None = None
    test: Test | None = None


_NOTHING_TO_ENTER = Stop("No feature is left that could enter")
_NOTHING_TO_REMOVE = Stop("No feature is left that may be removed")
_CYCLE = Stop("The search came back to a model that it had already left")
_SETTLED = "Nothing significant is left out, and no feature may be removed"
_GUARDED = "The guard found nothing significant among all the candidates"
_TOO_WEAK = "What is left out is not significant; the strongest of it is {}"
_NEEDED = "Without the weakest feature, {}, something significant would be left out"
NO_ROOM = "Something significant is left out, but max_features leaves no room for {}"


def forward(path: Path, rule: StoppingTest) -> Stop:
    """Enter the strongest term for as long as the rule finds something left out.

    Methods 1 to 3.
    """
    _meet_limits(path, rule)
    while (stop := _try_entry(path, rule)) is None:
        pass
    return stop


def backward(path: Path, rule: Rule) -> Stop:
    """Remove the weakest term for as long as the rule finds nothing left out.

    Methods 4 to 6.
    """
    _meet_limits(path, rule)
    path.remove_run(rule)
    while (stop := _try_removal(path, rule)) is None:
        pass
    return stop


def efroymson(path: Path, entry_rule: Rule, removal_rule: Rule) -> Stop:
    """Remove a term if one can go, or else enter one, until neither can be done.

    Method 9 from the full model, and Efroymson's procedure from the empty one.
    """
    _meet_limits(path, entry_rule)
    path.remove_run(removal_rule)
    while not path.revisits():
        if (no_removal := _try_removal(path, removal_rule)) is None:
            continue
        if (no_entry := _try_entry(path, entry_rule)) is not None:
            return no_removal if no_entry.test is None and no_removal.test else no_entry
    return _CYCLE


def mixed(path: Path, rule: StoppingTest) -> Stop:
    """Enter while something is left out, or else remove, until a removal is undone.

    Methods 10 and 11 (Payne, section 8.5).
    """
    _meet_limits(path, rule)
    path.remove_run(rule)
    test = rule.test(path.model)
    while True:
        while test.significant and (best := _entrant(path)) is not None:
            path.enter(best, test)
            test = rule.test(path.model)
        at_limit = Stop(NO_ROOM, path.strongest(), test) if test.significant else None

        if path.revisits():  # The thesis doesn't prove that the procedure ends.
            return at_limit or _CYCLE
        if (worst := path.weakest()) is None:
            return at_limit or Stop(_SETTLED, None, test)
        test = path.try_without(worst, rule)
        if test.significant and _entrant(path) in (worst, None):
            path.restore(worst)
            return at_limit or Stop(_NEEDED, worst, test)
        path.confirm(worst, test)


def looking_ahead(path: PivotedPath, rule: Rule, alpha: float) -> Stop:
    """Go forward, enter a set when no single term is significant, and prune.

    `alpha` is the error rate of the look ahead, apart from that of the `rule`.
    """
    stop = forward(path, rule)
    while not path.revisits():
        found = look_ahead(path, rule.noise, alpha) if stop.reason == _TOO_WEAK else []
        for term, test in found:
            path.enter(term, test)
        size = path.size
        while _try_removal(path, rule) is None:
            pass
        if not found and path.size == size:
            break
        stop = forward(path, rule)
    return stop


def guarded(
    search: Callable[[PivotedPath, Rule], Stop],
    guard: Callable[[], Test],
    path: PivotedPath,
    rule: Rule,
) -> Stop:
    """Search, but select nothing unless the `guard` rejects the kept terms alone."""
    stop = search(path, rule)
    if path.weakest() is None or (test := guard()).significant:
        return stop
    while (term := path.weakest()) is not None:
        path.model.remove(term)
        path.confirm(term, test._replace(method="guard"))
    return Stop(_GUARDED, None, test)


def simultaneous(path: PivotedPath, rule: Rule) -> Stop:
    """Test each term in the full model, and remove all that fail (Payne, 5.7)."""
    model, problem = path.model, path.problem
    effects = model.losses(np.flatnonzero(model.included & ~problem.terms.kept))
    tests = {}
    for term in effects.terms:
        tests[term] = path.try_without(term, rule)
        path.restore(term)

    if tests:
        ranked = rule.noise.ranked(model, effects)
        order = np.lexsort([-effects.terms, strength(ranked, rule.noise)])
        failing = [t for t in effects.terms[order] if not tests[t].significant]
        while failing:
            may_leave = problem.terms.removable(model.included)
            may_leave &= problem.terms.n_features <= path.size - problem.min_features
            if not may_leave[failing].any():
                break
            model.remove(term := failing.pop(may_leave[failing].argmax()))
            path.confirm(term, tests[term])
    _meet_limits(path, rule)
    return Stop("Each feature was tested once, in the full model")


def _entrant(path: Path) -> int | None:
    """Return the strongest excluded term, unless there is no room for it."""
    term = path.strongest()
    return term if term is not None and path.has_room(term) else None


def _try_entry(path: Path, rule: StoppingTest) -> Stop | None:
    """Enter the strongest term, or say why not."""
    if (term := path.strongest()) is None:
        return _NOTHING_TO_ENTER
    if not (test := rule.test(path.model, term)).significant:
        return Stop(_TOO_WEAK, term, test)
    if not path.has_room(term):
        return Stop(NO_ROOM, term, test)
    path.enter(term, test)
    return None


def _try_removal(path: Path, rule: StoppingTest) -> Stop | None:
    """Remove the weakest term, or say why not."""
    if (term := path.weakest()) is None:
        return _NOTHING_TO_REMOVE
    if (test := path.try_without(term, rule)).significant:
        path.restore(term)
        return Stop(_NEEDED, term, test)
    path.confirm(term, test)
    return None


def _meet_limits(path: Path, rule: StoppingTest) -> None:
    """Bring the number of features within its limits, whatever the tests say."""
    problem = path.problem
    while path.size > problem.max_features:
        term = path.weakest()
        if term is None:  # Only a group can go, and smaller terms must replace it.
            term = path.weakest(spare=path.size)
        assert term is not None  # The kept terms alone are within the limit.
        test = path.try_without(term, rule)
        path.confirm(term, test, forced=test.significant)

    while path.size < problem.min_features:
        room = problem.max_features - path.size
        if (term := path.strongest(room)) is None:
            fits = ~path.model.included & (path.entry_sizes <= room)
            if not fits.any():
                raise ValueError(
                    f"The search can't meet both min_features={problem.min_features} "
                    f"and max_features={problem.max_features}, given "
                    "feature_groups and requires. Widen the limits."
                )
            term = int(fits.argmax())  # Nothing left explains anything.
        path.enter(term, rule.test(path.model, term))
