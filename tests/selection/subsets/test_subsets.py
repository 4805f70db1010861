"""Published values, guarantees, limits and awkward data, for the subset selectors."""

import pickle
import sys
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

from skmcreg import AdequateSubsetSelector, BestSubsetSelector, WeightedRestrictedLS
from skmcreg.datasets import load_hald

from ...helpers import (
    SUBSET_SELECTORS,
    assert_same_fit,
    equicorrelated,
    refused,
    regression,
    survey,
)

each_selector = pytest.mark.parametrize("Selector", SUBSET_SELECTORS)


def rod():
    """Spjøtvoll's section 7: powers 0 to 4 of a rod's length, and its deflection."""
    X = np.arange(55, 95, 5.0)[:, np.newaxis] ** np.arange(5)
    return X, np.array([1.165, 1.518, 1.948, 2.428, 2.965, 3.610, 4.242, 5.010])


def many_effects(n_columns=24):
    rng = np.random.default_rng(0)
    X = equicorrelated(rng, 300, n_columns, 0.5)
    return X, 0.3 * X[:, ::2].sum(axis=1) + rng.normal(size=300)


def table(selector):
    return (
        selector.subsets_
        if hasattr(selector, "subsets_")
        else selector.adequate_subsets_
    )


def test_the_rod_data():
    subsets = BestSubsetSelector(n_best=10, fit_intercept=False).fit(*rod()).subsets_
    rss = dict(zip(subsets["features"], subsets["rss"], strict=True))
    quadratic, stepwise, cubic = ("x0", "x1", "x2"), ("x2", "x3", "x4"), ("x3",)
    expected = [0.00116412, 0.00117289, 0.01136586]
    assert_allclose([rss[s] for s in (quadratic, stepwise, cubic)], expected, 0, 5e-9)

    selector = AdequateSubsetSelector(fit_intercept=False).fit(*rod())
    assert selector.threshold_ == pytest.approx(0.01629055, abs=5e-9)
    nested, apart = (
        selector.compare(stepwise, cubic),
        selector.compare(quadratic, cubic),
    )
    assert (nested.lower, nested.upper) == (0, pytest.approx(0.0522555, abs=5e-8))
    assert_allclose([apart.lower, apart.upper], [-0.0035252, 0.0521215], 0, 5e-8)
    assert apart.verdict == "The data show no difference between {x0, x1, x2} and {x3}."


def test_keeping_the_cube_of_the_rod_shows_that_more_is_needed():
    X, y = rod()
    selector = AdequateSubsetSelector(keep=2, fit_intercept=False).fit(X[:, 1:], y)
    assert selector.threshold_ == pytest.approx(0.00579772, abs=5e-9)
    result = selector.compare([], 3)
    assert result.estimate == pytest.approx(-0.00787908, abs=5e-9)
    assert result.verdict == "{x2, x3} fits better than {x2}."


def test_the_cement_data():
    selector = AdequateSubsetSelector().fit(*load_hald())
    assert selector.threshold_ == pytest.approx(91.8468, abs=5e-5)
    expected = [("x1", "x2"), ("x1", "x4"), ("x2", "x3", "x4")]
    assert selector.adequate_subsets_["features"].tolist() == expected
    assert selector.get_feature_names_out().tolist() == ["x1", "x2"]
    assert selector.essential_features_ == ()


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_criteria_are_those_of_statsmodels_up_to_a_constant(fit_intercept):
    X, y = load_hald()
    subsets = (
        BestSubsetSelector(min_features=1, fit_intercept=fit_intercept)
        .fit(X, y)
        .subsets_
    )
    for row in subsets.itertuples():
        A = X[list(row.features)]
        peer = sm.OLS(y, sm.add_constant(A) if fit_intercept else A).fit()
        constant = 13 * (1 + np.log(2 * np.pi))
        assert_allclose([row.aic + constant, row.bic + constant], [peer.aic, peer.bic])
        assert_allclose(row.adjusted_r2, peer.rsquared_adj)


