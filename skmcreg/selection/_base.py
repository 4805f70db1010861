"""The base class of the selectors: intervals after selection, and the summary."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._data import SufficientStatistics
from .._estimator import (
    Attributes,
    ColumnSelectorMixin,
    LinearRegressor,
    deferred,
    linear_attributes,
)
from .._inference import (
    ClassicalErrors,
    Estimates,
    UndefinedResultError,
    no_inference_error,
)
from .._inputs import (
    Sample,
    check_choice,
    check_flag,
    check_real,
    quote_all,
    warn_if_classes,
)
from .._reporting import (
    aliased_notes,
    caveat_notes,
    estimates_table,
    limits_only,
    percent,
    reference_facts,
    warn_of_few_events,
    warn_of_undetermined,
)
from .._typing import Bools, Floats
from ..distributions import Narrower
from ..results import Summary
from ._posi import AllowedModels
from ._problem import Problem

_FEW_DF = 5


class BaseSelector(ColumnSelectorMixin, LinearRegressor):
    """A feature selector that also predicts, by least squares on what it chose."""

    _enough_df: ClassVar[float] = 0  # Residual df that do for any number of columns.

    support_: Bools = deferred()
    _n_observations: int = deferred()
    _slopes: Estimates = deferred()  # With errors that don't depend on the choice.
    _slope_names: list[str] = deferred()
    _own_slopes: Estimates = deferred()
    _full_rank: int = deferred()
    _r_squared: float = deferred()
    _models: AllowedModels | None = deferred()

    def _summarize(self, sample: Sample) -> SufficientStatistics:
        warn_if_classes(sample, getattr(self, "cov_type", None) == "robust")
        return super()._summarize(sample)

    @abstractmethod
    def _describe(self) -> Summary:
        """Return the part of the summary that tells how the choice was made."""

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        ignore_selection: bool = False,
        method: str = "scheffe",
    ) -> pd.DataFrame:
        """Return confidence intervals for the slopes of the chosen model.

        They hold together, and whatever the selection did, if the full model is
        right and its errors are normal. Each is for the slope that the chosen
        features would have with no noise in y, which includes whatever they take
        over from correlated features that were left out.

        Parameters
        ----------
        alpha : float, default=0.05
            The largest probability that any of the intervals misses.
        ignore_selection : bool, default=False
            Give the ordinary t intervals instead, as if the model had been chosen
            before the data were seen. They cover less often than they claim.
        method : {"scheffe", "posi"}, default="scheffe"
            "posi" covers only the models that the options allow, and so is narrower.
            It is simulated up to 60,000 slopes in all (13 features), and past that is
            an upper bound, labelled as such.

        Returns
        -------
        intervals : DataFrame
            Indexed by coefficient, with columns ``estimate``, ``lower`` and ``upper``.

        Raises
        ------
        UndefinedResultError
            If the error variance is neither known nor estimable.
        """
        table = limits_only(self._slope_table(alpha, ignore_selection, method))
        shown = self._own_slopes if ignore_selection else self._slopes
        warn_of_undetermined(shown, self._slope_names)
        warn_of_few_events(shown.few_events, self._slope_names)
        label = "ignoring selection" if ignore_selection else table.columns.name
        return table.rename_axis(columns=label)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        ignore_selection: bool = False,
        method: str = "scheffe",
    ) -> Summary:
        """Report how the features were chosen, and their slopes.

        Parameters
        ----------
        alpha : float, default=0.05
            Error rate of the intervals, as in `conf_int`.
        ignore_selection : bool, default=False
            Show ordinary intervals and p-values, which overstate the evidence.
        method : {"scheffe", "posi"}, default="scheffe"
            As in `conf_int`.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        selected, search = self.get_feature_names_out(), self._describe()
        facts = {
            **search.facts,
            "Data": f"{self._n_observations} observations, "
            f"{self.n_features_in_} features",
            "Selected": ", ".join(selected) if len(selected) else "nothing",
            "Intercept": f"{self.intercept_:.6g}",
            "R squared": f"{self._r_squared:.4f}",
            **reference_facts(self._encoding.references, selected),
        }
        tables, notes = dict(search.tables), [*self._variance_notes(), *search.notes]

        try:
            slopes = self._slope_table(alpha, ignore_selection, method)
            kind = "ignoring" if ignore_selection else "valid after"
            heading = f"Slopes, {percent(alpha)} intervals {kind} selection"
            if not ignore_selection:
                # Beside the search's own p-values, these would read as a contradiction.
                slopes.attrs["hidden"] = ["pvalue"]
                notes += _zero_notes(slopes)
            if slopes.columns.name:
                notes.append(
                    "There are too many models for the exact PoSI constant, so the "
                    "intervals use an upper bound. They hold, and are wider than they "
                    "need be."
                )
        except UndefinedResultError as error:
            notes.append(str(error))
            slopes = pd.DataFrame({"estimate": self._slopes.values}, self._slope_names)
            heading = "Slopes"
        if len(slopes):
            tables[heading] = slopes
        shown = self._own_slopes if ignore_selection else self._slopes
        df = self._slopes.df
        if not (errors := shown.error_model).pools_variance:
            facts |= errors.facts(0.0, 0)
            notes += caveat_notes(shown, self._slope_names)
        elif not self._slopes.error_model.obstacle and np.all(df < _FEW_DF):
            notes.append(
                f"The full model leaves only {df} degree(s) of freedom for the error "
                "variance, so tests that use it have little power."
            )
        notes += aliased_notes(
            self.aliased_, "Degrees of freedom count only independent columns."
        )
        return Summary(search.title, facts, tables, tuple(notes))

    def _slope_table(
        self, alpha: float, ignore_selection: bool, method: str
    ) -> pd.DataFrame:
        """Return estimates, intervals and the p-values that agree with them.

        Any slope of any submodel is a linear function of the full model's slopes, so
        Scheffé's constant for the full model covers them all, however one was chosen.
        """
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        check_flag("ignore_selection", ignore_selection)
        check_choice("method", method, "scheffe", "posi")
        slopes, rank = self._slopes, self._full_rank
        if ignore_selection:
            slopes, rank = self._own_slopes, 1
        if obstacle := slopes.error_model.obstacle:
            raise no_inference_error(
                f"The {'chosen' if ignore_selection else 'full'} model {obstacle}",
                "Give noise_variance if it is known, or refit the chosen features on "
                "new rows.",
            )
        null, is_bound = slopes.scheffe(rank if len(slopes.values) else 1), False
        if method == "posi" and rank > 1 and len(slopes.values) and self._models:
            largest, is_bound = self._models.distribution(slopes, alpha)
            null = Narrower(slopes.on_own_df(largest), null)
        elif method == "posi" and rank > 1 and len(slopes.values):
            is_bound = True  # Stored by a release that didn't keep the models.
        table = estimates_table(slopes, self._slope_names, null, alpha)
        return table.rename_axis(columns="by an upper bound" if is_bound else None)

    def _predict_block(self, rows: Floats) -> Floats:
        coef = self.coef_[self.support_[self._encoding.feature_of]]
        return rows @ coef + self.intercept_

    def _fitted(self, rows: Floats) -> Floats:
        return super()._predict_block(rows)

    def _linear_model(self, sample: Sample) -> tuple[Sample, Any]:
        columns = np.flatnonzero(self.support_[self._encoding.feature_of])
        return sample.mapped(lambda block: block[:, columns], len(columns)), None


