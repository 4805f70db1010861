"""A number that travels with its simulation error."""

from typing import Any, NamedTuple


class SimulatedValue(NamedTuple):
    """A value and its standard error, which is zero if it wasn't simulated.

    Both may be vectors.
    """

    value: Any
    se: Any
