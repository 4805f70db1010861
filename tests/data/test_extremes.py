"""The least and the greatest value of each column, which are found in blocks."""

import numpy as np
import pytest

from skmcreg import SimultaneousBandRegressor


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("n_rows", [5, 64, 65, 1001])
def test_the_region_of_the_data_ends_at_the_extremes_of_the_used_rows(order, n_rows):
    rng = np.random.default_rng(0)
    X, weights = np.array(rng.normal(size=(n_rows, 2)), order=order), np.ones(n_rows)
    X[-1, 0], X[0, 1] = 9, -9
    X[1], weights[1] = 99, 0
    model = SimultaneousBandRegressor(region="data", tol=0.5)
    model.fit(X, rng.normal(size=n_rows), weights)
    ends = np.array([X[weights > 0].min(axis=0), X[weights > 0].max(axis=0)])
    assert model.predict_band(ends)["in_region"].all()
    for step in 1e-9 * np.eye(2):
        assert not model.predict_band(ends + np.array([-step, step]))["in_region"].any()
