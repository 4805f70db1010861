"""A design with a known model, and one run of some selectors on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, clone
from sklearn.pipeline import Pipeline

from ..._factor import Geometry, build_factor, dense, solve
from ..._inputs import check_real, is_count, read_rows, read_slopes
from ..._typing import Bools, Floats, Ints
from ._designs import generate_design

REFERENCES = ("full model", "true model")  # Payne's methods 7 and 8.


@dataclass(frozen=True, eq=False)
class Study:
    """The design, the true model and the noise of a simulation.

    Attributes
    ----------
    X : array-like or DataFrame
        As the selectors get it.
    columns : ndarray of shape (n_rows, n_columns)
        The same, encoded.
    feature_of : ndarray of shape (n_columns,)
    means : ndarray of shape (n_rows,)
        Of the response.
    real : ndarray of shape (n_features,)
        Which features have a slope.
    """

    X: Any
    columns: Floats
    feature_of: Ints
    means: Floats
    real: Bools
    noise: Any
    seed: int
    clusters: Any = None

    @classmethod
    def read(
        cls, X: Any, coef: Any, correlation: Any, noise: Any, seed: int
    ) -> "Study":
        """Check the arguments of `simulate_selection`."""
        if not callable(noise):
            check_real("noise", noise)
        if is_count(X):
            X = generate_design(X, coef, correlation, np.random.default_rng([0, seed]))
        elif correlation is not None:
            raise ValueError(
                "correlation is for a generated design. Leave it out, or give a number "
                "of rows as X."
            )
        rows, encoding = read_rows(X)
        columns, slopes = dense(rows[:]), read_slopes(coef, encoding)
        real = np.bincount(encoding.feature_of, slopes != 0) > 0
        return cls(X, columns, encoding.feature_of, columns @ slopes, real, noise, seed)

    def run(self, selectors: list[Any], number: int) -> Floats:
        """Return the features wrongly in, those wrongly out, and the prediction error.

        There is a row for each selector, and then for each of `REFERENCES`.
        """
        rng = np.random.default_rng([1, number, self.seed])
        y = self.means + self._errors(rng)
        seed = int(rng.integers(2**31 - 1))
        geometry = Geometry.from_factor(build_factor(self.columns, y), len(y), True)

        def outcome(support: Bools, model: Any = None) -> tuple[Any, ...]:
            if hasattr(model, "predict"):
                predictions = np.ravel(model.predict(self.X))
            else:
                fit = solve(geometry, np.flatnonzero(support[self.feature_of]))
                predictions = self.columns[:, fit.columns] @ fit.coef + fit.intercept
            error = np.mean((predictions - self.means) ** 2)
            return np.sum(support & ~self.real), np.sum(~support & self.real), error

        def fit(selector: Any) -> Any:
            names = [] if self.clusters is None else cluster_arguments(selector)
            arguments = dict.fromkeys(names, self.clusters)
            return _seeded(selector, seed).fit(self.X, y, **arguments)

        fitted = map(fit, selectors)
        rows = [outcome(_support(model, len(self.real)), model) for model in fitted]
        return np.array([*rows, outcome(np.ones_like(self.real)), outcome(self.real)])

    def _errors(self, rng: np.random.Generator) -> Floats:
        """Draw the errors of one simulated run: normal, or from the user's function."""
        if not callable(self.noise):
            return rng.normal(scale=self.noise, size=len(self.means))
        errors = np.asarray(self.noise(rng, self.X), dtype=np.float64)
        if errors.shape != self.means.shape or not np.isfinite(errors).all():
            raise ValueError(
                f"noise returned an array of shape {errors.shape}. It must return "
                f"{len(self.means)} finite numbers, one for each row."
            )
        return errors


def cluster_arguments(estimator: Any) -> list[str]:
    """Return the names under which `fit` takes the clusters of any robust steps."""
    if isinstance(estimator, Pipeline):
        steps = [(name, step) for name, step in estimator.steps if hasattr(step, "fit")]
        found = [(name, key) for name, step in steps for key in cluster_arguments(step)]
        if get_config()["enable_metadata_routing"]:  # Each step asks for its own.
            return [key for _, key in found]
        return [f"{name}__{key}" for name, key in found]
    for name in ("estimator", "selector"):  # A search passes them on.
        if hasattr(inner := getattr(estimator, name, None), "fit"):
            return cluster_arguments(inner)
    return ["clusters"] * (getattr(estimator, "cov_type", None) == "robust")


def _seeded(estimator: Any, seed: int) -> Any:
    """Return a clone in which every unset `random_state` is `seed`."""
    estimator = clone(estimator)
    unset = {
        name: seed
        for name, value in estimator.get_params().items()
        if name.endswith("random_state") and value is None
    }
    return estimator.set_params(**unset)


def _support(model: Any, n_features: int) -> Bools:
    """Return the features that a fitted estimator uses."""
    model = getattr(model, "best_estimator_", model)
    support = np.ones(n_features, dtype=bool)
    if isinstance(model, Pipeline):
        for _, step in model.steps:
            keeps_columns = step in (None, "passthrough")
            keeps_columns |= isinstance(step, OneToOneFeatureMixin)
            if support.any() and not keeps_columns:
                support[support] = _support(step, int(support.sum()))
        return support
    if hasattr(model, "get_support"):
        return np.asarray(model.get_support())
    if np.size(getattr(model, "coef_", [])) == n_features:
        return np.ravel(model.coef_) != 0
    raise ValueError(
        f"{type(model).__name__} doesn't tell which features it uses. A selector needs "
        "get_support, or a coef_ with one slope for each feature. In a Pipeline the "
        "other steps must keep the columns, as a scaler does."
    )
