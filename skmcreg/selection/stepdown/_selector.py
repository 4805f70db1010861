"""Selection by step-down tests in the full model."""

from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._data import RowSource, SufficientStatistics
from ..._estimator import (
    Attributes,
    ClustersMixin,
    PartialFitMixin,
    Postponed,
    deferred,
)
from ..._inputs import check_count, check_real, check_seed, draw_seed, quote_all, warn
from ..._typing import Bools, Floats, Ints
from ...distributions import f_sf
from ...results import Summary
from .._base import BaseSelector, selection_attributes
from .._noise import f_ratio
from .._problem import Problem, check_common_options, read_terms, warn_wide
from ._adjusted import Adjusted, step_down
from ._hypotheses import Hypotheses
from ._notes import HIDDEN_NOTE, JOINT_NOTE
from ._tree import Node, grow_tree


class StepdownSelector(ClustersMixin, PartialFitMixin, BaseSelector):
    """Select only features that are shown to matter, given all the others.

    With probability ``1 - alpha`` at least, **every** feature that it selects has a
    real effect, whatever the other features do. That is proved for independent normal
    errors of one variance, if the model with all the features is right. It needs more
    rows than columns.

    Correlated features can hide each other. With `max_set_size` above one it also
    reports sets of them, of which at least one matters, at the same error rate.

    Parameters
    ----------
    alpha : float, default=0.05
        The largest probability that any finding is false.
    max_set_size : int, default=1
        The most features in a set. Sets are formed from the correlations in X alone.
    keep : str, int or list of them, default=None
        Features that are selected without a test, by name or position.
    feature_groups : list of lists or dict, default=None
        Features that are tested as one. A category column is a group already.
    fit_intercept : bool, default=True
        Whether the model has an intercept.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    noise_variance : float, default=None
        The error variance (of a row of weight one), if it is known.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. A finding must then pass both tests, and the error rates are approximate.
        `clusters` in `fit` implies it.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation of the p-values.

    Attributes
    ----------
    findings_ : DataFrame
        A row for each smallest set of which at least one feature matters, the most
        significant first. Its columns are ``features`` and the adjusted ``pvalue``.
    pvalues_ : ndarray of shape (`n_features_in_`,)
        For each feature, the least `alpha` at which it is a finding on its own (or
        its group is). NaN for those in `keep`.
    pvalues_se_ : ndarray of shape (`n_features_in_`,)
        Their simulation errors.
    support_, coef_, coef_names_, intercept_, aliased_
        Of the model with every member of a finding, as in `StepwiseFprimeSelector`.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    FmaxSelector : Finds more, but its `alpha` covers only the case that none matters.

    References
    ----------
    P. H. Westfall and S. S. Young (1993), "Resampling-based multiple testing".

    N. Meinshausen (2008), "Hierarchical testing of variable importance".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skmcreg import StepdownSelector
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> StepdownSelector().fit(X, y).get_feature_names_out()
    array(['sex', 'bmi', 'bp', 's5'], dtype=object)
    """

    pvalues_: Floats = deferred()
    pvalues_se_: Floats = deferred()
    _findings: list[tuple[tuple[str, ...], float]] = deferred()
    _rule: str = deferred()
    _notes: list[str] = deferred()

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        max_set_size: int = 1,
        keep: Any = None,
        feature_groups: Any = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        noise_variance: float | None = None,
        cov_type: str = "classical",
        random_state: Any = 0,
    ) -> None:
        self.alpha = alpha
        self.max_set_size = max_set_size
        self.keep = keep
        self.feature_groups = feature_groups
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.noise_variance = noise_variance
        self.cov_type = cov_type
        self.random_state = random_state

    @property
    def findings_(self) -> pd.DataFrame:
        """The smallest sets of which at least one feature matters."""
        check_is_fitted(self)
        table = pd.DataFrame(self._findings, columns=["features", "pvalue"])
        return table.astype({"pvalue": float})

    def _check_options(self) -> None:
        check_common_options(self)
        check_real("alpha", self.alpha, below=1)
        check_count("max_set_size", self.max_set_size, least=1)
        check_seed(self.random_state)

    def _check_columns(self, data: SufficientStatistics) -> None:
        read_terms(self, data.encoding)

    def _solve(self, data: SufficientStatistics, rows: RowSource | None) -> Attributes:
        problem = Problem.pose(self, data, rows).without_copies()
        terms = problem.terms
        nodes = grow_tree(problem, 1 if problem.saturated else self.max_set_size)
        adjusted, untested = self._adjusted(problem, nodes)

        included, findings = terms.kept.copy(), {}
        for i, (members, parts) in enumerate(nodes):
            of_parts = adjusted.deciding[list(parts)]
            if adjusted.deciding[i] <= self.alpha < of_parts.min(initial=1.0):
                subset = np.isin(np.arange(len(included)), members)
                included |= subset
                findings[i] = problem.feature_names(subset)
        report = Postponed(
            partial(_report, adjusted, nodes, findings, terms.of_feature)
        )
        notes = []
        if names := quote_all(terms.names[t] for t in untested):
            note = f"There is no test of {names} alone: other columns determine each"
            if problem.robust:
                cause = Hypotheses(problem, is_robust=True).why_untested(untested)
                note += f", or it rests on too few rows or clusters, or on {cause}"
            if len(problem.aliased) and not included[untested].all():
                note += ". Drop one of each copy, or raise max_set_size"
            notes.append(f"{note}.")
        if _left_out_matter(problem, included, self.alpha):
            notes.append(JOINT_NOTE.format("FmaxSelector, or raise max_set_size"))
        elif problem.robust and not findings:  # Its joint test can be very weak.
            notes.append(HIDDEN_NOTE)
        is_tree = nodes and nodes[-1].parts
        kind = (
            "a tree of correlated features" if is_tree else "from the largest t ratio"
        )
        return {
            **selection_attributes(problem, included),
            **dict.fromkeys(["pvalues_", "pvalues_se_", "_findings"], report),
            "_rule": (
                f"tests in the full model, stepping down {kind}, alpha = {self.alpha:g}"
            ),
            "_notes": notes,
        }

    def _adjusted(
        self, problem: Problem, nodes: list[Node]
    ) -> tuple[Adjusted, list[int]]:
        """Return the p-value of each node, and the terms that have no test."""
        if problem.noise is None or (
            problem.saturated and problem.full.rank < problem.geometry.varies[:-1].sum()
        ):
            warn_wide(
                problem,
                "No feature can be tested given the others, so none is selected. "
                "FmaxSelector works on such data, with a weaker guarantee.",
            )
            return Adjusted.known(np.ones(len(nodes))), []
        if problem.robust and problem.robust.scores.n_units < 2:
            warn("With one cluster only, nothing can be significant. Add clusters.")
        seed = draw_seed(self.random_state)
        hypotheses = Hypotheses(problem, is_robust=bool(problem.robust))
        adjusted, has_no_test = step_down(hypotheses, nodes, self.alpha, seed)
        if problem.robust and (needs := problem.needs_classical_test).any():
            hypotheses = Hypotheses(problem, is_robust=False)
            classical, _ = step_down(hypotheses, nodes, self.alpha, seed)
            applies = [needs[list(node.terms)].any() for node in nodes]
            adjusted = adjusted.larger(classical, np.array(applies))
        lacking = compress(nodes, has_no_test)
        return adjusted, [node.terms[0] for node in lacking if not node.parts]

    def _describe(self) -> Summary:
        words = [
            f"{names[0]} matters"
            if len(names) == 1
            else f"at least one of {', '.join(names)} matters"
            for names, _ in self._findings
        ]
        table = self.findings_[["pvalue"]].set_axis(words)
        notes = ["A feature that wasn't found may matter all the same.", *self._notes]
        if words:
            notes.insert(
                0,
                "Each finding is given all the other features, and its p-value allows "
                "for all the tests. The slopes are those of the selected features "
                "alone.",
            )
        tables = {"Findings": table} if words else {}
        return Summary(type(self).__name__, {"Rule": self._rule}, tables, tuple(notes))


