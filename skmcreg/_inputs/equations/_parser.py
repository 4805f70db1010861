"""Linear equations and inequalities from text, by recursive descent.

Nothing is evaluated as code.

::

    text     = equation {("," | ";" | newline) equation}
    equation = sum {relation sum} | "(" sum relation sum {relation sum} ")"
    relation = "=" | "<=" | ">=" | "<" | ">"
    sum      = product {("+" | "-") product}
    product  = signed {("*" | "/") signed}
    signed   = {"+" | "-"} (number | name | "`" any name "`" | "(" sum ")")
"""

import math
import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple, NoReturn

MAX_LENGTH = 10_000
MAX_NESTING = 50

LinearExpression = dict[str | None, float]
"""The multiplier of each name in a linear expression. `None` marks the constant."""

_PART = r"""
    [^\W\d][\w.]*
    (?: \( (?: [^()] | \( [^()]* \) )* \) )?  # A call in a formula, as in C(dose).
    (?: \[ (?:T\.)? [(\[] [^\[\]()]* \] \]  # A level from pd.cut.
      | \[ [^\]]* \] )?
    | `(?:[^`]|``)*`
    """
_TOKEN = re.compile(
    rf"""
      (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][+\-\u2212]?[0-9]+)? )
    | (?P<name> (?:{_PART}) (?: : (?:{_PART}) )* )
    | (?P<separator> [,;\n] )
    | (?P<symbol> [=<>]=? | \S )
    """,
    re.VERBOSE,
)
_HINTS = {
    "!≠": "Only =, <= and >= can be stated",
    "^": "Powers aren't linear; if it is part of a name, put the name in backticks",
    "`": "Close the backtick",
}


_RELATIONS = {"=": 0, "==": 0, ">=": 1, ">": 1, "≥": 1, "<=": -1, "<": -1, "≤": -1}


class Relation(NamedTuple):
    """An expression that is zero, or at least zero, and the text that says so."""

    expression: LinearExpression
    is_inequality: bool
    text: str


class AwkwardNames(NamedTuple):
    """The names that a text could mean as something else, unless they have backticks.

    Attributes
    ----------
    numbers : dict
        From the absolute value of each name that is a number, to that name.
    compounds : list of str
        The names that have several tokens.
    """

    numbers: dict[float, str]
    compounds: list[str]

    @classmethod
    def among(cls, names: Iterable[str]) -> "AwkwardNames":
        """Pick them out from all the names."""
        found = cls({}, [])
        for name in names:
            match = _TOKEN.fullmatch(name.removeprefix("-"))
            if match and match.lastgroup == "number":
                found.numbers[abs(float(name.replace("\N{MINUS SIGN}", "-")))] = name
            elif name and not _TOKEN.fullmatch(name):
                found.compounds.append(name)
        return found


class _Token(NamedTuple):
    """A piece of an equation's text: its kind, its characters and where they lie."""

    kind: str
    text: str
    span: tuple[int, int] = (0, 0)


_END = _Token("end", "")


