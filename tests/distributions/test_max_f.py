import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from skmcreg.distributions import IndependentMaxF, f_isf, f_log_sf

# Payne's Appendix 2: critical values for q = 2, ..., 40 and a known variance.
APPENDIX_2 = {
    0.05: """5.002 5.701 6.205 6.598 6.922 7.197 7.436 7.648 7.838 8.010 8.167 8.313
        8.446 8.572 8.689 8.800 8.904 9.002 9.096 9.185 9.271 9.352 9.430 9.505 9.577
        9.646 9.712 9.777 9.839 9.899 9.958 10.014 10.069 10.123 10.175 10.225 10.275
        10.322 10.369""",
    0.01: """7.875 8.609 9.134 9.542 9.877 10.161 10.407 10.624 10.819 10.996 11.157
        11.305 11.443 11.571 11.691 11.804 11.911 12.011 12.107 12.198 12.284 12.367
        12.447 12.523 12.596 12.667 12.735 12.801 12.864 12.925 12.985 13.042 13.098
        13.153 13.205 13.257 13.307 13.355 13.403""",
}


@pytest.mark.parametrize("alpha", APPENDIX_2)
def test_reproduces_appendix_2(alpha):
    computed = [IndependentMaxF((1,), (q,), np.inf).isf(alpha, 1) for q in range(2, 41)]
    printed = np.array(APPENDIX_2[alpha].split(), dtype=float)
    assert_allclose(computed, printed, rtol=0, atol=0.001)


@pytest.mark.parametrize("df", [1, 2, 7, 100, 10**4, 10**8])
@pytest.mark.parametrize("size", [1, 3, 200])
@pytest.mark.parametrize("statistic", [0.01, 1.2, 5, 200])
def test_one_ratio_is_the_f_distribution_far_into_the_tail(statistic, size, df):
    law = IndependentMaxF((size,), (1,), df)
    share = size * statistic / (size * statistic + df)
    expected = special.betaincc(size / 2, df / 2, share)
    assert_allclose(law.sf(statistic, size), expected, rtol=1e-8)


@pytest.mark.parametrize("df", [1, 5, 60])
@pytest.mark.parametrize("count", [2, 12])
@pytest.mark.parametrize("statistic", [1, 6, 400])
def test_two_degrees_of_freedom_match_the_closed_form(statistic, count, df):
    # Each numerator is exponential, so inclusion-exclusion gives a finite sum.
    j = np.arange(1, count + 1)
    terms = special.comb(count, j) * (1 + 2 * j * statistic / df) ** (-df / 2)
    expected = -((-1.0) ** j) @ terms
    law = IndependentMaxF((2,), (count,), df)
    assert_allclose(law.sf(statistic, 2), expected, rtol=1e-9)


@pytest.mark.parametrize("df", [1, 10, 500])
@pytest.mark.parametrize("noncentral", [False, True])
def test_the_critical_value_of_many_mixed_sizes_has_its_level(noncentral, df):
    sizes, counts = np.array([1, 4]), np.array([5000, 3])
    law = IndependentMaxF((1, 4), (5000, 3), df, noncentral)
    level = stats.f.sf(law.isf(0.05, 4), 4, df)
    limits = sizes * stats.f.isf(level, sizes, df)

    def any_exceeds(probability):
        x = limits * stats.chi2.ppf(probability, df) / df
        return 1 - np.prod(special.chndtr(x, sizes, sizes * noncentral) ** counts)

    tail, _ = integrate.quad(any_exceeds, 0, 1, points=[0.01, 0.05, 0.1], limit=200)
    assert_allclose(tail, 0.05, rtol=1e-6)


@pytest.mark.parametrize("df", [1, 30, 10**9])
@pytest.mark.parametrize("tail", [0.9, 0.05, 1e-30])
def test_the_inverse_keeps_small_tails(tail, df):
    expected = df / 2 * np.expm1(-2 / df * np.log(tail))
    assert_allclose(f_isf(tail, 2, df), expected, rtol=1e-9)


def test_log_tails_go_on_where_tails_underflow():
    x = np.array([3.0, 500, 2000, 1e7])
    assert_allclose(f_log_sf(x, 2, 5000), -2500 * np.log1p(x / 2500), atol=0.01)
    normal = np.log(2) + special.log_ndtr(-np.sqrt(x))
    assert_allclose(f_log_sf(x, 1, np.inf), normal, rtol=0, atol=0.01)
