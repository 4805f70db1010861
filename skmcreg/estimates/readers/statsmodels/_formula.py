"""The design of a statsmodels fit to a formula, confirmed by its own predictions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...._inputs import quote_all, warn
from ...._typing import Floats, Ints
from .._predictor import IDENTITY, Link, Predictor
from ._model import is_kind, link_of, row_counts

_AGREES = 1e-6  # Of the size of the terms in a sum.
_BLOCK_SIZE = 2**18  # Numbers.


def formula_predictor(result: Any, values: pd.Series) -> "FormulaPredictor | None":
    """Propose the parameter that each column of the formula's design multiplies."""
    data = getattr(getattr(result, "model", None), "data", None)
    spec = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    if spec is None or not values.index.is_unique:
        return None
    positions = values.index.get_indexer(list(spec.column_names))
    return (
        None if (positions < 0).any() else FormulaPredictor(result, values, positions)
    )


@dataclass(frozen=True, eq=False)
class FormulaPredictor(Predictor):
    """The linear predictor of a statsmodels formula, with no offset.

    Attributes
    ----------
    values : Series of shape (n_parameters,)
    positions : ndarray of shape (n_columns,)
        Among the parameters, of the coefficient of each column of the design.
    """

    result: Any
    values: pd.Series
    positions: Ints

    def design(self, rows: pd.DataFrame) -> Floats:
        """Return the formula's columns, with zeros for the other parameters."""
        columns = self._columns(rows)
        found = np.zeros((len(columns), len(self.values)))
        found[:, self.positions] = columns
        return found

    def counts(self, X: pd.DataFrame) -> Floats | None:
        """Find the rows of X that give back the fitted design, and their weights."""
        model = self.result.model
        if model.exog is None:  # After remove_data(), only their number is known.
            return np.ones(len(X)) if len(X) == getattr(model, "nobs", 0) else None
        own_counts = row_counts(model)
        for rows in self._candidate_rows(X):
            if self._gives_back_design(X, rows, own_counts):
                return np.bincount(rows, own_counts, len(X)).astype(np.float64)
        return None

    def confirmed_link(self, rows: pd.DataFrame, scale: str) -> Link:
        """Return the link to undo for a `scale`, once the predictions confirm it."""
        design = self.design(rows)
        values = np.nan_to_num(self.values.to_numpy())
        linear, sizes = design @ values, np.abs(design) @ np.abs(values)
        answers = [*self._own_predictions(rows, "linear", "linpred", None)]
        self._require_one("linear predictor", linear, answers, _AGREES * sizes)
        if scale == "link":
            return IDENTITY
        if (link := link_of(self.result.model)) is None:
            raise ValueError(
                f"A {type(self.result.model).__name__} predicts no single mean, so it "
                "has no scale='response'. Use scale='link', and then "
                "compare().table(transform=np.exp) for odds or hazard ratios."
            )
        if link is IDENTITY and (expression := self._response_expression):
            warn(
                f"The formula's response is {expression}, and scale='response' doesn't "
                "undo that: these are means of it. After a logarithm, "
                "table(transform=np.exp) gives geometric means, and "
                "compare().table(transform=np.exp) their ratios."
            )
        answers = [*self._own_predictions(rows, None)]
        slack = _AGREES * sizes * np.abs(link.slope(linear))
        self._require_one("mean", link.inverse(linear), answers, slack + 1e-15)
        return link

    def notes(self, scale: str) -> list[str]:
        """Say what an offset is set to, and which parameters the means leave out."""
        model, notes = self.result.model, []
        if is_kind(model, "PHReg"):
            notes.append("Their origin is arbitrary, so only their differences count.")
        elif self._response_expression:
            notes.append(f"The response is {self._response_expression}.")
        if getattr(model, "exposure", None) is not None:
            notes.append("For an exposure of one.")
        if np.any(getattr(model, "offset", None)):
            notes.append("The offset is set to zero, which is an exposure of one.")
        if len(others := self.values.index.delete(self.positions)):
            notes.append(
                f"These leave out {quote_all(others)}, on which the model's "
                "predictions also depend."
            )
        return notes

    @property
    def link_name(self) -> str | None:
        """The name of the scale of the linear predictor, or None if it is that of y."""
        link = link_of(self.result.model)
        return None if link is IDENTITY else link.name if link else "linear predictor"

    @property
    def _response_expression(self) -> str | None:
        """The left side of the formula, if it is a function of y such as its log."""
        name = self.result.model.endog_names
        is_call = isinstance(name, str) and "(" in name and not name.startswith("Q(")
        return name if is_call else None

    def _columns(self, rows: pd.DataFrame) -> Floats:
        """Return the columns that the model's formula makes of some rows."""
        try:  # This is the step of ``predict`` that applies the formula.
            columns = self.result._transform_predict_exog(rows)[0]
        except Exception as error:
            # statsmodels puts advice on another matter before the formula's own error.
            cause = str(error.__cause__ or error.__context__ or error).partition("\n")[
                0
            ]
            raise ValueError(
                "The model's formula can't be computed for some rows of X, or values "
                f"of at. Give every column that it uses, and keep to the levels and "
                f"ranges that it was fitted to. It says: {cause}"
            ) from error
        return np.asarray(columns, dtype=np.float64)

    def _candidate_rows(self, X: pd.DataFrame) -> Iterator[Ints]:
        """Yield guesses at the position in X of each fitted row."""
        model = self.result.model
        labels = model.data.row_labels
        if len(X) == len(model.exog):
            yield np.arange(len(X))
        if labels is None or len(labels) != len(model.exog):
            return
        # X may have lost the labels of the table that the formula was given.
        given = getattr(model.data, "frame", X)
        for index in X.index, getattr(given, "index", X.index):
            if len(index) == len(X) and index.is_unique and labels.isin(index).all():
                yield index.get_indexer(labels)

    def _gives_back_design(self, X: pd.DataFrame, rows: Ints, counts: Floats) -> bool:
        """Compare the sums of the columns and their squares, in any order of rows."""
        exog = self.result.model.exog
        if exog.shape[1] != len(self.positions):
            return False
        step = max(_BLOCK_SIZE // exog.shape[1], 1)
        gaps, sizes = np.zeros((2, 2, exog.shape[1]))
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            found = self._columns(X.iloc[rows[block]].reset_index(drop=True))
            own = np.asarray(exog[block], dtype=np.float64)
            if found.shape != own.shape:
                return False
            gaps += counts[block] @ np.array([found - own, found**2 - own**2])
            sizes += counts[block] @ np.array([np.abs(own), own**2])
        return bool((np.abs(gaps) <= _AGREES * sizes).all())

    def _own_predictions(
        self, rows: pd.DataFrame, *kinds: str | None
    ) -> Iterator[Floats]:
        """Yield those of some kinds of prediction that the model offers."""
        for kind in kinds:
            try:
                found = self.result.predict(
                    exog=rows, **({"which": kind} if kind else {})
                )
            except Exception:  # Each class refuses another's argument in its own way.
                continue
            found = np.asarray(getattr(found, "predicted_values", found))
            if found.shape == (len(rows),):
                yield found

    def _require_one(
        self, what: str, found: Floats, answers: list[Floats], slack: Floats
    ) -> None:
        """Refuse figures that equal none of the model's own answers."""
        if any((np.abs(found - own) <= slack).all() for own in answers):
            return
        kind = type(self.result.model).__name__
        reason = f"it gives no {what} for the rows of X alone"
        if answers:
            i = np.abs(found - answers[0]).argmax()
            reason = (
                f"for a row of X, its formula and coefficients give a {what} of "
                f"{found[i]:.7g}, and it predicts {answers[0][i]:.7g}"
            )
        remedy = "Write the means with JointEstimates.from_model(model).estimate(...)"
        if what == "mean":
            remedy = "Use scale='link', or JointEstimates.from_model(model).apply(...)"
        raise ValueError(f"The means of this {kind} can't be read: {reason}. {remedy}.")
