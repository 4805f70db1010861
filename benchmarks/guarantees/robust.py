"""Robust inference beside classical, with unequal variances, skewness and clusters."""

from zlib import crc32

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import skmcreg

from .claims import marked
from .common import markdown
from .trials import TOL, misses, outside

N_ROWS, N_COLUMNS = 120, 8
SELECTORS = {
    "F'": skmcreg.StepwiseFprimeSelector,
    "FMAX": skmcreg.FmaxSelector,
    "Step-down": skmcreg.StepdownSelector,
}

# Whether X is skewed, whether variances are unequal, errors skewed, and the clusters.
SETTINGS = {
    "Equal variances": (False, False, False, 0),
    "Unequal": (False, True, False, 0),
    "Skewed X, equal": (True, False, False, 0),
    "Skewed X, unequal": (True, True, False, 0),
    "Skewed errors, unequal": (False, True, True, 0),
    "12 clusters": (False, False, False, 12),
    "40 clusters": (False, False, False, 40),
}


def draw(rng, setting, n_columns=N_COLUMNS):
    """Return X, errors and labels. Half of each variance is between any clusters."""
    skewed_x, is_unequal, skewed_errors, n_clusters = SETTINGS[setting]
    both, labels = rng.normal(size=(N_ROWS, n_columns + 1)), None
    if n_clusters:
        labels = np.arange(N_ROWS) % n_clusters
        both = (both + rng.normal(size=(n_clusters, n_columns + 1))[labels]) / 2**0.5
    X, errors = both[:, 1:], both[:, 0]
    if skewed_errors:
        errors = rng.exponential(size=N_ROWS) - 1
    if is_unequal:
        errors = errors * 2 ** X[:, 0] / 2 ** np.log(2)
    return np.exp(X) if skewed_x else X, errors, labels


def fitted(Estimator, X, y, labels, cov_type, **options):
    clusters = labels if cov_type == "robust" else None
    return Estimator(cov_type=cov_type, **options).fit(X, y, clusters=clusters)


def least_squares(X, y, *how):
    model = fitted(skmcreg.WeightedRestrictedLS, X[:, :3], y, *how)
    line = fitted(skmcreg.WeightedRestrictedLS, X[:, :1], y + X[:, 0], *how)
    return {
        "`conf_int` misses one given slope": misses(model.conf_int().loc["x0"], 0),
        "`test` rejects three true equations": model.test("x0 = x1 = x2 = 0").pvalue
        < 0.05,
        '`method="max-t"` misses some coefficient': misses(
            model.conf_int(method="max-t"), 0
        ),
        '`method="scheffe"` misses some coefficient': misses(
            model.conf_int(method="scheffe"), 0
        ),
        "`predict_interval` misses a mean": misses(
            model.predict_interval([[2, 1, 1]]), 0
        ),
        "`calibrate` misses the x of a mean": outside(line.calibrate(2.0), 2),
    }


def bands(X, y, *how):
    x = X[:, :1]
    grid = np.linspace(*np.quantile(x, [0.05, 0.95]), 60)[:, np.newaxis]
    Band, region = skmcreg.SimultaneousBandRegressor, {0: (grid.min(), grid.max())}
    line, plane = (
        fitted(Band, x, y, *how, region=region),
        fitted(Band, X[:, :3], y, *how),
    )
    errors = np.append(plane.intercept_, plane.coef_)
    covariance = fitted(skmcreg.WeightedRestrictedLS, X[:, :3], y, *how).cov_params_
    return {
        "The band for an interval misses in it": misses(line.predict_band(grid), 0),
        "The band for a whole plane misses": errors
        @ np.linalg.solve(covariance, errors)
        > plane.critical_value_**2,
    }


def groups(X, y, *how, spread):
    """One row in five is in a group whose errors are `spread` times as large."""
    table = pd.DataFrame({"group": np.arange(N_ROWS) % 5 == 0, "x": X[:, 0]})
    y = y * np.where(table["group"], spread, 1)
    options = {"region": {"x": np.quantile(X[:, 0], [0.05, 0.95])}, "tol": TOL}
    model = fitted(skmcreg.GroupComparisonRegressor, table, y, *how, group=0, **options)
    return {
        "Groups of 24 and 96 are found to differ": model.comparisons_["pvalue"][0]
        < 0.05,
        "Their `f_test_` rejects": model.f_test_.pvalue < 0.05,
    }


