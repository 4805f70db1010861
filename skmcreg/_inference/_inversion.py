"""Confidence sets for a polynomial's roots (Draper and Smith, 9.6.1 and 9.6.2)."""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial
from scipy import optimize

from .._typing import Floats


def real_roots(coefficients: Floats) -> Floats:
    """Return the real roots of a polynomial, lowest power first, in order."""
    roots = polynomial.polyroots(coefficients)
    return np.unique(roots[roots.imag == 0].real)


def plausible_roots(coefficients: Floats, margins: Floats, sign: float = 0) -> Floats:
    """Return the intervals of x in which ``|f(x)| <= |m(x)|``, as rows.

    `coefficients` are those of f, lowest power first. Each column of `margins` holds
    those of one entry of the vector m. Both should be scaled for x of about one.
    With a `sign`, the condition is ``sign * f(x) <= |m(x)|``.
    """
    unit = max(np.abs(coefficients).max(), np.abs(margins).max(initial=0.0))
    coefficients, margins = coefficients / unit, margins / unit
    estimates = real_roots(coefficients)

    def excess(x: float) -> float:
        powers = (x / max(abs(x), 1.0)) ** exponents * max(abs(x), 1.0) ** lowered
        height = powers @ coefficients
        value = (sign * height if sign else abs(height)) - math.hypot(*powers @ margins)
        return min(value, -1e-300) if value <= 0 or x in estimates else value

    exponents = np.arange(len(coefficients))
    lowered = exponents - exponents[-1]  # Dividing by the top power avoids overflow.

    # The ends are roots of f^2 - |m|^2. Squaring halves their digits when they are
    # close, so they only serve to find a point in each stretch.
    products = np.outer(coefficients, coefficients) - margins @ margins.T
    squared = np.bincount(np.add.outer(exponents, exponents).ravel(), products.ravel())
    marks = np.unique(np.r_[polynomial.polyroots(squared).real, estimates, 0.0])
    far = 2 * np.abs(marks).max() + 1
    probes = np.unique(np.r_[-far, marks, (marks[1:] + marks[:-1]) / 2, far])

    inside = [bool(excess(x) < 0) for x in probes]
    ends = [
        optimize.brentq(excess, low, high, xtol=1e-16, maxiter=500)
        for (low, was_in), (high, is_in) in pairwise(zip(probes, inside, strict=True))
        if was_in != is_in
    ]
    return np.reshape([-np.inf] * inside[0] + ends + [np.inf] * inside[-1], (-1, 2))