def test_a_known_variance_enters_the_criteria_and_the_threshold():
    X, y = load_hald()
    subsets = BestSubsetSelector(noise_variance=500).fit(X, y).subsets_
    expected = subsets["rss"] / 500 + np.log(13) * (subsets["size"] + 1)
    assert_allclose(subsets["bic"], expected)
    assert subsets.loc[expected.idxmin(), ["features", "selected"]].tolist() == [
        ("x4",),
        True,
    ]
    selector = AdequateSubsetSelector(noise_variance=2).fit(X, y)
    assert selector.threshold_ == pytest.approx(2 * 9.487729)  # Chi-squared on 4 df.


def test_a_comparison_is_the_quadratic_interval_of_equation_5_2():
    X, y = regression()
    centred = X - X.mean(axis=0)
    a, b = (
        centred.T @ centred[:, s] @ np.linalg.pinv(centred[:, s]) @ centred
        for s in ([0, 1], [1, 2, 3])
    )
    expected = WeightedRestrictedLS().fit(X, y).quadratic_interval(a - b)
    result = AdequateSubsetSelector().fit(X, y).compare([0, "x1"], [1, 2, 3])
    for name in ["estimate", "lower", "upper"]:
        assert_allclose(getattr(result, name), getattr(expected, name))


def test_subsets_that_span_the_same_space_fit_the_same():
    X, y = regression()
    selector = AdequateSubsetSelector().fit(np.c_[X, X[:, 0] - X[:, 2] + 1e9], y)
    assert selector.compare([0, 2], [0, 6]).verdict.endswith("give the same fit.")
    assert selector.essential_features_ == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coef", "keep"), [([0, 0, 0], None), ([1, 0.5, 0], None), ([1, 0, 0], 0)]
)
def test_all_comparisons_hold_together_and_the_truth_is_adequate(coef, keep):
    rng, runs, alpha = np.random.default_rng(0), 150, 0.3
    X = equicorrelated(rng, 12, 3, 0.7)
    X -= X.mean(axis=0)
    subsets = [
        s for n in range(4) for s in combinations(range(3), n) if keep in (None, *s)
    ]
    goodness = {
        s: np.sum((X[:, s] @ np.linalg.pinv(X[:, s]) @ X @ coef) ** 2) for s in subsets
    }
    all_right = adequate = 0
    for noise in rng.normal(size=(runs, 12)):
        selector = AdequateSubsetSelector(alpha, keep=keep).fit(X, X @ coef + noise)
        adequate += selector.is_adequate(np.flatnonzero(coef))
        results = (
            (selector.compare(a, b), goodness[a] - goodness[b])
            for a, b in combinations(subsets, 2)
        )
        all_right += all(
            r.lower - 1e-9 <= truth <= r.upper + 1e-9 for r, truth in results
        )
    # With no effect beyond those kept, the level is exact. Otherwise it is higher.
    error = 3 * np.sqrt(alpha * (1 - alpha) / runs)
    assert adequate >= all_right >= runs * (1 - alpha - error)
    assert coef[1] or all_right <= runs * (1 - alpha + error)


@each_selector
def test_units_offsets_and_order_change_no_subset(Selector):
    X, y = ((values + 1e9) - 1e9 for values in regression())
    X = pd.DataFrame(X).add_prefix("x")
    expected = table(Selector().fit(X, y))
    changed = (
        (X + 1e9).assign(x1=X["x1"] * 1e-100, x2=X["x2"] * -1e100).iloc[::-1, ::-1]
    )
    found = table(Selector().fit(changed, 1e100 * y[::-1]))
    assert [f[::-1] for f in found["features"]] == expected["features"].tolist()
    assert_allclose(found["rss"] / 1e200, expected["rss"])


