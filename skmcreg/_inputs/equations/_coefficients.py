"""Statements about coefficients: equations as text or matrices, and quadratic forms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from .._messages import quote_all
from .._names import as_listed, distinct
from ..options._features import feature_position
from ..tables._encoding import Encoding
from ._parser import (
    AwkwardNames,
    LinearExpression,
    as_written,
    parse_equations,
    unquoted,
)

INTERCEPT = "intercept"


class Relations(NamedTuple):
    """Rows ``[intercept, slopes, value]``, with the texts that stated them.

    An inequality says that its function is at least its value.
    """

    equations: Floats
    inequalities: Floats
    equation_texts: list[str] | None
    inequality_texts: list[str]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The names of a model's coefficients, with a place for the intercept first.

    Attributes
    ----------
    columns : list of str
        The names of the slopes.
    categories : dict
        From the name of a term to its columns, which it stands for in a text.
    references : dict
        From the name of a category to the level that has no column, and counts as zero.
    """

    columns: list[str]
    fit_intercept: bool
    categories: dict[str, list[int]] = field(default_factory=dict)
    references: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, encoding: Encoding, fit_intercept: bool) -> "Coefficients":
        """Return the coefficients of a model with a slope for each encoded column."""
        terms = encoding.terms
        categories = {
            name: np.flatnonzero(encoding.feature_of == k).tolist()
            for k, name in enumerate(encoding.term_names)
            if encoding.levels and encoding.levels.keys() & set(terms[k])
        }
        names, references = encoding.column_names, encoding.references
        return cls(names, fit_intercept, categories, references)

    @property
    def first(self) -> int:
        """The position of the first coefficient that the model has."""
        return 0 if self.fit_intercept else 1

    @cached_property
    def names(self) -> list[str]:
        """``intercept``, then the slopes. A slope of that name is in backticks."""
        return [INTERCEPT, *distinct([*map(self._label, self.columns)])]

    @property
    def fitted_names(self) -> list[str]:
        """The names of the coefficients that the model has."""
        return self.names[self.first :]

    @cached_property
    def _positions(self) -> dict[str, int]:
        """The position of each coefficient in an equation's row, by its name."""
        return {name: i for i, name in enumerate(self.fitted_names, self.first)}

    @cached_property
    def _awkward(self) -> AwkwardNames:
        """The names that the parser must recognize whole, such as those with spaces."""
        return AwkwardNames.among([*self._positions, *self._categories])

    @cached_property
    def _zeros(self) -> set[str]:
        """The names of the reference levels, which stand for zero in an equation."""
        names = {f"{name}[{level}]" for name, level in self.references.items()}
        return names - self._positions.keys()

    @cached_property
    def _categories(self) -> dict[str, Ints]:
        """The positions of each category's coefficients, by the category's name."""
        return {self._label(k): np.add(v, 1) for k, v in self.categories.items()}

    def read_equations(self, statement: Any, subject: str) -> Floats:
        """Return the rows of `read_relations`, and refuse inequalities."""
        stated = self.read_relations(statement, subject)
        if stated.inequality_texts:
            raise ValueError(
                f"{subject} has the inequality {stated.inequality_texts[0]!r}. Only "
                f"test, and the constraints of WeightedRestrictedLS, take those."
            )
        return stated.equations

    def read_functions(self, functions: Any) -> tuple[Floats, list[str]]:
        """Return the rows of `read_equations` for some functions, and their names."""
        if not len(rows := self.read_equations(functions, "functions")):
            raise ValueError(
                "functions is empty. Give one at least, such as 'x0 - x1'."
            )
        texts = self.read_relations(functions, "functions").equation_texts
        return rows, texts or [self._as_text(row, False) for row in rows]

    def read_relations(self, statement: Any, subject: str) -> Relations:
        """Read text, a list of texts, a matrix, or a matrix and its values."""
        none = np.empty((0, len(self.names) + 1))
        if statement is None:
            return Relations(none, none, [], [])
        if isinstance(statement, str):
            statement = [statement]
        if _is_texts(statement):
            rows: tuple[list[Floats], ...] = [none], [none]
            texts: tuple[list[str], ...] = [], []
            resolve = partial(self._resolve, subject=subject)
            for text in statement:
                for expression, kind, written in parse_equations(
                    text, subject, resolve, self._awkward
                ):
                    rows[kind].append(found := self._rows(expression, subject))
                    if self._categories.keys().isdisjoint(expression):
                        texts[kind].append(written)
                    else:
                        texts[kind].extend(self._as_text(row, kind) for row in found)
            return Relations(np.vstack(rows[0]), np.vstack(rows[1]), texts[0], texts[1])

        given, values = statement if _is_pair(statement) else (statement, 0.0)
        matrix = self._read_matrix(given, subject)
        values = _as_numbers(values, subject).ravel()
        if len(values) not in (1, len(matrix)):
            raise ValueError(
                f"In {subject}, C has {len(matrix)} row(s) but d has {len(values)} "
                "values. Give one value for each row."
            )
        equations = np.column_stack([matrix, np.broadcast_to(values, len(matrix))])
        is_labelled = isinstance(given, pd.DataFrame) and _has_names(given.T)
        labels = list(given.index) if is_labelled else None
        return Relations(equations, none, labels, [])

    def read_quadratic(self, C: Any) -> tuple[Floats, bool]:
        """Return a symmetric matrix, and whether `C` has a place for the intercept."""
        by_name = _has_names(C) and np.ndim(C) == 2
        columns = self._read_matrix(C, "C")
        if len(columns) != np.atleast_2d(C).shape[1]:
            raise ValueError(
                f"C has shape {np.shape(C)}, but a quadratic form is a square matrix. "
                "For the square of a linear function c, give np.outer(c, c)."
            )
        rows, has_intercept = columns.T, len(columns) == len(self.names)
        if by_name:
            labels = C.index if _has_names(C.T) else C.columns
            rows = pd.DataFrame(rows, columns=labels)
            has_intercept = self.first == 0 and INTERCEPT in C.columns
        matrix = self._read_matrix(rows, "C")
        return matrix / 2 + matrix.T / 2, has_intercept

    def write(self, equation: Floats) -> str:
        """Return a row of `read_equations` as text."""
        terms = []
        for i in np.flatnonzero(equation[:-1]):
            size = abs(equation[i])
            multiple = "" if size == 1 else f"{size:.10g}*"
            sign = "-" if equation[i] < 0 else "+"
            terms.append(f"{sign} {multiple}{self._written(self.names[i])}")
        left = " ".join(terms).removeprefix("+ ") or "0"
        left = "-" + left[2:] if left.startswith("- ") else left
        return f"{left} = {equation[-1] + 0.0:.10g}"

    def quote(self, rows: Floats) -> str:
        """List the coefficients that appear in some rows."""
        appears = rows[:, : len(self.names)].any(axis=0)
        return quote_all(self.names[i] for i in np.flatnonzero(appears))

    def _as_text(self, row: Floats, is_inequality: bool) -> str:
        """Write a row of numbers as an inequality, an equation or an expression."""
        left, _, right = self.write(row).rpartition(" = ")
        if is_inequality:
            return f"{left} >= {right}"
        return f"{left} = {right}" if row[-1] else left

    def _label(self, name: str) -> str:
        """Quote a feature's name if it would be mistaken for the intercept."""
        return f"`{name}`" if name == INTERCEPT and self.first == 0 else name

    def _written(self, name: str) -> str:
        """Return a coefficient's name as an equation writes it, perhaps quoted."""
        return name if name == self._label(INTERCEPT) else as_written(name)

    def _resolve(self, written: str, subject: str) -> str:
        """Return the name of a coefficient, a term, or a level that counts as zero."""
        known = [*self._positions, *self._categories, *self._zeros]
        parts = unquoted(written)
        name = ":".join(parts)
        if name != written and self._label(name) in self._positions:
            name = self._label(name)
        name = as_listed(name, known)
        if name not in known and len(parts) > 1:  # An interaction, in any order.
            parts = sorted(as_listed(part, known) for part in parts)
            if set(parts) <= set(known) and (zeros := self._zeros.intersection(parts)):
                return zeros.pop()
            letters = sorted(":".join(parts).split(":"))
            name = next((n for n in known if sorted(n.split(":")) == letters), name)
        if name not in self._categories and name not in self._zeros:
            self._position(name, subject)
        return name

    def _position(self, name: str, subject: str) -> int:
        """Return where a named coefficient is, or refuse the name with a hint."""
        if (listed := as_listed(name, self._positions)) in self._positions:
            return self._positions[listed]
        if name == INTERCEPT:
            hint = "The model has none, since fit_intercept=False."
        else:
            hint = self._suggest(name)
        raise ValueError(
            f"{name[:80]!r} in {subject} doesn't name a coefficient. {hint} The "
            f"coefficients are {quote_all(self.names[self.first :])}."
        )

    def _suggest(self, name: str) -> str:
        """Return a sentence that offers the known name nearest to a misspelt one."""
        known = {n.casefold(): n for n in [*self._positions, *self._categories]}
        name = name.casefold()
        nearest = [n for n in known if n.startswith(name) and as_written(n) != n]
        nearest = nearest or get_close_matches(name, known, n=1, cutoff=0.5)
        if not nearest:
            return "Put backticks round a name with spaces or symbols."
        return f"Did you mean {self._written(known[nearest[0]])!r}?"

    def _rows(self, expression: LinearExpression, subject: str) -> Floats:
        """Return the row of one equation, or one for each level of a category."""
        terms = {name: value for name, value in expression.items() if name is not None}
        rows = np.zeros((1, len(self.names) + 1))
        rows[0, -1] = -expression.get(None, 0.0)
        for name, value in terms.items():
            if name in self._zeros:  # A reference level.
                continue
            if name not in self._categories:
                rows[0, self._position(name, subject)] = value
                continue
            levels = self._categories[name]
            if len(terms) > 1:
                raise ValueError(
                    f"{name!r} in {subject} is a category, which can only stand alone, "
                    f"as in '{self._written(name)} = 0'. Otherwise name its levels: "
                    f"{quote_all(self.names[i] for i in levels)}."
                )
            rows = np.repeat(rows, len(levels), axis=0)
            rows[np.arange(len(levels)), levels] = value
        return rows

    def _read_matrix(self, C: Any, subject: str) -> Floats:
        """Return `C` with a column for each of `names`."""
        given = np.atleast_2d(_as_numbers(C, subject))
        matrix = np.zeros((len(given), len(self.names)))
        n_slopes = len(self.names) - 1
        if _has_names(C):
            for name, column in zip(C.axes[-1], given.T, strict=True):
                if as_listed(name, self._zeros) not in self._zeros:
                    matrix[:, self._position(name, subject)] += column
        elif (
            given.ndim == 2 and n_slopes <= given.shape[1] <= n_slopes + 1 - self.first
        ):
            matrix[:, -given.shape[1] :] = given
        else:
            more = "" if self.first else f", or {n_slopes + 1} with the intercept first"
            raise ValueError(
                f"The matrix for {subject} has shape {np.shape(C)}, but needs "
                f"{n_slopes} column(s), for {quote_all(self.names[1:])}{more}."
            )
        return matrix


