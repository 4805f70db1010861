"""What the estimators share: fitting, deferred results and stored state."""

from ._deferred import deferred
from ._fitting import Attributes, add_rows, fit_rows, reader, solve_from, store
from ._format1 import install_old_paths
from ._partial_fit import PartialFitMixin
from ._regressor import LinearRegressor, linear_attributes
from ._stored import StoredEstimator, stored_as
from ._view import DisplayView