@each_selector
def test_frequency_weights_are_repeats_and_precision_weights_have_no_scale(Selector):
    X, y = regression()
    counts = np.arange(80) % 4
    repeated = Selector().fit(X.repeat(counts, axis=0), y.repeat(counts))
    counted = Selector(weight_type="frequency").fit(X, y, counts)
    pd.testing.assert_frame_equal(table(counted), table(repeated))
    assert_same_fit(Selector().fit(X, y, 1e-150 * counts), Selector().fit(X, y, counts))


@each_selector
def test_a_dummy_trap_and_a_blurred_copy_change_no_prediction(Selector):
    X, y = survey()
    trapped = pd.get_dummies(X).assign(again=X["age"] + 1e9)
    groups = [trapped.filter(like=name).columns for name in ("city", "shift")]
    selector = Selector(feature_groups=groups).fit(trapped, y)
    assert selector.aliased_ == ["city_Pune", "shift_night", "again"]
    assert "age" in selector.get_feature_names_out()
    assert_allclose(selector.predict(trapped), Selector().fit(X, y).predict(X))


@pytest.mark.slow
@each_selector
@pytest.mark.parametrize("coef", [[2, 0, -1e-5, 0], [0] * 4])
def test_a_perfect_fit_finds_the_model_despite_countless_ties(Selector, coef):
    X, _ = regression(n_columns=25)
    selector = Selector().fit(X, 0.1 + X[:, :4] @ coef)
    assert_array_equal(selector.get_support(indices=True), np.flatnonzero(coef))
    assert "fits perfectly" in str(selector.summary())
    if Selector is AdequateSubsetSelector:
        with refused("fits perfectly", "noise_variance"):
            selector.compare(0, 1)


@pytest.mark.slow
def test_powers_too_collinear_for_updates_are_searched_exactly():
    x = np.linspace(3, 9, 60)
    X, y = x[:, None] ** np.arange(1, 9), np.sin(2 * x)
    found = BestSubsetSelector(n_best=1).fit(X, y).subsets_["rss"]
    for size in range(1, 9):
        fits = (
            WeightedRestrictedLS().fit(X[:, s], y) for s in combinations(range(8), size)
        )
        assert_allclose(found[size], min(fit.rss_ for fit in fits), rtol=1e-6)


def test_wide_data_are_searched_up_to_a_size():
    X, y = regression(n_rows=15, n_columns=20)
    triples = list(combinations(range(20), 3))
    rss = [
        np.linalg.lstsq(np.c_[np.ones(15), X[:, s]], y, rcond=None)[1] for s in triples
    ]
    selector = BestSubsetSelector(n_features=3).fit(X, y)
    assert tuple(selector.get_support(indices=True)) == triples[np.argmin(rss)]
    assert selector.proved_
    with pytest.warns(UserWarning, match="only those of up to 3 features"):
        assert not BestSubsetSelector().fit(*regression(0, 15, 30)).proved_
    with refused("criterion='cp' needs the error variance"):
        BestSubsetSelector("cp", max_features=2).fit(X, y)


def test_wide_data_refute_no_subset_unless_the_variance_is_known():
    X, y = regression(n_rows=8, n_columns=9)
    with pytest.warns(UserWarning, match="No subset can be shown to beat another"):
        selector = AdequateSubsetSelector().fit(X, y)
    assert_allclose(selector.predict(X), y.mean())
    with refused("no residual degrees of freedom", "noise_variance"):
        selector.is_adequate(0)
    known = AdequateSubsetSelector(noise_variance=0.5).fit(X, y)
    for features in known.adequate_subsets_["features"]:
        smaller = combinations(features, len(features) - 1)
        assert known.is_adequate(features)
        assert not any(map(known.is_adequate, smaller))


def test_a_selection_too_small_to_be_adequate_says_so():
    with pytest.warns(UserWarning, match="No adequate subset .* max_features=1"):
        selector = AdequateSubsetSelector(max_features=1).fit(*load_hald())
    assert selector.get_feature_names_out().tolist() == ["x4"]
    assert "not adequate" in str(selector.summary())


