"""Checks of constructor options.

Each raises `ValueError`, even for a wrong type, where `sklearn.utils.check_scalar`
raises `TypeError` and lets NaN and booleans through.
"""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._messages import quote_all

MAX_JOBS = 4096


def check_choice(
    name: str, value: object, *choices: str, optional: bool = False
) -> None:
    """Require one of some strings."""
    if optional and value is None:
        return
    if not (isinstance(value, str) and value in choices):
        raise _refusal(name, value, f"one of {quote_all(choices)}", optional)


def check_flag(name: str, value: object) -> None:
    """Require a boolean."""
    if not isinstance(value, bool | np.bool_):
        raise _refusal(name, value, "True or False")


def check_count(
    name: str,
    value: Any,
    *,
    least: int = 0,
    most: float = np.inf,
    optional: bool = False,
) -> None:
    """Require a whole number from `least` to `most`."""
    if optional and value is None:
        return
    if not (is_count(value) and value >= least):
        raise _refusal(name, value, f"an integer of {least} or more", optional)
    if value > most:
        raise ValueError(f"{name}={value} is past the limit of {most}. Lower it.")


def check_jobs(n_jobs: Any) -> None:
    """Require a number of workers, as joblib counts them."""
    is_whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if not (n_jobs is None or (is_whole and n_jobs)):
        allowed = "a number of workers, -1 for one on each core"
        raise _refusal("n_jobs", n_jobs, allowed, optional=True)
    if n_jobs is not None and n_jobs > 0:
        check_count("n_jobs", n_jobs, most=MAX_JOBS)


def check_number(name: str, value: Any) -> None:
    """Require a finite number of either sign."""
    if not (is_number(value) and -np.inf < value < np.inf):
        raise _refusal(name, value, "one finite number")


def check_real(
    name: str,
    value: Any,
    *,
    below: float = np.inf,
    allow_zero: bool = False,
    optional: bool = False,
) -> None:
    """Require a positive number less than `below`."""
    if optional and value is None:
        return
    if not (is_number(value) and (0 < value < below or (allow_zero and value == 0))):
        start = "of 0 or more" if allow_zero else "above 0"
        if below < np.inf:
            raise _refusal(name, value, f"a number {start} and below {below}", optional)
        raise _refusal(name, value, f"a finite number {start}", optional)


def check_seed(random_state: Any) -> None:
    """Require a source of random numbers, without drawing from it."""
    generators = np.random.Generator | np.random.RandomState | None
    if not (is_count(random_state) or isinstance(random_state, generators)):
        allowed = "an integer of 0 or more, a NumPy Generator or RandomState"
        raise _refusal("random_state", random_state, allowed, optional=True)


def draw_seed(random_state: Any) -> int:
    """Turn a `random_state` option into one seed for all of a fit's simulations."""
    check_seed(random_state)
    if is_count(random_state):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))


def is_estimator(value: Any) -> bool:
    """Tell whether a value is an instance with a `fit` method, and not a class."""
    return hasattr(value, "fit") and not isinstance(value, type)


def is_number(value: Any) -> bool:
    """Tell whether a value is a real number, and not a boolean."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_count(value: Any) -> bool:
    """Tell whether a value is a non-negative integer, and not a boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool) and not value < 0


def _refusal(
    name: str, value: object, allowed: str, optional: bool = False
) -> ValueError:
    """Return the error for an option's value, which says what is `allowed`."""
    allowed += ", or None" if optional else ""
    return ValueError(f"{name}={value!r} is not allowed. It must be {allowed}.")


def is_auto(value: Any) -> bool:
    """Tell whether an option is left to the data."""
    return isinstance(value, str) and value == "auto"
