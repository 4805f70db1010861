import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from skmcreg import JointEstimates, StepdownSelector, WeightedRestrictedLS

from ...helpers import equicorrelated, refused, regression, survey
from ...oracles import from_r


def blocks(rng, n_rows=100):
    """Five blocks of four columns, correlated at 0.95. Three hold one effect each."""
    X = np.hstack([equicorrelated(rng, n_rows, 4, 0.95) for _ in range(5)])
    return X, 0.5 * X[:, [0, 4, 8]].sum(axis=1) + rng.normal(size=n_rows)


@pytest.mark.parametrize("name", ["swiss", "cars"])
def test_adjusted_pvalues_agree_with_multcomp(name):
    case = from_r("stepdown")[name]
    table = pd.DataFrame(case["table"])
    selector = StepdownSelector().fit(table.iloc[:, 1:], table.iloc[:, 0])
    errors = np.abs(selector.pvalues_ - case["pvalues"])
    assert (errors <= 4 * selector.pvalues_se_ + 2e-5).all()
    assert (selector.pvalues_se_ <= 0.02 * selector.pvalues_).all()
    assert_array_equal(selector.support_, np.less(case["pvalues"], 0.05))


def test_orthogonal_columns_and_a_known_variance_give_holm_and_sidak():
    X = linalg.hadamard(16)[:, 1:5] / 4
    z = np.array([1.0, 3.5, -2.4, 2.0])
    selector = StepdownSelector(noise_variance=1).fit(X, X @ z)
    expected = 1 - (1 - 2 * stats.norm.sf(abs(z))) ** np.array([1, 4, 3, 2])
    assert (abs(selector.pvalues_ - expected) <= 4 * selector.pvalues_se_ + 1e-12).all()
    assert list(selector.findings_["features"]) == [("x1",), ("x2",)]


@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_a_category_is_one_hypothesis_and_kept_features_are_none(cov_type):
    X, y = survey()
    y = y - 0.9 * X["city"].map({"Lima": 0.0, "Oslo": 3.0, "Pune": -2.0}).astype(float)
    selector = StepdownSelector(keep=["age", "height", "shift"], cov_type=cov_type).fit(
        X, y
    )
    models = (WeightedRestrictedLS(cov_type=kind) for kind in {cov_type, "classical"})
    tests = (model.fit(X, y).test("city[Oslo] = city[Pune] = 0") for model in models)
    expected = max(test.pvalue for test in tests)
    assert_allclose(selector.pvalues_, [np.nan, expected, np.nan, np.nan])


def test_a_set_has_meinshausens_level():
    X, y = blocks(np.random.default_rng(0))
    selector = StepdownSelector(max_set_size=4).fit(X, y)
    features, pvalue = selector.findings_.iloc[0]
    members = [int(name[1:]) for name in features]
    block = [1 + j for j in range(20) if j // 4 == members[0] // 4]
    fit = sm.OLS(y, sm.add_constant(X)).fit()
    assert len(members) == 4
    assert_allclose(pvalue, fit.f_test(np.eye(21)[block]).pvalue * 20 / 4)
    assert f"at least one of {', '.join(features)} matters" in str(selector.summary())
    assert selector.transform(X).shape[1] == sum(
        map(len, selector.findings_["features"])
    )


@pytest.mark.slow
def test_sets_locate_what_single_tests_miss_at_the_error_rate():
    rng, real, counts = np.random.default_rng(0), {"x0", "x4", "x8"}, []
    for _ in range(300):
        X, y = blocks(rng)
        sets = StepdownSelector(max_set_size=4).fit(X, y).findings_["features"]
        counts.append(
            [
                sum(bool(real & set(s)) for s in sets),
                any(not real & set(s) for s in sets),
            ]
        )
    located, wrong = np.mean(counts, axis=0)
    assert located > 2.3
    assert wrong < 0.05 + 3 * 0.0126


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.85])
def test_no_false_feature_beside_real_ones(correlation):
    rng, wrong = np.random.default_rng(1), 0
    for _ in range(400):
        X = equicorrelated(rng, 60, 8, correlation)
        y = 3 * X[:, :3].sum(axis=1) + rng.normal(size=60)
        wrong += StepdownSelector().fit(X, y).support_[3:].any()
    assert stats.binomtest(int(wrong), 400, 0.05).pvalue > 0.003


