"""Passes over the rows, in memory or on Dask, and what is kept of them."""

from ._expansion import Expansion, FeatureBasis, check_basis
from ._folds import Fold, summarize_folds
from ._lazy import map_to_columns, map_to_vector
from ._partitions import Partitions
from ._passes import InMemory, RowSource, require_rows
from ._statistics import SufficientStatistics
