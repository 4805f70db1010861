"""Estimators in every state that a user may store, and what they then tell.

``python -m tests.stored.cases`` stores this version's, with their results. Run it in
``.venv-oldest``, so that every supported NumPy can open them. It uses public names
alone, so it runs on any release: cases that a release's files lack go in a further one.
"""

import io
import pickle
import warnings
from pathlib import Path
from zoneinfo import ZoneInfo

import joblib
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import skmcreg
from skmcreg import (
    AdequateSubsetSelector,
    AutoAR,
    BestSubsetSelector,
    FeasibleGLS,
    FmaxSelector,
    GeometricMeanRegressor,
    GroupComparisonRegressor,
    LagFeatures,
    SimultaneousBandRegressor,
    StepwiseCV,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    WeightedRestrictedLS,
)

N_ROWS = 60
DATES = pd.date_range("2024-02-01", periods=N_ROWS, tz=ZoneInfo("Europe/Oslo"))


def make_tables():
    """The inputs as lists, which are stored too: random streams may change."""
    rng = np.random.default_rng(0)
    dose, age, noise = rng.uniform(1, 9, N_ROWS), *rng.normal(size=(2, N_ROWS))
    site = np.resize([0, 1, 2], N_ROWS)
    columns = {"dose": dose, "age": age, "site": np.array(list("abc"))[site]}
    y = 10 + 2 * dose + 3 * site + 0.3 * dose * noise + np.resize([4, 0, 0, 0], N_ROWS)
    wide = rng.normal(size=(12, 40)).round(2)
    columns = {k: v.tolist() for k, v in columns.items()}
    return columns, y.tolist(), wide.tolist(), rng.normal(size=800).round(3).tolist()


def make_cases(tables):
    """Return, by name, an estimator, its method, and that method's arguments."""
    X, y, wide = pd.DataFrame(tables[0]), np.array(tables[1]), np.array(tables[2])
    x, weights = X[["dose"]], np.resize([1.0, 2.0, 0.0, 3.0], N_ROWS)
    steps = np.arange(N_ROWS)
    covariance = 0.5 ** abs(steps - steps[:, np.newaxis])
    bins = X.assign(site=pd.cut(steps % 3, [-1, 0, 1, 2]))
    y_wide = 9 * wide[:, 3] + np.sin(np.arange(12))
    huge = np.hstack([np.sin(k * wide) for k in range(2, 160)] + [wide])
    series, other = pd.Series(y, DATES, name="sales"), X[["dose"]].set_axis(DATES)
    quarters = series.set_axis(pd.period_range("2001Q1", periods=N_ROWS, freq="Q"))
    days = pd.offsets.CustomBusinessDay(holidays=["2024-02-05", "2024-04-29"])
    trading = series.set_axis(pd.date_range("2024-02-01", periods=N_ROWS, freq=days))
    band, groups = SimultaneousBandRegressor, GroupComparisonRegressor
    fitted = {
        "constraints": (WeightedRestrictedLS("dose + age = 2"), X, y),
        "no intercept": (WeightedRestrictedLS(fit_intercept=False), X, y),
        "weights": (WeightedRestrictedLS(), X, y, weights),
        "repeats": (WeightedRestrictedLS(weight_type="frequency"), X, y, weights),
        "known covariance": (WeightedRestrictedLS(), X, y, None, covariance),
        "interval labels": (WeightedRestrictedLS(), bins, y),
        "variance curve": (FeasibleGLS("residuals"), x, y),
        "autoregressive errors": (FeasibleGLS(ar_order=2), X, y),
        "geometric": (GeometricMeanRegressor(), X[["dose", "site"]], y),
        "basis": (band(region="data", basis=FunctionTransformer(np.log)), x, y),
        "one side": (band(region={"dose": (2, 5)}, side="upper"), x, y),
        "focus": (band(focus=2.0), x, y),
        "optimize_for": (band(optimize_for=[[1.0], [2.0], [4.0]]), x, y),
        "groups": (groups("site", region="data", tol=0.02), X, y, weights),
        "control": (groups("site", comparisons="control", tol=0.02), bins, y),
        "F'": (StepwiseFprimeSelector(keep="age"), X, y, weights),
        "known variance": (FmaxSelector(noise_variance=4.0), X, y),
        "conventional": (StepwiseFSelector(feature_groups=[["dose", "age"]]), X, y),
        "cross-validated": (StepwiseCV(FmaxSelector(), alphas=[0.01, 0.2]), X, y),
        "best subset": (BestSubsetSelector(), X, y),
        "adequate subsets": (AdequateSubsetSelector(), X, y),
        "wide": (FmaxSelector(), wide, y_wide),
        "too wide to keep": (FmaxSelector(), huge, y_wide),
        "time zone and regressors": (AutoAR(2, season_length=4), series, other),
        "periods": (AutoAR(), quarters),
        "holidays": (AutoAR(lags=[1, 4]), trading),
        "lags": (LagFeatures(2), other),
    }
    if skmcreg.__version__ != "0.1.0":
        fitted |= _cases_since_0_2(X, y, series) | _robust_groups(X, y)
    if skmcreg.__version__ >= "0.3":
        fitted |= _cases_since_0_3(X, y, series)
    if skmcreg.__version__ >= "0.4":
        fitted |= _cases_since_0_4(X, y, series)
    if len(tables) > 3:
        fitted |= _long_series(np.array(tables[3]))
    pending = {
        "pending selection": (FmaxSelector(), X, y),
        "pending constraints": (WeightedRestrictedLS("age = 0"), X, y, weights),
        "pending groups": (groups("site", tol=0.02), X, y),
    }
    return {
        name: (estimator, method, arguments)
        for method, cases in {"fit": fitted, "partial_fit": pending}.items()
        for name, (estimator, *arguments) in cases.items()
    }