def experiment(X, y, *how, spread):
    """Three arms at two sites. At the small one, errors are `spread` times larger."""
    rows = np.arange(N_ROWS)
    cells = {"arm": rows // 7 % 3, "site": rows % 5 == 0}
    table = pd.DataFrame(cells).astype("category").assign(x=X[:, 0])
    y = y * np.where(cells["site"], spread, 1)
    model = fitted(skmcreg.WeightedRestrictedLS, table, y, *how, interactions=[(0, 1)])
    effects = skmcreg.marginal_means(model, table, "arm", by="site").compare()
    small = pd.DataFrame({"group": np.minimum(rows // 39, 3)})
    y = y * np.where(small["group"] == 3, spread, 1)
    groups = fitted(skmcreg.GroupComparisonRegressor, small, y, *how, group=0, tol=TOL)
    return {
        "Some simple effect of three arms at two sites is missed": misses(
            effects.table(), 0
        ),
        "`anova(by_term=True)` finds some term": model.anova(by_term=True)[
            "pvalue_adjusted"
        ].min()
        < 0.05,
        "Some pair of groups of 39, 39, 39 and 3 differs": groups.comparisons_[
            "pvalue"
        ].min()
        < 0.05,
    }


def selection(X, y, *how):
    Fprime, Fmax = skmcreg.StepwiseFprimeSelector, skmcreg.FmaxSelector
    forward = {"direction": "forward", "max_features": 1}
    return {
        f"{name} selects from noise": fitted(
            Selector, X, y, *how, **options
        ).support_.any()
        for name, Selector, options in [
            ("F'", Fprime, {}),
            ("Forward F'", Fprime, forward),
            ("FMAX", Fmax, {}),
            ("Forward FMAX", Fmax, forward),
            ("Step-down", skmcreg.StepdownSelector, {}),
        ]
    }


def wide(X, y, *how):
    selector = fitted(
        skmcreg.FmaxSelector, X, y, *how, direction="forward", max_features=1
    )
    return {"Forward FMAX selects from noise at 120 x 200": selector.support_.any()}


def rates(setting, cov_type, runs):
    rng, found = np.random.default_rng(crc32(setting.encode())), []
    for _ in range(runs):
        X, y, labels = draw(rng, setting, 200)
        found.append(wide(X, y, labels, cov_type))
        for part in (selection, least_squares, bands):
            found[-1] |= part(X[:, :N_COLUMNS], y, labels, cov_type)
        spread = 3 if SETTINGS[setting][1] else 1
        found[-1] |= groups(X, y, labels, cov_type, spread=spread)
        found[-1] |= experiment(X, y, labels, cov_type, spread=spread)
    return pd.DataFrame(found).mean()


def power(slopes, is_quiet, runs):
    """The share of the real features that is found, with normal errors.

    If `is_quiet`, the first feature flags 12 rows whose errors are a third as large.
    """
    rng, found = np.random.default_rng(len(slopes)), []
    for _ in range(runs):
        X, errors, _ = draw(rng, "Equal variances")
        if is_quiet:
            X[:, 0] = np.arange(N_ROWS) < 12
            errors[:12] /= 3
        y = X[:, : len(slopes)] @ slopes + errors
        found.append(
            [
                Selector(cov_type=cov_type).fit(X, y).support_[: len(slopes)].mean()
                for Selector in SELECTORS.values()
                for cov_type in ("robust", "classical")
            ]
        )
    return 100 * np.mean(found, axis=0).reshape(-1, 2)


def fill(runs, remembered):
    runs = max(runs // 2, 1)  # The wild bootstrap is slow.
    cells = [
        (setting, kind) for setting in SETTINGS for kind in ("robust", "classical")
    ]
    found = Parallel(n_jobs=-1)(
        delayed(remembered(rates))(*cell, runs) for cell in cells
    )
    rows = [
        [
            claim,
            *(
                f"{marked(a[claim], runs)} ({100 * b[claim]:.0f})"
                for a, b in zip(found[::2], found[1::2], strict=True)
            ),
        ]
        for claim in found[0].index
    ]
    truths = {
        "One slope of 0.3": ([0.3], False),
        "Three of 0.3": ([0.3] * 3, False),
        "Three of 0.5": ([0.5] * 3, False),
        "A shift of 0.8 in 12 rows that are a third as noisy": ([0.8], True),
    }
    powers = Parallel(n_jobs=-1)(
        delayed(remembered(power))(*truth, runs) for truth in truths.values()
    )
    found_rows = [
        [name, *(f"{a:.0f} ({b:.0f})" for a, b in pairs)]
        for name, pairs in zip(truths, powers, strict=True)
    ]
    return {
        "robust_runs": f"{runs:,}",
        "robust": markdown(["What goes wrong", *SETTINGS], rows),
        "robust_power": markdown(["Truth", *SELECTORS], found_rows),
    }
