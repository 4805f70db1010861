"""Tell from a fit's summary which columns are the powers of one variable."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._factor import Factor
from .._inputs import (
    Encoding,
    as_list,
    factor_pairs,
    numeric_column,
    quote_all,
)
from .._typing import Bools, Floats

_TOLERANCE = 1e-4  # Leaves room for powers that were rounded to a few digits.


@dataclass(frozen=True, eq=False)
class Powers:
    """Recognizes powers by their means in a factor, and their ranges in a `box`.

    The moments of `correlated` rows are no means, and can't be used.
    """

    encoding: Encoding
    factor: Factor
    box: Floats | None
    correlated: bool

    def columns(self, feature: Any) -> list[int]:
        """Return the columns of a calibration's unknown: x, and any of its powers."""
        encoding, names = self.encoding, self.encoding.main.column_names
        if feature is None:
            if len(encoding.names) > 1:
                raise ValueError(
                    f"X has the features {quote_all(encoding.names)}. Say which is "
                    f"unknown with feature=, as a list of its powers if it has any, "
                    f"and give the values of the others with at=."
                )
            feature = 0
        features = as_list(feature)
        columns = [numeric_column("feature", each, encoding) for each in features]
        if not columns or len(set(columns)) < len(columns):
            raise ValueError(
                f"feature={feature!r} is not allowed. Give x, or [x, x^2, ...]."
            )
        self.check_powers(columns)
        self.check_interactions(columns, most=1)

        chains = (self._with_higher([i]) for i in range(len(names)))
        roots = (chain[0] for chain in chains if columns[0] in chain[1:])
        start = [next(roots, columns[0])] if len(columns) == 1 else columns
        chain = self._with_higher(start)
        if chain != columns:
            raise ValueError(
                f"{quote_all(names[i] for i in chain)} are the powers of one variable, "
                f"so none can be held fixed while another is unknown. Give them all: "
                f"feature={[names[i] for i in chain]}."
            )
        multiples = {i for i, j in factor_pairs(names) if j == columns[0]}
        if held := multiples - set(columns):
            raise ValueError(
                f"By its name, {names[min(held)]!r} is a power or a product of "
                f"{names[columns[0]]!r}, so it can't be held fixed while that is "
                f"unknown. List every power in feature=, or rename it if it is neither."
            )
        return columns

    def check_powers(self, columns: list[int]) -> None:
        """Refuse columns that aren't x, x^2 and so on, judging by their means."""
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
        """Tell which columns have the same mean as the product of two given ones."""
        mean, scale = self.factor.mean[:-1], self.factor.scale[:-1]
        correlation = self.factor.triangle[:, first] @ self.factor.triangle[:, second]
        product = (
            mean[first] * mean[second] + correlation * scale[first] * scale[second]
        )
        return np.abs(product - mean) <= _TOLERANCE * np.hypot(mean, scale)

    def _with_higher(self, columns: list[int]) -> list[int]:
        """Extend a list of powers by each column with the next one's mean and range."""
        if self.box is None:
            return columns
        first, reach = columns[0], np.abs(self.box).max(axis=0)
        low, high = self.box[:, first]
        mean, spread = self.factor.mean[first], self.factor.scale[first]
        # Of two values, any power is a line. At a reach of one, all powers reach alike.
        is_binary = spread**2 >= (1 - _TOLERANCE) * (high - mean) * (mean - low)
        if is_binary and not self.correlated:
            return columns
        with np.errstate(over="ignore"):
            next_reach = reach[first] ** (len(columns) + 1)
            fits = np.isclose(reach, next_reach, _TOLERANCE, 0.0)
            if self.correlated:
                fits &= reach[first] != 1
            else:
                fits &= self._has_mean(first, columns[-1])
        fits &= ~self.encoding.is_indicator & (self.factor.scale[:-1] > 0)
        fits[columns] = False
        if not fits.any():
            return columns
        return self._with_higher([*columns, int(fits.argmax())])
