import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import JointEstimates, WeightedRestrictedLS, marginal_means
from skmcreg.plotting import EstimatesDisplay

from ..helpers import refused
from .test_displays import AWKWARD, texts

Z = stats.norm.isf(0.025)


def independent(values):
    return JointEstimates(values, 0.01 * np.eye(len(values)))


def test_a_forest_plot_of_ratios_has_the_limits_the_names_and_the_letters():
    values = pd.Series([0.0, 0.1, 1.0], [AWKWARD, "b", "c"])
    display = EstimatesDisplay.from_estimates(
        independent(values), method="pointwise", letters=True, transform=np.exp
    )
    ends = np.array(display.ax_.collections[0].get_segments())[:, :, 0]
    assert_allclose(np.log(ends), values.to_numpy()[:, None] + [-Z / 10, Z / 10])
    assert display.ax_.get_xscale() == "log"
    assert [text.get_text() for text in display.ax_.texts] == ["a", "a", "b"]
    assert AWKWARD in texts(display)


@pytest.mark.parametrize(("count", "kind"), [(5, "Line"), (30, "Poly")])
def test_numeric_labels_give_an_event_study_or_a_band(count, kind):
    values = pd.Series(np.arange(count) ** 2.0, np.arange(count) - 2)[::-1]
    ax = EstimatesDisplay.from_estimates(independent(values)).ax_
    assert kind in type(ax.collections[0]).__name__
    assert_allclose(ax.lines[0].get_xydata(), values[::-1].reset_index())


def test_each_level_beside_a_numeric_one_gets_a_line():
    index = pd.MultiIndex.from_product([["u", "v"], [0, 5, 9]], names=["kind", "dose"])
    ax = EstimatesDisplay.from_estimates(independent(pd.Series(range(6), index))).ax_
    drawn = {line.get_label(): list(line.get_ydata()) for line in ax.lines[:2]}
    assert (drawn, ax.get_xlabel()) == ({"u": [0, 1, 2], "v": [3, 4, 5]}, "dose")


def cell_means(first, second):
    X = pd.merge(pd.Series(first * 5, name="a"), pd.Series(second, name="b"), "cross")
    y = 100 + np.random.default_rng(0).normal(size=len(X))
    return marginal_means(WeightedRestrictedLS().fit(X, y), X, "a", by="b")


def test_means_of_text_levels_give_an_interaction_plot_that_leaves_out_zero():
    display = EstimatesDisplay.from_estimates(cell_means(["x", "y"], ["_u", "v"]))
    assert [line.get_linestyle() for line in display.ax_.lines] == ["-", "-"]
    assert "_u" in texts(display)
    assert display.ax_.get_ylim()[0] > 95


def test_flags_are_not_joined_by_a_line():
    display = EstimatesDisplay.from_estimates(cell_means([0.0, 1.0], [0.0, 1.0]))
    assert [line.get_linestyle() for line in display.ax_.lines] == ["None", "None"]
    assert [tick.get_text() for tick in display.ax_.get_xticklabels()] == ["0", "1"]


def test_a_null_is_marked_however_far_and_a_margin_is_a_zone():
    family = independent([1.0, 2.0])
    ax = EstimatesDisplay.from_estimates(family, side="lower", null=-8).ax_
    assert list(ax.lines[-1].get_xdata()) == [-8, -8]
    starts = np.array(ax.collections[0].get_segments())[:, 0, 0]
    assert_allclose(starts, family.table(side="lower")["lower"])
    zone = EstimatesDisplay.from_estimates(family, margin=3).ax_.patches[0]
    corners = zone.get_patch_transform().transform(zone.get_path().vertices)
    assert (corners[:, 0].min(), corners[:, 0].max()) == (-3, 3)


def test_ratios_have_a_logarithmic_axis_with_a_line_at_one():
    ratios = independent([1.0, 1.2, 1.5]).compare(ratio=True)
    ax = EstimatesDisplay.from_estimates(ratios).ax_
    assert (ax.get_xscale(), list(ax.lines[-1].get_xdata())) == ("log", [1, 1])


def test_an_estimate_without_limits_is_marked():
    with pytest.warns(UserWarning, match="no variance"):
        display = EstimatesDisplay.from_estimates(
            JointEstimates([1, 2], np.diag([1, 0]))
        )
    assert "no limits" in texts(display)


def test_an_estimator_or_a_method_without_limits_is_refused():
    with refused("needs JointEstimates", "from_model"):
        EstimatesDisplay.from_estimates(WeightedRestrictedLS())
    with refused("method='holm'"):
        EstimatesDisplay.from_estimates(independent([1, 2]), method="holm")
