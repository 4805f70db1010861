"""User data to named numeric columns. The input rules of every estimator are here."""

from ._dask import delayed_parts, in_memory, refuse_separate_shuffles, whole_rows
from ._messages import collected_warnings, quote_all, warn
from ._names import as_listed, distinct
from .equations._coefficients import Coefficients, Relations, read_slopes
from .options._checks import (
    check_choice,
    check_count,
    check_flag,
    check_jobs,
    check_number,
    check_real,
    check_seed,
    draw_seed,
    is_auto,
    is_count,
    is_estimator,
    is_number,
)
from .options._features import (
    as_list,
    feature_groups,
    feature_position,
    feature_positions,
    is_collection,
    read_interactions,
)
from .options._groups import (
    check_comparisons,
    level_position,
    named_pairs,
    pair_weights,
    read_contrast,
    read_pairs,
)
from .options._point import numeric_column, read_numbers, read_point, read_rows_option
from .options._region import Region, read_region
from .options._requires import factor_pairs, read_requires
from .series._labels import format_label, read_labels
from .series._observations import Observations, as_columns, read_future
from .series._steps import GapError
from .series._timeline import Timeline, is_regular
from .tables._columns import as_floats, check_numbers
from .tables._containers import (
    as_frame,
    as_table,
    column_names,
    foreign_names,
    has_no_rows,
    is_dask,
    is_dask_array,
    row_index,
    take_columns,
    take_numbers,
    with_column,
)
from .tables._encoding import MAX_NUMBERS, Encoding
from .tables._header import check_header, empty_like
from .tables._level_counts import LevelCounts, in_order
from .tables._missing import in_columns
from .tables._sample import (
    Sample,
    read_new_rows,
    read_new_sample,
    read_rows,
    read_sample,
)
from .tables._text import check_spelling, refuse_misspelt
from .tables._vectors import (
    ZeroWeightsError,
    check_cluster_labels,
    length_error,
    read_clusters,
    read_readings,
    read_response,
    read_weights,
    warn_if_misaligned,
)
from .tables._views import Mapped
from .targets._classes import TargetValues, read_target, warn_if_classes
from .targets._columns import read_responses, read_targets
