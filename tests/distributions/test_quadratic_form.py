"""Hochberg's tables, where they were checked, and forms with a known distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skmcreg.distributions import QuadraticForm


@pytest.mark.parametrize(
    ("alpha", "df", "expected"),
    [
        (0.05, 10, [9.607, 8.604, 8.220]),
        (0.05, 30, [8.047, 7.053, 6.647]),
        (0.10, 20, [5.778, 5.301, 5.182]),
    ],
)
def test_the_checked_entries_of_table_2(alpha, df, expected):
    forms = (QuadraticForm(np.array([r, 2 - r]), df) for r in (0.1, 0.5, 0.9))
    assert_allclose([form.isf(alpha) for form in forms], expected, rtol=0, atol=5e-4)


@pytest.mark.parametrize(
    ("share", "a", "printed"), [(0.1, 0.5, 0.070), (0.3, 6, 0.727), (0.5, 12, 0.950)]
)
def test_entries_of_table_1(share, a, printed):
    form = QuadraticForm(np.array([share, 1 - share]), 1e12)
    assert 1 - form.sf(a * share * (1 - share)) == pytest.approx(printed, abs=1e-3)


@pytest.mark.parametrize("size", [1, 3, 200])
@pytest.mark.parametrize("df", [1, 2, 30, 1e5])
def test_equal_roots_give_the_f_distribution(size, df):
    form = QuadraticForm(np.full(size, 7.0), df)
    for alpha in [0.9, 0.05, 1e-12]:
        assert_allclose(stats.f.sf(form.isf(alpha) / (7 * size), size, df), alpha, 1e-8)


@pytest.mark.parametrize(("count", "root"), [(2, 1e-5), (2, 0.5), (100, 0.01)])
def test_two_sets_of_roots_give_a_beta_mixture_of_f(count, root):
    form, size = QuadraticForm(np.r_[1, 1, [root] * count], 4), 2 + count
    x, share = form.isf(0.01), stats.beta(1, count / 2)
    tail, _ = integrate.quad(
        lambda b: share.pdf(b) * stats.f.sf(x / size / (b + root * (1 - b)), size, 4),
        0,
        1,
    )
    assert_allclose(tail, 0.01)
