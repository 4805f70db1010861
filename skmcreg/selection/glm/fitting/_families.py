"""The distributions of y, each with its canonical link.

With that link the score of a column is its product with the residuals, and the
information is its product with the variances. Classes after the first each have a
linear predictor, so `eta` has a row for each observation and `width` columns.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...._inputs import TargetValues, as_floats, quote_all
from ...._typing import Floats
from ._products import RowMatrices

FAMILIES = ("binomial", "multinomial", "poisson", "gaussian")
_LARGEST_LOG = 300.0  # Keeps a mean, and its square, from overflowing in a wild step.


class Fitted(NamedTuple):
    """A model at some rows, for a weight of one.

    Attributes
    ----------
    residuals : ndarray of shape (n_rows, width)
    variances : RowMatrices
    deviances : ndarray of shape (n_rows,)
    """

    residuals: Floats
    variances: RowMatrices
    deviances: Floats


class Family(ABC):
    """A distribution of y.

    Attributes
    ----------
    has_dispersion : bool
        Whether its variance has a factor that must be estimated.
    """

    has_dispersion: ClassVar[bool] = True

    @property
    @abstractmethod
    def name(self) -> str:
        """The value of the option `family`."""

    @property
    def width(self) -> int:
        """The number of linear predictors."""
        return 1

    @abstractmethod
    def response(self, target: pd.Series) -> Any:
        """Return y as `fitted` takes it."""

    @abstractmethod
    def fitted(self, eta: Floats, y: Any) -> Fitted:
        """Return the residuals, variances and deviances at a linear predictor."""

    @property
    def deviance_unit(self) -> float:
        """The deviance, in the units of y, that `fitted` counts as one."""
        return 1.0


@dataclass(frozen=True)
class Classes(Family):
    """Logistic regression, for two classes or more. The first is the reference."""

    has_dispersion: ClassVar[bool] = False
    classes: tuple[Any, ...]

    @property
    def name(self) -> str:
        """The value of the option `family`."""
        return "binomial" if len(self.classes) == 2 else "multinomial"

    @property
    def width(self) -> int:
        """The number of linear predictors."""
        return len(self.classes) - 1

    def response(self, target: pd.Series) -> Any:
        """Return the position of each row's class."""
        codes, labels = pd.factorize(target)
        position = {label: i for i, label in enumerate(self.classes)}
        return np.array([position[label] for label in labels.tolist()])[codes]

    def fitted(self, eta: Floats, y: Any) -> Fitted:
        """Return the residuals, variances and deviances at some log odds."""
        is_class = y[:, np.newaxis] == np.arange(1, len(self.classes))
        # Measured from the largest log odds, which may be the reference's zero, no
        # exponential overflows.
        largest = np.maximum(eta.max(axis=1, keepdims=True), 0.0)
        odds = np.exp(eta - largest)
        total = odds.sum(axis=1, keepdims=True) + np.exp(-largest)
        chances = odds / total
        own_eta = np.einsum("ij,ij->i", eta, is_class)
        log_likelihoods = own_eta - (largest + np.log(total))[:, 0]
        between = chances if self.width > 1 else None
        variances = RowMatrices(chances * (1 - chances), between)
        return Fitted(is_class - chances, variances, -2 * log_likelihoods)


@dataclass(frozen=True)
class Poisson(Family):
    """A logarithmic mean, and a variance in proportion to it. y is in some `unit`."""

    unit: float

    @property
    def name(self) -> str:
        """The value of the option `family`."""
        return "poisson"

    @property
    def deviance_unit(self) -> float:
        """The deviance, in the units of y, that `fitted` counts as one."""
        return self.unit

    def response(self, target: pd.Series) -> Floats:
        """Return y in its `unit`."""
        return as_floats(target) / self.unit

    def fitted(self, eta: Floats, y: Any) -> Fitted:
        """Return the residuals, variances and deviances at some log means."""
        log_means = eta[:, 0].clip(-_LARGEST_LOG, _LARGEST_LOG)
        means = np.exp(log_means)
        residuals = y - means
        deviances = 2 * (special.xlogy(y, y) - y * log_means - residuals)
        return Fitted(
            residuals[:, np.newaxis], RowMatrices(means[:, np.newaxis]), deviances
        )


@dataclass(frozen=True)
class Gaussian(Family):
    """Least squares. y is measured from an `origin`, in some `unit`."""

    origin: float
    unit: float

    @property
    def name(self) -> str:
        """The value of the option `family`."""
        return "gaussian"

    @property
    def deviance_unit(self) -> float:
        """The deviance, in the units of y, that `fitted` counts as one."""
        return self.unit * self.unit

    def response(self, target: pd.Series) -> Floats:
        """Return y from its `origin`, in its `unit`."""
        return (as_floats(target) - self.origin) / self.unit

    def fitted(self, eta: Floats, y: Any) -> Fitted:
        """Return the residuals, variances and squared residuals at some means."""
        residuals = y[:, np.newaxis] - eta
        return Fitted(
            residuals, RowMatrices(np.ones((len(y), 1))), residuals[:, 0] ** 2
        )


def choose_family(option: str, values: TargetValues) -> Family:
    """Return the family that an option names, and refuse a y that it can't take."""
    if option in ("binomial", "multinomial") or (
        option == "auto" and values.are_classes
    ):
        if option == "binomial" and (values.counts is None or len(values.counts) > 2):
            raise ValueError(
                "family='binomial' needs a y of two values, and this has more. For "
                "more classes use family='multinomial'. For shares of trials, give one "
                "row for the successes and one for the failures, with their counts as "
                "sample_weight and weight_type='frequency'."
            )
        return Classes(values.classes())
    if np.isnan(values.least):
        raise ValueError(
            f"family={option!r} needs numbers, but y holds labels such as "
            f"{quote_all(values.counts or [], 3) or 'text'}. Convert them, or use "
            "family='auto' for classes."
        )
    if option != "poisson":
        return Gaussian(values.least, values.greatest - values.least or 1.0)
    if values.least < 0:
        raise ValueError(
            "family='poisson' needs a y of zero or more, but it holds "
            f"{values.least:g}. Correct that, or use family='gaussian'."
        )
    return Poisson(values.greatest or 1.0)
