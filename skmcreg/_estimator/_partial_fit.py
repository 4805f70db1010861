"""The method `partial_fit`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

from numpy.typing import ArrayLike

from .._data import SufficientStatistics
from .._inference import POWERS, UndefinedResultError
from ._fitting import add_rows


class classical_only:
    """Decorate `partial_fit`, so that a robust estimator lacks it, and says why."""

    def __init__(self, method: Any) -> None:
        self._method = method

    def __get__(self, estimator: Any, owner: type | None = None) -> Any:
        cov_type = getattr(estimator, "cov_type", None)
        if isinstance(cov_type, str) and cov_type in POWERS:
            raise UndefinedResultError(
                f"partial_fit can't be used with cov_type={cov_type!r}, which reads "
                "the rows twice: the second time for their residuals. Use fit, with a "
                "Dask collection if the rows are too many for memory."
            )
        return self._method.__get__(estimator, owner)


class PartialFitMixin(ABC):
    """Gives `partial_fit` to a regressor that needs only a summary of its rows."""

    @abstractmethod
    def _check_columns(self, data: SufficientStatistics) -> None:
        """Refuse, cheaply, options that no further rows could make right."""

    @classical_only
    def partial_fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Add rows to those already seen, with the result of one `fit` to them all.

        The rows are only summarized here. Any search or simulation waits until a
        result is asked for, and so does any objection that more rows could answer.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Any number of rows. They may bring new levels of a category.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            As in `fit`, and on one scale in every chunk.

        Returns
        -------
        self : object
            The estimator. If the chunk is refused, it stays as it was.
        """
        add_rows(self, X, y, sample_weight)
        return self

    def __dir__(self) -> Iterable[str]:
        """Leave out results that are put off, which `dir` would compute."""
        if vars(self).get("_pending") is None:
            return super().__dir__()
        return [
            name
            for name in object.__dir__(self)
            if name in vars(self)
            or name.startswith("__")
            or callable(getattr(type(self), name, None))
        ]
