import pickle
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    OneHotEncoder,
    PolynomialFeatures,
    SplineTransformer,
    StandardScaler,
)

from skmcreg import (
    FeasibleGLS,
    FmaxSelector,
    GroupComparisonRegressor,
    WeightedRestrictedLS,
    marginal_means,
)

from ..helpers import refused, survey

X, Y = survey(n_rows=200)
X = X.assign(batch=np.arange(200) % 7 % 4, smokes=np.arange(200) % 5 == 0)
LEVELS = {k: sorted(set(X[k])) for k in ("city", "shift", "batch", "smokes")}


def pipeline(**options):
    columns = make_column_transformer(
        (OneHotEncoder(**options), ["city", "shift", "batch", "smokes"]),
        (SplineTransformer(3), ["age"]),
        (StandardScaler(), ["height"]),
        sparse_threshold=0,
    )
    return make_pipeline(columns, WeightedRestrictedLS()).fit(X, Y)


def formula():
    rare = "I((shift == 'night') & (batch == 3) & smokes)"
    return smf.ols(
        f"Y ~ city + C(batch) * shift + np.log(age) + {rare}", X.assign(Y=Y)
    ).fit()


MODELS = {
    "pipeline": pipeline,
    "lenient pipeline": lambda: pipeline(handle_unknown="ignore", drop="first"),
    "formula": formula,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("weights", ["equal", "observed"])
def test_the_means_are_those_of_predictions_on_the_whole_grid(name, weights):
    model, rows = MODELS[name](), X
    if weights == "equal":
        rows = pd.DataFrame(product(*LEVELS.values()), columns=list(LEVELS))
    rows = rows.assign(age=30.0, height=X["height"].mean())[list(X)]
    expected = [np.mean(model.predict(rows.assign(city=c))) for c in LEVELS["city"]]
    means = marginal_means(model, X, "city", at={"age": 30}, weights=weights)
    assert_allclose(means.values, expected)
    assert "over shift, batch, smokes." in repr(means)
    assert "Held at age = 30" in repr(means)


@pytest.mark.slow
def test_the_slope_of_a_spline_is_its_derivative_even_at_the_ends():
    model, ages = pipeline(), np.linspace(X["age"].min(), X["age"].max(), 5)
    slopes = marginal_means(model, X, "age", slope="age", at={"age": ages}).values
    steps = np.array([1, 1, 1, 1, -1]) * 1e-6
    rows = [X[:5].assign(age=ages + k * steps) for k in (0, 1)]
    assert_allclose(
        slopes, (model.predict(rows[1]) - model.predict(rows[0])) / steps, atol=1e-3
    )


def test_a_fine_grid_of_a_moderator_has_the_constant_of_a_band():
    table = X[["age", "height"]]
    model = make_pipeline(
        PolynomialFeatures(interaction_only=True), WeightedRestrictedLS()
    )
    at = {"height": np.linspace(-1e4, 1e4, 20_000)[::7] ** 3 / 1e8 + 170}
    found = marginal_means(
        model.fit(table, Y), table, "height", slope="age", at=at
    ).table()
    assert_allclose(
        found.attrs["critical_value"], (2 * 3.0420) ** 0.5, atol=0.005
    )  # Scheffé's.


@pytest.mark.slow
def test_many_nuisance_factors_and_blocks_need_no_product_grid():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(4, size=(900, 16))).add_prefix("f")
    table = table.assign(block=np.arange(900) // 3).astype("category")
    model = WeightedRestrictedLS().fit(table, rng.normal(size=900))
    effects = np.split(model.coef_, np.arange(3, 49, 3))
    rest = model.intercept_ + sum(e.sum() / (len(e) + 1) for e in effects[1:])
    assert_allclose(
        marginal_means(model, table, "f0").values, rest + np.append(0, effects[0])
    )


def test_a_grid_that_must_be_built_has_a_limit(monkeypatch):
    monkeypatch.setattr("skmcreg.estimates.means._grid.MAX_GRID", 100)
    with refused("'shift', 'batch'", "interact", "limit of 100", "weights='observed'"):
        marginal_means(formula(), X, "city")


def test_an_average_across_an_interaction_warns_and_subgroups_join():
    model = FeasibleGLS(interactions=[("shift", "city"), ("shift", "smokes")]).fit(X, Y)
    with pytest.warns(UserWarning, match="averages over 'smokes'.*by='smokes'"):
        first = marginal_means(model, X, "shift", by="city").compare()
    with pytest.warns(UserWarning, match="averages over 'city'"):
        second = marginal_means(model, X, "shift", by="smokes").compare()
    table = pickle.loads(pickle.dumps(first.join(second))).table()
    assert table.index[[0, -1]].tolist() == [
        "city = Lima: night - day",
        "smokes = True: night - day",
    ]
    assert table.attrs["critical_value"] > first.table().attrs["critical_value"]


def test_letters_are_within_by_at_one_error_rate():
    means = marginal_means(
        WeightedRestrictedLS(interactions=[(1, 3)]).fit(X, Y), X, "city", by="shift"
    )
    assert means.letters().tolist() == list("bcabca")
    assert len(means.compare()) == 6


def test_every_container_and_the_groups_regressor_give_the_same():
    table = X[["city", "age"]]
    expected = marginal_means(
        WeightedRestrictedLS().fit(table, Y), table, "city"
    ).table()
    groups = GroupComparisonRegressor("city", common_slopes=True).fit(table, Y)
    assert_allclose(marginal_means(groups, table, "city").table(), expected)
    for other in pl.from_pandas(table), table.to_numpy():
        model = WeightedRestrictedLS().fit(other, Y)
        assert_allclose(marginal_means(model, other, 0).table(), expected)


def test_a_dose_with_few_values_may_be_named():
    table = X[["batch", "age"]]
    model = WeightedRestrictedLS().fit(table, Y)
    means = marginal_means(model, table, "batch").values
    assert means.index.tolist() == [0, 1, 2, 3]
    assert_allclose(np.diff(means), model.coef_[0])
    assert_allclose(
        marginal_means(model, table, None, slope="age").values, model.coef_[1]
    )


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"features": "age"}, ["'age' is numeric, with 200", "at={'age'"]),
        ({"features": "town"}, ["'town', which is not a column"]),
        ({"by": "city"}, ["only once"]),
        ({"at": {"shift": "dawn"}}, ["'dawn', which is not a level", "'day', 'night'"]),
        ({"at": {"age": "old"}}, ["at['age']='old'"]),
        ({"at": {"age": -1}}, ["NaN or infinity"]),
        ({"slope": "batch"}, ["'batch', which is a category"]),
        ({"slope": "height"}, ["doesn't use 'height'"]),
        ({"weights": "cells"}, ["weights='cells'"]),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bad_questions_are_refused(options, parts):
    with refused(*parts):
        marginal_means(formula(), X, **{"features": "city"} | options)


def test_other_models_and_missing_values_are_refused():
    with refused("chose its features"):
        marginal_means(FmaxSelector().fit(X, Y), X, "city")
    with refused("statsmodels fits to a formula"):
        marginal_means(sm.OLS(Y, X[["age"]]).fit(), X, "age")
    with refused("missing values in 'age'"):
        marginal_means(formula(), X.assign(age=X["age"].mask(X["batch"] == 2)), "city")
