"""One run of each guarantee. A trial returns whether the statement made was wrong.

Its arguments are a generator, and a function that gives an error for each value of x.
"""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import skmcreg

TOL = 0.01  # In a simulated constant: a tenth of a point in the error rate.
LINE = np.linspace(0, 10, 20)
EVERYWHERE = 5 + 3 * np.tan(np.linspace(-1.57, 1.57, 401))
INTERVAL = np.linspace(2, 9, 201)


def design(rng, shape, correlation=0.85):
    common = np.sqrt(correlation) * rng.normal(size=(shape[0], 1))
    return common + np.sqrt(1 - correlation) * rng.normal(size=shape)


def orthonormal(rng, shape):
    X = rng.normal(size=shape)
    return np.linalg.qr(X - X.mean(axis=0))[0]


def misses(limits, truth):
    return bool(np.any((limits["lower"] > truth) | (limits["upper"] < truth)))


def outside(confidence_set, truth):
    return not any(low <= truth <= high for low, high in confidence_set.intervals)


def selects_noise(selector, shape, rng, errors):
    X = design(rng, shape)
    return selector.fit(X, errors(X[:, 0])).support_.any()


def selects_too_many(selector, rng, errors):
    X = orthonormal(rng, (100, 20))
    y = 8 * X[:, 1:4].sum(axis=1) + errors(X[:, 0])
    return selector.fit(X, y).support_.sum() > 3


def selects_negligible(selector, rng, errors):
    X = orthonormal(rng, (100, 20))
    return selector.fit(X, X.sum(axis=1) + errors(X[:, 0])).support_.any()


def selected_slopes(method, rng, errors):
    X = design(rng, (60, 6), 0.5)
    means = 0.3 * X[:, 1]
    selector = skmcreg.BestSubsetSelector(n_features=2).fit(X, means + errors(X[:, 0]))
    chosen = X[:, selector.support_]
    slopes = np.linalg.lstsq(chosen - chosen.mean(axis=0), means, rcond=None)[0]
    return misses(selector.conf_int(method=method), slopes)


def true_subset_refuted(rng, errors):
    X = design(rng, (60, 6), 0.5)
    selector = skmcreg.AdequateSubsetSelector().fit(X, X[:, 1] + errors(X[:, 0]))
    return not selector.is_adequate([1])


def subset_comparisons(rng, errors):
    X = design(rng, (60, 3), 0.5)
    X -= X.mean(axis=0)
    means = X @ [0.4, 0.3, 0]
    selector = skmcreg.AdequateSubsetSelector().fit(X, means + errors(X[:, 0]))
    subsets = [s for size in (1, 2, 3) for s in combinations(range(3), size)]
    goodness = {s: np.sum((means @ np.linalg.qr(X[:, s])[0]) ** 2) for s in subsets}
    goodness[()] = 0.0
    for a, b in combinations(goodness, 2):
        limits, gain = selector.compare(a, b), goodness[a] - goodness[b]
        if not limits.lower - 1e-9 <= gain <= limits.upper + 1e-9:
            return True
    return False


def band(options, points, rng, errors):
    model = skmcreg.SimultaneousBandRegressor(tol=TOL, **options)
    model.fit(LINE[:, np.newaxis], LINE + errors(LINE))
    return misses(model.predict_band(points[:, np.newaxis]), points)


def band_in_a_box(rng, errors):
    X = rng.uniform(0, 10, size=(30, 2))
    model = skmcreg.SimultaneousBandRegressor(region={0: (2, 9), 1: (2, 9)}, tol=TOL)
    grid = np.reshape(np.meshgrid(INTERVAL[::5], INTERVAL[::5]), (2, -1)).T
    return misses(model.fit(X, errors(X[:, 0])).predict_band(grid), 0)


def three_equal_lines(rng, errors, **options):
    X = pd.DataFrame({"group": np.repeat([0, 1, 2], 20), "x": np.tile(LINE, 3)})
    model = skmcreg.GroupComparisonRegressor("group", tol=TOL, **options)
    return model.fit(X, X["x"] + errors(X["x"].to_numpy()))


def group_bands(options, rng, errors):
    model = three_equal_lines(rng, errors, region={"x": (2, 9)}, **options)
    points = pd.DataFrame({"x": INTERVAL})
    pairs = model.comparisons_[["a", "b"]].to_numpy().tolist()
    return any(misses(model.difference_band(points, a, b), 0) for a, b in pairs)


def group_contrasts(rng, errors):
    model = three_equal_lines(rng, errors, comparisons="contrasts")
    # The contrast that is most significant at a point follows the fits there.
    fits = model.intercept_ + EVERYWHERE[:, np.newaxis] @ model.coef_.T
    deviations = fits - fits.mean(axis=1, keepdims=True)
    spreads = np.sqrt(1 / 20 + (EVERYWHERE - 5) ** 2 / np.sum((LINE - 5) ** 2))
    worst = np.argmax(np.linalg.norm(deviations, axis=1) / spreads)
    point = pd.DataFrame({"x": EVERYWHERE[[worst]]})
    return misses(model.contrast_band(point, deviations[worst]), 0)


def group_f_test(rng, errors):
    return three_equal_lines(rng, errors, comparisons=[(1, 0)]).f_test_.pvalue < 0.05


