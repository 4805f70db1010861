"""Bad data get an error that names the cause and the remedy."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skmcreg import FmaxSelector

from ...helpers import assert_same_fit, refused, regression, survey

DATES = pd.date_range("2024-01-01", periods=120)


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        (["1,5", "2,25"], "'1,5'"),
        (["3 ", "4"], "'3 '"),
        (["1.5", "2", "n/a"], "'n/a'"),
        ([1.5, 2, "n/a"], "'n/a'"),
        (["7", "-", "-", "-", "?"], "'-'"),
        (["1", "2", "3", "unknown"], "'unknown'"),
        (["1", "2"], "'1'"),
        (["$1,200.50", "$3"], "'$1,200.50'"),
        (["12%", "7.5%"], "'12%'"),
        (["1\u00a0200", "\u22123"], "'1\\xa0200'"),
        (["<0.1", "0.4"], "'<0.1'"),
        ([f"{i}.5 kg" for i in range(20)], "'0.5 kg'"),
        ([f"{i}:30" for i in range(20)], "'0:30'"),
    ],
)
def test_text_that_is_really_numbers(values, shown):
    X, y = survey()
    X["price"] = values * (120 // len(values))
    with refused("Column 'price' looks numeric", shown, "pd.to_numeric", "category"):
        FmaxSelector().fit(X, y)


@pytest.mark.parametrize(
    "values",
    [
        DATES,
        DATES.tz_localize("UTC"),
        DATES - DATES[0],
        DATES.to_period("M"),
        DATES.date,
        DATES.astype("timestamp[ns][pyarrow]"),
        *(
            DATES[:4].repeat(30).strftime(f)
            for f in ["%Y-%m-%d", "%d.%m.%Y", "%d-%b-%y"]
        ),
        DATES.strftime("%Y-%m"),
    ],
)
def test_a_date_column(values):
    X, y = survey()
    with refused("Column 'when' holds dates or times such as '", "Convert it"):
        FmaxSelector().fit(X.assign(when=values), y)


def test_dates_outside_pandas():
    X, y = survey()
    with refused("Column 'when' holds dates"):
        FmaxSelector().fit(pl.from_pandas(X.assign(when=DATES.date)), y)
    with refused("Column 'x0' holds dates"):
        FmaxSelector().fit(DATES.to_numpy()[:, np.newaxis], y)


def test_an_identifier_is_refused_unless_declared_a_category():
    X, y = survey()
    X["id"] = [f"p{min(i, 109)}" for i in range(120)]
    with refused("Column 'id' has 110 different values in 120 rows", "'p0'", "Drop it"):
        FmaxSelector().fit(X, y)
    assert len(FmaxSelector().fit(X.astype({"id": "category"}), y).coef_) == 5 + 109


@pytest.mark.parametrize("labels", [["A1", "B2", "7"], ["10 mg", "20 mg", "None"]])
def test_labels_with_digits_in_them_are_accepted(labels):
    X, y = survey()
    assert len(FmaxSelector().fit(X.assign(dose=labels * 40), y).coef_) == 5 + 2


@pytest.mark.parametrize("twin", ["Oslo ", "Oslo\u00a0", "\uff2fslo"])
def test_labels_that_differ_invisibly(twin):
    X, y = survey()
    X.loc[100, "city"] = twin
    with refused(f"Column 'city' holds 'Oslo', {twin!r}", "strip"):
        FmaxSelector().fit(X, y)


def test_labels_that_differ_in_case_warn_unless_declared_a_category():
    X, y = survey()
    X["gene"] = ["AA", "Aa", "aa"] * 40
    declared = FmaxSelector().fit(X.astype({"gene": "category"}), y)
    with pytest.warns(UserWarning, match="'AA', 'Aa', which count as different"):
        assert_same_fit(FmaxSelector().fit(X, y), declared)


def test_numbers_too_large_to_add_up():
    X, y = regression()
    with refused("overflow", "Rescale"):
        FmaxSelector().fit(X * (8e307 / np.abs(X).max()), y)


def test_a_category_past_the_limit_on_levels():
    X = pd.DataFrame({"shop": pd.Categorical(np.arange(100_000) // 2)})
    with refused("Column 'shop' has 50000 levels, and the limit is 2000", "Merge"):
        FmaxSelector().fit(X, np.arange(100_000))


@pytest.mark.parametrize("method", ["predict", "transform"])
@pytest.mark.parametrize("label", ["oslo", "Oslo ", "Os lo"])
def test_a_level_in_another_case_or_spacing(method, label):
    X, y = survey()
    selector = FmaxSelector().fit(X, y)
    with refused(f"Column 'city' holds {label!r}, not seen in fit", "level 'Oslo'"):
        getattr(selector, method)(X.replace("Oslo", label))


def test_text_where_fit_saw_numbers():
    X, y = survey()
    with refused("Column 'age' must hold numbers", "'old'"):
        FmaxSelector().fit(X, y).predict(X.assign(age="old"))


@pytest.mark.parametrize(
    ("dtype", "value"),
    [
        (float, np.nan),
        (float, -np.inf),
        ("Float64", pd.NA),
        ("double[pyarrow]", None),
        (object, None),
    ],
)
def test_missing_values_name_every_column_that_has_them(dtype, value):
    X, y = survey()
    selector = FmaxSelector(min_features=4).fit(X, y)
    X = X.astype({"height": dtype})
    X.loc[110, "height"] = value
    X.loc[120, "city"] = X.loc[130, "shift"] = None
    for method in (selector.predict, selector.transform, lambda X: selector.fit(X, y)):
        with refused("NaN", "columns 'city', 'height', 'shift' of X", "drop them"):
            method(X)


def test_missing_values_in_other_guises():
    X, y = regression()
    with refused("column 'x3' of X"):
        FmaxSelector().fit(np.ma.masked_equal(X, X[5, 3]), y)
    with refused("column 'b' of X"):
        FmaxSelector().fit(pl.DataFrame({"a": X[:, 0], "b": [True, None] * 40}), y)
    with refused("missing value in Column 'b'", "blank text"):
        FmaxSelector().fit(pd.DataFrame({"b": ["x", "y", "z", " "] * 20}), y)
    with refused("column 'empty' of X"):
        FmaxSelector().fit(pd.DataFrame({"a": X[:, 0], "empty": None}), y)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1.0] * 79 + [np.nan], "missing value in y, first at position 79"),
        (["a", "b"] * 40, "y must hold numbers, but it holds labels such as 'a'"),
        (["1,5", "2"] * 40, "y looks numeric, but holds text such as '1,5'"),
        (np.ones(79), "inconsistent numbers of samples: 80 and 79"),
        (np.ones((80, 2)), "y should be a 1d array"),
    ],
)
def test_a_bad_response(y, message):
    with refused(message):
        FmaxSelector().fit(regression()[0], y)


@pytest.mark.parametrize(
    ("weights", "weight_type", "message"),
    [
        ([1] * 79 + [-2], "precision", "negative value -2, at position 79"),
        ([1] * 79 + [np.inf], "precision", "missing value in sample_weight"),
        ([0] * 80, "precision", "Every sample_weight is zero"),
        ([0.5] * 80, "frequency", "whole repeat counts"),
    ],
)
def test_bad_weights(weights, weight_type, message):
    with refused(message):
        FmaxSelector(weight_type=weight_type).fit(*regression(), weights)


def test_two_columns_of_one_name():
    X, y = survey()
    with refused("more than one column named 'age'", "Rename"):
        FmaxSelector().fit(X.rename(columns={"height": "age"}), y)


@pytest.mark.parametrize("name", ["y", "sample_weight"])
def test_a_reordered_index_warns_and_is_matched_by_position(name):
    X, y = survey()
    inputs = {"y": y, "sample_weight": X["height"]}
    expected = FmaxSelector().fit(X, **inputs)
    inputs[name] = inputs[name].set_axis(X.index[::-1])
    with pytest.warns(UserWarning, match=f"X and {name} hold.*by position"):
        assert_same_fit(FmaxSelector().fit(X, **inputs), expected)


def test_an_unrelated_index_does_not_warn():
    X, y = survey()
    selector = FmaxSelector().fit(X, y.reset_index(drop=True))
    assert_allclose(selector.coef_, FmaxSelector().fit(X, y).coef_)


@pytest.mark.parametrize(
    "X", [np.full((120, 9), np.nan), np.eye(120, 2), pd.DataFrame(np.eye(120, 4))]
)
def test_a_refused_fit_changes_nothing(X):
    table, y = survey()
    selector = FmaxSelector(keep="height").fit(table, y)
    before = pickle.dumps(selector)
    with pytest.raises(ValueError, match=r"NaN|not a column"):
        selector.fit(X, y)
    assert pickle.dumps(selector) == before
