"""Robust errors, against R, statsmodels, and their definitions with n x n matrices."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag, toeplitz
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from skmcreg import (
    FeasibleGLS,
    FmaxSelector,
    GroupComparisonRegressor,
    SimultaneousBandRegressor,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    WeightedRestrictedLS,
)

from ..helpers import (
    assert_same_results,
    each_check,
    late_levels,
    refused,
    regression,
    survey,
)
from ..oracles import from_r

R = from_r("robust")
CARS = pd.DataFrame(R["cars"])
ROBUST = WeightedRestrictedLS(cov_type="robust")
STREAMING = [
    ROBUST,
    StepwiseFprimeSelector(cov_type="robust"),
    FmaxSelector(cov_type="robust"),
    StepwiseFSelector(cov_type="robust"),
    SimultaneousBandRegressor(region="data", tol=0.02, cov_type="robust"),
    GroupComparisonRegressor("city", region="data", tol=0.02, cov_type="robust"),
]


def coefficients(model):
    return next(iter(model.summary().tables.values()))


def by_definition(X, y, labels, contrasts):
    """Return CR2's covariance of some contrasts, and the df of its Wishart matrix."""
    order = np.argsort(labels, kind="stable")
    X, y, labels = sm.add_constant(X)[order], y[order], labels[order]
    member = labels == np.unique(labels)[:, None]
    rest = np.eye(len(y)) - X @ np.linalg.pinv(X)
    spectra = (np.linalg.eigh(rest[np.ix_(m, m)]) for m in member)
    adjust = block_diag(*(v / np.sqrt(w) @ v.T for w, v in spectra))
    weights = contrasts @ np.linalg.pinv(X)
    scores = member @ (weights @ adjust * (rest @ y)).T
    unit = np.linalg.qr(weights.T)[0].T @ adjust
    p = np.einsum("gi,si,ij->gsj", member, unit, rest, optimize=True)
    P = np.einsum("gsj,htj->ghst", p, p, optimize=True)
    total = np.einsum("ghst,ghts", P, P) + np.sum(np.einsum("ghss->gh", P) ** 2)
    return scores.T @ scores, len(unit) * (len(unit) + 1) / total


@pytest.mark.parametrize("case", R["cases"])
def test_agrees_with_clubsandwich(case):
    data = CARS[["wt", "hp"]], CARS["mpg"], case["weights"]
    clusters = CARS["carb"] if case["clustered"] else None
    model = clone(ROBUST).fit(*data, clusters=clusters)
    assert_allclose(coefficients(model)[["se", "df"]].T, [case["se"], case["df"]], 1e-9)
    test = model.test("wt = hp = 0")
    assert_allclose([test.statistic, test.df_denom, test.pvalue], case["test"], 1e-9)
    assert_allclose(model.anova()["pvalue"].iloc[0], test.pvalue)
    limits = model.predict_interval(pd.DataFrame({"wt": [4], "hp": [100]}))
    assert_allclose(limits[["lower", "upper"]].iloc[0], case["mean"], 1e-9)
    for kind in "HC0", "HC1", "HC2", "HC3":
        model = WeightedRestrictedLS(cov_type=kind).fit(*data, clusters=clusters)
        assert_allclose(model.cov_params_, case[kind], 1e-9)


@pytest.mark.parametrize("kind", ["HC0", "HC1", "HC2", "HC3", "cluster"])
def test_the_conventional_kinds_agree_with_statsmodels(kind):
    X, y = regression()
    labels = np.arange(80) % 9 if kind == "cluster" else None
    options = {"groups": labels} if kind == "cluster" else {}
    peer = sm.OLS(y, sm.add_constant(X)).fit(
        cov_type=kind, cov_kwds=options, use_t=True
    )
    model = WeightedRestrictedLS(cov_type=kind.replace("cluster", "HC1"))
    model.fit(X, y, clusters=labels)
    assert_allclose(model.conf_int()[["lower", "upper"]], peer.conf_int())
    assert_allclose(model.test("x1 = x3 = 0").pvalue, peer.f_test("x2 = x4 = 0").pvalue)


