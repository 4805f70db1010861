"""Input that people bring every day gives the result of a clean table."""

import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures
from sklearn.utils import estimator_html_repr, get_tags

from skmcreg import (
    BestSubsetSelector,
    FeasibleGLS,
    FmaxSelector,
    GroupComparisonRegressor,
    SimultaneousBandRegressor,
    StepwiseCV,
    StepwiseFprimeSelector,
    WeightedRestrictedLS,
    simulate_selection,
)

from ...estimators import ESTIMATORS, REGRESSORS, assert_equivalent, each, fit
from ...helpers import refused, regression, survey

FOREIGN = {
    "polars": pl.from_pandas,
    "polars from Arrow": lambda X: pl.from_arrow(pa.Table.from_pandas(X)),
    "table": pa.Table.from_pandas,
    "batch": pa.RecordBatch.from_pandas,
}
each_foreign = pytest.mark.parametrize("convert", FOREIGN.values(), ids=FOREIGN)


@each(ESTIMATORS)
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix])
def test_sparse_input_gives_the_dense_result(estimator, kind):
    X, y = regression(n_columns=4)
    X[:, 1] = np.arange(80) % 3
    X[::2, 3] = 0
    model, dense = fit(estimator, kind(X), y), fit(estimator, X, y)
    assert_equivalent(model, X, dense, X)
    if estimator in REGRESSORS:
        assert_allclose(model.predict(kind(X)), dense.predict(X), atol=1e-9)
        tags = get_tags(model).input_tags
        assert (tags.sparse, tags.categorical, tags.allow_nan) == (True, True, False)


def test_one_hot_columns_pass_through_a_pipeline_and_stay_sparse():
    X, y = survey()
    encoder = make_column_transformer(
        (OneHotEncoder(drop="first"), ["city", "shift"]),
        remainder="passthrough",
        sparse_threshold=1,
    )
    pipeline = make_pipeline(encoder, FmaxSelector()).fit(X, y)
    assert sparse.issparse(pipeline.transform(X))
    assert_allclose(pipeline.predict(X), FmaxSelector().fit(X, y).predict(X))
    frame = pipeline[1].set_output(transform="pandas").transform(encoder.transform(X))
    assert frame.shape == (120, 3)


@pytest.mark.parametrize("model", [WeightedRestrictedLS(), FeasibleGLS(n_iter=1)])
def test_sparse_rows_are_never_all_dense(model):
    rng, n = np.random.default_rng(0), 100_000
    X = sparse.csr_array((np.ones(n), (np.arange(n), rng.integers(120, size=n))))[:, 1:]
    y = rng.normal(size=n)
    tracemalloc.start()
    model.fit(X, y).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 8 * n * 119


@each_foreign
def test_arrow_and_polars_keep_names_and_categories_and_lose_the_index(convert):
    X, y = survey()
    X["shift"] = X["shift"].cat.reorder_categories(["day", "night"])
    X, y = X[X["height"] > 160], y[X["height"] > 160].to_numpy()
    model = WeightedRestrictedLS().partial_fit(convert(X), y)
    model.partial_fit(convert(X)[:0], y[:0]).partial_fit(convert(X)[:0], [])
    pd.testing.assert_frame_equal(
        model.conf_int(), WeightedRestrictedLS().fit(X, y).conf_int()
    )
    with refused("feature names should match"):
        model.partial_fit(convert(X.iloc[:, ::-1]), y)
    assert FmaxSelector().fit(X, y).transform(convert(X)).shape == (len(X), 2)


@pytest.mark.parametrize(
    "convert", [*FOREIGN.values(), lambda X: dd.from_pandas(X, npartitions=3)]
)
def test_pandas_output_keeps_the_dtypes(convert):
    X, y = survey()
    X = X.astype({"city": "category"})
    given = convert(X)
    result = FmaxSelector().set_output(transform="pandas").fit(X, y).transform(given)
    assert result.dtypes.astype(str).to_dict() == {"age": "float64", "city": "category"}
    assert_array_equal(result["age"], X["age"])
    if isinstance(given, dd.DataFrame):
        assert_array_equal(result.index, X.index)