def read_slopes(coef: Any, encoding: Encoding) -> Floats:
    """Return a slope for each column, from all of them in order or some by name."""
    names = encoding.column_names
    if isinstance(coef, Mapping | pd.Series):
        given = {feature_position("coef", k, names): v for k, v in coef.items()}
        coef = [given.get(i, 0.0) for i in range(len(names))]
    slopes = _as_numbers(coef, "coef")
    if slopes.shape != (len(names),):
        raise ValueError(
            f"coef has shape {slopes.shape}. It must have a slope for each of the "
            f"{len(names)} columns {quote_all(names)}, or name those that aren't zero."
        )
    return slopes


def _is_texts(value: Any) -> bool:
    """Tell whether a value is a list, or the like, of nothing but strings."""
    is_list = isinstance(value, list | tuple | pd.Series | pd.Index)
    is_list = is_list or (isinstance(value, np.ndarray) and value.ndim == 1)
    return is_list and all(isinstance(item, str) for item in value)


def _is_pair(value: Any) -> bool:
    """Tell whether a value is ``(C, d)``, and not a matrix or row of length two."""
    if not (isinstance(value, list | tuple) and len(value) == 2):
        return False
    first, second = (np.asarray(part, dtype=object).shape for part in value)
    is_one_by_one = first == (1,) and type(value) is tuple
    return first != second or len(first) == 2 or is_one_by_one


def _has_names(C: Any) -> bool:
    """Tell whether a pandas object has a text label for each coefficient."""
    is_pandas = isinstance(C, pd.DataFrame | pd.Series)
    return is_pandas and all(isinstance(name, str) for name in C.axes[-1])


def _as_numbers(values: Any, subject: str) -> Floats:
    """Return an argument as finite floats, or refuse it under the name `subject`."""
    try:
        array = np.asarray(values)
        numbers = array.astype(np.float64) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or not np.isfinite(numbers).all():
        allowed = "a matrix of finite numbers"
        if subject != "C":
            allowed = f"text like 'x0 = x1', a list of texts, {allowed} C, or (C, d)"
        raise ValueError(
            f"{subject}={values!r:.200} is not allowed. It must be {allowed}."
        )
    return numbers