@pytest.mark.parametrize("n_clusters", [150, 40, 8])
@pytest.mark.parametrize("kept", [1000, 20, 1])
def test_df_are_exact_if_all_are_kept_and_else_a_lower_bound(
    n_clusters, kept, monkeypatch
):
    monkeypatch.setattr("skmcreg._inference.errors._scores.MAX_KEPT", kept)
    monkeypatch.setattr("skmcreg._factor._build._BLOCK_SIZE", 100)
    rng = np.random.default_rng(0)
    X, y = rng.lognormal(size=(150, 3)), rng.normal(size=150)
    labels = rng.permutation(150) % n_clusters
    X[0, 2] = 500
    model = clone(ROBUST).fit(X, y, clusters=labels if n_clusters < 150 else None)
    each = [by_definition(X, y, labels, row[None])[1] for row in np.eye(4)]
    covariance, wishart = by_definition(X, y, labels, np.eye(4)[1:3])
    assert_allclose(model.cov_params_[1:3, 1:3], covariance)
    found = [*coefficients(model)["df"], model.test("x0 = x1 = 0").df_denom + 1]
    ratios = np.divide(found, [*each, wishart])
    if n_clusters <= max(kept, 16):
        assert_allclose(ratios, 1)
    assert 0.2 < ratios.min() <= ratios.max() < 1 + 1e-9


def test_cluster_fixed_effects_leave_the_other_slopes_their_inference():
    X = CARS[["wt", "hp", "carb"]].astype({"carb": "category"})
    model = WeightedRestrictedLS().fit(X, CARS["mpg"], clusters=CARS["carb"])
    table = coefficients(model)
    assert_allclose(
        table.loc[["wt", "hp"], ["se", "df"]].T, list(R["fixed_effects"].values())
    )
    assert np.isinf(table.drop(["wt", "hp"])["se"]).all()
    assert "no limits for 'intercept', 'carb[2]'" in " ".join(model.summary().notes)
    assert np.isfinite(model.conf_int(method="scheffe").loc["wt"]).all()
    with refused("'carb[2]'", "single row or cluster"):
        model.test("carb[2] = 0")


def test_a_row_of_leverage_one_is_as_if_it_were_not_there():
    X, y = regression()
    model = clone(ROBUST).fit(np.column_stack([X, np.arange(80) == 0]), y)
    without = clone(ROBUST).fit(X[1:], y[1:])
    assert_allclose(model.conf_int()[:-1], without.conf_int())
    assert np.isinf(model.conf_int(method="max-t")["upper"].iloc[-1])


def test_very_few_clusters_are_said_to_be_too_few():
    X, y = regression()
    model = WeightedRestrictedLS().fit(X, y, clusters=np.arange(80) % 3)
    assert "very few clusters" in " ".join(model.summary().notes)
    with refused("3 clusters hold too little", "fewer at once"):
        model.test("x0 = x1 = x2 = 0")
    with refused("one cluster only"):
        model.fit(X, y, clusters=np.ones(80)).conf_int()
    with pytest.warns(UserWarning, match="needs 6 clusters"):
        selector = FmaxSelector().fit(X, y, clusters=np.arange(80) % 5)
    assert not selector.support_.any()
    band = SimultaneousBandRegressor().fit(X, y, clusters=np.arange(80) % 5)
    assert "too little" in band.summary().notes[0]
    with refused("5 clusters hold too little"):
        band.predict_band(X)


