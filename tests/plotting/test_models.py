import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skmcreg import ModelComparisonCV
from skmcreg.plotting import ModelComparisonDisplay

from ..helpers import regression


def drawn(estimators, grid=None, **options):
    search = ModelComparisonCV(estimators, grid, cv=2, **options).fit(*regression())
    ax = ModelComparisonDisplay.from_estimator(search).ax_
    return search, ax, [label.get_text() for label in ax.get_yticklabels()]


def test_one_numeric_parameter_is_a_curve_of_the_score():
    search, ax, labels = drawn(Ridge(), {"alpha": np.logspace(3, -1, 3)}, scoring="r2")
    points = search.cv_results_[["mean_test_score", "param_alpha"]][::-1]
    assert_allclose(ax.lines[0].get_xydata(), points)
    assert (ax.get_yscale(), labels) == ("log", ["0.1", "10", "1000"])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mean r2", "alpha")


def test_labels_drop_the_step_and_are_never_cut():
    grid = {"ridge__alpha": [1, 1e4], "ridge__fit_intercept": [True, False]}
    assert "alpha=1, fit_intercept=True" in drawn(make_pipeline(Ridge()), grid)[2]
    names = [f"{'a long name ' * 6}{end}" for end in "xy"]
    labels = drawn(dict.fromkeys(names, Ridge()))[2]
    assert [label.replace("\n", " ") for label in labels] == names