def _zero_notes(slopes: pd.DataFrame) -> list[str]:
    """Explain why a feature can be selected though its interval includes zero."""
    has_zero = slopes["lower"].between(-np.inf, 0, "right") & (slopes["upper"] >= 0)
    note = (
        f"The intervals of {quote_all(slopes.index[has_zero])} include zero. They "
        "allow for every model that could have been chosen, so they are far stricter "
        "than the test or criterion that selected these features."
    )
    return [note] if has_zero.any() else []


def selection_attributes(
    problem: Problem, included: Bools, size: int | None = None
) -> Attributes:
    """Return the attributes of a `BaseSelector` that has chosen some terms.

    `size` is their number of features, if that was fixed.
    """
    sizes = problem.min_features, problem.max_features
    sizes = sizes if size is None else (size, size)
    fit = problem.fit(included)
    noise = problem.noise
    names = problem.encoding.column_names
    variance, df = (noise.variance, noise.df) if noise else (0.0, 0)
    errors = ClassicalErrors(variance**0.5, df)
    own = ClassicalErrors((fit.rss / max(fit.df_resid, 1)) ** 0.5, fit.df_resid)
    order, coef = np.argsort(fit.columns), fit.padded_coef(len(names))
    slopes = Estimates(fit.coef, fit.loadings, np.ones(fit.rank, dtype=bool), errors)
    own_slopes = slopes if df == np.inf else replace(slopes, error_model=own)
    if problem.robust:
        slopes, own_slopes = problem.robust.slopes(fit), problem.robust.own_slopes(fit)
    if problem.has_clusters:  # Neither test is sound for such a finding.
        is_kept = problem.terms.kept[problem.terms.of_column[fit.columns]]
        doubtful = own_slopes.few_events & ~is_kept
        warn_of_few_events(doubtful, (names[i] for i in fit.columns))
    return {
        **linear_attributes(
            problem.encoding, coef, fit.intercept, problem.aliased, names
        ),
        "support_": included[problem.terms.of_feature],
        "_n_observations": problem.n_observations,
        "_slopes": slopes.take(order),
        "_slope_names": [names[i] for i in fit.columns[order]],
        "_own_slopes": own_slopes.take(order),
        "_models": AllowedModels.of(problem, *sizes),
        "_full_rank": problem.full.rank,
        "_r_squared": problem.r_squared(fit.rss),
    }
