"""Null distributions of the package's statistics. Not public: they may change."""

from ._directions import FiniteSupremum, Supremum, simulate
from ._f import f_isf, f_log_sf, f_sf, scheffe_constant
from ._max_f import BonferroniMaxF, IndependentMaxF
from ._max_t import max_t_constant, max_t_pvalues
from ._quadratic_form import QuadraticForm
from ._radial import (
    RadialMixture,
    chi_bar,
    double_wedge,
    largest_of_two_roots,
    sphere_caps,
)
from ._simulated_max_f import SimulatedMaxF, standard_axes
from ._simulated_value import SimulatedValue
from ._step_down import step_down_pvalues
