"""The rules of docs/inputs.md, over every public estimator."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.utils import get_tags

import skmcreg

from ...estimators import (
    ESTIMATORS,
    REGRESSORS,
    RESAMPLING,
    assert_equivalent,
    each,
    fit,
    inference,
    output,
)
from ...helpers import refused, survey


def table():
    X, y = survey(n_rows=60)
    X = X.drop(columns="shift").round().reset_index(drop=True)
    return X, y.round(2).reset_index(drop=True).rename("score")


def exported(edit=lambda lines: lines, read=None, **options):
    """Save the table as a spreadsheet would, and read it as a user would."""
    X, y = table()
    lines = X.assign(score=y).to_csv(index=False, **options).splitlines()
    text = "\r\n".join(edit(lines)).encode("utf-8-sig")
    frame = pd.read_csv(io.BytesIO(text), sep=options.get("sep", ","), **(read or {}))
    return frame.drop(columns=frame.columns[3]), frame.iloc[:, 3]


def test_every_public_estimator_is_here():
    public = [getattr(skmcreg, name) for name in skmcreg.__all__]
    classes = {
        c for c in public if isinstance(c, type) and issubclass(c, BaseEstimator)
    }
    # That one gives X to its candidates as it is.
    assert classes - {skmcreg.ModelComparisonCV} == set(map(type, ESTIMATORS))


SAME = {
    "nullable": lambda X, y: (X.convert_dtypes(), y.convert_dtypes()),
    "Arrow-backed": lambda X, y: (X.convert_dtypes(dtype_backend="pyarrow"), y),
    "polars": lambda X, y: (pl.from_pandas(X), pl.from_pandas(y)),
    "lists": lambda X, y: (X.to_numpy().tolist(), y.tolist()),
    "narrow numbers": lambda X, y: (X.astype({"age": "int8", "height": "float32"}), y),
    "unused level": lambda X, y: (
        X.astype({"city": pd.CategoricalDtype(["Agra", "Lima", "Oslo", "Pune"])}),
        y,
    ),
    "export": lambda X, y: exported(),
    "padded names": lambda X, y: exported(
        lambda s: [" age ,city ,height\xa0, score", *s[1:]]
    ),
    "padded cells": lambda X, y: exported(lambda s: [r.replace(",", ", ") for r in s]),
    "repeated names": lambda X, y: exported(lambda s: ["size,city,size,score", *s[1:]]),
    "blank lines": lambda X, y: exported(lambda s: [*s[:9], "", *s[9:], "", ""]),
    "decimal commas, declared": lambda X, y: exported(
        read={"decimal": ","}, sep=";", decimal=","
    ),
}


@each(ESTIMATORS)
@pytest.mark.parametrize("convert", SAME.values(), ids=SAME)
def test_the_same_values_give_the_same_result_and_are_not_modified(estimator, convert):
    X, y = table()
    given = convert(X, y)
    before = pickle.dumps(given)
    assert_equivalent(fit(estimator, *given), given[0], fit(estimator, X, y), X)
    assert repr(given) == repr(pickle.loads(before))


def spoiled(**columns):
    X, y = table()
    return X.assign(**columns), y


REFUSED = {
    "decimal commas": (
        lambda: (exported(sep=";", decimal=",")[0], table()[1]),
        "'age'",
        'decimal=","',
    ),
    "a placeholder": (lambda: spoiled(age=["?", *map(str, range(59))]), "'age'", "'?'"),
    "dates": (lambda: spoiled(day=pd.date_range("2020", periods=60)), "'day'", "dates"),
    "dates as text": (lambda: spoiled(day=["31/01/2020"] * 60), "'day'", "dates"),
    "identifiers": (
        lambda: spoiled(id=[f"n{i}" for i in range(60)]),
        "'id'",
        "identifier",
    ),
    "a missing number": (
        lambda: spoiled(height=lambda X: X["height"].mask(X.index == 7)),
        "'height'",
    ),
    "infinity": (lambda: spoiled(height=np.inf), "'height'"),
    "a missing label": (
        lambda: spoiled(city=lambda X: X["city"].mask(X.index == 7)),
        "'city'",
    ),
    "an empty unnamed column": (
        lambda: exported(lambda s: [f"{row}," for row in s]),
        "'Unnamed: 4'",
        "empty",
        "dropna(axis=1, how='all')",
    ),
    "empty rows": (
        lambda: exported(lambda s: [*s[:9], ",,,", *s[9:], ",,,"]),
        "empty",
        "dropna(how='all')",
    ),
    "a repeated header": (
        lambda: exported(lambda s: [*s[:9], s[0], *s[9:]]),
        "looks numeric",
    ),
    "one name twice": (
        lambda: (table()[0].set_axis(["a", "city", "a"], axis=1), table()[1]),
        "more than one column named 'a'",
    ),
}


HOLES = ["a missing number", "a missing label", "an empty unnamed column"]


@each(ESTIMATORS)
@pytest.mark.parametrize("case", REFUSED.values(), ids=REFUSED)
def test_bad_data_are_refused_by_name_and_change_nothing(estimator, case):
    make, *message = case
    if get_tags(estimator).input_tags.allow_nan and any(
        case is REFUSED[k] for k in HOLES
    ):
        pytest.skip("It takes holes in X.")
    model, (X, y) = fit(estimator, *table()), make()
    if isinstance(model, skmcreg.AutoAR) and y.hasnans:
        X = X.where(y.notna(), X.shift(), axis=0).mask(y.shift().isna(), axis=0)
        message = ["missing or infinite value"]  # Only y may have holes of its own.
    before = pickle.dumps(model)
    with refused(*message):
        model.fit(*((y, X) if isinstance(model, skmcreg.AutoAR) else (X, y)))
    assert pickle.dumps(model) == before


@each(REGRESSORS)
def test_a_level_unseen_in_fit_is_the_average_of_the_others_but_has_no_limits(
    estimator,
):
    X, y = table()
    model, new = fit(estimator, X, y), X.assign(city="Rome")
    if hasattr(model, "predict_interval"):
        with refused("'Rome', not seen in fit"):
            model.predict_interval(new)
    if getattr(model, "group", None) is not None:
        with refused("'Rome', not seen in fit"):
            model.predict(new)
        return
    each_level = [model.predict(X.assign(city=city)) for city in set(X["city"])]
    with pytest.warns(UserWarning, match="'Rome', not seen in fit"):
        assert_allclose(model.predict(new), np.mean(each_level, axis=0))


@each([*REGRESSORS, *RESAMPLING, skmcreg.GLMSelector(), skmcreg.AutoAR(2)])
def test_a_reordered_index_warns(estimator):
    X, y = table()
    with pytest.warns(UserWarning, match="matched by position"):
        fit(estimator, X[::-1], y)


@each(REGRESSORS)
def test_a_column_of_y_is_a_vector(estimator):
    X, y = table()
    with pytest.warns(UserWarning, match="column-vector"):
        model = fit(estimator, X, y.to_frame())
    assert_equivalent(model, X, fit(estimator, X, y), X)


@each(REGRESSORS)
def test_constants_and_copies_are_named_and_change_no_prediction(estimator):
    X, y = table()
    padded = X.assign(one=1.0, months=12 * X["age"])
    model = fit(estimator, padded, y)
    assert model.aliased_ == ["one", "months"]
    assert_allclose(model.predict(padded), fit(estimator, X, y).predict(X))


@each([*REGRESSORS, *RESAMPLING, skmcreg.GLMSelector()])
def test_weights_have_no_scale_and_zero_removes_a_row(estimator):
    (X, y), weights = table(), np.arange(60) % 4
    used = weights > 0
    model = fit(estimator, X, y.where(used, 1e9), 1e50 * weights)
    assert_equivalent(model, X, fit(estimator, X[used], y[used], weights[used]), X)
    with refused("negative value -1"):
        fit(estimator, X, y, weights - 1)


@each([*REGRESSORS, skmcreg.AutoAR(2)])
def test_a_perfect_fit_predicts_and_says_why_it_has_no_intervals(estimator):
    X, _ = table()
    y = 3 * X["age"] - X["height"]
    model = fit(estimator, X, y)
    predictions = output(model, X)
    assert_allclose(predictions, y[: len(predictions)], atol=1e-8)
    is_geometric = isinstance(model, skmcreg.GeometricMeanRegressor)
    with refused("known for one numeric feature" if is_geometric else "fits perfectly"):
        model.conf_int() if hasattr(model, "conf_int") else inference(model, X)


@each(ESTIMATORS)
def test_a_bad_value_of_any_option_is_named_with_the_option(estimator):
    for option in estimator.get_params(deep=False):
        with pytest.raises(ValueError, match=option):
            fit(clone(estimator).set_params(**{option: -2.5j}), *table())


@each([model for model in ESTIMATORS if hasattr(model, "summary")])
def test_names_are_escaped_in_html(estimator):
    X, y = table()
    html = (
        fit(estimator, X.rename(columns={"age": "<b>age"}), y).summary()._repr_html_()
    )
    assert "&lt;b&gt;age" in html
    assert "<b>age" not in html


@each([model for model in REGRESSORS if hasattr(model, "conf_int")])
def test_a_padded_name_is_kept_and_can_be_given_without_its_padding(estimator):
    X, y = exported(lambda lines: [" age ,city,height,score", *lines[1:]])
    option = {"keep": "age", "constraints": "age = 0.2"}
    option = {k: v for k, v in option.items() if k in estimator.get_params()}
    model = fit(clone(estimator).set_params(**option), X, y)
    assert model.coef_names_[0] == " age "
    assert_allclose(model.coef_, fit(model, *table()).coef_)


def test_padded_levels_and_keys_can_be_given_without_their_padding():
    padded = exported(lambda lines: [row.replace(",", " , ") for row in lines])
    tests = [
        fit(skmcreg.WeightedRestrictedLS(), *data).test("city[Oslo] = 3").statistic
        for data in (padded, table())
    ]
    assert_allclose(*tests)
    model = skmcreg.GroupComparisonRegressor(
        "city", comparisons="control", control="Oslo"
    )
    assert set(model.fit(*padded).comparisons_["b"]) == {" Oslo "}
    series = pd.DataFrame({"unique_id ": "a", " ds": range(4), " y": [1, 2, 3, 4]})
    assert_allclose(skmcreg.forecast_many(series, 1).forecasts["fit"], [5])


@each(ESTIMATORS)
def test_saved_row_numbers_are_not_silently_a_feature(estimator):
    X, y = table()
    X = pd.read_csv(io.StringIO(X.drop(columns="age").to_csv()))
    with pytest.warns(UserWarning, match="index_col=0"):
        fit(estimator, X, y)