@each_selector
def test_past_the_limit_on_nodes_it_refuses_or_says_unproved(Selector):
    X, y = many_effects(16)
    selector = Selector().fit(X, y)
    assert selector.proved_
    before = pickle.dumps(selector.set_params(max_nodes=selector.n_nodes_ // 2))
    with refused("limit of max_nodes=", "keep", "on_limit='warn'"):
        selector.fit(X, y)
    assert pickle.dumps(selector) == before
    with pytest.warns(UserWarning, match="best so far, and unproved"):
        selector.set_params(on_limit="warn").fit(X, y)
    assert not selector.proved_
    assert not table(selector).attrs["proved"]
    assert selector.n_nodes_ <= selector.max_nodes
    assert "UNPROVED" in str(selector.summary())


def test_past_the_limit_on_the_list_those_listed_are_still_minimal():
    X, y = many_effects(16)
    everything = AdequateSubsetSelector().fit(X, y).adequate_subsets_["features"]
    assert AdequateSubsetSelector(max_subsets=len(everything)).fit(X, y).proved_
    with refused(f"limit of max_subsets={len(everything) - 1}"):
        AdequateSubsetSelector(max_subsets=len(everything) - 1, on_limit="raise").fit(
            X, y
        )
    with pytest.warns(UserWarning, match="max_subsets=20"):
        selector = AdequateSubsetSelector(max_subsets=20, on_limit="warn").fit(X, y)
    assert len(selector.adequate_subsets_) == 20
    assert tuple(selector.get_feature_names_out()) == everything[0]
    assert set(selector.adequate_subsets_["features"]) < set(everything)


@pytest.mark.slow
def test_memory_stays_bounded_in_a_search_that_would_never_end():
    tracemalloc.start()
    with refused("max_nodes"):
        BestSubsetSelector(max_nodes=50_000).fit(*many_effects(100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6


def test_progress_counts_the_nodes_and_an_interrupt_changes_nothing(
    capsys, monkeypatch
):
    X, y = many_effects(16)
    selector = BestSubsetSelector(progress=True).fit(X, y)
    assert f"{selector.n_nodes_}/1.00M" in capsys.readouterr().err

    def interrupt(*arguments):
        raise KeyboardInterrupt

    before = pickle.dumps(selector)
    monkeypatch.setattr("tqdm.std.tqdm.update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        selector.fit(X[:, :9], y)
    assert pickle.dumps(selector) == before
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"needs tqdm.*'progress' extra"):
        selector.fit(X, y)


@pytest.mark.parametrize(
    ("selector", "parts"),
    [
        (BestSubsetSelector("r2"), ["criterion='r2'", "'adjusted_r2'"]),
        (BestSubsetSelector(n_features=7), ["n_features=7", "from 0 to 6"]),
        (BestSubsetSelector(n_features=1, keep=[0, 1]), ["No subset has 1 features"]),
        (BestSubsetSelector(n_best=0), ["n_best=0", "1 or more"]),
        (BestSubsetSelector(on_limit="ignore"), ["on_limit='ignore'", "'warn'"]),
        (AdequateSubsetSelector(1), ["alpha=1"]),
        (AdequateSubsetSelector(max_nodes=1e6), ["max_nodes=1000000.0", "integer"]),
        (
            AdequateSubsetSelector(
                feature_groups=[range(6)], min_features=1, max_features=5
            ),
            ["No subset has from 1 to 5 features"],
        ),
    ],
    ids=repr,
)
def test_options_that_are_refused(selector, parts):
    with refused(*parts):
        selector.fit(*regression())


def test_by_default_a_long_list_is_cut_and_the_selection_stays_exact():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 14)) + rng.normal(size=(150, 1))
    y = X.mean(axis=1) + 0.5 * rng.normal(size=150)
    with pytest.warns(UserWarning, match="list in adequate_subsets_ was cut"):
        cut = AdequateSubsetSelector(max_subsets=5).fit(X, y)
    assert (cut.support_ == AdequateSubsetSelector().fit(X, y).support_).all()
    assert "the selection is exact" in cut.summary().facts["Search"]
    with refused("max_nodes"):
        AdequateSubsetSelector(max_nodes=10).fit(X, y)


def test_a_category_beside_its_dummies_costs_few_nodes():
    rng, labels = np.random.default_rng(0), np.resize(list("ABCDEFGHIJKL"), 120)
    X = pd.DataFrame(rng.normal(size=(120, 2)), columns=["a", "b"])
    y = X["a"] + rng.normal(size=12)[np.arange(120) % 12] + rng.normal(size=120)
    X = X.assign(g=labels).join(pd.get_dummies(labels, dtype=float))
    selector = BestSubsetSelector().fit(X, y)
    assert "".join(selector.get_feature_names_out()) == "aACEHJ"
    assert selector.n_nodes_ < 2**15 / 20
    table = selector.summary().tables["Best of each size"]
    assert "a, A, C, E, H, J" in table["features"].tolist()  # Not the best of its size.


def test_the_second_dummies_of_binary_features_cost_no_nodes():
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(200, 22)).astype(float)
    y = X[:, :8].sum(axis=1) + rng.normal(size=200)
    single = BestSubsetSelector(n_best=1).fit(X, y)
    both = BestSubsetSelector(n_best=1).fit(np.hstack([X, 1 - X]), y)
    assert both.support_.tolist() == single.support_.tolist() + [False] * 22
    assert both.n_nodes_ <= 1.1 * single.n_nodes_


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dummies", "totals"])
def test_ten_full_sets_cost_no_more_nodes_than_independent_columns(kind):
    rng = np.random.default_rng(0)
    sets = np.eye(3)[rng.integers(3, size=(200, 10))]
    if kind == "totals":
        sets = rng.normal(size=(200, 10, 2)) @ [[1, 0, 1], [0, 1, 1]]
    X, noise = sets.reshape(200, 30), rng.normal(size=200)
    dependent, independent = (
        BestSubsetSelector().fit(A, A[:, 0] - A[:, 5] + noise)
        for A in (X, rng.permuted(X, axis=0))
    )
    assert dependent.support_[[0, 5]].all()
    assert dependent.n_nodes_ <= independent.n_nodes_


def test_the_list_counts_each_way_to_choose_among_copies():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 4))
    y, X = 3 * X.sum(axis=1) + rng.normal(size=50), np.tile(X, 3)
    selector = AdequateSubsetSelector(max_subsets=3**4).fit(X, y)
    assert selector.adequate_subsets_["features"].nunique() == 3**4
    assert not len(selector.essential_features_)
    with pytest.warns(UserWarning, match="list in adequate_subsets_ was cut"):
        selector.set_params(max_subsets=3**4 - 1).fit(X, y)
    assert len(selector.adequate_subsets_) == 3**4 - 1
    assert selector.get_support(indices=True).tolist() == [0, 1, 2, 3]


@pytest.mark.slow
def test_comparisons_hold_when_even_the_full_model_is_wrong():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 3))
    X -= X.mean(axis=0)
    means = X @ [0.6, 0.4, 0] + 0.4 * X[:, 0] * X[:, 1] + 0.3 * X[:, 2] ** 2
    subsets = [(0,), (1,), (0, 2), (0, 1, 2)]
    goodness = {s: np.sum((means @ np.linalg.qr(X[:, s])[0]) ** 2) for s in subsets}
    misses = 0
    for noise in rng.normal(size=(150, 40)):
        selector = AdequateSubsetSelector(alpha=0.2).fit(X, means + noise)
        misses += not all(
            (limits := selector.compare(a, b)).lower
            <= goodness[a] - goodness[b]
            <= limits.upper
            for a, b in combinations(subsets, 2)
        )
    assert 0 < misses <= 0.2 * 150
