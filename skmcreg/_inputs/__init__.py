"""User data to named numeric columns. The input rules of every estimator are here."""

from ._coefficients import Coefficients, read_slopes
from ._covariance import read_covariance
from ._dask import map_to_columns, map_to_vector, read_partitions, require_rows
from ._encoding import Encoding
from ._features import (
    feature_groups,
    feature_positions,
    is_collection,
)
from ._header import check_header
from ._levels import level_position, read_contrast
from ._messages import quote_all, warn
from ._names import as_listed
from ._options import (
    check_choice,
    check_count,
    check_flag,
    check_jobs,
    check_number,
    check_real,
    check_seed,
    draw_seed,
    is_count,
)
from ._point import numeric_column, read_point, read_rows_option
from ._reading import (
    Sample,
    read_new_rows,
    read_new_sample,
    read_rows,
    read_sample,
)
from ._region import Region, read_region
from ._series import Observations, as_columns, read_future
from ._table import as_table, has_names, is_dask, row_index, take_columns, with_column
from ._timeline import Timeline, show
from ._training import TrainingData, changed_option_error, read_chunk
from ._vectors import read_response, read_weights, warn_if_misaligned

__all__ = [
    "Coefficients",
    "Encoding",
    "Observations",
    "Region",
    "Sample",
    "Timeline",
    "TrainingData",
    "as_columns",
    "as_listed",
    "as_table",
    "changed_option_error",
    "check_choice",
    "check_count",
    "check_flag",
    "check_header",
    "check_jobs",
    "check_number",
    "check_real",
    "check_seed",
    "draw_seed",
    "feature_groups",
    "feature_positions",
    "has_names",
    "is_collection",
    "is_count",
    "is_dask",
    "level_position",
    "map_to_columns",
    "map_to_vector",
    "numeric_column",
    "quote_all",
    "read_chunk",
    "read_contrast",
    "read_covariance",
    "read_future",
    "read_new_rows",
    "read_new_sample",
    "read_partitions",
    "read_point",
    "read_region",
    "read_response",
    "read_rows",
    "read_rows_option",
    "read_sample",
    "read_slopes",
    "read_weights",
    "require_rows",
    "row_index",
    "show",
    "take_columns",
    "warn",
    "warn_if_misaligned",
    "with_column",
]
