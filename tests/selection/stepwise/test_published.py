import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.datasets import load_diabetes

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector
from skmcreg.datasets import load_hald

each_rule = pytest.mark.parametrize(
    ("Selector", "options"),
    [(StepwiseFprimeSelector, {}), (FmaxSelector, {"critical": "independent"})],
)


@each_rule
@pytest.mark.parametrize(
    ("direction", "expected"),
    [("forward", ["x1", "x4"]), ("backward", ["x1", "x2"]), ("both", ["x1", "x2"])],
)
def test_hald_cement(Selector, options, direction, expected):
    selector = Selector(direction=direction, **options).fit(*load_hald())
    assert selector.get_feature_names_out().tolist() == expected


@each_rule
@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
def test_diabetes(Selector, options, direction):
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    selector = Selector(direction=direction, **options).fit(X, y)
    expected = ["sex", "bmi", "bp", "s1", "s2", "s5"]
    assert selector.get_feature_names_out().tolist() == expected


@each_rule
def test_yearly_sunspots(Selector, options):
    series = sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
    lags = np.column_stack([series[12 - k : -k] for k in range(1, 13)])
    selector = Selector(**options).fit(lags, series[12:])
    assert (selector.get_support(indices=True) + 1).tolist() == [1, 2, 9]


def test_the_hald_table_gives_its_checked_threshold():
    # Four times the full model's variance times F(0.05; 4, 8), computed independently.
    X, y = load_hald()
    variance = sm.OLS(y, sm.add_constant(X)).fit().scale
    assert 4 * variance * 3.8378534 == pytest.approx(91.8468, abs=5e-5)


@pytest.mark.parametrize(
    "levels", [{"alpha": 0.1, "alpha_remove": 0.15}, {"f_enter": 4, "f_remove": 3.9}]
)
def test_efroymson_takes_back_the_first_hald_variable(levels):
    X, y = load_hald()
    steps = StepwiseFSelector(start="empty", **levels).fit(X, y).steps_
    assert steps["action"].tolist() == ["enter", "enter", "enter", "remove"]
    assert steps["feature"].tolist() == ["x4", "x1", "x2", "x4"]
    models = [["x4"], ["x4", "x1"], ["x4", "x1", "x2"], ["x4", "x1", "x2"]]
    expected = [
        sm.OLS(y, sm.add_constant(X[model])).fit().tvalues[feature] ** 2
        for model, feature in zip(models, steps["feature"], strict=True)
    ]
    assert_allclose(steps["statistic"], expected)
