"""Yates's trial of oat varieties and nitrogen."""

import pandas as pd

_YIELDS = [  # A block in each line.
    111, 130, 157, 174, 117, 114, 161, 141, 105, 140, 118, 156,
    61, 91, 97, 100, 70, 108, 126, 149, 96, 124, 121, 144,
    68, 64, 112, 86, 60, 102, 89, 96, 89, 129, 132, 124,
    74, 89, 81, 122, 64, 103, 132, 133, 70, 89, 104, 117,
    62, 90, 100, 116, 80, 82, 94, 126, 63, 70, 109, 99,
    53, 74, 118, 113, 89, 82, 86, 104, 97, 99, 119, 121,
]  # fmt: skip


def load_oats() -> tuple[pd.DataFrame, pd.Series]:
    """Return the yields of three varieties of oats, at four levels of nitrogen.

    Each of six blocks had a plot of each variety, split into four for the nitrogen.

    Returns
    -------
    X : DataFrame of shape (72, 3)
        The categories ``block``, ``variety`` and ``nitrogen`` (hundredweight an acre).
    y : Series of shape (72,)
        The ``grain``, in quarter pounds for each eightieth of an acre.

    References
    ----------
    F. Yates (1935), "Complex experiments", as in the R package MASS.

    Examples
    --------
    >>> from skmcreg.datasets import load_oats
    >>> X, y = load_oats()
    >>> X.shape
    (72, 3)
    """
    levels = {
        "block": ["I", "II", "III", "IV", "V", "VI"],
        "variety": ["Victory", "Golden Rain", "Marvellous"],
        "nitrogen": [0.0, 0.2, 0.4, 0.6],
    }
    X = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(
        index=False
    )
    return X.astype("category"), pd.Series(_YIELDS, name="grain", dtype=float)
