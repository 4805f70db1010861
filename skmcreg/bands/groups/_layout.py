"""How the features of X become the columns of each group's regression."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._data import Expansion, SufficientStatistics
from ..._estimator import stored_as
from ..._inputs import Encoding, Region, feature_positions
from ..._typing import Bools, Floats, Ints


@stored_as("group columns")
@dataclass(frozen=True, eq=False)
class GroupColumns:
    """Maps the encoded columns, through any basis, to those of a group's regression.

    Attributes
    ----------
    shared : ndarray of bool
        The encoded columns whose slopes all the groups share.
    centers, spreads : ndarray of shape (n_encoded_columns,)
        Where the data are.
    expansion : Expansion or None
        What gives the columns of the model, if there is a basis.
    """

    encoding: Encoding
    shared: Bools
    centers: Floats
    spreads: Floats
    expansion: Expansion | None = None

    @classmethod
    def of(cls, data: SufficientStatistics, common_slopes: Any) -> "GroupColumns":
        """Apply the option `common_slopes` to a summary of the rows."""
        encoding = data.encoding
        shared = np.isin(encoding.feature_of, shared_features(common_slopes, encoding))
        low, high = data.box() * ~encoding.is_group
        centers, spreads = low / 2 + high / 2, high / 4 - low / 4
        return cls(encoding, shared, centers, spreads, data.expansion)

    def varying(self, region: Region) -> Bools:
        """Tell along which encoded columns a difference can change in a region."""
        return region.varies & ~self.shared & (self.spreads > 0)

    def cells(self, region: Region, most: int) -> list[Region]:
        """Split a region into a box for each level. Return none if over `most`."""
        encoding, cells = self.encoding, [np.array([region.low, region.high])]
        is_open = self.varying(region) & encoding.is_indicator
        for feature in np.unique(encoding.feature_of[is_open]):
            columns = encoding.feature_of == feature
            levels = np.zeros((len(encoding.levels[feature]), len(columns)))
            levels[1:, columns] = np.eye(len(levels) - 1)
            if len(cells) * len(levels) > most:
                return []
            cells = [np.where(columns, row, ends) for ends in cells for row in levels]
        return [Region(*ends) for ends in cells]

    def codes(self, rows: Floats) -> Ints:
        """Return the number of each encoded row's group."""
        return rows[:, self.encoding.is_group].sum(axis=1).astype(np.intp)

    def columns(self, rows: Floats) -> Floats:
        """Return the columns of the model, for some encoded rows."""
        rows = rows * ~self.encoding.is_group
        return self.expansion.finite(rows, "X") if self.expansion else rows

    def in_model(self, mask: Bools, n_columns: int) -> Bools:
        """Convert a mask of the encoded columns to one of the model's columns."""
        if self.expansion is None:
            return mask
        is_number = self.expansion.is_number
        n_basis = n_columns - np.count_nonzero(~is_number)
        return np.append(np.full(n_basis, mask[is_number].all()), mask[~is_number])

    def names(self, n_columns: int) -> list[str]:
        """Name the columns of the model."""
        if self.expansion is None:
            return self.encoding.column_names
        return self.expansion.names(n_columns)


def shared_features(common_slopes: Any, encoding: Encoding) -> list[int]:
    """Return the positions of the features that the option names."""
    if isinstance(common_slopes, bool | np.bool_):
        others = [i for i in range(len(encoding.names)) if i != encoding.group]
        return others if common_slopes else []
    positions = feature_positions("common_slopes", common_slopes, encoding.names)
    if encoding.group in positions:
        raise ValueError(
            f"common_slopes names {encoding.names[encoding.group]!r}, which holds the "
            f"groups. Name other features, or give True for them all."
        )
    return positions
