"""Families from statsmodels' mixed and logistic models."""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from joblib import Parallel, delayed
from scipy.special import expit

from skmcreg import WeightedRestrictedLS, marginal_means

from .claims import marked
from .common import markdown

ARMS = ["a", "b", "c"]
# The subjects, the sd of their intercepts and of their slopes, and the chance of
# dropping out before each later visit.
MIXED = {
    "9 subjects, 4 visits": (9, 2.0, 0.0, 0.0),
    "9 subjects, who differ little": (9, 0.3, 0.0, 0.0),
    "9 subjects, with dropout": (9, 2.0, 0.0, 0.15),
    "18 subjects with slopes, and dropout": (18, 2.0, 1.0, 0.15),
}
QUESTIONS = [
    "Risk differences",
    "The same, standardized",
    "Risk ratios, standardized",
    "Equivalence of risks",
    "Equivalence of means",
]
MARGIN = 0.25  # Of a risk. That of a mean is one standard deviation.


def repeated_measures(case, rng):
    n_subjects, intercept_sd, slope_sd, dropout = MIXED[case]
    subject, visit = np.divmod(np.arange(4 * n_subjects), 4)
    intercepts, slopes = rng.normal(size=(2, n_subjects))[:, subject]
    y = (
        intercept_sd * intercepts
        + slope_sd * slopes * visit
        + rng.normal(size=len(visit))
    )
    rows = pd.DataFrame({"subject": subject, "visit": visit, "y": y})
    last = rng.geometric(dropout, n_subjects) if dropout else np.full(n_subjects, 4)
    return rows.assign(arm=np.take(ARMS, subject % 3))[visit < last[subject]]


def mixed_rates(case, runs):
    """The error rates on the normal and by Satterthwaite, and the share refused."""
    rng, found = np.random.default_rng(crc32(case.encode())), []
    warnings.simplefilter("ignore")
    for _ in range(runs):
        rows = repeated_measures(case, rng)
        if MIXED[case][2]:
            model = smf.mixedlm("y ~ arm * visit", rows, "visit", groups="subject")
        else:
            model = smf.mixedlm("y ~ arm", rows, groups="subject")
        X, by = rows[["arm", "visit"]], "visit" if MIXED[case][2] else None
        try:
            fit = model.fit()
            families = [
                marginal_means(fit, X, "arm", by=by, df=df) for df in (np.inf, None)
            ]
        except ValueError:
            continue
        found.append([f.compare().table()["pvalue"].min() < 0.05 for f in families])
    return *np.mean(found, axis=0), 1 - len(found) / runs


def misses(family, truth):
    table = family.table()
    return ((table["lower"] > truth) | (table["upper"] < truth)).any()


def trial_errors(size, rng):
    """Tell which of the `QUESTIONS` get a false answer, in one trial of three arms."""
    X = pd.DataFrame({"arm": np.repeat(ARMS, size), "x": rng.normal(size=3 * size)})
    base = expit(-1 + 0.8 * X["x"])
    rows = X.assign(y=1 * (rng.random(len(X)) < base))
    fit = smf.logit("y ~ arm + x", rows).fit(disp=0)
    at_mean, standard = (
        marginal_means(fit, X, "arm", scale="response", weights=weights)
        for weights in ("equal", "rows")
    )
    errors = [
        misses(at_mean.compare(), 0),
        misses(standard.compare(), 0),
        misses(standard.compare(ratio=True), 1),
    ]
    # The other arms lie on the margins, one on each side: the worst case.
    shifts = np.repeat([0, 1, -1], size)
    rows = X.assign(y=1 * (rng.random(len(X)) < 0.45 + MARGIN * shifts))
    fit = smf.logit("y ~ arm + x", rows).fit(disp=0)
    risks = marginal_means(fit, X, "arm", scale="response", weights="rows")
    model = WeightedRestrictedLS().fit(X, shifts + rng.normal(size=len(X)))
    for means, margin in (risks, MARGIN), (marginal_means(model, X, "arm"), 1):
        errors.append(
            means.compare("control").table(margin=margin)["pvalue"].min() < 0.05
        )
    return errors


def trial_rates(size, runs):
    rng = np.random.default_rng(size)
    warnings.simplefilter("ignore")
    return np.mean([trial_errors(size, rng) for _ in range(runs)], axis=0)


def fill(runs, remembered):
    runs, sizes = 2 * runs, (30, 300)
    jobs = [delayed(remembered(trial_rates))(size, runs) for size in sizes]
    jobs += [delayed(remembered(mixed_rates))(case, runs) for case in MIXED]
    small, large, *mixed = Parallel(n_jobs=-1)(jobs)
    of_mixed = [
        [case, marked(normal, runs), marked(own, runs), f"{100 * refused:.1f}"]
        for case, (normal, own, refused) in zip(MIXED, mixed, strict=True)
    ]
    of_trials = [
        [question, marked(a, runs), marked(b, runs)]
        for question, a, b in zip(QUESTIONS, small, large, strict=True)
    ]
    return {
        "fitted_runs": f"{runs:,}",
        "mixed_rates": markdown(
            ["Trial", "`df=np.inf`", "Default", "Fit refused"], of_mixed
        ),
        "trial_rates": markdown(
            ["Question", *(f"{n} in an arm" for n in sizes)], of_trials
        ),
    }
