"""Which columns are the powers of one variable, as far as a fit's summary can tell."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._factor import Factor
from .._inputs import Encoding, factor_pairs, is_collection, numeric_column, quote_all
from .._typing import Bools, Floats

_TOLERANCE = 1e-4  # Leaves room for powers that were rounded to a few digits.


@dataclass(frozen=True, eq=False)
class Powers:
    """Judges by the moments of a factor, and by the `box` of the data if it is known.

    The moments of `correlated` rows are no means, and can't be used.
    """

    encoding: Encoding
    factor: Factor
    box: Floats | None
    correlated: bool

    def columns(self, feature: Any) -> list[int]:
        """Read the unknown of a calibration, and refuse to hold what depends on it."""
        encoding, names = self.encoding, self.encoding.main.column_names
        if feature is None:
            if len(encoding.names) > 1:
                raise ValueError(
                    f"X has the features {quote_all(encoding.names)}. Say which is "
                    f"unknown with feature=, as a list of its powers if it has any, "
                    f"and give the values of the others with at=."
                )
            feature = 0
        features = list(feature) if is_collection(feature) else [feature]
        columns = [numeric_column("feature", each, encoding) for each in features]
        if not columns or len(set(columns)) < len(columns):
            raise ValueError(
                f"feature={feature!r} is not allowed. Give x, or [x, x^2, ...]."
            )
        self.check_powers(columns)
        self.check_interactions(columns, most=1)

        roots = (
            i for i in range(len(names)) if columns[0] in self._with_higher([i])[1:]
        )
        chain = self._with_higher(
            [next(roots, columns[0])] if len(columns) == 1 else columns
        )
        if chain != columns:
            raise ValueError(
                f"{quote_all(names[i] for i in chain)} are the powers of one variable, "
                f"so none can be held fixed while another is unknown. Give them all: "
                f"feature={[names[i] for i in chain]}."
            )
        if held := {i for i, j in factor_pairs(names) if j == columns[0]} - set(
            columns
        ):
            raise ValueError(
                f"By its name, {names[min(held)]!r} is a power or a product of "
                f"{names[columns[0]]!r}, so it can't be held fixed while that is "
                f"unknown. List every power in feature=, or rename it if it is neither."
            )
        return columns

    def check_powers(self, columns: list[int]) -> None:
        """Refuse columns unless each has the mean of the last times the first."""
        names, first = self.encoding.column_names, columns[0]
        for lower, higher in pairwise(columns):
            if not (self.correlated or self._has_mean(first, lower)[higher]):
                raise ValueError(
                    f"{names[higher]!r} is not {names[first]!r} times "
                    f"{names[lower]!r}, so {quote_all(names[i] for i in columns)} are "
                    f"not the powers of one variable. List x, x^2 and so on, in that "
                    f"order, and scale x before taking its powers, not after."
                )

    def check_interactions(self, columns: list[int], most: int) -> None:
        """Refuse an interaction in which more than `most` of some columns take part."""
        encoding = self.encoding
        features = set(encoding.feature_of[columns].tolist())
        for name, term in zip(encoding.term_names, encoding.terms, strict=True):
            if len(term) > 1 and len(features.intersection(term)) > most:
                raise ValueError(
                    f"The interaction {name!r} changes the curve, so there is no one "
                    "answer. Fit without it, or use marginal_means with slope= and by=."
                )

    def _has_mean(self, first: int, second: int) -> Bools:
        """Tell which columns have the mean of the product of two."""
        mean, scale, triangle = (
            self.factor.mean[:-1],
            self.factor.scale[:-1],
            self.factor.triangle,
        )
        covariance = (
            triangle[:, first] @ triangle[:, second] * scale[first] * scale[second]
        )
        return np.abs(
            mean[first] * mean[second] + covariance - mean
        ) <= _TOLERANCE * np.hypot(mean, scale)

    def _with_higher(self, columns: list[int]) -> list[int]:
        """Add each further column that has the mean and the reach of the next power."""
        if self.box is None:
            return columns
        first, reach = columns[0], np.abs(self.box).max(axis=0)
        low, high = self.box[:, first]
        mean, spread = self.factor.mean[first], self.factor.scale[first]
        # Of two values, any power is a line. At a reach of one, all powers reach alike.
        if (
            spread**2 >= (1 - _TOLERANCE) * (high - mean) * (mean - low)
            and not self.correlated
        ):
            return columns
        with np.errstate(over="ignore"):
            fits = np.isclose(
                reach, reach[first] ** (len(columns) + 1), _TOLERANCE, 0.0
            )
            fits &= (
                reach[first] != 1
                if self.correlated
                else self._has_mean(first, columns[-1])
            )
        fits &= ~self.encoding.is_indicator & (self.factor.scale[:-1] > 0)
        fits[columns] = False
        return (
            self._with_higher([*columns, int(fits.argmax())]) if fits.any() else columns
        )