def test_a_lazy_frame_must_be_collected():
    X, y = survey()
    with refused("LazyFrame", ".collect()"):
        FmaxSelector().fit(pl.from_pandas(X).lazy(), y)


def test_features_that_were_not_selected_are_not_looked_at():
    X, y = survey()
    selector = FmaxSelector().fit(X, y)
    spoilt = X.assign(height=np.nan, shift="weekend")
    assert_array_equal(selector.predict(spoilt), selector.predict(X))
    pd.testing.assert_frame_equal(selector.transform(spoilt), X[["age", "city"]])
    X["shift"] = ["rare", *X["shift"][1:]]
    assert (cross_val_score(FmaxSelector(), X, y) > 0.7).all()

    X, y = regression()
    selector, spoilt = FmaxSelector().fit(X, y), X * [1, np.nan, 1, np.inf, 1, 1]
    for given in spoilt, pd.DataFrame(spoilt), sparse.csr_array(spoilt):
        assert_allclose(
            selector.predict(given), X @ selector.coef_ + selector.intercept_
        )
        assert selector.transform(given).shape == (80, 2)
    with refused("column 'x2' of X"):
        selector.predict(X * [1, 1, np.nan, 1, 1, 1])


@pytest.mark.parametrize(
    "labels",
    [
        ["<40", ">=40"],
        ["<40", "<40", "<40", "40-59", "60+"],
        ["0", "1", "2", "3+"],
        ["1990-94", "1995-99", "2000-04", "2005-09"],
        ["2000-04", "2005-09"],
        ["1999/00", "2000/01"],
        ["<$10,000", ">$10,000"],
    ],
)
def test_ranges_are_labels_in_one_fit_and_in_chunks(labels):
    X, y = pd.DataFrame({"g": np.sort(np.resize(labels, 80))}), regression()[1]
    expected = pd.Series(y).groupby(X["g"]).transform("mean")
    assert_allclose(WeightedRestrictedLS().fit(X, y).predict(X), expected)
    chunks = (
        WeightedRestrictedLS().partial_fit(X[:30], y[:30]).partial_fit(X[30:], y[30:])
    )
    assert_allclose(chunks.predict(X), expected)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["1", "2", "3", "n/a"], "such as 'n/a'"),
        (["1", "2", "3", "-"], "such as '-'"),
        (["<0.5", "0.7", "1.2"], "such as '<0.5'"),
        (["<5", "7", "31", "120"], "such as '<5'"),
        (["2001-05", "2001-06"], "dates"),
        (["2001-12", "2002-12"], "dates"),
        (["2023-01", "2024-02"], "dates"),
    ],
)
def test_numbers_and_months_as_text_are_still_refused(labels, message):
    with refused(message):
        FmaxSelector().fit(pd.DataFrame({"g": np.resize(labels, 80)}), regression()[1])


@pytest.mark.parametrize("dtype", [int, bool])
def test_a_response_of_numbers_may_be_stored_as_a_category(dtype):
    X, y = regression()
    y = pd.Series(y > 1).astype(dtype)
    model = WeightedRestrictedLS().fit(X, y.astype("category"))
    assert_array_equal(model.coef_, WeightedRestrictedLS().fit(X, y).coef_)


def test_the_remedy_for_text_in_the_response_works():
    X, y = regression()
    y = pd.Series(y).astype(str).mask(np.arange(80) == 3, "#DIV/0!")
    with refused("y looks numeric", "'#DIV/0!'", 'errors="coerce"') as caught:
        WeightedRestrictedLS().fit(X, y)
    assert "category" not in str(caught.value)
    y = pd.to_numeric(y, errors="coerce").dropna()
    assert WeightedRestrictedLS().fit(X[y.index], y).df_resid_ == 72


def test_a_few_new_rows_dont_make_a_column_empty():
    X, y = survey()
    with refused("column 'age'", "SimpleImputer"):
        WeightedRestrictedLS().fit(X, y).predict(X[:9].assign(age=np.nan))
    with refused("column 'age'", "SimpleImputer"):
        WeightedRestrictedLS().partial_fit(X[:2].assign(age=np.nan), y[:2])


