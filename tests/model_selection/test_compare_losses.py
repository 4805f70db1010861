"""The set of models that may be best, from given losses."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from skmcreg import JointEstimates, compare_losses

from ..helpers import refused


def squared_errors(n_rows, spreads, seed=0):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(n_rows, len(spreads))) * spreads
    return (errors + rng.normal(size=(n_rows, 1))) ** 2


def assert_within_error(table, expected):
    errors = np.array(table.attrs["pvalue_se"])
    assert (np.abs(table["pvalue"] - expected) <= 4 * errors + 1e-3).all()


def test_pvalues_are_those_of_every_choice_of_signs():
    losses, expected = squared_errors(11, [0.5, 1, 1.5, 3]), []
    signs = np.array(list(product([1, -1], repeat=11)))
    for i in range(4):
        differences = losses[:, [i]] - np.delete(losses, i, axis=1)
        ratios = stats.ttest_1samp(signs[:, :, np.newaxis] * differences, 0, axis=1)[0]
        expected.append(np.mean(ratios.max(axis=1) >= ratios[0].max()))
    assert_within_error(compare_losses(losses), expected)


def test_on_many_rows_they_are_those_of_the_one_sided_max_t():
    losses, expected = squared_errors(3000, [1, 1.01, 1.03, 1.05, 1.3]), []
    means = JointEstimates(losses.mean(axis=0), np.cov(losses.T) / 3000)
    for i in range(5):
        family = means.estimate(np.eye(5)[i] - np.delete(np.eye(5), i, axis=0))
        expected.append(family.table(side="lower")["pvalue"].min())
    table = compare_losses(losses)
    assert_within_error(table, expected)
    assert_allclose(table["excess"], losses.mean(axis=0) - losses.mean(axis=0).min())
    assert list(table["adequate"]) == list(np.array(expected) > 0.05)


def test_units_offsets_and_order_change_nothing():
    losses = pd.DataFrame(squared_errors(700, [1, 1.05, 1.1]), columns=list("abc"))
    expected = compare_losses(losses)["pvalue"]
    for other in (losses * 1e-100, losses + 1e4, losses.iloc[::-1, ::-1]):
        assert_allclose(compare_losses(other)["pvalue"][expected.index], expected)


def test_a_cluster_counts_as_one_row():
    losses = squared_errors(40, [1, 1.2, 1.5])
    repeated = compare_losses(losses.repeat(5, axis=0), clusters=np.arange(200) // 5)
    assert_allclose(repeated["pvalue"], compare_losses(losses)["pvalue"])
    with pytest.warns(UserWarning, match="only 4 groups"):
        assert compare_losses(losses * [1, 9, 9], clusters=np.arange(40) % 4)[
            "adequate"
        ].all()


@pytest.mark.slow
def test_ordered_losses_keep_the_best_of_forecasters_that_tie():
    lost = []
    for seed in range(100):
        shocks = np.random.default_rng(seed).normal(size=(251, 5))
        losses = lfilter(np.ones(12), 1, shocks, axis=0)[11:] ** 2
        lost.append(
            [~compare_losses(losses, ordered=o)["adequate"] for o in (True, False)]
        )
    with_order, without = np.mean(lost, axis=(0, 2))
    assert with_order < 0.075 < 0.25 < without


def test_copies_tie_and_a_model_with_no_finite_loss_is_left_out():
    a, b = squared_errors(100, [1, 2]).T
    expected = compare_losses({"a": a, "b": b})
    losses = {"a": a, "b": b, "copy": a + 1e-15 * b, "wild": np.r_[np.inf, a[1:]]}
    with pytest.warns(UserWarning, match="'wild' is left out"):
        table = compare_losses(losses | {"huge": 1e300 * b})
    assert list(table["adequate"]) == [True, False, True, False, False]
    assert_allclose(
        table["pvalue"][["a", "b", "copy"]],
        expected["pvalue"][["a", "b", "a"]],
        atol=0.01,
    )
    assert compare_losses(np.ones((9, 3)))["adequate"].all()


@pytest.mark.parametrize(
    ("losses", "message"),
    [
        ([[1, 2], [np.nan, np.nan]], "dropna"),
        ([[1, np.inf], [np.nan, 2]], "Every model"),
        (
            pd.DataFrame({"model": ["a", "b"], "loss": [1, 2]}),
            "'model' must hold numbers",
        ),
        (np.ones((2, 2001)), "limit of 2,000 models"),
    ],
)
def test_what_is_refused(losses, message):
    with refused(message):
        compare_losses(losses)
