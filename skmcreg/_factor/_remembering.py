"""A pivoted model for many searches of one problem, as at several levels."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._typing import Ints
from ._pivot import Effects, PivotedModel

_MIN_WIDTH = 50  # Columns of a term that is slow enough to be worth remembering.
_MAX_NUMBERS = 2**25  # In the models that are remembered.


class RememberingModel(PivotedModel):
    """A model whose copies share a cache of the pivots on terms of many columns."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._models: dict[tuple[bytes, int], PivotedModel] = {}
        self._effects: dict[tuple[bytes, bytes | None], Effects] = {}
        self._has_wide = self._width.max() >= _MIN_WIDTH

    def enter(self, term: int) -> None:
        """Bring an excluded term into the model."""
        self._move(super().enter, term)

    def remove(self, terms: int | Ints) -> None:
        """Take an included term, or several at once, out of the model."""
        self._move(super().remove, terms)

    def gains(self) -> Effects:
        """Return what each excluded term would explain if it entered alone."""
        return self._recall(None, super().gains)

    def losses(self, terms: Ints) -> Effects:
        """Return what would be lost if each of some included terms left alone."""
        return self._recall(terms.tobytes(), partial(super().losses, terms))

    def _recall(self, question: bytes | None, answer: Callable[[], Effects]) -> Effects:
        """Call `answer`, unless this model has been asked that `question` before."""
        if not self._has_wide:
            return answer()
        if (key := (self.included.tobytes(), question)) not in self._effects:
            self._effects[key] = answer()
        return self._effects[key]

    def _move(self, move: Callable[[Any], None], terms: Any) -> None:
        """Enter or remove terms by `move`, or restore its result from last time."""
        if np.ndim(terms) or self._width[terms] < _MIN_WIDTH:
            return move(terms)
        if (key := (self.included.tobytes(), int(terms))) in self._models:
            return vars(self).update(vars(self._models[key].copy()))
        move(terms)
        if len(self._models) * self.geometry.vectors.size < _MAX_NUMBERS:
            self._models[key] = self.copy()