def test_tables_of_no_rows_give_results_of_no_rows():
    X, y = survey()
    band = SimultaneousBandRegressor(basis=PolynomialFeatures(2)).fit(X, y)
    groups = GroupComparisonRegressor("shift").fit(X, y)
    assert band.predict_band(X[:0]).shape == (0, 4)
    assert groups.difference_band(X[:0], "day", "night").shape == (0, 4)
    assert FeasibleGLS().fit(X, y).predict_interval(X[:0], kind="prediction").empty
    assert FmaxSelector().fit(X, y).predict(X[:0]).shape == (0,)


def test_every_name_that_is_printed_is_distinct_and_can_be_tested():
    X, y = regression(n_columns=3)
    codes = np.arange(80) % 3
    table = pd.DataFrame(
        {
            "x": pd.Categorical(codes),
            "x[1]": X[:, 0],
            "a\N{MINUS SIGN}b": X[:, 1],
            "cut": pd.cut(np.arange(80) % 7, [-1, 2, 4, 9]),
            "intercept": X[:, 2],
        }
    )
    model = WeightedRestrictedLS().fit(table, y)
    pvalues = model.summary().tables["Coefficients, 95% pointwise intervals"]["pvalue"]
    assert pvalues.index.is_unique
    assert model.coef_[list(model.coef_names_).index("x[1]")] > 1.5
    for name in "x[1]", "`x[1] (2)`", "`a\N{MINUS SIGN}b`", "cut[(2, 4]]":
        assert_allclose(model.test(f"{name} = 0").pvalue, pvalues[name.strip("`")])
    with refused("nothing to test"):
        model.test("x[0] = 0")
    with refused("Did you mean"):
        model.test("x[7] = 0")
    band = SimultaneousBandRegressor().fit(table, y)
    assert band.summary().tables["Coefficients"].index.is_unique
    selector = FmaxSelector(feature_groups={"x0": [1, 2]}, direction="forward")
    assert selector.fit(X, y).steps_["feature"].tolist() == ["x0", "x0 (2)"]


def test_sizes_past_a_limit_are_refused_before_any_work():
    rng = np.random.default_rng(0)
    codes = {f"c{j}": rng.permutation(15_000) % 1500 for j in range(10)}
    table, y = pd.DataFrame(codes).astype("category"), rng.normal(size=15_000)
    with refused("14,990 columns", "limit is 100,000,000", "'c0'", "pyfixest"):
        FmaxSelector().fit(table, y)
    with refused("20,000 columns", "min_frequency"):
        FmaxSelector().fit(sparse.eye(15_000, 20_000), y)
    X, y = regression(n_columns=30)
    for call, message in [
        (
            SimultaneousBandRegressor(basis=PolynomialFeatures(10)).fit,
            "limit is 10,000",
        ),
        (SimultaneousBandRegressor(basis=PolynomialFeatures(10)).partial_fit, "10,000"),
        (FeasibleGLS(n_iter=10**9).fit, "n_iter=1000000000 is past the limit"),
        (BestSubsetSelector(n_best=10**30).fit, "limit of 1,000,000 subsets"),
        (StepwiseCV(n_jobs=10**6).fit, "n_jobs=1000000 is past"),
        (StepwiseCV(alphas=np.full(10**5, 0.1)).fit, "len(alphas)=100000 is past"),
    ]:
        with refused(message):
            call(X, y)
    with refused("n_runs=1000000000 is past"):
        simulate_selection(50, [1], FmaxSelector(), n_runs=10**9)
    with refused("X=10000000000 is past"):
        simulate_selection(10**10, [1], FmaxSelector())


def test_printing_or_listing_an_estimator_starts_no_search(monkeypatch):
    selector = StepwiseFprimeSelector().partial_fit(*regression())
    calls = []
    with monkeypatch.context() as patch:
        patch.setattr(type(selector), "_solve", lambda *_: calls.append(1))
        repr(make_pipeline(selector))
        assert "partial_fit" in dir(selector)
    assert not calls
    assert "StepwiseFprimeSelector" in estimator_html_repr(make_pipeline(selector))
    assert selector.get_support(indices=True).tolist() == [0, 2]
