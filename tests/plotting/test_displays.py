import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import skmcreg
from skmcreg import plotting
from skmcreg.datasets import load_airline, load_hald, load_hinshaw

from ..helpers import refused, survey

AWKWARD = r"$\frac$ _cost"  # As mathematics, it would fail to draw.


def texts(display):
    """All the words in the picture, once it has been drawn."""
    display.figure_.canvas.draw()
    found = display.figure_.findobj(plt.Text)
    return " | ".join(text.get_text().replace(r"\$", "$") for text in found)


def line(display, label):
    return next(each for each in display.ax_.lines if each.get_label() == label)


def spans(display):
    """The ends of each shaded range."""
    to_data = display.ax_.transData.inverted()
    boxes = (patch.get_window_extent() for patch in display.ax_.patches)
    return [to_data.transform(box.get_points())[:, 0] for box in boxes]


def awkward_survey():
    X, y = survey()
    return X.rename(columns={"age": AWKWARD}).replace("Oslo", AWKWARD), y.rename(
        AWKWARD
    )


DRAWINGS = {
    "SelectionPathDisplay": lambda X, y: (
        skmcreg.FmaxSelector(direction="forward").fit(X, y),
    ),
    "AdequateSubsetsDisplay": lambda X, y: (
        skmcreg.AdequateSubsetSelector().fit(X, y),
    ),
    "BandDisplay": lambda X, y: (
        skmcreg.SimultaneousBandRegressor().fit(X, y),
        X,
        y,
        0,
    ),
    "GroupDifferenceDisplay": lambda X, y: (
        skmcreg.GroupComparisonRegressor("city", tol=0.05).fit(X, y),
        *(X, AWKWARD, "Lima", 0),
    ),
    "CalibrationDisplay": lambda X, y: (
        skmcreg.WeightedRestrictedLS().fit(X, y),
        X,
        y,
        9,
        0,
    ),
    "ResidualDisplay": lambda X, y: (skmcreg.WeightedRestrictedLS().fit(X, y), X, y),
    "ForecastDisplay": lambda X, y: (skmcreg.AutoAR().fit(y), 3),
}
each = pytest.mark.parametrize("name", DRAWINGS)


@each
def test_names_stay_text_and_a_display_draws_again_on_given_axes(name):
    display = getattr(plotting, name).from_estimator(*DRAWINGS[name](*awkward_survey()))
    assert AWKWARD in texts(display)
    figure, ax = plt.subplots()
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_) == (ax, figure)
    assert ax.has_data()


@pytest.mark.parametrize("name", sorted(set(DRAWINGS) - {"ResidualDisplay"}))
def test_another_estimator_or_an_unfitted_one_is_refused(name):
    model, *others = DRAWINGS[name](*awkward_survey())
    Display = getattr(plotting, name)
    with refused(name, "not a Pipeline", "pipeline[-1]"):
        Display.from_estimator(make_pipeline(model), *others)
    with pytest.raises(NotFittedError):
        Display.from_estimator(type(model)(), *others)


def test_the_path_ends_with_the_test_that_stopped_it():
    X, y = load_hald()
    selector = skmcreg.StepwiseFprimeSelector(direction="forward").fit(X, y)
    display = plotting.SelectionPathDisplay.from_estimator(selector)
    full, part = (sm.OLS(y, sm.add_constant(A)).fit() for A in (X, X[["x1", "x4"]]))
    last = line(display, "last test: x2 stays out")
    assert_allclose(last.get_xydata(), [[full.compare_f_test(part)[0], 3]])
    critical = line(display, "critical value").get_xdata()
    assert_allclose(critical, stats.f.isf(0.05, [4, 3, 2], 8))


def test_a_perfect_fit_and_a_search_without_tests_are_drawn():
    X, _ = load_hald()
    selector = skmcreg.FmaxSelector().fit(X, X["x1"] + X["x2"])
    assert "∞" in texts(plotting.SelectionPathDisplay.from_estimator(selector))
    selector = skmcreg.StepwiseCV(skmcreg.FmaxSelector(keep=list(X))).fit(*load_hald())
    assert "no test" in texts(plotting.SelectionPathDisplay.from_estimator(selector))


def test_the_dots_are_the_published_subsets():
    selector = skmcreg.AdequateSubsetSelector().fit(*load_hald())
    display = plotting.AdequateSubsetsDisplay.from_estimator(selector)
    dots = display.ax_.collections[0].get_offsets().tolist()
    assert dots == [[0, 0], [1, 0], [0, 1], [3, 1], [1, 2], [2, 2], [3, 2]]
    shorter = plotting.AdequateSubsetsDisplay.from_estimator(selector, max_subsets=2)
    assert "2 of 3" in texts(shorter)


