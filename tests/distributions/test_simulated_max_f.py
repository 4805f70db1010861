import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from skmcreg.distributions import SimulatedMaxF


def equicorrelated_law(correlation, count, df, seed):
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(count))
    return SimulatedMaxF(root, np.ones(count, dtype=int), count, df, True, seed)


def equicorrelated_tail(statistic, correlation, count):
    """Given their common part, the normal variables are independent."""

    def none_exceeds(common):
        ends = np.sqrt(statistic) * np.array([-1, 1]) - np.sqrt(correlation) * common
        low, high = special.ndtr(ends / np.sqrt(1 - correlation))
        return (high - low) ** count * stats.norm.pdf(common)

    return 1 - integrate.quad(none_exceeds, -9, 9)[0]


def test_pvalues_are_unbiased_and_spread_as_their_standard_errors_say():
    exact = equicorrelated_tail(5.0, 0.85, 20)
    laws = [equicorrelated_law(0.85, 20, np.inf, seed) for seed in range(100)]
    values, errors = np.transpose([law.sf(5.0, 1, alpha=0.05) for law in laws])
    assert abs(values.mean() - exact) < 4 * values.std() / 10
    assert values.std() / errors.mean() == pytest.approx(1, abs=4 / np.sqrt(200))


def test_critical_values_are_unbiased_and_spread_as_their_standard_errors_say():
    exact = optimize.brentq(lambda x: equicorrelated_tail(x, 0.85, 20) - 0.05, 3, 10)
    laws = [equicorrelated_law(0.85, 20, np.inf, seed) for seed in range(100)]
    values, errors = np.transpose([law.test(5.0, 1, 0.05)[1] for law in laws])
    assert abs(values.mean() - exact) < 4 * values.std() / 10
    assert values.std() / errors.mean() == pytest.approx(1, abs=4 / np.sqrt(200))


def test_a_close_call_gets_more_draws():
    law = equicorrelated_law(0.5, 10, np.inf, 0)
    exact = equicorrelated_tail(7.0, 0.5, 10)
    assert law.sf(7.0, 1, alpha=exact).se < 0.01 * exact < law.sf(7.0, 1, alpha=0.5).se


@pytest.mark.parametrize(
    ("rank", "df", "shared"),
    [(5, 4, True), (5, np.inf, True), (9, 30, True), (6, 6, False), (6, 11, False)],
)
@pytest.mark.parametrize("sizes", [[1] * 12, [1, 3, 1, 2, 2, 1]])
def test_agrees_with_plain_simulation(sizes, rank, df, shared):
    rng = np.random.default_rng(0)
    bases = [np.linalg.qr(rng.normal(size=(rank, size)) + 1)[0].T for size in sizes]
    n = 200_000
    response = rng.normal(size=(n, rank if shared else df))
    variance = 1 if df == np.inf else rng.chisquare(df, n) / df
    df_denom = min(df, 1e9)
    exceeded = np.zeros(n, dtype=bool)
    for size, basis in zip(sizes, bases, strict=True):
        ss = np.sum((response[:, :rank] @ basis.T) ** 2, axis=1)
        if not shared:
            df_denom = df - size
            variance = (np.sum(response**2, axis=1) - ss) / df_denom
        exceeded |= ss / size / variance > stats.f.isf(0.02, size, df_denom)

    law = SimulatedMaxF(np.vstack(bases), np.array(sizes), rank, df, shared, 0)
    statistic = stats.f.isf(0.02, 1, df_denom if shared else df - 1)
    value, se = law.sf(statistic, 1, alpha=exceeded.mean())
    assert abs(value - exceeded.mean()) < 4 * np.hypot(se, exceeded.std() / np.sqrt(n))
