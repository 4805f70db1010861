"""The candidates of a comparison, and the fit of one of them to one split."""

from collections.abc import Callable, Mapping
from typing import Any

from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._inputs import distinct, is_estimator
from .._typing import Floats, Ints
from ._compare import check_size
from ._losses import LossError


def given_estimators(estimators: Any) -> dict[Any, Any]:
    """Return the option `estimators` as a dict, unchecked."""
    if isinstance(estimators, Mapping):
        return dict(estimators)
    items = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
    if all(isinstance(item, tuple) and len(item) == 2 for item in items):
        names, items = [str(name) for name, _ in items], [item for _, item in items]
    else:
        names = [" ".join(repr(item).split()) for item in items]
    return dict(zip(distinct(names), items, strict=True))


def read_candidates(estimators: Any, param_grid: Any) -> dict[Any, Any]:
    """Return each candidate by its name, in the order given."""
    found = given_estimators(estimators)
    if not (found and all(map(is_estimator, found.values()))):
        raise ValueError(
            f"estimators={estimators!r} is not allowed. It must be a dict or a list of "
            "estimators, such as [Ridge(), Lasso()], or one with a param_grid."
        )
    if param_grid is None:
        return found
    if not hasattr(estimators, "fit"):
        raise ValueError(
            "param_grid goes with one estimator. To tune several, put a GridSearchCV "
            "of each in the list, or make the model a step of a Pipeline in the grid."
        )
    check_size(1, len(grid := ParameterGrid(param_grid)))
    names = [", ".join(f"{k}={v!r}" for k, v in sorted(each.items())) for each in grid]
    models = (clone(estimators).set_params(**clone(each, safe=False)) for each in grid)
    names = distinct([" ".join(name.split()) for name in names])
    return dict(zip(names, models, strict=True))


def weight_argument(estimator: Any) -> str:
    """Name the argument of `fit` that takes weights, without metadata routing."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{weight_argument(last)}"
    return "sample_weight"


def held_out_losses(
    estimator: Any,
    X: Any,
    y: Any,
    params: dict[str, Any],
    train: Ints,
    test: Ints,
    losses: Callable[[Any, Any, Ints], Floats],
) -> Floats | Exception:
    """Fit a copy to some rows, and return its losses on others, or its error."""
    try:
        if get_tags(estimator).input_tags.pairwise:  # Its columns are rows too.
            X = _take(X.T, train).T
        own = {
            k: _take(v, train) if _length(v) == _length(y) else v
            for k, v in params.items()
        }
        model = clone(estimator).fit(_take(X, train), _take(y, train), **own)
        return losses(model, _take(X, test), test)
    except LossError:
        raise
    except Exception as error:
        return error


def _length(values: Any) -> int | None:
    if isinstance(values, list | tuple):
        return len(values)
    return next(iter(getattr(values, "shape", ())), None)


def _take(values: Any, rows: Ints) -> Any:
    """Return some rows of any container, in one of the same kind."""
    if hasattr(values, "iloc"):
        return values.iloc[rows]
    if sparse.issparse(values):
        return values.tocsr()[rows]
    if not hasattr(values, "shape"):
        return [values[i] for i in rows]
    return values.take(rows) if hasattr(values, "num_rows") else values[rows]
