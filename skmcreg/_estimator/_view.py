"""The one interface through which displays learn what an estimator doesn't publish."""

from typing import Any, NamedTuple

from .._inputs import Encoding, Region


class DisplayView(NamedTuple):
    """What ``_display_view()`` returns. An estimator fills the fields that apply.

    Attributes
    ----------
    region : Region
        Where a band holds.
    alpha : float
        Its error rate.
    last_test : list of tuple
        The test that ended a stepwise search, as one row or none.
    calibration_band : callable
        Gives the limits that enclose a response just where it is calibrated.
    calibration_features : callable
        Gives the positions of an unknown's powers.
    shared : ndarray of bool
        The columns on which a difference between groups doesn't depend.
    response : str
        The name of y.
    history : callable
        Gives some number of the last values of a series.
    """

    encoding: Encoding
    region: Region | None = None
    alpha: Any = None
    last_test: Any = None
    calibration_band: Any = None
    calibration_features: Any = None
    shared: Any = False
    response: str | None = None
    history: Any = None
