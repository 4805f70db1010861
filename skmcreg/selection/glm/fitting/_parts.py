"""Read the rows of a generalized linear model, in memory or by Dask partition."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...._data import SufficientStatistics
from ...._factor import Rows
from ...._inputs import (
    Sample,
    TargetValues,
    as_floats,
    as_table,
    read_sample,
    read_target,
    take_columns,
    warn_if_misaligned,
)
from ...._typing import Floats, Ints

BLOCK_SIZE = 2**18  # Numbers: 2 MB, so that a block and its square stay in cache.


@dataclass(frozen=True, eq=False)
class Part:
    """Some checked rows, whose y may be labels and whose X may have holes.

    It takes the place of a `Sample` in a `RowSource`.

    Attributes
    ----------
    sample : Sample
        With zeros for y.
    table : array-like
        X as it was given.
    target : Series
    cache : dict
        What one pass leaves for the next. A Dask partition is read anew for each.
    """

    sample: Sample
    table: Any
    target: pd.Series
    cache: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(
        cls, X: Any, y: Any, sample_weight: Any, clusters: Any = None, **options: Any
    ) -> "Part":
        """Check the arguments of `fit`. The `options` are those of `read_sample`."""
        table = as_table(X)
        target = read_target(y, table)
        zeros = np.zeros(len(target))
        options["fit_intercept"] = True
        sample = read_sample(table, zeros, sample_weight, clusters, **options)
        if sample.scope != "partition":
            warn_if_misaligned(X=X, y=y)
        return cls(sample, table, target)

    @property
    def response(self) -> Floats:
        """Numbers by which a source sees that each pass has the same rows."""
        return pd.util.hash_pandas_object(self.target, index=False).to_numpy() / 2.0**64

    def check_finite(self) -> None:
        """Accept missing values, which are all that a source asks about."""

    def encoded(self, features: Ints) -> Rows:
        """Return the encoded columns of some features, with NaN for their holes."""
        sample = self.sample
        if len(features) == len(sample.encoding.names):
            return sample.rows
        if not len(features):
            return np.empty((len(self.target), 0))
        table = take_columns(self.table, features)
        return sample.encoding.of_features(features).encode(table, sample.used)

    def blocks(self, width: int) -> list[Any]:
        """Return the rows of positive weight, in blocks that suit some `width`."""
        used, step = self.sample.used, max(BLOCK_SIZE // max(width, 1), 16)
        if used.all():
            return [slice(i, i + step) for i in range(0, len(used), step)]
        positions = np.flatnonzero(used)
        return [positions[i : i + step] for i in range(0, len(positions), step)]


@dataclass(frozen=True, eq=False)
class Survey:
    """What the first pass finds: the levels, the clusters, and the values of y.

    Attributes
    ----------
    data : SufficientStatistics
        With no factors.
    values : TargetValues
    n_observations, weight_sum : float
    least_weight, greatest_weight : float
        Of one observation.
    total, total_of_squares : float
        Of each observation's weight times its y, if that is a number.
    """

    data: SufficientStatistics
    values: TargetValues
    n_observations: int
    weight_sum: float
    least_weight: float
    greatest_weight: float
    total: float
    total_of_squares: float

    @classmethod
    def of(cls, part: Part) -> "Survey":
        """Survey some rows."""
        sample = part.sample
        values = TargetValues.of(part.target, sample.used, sample.counts)
        weights = sample.counts if sample.weights is None else sample.weights
        precisions = sample.precisions[sample.used]
        amounts = np.zeros(len(precisions))
        if not np.isnan(values.least):
            amounts = precisions * as_floats(part.target[sample.used])
        with np.errstate(over="ignore"):
            totals = sample.counts[sample.used] @ np.column_stack([amounts, amounts**2])
        return cls(
            SufficientStatistics.of_labels(sample),
            values,
            sample.n_observations,
            float(weights.sum()),
            float(precisions.min()),
            float(precisions.max()),
            *totals.tolist(),
        )

    @property
    def has_unequal_weights(self) -> bool:
        """Whether the observations' weights differ by more than rounding."""
        return self.greatest_weight > self.least_weight * (1 + 1e-9)

    def merge(self, other: "Survey") -> "Survey":
        """Return the survey of two parts of the rows together."""
        return Survey(
            self.data.merge(other.data),
            self.values.merge(other.values),
            self.n_observations + other.n_observations,
            self.weight_sum + other.weight_sum,
            min(self.least_weight, other.least_weight),
            max(self.greatest_weight, other.greatest_weight),
            self.total + other.total,
            self.total_of_squares + other.total_of_squares,
        )
