"""Null distributions of the package's statistics. Not public: they may change."""

from ._directions import Supremum, simulate
from ._f import common_scale, f_isf, f_log_sf, f_sf, scheffe_constant
from ._marginal import false_discovery, holm
from ._max_f import BonferroniMaxF, IndependentMaxF
from ._max_t import TOLERANCE, MaxT, on_own_axes
from ._null import (
    Narrower,
    NullDistribution,
    Scheffe,
    SeparateDF,
    SimulatedValue,
    StudentT,
)
from ._quadratic_form import QuadraticForm
from ._radial import (
    RadialMixture,
    chi_bar,
    double_wedge,
    largest_of_two_roots,
    sphere_caps,
)
from ._resampled import (
    Resampled,
    ResampledFamily,
    is_decided,
    random_orders,
    random_signs,
)
from ._simulated_max_f import SimulatedMaxF
