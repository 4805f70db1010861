"""The same numbers give the same result, however they are held."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import DataConversionWarning

from skmcreg import FmaxSelector

from ...helpers import assert_same_fit, regression, survey


def whole_numbers():
    X, y = regression()
    X = np.rint(10 * X) + 50
    X[:, 1] = X[:, 1] > 50
    return X, np.rint(10 * y)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def frame(dtypes):
    return lambda X: pd.DataFrame(X).astype(dtypes)


CONTAINERS = {
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "read-only": read_only,
    "masked": np.ma.masked_invalid,
    **{
        dtype: lambda X, dtype=dtype: X.astype(dtype)
        for dtype in ["float32", "float16", "longdouble", "uint8", ">f8", "object"]
    },
    "pandas": pd.DataFrame,
    "pandas mixed": frame({0: "int8", 1: bool, 2: "float32", 3: object}),
    "nullable": frame({0: "Int64", 1: "boolean", 2: "Float32"}),
    "arrow": frame({0: "int32[pyarrow]", 1: "bool[pyarrow]", 2: "double[pyarrow]"}),
    "decimal": lambda X: pd.DataFrame(X).map(Decimal),
    "polars": lambda X: pl.DataFrame(X).cast(
        {"column_0": pl.Int16, "column_1": pl.Boolean, "column_2": pl.Decimal(9, 2)}
    ),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_of_x_gives_the_result_of_float64(container):
    X, y = whole_numbers()
    expected = FmaxSelector(keep=1).fit(X, y)
    held = CONTAINERS[container](X)
    selector = FmaxSelector(keep=1).fit(held, y)
    assert_same_fit(selector, expected, rtol=1e-11)
    assert selector.predict(held).dtype == np.float64
    assert_allclose(selector.predict(held), expected.predict(X))
    assert_array_equal(selector.transform(held).astype(float), X[:, expected.support_])


@pytest.mark.parametrize(
    "convert",
    [
        list,
        read_only,
        pl.Series,
        lambda v: v.astype("int16"),
        lambda v: pd.Series(v, dtype="Int64"),
        lambda v: pd.Series(v, dtype="double[pyarrow]"),
        lambda v: pd.Series(v, dtype=object),
    ],
)
def test_any_container_of_y_and_weights_gives_the_result_of_float64(convert):
    X, y = whole_numbers()
    selector = FmaxSelector().fit(X, convert(y), convert(X[:, 5].copy()))
    assert_same_fit(selector, FmaxSelector().fit(X, y, X[:, 5]))


@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame, pl.DataFrame])
def test_a_one_column_y_is_a_vector(convert):
    X, y = regression()
    with pytest.warns(DataConversionWarning):  # scikit-learn's checks require it.
        selector = FmaxSelector().fit(X, convert(y[:, np.newaxis]))
    assert_same_fit(selector, FmaxSelector().fit(X, y))


def test_input_is_never_modified():
    X, y = survey()
    inputs = [X, y, np.arange(len(y), dtype=float), X[["age", "height"]].to_numpy()]
    before = [value.copy() for value in inputs]
    FmaxSelector().fit(*inputs[:3]).transform(X)
    FmaxSelector().fit(inputs[3], y).predict(inputs[3])
    pd.testing.assert_frame_equal(X, before[0])
    for value, copy in zip(inputs[1:], before[1:], strict=True):
        assert_array_equal(value, copy)


LABEL_CONTAINERS = {
    "object": lambda X: X.astype({"city": object}),
    "string": lambda X: X.astype({"city": "string"}),
    "arrow string": lambda X: X.astype({"city": pd.ArrowDtype(pa.string())}),
    "arrow dictionary": lambda X: X.astype(
        {"city": pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))}
    ),
    "unused levels": lambda X: X.astype(
        {"city": pd.CategoricalDtype(["Bern", "Lima", "Oslo", "Pune", "Rome"])}
    ),
    "numbers as labels": lambda X: X.assign(
        city=pd.Categorical(X["city"].map({"Lima": 1, "Oslo": 2, "Pune": 30}))
    ),
    "arrow table": lambda X: pa.Table.from_pandas(X, preserve_index=False),
    "polars": pl.from_pandas,
    "polars enum": lambda X: pl.from_pandas(X).cast(
        {"city": pl.Enum(["Lima", "Oslo", "Pune"])}
    ),
    "list": lambda X: X.to_numpy().tolist(),
}


@pytest.mark.parametrize("container", LABEL_CONTAINERS)
def test_a_category_acts_as_a_group_of_indicators(container):
    X, y = survey()
    indicators = pd.get_dummies(X, drop_first=True).iloc[:, [0, 2, 3, 1, 4]]
    expected = FmaxSelector(feature_groups=[[1, 2]]).fit(indicators, y)
    held = LABEL_CONTAINERS[container](X)
    selector = FmaxSelector().fit(held, y)
    assert selector.support_.tolist() == [True, True, False, False]
    assert_allclose(selector.coef_, expected.coef_)
    assert_allclose(selector.steps_["pvalue"], expected.steps_["pvalue"])
    assert_allclose(selector.predict(held[:1]), expected.predict(indicators[:1]))


def test_transform_returns_the_original_columns():
    X, y = survey()
    selector = FmaxSelector(keep="shift").fit(X, y)
    pd.testing.assert_frame_equal(selector.transform(X), X[["age", "city", "shift"]])
    polars = pl.from_pandas(X)
    assert selector.transform(polars).equals(polars.select("age", "city", "shift"))


def test_levels_are_matched_by_label_and_not_by_code():
    X, y = survey()
    selector = FmaxSelector().fit(X, y)
    recoded = X.astype({"city": pd.CategoricalDtype(["Pune", "Rome", "Oslo", "Lima"])})
    assert_array_equal(selector.predict(recoded), selector.predict(X))


def test_names_stay_text():
    X, y = survey()
    name = "<script>{0}$x$</script>"
    X = X.rename(columns={"age": name, "height": "<b>"}).replace("Oslo", "<i>")
    summary = (
        FmaxSelector(direction="backward").fit(X.assign(**{"<u>": 1}), y).summary()
    )
    assert name in str(summary)
    html = summary._repr_html_()
    assert "&lt;script&gt;{0}$x$" in html
    assert not any(tag in html for tag in ["<script>", "<b>", "<i>", "<u>"])


def test_polars_numbers_keep_their_names_through_transform():
    X, y = survey()
    numbers = pl.from_pandas(X[["height", "age"]])
    selector = FmaxSelector().set_output(transform="polars").fit(numbers, y)
    assert selector.transform(numbers).equals(numbers.select("age"))
