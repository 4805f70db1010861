import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from skmcreg import (
    AdequateSubsetSelector,
    BestSubsetSelector,
    FmaxSelector,
    StepwiseCV,
    StepwiseFprimeSelector,
    StepwiseFSelector,
)

from ..helpers import SELECTORS, SUBSET_SELECTORS, refused, regression, survey
from .subsets.enumeration import by, every_subset, random_problem

SEARCHES = [
    *(S(direction=d) for S in SELECTORS for d in ("forward", "backward", "both")),
    *(S(start="empty") for S in SELECTORS),
    *(S(cov_type="robust") for S in SELECTORS),
    StepwiseFSelector(direction="simultaneous"),
    *(S() for S in SUBSET_SELECTORS),
]


def quadratic(n_rows=150, n_features=3):
    """The response is a pure interaction."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n_rows, n_features))).add_prefix("v")
    expand = PolynomialFeatures(include_bias=False).set_output(transform="pandas")
    return expand.fit_transform(X), 2 * X["v0"] * X["v1"] + rng.normal(size=n_rows)


@pytest.mark.parametrize("selector", SEARCHES, ids=str)
def test_a_pure_interaction_enters_with_its_parents(selector):
    selector = clone(selector).set_params(requires="auto").fit(*quadratic())
    assert list(selector.get_feature_names_out()) == ["v0", "v1", "v0 v1"]


@pytest.mark.slow
def test_it_does_on_wide_data_and_in_cross_validation():
    steps = FmaxSelector(requires="auto").fit(*quadratic(60, 50)).steps_[:3]
    assert list(steps["feature"]) == ["v0", "v1", "v0 v1"]
    assert list(steps["method"]) == ["required", "required", "bound"]
    search = StepwiseCV(FmaxSelector(requires="auto"), alphas=[0.01]).fit(*quadratic())
    assert list(search.get_feature_names_out()) == ["v0", "v1", "v0 v1"]


def test_a_chain_tests_the_degree_as_a_sequential_analysis_of_variance_does():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 60)
    y = 4 * x**3 + rng.normal(scale=0.2, size=60)
    chain = {k: k - 1 for k in range(1, 6)}
    selector = StepwiseFSelector(direction="backward", requires=chain)
    steps = selector.fit(np.vander(x, 7, increasing=True)[:, 1:], y).steps_
    rss = {k: np.polyfit(x, y, k, full=True)[1][0] for k in range(2, 7)}
    ratios = {k: (rss[k - 1] / rss[k] - 1) * (59 - k) for k in (6, 5, 4, 3)}
    degree = next(k for k, f in ratios.items() if stats.f.sf(f, 1, 59 - k) < 0.05)
    assert list(selector.get_support(indices=True)) == list(range(degree))
    assert_allclose(steps["statistic"], [f for k, f in ratios.items() if k > degree])


def needs_of(names, name):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(40, len(names))), columns=names)
    selector = StepwiseFprimeSelector(1e-9, keep=[name], requires="auto")
    return set(selector.fit(X, rng.normal(size=40)).get_feature_names_out()) - {name}


@pytest.mark.parametrize(
    ("name", "needed", "others"),
    [
        ("a^2 b", ["a", "b", "a^2", "a b"], ["1", "b^2", "c", "a^3"]),
        (
            "len (cm) top speed^2",
            ["len (cm)", "top speed", "top speed^2"],
            ["len (cm)^2"],
        ),
        ("poly__a b", ["poly__a", "remainder__b"], ["poly__c"]),
        ("a:b:c", ["a", "b", "c", "b:a"], ["d", "a:d"]),
        ("I(a ** 3)", ["a", "I(a ** 2)"], ["b", "np.log(a)"]),
        ("I(a * b)", ["a", "b"], ["I(a + b)"]),
        ("np.power(a, 2):C(g)[T.x:y]", ["a", "np.power(a, 2)", "C(g)[T.x:y]"], ["y"]),
        ("poly(a, 3)[2]", ["poly(a, 3)[1]"], ["poly(a, 3)[3]"]),
        ("top speed", [], ["top", "time", "time^2"]),
        ("num__a num__b", ["num__a", "num__b"], ["log__a", "log__b"]),
        ("poly-1__n__a n__b", ["poly-1__n__a", "poly-1__n__b"], ["poly-2__c"]),
        ("Q1: a Q2: b", ["Q1: a", "Q2: b"], ["Q1: a^2"]),
        (" a  b", [" a", " b"], [" a^2"]),
        (
            "poly(a, 3, raw=True)[1]",
            ["poly(a, 3, raw=True)[0]"],
            ["poly(a, 3, raw=True)[2]"],
        ),
        ("I(Q('my var') ** 2)", ["Q('my var')"], ["b"]),
        ("g[v]:a", ["g[T.v]"], ["g[u]:a"]),
        (" ".join("a" * 300), ["a"], ["b"]),
    ],
)
def test_auto_reads_products_and_powers(name, needed, others):
    assert needs_of([*others, name, *needed], name) == set(needed)


def test_auto_reads_what_patsy_writes():
    data = pd.DataFrame({"a": [1.0, 2], "b": [3.0, 5], "g": ["p", "q"]})
    names = patsy.dmatrix(
        "a * g + b + I(a**2):g + I(a**2)", data
    ).design_info.column_names
    assert needs_of(names, "I(a ** 2):g[T.q]") == {
        "a",
        "g[T.q]",
        "a:g[T.q]",
        "I(a ** 2)",
    }


def test_auto_warns_when_it_finds_nothing():
    with pytest.warns(UserWarning, match="found no products or powers"):
        FmaxSelector(requires="auto").fit(*survey())


@pytest.mark.parametrize(
    "options", [{}, {"direction": "forward"}, {"cov_type": "robust"}]
)
@pytest.mark.parametrize("Selector", [FmaxSelector, StepwiseFprimeSelector])
def test_a_product_with_no_room_leaves_no_useless_parents(Selector, options):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abd"))
    X["a b"] = X["a"] * X["b"]
    y = 2 * X["a b"] + X["d"] + rng.normal(size=200)
    selector = Selector(requires="auto", max_features=2, **options).fit(X, y)
    without = Selector(max_features=2, **options).fit(X[list("abd")], y)
    assert list(selector.support_) == [*without.support_, False]
    assert "d" in selector.get_feature_names_out()
    assert "no room for 'a b'" in selector.stop_reason_


def test_auto_warns_when_a_pipeline_has_lost_the_names():
    pipeline = make_pipeline(PolynomialFeatures(), FmaxSelector(requires="auto"))
    with pytest.warns(UserWarning, match="set_output"):
        pipeline.fit(*regression())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"requires": {0: 1, 1: 2, 2: 0}}, ["cycle", "needs"]),
        ({"requires": {0: 0}}, ["cycle: 'x0' needs 'x0'"]),
        ({"requires": {0: 1, 1: 2}, "feature_groups": [[0, 2]]}, ["cycle"]),
        ({"requires": {"x9": 0}}, ["requires names 'x9'"]),
        ({"requires": "strong"}, ["requires='strong'", "'auto'"]),
        ({"requires": {0: 1}, "keep": 0, "max_features": 1}, ["the 2 features"]),
    ],
)
def test_refusals(options, message):
    with refused(*message):
        FmaxSelector(**options).fit(*regression())


def with_requirements(seed):
    """A random problem, and its closed subsets."""
    data, options = random_problem(seed, 9)
    rng, X = np.random.default_rng(seed), data[0]
    groups = options.get("feature_groups", [])
    leaders = [name for name in X if not any(name in g[1:] for g in groups)]
    order = rng.permutation(leaders).tolist()
    requires = {
        name: [n for n in order[:i] if rng.random() < 0.3]
        for i, name in enumerate(order)
    }
    table = every_subset(*data, **options)
    closed = [
        all(set(requires.get(name, [])) <= set(s) for name in s)
        for s in table["features"]
    ]
    return data, {**options, "requires": requires}, table[closed]


@pytest.mark.parametrize("seed", range(60))
def test_subset_searches_agree_with_enumeration(seed):
    data, options, table = with_requirements(seed)
    best = BestSubsetSelector(**options).fit(*data).subsets_.groupby("size").head(3)
    expected = pd.concat(by(t, t["rss"])[:3] for _, t in table.groupby("size"))
    assert list(best["features"]) == list(expected["features"])

    selector = AdequateSubsetSelector(**options).fit(*data)
    adequate = table[table["rss"] <= table["rss"].min() + selector.threshold_ + 1e-9]
    sets = list(map(frozenset, adequate["features"]))
    minimal = {s for s in sets if not any(other < s for other in sets)}
    assert set(map(frozenset, selector.adequate_subsets_["features"])) == minimal
    assert set(selector.essential_features_) == frozenset.intersection(*sets)


@pytest.mark.parametrize("seed", range(20))
def test_every_stepwise_selection_has_what_it_needs(seed):
    data, options, table = with_requirements(seed)
    allowed = set(table["features"])
    for selector in SEARCHES[:-2]:
        selector = clone(selector).set_params(alpha=0.3, **options).fit(*data)
        assert tuple(selector.get_feature_names_out()) in allowed
