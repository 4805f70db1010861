"""Time least squares beside its peers. Every ratio comes from this one run."""

import statsmodels
import statsmodels.api as sm
from sklearn.linear_model import LinearRegression
from timing import machine, make_data, median_seconds, peak_bytes, verdict

from skmcreg import WeightedRestrictedLS, check_assumptions


def main():
    X, y = make_data(100_000, 200)
    with_constant = sm.add_constant(X)
    ours, plain, full = median_seconds(
        [
            (lambda: WeightedRestrictedLS().fit(X, y), 3),
            (lambda: LinearRegression().fit(X, y), 1),
            (lambda: sm.OLS(y, with_constant).fit(), 1),
        ],
        rounds=5,
    )
    print(
        f"{machine()}, statsmodels {statsmodels.__version__}\n"
        f"WeightedRestrictedLS().fit at 100,000 x 200: {ours:.3f} s (median)"
    )
    for peer, seconds, target in [("LinearRegression", plain, 4), ("OLS", full, 15)]:
        print(
            f"{peer} {seconds:.2f} s: {seconds / ours:.1f} times faster "
            f"(target {target}: {verdict(seconds / ours >= target)})"
        )
    X, y = make_data(1_000_000, 50)
    model = WeightedRestrictedLS().fit(X, y)
    share = peak_bytes(lambda: check_assumptions(model, X, y)) / X.nbytes
    print(
        f"check_assumptions at 1,000,000 x 50 allocates {share:.2f} times X "
        f"(target 1: {verdict(share <= 1)})\n"
    )


if __name__ == "__main__":
    main()
