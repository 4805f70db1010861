"""All that reads format 1: the unstamped pickles of release 0.1.0.

They name classes by the private modules that held them then, so each of those gets a
stand-in. `Factor` and `Geometry` need none for as long as they stay where they are.
"""

import sys
from types import ModuleType
from typing import Any, Self

import numpy as np

from .._inference import ClassicalErrors, Estimates

_PUBLIC = {
    "_summary": "Summary",
    "bands._band": "SimultaneousBandRegressor",
    "bands._comparison": "GroupComparisonRegressor",
    "linear_model._feasible": "FeasibleGLS",
    "linear_model._geometric": "GeometricMeanRegressor",
    "linear_model._results": "Calibration FTest Interval TurningPoints",
    "selection._adequate_subset": "AdequateSubsetSelector",
    "selection._best_subset": "BestSubsetSelector",
    "selection._comparison": "SubsetComparison",
    "selection._conventional": "StepwiseFSelector",
    "selection._cv": "StepwiseCV",
    "selection._fmax": "FmaxSelector",
    "selection._fprime": "StepwiseFprimeSelector",
}
# The kind of each in format 2, and the names of fields that were stored by position.
_PRIVATE = {
    "_inputs._encoding.Encoding": ("encoding", ""),
    "_inputs._region.Region": ("region", ""),
    "_inputs._tally.Tally": ("level counts", ""),
    "_inputs._timeline.Timeline": ("timeline", ""),
    "_inputs._training.TrainingData": ("statistics", ""),
    "bands._family.Family": ("comparisons", ""),
    "bands._groups.GroupFits": ("group fits", "fits"),
    "forecasting._model.Form": (
        "specification",
        "season_length seasonal differences trend terms damps",
    ),
    "forecasting._model.Model": ("forecast model", "series spec"),
    "linear_model._fit.LinearFit": (
        "linear fit",
        "factor n_observations fit_intercept equations",
    ),
    "linear_model._variance.VarianceCurve": ("variance curve", ""),
    "selection._comparison.Ellipsoid": ("ellipsoid", ""),
    "selection._inference.ChosenModel": (None, ""),
}
_RENAMED = {
    "drop_first": "fit_intercept",
    "tallies": "level_counts",
    "repeats": "frequency_weights",
}
# Fitted attributes that format 1 lacks, by the class that declares them.
_NEW_RESULTS: dict[str, dict[str, Any]] = {
    "LinearRegressor": {"_unequal_variances": None},
    "BaseLeastSquares": {"_standards": None, "_bounds": None},
    "GroupComparisonRegressor": {"basis_": None, "_layout": None, "_response": None},
    "AutoAR": {"_outliers": {}},
    "LagFeatures": {"_rows": None, "_timeline": None},
    "BaseSelector": {"_models": None},
    "AdequateSubsetSelector": {"_only_list_cut": False},
}


class OldObject:
    """A stand-in for a private class of format 1, which collects its fields."""

    kind: str | None
    positional: list[str]

    def __new__(cls, *values: Any) -> Self:
        self = super().__new__(cls)
        vars(self).update(zip(cls.positional, values, strict=False))
        return self

    def fields(self) -> dict[str, Any]:
        """Return the fields under their present names."""
        return {_RENAMED.get(name, name): value for name, value in vars(self).items()}


def install_old_paths(public: dict[str, Any]) -> None:
    """Let pickle find the classes of format 1. `public` has today's, by name."""
    found = {
        f"{module}.{name}": public[name]
        for module, names in _PUBLIC.items()
        for name in names.split()
    }
    for path, (kind, names) in _PRIVATE.items():
        members = {"kind": kind, "positional": names.split()}
        found[path] = type("OldObject", (OldObject,), members)
    for path, cls in found.items():
        module, _, name = f"skmcreg.{path}".rpartition(".")
        setattr(sys.modules.setdefault(module, ModuleType(module)), name, cls)


def upgrade(state: dict[str, Any], cls: type) -> dict[str, Any]:
    """Give an estimator's attributes their form in format 2."""
    if {"n_features_in_", "lags_"} & state.keys() and state.get("_pending") is None:
        for base in cls.__mro__:
            state = _NEW_RESULTS.get(base.__name__, {}) | state
    if old := state.pop("_chosen", None):
        errors = ClassicalErrors(old["variance"] ** 0.5, old["df"])
        own = ClassicalErrors(old["own_variance"] ** 0.5, old["own_df"])
        loadings, determined = np.diag(old["spread"]), np.ones(len(old["coef"]), bool)
        state |= {
            "_slopes": Estimates(old["coef"], loadings, determined, errors),
            "_slope_names": old["names"],
            "_own_slopes": Estimates(old["coef"], loadings, determined, own),
            "_full_rank": old["rank"],
            "_r_squared": old["r_squared"],
        }
    return state
