"""The state of a stepwise search, and the record of its moves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._factor import PivotedModel
from ..._typing import Floats, Ints
from ...distributions import f_sf
from .._noise import Noise, candidates, strongest, weakest
from .._problem import Problem
from ._rules import Rule, Test

_MIN_RUN = 30  # Single columns. Beside wider terms, a shorter run saves no time.
_MAX_RUN_NUMBERS = 2**23


class Step(NamedTuple):
    """One move, with the test of the model that lacks the term."""

    action: str
    term: int
    df: int
    test: Test
    rss: float
    forced: bool


class Path:
    """The state of a stepwise search.

    Attributes
    ----------
    model : PivotedModel
    """

    def __init__(self, problem: Problem, model: PivotedModel, noise: Noise) -> None:
        self.problem = problem
        self.model = model
        self._moves: list[Step | tuple[Ints, Test, Floats]] = []
        self._noise = noise
        self._sizes = problem.terms.n_features
        self._visited: set[bytes] = set()
        self._rank = model.rank

    def steps(self) -> Iterator[Step]:
        """Yield the moves made, with each run of removals spelled out."""
        for move in self._moves:
            if isinstance(move, Step):
                yield move
                continue
            terms, tests, sums = move
            each = map(Test, *(field.tolist() for field in np.broadcast_arrays(*tests)))
            for term, test, rss in zip(terms, each, sums, strict=False):
                yield Step("remove", term, 1, test, rss, forced=False)

    @property
    def size(self) -> int:
        """Number of features in the model."""
        return int(self._sizes @ self.model.included)

    @property
    def removable(self) -> Ints:
        """The terms in the model that may leave."""
        return np.flatnonzero(self.problem.terms.removable(self.model.included))

    @property
    def entry_sizes(self) -> Ints:
        """The number of features that each term would bring in."""
        return self.problem.terms.entry_sizes(self.model.included)

    def has_room(self, term: int) -> bool:
        """Tell whether `max_features` lets an excluded term enter."""
        return self.size + self.entry_sizes[term] <= self.problem.max_features

    def strongest(self, room: int | None = None) -> int | None:
        """Return the best excluded term of at most `room` features, if any."""
        effects = candidates(self.model, self._noise)
        if room is not None:
            effects = effects.take(self.entry_sizes[effects.terms] <= room)
        return strongest(self.model, effects, self._noise)

    def weakest(self, spare: int | None = None) -> int | None:
        """Return the worst term that may leave, if there is one.

        It has at most `spare` features: by default, as many as `min_features` allows.
        """
        if spare is None:
            spare = self.size - self.problem.min_features
        terms = self.removable
        terms = terms[self._sizes[terms] <= spare]
        return weakest(self.model, self.model.losses(terms), self._noise)

    def enter(self, term: int, test: Test) -> None:
        """Bring a term in, after any that it needs."""
        for each in self.problem.terms.hierarchy.entering(term, self.model.included):
            self.model.enter(each)
            shown = test if each == term else test._replace(method="required")
            self._record("enter", each, shown, forced=not test.significant)

    def try_without(self, term: int, rule: Rule) -> Test:
        """Remove a term on trial and test. Then call `restore` or `confirm`."""
        self.model.remove(term)
        return rule.test(self.model, term)

    def restore(self, term: int) -> None:
        """Put back the term on trial, leaving no record."""
        self.model.enter(term)

    def confirm(self, term: int, test: Test, forced: bool = False) -> None:
        """Record the removal of the term on trial."""
        self._record("remove", term, test, forced)

    def remove_run(self, rule: Rule) -> None:
        """Remove the weakest terms in bulk, for as long as `rule` doesn't object.

        The steps are those that `try_without` and `confirm` would make, in few pivots.
        """
        while self._remove_columns(rule) and (term := self.weakest()) is not None:
            if (test := self.try_without(term, rule)).significant:
                return self.restore(term)
            self.confirm(term, test)

    def revisits(self) -> bool:
        """Record the current model, and tell whether it was recorded before."""
        state = np.packbits(self.model.included).tobytes()
        seen = state in self._visited
        self._visited.add(state)
        return seen

    def _remove_columns(self, rule: Rule) -> bool:
        """Remove a run of single columns. Tell if it ended at a wider term."""
        model, terms = self.model, self.removable
        widths = np.bincount(self.problem.terms.of_column)
        singles, wide = terms[widths[terms] == 1], terms[widths[terms] > 1]
        numbers = len(singles) * np.sum(widths[widths > 1] ** 2)
        is_poor = len(singles) < _MIN_RUN or numbers > _MAX_RUN_NUMBERS
        if self.problem.terms.hierarchy or (len(wide) and is_poor):
            return False
        run = model.eliminations(singles)
        spare = min(len(run.terms), self.size - self.problem.min_features)
        if spare <= 0:
            return False
        rss = model.rss + np.cumsum(np.append(0.0, run.costs))
        turn, df_resid = len(rss), model.df_resid + np.arange(len(run.terms))
        for term in wide:
            variance, df = self._noise.estimate(rss[:-1], df_resid)
            ratios = model.running_effect(run, term)[:-1] / widths[term] / variance
            pvalues = f_sf(run.costs / variance, 1, df)
            weaker = f_sf(ratios, widths[term], df) >= (1 - 1e-6) * pvalues
            turn = min(turn, int(weaker.argmax())) if weaker.any() else turn
        if turn == 0:
            return True
        tests = rule.test_removals(model, run.first(turn))
        if count := min(np.append(tests.significant, True).argmax(), spare):
            self._moves.append((run.terms[:count], tests, rss[1:]))
            model.remove(run.terms[:count])
            self._rank = model.rank
        return bool(count == turn)

    def _record(self, action: str, term: int, test: Test, forced: bool) -> None:
        df, self._rank = abs(self.model.rank - self._rank), self.model.rank
        self._moves.append(Step(action, term, df, test, self.model.rss, bool(forced)))