def _report(
    adjusted: Adjusted,
    nodes: list[Node],
    findings: dict[int, tuple[str, ...]],
    term_of_feature: Ints,
) -> Attributes:
    """Return the precise p-values of the features, and of the `findings` by node."""
    values, se = adjusted.precise()
    by_term = np.full((2, term_of_feature.max(initial=-1) + 1), np.nan)
    for i, (members, parts) in enumerate(nodes):
        if not parts:
            by_term[:, members[0]] = values[i], se[i]
    order = sorted(findings, key=values.__getitem__)
    return {
        "pvalues_": by_term[0, term_of_feature],
        "pvalues_se_": by_term[1, term_of_feature],
        "_findings": [(findings[i], float(values[i])) for i in order],
    }


def _left_out_matter(problem: Problem, included: Bools, alpha: float) -> bool:
    """Tell whether the terms that weren't selected are significant together."""
    if problem.noise is None or problem.saturated or included.all():
        return False
    if not problem.has_clusters:
        chosen, noise = problem.fit(included), problem.noise
        df = problem.full.rank - chosen.rank
        ratio = f_ratio(
            max(chosen.rss - problem.full.rss, 0.0), max(df, 1), noise.variance
        )
        if df < 1 or f_sf(ratio, df, noise.df) > alpha:
            return False
    if not problem.robust:
        return True
    pvalues, _ = Hypotheses(problem, is_robust=True).test(
        [np.flatnonzero(~included).tolist()]
    )
    return bool(pvalues[0] <= alpha)
