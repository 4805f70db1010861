"""Null distributions of the package's statistics. Not public: they may change."""

from ._directions import Supremum, simulate
from ._f import common_scale, f_isf, f_log_sf, f_sf, f_to_chi_square, scheffe_constant
from ._false_discovery import false_discovery
from ._max_f import BonferroniMaxF, IndependentMaxF
from ._null import (
    Bonferroni,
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
from ._simulated_max_f import SimulatedMaxF
from ._step_down import holm
from .max_t._bounds import is_surely_insignificant
from .max_t._max_t import MaxT
from .max_t._sampler import on_own_axes
from .max_t._step_down import TOLERANCE, settled_by_bounds, step_down_of_terms
from .resampling._draws import (
    ROUND,
    Draws,
    Permutations,
    RandomSigns,
    Remembered,
    SignedSums,
    split_by_size,
)
from .resampling._resampler import DrawnMaxima, Resampler
