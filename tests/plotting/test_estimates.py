import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import JointEstimates, WeightedRestrictedLS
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