def parse_equations(
    text: str, subject: str, resolve: Callable[[str], str], awkward: AwkwardNames
) -> list[Relation]:
    """Return what `text` states. An expression alone is taken to be zero.

    `resolve` gets each name as written, backticks and all, and returns its key or
    raises. `subject` names the text in errors.
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"{subject} has a text of {len(text)} characters, and the limit is "
            f"{MAX_LENGTH}. Give a list of shorter texts, or a matrix."
        )
    statements: list[list[_Token]] = [[]]
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "separator":
            statements.append([])
        else:
            kind, part = str(match.lastgroup), match.group()
            part = part if kind == "name" else part.replace("\N{MINUS SIGN}", "-")
            statements[-1].append(_Token(kind, part, match.span()))
    relations = [
        expression
        for tokens in filter(None, statements)
        for expression in _Parser(
            tokens, text, subject, resolve, awkward.numbers
        ).equation()
    ]
    _refuse_unquoted(text, subject, awkward.compounds)
    return relations


def _refuse_unquoted(text: str, subject: str, compounds: list[str]) -> None:
    """Refuse a text in which some tokens together spell a name, as "A+B" may."""
    spans = [match.span() for match in _TOKEN.finditer(text)]
    ends = {end for _, end in spans}
    for name in (name for name in compounds if name in text):
        for start, end in spans:
            stop = start + len(name)
            if text.startswith(name, start) and stop in ends and stop > end:
                raise ValueError(
                    f"In {subject} {text[:80]!r}, {name!r} could be a name or "
                    f"arithmetic. For the name, write {as_written(name)} with its "
                    "backticks. For arithmetic, put backticks round each term."
                )


def as_written(name: str) -> str:
    """Return a name as it is typed in an equation: in backticks if need be."""
    match = _TOKEN.fullmatch(name)
    is_plain = match and match.lastgroup == "name" and "`" not in name
    return name if is_plain else f"`{name.replace('`', '``')}`"


def unquoted(written: str) -> list[str]:
    """Return the parts of a name, which has several if it is an interaction."""
    parts = re.findall(_PART, written, re.VERBOSE)
    return [p[1:-1].replace("``", "`") if p.startswith("`") else p for p in parts]


class _Parser:
    """Reads one equation."""

    def __init__(
        self,
        tokens: list[_Token],
        text: str,
        subject: str,
        resolve: Callable[[str], str],
        numeric_names: dict[float, str],
    ) -> None:
        self._tokens = _without_brackets(tokens)
        self._stack, self._source = [_END, *reversed(self._tokens)], text
        self._text = text if len(text) <= 80 else text[:77] + "..."
        self._subject = subject
        self._resolve = resolve
        self._numeric_names = numeric_names

    def equation(self) -> list[Relation]:
        """Read one chain of sums, joined by ``=``, ``<=`` or ``>=``."""
        sides, signs = [self._sum(0)], []
        while symbol := self._take(*_RELATIONS):
            sides.append(self._sum(0))
            signs.append(_RELATIONS[symbol])
        if self._stack[-1] != _END:
            self._unexpected("an operator")
        if all(map(_is_constant, sides)):
            self._fail(
                "An equation names no coefficient. Write decimals with a point, and "
                "put a name that looks like a number in backticks"
            )
        if len(sides) == 1:
            sides, signs = [*sides, {}], [0]
        expressions = [
            _add(_add({}, left, sign or 1.0), right, -(sign or 1.0))
            for (left, right), sign in zip(pairwise(sides), signs, strict=True)
        ]
        if not all(math.isfinite(v) for each in expressions for v in each.values()):
            self._fail("A number overflows. Rescale the equation")
        cuts = [i for i, token in enumerate(self._tokens) if token.text in _RELATIONS]
        starts = [self._tokens[i + 1].span[0] for i in [-1, *cuts]]
        ends = [self._tokens[i - 1].span[1] for i in [*cuts[1:], 0]]
        texts = (self._source[a:b] for a, b in zip(starts, ends, strict=False))
        return list(map(Relation, expressions, map(bool, signs), texts))

    def _sum(self, depth: int) -> LinearExpression:
        """Read terms joined by plus and minus, inside `depth` brackets."""
        terms = [(1.0, *self._term(depth))]
        while sign := self._take("+", "-"):
            terms.append((1.0 if sign == "+" else -1.0, *self._term(depth)))
        expression: LinearExpression = {}
        for multiple, term, spelled in terms:
            if spelled and len(terms) > 1:
                self._fail(
                    f"{spelled} could be a number or a name. For the name, write "
                    f"`{spelled}` with its backticks. For a number, put it alone on "
                    "the right of an equation"
                )
            _add(expression, term, multiple)
        return expression

    def _term(self, depth: int) -> tuple[LinearExpression, str | None]:
        """Return a product, and any name that it may stand for if it is a constant."""
        before = len(self._stack)
        term = self._product(depth)
        used = self._tokens[1 - before :][: before - len(self._stack)]
        numbers = [float(token.text) for token in used if token.kind == "number"]
        names = [self._numeric_names[n] for n in numbers if n in self._numeric_names]
        return term, names[-1] if names and _is_constant(term) else None

    def _product(self, depth: int) -> LinearExpression:
        """Read factors joined by ``*`` and ``/``, and refuse a nonlinear product."""
        expression = self._signed(depth)
        while operator := self._take("*", "/"):
            other = self._signed(depth)
            if operator == "*" and _is_constant(expression):
                expression, other = other, expression
            if not _is_constant(other):
                self._fail("It isn't linear. Multiply and divide by numbers only")
            number = other[None]
            if operator == "/" and number == 0:
                self._fail("It divides by zero")
            for name, value in expression.items():
                expression[name] = value * number if operator == "*" else value / number
        return expression

    def _signed(self, depth: int) -> LinearExpression:
        """Read any signs, and then a number, a name or a sum in brackets."""
        sign = 1.0
        while symbol := self._take("+", "-"):
            sign *= 1.0 if symbol == "+" else -1.0
        if self._take("("):
            if depth == MAX_NESTING:
                self._fail(
                    f"Brackets are nested past the limit of {MAX_NESTING}. Multiply "
                    "them out, or give a matrix"
                )
            expression = self._sum(depth + 1)
            if not self._take(")"):
                self._unexpected("')'")
            return _add({}, expression, sign)
        if self._stack[-1].kind == "number":
            return {None: sign * float(self._stack.pop().text)}
        if self._stack[-1].kind == "name":
            return {self._resolve(self._stack.pop().text): sign}
        self._unexpected("a name or a number")

    def _take(self, *symbols: str) -> str | None:
        """Consume and return the next token if it is one of `symbols`, or else None."""
        return self._stack.pop().text if self._stack[-1].text in symbols else None

    def _unexpected(self, expected: str) -> NoReturn:
        """Refuse the next token, and say what was `expected` in its place."""
        found = self._stack[-1].text
        if not found:
            self._fail(f"An equation ends where {expected} should follow")
        hint = next(
            (hint for symbols, hint in _HINTS.items() if found in symbols),
            "Write products with *, and put backticks round awkward names",
        )
        self._fail(f"Found {found[:40]!r} where {expected} should be. {hint}")

    def _fail(self, reason: str) -> NoReturn:
        """Refuse the text that is being parsed, for some reason."""
        raise ValueError(f"Can't read {self._subject} {self._text!r}. {reason}.")


def _without_brackets(tokens: list[_Token]) -> list[_Token]:
    """Drop a pair of brackets round a whole equation, as statsmodels' users write."""
    depth = 0
    for token in tokens[:-1]:
        depth += (token.text == "(") - (token.text == ")")
        if depth <= 0:
            return tokens
    is_equation = any(token.text in _RELATIONS for token in tokens)
    return tokens[1:-1] if is_equation and tokens[-1].text == ")" else tokens


def _is_constant(expression: LinearExpression) -> bool:
    """Tell whether a parsed expression names no coefficient."""
    return expression.keys() <= {None}


def _add(
    expression: LinearExpression, other: LinearExpression, multiple: float
) -> LinearExpression:
    """Add a multiple of one parsed expression to another, in place."""
    for name, value in other.items():
        expression[name] = expression.get(name, 0.0) + multiple * value
    return expression