def test_dependent_columns_are_tested_only_as_a_set():
    X, y = regression()
    X = np.column_stack([X[:, :3], X[:, 0] + 0.1 * X[:, 1]])
    alone = StepdownSelector().fit(X, y)
    assert list(alone.get_feature_names_out()) == ["x2"]
    assert "no test of 'x0', 'x1', 'x3'" in str(alone.summary())
    assert ("x0", "x3") in list(
        StepdownSelector(max_set_size=2).fit(X, y).findings_["features"]
    )


@pytest.mark.parametrize("noise_variance", [None, 1.0])
def test_wide_data_select_nothing_and_name_the_alternative(noise_variance):
    with pytest.warns(UserWarning, match="none is selected. FmaxSelector"):
        selector = StepdownSelector(noise_variance=noise_variance, keep=3).fit(
            *regression(n_rows=20, n_columns=40)
        )
    assert list(selector.get_support(indices=True)) == [3]
    assert list(selector.findings_) == ["features", "pvalue"]
    assert selector.findings_.empty


@pytest.mark.slow
def test_clusters_keep_the_level():
    rng, labels, found = np.random.default_rng(0), np.arange(200) % 25, []
    for _ in range(200):
        both = rng.normal(size=(200, 6)) + rng.normal(size=(25, 6))[labels]
        X, y = both[:, 1:], both[:, 0]
        found.append(
            [
                StepdownSelector().fit(X, y, clusters=c).support_.any()
                for c in (labels, None)
            ]
        )
    robust, classical = np.mean(found, axis=0)
    assert robust < 0.05 + 3 * 0.0154 < 0.4 < classical


@pytest.mark.parametrize("n_rows", [40, 175, 176])
@pytest.mark.parametrize("is_clustered", [False, True])
def test_robust_pvalues_are_the_larger_of_two_tables_at_every_size(
    n_rows, is_clustered
):
    rng = np.random.default_rng(3)
    X = rng.lognormal(size=(n_rows, n_rows // 7))
    y = 0.22 * X[:, :3].sum(axis=1) + rng.normal(size=n_rows)
    clusters = np.arange(n_rows) // 2 if is_clustered else None
    tables = []
    for cov_type in ["classical", "robust"]:  # With clusters, both are robust.
        model = WeightedRestrictedLS(cov_type=cov_type).fit(X, y, clusters=clusters)
        slopes = JointEstimates.from_model(model).estimate(np.eye(X.shape[1] + 1)[1:])
        tables.append(slopes.table(method="stepdown")["pvalue"])
    selector = StepdownSelector(cov_type="robust").fit(X, y, clusters=clusters)
    errors = np.abs(selector.pvalues_ - np.maximum(*tables))
    assert (errors <= 4 * selector.pvalues_se_.max() + 1e-5).all()


def test_a_set_size_is_a_count():
    with refused("max_set_size=0", "integer of 1 or more"):
        StepdownSelector(max_set_size=0).fit(*regression())


def test_a_robust_fit_that_finds_nothing_points_to_fmax():
    rng = np.random.default_rng(0)
    X = equicorrelated(rng, 25, 12, 0.999)  # No t ratio has an expectation over 0.1.
    y = X.sum(axis=1) + 3 * rng.normal(size=25)
    selector = StepdownSelector(cov_type="robust").fit(X, y)
    assert not selector.support_.any()
    assert "use FmaxSelector" in " ".join(selector.summary().notes)
