"""A table of which models may be the best, from each one's loss on each row."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._estimator import stored_as
from .._inputs import (
    MAX_NUMBERS,
    as_frame,
    as_table,
    check_flag,
    check_numbers,
    check_real,
    read_clusters,
    warn,
    warn_if_misaligned,
)
from .._typing import Floats
from ._best_model import (
    CROSSED_FOLDS,
    NEIGHBOURING_BLOCKS,
    best_model_pvalues,
    unit_codes,
)

MAX_MODELS = 2000


def compare_losses(
    losses: ArrayLike,
    alpha: float = 0.05,
    *,
    clusters: ArrayLike | None = None,
    ordered: bool = False,
) -> pd.DataFrame:
    """Tell which models are as good as the best, from their losses on the same rows.

    The model with the least expected loss is marked ``adequate`` with a probability of
    about ``1 - alpha`` or more. So each of the others is shown to be worse than some
    model. The adequate ones are not shown to be equal.

    Parameters
    ----------
    losses : DataFrame, dict or array-like of shape (n_rows, n_models)
        A column for each of at most 2,000 models, such as its squared errors on a test
        set. Lower is better. A model with a loss that isn't finite is left out.
    alpha : float, default=0.05
        The chance of ruling out a model that is best.
    clusters : array-like of shape (n_rows,), default=None
        A label for each row. Rows with one label may be correlated.
    ordered : bool, default=False
        Whether the rows, or the clusters as they first occur, are in order of time.
        Ten consecutive blocks of them are then taken as independent, so the errors
        should be correlated over much less than a tenth of the time.

    Returns
    -------
    table : DataFrame
        A row for each model: its mean ``loss``, the ``excess`` of that over the least,
        the approximate ``pvalue`` that it is best, and whether it is ``adequate``.
        ``attrs["pvalue_se"]`` has the errors of simulation.

    See Also
    --------
    ModelComparisonCV : Makes the losses by cross-validation, and allows for that.

    References
    ----------
    J. Lei (2020), "Cross-validation with confidence", Journal of the American
    Statistical Association 115, 1978-1997.

    Examples
    --------
    >>> import numpy as np
    >>> from skmcreg import compare_losses
    >>> errors = np.random.default_rng(0).normal(size=(200, 3)) * [1, 1.05, 1.5]
    >>> compare_losses(errors**2)["adequate"].tolist()
    [True, True, False]
    """
    check_real("alpha", alpha, below=1)
    check_flag("ordered", ordered)
    table = pd.DataFrame(losses) if isinstance(losses, dict) else losses
    table = as_frame(as_table(table))
    check_size(len(table), table.shape[1], table.size)
    for name, column in table.items():
        check_numbers(column, f"The loss of {name!r}")
    values = table.to_numpy(dtype=np.float64, na_value=np.nan)
    if (is_empty := np.isnan(values).all(axis=1)).any():
        raise ValueError(
            f"losses has {is_empty.sum()} row(s) with no loss for any model, first at "
            f"position {is_empty.argmax()}. Drop them with losses.dropna(how='all')."
        )
    warn_if_misaligned(losses=losses, clusters=clusters)
    labels, names = read_clusters(clusters, len(table)), table.columns.tolist()
    found = Comparison.of(values, names, alpha, clusters=labels, ordered=ordered)
    return found.table()


def check_size(n_rows: int, n_models: int, n_given: int = 0) -> None:
    """Refuse too many models, or more losses than the limit and than were given."""
    if n_models > MAX_MODELS or n_rows * n_models > max(MAX_NUMBERS, n_given):
        raise ValueError(
            f"{n_models:,} models on {n_rows:,} rows are past the limit of "
            f"{MAX_MODELS:,} models, or of {MAX_NUMBERS:,} losses. Compare fewer."
        )


@stored_as("model comparison")
@dataclass(frozen=True, eq=False)
class Comparison:
    """The mean loss of each model, and its p-value: NaN if it was left out.

    Attributes
    ----------
    n_units : int
        The number of rows, clusters or blocks that were taken as independent.
    unit : str
        Which of those they are.
    failures : list of str
        A sentence on each model that was left out.
    """

    names: list[Any]
    means: Floats
    pvalues: Floats
    pvalues_se: Floats
    alpha: float
    n_units: int
    unit: str
    failures: list[str]

    @classmethod
    def of(
        cls,
        losses: Floats,
        names: list[Any],
        alpha: float,
        *,
        clusters: Any,
        ordered: bool,
        weights: Floats | None = None,
        crossed: bool = False,
        of_blocks: bool = False,
        seed: int = 0,
        errors: dict[Any, Exception] | None = None,
    ) -> Comparison:
        """Compare the models whose losses are finite, and warn of the others.

        `crossed` says that tested rows also trained the fits that tested others, and
        `of_blocks` that each row of `losses` stands for a block of rows.
        """
        weights = np.ones(len(losses)) if weights is None else weights
        weights, finite = weights / weights.sum(), np.isfinite(losses).all(axis=0)
        if not finite.any():
            raise ValueError(
                "Every model has a loss that is infinite or missing. Drop those rows, "
                "or use a bounded loss, such as the Brier score in place of the log "
                "loss."
            )
        codes = None if clusters is None else pd.factorize(clusters)[0]
        units = unit_codes(len(losses), codes, ordered)
        unit = "rows" if clusters is None else "groups"
        if ordered or of_blocks:
            unit = "blocks"
        if (n_units := int(units.max()) + 1) < -np.log2(alpha):
            warn(f"With only {n_units} {unit}, no model can be ruled out. Add more.")
        failures = [
            f"{name!r} is left out: it failed with {errors[name]!r}."
            if errors and name in errors
            else f"{name!r} is left out: it has a loss that isn't finite."
            for name in compress(names, np.ravel(~finite))
        ]
        if failures:
            share = f"{len(failures)} of {len(names)}"
            warn(f"{share} models can't be compared. {failures[0]}")

        usable = losses if finite.all() else losses[:, finite]
        inflation = NEIGHBOURING_BLOCKS if ordered else CROSSED_FOLDS if crossed else 1
        pvalues, se = np.full((2, len(names)), np.nan)
        found = best_model_pvalues(usable, weights, units, inflation, alpha, seed)
        pvalues[finite], se[finite] = found
        with np.errstate(invalid="ignore"):
            means = weights @ losses
        return cls(names, means, pvalues, se, alpha, n_units, unit, failures)

    @property
    def best(self) -> int:
        """The position of the least mean loss."""
        return int(np.where(np.isnan(self.pvalues), np.inf, self.means).argmin())

    @property
    def adequate(self) -> Any:
        """Which models may be the best. The one with the least loss always may."""
        return (self.pvalues > self.alpha) | (self.means == self.means[self.best])

    def table(self) -> pd.DataFrame:
        """Return a row for each model."""
        columns = {
            "loss": self.means,
            "excess": self.means - self.means[self.best],
            "pvalue": self.pvalues,
            "adequate": self.adequate,
        }
        table = pd.DataFrame(columns, pd.Index(self.names, tupleize_cols=False))
        table.attrs["pvalue_se"] = tuple(self.pvalues_se.tolist())
        return table
