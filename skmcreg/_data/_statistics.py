"""All that is kept of the rows: a summary that merges with that of other rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._factor import Factor, Geometry, row_blocks, share_out
from .._inputs import Encoding, LevelCounts, Sample, quote_all
from .._typing import Floats
from ._expansion import Expansion
from ._recoding import conversion

_FOLD = 64  # Rows that are read as one, to find the extremes of the columns.


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Factors of the rows, and what is needed to add more.

    Attributes
    ----------
    encoding, named, level_counts, frequency_weights
        As in `Sample`.
    factors : dict
        From the label of each group to its factor, in which the column of labels is
        zero. Without groups the one label is None.
    weighted, correlated : bool
        Whether some row had a precision other than one, or a covariance.
    extremes : ndarray of shape (2, n_numeric_columns) or None
        The least and greatest value of each column that is no indicator.
    basis : transformer or None
        If given, the factors are of its columns, followed by the others.
    plain : tuple of int
        The numeric features among those others.
    response : str or None
        The name of y.
    cluster_sizes : Series or None
        The number of rows of positive weight in each cluster. It is never stored.
    """

    encoding: Encoding
    named: bool
    level_counts: dict[int, LevelCounts]
    frequency_weights: bool
    factors: dict[Any, Factor]
    weighted: bool = False
    correlated: bool = False
    extremes: Floats | None = None
    basis: Any = None
    cluster_sizes: Any = None
    plain: tuple[int, ...] = ()
    response: str | None = None

    @classmethod
    def of(
        cls,
        sample: Sample,
        factor: Factor | None = None,
        *,
        extremes: bool = False,
        expansion: Expansion | None = None,
    ) -> "SufficientStatistics":
        """Summarize a sample. Its `factor` is built here unless it is given."""
        factors: dict[Any, Factor]
        build = expansion.factor if expansion else Sample.factor
        if sample.encoding.group is None:
            factors = {None: factor or build(sample)}
        else:
            factors = _group_factors(sample, build)
        return cls(
            sample.encoding,
            sample.named,
            sample.level_counts,
            sample.frequency_weights,
            factors,
            sample.is_weighted,
            sample.whiten is not None,
            _extremes(sample) if extremes else None,
            expansion and expansion.basis,
            cluster_sizes(sample),
            expansion.plain if expansion else (),
            sample.response_name,
        )

    @classmethod
    def of_labels(cls, sample: Sample) -> "SufficientStatistics":
        """Summarize only a sample's levels and clusters, with no factor."""
        return cls(
            sample.encoding,
            sample.named,
            sample.level_counts,
            sample.frequency_weights,
            {},
            cluster_sizes=cluster_sizes(sample),
        )

    @property
    def expansion(self) -> Expansion | None:
        """The fitted `basis` with its encoding, or None if there is no basis."""
        if self.basis is None:
            return None
        return Expansion(self.basis, self.encoding, self.named, self.plain)

    @property
    def factor(self) -> Factor:
        """The factor of all the rows."""
        return reduce(Factor.merge, self.factors.values())

    @property
    def n_observations(self) -> int:
        """The number that degrees of freedom are counted from."""
        return sum(map(self.count, self.factors.values()))

    def count(self, factor: Factor) -> int:
        """Return the number of observations in one of the factors."""
        is_count = self.frequency_weights and not self.correlated
        return round(factor.weight_sum) if is_count else factor.n_rows

    def geometry(self) -> Geometry:
        """Return the regression problem."""
        fit_intercept = self.encoding.fit_intercept
        return Geometry.from_factor(self.factor, self.n_observations, fit_intercept)

    def box(self) -> Floats:
        """Return the least and the greatest value of each encoded column."""
        encoding = self.encoding
        only = [i for i, levels in encoding.levels.items() if len(levels) == 1]
        box = np.ones((2, len(encoding.feature_of)))
        box[0] = np.isin(encoding.feature_of, only)
        box[:, ~encoding.is_indicator] = self.extremes
        return box

    def check_labels(self, *, complete: bool) -> None:
        """Apply the rules for labels that `read_sample` skips in partial rows."""
        for i, counts in self.level_counts.items():
            counts.check(f"Column {self.encoding.names[i]!r}", complete=complete)

    def merge(self, later: "SufficientStatistics") -> "SufficientStatistics":
        """Return the summary of these rows and some later ones together."""
        self._require_alike(later)
        level_counts = {
            i: old.merge(later.level_counts[i]) for i, old in self.level_counts.items()
        }
        if any(counts.is_too_long for counts in level_counts.values()):
            replace(self, level_counts=level_counts).check_labels(complete=False)
        levels = {i: counts.levels for i, counts in level_counts.items()}
        encoding = replace(self.encoding, levels=levels)

        if levels:
            n_rows = sum(f.n_rows for d in (self, later) for f in d.factors.values())
            encoding.check_size(n_rows, n_rows * len(encoding.names))
        factors = self._factors_in(encoding)
        with np.errstate(over="ignore", invalid="ignore"):
            for label, new in later._factors_in(encoding).items():
                factors[label] = factors[label].merge(new) if label in factors else new
        if not all(np.isfinite(factor.scale).all() for factor in factors.values()):
            raise ValueError("The data are so large that they overflow. Rescale them.")
        extremes, sizes = None, self.cluster_sizes
        if sizes is not None:
            sizes = pd.concat([sizes, later.cluster_sizes])
            sizes = sizes.groupby(level=0, sort=False).sum()
        if self.extremes is not None and later.extremes is not None:
            both = np.vstack([self.extremes, later.extremes])
            extremes = np.array([both.min(axis=0), both.max(axis=0)])
        return replace(
            self,
            encoding=encoding,
            level_counts=level_counts,
            factors=factors,
            weighted=self.weighted or later.weighted,
            correlated=self.correlated or later.correlated,
            extremes=extremes,
            cluster_sizes=sizes,
        )

    def _require_alike(self, later: "SufficientStatistics") -> None:
        """Refuse to merge with a `later` summary that has other columns or options."""
        old, new = self.encoding, later.encoding
        if self.named and later.named and old.names != new.names:
            raise ValueError(
                f"Some rows have the columns {quote_all(old.names)}, and others "
                f"{quote_all(new.names)}. Give all the same columns, in one order."
            )
        changes = {
            "weight_type": self.frequency_weights != later.frequency_weights,
            "fit_intercept": old.fit_intercept != new.fit_intercept,
            "group": old.group != new.group,
            "interactions": old.interactions != new.interactions,
            "common_slopes": self.plain != later.plain,
            "basis": (self.basis is None) != (later.basis is None),
        }
        if not any(changes.values()) and (expansion := later.expansion):
            low, high = later.box()
            points = np.linspace(low, high, 5)
            changes["basis"] = not expansion.agrees_with(self.basis, points)
        if any(changes.values()):
            raise ValueError(
                f"{max(changes, key=changes.__getitem__)} has changed since the "
                "earlier rows were read, and they can't be read again. Change it "
                "back, or start afresh with fit or sklearn.base.clone."
            )
        for i in self.level_counts.keys() ^ later.level_counts.keys():
            counts = {**self.level_counts, **later.level_counts}[i]
            subject = f"Column {old.names[i]!r}"
            counts.check_disguise(subject)
            raise ValueError(
                f"{subject} holds numbers in some chunks of rows, and in others labels "
                f"such as {counts.levels[0]!r}. Give it one type in all, for example "
                "with pd.read_csv(..., dtype=..., na_values=[...])."
            )

    def _factors_in(self, encoding: Encoding) -> dict[Any, Factor]:
        """Return the factors with the columns of an encoding that has more levels."""
        old = self.encoding
        categories = old.levels.keys() - {old.group}
        if all(old.levels[i] == encoding.levels[i] for i in categories):
            return dict(self.factors)
        matrix = conversion(old, encoding)
        if expansion := self.expansion:
            block = matrix[np.flatnonzero(np.append(True, ~expansion.is_number))]
            is_number = replace(expansion, encoding=encoding).is_number
            block = block[:, np.flatnonzero(~is_number)]
            width = len(self.factor.scale) - block.shape[0]
            rows = [[None, block[:1]], [sparse.eye(width), None], [None, block[1:]]]
            matrix = sparse.csr_array(sparse.bmat(rows))
        return {label: f.converted(matrix) for label, f in self.factors.items()}


