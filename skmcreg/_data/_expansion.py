"""A user's transformer, applied to the numeric features inside an estimator."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._factor import Factor
from .._inputs import Encoding, Sample, distinct
from .._typing import Floats

MAX_BASIS_COLUMNS = 10_000
_N_TRIAL_ROWS = 32


class _TooWideError(ValueError):
    """A basis gives too many columns, whichever rows it is fitted to."""


def check_basis(basis: Any) -> None:
    """Require the option `basis` to be a transformer."""
    methods = "fit", "transform", "get_params"
    if isinstance(basis, type) or not all(hasattr(basis, name) for name in methods):
        raise ValueError(
            f"basis={basis!r} is not allowed. It must be a transformer such as "
            "PolynomialFeatures(2), SplineTransformer() or "
            "FunctionTransformer(np.log), or None."
        )


@dataclass(frozen=True, eq=False)
class FeatureBasis:
    """A basis of one feature, whose columns are centred and have a range of one.

    Attributes
    ----------
    expansion : Expansion
        Of a table that has only that feature.
    typical : float
        A value of the feature at which the basis is defined.
    """

    expansion: "Expansion"
    typical: float
    center: Floats
    scale: Floats

    @classmethod
    def learn(
        cls, basis: Any, values: Floats, repeats: Floats, name: str
    ) -> "FeatureBasis":
        """Fit a copy of `basis` to some values, each of which stands for `repeats`."""
        expansion = Expansion(clone(basis), Encoding((name,), {}, True), named=False)
        expansion._fit(values[:, np.newaxis], repeats)
        columns = expansion.finite(values[:, np.newaxis], f"column {name!r}")
        spreads = np.ptp(columns, axis=0)
        # A range that is only rounding, as of a constant column, counts as none.
        varies = spreads > 1e-13 * np.abs(columns).max(axis=0)
        scale = varies / np.where(varies, spreads, 1.0)
        return cls(expansion, float(values[0]), columns.mean(axis=0), scale)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.center)

    def __call__(self, values: Floats) -> Floats:
        """Return the columns at some values. They are zero where one is missing."""
        is_known = ~np.isnan(values)[:, np.newaxis]
        filled = np.where(is_known, values[:, np.newaxis], self.typical)
        subject = f"column {self.expansion.encoding.names[0]!r}"
        columns = self.expansion.finite(filled, subject)
        return (columns - self.center) * self.scale * is_known


@dataclass(frozen=True, eq=False)
class Expansion:
    """Maps encoded rows to a basis of the numbers, followed by the other columns.

    Attributes
    ----------
    named : bool
        Whether the basis is given a DataFrame, as it is if X had names.
    plain : tuple of int
        Numeric features that don't go through the basis.
    """

    basis: Any
    encoding: Encoding
    named: bool
    plain: tuple[int, ...] = ()

    @classmethod
    def learn(cls, basis: Any, sample: Sample, plain: tuple[int, ...]) -> "Expansion":
        """Fit a copy of `basis` to the used rows. It never sees y."""
        expansion, used = cls._unfitted(basis, sample, plain), sample.used
        expansion._fit(sample.rows[:][used], sample.counts[used])
        return expansion

    @classmethod
    def fixed(
        cls, basis: Any, sample: Sample, plain: tuple[int, ...]
    ) -> "Expansion | None":
        """Fit a copy of `basis`, or return None if it learns from the rows.

        That is found by fitting it to two sets of made-up rows around a real one.
        """
        row = sample.rows[np.array([sample.used.argmax()])].astype(np.float64)
        steps = np.linspace(0, 1, _N_TRIAL_ROWS)[:, np.newaxis] * np.where(row, row, 1)
        first = cls._unfitted(basis, sample, plain)
        second = cls._unfitted(basis, sample, plain)
        try:
            first._fit(row + steps / 2)
            second._fit(row - steps / 3)
            return first if first.agrees_with(second.basis, row) else None
        except _TooWideError:
            raise
        except ValueError:
            return None

    @classmethod
    def _unfitted(
        cls, basis: Any, sample: Sample, plain: tuple[int, ...]
    ) -> "Expansion":
        """Check the option `basis`, and return the expansion with a clone of it."""
        check_basis(basis)
        expansion = cls(clone(basis), sample.encoding, sample.named, plain)
        if not expansion.is_number.any():
            raise ValueError(
                "basis transforms the numeric features, but X has only categories"
                f"{' and features in common_slopes' * bool(plain)}. Use basis=None."
            )
        return expansion

    @property
    def is_number(self) -> np.ndarray:
        """Which encoded columns go through the basis."""
        return ~np.isin(self.encoding.feature_of, [*self.encoding.levels, *self.plain])

    def __call__(self, rows: Floats) -> Floats:
        """Return the columns of the model, which may not all be finite."""
        if not len(rows):  # A transformer refuses that.
            return self(np.ones((1, rows.shape[1])))[:0]
        with np.errstate(all="ignore"):
            columns = self.basis.transform(self._numbers(rows))
        columns = columns.toarray() if sparse.issparse(columns) else columns
        return np.column_stack([np.asarray(columns, float), rows[:, ~self.is_number]])

    def finite(self, rows: Floats, subject: str) -> Floats:
        """Return the columns of the model, and refuse any that aren't finite."""
        columns = self(rows)
        if not (finite := np.isfinite(columns).all(axis=1)).all():
            example = rows[finite.argmin(), self.is_number].tolist()
            raise ValueError(
                f"basis gives NaN or infinity for {subject}, first at {example}. Keep "
                "to the values where it is defined, or choose another basis."
            )
        return columns

    def agrees_with(self, basis: Any, rows: Floats) -> bool:
        """Tell whether another fitted basis gives the same columns at some rows."""
        other = replace(self, basis=basis)
        return np.array_equal(self(rows), other(rows), equal_nan=True)

    def factor(self, sample: Sample) -> Factor:
        """Return the factor of the columns of the model."""
        used = sample.take(np.flatnonzero(sample.used))
        columns = partial(self.finite, subject="X")
        width = columns(used.rows[:1]).shape[1]
        return used.mapped(columns, width).factor()

    def names(self, n_columns: int) -> list[str]:
        """Name the columns of the model."""
        given = np.array(self.encoding.column_names, dtype=object)
        indicators = given[~self.is_number].tolist()
        try:
            names = self.basis.get_feature_names_out().tolist()
        except (AttributeError, ValueError):
            names = [f"basis{i}" for i in range(n_columns - len(indicators))]
        return distinct([*names, *indicators])

    def _fit(self, rows: Floats, repeats: Any = 1.0) -> None:
        """Fit the basis to the numeric columns of some rows, within the size limit."""
        options = {}
        if np.max(repeats) > 1 and has_fit_parameter(self.basis, "sample_weight"):
            options["sample_weight"] = repeats
        self.basis.fit(self._numbers(rows), None, **options)
        width = getattr(self.basis, "n_output_features_", 0) or self(rows[:1]).shape[1]
        if width > max(MAX_BASIS_COLUMNS, rows.shape[1]):
            raise _TooWideError(
                f"basis={self.basis!r} gives {width:,} columns, and the limit is "
                f"{MAX_BASIS_COLUMNS:,}. Lower its degree, or use fewer features."
            )

    def _numbers(self, rows: Floats) -> Any:
        """Return the numeric columns of some encoded rows, named if X was."""
        numbers = rows[:, self.is_number].astype(np.float64, copy=False)
        names = np.array(self.encoding.column_names)[self.is_number].tolist()
        return pd.DataFrame(numbers, columns=names) if self.named else numbers
