"""What marginal means need of a model: how it predicts, and what it was fitted to."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Floats


class Link(NamedTuple):
    """A link function by its name, its inverse, and the derivative of its inverse."""

    name: str
    inverse: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


IDENTITY = Link("identity", np.positive, np.ones_like)


class Predictor(ABC):
    """A model's linear predictor for new rows.

    Attributes
    ----------
    responses : list or None
        Their names, if there are several. Each has its own block of the parameters.
    """

    responses: list[Any] | None = None

    @abstractmethod
    def design(self, rows: pd.DataFrame) -> Floats:
        """Return each row's linear predictor, as a function of the parameters."""

    @abstractmethod
    def counts(self, X: pd.DataFrame) -> Floats | None:
        """Return how many fitted observations each row of X stands for.

        None means that X isn't known to be the rows that were fitted.
        """

    def confirmed_link(self, rows: pd.DataFrame, scale: str) -> Link:
        """Return the link to undo for a `scale`, once the predictions confirm it."""
        return IDENTITY

    def notes(self, scale: str) -> list[str]:
        """Say what the means on a `scale` leave out."""
        return []

    @property
    def link_name(self) -> str | None:
        """The name of the scale of the linear predictor, or None if it is that of y."""
        return None
