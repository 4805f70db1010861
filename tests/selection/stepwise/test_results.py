import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import FmaxSelector, StepwiseFprimeSelector

from ...helpers import SELECTORS, regression, survey

each_selector = pytest.mark.parametrize("Selector", SELECTORS)


@each_selector
def test_coefficients_and_ordinary_intervals_are_those_of_statsmodels(Selector):
    X, y = survey()
    weights = np.linspace(1, 4, len(y))
    selector = Selector(0.01).fit(X, y, weights)
    fit = smf.wls("y ~ age + city", X.assign(y=y), weights=weights).fit()
    slopes = ["age", "city[T.Oslo]", "city[T.Pune]"]

    names = ["age", "city[Oslo]", "city[Pune]", "height", "shift[night]"]
    assert selector.coef_names_.tolist() == names
    assert_allclose(selector.coef_, [*fit.params[slopes], 0, 0])
    assert_allclose(selector.intercept_, fit.params["Intercept"])
    assert_allclose(selector.steps_.iloc[-1].r_squared, fit.rsquared)

    table = selector.conf_int(0.1, ignore_selection=True)
    assert_allclose(table[["lower", "upper"]], fit.conf_int(0.1).loc[slopes])
    summary = selector.summary(ignore_selection=True)
    shown = summary.tables["Slopes, 95% intervals ignoring selection"]
    assert_allclose(shown["pvalue"], fit.pvalues[slopes])
    assert "ignoring selection" in str(table)


@each_selector
def test_default_intervals_use_scheffes_constant_and_the_full_variance(Selector):
    X, y = regression()
    table = Selector(0.01).fit(X, y).conf_int()
    full, fit = (sm.OLS(y, sm.add_constant(a)).fit() for a in (X, X[:, [0, 2]]))
    se = fit.bse[1:] * np.sqrt(full.scale / fit.scale)
    margin = se * np.sqrt(6 * stats.f.isf(0.05, 6, 73))
    assert (list(table.index), list(table)) == (
        ["x0", "x2"],
        ["estimate", "lower", "upper"],
    )
    assert_allclose(table, fit.params[1:, None] + np.outer(margin, [0, -1, 1]))


def test_an_interval_touches_zero_at_its_own_pvalue():
    selector = FmaxSelector().fit(*regression())
    slopes = selector.summary().tables["Slopes, 95% intervals valid after selection"]
    table = selector.conf_int(slopes.loc["x2", "pvalue"])
    assert table.loc["x2", "upper"] == pytest.approx(0, abs=1e-9)


def test_intervals_refuse_a_percentage():
    with pytest.raises(ValueError, match="alpha=95"):
        FmaxSelector().fit(*regression()).conf_int(95)


def test_steps_have_the_same_columns_when_there_are_none():
    X, y = regression()
    some, none = (FmaxSelector().fit(a, y).steps_ for a in (X, X[:, :1]))
    assert (len(some), len(none)) == (4, 0)
    assert none.dtypes.equals(some.dtypes)


def test_the_summary_fits_a_terminal_and_tells_the_story():
    selector = StepwiseFprimeSelector().fit(*survey())
    text = str(selector.summary())
    assert text == repr(selector.summary())
    assert max(map(len, text.splitlines())) <= 88
    for part in ["F', alpha = 0.05", "age, city", "remove", "height", "city[Oslo]"]:
        assert part in text
    assert str(selector.set_params(alpha=0.5).summary()) == text


def test_the_summary_warns_of_an_almost_saturated_full_model():
    selector = FmaxSelector().fit(*regression(n_rows=9))
    assert "only 2 degree" in str(selector.summary())


def test_a_summary_says_when_min_features_kept_a_feature():
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(100, 4)), rng.normal(size=100)
    selector = FmaxSelector(min_features=1)
    assert "may not be significant" in selector.fit(X, noise).summary().facts["Limit"]
    assert "Limit" not in selector.fit(X, noise + X[:, 0] + X[:, 1]).summary().facts


def test_a_summary_explains_an_exchange():
    rng = np.random.default_rng(0)
    notes = {}
    for _ in range(20):
        X = rng.normal(size=(40, 5)) + 2 * rng.normal(size=(40, 1))
        selector = FmaxSelector().fit(X, X.sum(axis=1) + 4 * rng.normal(size=40))
        removals = selector.steps_.query("action == 'remove'")
        has_exchange = bool((removals["pvalue"] < 0.05).any())
        notes.setdefault(has_exchange, set()).add("exchange" in str(selector.summary()))
    assert notes == {True: {True}, False: {False}}
