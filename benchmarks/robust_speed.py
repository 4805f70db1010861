"""Time robust inference beside statsmodels. Every ratio comes from this one run."""

import numpy as np
import statsmodels.api as sm
from timing import machine, make_data, median_seconds, verdict

from skmcreg import StepwiseFprimeSelector, WeightedRestrictedLS


def main():
    X, y = make_data(100_000, 200)
    with_constant, labels = sm.add_constant(X), np.arange(len(y)) % 1000
    print(f"{machine()}\nRobust inference at 100,000 x 200 (medians)")
    for name, clusters, options in [
        ("Rows", None, {"cov_type": "HC3"}),
        (
            "1,000 clusters",
            labels,
            {"cov_type": "cluster", "cov_kwds": {"groups": labels}},
        ),
    ]:
        ours, theirs, selection, product = timings(
            X, y, clusters, with_constant, options
        )
        faster, multiple = theirs / ours, selection / product
        targets = [
            f" (target 10: {verdict(faster >= 10)})",
            f" (target 8: {verdict(multiple <= 8)})",
        ]
        if clusters is not None:
            targets = ["", f" (target 10: {verdict(multiple <= 10)})"]
        print(
            f"{name}: fit and conf_int {ours:.2f} s, {faster:.1f} times faster than "
            f"statsmodels' {options['cov_type']}{targets[0]}; F' {selection:.2f} s, "
            f"{multiple:.1f} times X.T @ X{targets[1]}"
        )
    print()


def timings(X, y, clusters, with_constant, options):
    def fit(Estimator):
        return Estimator(cov_type="robust").fit(X, y, clusters=clusters)

    jobs = [
        (lambda: fit(WeightedRestrictedLS).conf_int(), 2),
        (lambda: sm.OLS(y, with_constant).fit(**options).conf_int(), 1),
        (lambda: fit(StepwiseFprimeSelector), 2),
        (lambda: X.T @ X, 3),
    ]
    return median_seconds(jobs, rounds=3)


if __name__ == "__main__":
    main()
