"""A number that travels with its simulation error."""

from typing import NamedTuple


class SimulatedValue(NamedTuple):
    """A value and its standard error, which is zero if it wasn't simulated."""

    value: float
    se: float