def group_distance(rng, errors):
    X = pd.DataFrame({"group": np.repeat([0, 1], 20), "x": np.tile(LINE, 2)})
    model = skmcreg.GroupComparisonRegressor("group", region="data")
    model.fit(X, 0.2 * X["x"] * X["group"] + errors(X["x"].to_numpy()))
    return misses(vars(model.max_difference(1, 0)), 2)


def plane(rng, errors, constraints=None):
    """Fit an intercept of zero and three slopes of one."""
    X = design(rng, (30, 3), 0.5)
    y = X.sum(axis=1) + errors(X[:, 0])
    return skmcreg.WeightedRestrictedLS(constraints).fit(X, y)


def hypothesis(rng, errors):
    return plane(rng, errors, "x1 = x2").test("x0 = x1 = 1").pvalue < 0.05


def coefficients(method, rng, errors):
    model = plane(rng, errors)
    if method == "pointwise":
        return misses(model.conf_int().loc["x0"], 1)
    return misses(model.conf_int(method=method), [0, 1, 1, 1])


def quadratic_form(rng, errors):
    return misses(vars(plane(rng, errors).quadratic_interval(np.eye(3))), 3)


def line_and_reading(rng, errors):
    """Fit the line y = x, and take a new reading at 9."""
    x = np.append(LINE, 9)
    y = x + errors(x)
    return skmcreg.WeightedRestrictedLS().fit(x[:-1, np.newaxis], y[:-1]), y[-1]


def mean_at_a_row(rng, errors):
    return misses(line_and_reading(rng, errors)[0].predict_interval([[9]]), 9)


def new_reading(rng, errors):
    model, reading = line_and_reading(rng, errors)
    return misses(model.predict_interval([[9]], kind="prediction"), reading)


def calibration(rng, errors):
    model, reading = line_and_reading(rng, errors)
    return outside(model.calibrate(reading, n_replicates=1), 9)


def turning_point(rng, errors):
    X, y = np.column_stack([LINE, LINE**2]), 0.2 * (LINE - 7) ** 2 + errors(LINE)
    return outside(skmcreg.WeightedRestrictedLS().fit(X, y).turning_points(), 7)


def known_covariance(rng, errors):
    covariance = toeplitz(0.6 ** np.arange(20))
    y = LINE + np.linalg.cholesky(covariance) @ errors(LINE)
    model = skmcreg.WeightedRestrictedLS().fit(LINE[:, np.newaxis], y, None, covariance)
    return misses(model.conf_int().loc["x0"], 1)


def lack_of_fit(rng, errors):
    x = np.repeat(np.arange(6.0), 4)
    data = x[:, np.newaxis], x + errors(x)
    return skmcreg.WeightedRestrictedLS().fit(*data).lack_of_fit(*data).pvalue < 0.05


def ratio_of_spreads(rng, errors):
    x = rng.normal(size=30)
    model = skmcreg.GeometricMeanRegressor().fit(x[:, np.newaxis], 2 * x + errors(x))
    return misses(model.conf_int(), np.sqrt(5))


def lags_of_noise(rng, errors):
    warnings.filterwarnings("ignore", "y has an outlier")
    model = skmcreg.AutoAR(10, season_length=1, differences=0, trend="constant")
    return len(model.fit(errors(np.arange(200.0))).lags_) > 0


def forecast(simultaneous, rng, errors):
    warnings.filterwarnings("ignore", "y has an outlier")
    y = lfilter([1], [1, -0.6], errors(np.arange(206.0)))
    limits = (
        skmcreg.AutoAR().fit(y[:200]).predict_interval(6, simultaneous=simultaneous)
    )
    return misses(limits, y[200:]) if simultaneous else misses(limits[-1:], y[-1])


def group_coefficients(common_slopes, rng, errors):
    return misses(
        three_equal_lines(rng, errors, common_slopes=common_slopes).conf_int(), 0
    )


def parallel_lines(rng, errors):
    facts = three_equal_lines(rng, errors, comparisons=[(1, 0)]).summary().facts
    return float(facts["Parallel lines"].split()[-1]) < 0.05


def curved_calibration(unknowns, rng, errors):
    x = np.append(LINE, unknowns)
    y, X = 3 * x - 0.1 * x**2 + errors(x), np.column_stack([LINE, LINE**2])
    model = skmcreg.WeightedRestrictedLS().fit(X, y[:20])
    sets = model.calibrate(y[20:], [0, 1], n_replicates=1, simultaneous=True)
    return any(map(outside, sets.itertuples(), unknowns))


def contrasts(rng, errors):
    return misses(plane(rng, errors).estimate("x0 - x1, x0 - x2, x1 - x2"), 0)


def known_variance(rng, errors):
    model = skmcreg.WeightedRestrictedLS(noise_variance=1).fit(
        LINE[:, np.newaxis], errors(LINE)
    )
    return misses(model.conf_int().loc["x0"], 0)


def bounded_slopes(slope, rng, errors):
    X = design(rng, (30, 2), 0.5)
    y = slope * X.sum(axis=1) + errors(X[:, 0])
    model = skmcreg.WeightedRestrictedLS("x0 >= 0, x1 >= 0").fit(X, y)
    return misses(model.conf_int(method="max-t"), [0, slope, slope])


def trend(rng, errors):
    dose = np.arange(20) % 5
    model = skmcreg.WeightedRestrictedLS().fit(
        pd.DataFrame({"d": pd.Categorical(dose)}), errors(dose)
    )
    return model.test("d[0] <= d[1] <= d[2] <= d[3] <= d[4]").pvalue < 0.05