@pytest.mark.parametrize("clusters", [None, np.arange(80) // 5])
def test_weights_constraints_and_covariances_are_transformations_of_the_rows(clusters):
    X, y = regression(n_columns=3)
    counts, plain = (
        np.arange(80) % 4,
        WeightedRestrictedLS(fit_intercept=False, cov_type="robust"),
    )

    def limits(model, rows, *data):
        model = clone(model).fit(
            *data, clusters=None if clusters is None else clusters[rows]
        )
        return model.conf_int().to_numpy()

    rows, every = np.arange(80).repeat(counts), slice(None)
    repeated = clone(ROBUST).set_params(weight_type="frequency")
    assert_allclose(
        limits(repeated, every, X, y, counts), limits(ROBUST, rows, X[rows], y[rows])
    )
    scaled = np.sqrt(counts)[:, None] * np.column_stack([np.ones(80), X, y])
    used = counts > 0
    expected = limits(plain, used, scaled[used, :-1], scaled[used, -1])
    assert_allclose(limits(ROBUST, every, X, y, counts), expected)
    V = block_diag(*[toeplitz(0.5 ** np.arange(5))] * 16)
    white = np.linalg.solve(np.linalg.cholesky(V), np.column_stack([np.ones(80), X, y]))
    expected = limits(plain, every, white[:, :-1], white[:, -1])
    assert_allclose(limits(ROBUST, every, X, y, None, V), expected)
    tied = clone(ROBUST).set_params(constraints="x1 = x2, intercept = 1")
    expected = limits(
        plain, every, np.column_stack([X[:, 0], X[:, 1] + X[:, 2]]), y - 1
    )
    assert_allclose(limits(tied, every, X, y)[1:3], expected)


def test_every_interval_for_the_mean_is_robust_and_one_for_a_reading_is_refused():
    X, y = regression(n_columns=3)
    X, y = X[:, :1], y * np.exp(X[:, 0] / 2)
    model = clone(ROBUST).fit(X, y)
    widths = [
        np.ptp(model.conf_int(method=m).to_numpy(), axis=1)
        for m in ("pointwise", "max-t", "scheffe")
    ]
    assert (np.diff(widths, axis=0) > 0).all()
    (ends,) = model.calibrate(3.0).intervals
    limits = model.predict_interval(np.reshape(ends, (2, 1)))
    assert_allclose([limits["upper"][0], limits["lower"][1]], 3.0, rtol=0.02)
    with refused("new reading", "FeasibleGLS"):
        model.predict_interval(X, kind="prediction")
    with refused("new reading", "FeasibleGLS"):
        model.calibrate(3.0, n_replicates=1)
    with refused("no robust form"):
        model.lack_of_fit(X, y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_on_top_of_estimated_weights_it_is_that_of_known_ones():
    X, y = regression(n_columns=3)
    y = y + np.exp(X[:, 0] / 2) * np.sin(np.arange(80))
    model = FeasibleGLS(cov_type="robust").fit(X, y)
    known = clone(ROBUST).fit(X, y, 1 / model.predict_variance(X))
    assert_allclose(model.conf_int(), known.conf_int())
    assert np.isfinite(model.predict_interval(X, kind="prediction")).all(axis=None)


def test_two_groups_without_slopes_have_welchs_statistic():
    rng, labels = np.random.default_rng(0), np.repeat(["p", "q"], [15, 60])
    y = rng.normal(size=75) * np.where(labels == "p", 3, 1)
    model = GroupComparisonRegressor("g", cov_type="robust").fit(
        pd.DataFrame({"g": labels}), y
    )
    welch = stats.ttest_ind(y[15:], y[:15], equal_var=False)
    assert_allclose(model.comparisons_["statistic"], abs(welch.statistic))
    df = (1 / 15 + 1 / 60) ** 2 / (1 / 15**2 / 14 + 1 / 60**2 / 59)  # Were they alike.
    pvalue = 2 * stats.t.sf(abs(welch.statistic), df)
    assert_allclose(model.comparisons_["pvalue"], pvalue)
    assert_allclose([model.f_test_.pvalue, model.f_test_.df_denom], [pvalue, df])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"region": "data"},
        {"region": {0: (0, 1)}, "basis": PolynomialFeatures(2)},
        {"focus": 1.0},
        {"optimize_for": [0, 1]},
    ],
)
def test_a_robust_band_holds_the_robust_pointwise_one(options):
    X, y = regression(n_columns=3)
    X, y, points = X[:, :1], y * np.exp(X[:, 0] / 2), np.linspace(0, 1, 9)[:, None]
    expand = options.get("basis", PolynomialFeatures(1)).fit_transform
    model = SimultaneousBandRegressor(cov_type="robust", tol=0.02, **options).fit(X, y)
    pointwise = clone(ROBUST).fit(expand(X), y).predict_interval(expand(points))
    assert (model.predict_band(points)["upper"] > pointwise["upper"]).all()

    X, y = regression(
        n_rows=50_000, n_columns=3
    )  # With equal variances, and many rows:
    classical = clone(model).set_params(cov_type="classical")
    bands = (m.fit(X[:, :1], y).predict_band(points) for m in (model, classical))
    assert_allclose(*(band["upper"] - band["fit"] for band in bands), rtol=0.03)
    assert "robust df" in model.critical_method_


def test_with_skewed_features_the_band_for_a_plane_is_that_of_the_joint_test():
    rng = np.random.default_rng(0)
    X, y = rng.lognormal(size=(120, 3)), rng.normal(size=120)
    wishart = by_definition(X, y, np.arange(120), np.eye(4))[1]
    hotelling = 4 * wishart / (wishart - 3) * stats.f.isf(0.05, 4, wishart - 3)
    band = SimultaneousBandRegressor(cov_type="robust").fit(X, y)
    assert_allclose(band.critical_value_**2, hotelling)


