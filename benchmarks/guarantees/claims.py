"""The error rate of each guarantee, with its assumptions met and broken."""

from functools import partial
from zlib import crc32

import numpy as np
from joblib import Parallel, delayed
from sklearn.preprocessing import PolynomialFeatures

from skmcreg import FmaxSelector, StepdownSelector, StepwiseFprimeSelector

from . import trials
from .common import heavy, markdown, normal, percent_se, unequal

ERRORS = {"Normal": normal, "Heavy tails": heavy, "Unequal variances": unequal}
EXACT, BOUND = "Proved: 5", "Proved: at most 5"
SIMULATED = "Proved: 5, up to simulation error"
APPROXIMATE, NONE = "Approximate", "Not proved"
INTERVAL = {"region": {0: (2, 9)}}


def fprime(**options):
    return StepwiseFprimeSelector(**{"direction": "forward", **options})


def fmax(**options):
    return FmaxSelector(**{"direction": "forward", **options})


def noise(selector, shape=(100, 20)):
    return partial(trials.selects_noise, selector, shape)


def band(points=trials.INTERVAL, **options):
    return partial(trials.band, options, points)


ANYTHING = "selects something when nothing matters"
TOO_MANY = "selects more features than are real, among orthogonal columns"
NEGLIGIBLE = '`null="negligible"` selects something when each effect is just negligible'
CLAIMS = {
    "selection": [
        (f"Forward F' {ANYTHING}", EXACT, noise(fprime(max_features=1))),
        (f"Forward FMAX {ANYTHING}", SIMULATED, noise(fmax(max_features=1))),
        ("The same, at 30 x 200", SIMULATED, noise(fmax(max_features=1), (30, 200))),
        (
            f'Forward FMAX with `critical="independent"` {ANYTHING}',
            BOUND,
            noise(fmax(critical="independent")),
        ),
        (
            f"F' from the full model (the default) {ANYTHING}",
            NONE,
            noise(fprime(direction="both")),
        ),
        (
            f"FMAX from the full model (the default) {ANYTHING}",
            BOUND,
            noise(fmax(direction="both")),
        ),
        (
            "The same, with `guard=False`",
            NONE,
            noise(fmax(direction="both", guard=False)),
        ),
        (
            "The same, looking ahead at 30 x 200",
            BOUND,
            noise(fmax(direction="both"), (30, 200)),
        ),
        (
            f"Forward FMAX with `requires`, each feature needing the last, {ANYTHING}",
            SIMULATED,
            noise(fmax(requires={k: k - 1 for k in range(1, 8)}), (100, 8)),
        ),
        (f"`StepdownSelector` {ANYTHING}", SIMULATED, noise(StepdownSelector())),
        (f"Forward F' {TOO_MANY}", BOUND, partial(trials.selects_too_many, fprime())),
        (f"Forward FMAX {TOO_MANY}", BOUND, partial(trials.selects_too_many, fmax())),
        (
            f"Forward F' with {NEGLIGIBLE}",
            BOUND,
            partial(trials.selects_negligible, fprime(null="negligible")),
        ),
        (
            f"Forward FMAX with {NEGLIGIBLE}, among orthogonal columns",
            BOUND,
            partial(trials.selects_negligible, fmax(null="negligible")),
        ),
        (
            "A selector's `conf_int` misses some slope, whatever chose them",
            BOUND,
            partial(trials.selected_slopes, "scheffe"),
        ),
        (
            'The same, with `method="posi"`',
            BOUND,
            partial(trials.selected_slopes, "posi"),
        ),
        (
            "The subset of the real effects is not adequate",
            BOUND,
            trials.true_subset_refuted,
        ),
        (
            "`compare` is wrong for some pair of subsets",
            BOUND,
            trials.subset_comparisons,
        ),
    ],
    "bands": [
        ("Scheffé's band misses the line somewhere", EXACT, band(trials.EVERYWHERE)),
        ("The band for an interval misses in it", EXACT, band(**INTERVAL)),
        ("The same, one-sided", EXACT, band(**INTERVAL, side="lower")),
        (
            "The band for a box of two features misses in it",
            SIMULATED,
            trials.band_in_a_box,
        ),
        (
            "The band for a cubic `basis` misses in its interval",
            SIMULATED,
            band(**INTERVAL, basis=PolynomialFeatures(3)),
        ),
        (
            "The band with a `focus` misses somewhere",
            EXACT,
            band(trials.EVERYWHERE, focus=8),
        ),
        (
            "The band with `optimize_for` misses somewhere",
            EXACT,
            band(trials.EVERYWHERE, optimize_for=[6, 7, 12]),
        ),
        (
            "A band for some pair of groups misses in the interval",
            SIMULATED,
            partial(trials.group_bands, {}),
        ),
        (
            "The same, for each group against a control",
            SIMULATED,
            partial(trials.group_bands, {"comparisons": "control", "control": 0}),
        ),
        (
            "A band for some contrast of groups with one design misses somewhere",
            SIMULATED,
            trials.group_contrasts,
        ),
        (
            "With `common_slopes=True`, some difference of adjusted means is missed",
            SIMULATED,
            partial(trials.group_coefficients, True),
        ),
        (
            "`conf_int` misses some difference in intercept or slope",
            SIMULATED,
            partial(trials.group_coefficients, False),
        ),
        (
            "A band for some pair of quadratics misses in the interval",
            SIMULATED,
            partial(trials.group_bands, {"basis": PolynomialFeatures(2)}),
        ),
        ("The test of parallel lines rejects them", EXACT, trials.parallel_lines),
        ("`f_test_` rejects equal lines", EXACT, trials.group_f_test),
        ("`max_difference` misses", BOUND, trials.group_distance),
    ],
    "least_squares": [
        (
            "`test` rejects a true hypothesis, under a true constraint",
            EXACT,
            trials.hypothesis,
        ),
        (
            "`conf_int` misses one given slope",
            EXACT,
            partial(trials.coefficients, "pointwise"),
        ),
        ("The same, with a known `error_covariance`", EXACT, trials.known_covariance),
        (
            '`method="max-t"` misses some coefficient',
            SIMULATED,
            partial(trials.coefficients, "max-t"),
        ),
        (
            '`method="scheffe"` misses some coefficient',
            BOUND,
            partial(trials.coefficients, "scheffe"),
        ),
        (
            "`predict_interval` misses the mean at a given row",
            EXACT,
            trials.mean_at_a_row,
        ),
        ("It misses a new reading there", EXACT, trials.new_reading),
        ("`quadratic_interval` misses", BOUND, trials.quadratic_form),
        ("`lack_of_fit` rejects a right model", EXACT, trials.lack_of_fit),
        ("`calibrate` misses the x of a new reading", EXACT, trials.calibration),
        ("The same, on a quadratic", EXACT, partial(trials.curved_calibration, [9])),
        (
            "With `simultaneous=True`, it misses one of five",
            BOUND,
            partial(trials.curved_calibration, [1, 3, 5, 7, 9]),
        ),
        (
            "`estimate` misses some difference of three slopes",
            SIMULATED,
            trials.contrasts,
        ),
        (
            "`conf_int` misses one given slope, with a known `noise_variance`",
            EXACT,
            trials.known_variance,
        ),
        *(
            (
                f"Under `x0 >= 0, x1 >= 0`, max-t misses some coefficient: slopes "
                f"{place}",
                BOUND,
                partial(trials.bounded_slopes, slope),
            )
            for place, slope in [
                ("at the boundary", 0),
                ("one standard error from it", 0.22),
                ("far from it", 3),
            ]
        ),
        ("`test` finds a rising trend in five equal means", SIMULATED, trials.trend),
        ("`turning_points` misses", EXACT, trials.turning_point),
        (
            "`GeometricMeanRegressor.conf_int` misses, for a normal x",
            EXACT,
            trials.ratio_of_spreads,
        ),
    ],
    "forecasting": [
        (
            "With all else set by hand, a lag of white noise is selected",
            APPROXIMATE,
            trials.lags_of_noise,
        ),
        (
            "The limits miss the value six steps ahead",
            APPROXIMATE,
            partial(trials.forecast, False),
        ),
        (
            "Simultaneous limits miss one of six steps",
            APPROXIMATE,
            partial(trials.forecast, True),
        ),
    ],
}


def error_rate(section, position, errors, runs):
    rng = np.random.default_rng([crc32(section.encode()), position])
    trial = CLAIMS[section][position][2]
    return np.mean([trial(rng, partial(ERRORS[errors], rng)) for _ in range(runs)])


def fill(runs, remembered):
    parts = {"claim_runs": f"{runs:,}", "claim_se": percent_se(0.05, runs)}
    for section, claims in CLAIMS.items():
        rates = Parallel(n_jobs=-1)(
            delayed(remembered(error_rate))(section, i, errors, runs)
            for i in range(len(claims))
            for errors in ERRORS
        )
        rows = [
            [text, status, *(marked(rate, runs) for rate in measured)]
            for (text, status, _), measured in zip(
                claims, np.reshape(rates, (len(claims), -1)), strict=True
            )
        ]
        parts[section] = markdown(["What goes wrong", "Rate (%)", *ERRORS], rows)
    return parts


def marked(rate, runs):
    is_high = rate > 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs)
    return f"**{100 * rate:.1f}**" if is_high else f"{100 * rate:.1f}"
