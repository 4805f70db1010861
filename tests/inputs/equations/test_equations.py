"""Constraints and hypotheses, as text and as matrices."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from patsy import DesignInfo

from skmcreg._inputs import Coefficients, Encoding

from ...helpers import refused

AWKWARD = ("body mass", "a-b", "2020", "intercept", "größe", "a`b", "city")


def read(statement, names=("a", "b", "x.1"), fit_intercept=True):
    levels = {6: ("Lima", "New York", "Oslo")} if names is AWKWARD else {}
    coefficients = Coefficients.of(
        Encoding(names, levels, fit_intercept), fit_intercept
    )
    return coefficients.read_equations(statement, "hypothesis")


@pytest.mark.parametrize(
    "text",
    [
        "a",
        "a - b",
        "a = -1",
        "a = b = 0",
        "a = b = 2*x.1 = 1",
        "a + 2*b = -1e-3",
        "intercept + a/4 = (b - 1)*3",
        "-(a - (b + .5))/2 = +x.1, b = 1",
        "(a = b), (x.1/18 = 1)",
        "(a + b) = (1 + x.1)",
        "2*3*a - -b = a",
    ],
)
def test_reads_text_as_patsy_does(text):
    expected = DesignInfo(["intercept", "a", "b", "x.1"]).linear_constraint(text)
    expected = np.hstack([expected.coefs, expected.constants])
    actual = read(text)  # The two may write a chain with different pairs of sides.
    assert len(actual) == np.linalg.matrix_rank(np.vstack([actual, expected]))
    assert len(actual) == len(expected)


@pytest.mark.parametrize(
    "statement",
    [
        "a == b; x.1 = \N{MINUS SIGN}2\n",
        ["a = b", "x.1 = -2"],
        np.array(["a = b", "x.1 = -2"]),
        ([[1, -1, 0], [0, 0, 1]], [0, -2]),
        [np.array([[0, 1, -1, 0], [0, 0, 0, 1]]), np.array([[0], [-2]])],
        (pd.DataFrame({"x.1": [0, 1], "b": [-1, 0], "a": [1, 0]}), pd.Series([0, -2])),
    ],
)
def test_every_form_gives_the_same_equations(statement):
    assert_array_equal(read(statement), [[0, 1, -1, 0, 0], [0, 0, 0, 1, -2]])


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ([1, 2], [[0, 1, 2, 0]]),
        (([1, 2], 3), [[0, 1, 2, 3]]),
        (([1, 2], [3]), [[0, 1, 2, 3]]),
        (([1, 2], [3, 4]), [[0, 1, 2, 0], [0, 3, 4, 0]]),
        ((np.eye(2), 3), [[0, 1, 0, 3], [0, 0, 1, 3]]),
        ([], np.empty((0, 4))),
    ],
)
def test_a_pair_is_told_from_a_matrix(statement, expected):
    assert_array_equal(read(statement, ("a", "b")), expected)


@pytest.mark.parametrize(
    ("text", "positions"),
    [
        ("`body mass`", [1]),
        ("`a-b`", [2]),
        ("`2020`", [3]),
        ("intercept", [0]),
        ("`intercept`", [4]),
        ("größe", [5]),
        ("`a``b`", [6]),
        ("city[New York]", [7]),
        ("`city[Oslo]`", [8]),
        ("city = 0", [7, 8]),
    ],
)
def test_awkward_names_and_categories(text, positions):
    assert_array_equal(read(text, AWKWARD), np.eye(10)[positions])


def test_an_equation_is_written_as_it_can_be_read():
    coefficients = Coefficients.of(Encoding(AWKWARD, {}, True), True)
    for row in np.random.default_rng(0).integers(-2, 3, size=(20, 9)) / 2:
        text = coefficients.write(row)
        assert_allclose(coefficients.read_equations(text, "hypothesis"), [row])


@pytest.mark.parametrize(
    ("statement", "parts"),
    [
        ("grosse = 0", ["'grosse' in hypothesis doesn't name", "Did you mean 'größe'"]),
        ("body mass = 0", ["'body'", "Did you mean '`body mass`'"]),
        ("city = größe", ["is a category", "'city[New York]', 'city[Oslo]'"]),
        ("2020 = 0", ["names no coefficient", "backticks"]),
        ("größe = 1,5", ["names no coefficient", "decimals with a point"]),
        ("größe != 0", ["Only =, <= and >="]),
        ("größe * größe", ["isn't linear"]),
        ("1 / größe", ["isn't linear"]),
        ("größe / (1 - 1)", ["divides by zero"]),
        ("2 größe", ["Found 'größe' where an operator should be", "*"]),
        ("größe =", ["ends where a name or a number should follow"]),
        ("(größe", ["where ')' should follow"]),
        ("`body mass", ["Close the backtick"]),
        ("größe = 1e999", ["overflows"]),
        ("__import__('os')", ["doesn't name a coefficient"]),
        ("(" * 51 + "größe" + ")" * 51, ["limit of 50", "matrix"]),
        ("größe + " * 2000, ["16000 characters", "limit is 10000", "list"]),
        (np.eye(3), ["shape (3, 3)", "needs 8 column(s)", "9 with the intercept"]),
        ((np.eye(8), [1, 2]), ["8 row(s) but d has 2"]),
        ({"größe": 1}, ["hypothesis={'größe': 1} is not allowed", "(C, d)"]),
        ([np.nan] * 8, ["finite numbers"]),
        (["größe", [1] * 8], ["is not allowed"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read(statement, parts):
    with refused(*parts):
        read(statement, AWKWARD)


def test_a_model_without_an_intercept_has_none_to_name():
    with refused("'intercept'", "fit_intercept=False"):
        read("intercept = 0", fit_intercept=False)
    with refused("needs 3 column(s)"):
        read([1, 0, 0, 0], fit_intercept=False)
    assert_array_equal(read("intercept", ("intercept",), False), [[0, 1, 0]])


def test_any_text_is_read_or_refused_with_a_value_error():
    rng = np.random.default_rng(0)
    pieces = [*"ab()+-*/=,` 10.e[]\n", "1e308", "x.1", "\0", "²", "a", "b", "="]
    accepted = 0
    for length in rng.integers(1, 9, size=5000):
        with contextlib.suppress(ValueError):
            assert np.isfinite(read("".join(rng.choice(pieces, length)))).all()
            accepted += 1
    assert accepted > 100
