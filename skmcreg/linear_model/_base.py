"""The base of the least-squares estimators."""

from ._coefficient_methods import CoefficientMethods
from ._curve_methods import CurveMethods


class BaseLeastSquares(CoefficientMethods, CurveMethods):
    """A least-squares regressor with all the inference that its factor allows."""
