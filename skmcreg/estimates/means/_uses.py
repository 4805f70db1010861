"""Find which features each column of a design depends on, by changing them.

The design is a black box. Changing one feature at a time would take a call for each,
so halves of them are changed together (group testing). A column that depends on a
single feature moves with just the halves that hold it, which names that feature.
"""

import numpy as np
import pandas as pd

from ..._typing import Bools, Floats
from ._design import Design
from ._features import with_columns

_N_RANDOM = 256  # Rows that stand for the combinations that X lacks.
_ROUNDING = 1e-13


def find_uses(design: Design, values: dict[str, pd.Series]) -> pd.DataFrame:
    """Tell whether each column of a design (a row) depends on each feature.

    `values` are those that each feature takes in a grid, beside those in X.
    """
    rng, X = np.random.default_rng(0), design.X
    n_rows = len(design.extremes.positions) + _N_RANDOM
    # Each feature's pool has values from X, and then those of the grid.
    from_data = X.iloc[rng.integers(len(X), size=n_rows)]
    real = X.iloc[design.extremes.positions]
    tables: list[dict[str, object]] = [{}, {}, {}]
    for (name, column), own in zip(real.items(), values.values(), strict=True):
        parts = column, from_data[name], own
        pool = pd.concat([part.astype(own.dtype) for part in parts]).array
        in_data = len(real) + rng.integers(n_rows, size=(3, n_rows))
        in_grid = len(real) + n_rows + rng.integers(len(own), size=(3, n_rows))
        positions = np.where(rng.random((3, n_rows)) < 0.5, in_data, in_grid)
        positions[0, : len(real)] = np.arange(len(real))
        for table, chosen in zip(tables, positions, strict=True):
            table[name] = pool.take(chosen)
    rows, *others = map(pd.DataFrame, tables)

    before = _design_of(design, rows)
    rounding = _ROUNDING * np.abs(before).max(axis=0)
    has_levels = np.array([len(own) > 1 for own in values.values()])

    def moves(which: Bools) -> Bools:
        """Mark the columns of the design that move when some features change."""
        found = np.zeros(before.shape[1], dtype=bool)
        # A level may happen to be drawn again in the one row that would show a change.
        for other in others[: 1 + has_levels[which].any()]:
            after = _design_of(design, with_columns(rows, other.loc[:, which]))
            found |= (np.abs(after - before) > rounding).any(axis=0)
        return found

    uses = np.zeros((before.shape[1], X.shape[1]), dtype=bool)
    to_try_alone = np.ones(X.shape[1], dtype=bool)
    if len(halves := _halves(~has_levels)) < np.count_nonzero(~has_levels):
        # A feature is a suspect for a column that moved with every half that holds it.
        uses[:, ~has_levels] = True
        for half in halves:
            uses[np.ix_(~moves(half), half)] = False
        to_try_alone = has_levels | uses[uses.sum(axis=1) > 1].any(axis=0)
    for feature in np.flatnonzero(to_try_alone):
        uses[:, feature] = moves(np.arange(X.shape[1]) == feature)
    return pd.DataFrame(uses, columns=X.columns)


def _halves(members: Bools) -> list[Bools]:
    """Split some features in two by each binary digit of their number among them."""
    numbers = np.cumsum(members) - 1
    digits = [(numbers >> k) & 1 for k in range(max(int(numbers[-1]).bit_length(), 1))]
    return [members & (digit == value) for digit in digits for value in (0, 1)]


def _design_of(design: Design, rows: pd.DataFrame) -> Floats:
    """Return a model's design for some rows, computed a block at a time."""
    return np.vstack([design(rows.iloc[block]) for block in design.blocks(len(rows))])
