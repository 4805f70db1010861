"""A user's transformer, applied to the numeric features inside an estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._inputs import Encoding, Sample
from .._typing import Floats


@dataclass(frozen=True, eq=False)
class Expansion:
    """Maps encoded rows to a basis of the numbers, followed by any indicators.

    Attributes
    ----------
    basis : transformer
    encoding : Encoding
    named : bool
        Whether the basis is given a DataFrame, as it is if X had names.
    """

    basis: Any
    encoding: Encoding
    named: bool

    @classmethod
    def learn(cls, basis: Any, sample: Sample, named: bool) -> "Expansion":
        """Fit a copy of `basis` to the used rows. It never sees y."""
        if isinstance(basis, type) or not all(
            hasattr(basis, name) for name in ("fit", "transform", "get_params")
        ):
            raise ValueError(
                f"basis={basis!r} is not allowed. It must be a transformer such as "
                "PolynomialFeatures(2), SplineTransformer() or "
                "FunctionTransformer(np.log), or None."
            )
        expansion = cls(clone(basis), sample.encoding, named)
        if not expansion.is_number.any():
            raise ValueError(
                "basis transforms the numeric features, but X has only categories. "
                "Use basis=None."
            )
        used, options = sample.used, {}
        if sample.counts.max() > 1 and has_fit_parameter(basis, "sample_weight"):
            options["sample_weight"] = sample.counts[used]
        expansion.basis.fit(expansion._numbers(sample.rows[:][used]), **options)
        return expansion

    @property
    def is_number(self) -> np.ndarray:
        """Which encoded columns go through the basis."""
        return ~self.encoding.is_indicator

    def __call__(self, rows: Floats) -> Floats:
        """Return the columns of the model, which may not all be finite."""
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

    def names(self, n_columns: int) -> list[str]:
        """Name the columns of the model."""
        given = np.array(self.encoding.column_names, dtype=object)
        indicators = given[~self.is_number].tolist()
        try:
            names = self.basis.get_feature_names_out().tolist()
        except (AttributeError, ValueError):
            names = [f"basis{i}" for i in range(n_columns - len(indicators))]
        return [*names, *indicators]

    def _numbers(self, rows: Floats) -> Any:
        numbers = rows[:, self.is_number].astype(np.float64, copy=False)
        names = np.array(self.encoding.column_names)[self.is_number].tolist()
        return pd.DataFrame(numbers, columns=names) if self.named else numbers
