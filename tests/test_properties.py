"""What must change nothing, for every estimator, on data that Hypothesis chooses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.model_selection import PredefinedSplit

from skmcreg import (
    AutoAR,
    GroupComparisonRegressor,
    StepwiseCV,
    WeightedRestrictedLS,
)

from .estimators import REGRESSORS, assert_equivalent, each, fit
from .helpers import equicorrelated, in_chunks

N_ROWS, NUMBERS = 48, ["a", "b", "c"]
quick = settings(
    max_examples=10,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.differing_executors],
)
powers_of_ten = st.integers(-100, 100).map(lambda power: 10.0**power)


@st.composite
def tables(draw):
    """Numbers that an offset of 1e9 leaves exact, and labels in the second column."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    correlation = draw(st.sampled_from([0, 0.5, 0.95]))
    slopes = draw(st.lists(st.sampled_from([0, 0.3, -2]), min_size=3, max_size=3))
    numbers = np.round(equicorrelated(rng, N_ROWS, 3, correlation) * 2**20) / 2**20
    X = pd.DataFrame(numbers, columns=NUMBERS)
    X.insert(1, "label", np.array(["p", "q"])[np.arange(N_ROWS) % 2])
    y = numbers @ slopes + rng.normal(size=N_ROWS)
    return X, np.round(y * 2**20) / 2**20


def on_rows(estimator, rows):
    """Make a cross-validation split these rows as it would the original ones."""
    if not isinstance(estimator, StepwiseCV):
        return estimator
    return StepwiseCV(alphas=estimator.alphas, cv=PredefinedSplit(np.asarray(rows) % 3))


@each([*REGRESSORS, AutoAR(2)])
@quick
@given(tables(), st.lists(powers_of_ten, min_size=4, max_size=4))
def test_units(estimator, table, units):
    X, y = table
    scaled = X.assign(**(X[NUMBERS] * units[:3]))
    model = fit(estimator, scaled, y * units[3])
    assert_equivalent(model, scaled, fit(estimator, X, y), X, unit=units[3])


@each([*REGRESSORS, AutoAR(2)])
@quick
@given(tables(), st.lists(st.integers(-(10**9), 10**9), min_size=4, max_size=4))
def test_offsets(estimator, table, offsets):
    X, y = table
    moved = X.assign(**(X[NUMBERS] + offsets[:3]))
    model = fit(estimator, moved, y + offsets[3])
    # A prediction near 1e9 is itself rounded to about 1e-7.
    assert_equivalent(
        model, moved, fit(estimator, X, y), X, offset=offsets[3], rtol=1e-5
    )


@each(REGRESSORS)
@quick
@given(tables(), st.permutations(range(N_ROWS)))
def test_the_order_of_rows(estimator, table, order):
    X, y = table
    model = fit(on_rows(estimator, order), X.iloc[order], y[order])
    assert_equivalent(model, X, fit(on_rows(estimator, range(N_ROWS)), X, y), X)


@each([*REGRESSORS, AutoAR(2)])
@quick
@given(tables(), st.permutations([*NUMBERS, "label"]))
def test_the_order_of_columns(estimator, table, order):
    X, y = table
    if isinstance(estimator, GroupComparisonRegressor):
        estimator = GroupComparisonRegressor(
            **estimator.get_params() | {"group": "label"}
        )
    assert_equivalent(fit(estimator, X[order], y), X[order], fit(estimator, X, y), X)


@each([estimator for estimator in REGRESSORS if hasattr(estimator, "partial_fit")])
@quick
@given(tables(), st.lists(st.integers(0, N_ROWS), max_size=6).map(sorted))
def test_chunks(estimator, table, cuts):
    X, y = table
    assert_equivalent(in_chunks(estimator, cuts, X, y), X, fit(estimator, X, y), X)


@each(REGRESSORS)
@quick
@given(tables(), st.lists(st.integers(0, 3), min_size=24, max_size=24))
def test_frequency_weights_are_repeated_rows(estimator, table, some_counts):
    (X, y), counts = table, np.append(some_counts, np.ones(24, dtype=int))
    rows = np.arange(N_ROWS).repeat(counts)
    model = fit(on_rows(estimator, range(N_ROWS)), X, y, counts, "frequency")
    assert_equivalent(model, X, fit(on_rows(estimator, rows), X.iloc[rows], y[rows]), X)


WORDS = ["x0", "x1", "x9", "intercept", "==", "1e308", "1e-320", *"=+-*/(),`[]. 02"]


@pytest.mark.slow
@settings(quick, max_examples=600)
@given(
    st.text()
    | st.lists(st.sampled_from(WORDS) | st.characters()).map("".join)
    | st.lists(st.sampled_from(WORDS), max_size=7).map(" ".join)
)
def test_any_text_is_a_constraint_or_a_value_error(text):
    X, y = [[0, 1], [1, 0], [2, 2], [3, 1], [4, 5]], [1, 3, 2, 5, 4]
    try:
        model = WeightedRestrictedLS(text).fit(X, y)
    except ValueError as error:
        message = str(error)
    else:
        message = None
        assert np.isfinite(model.coef_).all()
    assert message is None or "constraints" in message
