"""The table of estimates with symmetric limits."""

import pandas as pd

from ._typing import Floats
from .distributions import Estimate


def interval_table(
    center: str, values: Floats, se: Floats, critical: Estimate, index: pd.Index
) -> pd.DataFrame:
    """Return the columns `center`, ``lower`` and ``upper``.

    The constant that multiplies `se`, and its simulation error, go in ``attrs``.
    """
    margin = critical.value * se
    columns = {center: values, "lower": values - margin, "upper": values + margin}
    table = pd.DataFrame(columns, index=index)
    table.attrs = {"critical_value": critical.value, "critical_value_se": critical.se}
    return table