def _group_factors(
    sample: Sample, build: Callable[[Sample], Factor]
) -> dict[Any, Factor]:
    """Return the triangular factor of each group's rows, by the group's level."""
    encoding, rows = sample.encoding, sample.rows
    assert encoding.group is not None
    sample.check_finite()
    is_group = encoding.is_group
    column = is_group.argmax()
    codes = np.concatenate([rows[b][:, column].astype(int) for b in row_blocks(rows)])
    codes[~sample.used] = -1
    factors = {}
    for code, label in enumerate(encoding.levels[encoding.group]):
        part = sample.take(np.flatnonzero(codes == code))
        part = part.mapped(lambda rows: rows * ~is_group, len(is_group))
        factors[label] = build(part)
    return factors


def _extremes(sample: Sample) -> Floats:
    """Return the least and the greatest value of each numeric column, as two rows."""
    used, width = sample.used, sample.rows.shape[1]

    def find(blocks: list[slice]) -> Floats:
        found = np.full((2, width), [[np.inf], [-np.inf]])
        for block in blocks:
            rows = sample.rows[block]
            rows = rows if used[block].all() else rows[used[block]]
            # NumPy reduces long rows much faster, so most are put end to end.
            n_folded = len(rows) // _FOLD * _FOLD if rows.flags.c_contiguous else 0
            parts = rows[:n_folded].reshape(-1, _FOLD * width), rows[n_folded:]
            for end, extreme in zip(found, (np.minimum, np.maximum), strict=True):
                for part in filter(len, parts):
                    ends = extreme.reduce(part).reshape(-1, width)
                    extreme(end, extreme.reduce(ends), out=end)
        return found

    found = np.array(share_out(find, list(row_blocks(sample.rows)), limit_blas=False))
    ends = np.array([found[:, 0].min(axis=0), found[:, 1].max(axis=0)])
    return ends[:, ~sample.encoding.is_indicator]


def cluster_sizes(sample: Sample) -> pd.Series | None:
    """Count the rows of positive weight in each cluster, if there are clusters."""
    if sample.clusters is None:
        return None
    return pd.Series(sample.clusters[sample.used]).value_counts(sort=False)