@pytest.mark.parametrize("n_columns", [2, 4])
def test_a_band_is_wide_enough_where_it_rests_on_two_rows(n_columns):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(200, n_columns)), rng.normal(size=200)
    X[:, 1] = np.arange(200) < 2
    band = SimultaneousBandRegressor(region="data", tol=0.02, cov_type="robust")
    df = by_definition(X, y, np.arange(200), np.array([[1, *X[0]]]))[1]
    assert band.fit(X, y).critical_value_ >= (1 - 1e-9) * stats.t.isf(0.025, df) > 10


@pytest.mark.slow
@pytest.mark.parametrize("estimator", STREAMING, ids=repr)
@pytest.mark.parametrize("clustered", [False, True])
def test_dask_and_pickles_give_the_same_and_chunks_are_refused(estimator, clustered):
    X, y = late_levels()
    labels = (
        pd.Series([f"c{i % 40}" for i in range(120)], X.index) if clustered else None
    )
    model = clone(estimator).fit(X, y, clusters=labels)
    frame = dd.from_pandas(X.assign(y=y, label=labels), npartitions=11, sort=False)
    lazy = clone(estimator).fit(
        frame[list(X)], frame["y"], clusters=frame["label"] if clustered else None
    )
    assert_same_results(lazy, model, X, rtol=1e-6)
    assert str(pickle.loads(pickle.dumps(model)).summary()) == str(model.summary())
    with refused("reads the rows twice"):
        clone(estimator).partial_fit(X, y)
    with refused("robust or clustered fit"):
        model.set_params(cov_type="classical").partial_fit(X, y)


@pytest.mark.parametrize("estimator", STREAMING, ids=repr)
def test_units_offsets_and_row_order_change_nothing(estimator):
    X, y = survey()
    model = clone(estimator).fit(X, y)
    assert_same_results(clone(estimator).fit(X[::-1], y[::-1]), model, X, rtol=1e-6)
    moved = X.assign(age=X["age"] * 1e-80, height=X["height"] + 1e8)
    other = clone(estimator).fit(moved, y * 1e80)
    for name in "steps_", "comparisons_":
        if hasattr(model, name):
            assert_allclose(
                getattr(other, name)["pvalue"], getattr(model, name)["pvalue"], 1e-4
            )
    if hasattr(model, "conf_int") and not hasattr(model, "groups_"):
        assert_allclose(
            other.conf_int().loc["age"] / 1e160, model.conf_int().loc["age"], 1e-6
        )


def test_clusters_go_through_pipelines_and_cross_validation():
    (X, y), labels = regression(), np.arange(80) % 10
    train, _ = next(KFold(2).split(X))
    expected = WeightedRestrictedLS().fit(X[train], y[train], clusters=labels[train])

    def check(model, name):
        pipeline = make_pipeline(StandardScaler(), model)
        found = cross_validate(
            pipeline, X, y, cv=2, params={name: labels}, return_estimator=True
        )
        test = found["estimator"][0][-1].test("x1 = 0")
        assert_allclose(test.pvalue, expected.test("x1 = 0").pvalue)

    check(WeightedRestrictedLS(), "weightedrestrictedls__clusters")
    with config_context(enable_metadata_routing=True):
        check(WeightedRestrictedLS().set_fit_request(clusters=True), "clusters")


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        ("school", "a label for each row"),
        (np.arange(79), "80 and 79"),
        ([None, *"a" * 79], "missing value in clusters"),
        (["a", "a "] * 40, "differ only in spaces"),
        (np.ones((80, 2)), "1d array"),
    ],
)
def test_bad_clusters(clusters, message):
    with refused(message):
        WeightedRestrictedLS().fit(*regression(), clusters=clusters)


@pytest.mark.filterwarnings("ignore::UserWarning")
@each_check(
    [
        ROBUST,
        FmaxSelector(cov_type="robust"),
        StepwiseFprimeSelector(cov_type="robust"),
        SimultaneousBandRegressor(cov_type="robust"),
    ],
    excused=lambda e: (
        [
            f"check_sample_weight_equivalence_on_{kind}_data"
            for kind in ("dense", "sparse")
        ]
        * hasattr(e, "transform")
    ),
)
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)
