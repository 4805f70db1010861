"""Designs, and a plain simulation of coverage that shares no code with the package."""

import numpy as np
import pandas as pd

N_RUNS = 20_000


def lines(n_rows, n_groups=3):
    """Equal designs on [10, 20], as in Liu et al., with a response of noise."""
    X = pd.DataFrame(
        {
            "g": np.repeat(list("abcdefgh"[:n_groups]), n_rows),
            "x": np.tile(np.linspace(10, 20, n_rows), n_groups),
        }
    )
    return X, np.random.default_rng(0).normal(size=len(X))


def trial(seed=0, sizes=(9, 14, 20)):
    """Unequal groups, each with its own design, whose slopes in `dose` differ."""
    rng = np.random.default_rng(seed)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    X = pd.DataFrame(
        {
            "dose": rng.uniform(0, 8, len(codes)) + codes,
            "arm": np.array(list("abcdefgh"))[codes],
            "age": rng.normal(50, 5 + 3 * codes),
        }
    )
    return X, (X["dose"] - 5) * codes + rng.normal(size=len(X))


def grid(size, **ends):
    axes = [np.linspace(low, high, size) for low, high in ends.values()]
    return pd.MultiIndex.from_product(axes, names=list(ends)).to_frame(index=False)


def wide_axis(center, spread, size=400):
    """Points that reach every direction of a line, out to a million spreads."""
    return center + spread * np.tan(np.linspace(-1, 1, size) * (np.pi / 2 - 1e-6))


def residual_sd(A, Y):
    residuals = Y - A @ (np.linalg.pinv(A) @ Y)
    return np.sqrt((residuals**2).sum(axis=0) / (len(A) - np.linalg.matrix_rank(A)))


def assert_nominal_coverage(band, functions, A, y, alpha):
    """Refit the design A to new noise, and count how often the band holds.

    `band` was fitted to y, and has a row for each of the linear `functions`.
    """
    sd = residual_sd(A, np.asarray(y))
    above, below = (
        (band["upper"] - band["fit"]) / sd,
        (band["fit"] - band["lower"]) / sd,
    )
    rng, misses = np.random.default_rng(1), 0
    for _ in range(N_RUNS // 500):
        noise = rng.normal(size=(len(A), 500))
        errors = functions @ (np.linalg.pinv(A) @ noise / residual_sd(A, noise))
        missed = (errors > below.to_numpy()[:, None]) | (
            -errors > above.to_numpy()[:, None]
        )
        misses += missed.any(axis=0).sum()
    assert abs(misses / N_RUNS - alpha) < 3.5 * np.sqrt(alpha * (1 - alpha) / N_RUNS)
