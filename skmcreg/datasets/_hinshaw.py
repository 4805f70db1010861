"""Draper and Smith's example of weighted least squares."""

import pandas as pd

_X = [
    1.15, 1.90, 3.00, 3.00, 3.00, 3.00, 3.00, 5.34, 5.38, 5.40, 5.40, 5.45,
    7.70, 7.80, 7.81, 7.85, 7.87, 7.91, 7.94, 9.03, 9.07, 9.11, 9.14, 9.16,
    9.37, 10.17, 10.18, 10.22, 10.22, 10.22, 10.18, 10.50, 10.23, 10.03, 10.23,
]  # fmt: skip
_Y = [
    0.99, 0.98, 2.60, 2.67, 2.66, 2.78, 2.80, 5.92, 5.35, 4.33, 4.89, 5.21,
    7.68, 9.81, 6.52, 9.71, 9.82, 9.81, 8.50, 9.47, 11.45, 12.14, 11.50, 10.65,
    10.64, 9.78, 12.39, 11.03, 8.00, 11.90, 8.68, 7.25, 13.46, 10.19, 9.93,
]  # fmt: skip


def load_hinshaw() -> tuple[pd.DataFrame, pd.Series]:
    """Return 35 points about a line, whose scatter grows along it.

    Most of them fall into five groups of equal or nearly equal x.

    Returns
    -------
    X : DataFrame of shape (35, 1)
        The column ``x``.
    y : Series of shape (35,)

    References
    ----------
    From Wanda M. Hinshaw, in Table 9.1 of N. R. Draper and H. Smith, "Applied
    Regression Analysis", which doesn't say what was measured.

    Examples
    --------
    >>> from skmcreg.datasets import load_hinshaw
    >>> X, y = load_hinshaw()
    >>> X.shape
    (35, 1)
    """
    return pd.DataFrame({"x": _X}), pd.Series(_Y, name="y")
