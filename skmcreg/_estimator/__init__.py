"""What the estimators share: fitting, deferred results and stored state."""

from ._deferred import Postponed, deferred, deferred_names
from ._feature_limits import feature_limit, within_limits
from ._fitting import (
    Attributes,
    add_rows,
    check_variances,
    fit_rows,
    reader,
    robust_type,
    solve_from,
    store,
)
from ._format1 import install_old_paths
from ._partial_fit import PartialFitMixin, classical_only
from ._regressor import LinearRegressor, linear_attributes
from ._second_pass import ClustersMixin, robust_errors, score_rows, with_errors
from ._selector import ColumnSelectorMixin
from ._stored import Stored, StoredEstimator, stored_alike, stored_as
from ._variance_check import spread_trend
from ._view import DisplayView, LinearView, renamed
