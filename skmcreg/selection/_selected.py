"""What every selector does once it has chosen."""

import warnings
from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from .._base import LinearRegressor
from .._incremental import deferred
from .._inputs import (
    check_flag,
    check_real,
    is_dask,
    map_to_columns,
    quote_all,
    read_new_rows,
    take_columns,
    warn,
)
from .._summary import Summary
from .._typing import Bools
from ._inference import ChosenModel

_FEW_DF = 5


class LinearSelector(SelectorMixin, LinearRegressor):
    """A feature selector that also predicts, by least squares on what it chose."""

    support_: Bools = deferred()
    _n_observations: int = deferred()
    _chosen: ChosenModel = deferred()

    @abstractmethod
    def _describe(self) -> Summary:
        """Return the part of the summary that tells how the choice was made."""

    def transform(self, X: ArrayLike) -> Any:
        """Reduce X to the selected features.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            Rows with all the features seen in `fit`.

        Returns
        -------
        X_selected : ndarray or DataFrame of shape (n_samples, n_selected)
            An array unless `set_output` says otherwise. A DataFrame with category
            or text columns stays a DataFrame, so that they keep their type. A Dask
            collection stays what it is, and lazy.
        """
        check_is_fitted(self)
        positions = self.get_support(indices=True)
        if is_dask(X):
            check = partial(
                read_new_rows, self._for_workers(X), encoding=self._encoding
            )
        else:
            rows = read_new_rows(self, X, self._encoding)
        if not len(positions):
            warn(
                "No features were selected, so the result has no columns. If a later "
                "step needs one, set min_features=1. Or make the selector the last "
                "step, where it predicts the mean."
            )
        if is_dask(X):
            return map_to_columns(check, X, positions)
        if self._encoding.levels or not hasattr(X, "columns"):
            return take_columns(X, positions)
        if not len(positions):
            return np.empty((rows.shape[0], 0))
        if isinstance(X, pd.DataFrame):
            return super().transform(X)  # It knows when set_output wants dtypes kept.
        with warnings.catch_warnings():  # scikit-learn 1.6 may not see polars' names.
            warnings.filterwarnings("ignore", "X does not have valid feature names")
            return super().transform(X)

    def conf_int(
        self, alpha: float = 0.05, *, ignore_selection: bool = False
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

        Returns
        -------
        intervals : DataFrame
            Indexed by coefficient, with columns ``estimate``, ``lower`` and ``upper``.

        Raises
        ------
        ValueError
            If the error variance is neither known nor estimable.
        """
        self._check_inference(alpha, ignore_selection)
        return self._chosen.table(alpha, ignore_selection).drop(columns="pvalue")

    def summary(
        self, alpha: float = 0.05, *, ignore_selection: bool = False
    ) -> Summary:
        """Report how the features were chosen, and their slopes.

        Parameters
        ----------
        alpha : float, default=0.05
            Error rate of the intervals, as in `conf_int`.
        ignore_selection : bool, default=False
            Show ordinary intervals and p-values, which overstate the evidence.

        Returns
        -------
        summary : Summary
            Prints as text, and shows as HTML in a notebook.
        """
        self._check_inference(alpha, ignore_selection)
        search, chosen = self._describe(), self._chosen
        selected = self.get_feature_names_out()
        facts = {
            **search.facts,
            "Data": f"{self._n_observations} observations, "
            f"{self.n_features_in_} features",
            "Selected": ", ".join(selected) if len(selected) else "nothing",
            "Intercept": f"{self.intercept_:.6g}",
            "R squared": f"{chosen.r_squared:.4f}",
        }
        tables, notes = dict(search.tables), list(search.notes)

        if obstacle := chosen.obstacle(ignore_selection):
            notes.append(obstacle)
            heading = "Slopes"
            slopes = pd.DataFrame({"estimate": chosen.coef}, index=chosen.names)
        else:
            kind = "ignoring" if ignore_selection else "valid after"
            heading = f"Slopes, {100 * (1 - alpha):.10g}% intervals {kind} selection"
            slopes = chosen.table(alpha, ignore_selection).rename_axis(columns=None)
        if len(slopes):
            tables[heading] = slopes
        if 0 < chosen.df < _FEW_DF:
            notes.append(
                f"The full model leaves only {chosen.df} degree(s) of freedom for the "
                "error variance, so tests that use it have little power."
            )
        if self.aliased_:
            notes.append(
                f"Constant, or determined by other columns: {quote_all(self.aliased_)}."
                " Degrees of freedom count only independent columns."
            )
        return Summary(search.title, facts, tables, tuple(notes))

    def _check_inference(self, alpha: float, ignore_selection: bool) -> None:
        check_is_fitted(self)
        check_real("alpha", alpha, below=1)
        check_flag("ignore_selection", ignore_selection)

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
