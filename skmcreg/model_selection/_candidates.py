"""The candidates of a comparison: given as they are, or made from a grid."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.model_selection import ParameterGrid, ParameterSampler

from .._inputs import check_count, distinct, is_estimator, quote_all
from ._compare import check_size
from ._names import model_name, readable, settings_name


class Candidates(NamedTuple):
    """The models to compare, their names, and what a grid has set in each."""

    names: list[Any]
    models: list[Any]
    settings: list[dict[str, Any]]


def given_estimators(estimators: Any) -> dict[Any, Any]:
    """Return the option `estimators` as a dict, unchecked."""
    if isinstance(estimators, Mapping):
        return dict(estimators)
    items = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
    if all(isinstance(item, tuple) and len(item) == 2 for item in items):
        names = distinct([str(name) for name, _ in items])
        items = [item for _, item in items]
    else:
        names = readable([model_name(item) for item in items])
    return dict(zip(names, items, strict=True))


def read_candidates(
    estimators: Any, param_grid: Any, n_iter: int | None, seed: int
) -> Candidates:
    """Check the options that make the candidates, and return them in order."""
    found = given_estimators(estimators)
    if not (found and all(map(is_estimator, found.values()))):
        raise ValueError(
            f"estimators={estimators!r} is not allowed. It must be a dict or a list of "
            "estimators, such as [Ridge(), Lasso()], or one with a param_grid."
        )
    for name, model in found.items():
        _refuse_forecaster(name, model)
    if param_grid is None:
        if n_iter is not None:
            raise ValueError("n_iter samples from param_grid. Give one, or omit it.")
        return Candidates(list(found), list(found.values()), [{} for _ in found])
    if not hasattr(estimators, "fit"):
        raise ValueError(
            "param_grid goes with one estimator. To tune several, put a GridSearchCV "
            "of each in the list, or make the model a step of a Pipeline in the grid."
        )
    settings = _settings(param_grid, n_iter, seed)
    names = readable([settings_name(each) for each in settings])
    copies = (clone(each, safe=False) for each in settings)
    models = [clone(estimators).set_params(**each) for each in copies]
    return Candidates(names, models, settings)


def are_classifiers(models: list[Any]) -> bool:
    """Tell whether the candidates are classifiers, and refuse a mixture."""
    kinds = set(map(is_classifier, models))
    if len(kinds) > 1:
        raise ValueError("estimators mixes classifiers with regressors. Give one kind.")
    return kinds.pop()


def require_known_classes(candidates: Candidates, y: np.ndarray) -> None:
    """Refuse a y with a class that a fitted candidate can't predict."""
    for name, model in zip(candidates.names, candidates.models, strict=True):
        if not hasattr(model, "classes_"):
            continue
        known = np.asarray(model.classes_).tolist()
        if new := [each for each in pd.unique(y).tolist() if each not in known]:
            raise ValueError(
                f"y has {quote_all(new)}, but {name!r} was fitted to the classes "
                f"{quote_all(known)}. Code y as it was for the fit, or drop those rows."
            )


def _settings(param_grid: Any, n_iter: int | None, seed: int) -> list[dict[str, Any]]:
    """Return every point of a grid, or a sample of `n_iter` points."""
    if n_iter is not None:
        check_count("n_iter", n_iter, least=1)
        points = ParameterSampler(param_grid, n_iter, random_state=seed % 2**32)
    else:
        _refuse_distributions(param_grid)
        points = ParameterGrid(param_grid)
    check_size(1, len(points))
    return list(points)


def _refuse_distributions(param_grid: Any) -> None:
    """Refuse a grid that holds a distribution, which needs `n_iter`."""
    for grid in param_grid if isinstance(param_grid, list | tuple) else [param_grid]:
        for name, values in grid.items() if isinstance(grid, Mapping) else ():
            if hasattr(values, "rvs"):
                raise ValueError(
                    f"param_grid has a distribution for {name!r}. Set n_iter to the "
                    "number of candidates to draw, as in RandomizedSearchCV."
                )


def _refuse_forecaster(name: Any, model: Any) -> None:
    """Refuse a model whose `fit` takes y first, as AutoAR's and sktime's do."""
    if next(iter(inspect.signature(model.fit).parameters), None) == "y":
        raise ValueError(
            f"{name!r} is a forecaster, which isn't fitted to X and y. Give the "
            "forecasters to backtest as a dict, and their errors to compare_losses."
        )
