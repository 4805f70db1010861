"""User data to named numeric columns. The input rules of every estimator are here."""

from ._encoding import Encoding
from ._features import feature_groups, feature_positions
from ._messages import quote_all, warn
from ._options import check_choice, check_count, check_flag, check_real, draw_seed
from ._reading import TrainingData, read_new_rows, read_training_data
from ._table import take_columns

__all__ = [
    "Encoding",
    "TrainingData",
    "check_choice",
    "check_count",
    "check_flag",
    "check_real",
    "draw_seed",
    "feature_groups",
    "feature_positions",
    "quote_all",
    "read_new_rows",
    "read_training_data",
    "take_columns",
    "warn",
]
