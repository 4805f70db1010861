"""Estimates that come with a covariance matrix, from a user or another library."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._estimator import stored_as
from ..._factor import row_lengths, unit_rows
from ..._inference import (
    ErrorModel,
    Estimates,
    JoinedErrors,
    LinearFit,
    has_variance,
)
from ..._inputs import is_collection, is_number, quote_all
from ..._typing import Floats
from ._covariance import GivenErrors, covariance_root
from ._joined import JoinedEstimates


@stored_as("given estimates")
@dataclass(frozen=True, eq=False)
class GivenEstimates:
    """Coefficients and their covariance from elsewhere, which stand in for a fit.

    Attributes
    ----------
    root : ndarray of shape (n_coefficients, rank)
        Their loadings, which for `GivenErrors` are a root of their covariance.
    design : LinearFit or None
        For a design of deficient rank: tells which functions are estimable.
    """

    values: Floats
    root: Floats
    errors: ErrorModel
    design: LinearFit | None = None

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate linear functions, each a row of shape (n_coefficients,)."""
        loadings = functions @ self.root
        if self.root.shape[1] < len(self.root):  # Else every sum has a variance.
            loadings[~has_variance(functions, self.root)] = 0.0
        estimable = np.ones(len(functions), dtype=bool)
        if self.design:
            n_lacking = 0 if self.design.fit_intercept else 1
            padded = np.pad(functions, [(0, 0), (n_lacking, 0)])
            estimable = self.design.estimate(padded).estimable
        return Estimates(functions @ self.values, loadings, estimable, self.errors)


def read_given(
    values: Any, covariance: Any, df: Any
) -> tuple[GivenEstimates | JoinedEstimates, pd.Index]:
    """Check some estimates and their covariance. Return them with their names."""
    numbers, matrix = _as_floats(values, "values"), _as_floats(covariance, "covariance")
    if numbers.ndim != 1 or not len(numbers) or matrix.shape != 2 * numbers.shape:
        raise ValueError(
            f"values has shape {numbers.shape} and covariance {matrix.shape}. Give a "
            "list of estimates, and a square matrix with a row for each. For "
            "independent estimates with standard errors se, that is np.diag(se**2)."
        )
    axes = covariance.axes if isinstance(covariance, pd.DataFrame) else []
    labelled = [axis for axis in axes if not axis.equals(pd.RangeIndex(len(axis)))]
    names = pd.Index([f"x{i}" for i in range(len(numbers))])
    names = labelled[0] if labelled else names
    names = values.index if isinstance(values, pd.Series) else names
    if names.has_duplicates:
        raise ValueError(
            f"The estimates have the names {quote_all(names[names.duplicated()])} more "
            "than once. Give each its own."
        )
    if labelled:
        rows, columns = (
            _positions(names, axis if any(axis is x for x in labelled) else labelled[0])
            for axis in axes
        )
        matrix = matrix[np.ix_(rows, columns)]
    unknown: Any = ~np.isfinite(numbers) | ~np.isfinite(matrix.diagonal())
    unknown = unknown if unknown.any() else ~np.isfinite(matrix).all(axis=1)
    if unknown.any():
        raise ValueError(
            f"The estimates or their covariance hold NaN or infinity, for "
            f"{quote_all(names[unknown])}. A fit that didn't converge does that, as "
            "does a redundant column. Leave those out, or fit again without them."
        )
    root, each_df = covariance_root(matrix, names), _read_each_df(df, names)
    if (each_df == each_df[0]).all():
        return GivenEstimates(numbers, root, GivenErrors(1.0, each_df.item(0))), names
    return _each_with_own_df(numbers, root, each_df), names


def _each_with_own_df(values: Floats, root: Floats, df: Floats) -> JoinedEstimates:
    """Return estimates as parts of one each, since each variance has its own df."""
    se, directions = row_lengths(root), unit_rows(root)
    parts = tuple(
        GivenEstimates(
            np.array([value]), np.array([[own_se]]), GivenErrors(1.0, own_df)
        )
        for value, own_se, own_df in zip(values, se, df.tolist(), strict=True)
    )
    ones = np.ones(len(parts), dtype=np.intp)
    own_errors = tuple(part.errors for part in parts)
    errors = JoinedErrors(own_errors, ones, directions @ directions.T)
    return JoinedEstimates(parts, ones, errors)


def _read_each_df(df: Any, names: pd.Index) -> Floats:
    """Return the degrees of freedom of each estimate, from one number or a vector."""
    df = pd.Series(df) if isinstance(df, Mapping) else df
    if not is_collection(df) or np.ndim(df) == 0:
        check_df(df)
        return np.full(len(names), float(df))
    each = _as_floats(df, "df")
    if each.shape != names.shape:
        raise ValueError(
            f"df has shape {each.shape}, and there are {len(names)} estimates. Give "
            "one number, or one for each."
        )
    if isinstance(df, pd.Series) and not df.index.equals(pd.RangeIndex(len(df))):
        each = each[_positions(names, df.index, "df")]
    if not (each > 0).all():
        raise ValueError(
            f"df must be above 0, and isn't for {quote_all(names[~(each > 0)])}. Give "
            "np.inf for the normal distribution."
        )
    return each


def check_df(df: Any) -> None:
    """Require degrees of freedom, which may be infinite."""
    if not (is_number(df) and df > 0):
        raise ValueError(
            f"df={df!r} is not allowed. It must be one number above 0, or np.inf for "
            "the normal distribution."
        )


def _as_floats(values: Any, name: str) -> Floats:
    """Return the argument `name` as floats, or refuse it if it isn't numbers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return np.where(pd.isna(array), np.nan, array).astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name}={values!r:.100} is not allowed. It must hold real numbers. For a "
        "fitted model, use JointEstimates.from_model."
    )


def _positions(names: pd.Index, axis: pd.Index, argument: str = "covariance") -> Any:
    """Return where each name is on an axis of some argument."""
    if set(names) != set(axis):
        raise ValueError(
            f"The names of values and {argument} don't match: "
            f"{quote_all(n for n in [*names, *axis] if (n in names) != (n in axis))} "
            "are in only one of them. Give both the same names, or pass "
            f"{argument}.to_numpy() if it is in the order of values."
        )
    return axis.get_indexer(names)
