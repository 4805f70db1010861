"""The digits kept on ill-conditioned problems, against exact rational arithmetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmcreg import WeightedRestrictedLS

from ..helpers import in_chunks
from .exact import exact_regression


def problems():
    rng = np.random.default_rng(0)
    noise, normal = rng.normal(size=40), rng.normal(size=(40, 4))
    powers = np.linspace(-9, -3, 40)[:, np.newaxis] ** np.arange(1, 9)
    twins = normal[:, :1] + 1e-7 * normal
    return {
        "powers": (powers, np.cos(powers[:, 0]) + noise / 100),
        "offsets": (1e9 + normal, 1e9 + normal.sum(axis=1) + noise),
        "near copies": (twins, twins.sum(axis=1) + noise),
        "units": (normal * [1e-12, 1, 1e6, 1e12], normal.sum(axis=1) + noise),
    }


@pytest.mark.parametrize("name", problems())
@pytest.mark.parametrize("size", [40, 7, 1], ids="chunks of {}".format)
def test_seven_digits_are_kept(name, size):
    X, y = problems()[name]
    slopes, rss = exact_regression(X, y)
    model = in_chunks(WeightedRestrictedLS(), range(size, len(y), size), X, y)
    assert_allclose(model.coef_, slopes, rtol=1e-7)
    assert_allclose(model.rss_, rss, rtol=1e-7)
