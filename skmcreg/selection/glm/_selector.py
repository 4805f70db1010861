"""Feature selection for classes, counts and amounts, with an error rate."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._estimator import ColumnSelectorMixin, DisplayView, StoredEstimator, store
from ..._inputs import (
    as_table,
    check_choice,
    check_count,
    check_header,
    check_real,
    check_seed,
    draw_seed,
)
from ..._typing import Floats
from ...results import Summary
from ..stepwise._record import describe_steps, steps_table
from ._outcomes import STEP_MEASURES, by_fmax, by_step_down
from ._problem import GLMProblem
from .fitting._families import FAMILIES


class GLMSelector(ColumnSelectorMixin, StoredEstimator):
    """Select features for a classifier, or for counts or amounts, with an error rate.

    It tests the features in a logistic, multinomial, Poisson or linear model. Each must
    pass by both its score statistic and its likelihood ratio. The error rates are
    approximate, but hold in simulations with rare classes and rare flags.

    It is a transformer only: put any model after it in a Pipeline. X may have holes.

    Parameters
    ----------
    alpha : float, default=0.05
        The error rate, as `method` says.
    family : {"auto", "binomial", "multinomial", "poisson", "gaussian"}, default="auto"
        "auto" takes y as classes if it holds text, a category, at most 20 different
        integers, or any two values, and otherwise as Gaussian. "poisson" is for counts,
        rates and amounts of zero or more, and estimates their dispersion.
    method : {"fmax", "stepdown"}, default="fmax"
        "fmax" goes forward, and removes what later entries make needless. `alpha` is
        the chance of selecting anything from noise. Use it before a predictor.
        "stepdown" tests each feature given all the others, so that every selected one
        is real with probability ``1 - alpha``. It needs several events for each column.
    basis : transformer, default=None
        Such as ``SplineTransformer()``. A copy expands each numeric feature of more
        than ten values into columns that are tested as one, so that a curve is found.
    keep : str, int or list of them, default=None
        Features that are selected without a test, by name or position.
    feature_groups : list of lists or dict, default=None
        Features that are tested as one. A category column is a group already.
    min_features : int, default=0
        Select at least this many features, whatever the tests say.
    max_features : int, default=None
        Select at most this many. Both limits count columns of X, kept ones too.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" adds a test that doesn't rely on the family's variance. `clusters` in
        `fit` implies it. So do unequal weights for classes or in the Poisson family,
        unless they are counts, and step-down in that family.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds relative weights, such as exposures or weights
        that balance the classes, or repeat counts. Only counts add evidence.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation of the p-values.

    Attributes
    ----------
    family_ : str
        The family that was used.
    support_ : ndarray of shape (`n_features_in_`,)
        True for the selected features.
    steps_ : DataFrame
        For "fmax": the features entered and removed, in order. The ``statistic`` is an
        F ratio, from the weaker of the ``score`` and the ``likelihood_ratio``. Those
        two are chi-squares for the feature that moved, over any dispersion.
    pvalues_, pvalues_se_ : ndarray of shape (`n_features_in_`,)
        For "stepdown": the adjusted p-values, and their simulation errors. NaN for a
        feature in `keep`.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    FmaxSelector : For a measurement. It also predicts, and gives intervals.
    ScreeningSelector : Tests each feature on its own, and not given the others.

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from skmcreg import GLMSelector
    >>> X, y = load_breast_cancer(return_X_y=True, as_frame=True)
    >>> selector = GLMSelector().fit(X, y)
    >>> selector.family_, int(selector.get_support().sum())
    ('binomial', 5)
    """

    _hands_on_dtypes = True

    family_: str
    pvalues_: Floats
    pvalues_se_: Floats
    _steps: list[tuple[Any, ...]] | None
    _last_test: list[tuple[Any, ...]]
    _findings: dict[str, list[Any]] | None
    _facts: dict[str, str]
    _notes: list[str]

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        family: str = "auto",
        method: str = "fmax",
        basis: Any = None,
        keep: Any = None,
        feature_groups: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        cov_type: str = "classical",
        weight_type: str = "precision",
        random_state: Any = 0,
    ) -> None:
        self.alpha = alpha
        self.family = family
        self.method = method
        self.basis = basis
        self.keep = keep
        self.feature_groups = feature_groups
        self.min_features = min_features
        self.max_features = max_features
        self.cov_type = cov_type
        self.weight_type = weight_type
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Select the features.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            The features. Category and text columns are encoded inside. A feature with
            holes is tested together with the flag of where they are.
        y : array-like of shape (n_samples,)
            Class labels, or numbers. For a rate, give the count over its exposure.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, read as `weight_type` says. Zero removes a row.
        clusters : array-like of shape (n_samples,), default=None
            A label for each row, such as its patient. Rows with one label may be
            correlated.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        self._check_options()
        problem = GLMProblem.pose(self, X, y, sample_weight, clusters)
        select = by_fmax if self.method == "fmax" else by_step_down
        included, results = select(problem, self.alpha, draw_seed(self.random_state))

        encoding = problem.fits.passes.design.encoding
        support = included[problem.terms.of_feature]
        selected = ", ".join(np.array(encoding.names, dtype=object)[support])
        facts = {
            **problem.facts,
            **results["_facts"],
            "Selected": selected or "nothing",
        }
        attributes = {
            "_steps": None,
            "_last_test": [],
            "_findings": None,
            **results,
            "family_": problem.fits.passes.family.name,
            "support_": support,
            "_encoding": encoding,
            "_facts": facts,
            "_notes": [*results["_notes"], *problem.notes],
        }
        store(self, X, attributes)
        for name in {"pvalues_", "pvalues_se_"} - set(attributes):  # Of an earlier fit.
            self.__dict__.pop(name, None)
        return self

    @property
    def steps_(self) -> pd.DataFrame:
        """The features entered and removed, in order, with the test behind each."""
        check_is_fitted(self)
        if self._steps is None:
            raise AttributeError("steps_ is for method='fmax'. See pvalues_ instead.")
        return steps_table(self._steps, *STEP_MEASURES)

    def summary(self) -> Summary:
        """Report the family, the tests and the features that were selected.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        check_is_fitted(self)
        title, tables, notes = type(self).__name__, {}, self._notes
        if self._steps is not None:
            steps = describe_steps(title, self._facts, self.steps_)
            tables, notes = steps.tables, [*notes, *steps.notes]
        elif self._findings and self._findings["feature"]:
            findings = pd.DataFrame(self._findings).set_index("feature")
            tables = {"Selected features": findings.rename_axis(None)}
        return Summary(title, dict(self._facts), tables, tuple(notes))

    def _check_options(self) -> None:
        """Refuse any option that is invalid whatever the data."""
        check_real("alpha", self.alpha, below=1)
        check_choice("family", self.family, "auto", *FAMILIES)
        check_choice("method", self.method, "fmax", "stepdown")
        check_count("min_features", self.min_features)
        check_count("max_features", self.max_features, optional=True)
        check_choice("cov_type", self.cov_type, "classical", "robust")
        check_choice("weight_type", self.weight_type, "precision", "frequency")
        check_seed(self.random_state)

    def _read_rows(self, X: Any) -> Any:
        """Check only the columns: their values are for the next step to judge."""
        as_table(X, allow_empty=True)
        check_header(self, X)

    def _display_view(self) -> DisplayView:
        """Return what the plots may use: the encoding, and the search's last test."""
        return DisplayView(self._encoding, last_test=self._last_test)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.categorical = True
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags
