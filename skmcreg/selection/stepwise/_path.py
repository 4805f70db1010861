"""The state of a stepwise search, and the record of its moves.

A search needs only a model whose terms can enter and leave, a ranking of those terms,
and a test. So the same searches serve least squares and generalized linear models.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._typing import Bools, Ints
from .._terms import Terms
from ._rules import StoppingTest, Test


class SearchModel(Protocol):
    """A model whose terms enter and leave."""

    included: Bools

    @property
    def rank(self) -> int:
        """The number of independent coefficients."""

    @property
    def rss(self) -> float:
        """The lack of fit: the residual sum of squares, or the deviance."""

    def enter(self, term: int) -> None:
        """Bring an excluded term into the model."""

    def remove(self, term: int, /) -> None:
        """Take an included term out of the model."""


class Ranking(Protocol):
    """Tells which term of a `SearchModel` is the next to move."""

    def strongest_excluded(self, model: Any, allowed: Bools | None) -> int | None:
        """Return the best of the excluded terms that are `allowed`, if any."""

    def weakest_included(self, model: Any, terms: Ints) -> int | None:
        """Return the worst of some included terms, if there are any."""


class Candidates(Protocol):
    """The terms of a search, and the limits on the number of features."""

    @property
    def terms(self) -> Terms:
        """What enters and leaves as a whole."""

    @property
    def min_features(self) -> int:
        """The least number of features in the chosen model."""

    @property
    def max_features(self) -> int:
        """The greatest number of features in the chosen model."""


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
    problem : Candidates
    model : SearchModel
    """

    def __init__(
        self, problem: Candidates, model: SearchModel, ranking: Ranking
    ) -> None:
        self.problem = problem
        self.model = model
        self._moves: list[Any] = []
        self._ranking = ranking
        self._sizes = problem.terms.n_features
        self._visited: set[bytes] = set()
        self._rank = model.rank

    def steps(self) -> Iterator[Step]:
        """Yield the moves made."""
        yield from self._moves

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
        allowed = None if room is None else self.entry_sizes <= room
        return self._ranking.strongest_excluded(self.model, allowed)

    def weakest(self, spare: int | None = None) -> int | None:
        """Return the worst term that may leave, if there is one.

        It has at most `spare` features: by default, as many as `min_features` allows.
        """
        if spare is None:
            spare = self.size - self.problem.min_features
        terms = self.removable
        terms = terms[self._sizes[terms] <= spare]
        return self._ranking.weakest_included(self.model, terms)

    def enter(self, term: int, test: Test) -> None:
        """Bring a term in, after any that it needs."""
        for each in self.problem.terms.hierarchy.entering(term, self.model.included):
            self.model.enter(each)
            shown = test if each == term else test._replace(method="required")
            self._record("enter", each, shown, forced=not test.significant)

    def try_without(self, term: int, rule: StoppingTest) -> Test:
        """Remove a term on trial and test. Then call `restore` or `confirm`."""
        self.model.remove(term)
        return rule.test(self.model, term)

    def restore(self, term: int) -> None:
        """Put back the term on trial, leaving no record."""
        self.model.enter(term)

    def confirm(self, term: int, test: Test, forced: bool = False) -> None:
        """Record the removal of the term on trial."""
        self._record("remove", term, test, forced)

    def remove_run(self, rule: Any) -> None:
        """Remove the weakest terms in bulk, if the model has a shortcut for that."""

    def revisits(self) -> bool:
        """Record the current model, and tell whether it was recorded before."""
        state = np.packbits(self.model.included).tobytes()
        seen = state in self._visited
        self._visited.add(state)
        return seen

    def _record(self, action: str, term: int, test: Test, forced: bool) -> None:
        """Add an entry or a removal to the path, with its test and the new RSS."""
        df, self._rank = abs(self.model.rank - self._rank), self.model.rank
        self._moves.append(Step(action, term, df, test, self.model.rss, bool(forced)))
