import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmcreg import (
    FeasibleGLS,
    GeometricMeanRegressor,
    WeightedRestrictedLS,
    check_assumptions,
)
from skmcreg.plotting import ResidualDisplay

from ..estimators import REGRESSORS, each
from ..helpers import refused, regression, survey

FAULTS = {
    "equal variances": (lambda X, e: e * 1.5 ** X[:, 1], "'x1'"),
    "no serial correlation": (
        lambda X, e: lfilter([1], [1, -0.5], e),
        "correlate at 0.",
    ),
    "no curvature": (lambda X, e: e + 0.4 * X[:, 2] ** 2, "along 'x2'"),
    "normal tails": (lambda X, e: np.sign(e) + 0.1 * e, "kurtosis of -"),
    "no outliers": (lambda X, e: e + 7 * (np.arange(len(e)) == 17), "row(s): 17."),
    "no correlation in clusters": (lambda X, e: e + np.resize(e[:20], len(e)), "alike"),
}


@pytest.mark.parametrize("assumption", FAULTS)
def test_each_fault_is_found_and_named(assumption):
    rng, (spoil, finding) = np.random.default_rng(0), FAULTS[assumption]
    X = rng.normal(size=(300, 3))
    y = X[:, 0] + spoil(X, rng.normal(size=300))
    model = make_pipeline(StandardScaler(), WeightedRestrictedLS()).fit(X, y)
    table = check_assumptions(model, X, y, clusters=np.arange(300) % 20)
    assert table.loc[assumption, "violated"]
    assert finding in table.loc[assumption, "finding"]


def test_the_statistics_are_those_of_statsmodels():
    (X, y), labels = regression(), np.arange(80) % 8
    weights = 1 + np.arange(80) % 3
    model = WeightedRestrictedLS().fit(X, y, weights)
    found = check_assumptions(model, X, y, weights, clusters=labels)["statistic"]
    whitened = (
        np.sqrt(weights)[:, None] * np.c_[y, np.ones(80), X, np.eye(8)[labels, 1:]]
    )
    peer = sm.OLS(whitened[:, 0], whitened[:, 1:8]).fit()
    influence = peer.get_influence()
    assert_allclose(
        found["no outliers"], abs(influence.resid_studentized_external).max()
    )
    assert_allclose(
        found["normal tails"], stats.shapiro(influence.resid_studentized_internal)[0]
    )
    larger = sm.OLS(whitened[:, 0], whitened[:, 1:]).fit()
    assert_allclose(found["no correlation in clusters"], larger.compare_f_test(peer)[0])
    display = ResidualDisplay.from_estimator(model, X, y, weights, kind="weighted")
    assert_allclose(display.residuals, influence.resid_studentized_internal)
    assert_allclose(display.positions, peer.fittedvalues)


@pytest.mark.slow
def test_false_alarms_keep_to_alpha_over_all_the_tests():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(40), rng.lognormal(size=(40, 2))])
    model = WeightedRestrictedLS().fit(X, rng.normal(size=40))
    tables = [
        check_assumptions(model, X, rng.normal(size=40), alpha=0.1) for _ in range(300)
    ]
    assert 0.04 < np.mean([table["violated"].any() for table in tables]) < 0.14


@each(REGRESSORS)
def test_every_model_is_checked_and_drawn_and_its_summary_tells_of_variances(estimator):
    X, y = survey(n_rows=400)
    model = clone(estimator).fit(X, y)
    assert not check_assumptions(model, X, y)["violated"].any()
    assert "clearly unequal" not in str(model.summary())
    for options in (
        {"feature": "city"},
        {"feature": 0},
        {"kind": "normal"},
        {"kind": "order"},
    ):
        assert (
            len(ResidualDisplay.from_estimator(model, X, y, **options).positions) == 400
        )
    y += np.random.default_rng(1).normal(size=400) * 6 * (X["shift"] == "night")
    note = " ".join(model.fit(X, y).summary().notes)
    if not isinstance(model, GeometricMeanRegressor | FeasibleGLS):
        assert "changes with 'shift'" in note
        assert "cov_type='robust'" in note


def test_weights_or_robust_errors_end_the_note_and_dask_has_it_too():
    import dask.dataframe as dd

    X, y = survey(n_rows=4000)
    spread = np.exp((X["age"] - 40) / 10)
    y += 5 * spread * np.random.default_rng(1).normal(size=4000)
    frame = dd.from_pandas(X.assign(y=y), npartitions=7)
    for model, is_noted in [
        (WeightedRestrictedLS().fit(frame[list(X)], frame["y"]), True),
        (WeightedRestrictedLS().fit(X, y, 1 / (1 + 25 * spread**2)), False),
        (WeightedRestrictedLS(cov_type="robust").fit(X, y), False),
    ]:
        assert ("clearly unequal" in " ".join(model.summary().notes)) == is_noted


def test_repeats_count_as_rows_and_other_estimators_are_refused():
    (X, y), counts = regression(), np.arange(80) % 3
    model, rows = (
        WeightedRestrictedLS(weight_type="frequency"),
        np.arange(80).repeat(counts),
    )
    found = check_assumptions(model.fit(X, y, counts), X, y, counts)["statistic"]
    expected = check_assumptions(model, X[rows], y[rows])["statistic"]
    pd.testing.assert_series_equal(
        found.dropna(), expected.drop("no serial correlation")
    )
    with refused("regressor or selector of skmcreg"):
        check_assumptions(Ridge().fit(X, y), X, y)
    with refused("fits perfectly"):
        check_assumptions(model, X, X[:, 0])


@pytest.mark.parametrize("model", [WeightedRestrictedLS(), FeasibleGLS(ar_order=2)])
def test_the_checks_are_the_same_in_blocks_of_any_size(model, monkeypatch):
    X, y = regression(n_rows=203)
    model, clusters = clone(model).fit(X, y), np.arange(203) % 20
    expected = check_assumptions(model, X, y, clusters=clusters)
    monkeypatch.setattr("skmcreg._factor._build._BLOCK_SIZE", 1)
    pd.testing.assert_frame_equal(
        check_assumptions(model, X, y, clusters=clusters), expected
    )


def test_an_outcome_of_zeros_and_ones_is_not_to_be_transformed():
    X, y = regression()
    remedies = check_assumptions(WeightedRestrictedLS().fit(X, y > 0), X, y > 0)[
        "remedy"
    ]
    assert not remedies.str.contains("ransform y").any()
    assert "logistic" in remedies["normal tails"]


def test_a_remedy_is_not_one_that_the_fit_already_has():
    X, y = regression()

    def remedy(model):
        return check_assumptions(model.fit(X, y), X, y).loc["equal variances", "remedy"]

    robust = make_pipeline(StandardScaler(), WeightedRestrictedLS(cov_type="robust"))
    assert "Set cov_type" in remedy(WeightedRestrictedLS())
    assert "cov_type" not in remedy(robust)
    assert "FeasibleGLS" not in remedy(FeasibleGLS())
