"""A section through a model: one feature varies, and the others are held."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._estimator import DisplayView
from .._inputs import Region, numeric_column, read_new_rows, read_point, read_response
from .._typing import Floats
from ._base import name_of, plain

_N_POINTS = 201


@dataclass(frozen=True, eq=False)
class Section:
    """Where to look at a fitted estimator.

    Attributes
    ----------
    estimator : estimator
    view : DisplayView
    X : array-like or DataFrame
    feature : int
        The position of the one that varies.
    values : ndarray of shape (n_samples,)
        Its values in X.
    ends : tuple of float
        Its limits in the estimator's region, which may be infinite.
    held : dict
        From the position of each other feature, but for groups, to its value.
    powers : tuple of int
        The positions of its square, its cube and so on.
    """

    estimator: Any
    view: DisplayView
    X: Any
    feature: int
    values: Floats
    ends: tuple[float, float]
    held: dict[int, Any]
    powers: tuple[int, ...] = ()

    @classmethod
    def read(
        cls, estimator: Any, X: Any, feature: Any, at: Any, powers: Sequence[int] = ()
    ) -> "Section":
        """Read `feature` and `at`. Other features get their mean or commonest level."""
        view: DisplayView = estimator._display_view()
        encoding = view.encoding
        rows = np.asarray(read_new_rows(estimator, X, encoding)[:], dtype=np.float64)
        region = view.region or Region.everywhere(rows.shape[1])
        feature_of = encoding.feature_of
        if feature is None:
            numeric = ~np.isin(feature_of, list(encoding.levels))
            own = numeric & np.logical_not(view.shared)
            feature = region.only_feature(own if own.any() else numeric, encoding)
        column = numeric_column("feature", feature, encoding)

        typical = rows.mean(axis=0)
        for i in encoding.levels:
            own = feature_of == i
            levels, counts = np.unique(rows[:, own], axis=0, return_counts=True)
            typical[own] = levels[counts.argmax()]
        others = encoding.is_group | np.isin(feature_of, powers)
        ignored = [*np.flatnonzero(others), column]
        typical = typical.clip(region.low, region.high)
        point = read_point("at", at, encoding, ignored, typical)
        held = encoding.decode(point)
        for i in feature_of[ignored]:
            del held[i]
        ends = region.low[column], region.high[column]
        position, values = int(feature_of[column]), rows[:, column]
        return cls(estimator, view, X, position, values, ends, held, tuple(powers))

    @property
    def name(self) -> str:
        """The name of the feature that varies."""
        return self.view.encoding.names[self.feature]

    @property
    def at(self) -> dict[str, Any]:
        """The values that are held, by name."""
        return {self.view.encoding.names[i]: v for i, v in self.held.items()}

    def grid(self, *marks: float) -> pd.Index:
        """Span the data, the finite `marks`, and any finite ends of the region."""
        ends = [self.values.min(), self.values.max(), *marks, *self.ends]
        finite = np.array(ends)[np.isfinite(ends)]
        even = np.linspace(finite.min(), finite.max(), _N_POINTS)
        return pd.Index(np.union1d(even, finite), name=self.name)

    def rows(self, values: Any) -> pd.DataFrame:
        """Return rows of X in which the feature takes these values."""
        places = enumerate([self.feature, *self.powers], 1)
        columns = self.held | {i: np.asarray(values) ** k for k, i in places}
        table = pd.DataFrame(dict(sorted(columns.items())), index=values)
        names = getattr(self.estimator, "feature_names_in_", ())
        return table.rename(columns=dict(enumerate(names)))

    def points(self, y: Any) -> pd.Series:
        """Return partial residuals: each response, moved to the values held."""
        response = read_response(y, len(self.values))
        index = pd.Index(self.values, name=self.name)
        if self.held:
            moved = self.estimator.predict(self.rows(index))
            response = response + (moved - self.estimator.predict(self.X))
        return pd.Series(response, index, name=name_of(y))


def label_axes(ax: Any, feature: Any, at: dict[str, Any], response: Any) -> None:
    """Name both axes, with as many of the values held as fit under the feature."""
    parts = [
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in at.items()
    ]
    if len(parts) > 4:
        parts[3:] = [f"and {len(parts) - 3} more held"]
    held = f"\n(at {', '.join(parts)})" if parts else ""
    ax.set(xlabel=plain(f"{feature}{held}"), ylabel=plain(response))
