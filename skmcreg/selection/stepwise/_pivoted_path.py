"""A least-squares search, which can remove a run of terms in a few pivots."""

from collections.abc import Iterator

import numpy as np

from ..._factor import Eliminations, PivotedModel
from ..._typing import Floats, Ints
from ...distributions import f_sf
from .._noise import Noise
from .._problem import Problem
from ._path import Path, Step
from ._rules import Rule, Test

_MIN_RUN = 30  # Single columns. Beside wider terms, a shorter run saves no time.
_MAX_RUN_NUMBERS = 2**23


class PivotedPath(Path):
    """The state of a search in a `PivotedModel`."""

    problem: Problem
    model: PivotedModel
    _ranking: Noise

    def steps(self) -> Iterator[Step]:
        """Yield the moves made, with each run of removals spelled out."""
        for move in self._moves:
            if isinstance(move, Step):
                yield move
                continue
            terms, tests, sums = move
            fields = (field.tolist() for field in np.broadcast_arrays(*tests))
            for term, test, rss in zip(terms, map(Test, *fields), sums, strict=False):
                yield Step("remove", term, 1, test, rss, forced=False)

    def remove_run(self, rule: Rule) -> None:
        """Remove the weakest terms in bulk, for as long as `rule` doesn't object.

        The steps are those that `try_without` and `confirm` would make, in few pivots.
        """
        while self._remove_columns(rule) and (term := self.weakest()) is not None:
            if (test := self.try_without(term, rule)).significant:
                return self.restore(term)
            self.confirm(term, test)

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
        n_spare = min(len(run.terms), self.size - self.problem.min_features)
        if n_spare <= 0:
            return False
        rss = model.rss + np.cumsum(np.append(0.0, run.costs))
        turns = (self._turn_of(term, widths[term], run, rss) for term in wide)
        n_before_wide = min(turns, default=len(rss))
        if n_before_wide == 0:
            return True
        tests = rule.test_removals(model, run.first(n_before_wide))
        n_allowed = np.append(tests.significant, True).argmax()
        if count := min(n_allowed, n_spare):
            self._moves.append((run.terms[:count], tests, rss[1:]))
            model.remove(run.terms[:count])
            self._rank = model.rank
        return bool(count == n_before_wide)

    def _turn_of(self, term: int, width: int, run: Eliminations, rss: Floats) -> int:
        """Return the step of a run at which a wider term would be the weakest.

        It is past the end of the run if there is none.
        """
        df_resid = self.model.df_resid + np.arange(len(run.terms))
        variance, df = self._ranking.estimate(rss[:-1], df_resid)
        own_ss: Floats = self.model.running_effect(run, term)[:-1]
        own_pvalues = f_sf(own_ss / width / variance, width, df)
        run_pvalues = f_sf(run.costs / variance, 1, df)
        steps: Ints = np.flatnonzero(own_pvalues >= (1 - 1e-6) * run_pvalues)
        return int(steps[0]) if len(steps) else len(rss)