def _cases_since_0_2(X, y, series):
    groups, logarithm = GroupComparisonRegressor, FunctionTransformer(np.log)
    holes = series.mask(np.arange(N_ROWS) == 20)
    return {
        "robust": (WeightedRestrictedLS(cov_type="robust"), X, y),
        "clusters": (WeightedRestrictedLS(), X, y),
        "robust selection": (FmaxSelector(cov_type="robust"), X, y),
        "robust band": (SimultaneousBandRegressor(cov_type="robust"), X, y),
        "inequalities": (WeightedRestrictedLS("dose <= 1"), X, y),
        "variance by level": (FeasibleGLS(variance_feature="site"), X, y),
        "step-down": (skmcreg.StepdownSelector(max_set_size=2), X, y),
        "requires": (FmaxSelector(requires={"dose": "age"}), X, y),
        "common slopes": (groups("site", common_slopes=True, tol=0.02), X, y),
        "curves": (groups("site", common_slopes="age", basis=logarithm), X, y),
        "logarithm and holes": (AutoAR(log=True, season_length=[4, 12.5]), holes),
    }


class _Family:
    """Stands in for an estimator, so that a `JointEstimates` is stored as one is."""

    def __init__(self, make):
        self.fit = make


def _cases_since_0_3(X, y, series):
    steps, pair = np.arange(N_ROWS), [("dose", "site")]
    Y = pd.DataFrame({"y": y, "wave": np.sin(steps), "gaps": y[::-1]})
    Y.loc[::7, "gaps"] = np.nan
    flag = pd.DataFrame({"sale": steps % 17 == 2}, DATES)
    doses = pd.DataFrame({"dose": np.resize([1.0, 3, 10, 30, 100, 300], N_ROWS)})
    assay = doses["dose"] * (1 + 0.05 * np.sin(steps**2))
    candidates = {"all": WeightedRestrictedLS(), "few": FmaxSelector()}
    responses = skmcreg.MultiResponseRegressor

    def means(X, y):
        model = WeightedRestrictedLS(cov_type="robust", interactions=pair).fit(X, y)
        return skmcreg.marginal_means(model, X, "site").compare()

    def mixed(X, y):
        rows = X.assign(y=y + 3 * np.sin(steps // 4), subject=steps // 4)
        fit = smf.mixedlm("y ~ site + dose", rows, groups="subject").fit()
        return skmcreg.marginal_means(fit, X, "site").compare()

    def given(X, y):
        return skmcreg.JointEstimates(y[:3], np.eye(3) + 0.5, 9).compare("mean")

    return {
        "interactions": (WeightedRestrictedLS(interactions=pair), X, y),
        "power curve": (FeasibleGLS(), doses, assay),
        "marginal means": (_Family(means), X, y),
        "given estimates": (_Family(given), X, y),
        "responses": (responses(keep="age", n_draws=199), X, Y),
        "responses with clusters": (responses(method="fdr", n_draws=199), X, Y),
        "screening": (skmcreg.ScreeningSelector(n_draws=199), X, y),
        "models": (skmcreg.ModelComparisonCV(candidates, cv=3), X, y),
        "mixed model": (_Family(mixed), X, y),
        "robust step-down": (skmcreg.StepdownSelector(cov_type="robust"), X, y),
        "events": (AutoAR(), series + 40 * flag["sale"], flag),
    }


def _cases_since_0_4(X, y, series):
    steps = np.arange(N_ROWS)
    labels = np.where(y + 9 * np.sin(steps**2) > 24, "high", "low")
    flag = pd.DataFrame({"closed": steps % 17 == 2, "sale": steps % 9 == 1}, DATES)
    shop = (series + 3 * steps) * (1 + flag["sale"]) * ~flag["closed"]
    slow = pd.Series((y > 26) * (1 + steps % 3), DATES)
    grid = {"alpha": [0.01, 0.2]}
    search = skmcreg.ModelComparisonCV(FmaxSelector(), grid, scoring="r2", cv=3)

    def risks(X, y):
        fit = smf.logit("y ~ site + dose", X.assign(y=1 * (y == "high"))).fit(disp=0)
        options = {"scale": "response", "weights": "rows"}
        return skmcreg.marginal_means(fit, X, "site", **options).compare(ratio=True)

    def joined(X, y):
        first = skmcreg.JointEstimates(y[:2], np.eye(2), 9)
        second = skmcreg.JointEstimates(pd.Series(y[2:4], ["a", "b"]), np.eye(2), 5)
        return first.join(second, independent=True)

    return {
        "classes": (skmcreg.GLMSelector(), X, labels),
        "counts": (skmcreg.GLMSelector(family="poisson", method="stepdown"), X, y),
        "single step-down": (skmcreg.StepdownSelector(), X, y),
        "risk ratios": (_Family(risks), X, labels),
        "separate fits": (_Family(joined), X, y),
        "scored models": (search, X, y),
        "closed days": (AutoAR(effects="multiplicative", log=False), shop, flag),
        "slow seller": (AutoAR(), slow),
        "chosen lags": (LagFeatures(lags=[7, 2]), X[["dose"]].set_axis(DATES)),
    }


def _robust_groups(X, y):
    """Each way in which 0.2.0 laid out the errors of groups."""

    def groups(**options):
        return GroupComparisonRegressor("site", cov_type="robust", **options)

    bent = {"common_slopes": "age", "basis": FunctionTransformer(np.log)}
    copies = X.assign(again=2 * X["dose"], one=1.0)
    return {
        "robust means": (groups(), X[["site"]], y),
        "robust lines": (groups(region="data", tol=0.02), X, y),
        "robust common slopes": (groups(common_slopes=True), X, y),
        "robust contrasts": (groups(comparisons="contrasts"), X, y),
        "robust curves": (groups(region="data", tol=0.02, **bent), X, y),
        "groups with clusters": (groups(common_slopes="age", region="data"), X, y),
        "robust groups with copies": (groups(tol=0.02), copies, y),
        "robust focus": (
            SimultaneousBandRegressor(focus=2.0, cov_type="robust"),
            X[["dose"]],
            y,
        ),
        "robust copies": (WeightedRestrictedLS("age = 1", cov_type="HC1"), copies, y),
    }


def _long_series(noise):
    """Daily series with a week and a year, a price, a rare flag, and holes."""
    days = pd.date_range("2021-01-01", periods=len(noise))
    steps = np.arange(len(noise))
    X = pd.DataFrame({"price": np.sin(steps / 9), "flag": steps % 97 == 1}, days) * 1.0
    seasons = 9 * (steps % 7 > 4) + 12 * np.sin(steps * 2 * np.pi / 365.25)
    y = pd.Series(100 + seasons + noise + noise.cumsum() / 3, days)
    with_x = y - 4 * X["price"] + 5 * X["flag"]
    cases = {"one season with X": (AutoAR(season_length=7), with_x, X)}
    if skmcreg.__version__ != "0.1.0":
        cases |= {
            "two seasons": (AutoAR(), y),
            "two seasons with X": (AutoAR(), with_x, X),
            "two seasons with holes": (AutoAR(), y.mask(steps % 365 // 20 == 9)),
            "a day never seen": (AutoAR(), y.mask(steps % 7 == 3)),
            "multiplied seasons": (AutoAR(seasonal="multiplicative"), with_x, X),
        }
    return cases


def observe(model, arguments):
    """Return a model's results as lists, then those after it has seen more rows."""
    if not hasattr(model, "fit"):  # JointEstimates.
        return {
            "covariance": _as_lists(model.covariance),
            "table": _as_lists(model.table(method="scheffe")),
            "simulated limits": _as_lists(model.table().eval("upper - lower")),
        }
    found = {"clone": type(clone(model)).__name__, "repr": repr(model)[:8]}
    for stage in ("stored", "continued"):
        for name, result in _results(model, *arguments).items():
            try:
                found[f"{stage} {name}"] = _as_lists(result())
            except ValueError:
                found[f"{stage} {name}"] = "refused"
        try:
            _go_on(model, *arguments)
        except ValueError:
            found[f"{stage} going on"] = "refused"
    return found


def _results(model, X, other=None, *more):
    if isinstance(model, AutoAR):
        future = None if other is None else other[:4].to_numpy()
        far = None if other is None else other[:40].to_numpy()
        return {
            "forecast": lambda: model.predict_interval(4, future),
            "labels": lambda: model.predict(4, future).index.astype(str),
            "summary": lambda: next(iter(model.summary().tables.values()), []),
            "far": lambda: model.predict_interval(40, far),
        }
    if isinstance(model, LagFeatures):
        later = pd.date_range(DATES[-1], periods=N_ROWS + 1)[1:]
        return {"lags": lambda: model.transform(X.set_axis(later))}
    results = {
        "predict": lambda: model.predict(X[:5]),
        "conf_int": lambda: model.conf_int(),
        "ignoring": lambda: model.conf_int(ignore_selection=True),
        "predict_interval": lambda: model.predict_interval(X[:5], 0.1, "prediction", 2),
        "anova": lambda: model.anova(),
        "predict_band": lambda: model.predict_band(X[:5]),
        "difference_band": lambda: model.difference_band(X[:5], *model.groups_[:2]),
        "comparisons_": lambda: model.comparisons_[["statistic", "pvalue"]],
        "steps_": lambda: model.steps_[["statistic", "pvalue"]],
        "subsets_": lambda: model.subsets_[["rss", "bic"]],
        "compare": lambda: [model.compare("dose", ["dose", "site"]).lower],
        "cv_results_": lambda: model.cv_results_,
    }
    if hasattr(model, "family_"):
        has_steps = model.method == "fmax"
        return {
            "support": model.get_support,
            "tests": results["steps_"] if has_steps else lambda: model.pvalues_,
        }
    if isinstance(model, getattr(skmcreg, "StepdownSelector", ())):
        results["pvalues_"] = lambda: model.pvalues_
    if hasattr(model, "n_draws"):
        return _resampled_results(model, X)
    needs = {"ignoring": "get_support"}
    if isinstance(model, GroupComparisonRegressor):
        del results["conf_int"]  # Not in every release.
        results |= _group_results(model, X)
        needs |= {"simulated limits": "conf_int"}
    return {k: v for k, v in results.items() if hasattr(type(model), needs.get(k, k))}


def _resampled_results(model, X):
    if hasattr(model, "transform"):
        return {"pvalues_": lambda: model.pvalues_, "support": model.get_support}
    return {
        "pvalues_": lambda: model.pvalues_,
        "predict": lambda: model.predict(X[:5]),
        "conf_int": model.conf_int,
        "covariance": lambda: skmcreg.JointEstimates.from_model(model).covariance,
    }


def _group_results(model, X):
    pair, at = model.groups_[:2], X.iloc[0].drop(["site", "dose"], errors="ignore")
    return {
        "critical_value_": lambda: model.critical_value_,
        "f_test_": lambda: [model.f_test_.statistic, model.f_test_.df_denom],
        "contrast_band": lambda: model.contrast_band(X[:5], [0, -1, 1]),
        "significant_ranges": lambda: model.significant_ranges(
            *pair, "dose", at=at
        ).drop(columns="higher"),
        "max_difference": lambda: model.max_difference(*pair).upper,
        "simulated limits": lambda: model.conf_int().diff(axis=1)["upper"],
    }


def _go_on(model, X, other=None, *more):
    if isinstance(model, AutoAR):
        model.update(X[:3].to_numpy(), None if other is None else other[:3].to_numpy())
    elif hasattr(model, "partial_fit"):
        model.partial_fit(X, other[::-1], *more)


def _as_lists(result):
    array = np.asarray(result)
    array = array.astype(float) if isinstance(result, pd.DataFrame) else array
    return array.tolist() if isinstance(result, pd.Index) else (array * 1.0).tolist()


def store(folder):
    earlier = sorted(folder.glob(f"{skmcreg.__version__}*.cases"))
    done = {name for path in earlier for name in joblib.load(path)[1]}
    tables, stored = make_tables(), {}
    for name, (estimator, method, arguments) in make_cases(tables).items():
        if name in done:
            continue
        labels = {"clusters": np.arange(N_ROWS) // 4} if "clusters" in name else {}
        model = getattr(estimator, method)(*arguments, **labels)
        joblib.dump(model, file := io.BytesIO(), compress=9)
        stored[name] = {
            "pickle": pickle.dumps(model, protocol=4),
            "joblib": file.getvalue(),
            "results": observe(model, arguments),
        }
    if stored:
        part = f"-{len(earlier) + 1}" if earlier else ""
        path = folder / f"{skmcreg.__version__}{part}.cases"
        joblib.dump((tables, stored), path, compress=9, protocol=4)


if __name__ == "__main__":
    warnings.simplefilter("error", UserWarning)
    warnings.filterwarnings("ignore", "Some steps fall in a part")  # A day never seen.
    store(Path(__file__).parent)