@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray])
def test_a_band_is_drawn_at_the_means_over_partial_residuals(convert):
    X, y = load_hald()
    X = X[["x1", "x2"]]
    model = skmcreg.SimultaneousBandRegressor().fit(convert(X), y)
    display = plotting.BandDisplay.from_estimator(model, convert(X), y, 0)
    peer, x = sm.OLS(y, sm.add_constant(X)).fit(), display.band.index
    expected = peer.get_prediction(np.c_[x**0, x, x**0 * X["x2"].mean()])
    margin = np.sqrt(3 * stats.f.isf(0.05, 3, 10)) * expected.se_mean
    assert_allclose(display.band["upper"], expected.predicted_mean + margin)
    moved = y - peer.params["x2"] * (X["x2"] - X["x2"].mean())
    assert_allclose(display.ax_.collections[0].get_offsets(), np.c_[X["x1"], moved])


def test_a_band_says_where_it_has_no_guarantee_and_keeps_its_own_level():
    X, y = survey()
    region = {"age": (30, 50), "height": 150, "city": "Pune"}
    model = skmcreg.SimultaneousBandRegressor(0.1, region=region, side="lower").fit(
        X, y
    )
    display = plotting.BandDisplay.from_estimator(model.set_params(alpha=0.5), X, y)
    assert display.at == {"city": "Pune", "height": 150, "shift": X["shift"].mode()[0]}
    drawn = line(display, "90% simultaneous band, lower limit").get_xydata()
    assert_array_equal(drawn[np.isfinite(drawn[:, 1]), 0][[0, -1]], [30, 50])
    assert "no guarantee" in texts(display)
    with refused("Say which", "feature="):
        plotting.BandDisplay.from_estimator(
            model.set_params(region="all", alpha=0.1).fit(X, y), X, y
        )


@pytest.mark.parametrize("named", [True, False])
def test_the_marked_ranges_are_where_the_band_excludes_zero(named):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"arm": np.arange(60) % 2, "dose": rng.uniform(-3, 3, 60)})
    y = X["arm"] * X["dose"] + rng.normal(size=60)
    X = X if named else X.to_numpy()
    model = skmcreg.GroupComparisonRegressor(0).fit(X, y)
    display = plotting.GroupDifferenceDisplay.from_estimator(model, X, 1, 0)
    (_, left), (right, _) = spans(display)
    band = display.band
    assert_array_equal(band["upper"] < 0, band.index < left)
    assert_array_equal(band["lower"] > 0, band.index > right)


@pytest.mark.parametrize("Model", [skmcreg.WeightedRestrictedLS, skmcreg.FeasibleGLS])
@pytest.mark.parametrize("n_replicates", [None, 1, 4])
def test_the_limits_cross_the_response_at_the_ends_of_the_set(Model, n_replicates):
    X, y = load_hinshaw()
    display = plotting.CalibrationDisplay.from_estimator(
        Model().fit(X, y), X, y, 6.0, n_replicates=n_replicates
    )
    ((low, high),) = spans(display)
    band = display.band
    assert_allclose(np.interp(low, band.index, band["upper"]), 6.0)
    assert_allclose(np.interp(high, band.index, band["lower"]), 6.0)


@pytest.mark.parametrize(
    "index",
    [
        load_airline().index,
        pd.date_range("2020-01-31", periods=144, freq="ME"),
        pd.date_range("2020-03-01", periods=144, freq="D", tz="Europe/Oslo"),
        pd.bdate_range("2020-03-02", periods=144),
        pd.Index(np.arange(144) * 5 + 1900),
    ],
    ids=lambda index: str(index.dtype),
)
def test_a_forecast_follows_the_history_with_its_own_labels(index):
    y = load_airline().set_axis(index)
    model = skmcreg.AutoAR().fit(y[:140]).update(y[140:])
    display = plotting.ForecastDisplay.from_estimator(model, 2, n_history=30)
    assert display.history.to_dict() == y[-30:].to_dict()
    assert_allclose(line(display, "forecast").get_ydata(), model.predict(2))
    assert "limits for each step" in texts(display)


@pytest.mark.slow
def test_matplotlib_is_imported_only_to_draw():
    code = "import sys, skmcreg.plotting; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_models_are_drawn_in_order_with_the_adequate_ones_marked():
    models = {
        "none": skmcreg.FmaxSelector(max_features=0),
        AWKWARD: skmcreg.FmaxSelector(),
    }
    search = skmcreg.ModelComparisonCV(models).fit(*survey())
    display = plotting.ModelComparisonDisplay.from_estimator(search)
    points = {c.get_label(): c.get_offsets().tolist() for c in display.ax_.collections}
    worse, better = search.cv_results_["loss"]
    assert points == {"may be the best": [[better, 0]], "ruled out": [[worse, 1]]}
    assert AWKWARD in texts(display)
