"""The cement data known by Hald's name."""

import pandas as pd

_COLUMNS = {
    "x1": [7, 1, 11, 11, 7, 11, 3, 1, 2, 21, 1, 11, 10],
    "x2": [26, 29, 56, 31, 52, 55, 71, 31, 54, 47, 40, 66, 68],
    "x3": [6, 15, 8, 8, 6, 9, 17, 22, 18, 4, 23, 9, 8],
    "x4": [60, 52, 20, 47, 33, 22, 6, 44, 22, 26, 34, 12, 12],
}
_HEAT = [
    78.5, 74.3, 104.3, 87.6, 95.9, 109.2, 102.7, 72.5, 93.1, 115.9, 83.8, 113.3, 109.4,
]  # fmt: skip


def load_hald() -> tuple[pd.DataFrame, pd.Series]:
    """Return the heat given off by 13 cements as they set, and their ingredients.

    The four percentages add up to nearly 100, so quite different subsets fit about
    equally well. That made this the standard test of variable selection.

    Returns
    -------
    X : DataFrame of shape (13, 4)
        Percentages of tricalcium aluminate (``x1``), tricalcium silicate (``x2``),
        tetracalcium aluminoferrite (``x3``) and dicalcium silicate (``x4``).
    y : Series of shape (13,)
        Heat, in calories per gram.

    References
    ----------
    Measured by H. Woods, H. H. Steinour and H. R. Starke (Industrial and Engineering
    Chemistry 24, 1932), and known from A. Hald, "Statistical Theory with Engineering
    Applications" (1952).

    Examples
    --------
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> X.shape
    (13, 4)
    """
    return pd.DataFrame(_COLUMNS, dtype=float), pd.Series(_HEAT, name="heat")
