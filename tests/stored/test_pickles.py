"""What users stored with any release opens, whole, in this one."""

import inspect
import io
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context

import skmcreg
from skmcreg import AutoAR, FmaxSelector, GroupComparisonRegressor
from skmcreg._estimator import _stored
from skmcreg.forecasting.model import _model, _seasonal

from ..helpers import pickled_modules, refused, survey
from .cases import make_cases, make_tables, observe

# scikit-learn says this of its own transformer, in the case with a basis.
pytestmark = [
    pytest.mark.filterwarnings("ignore:Trying to unpickle estimator Function"),
    pytest.mark.filterwarnings("ignore:Some steps fall in a part"),  # A day never seen.
]

RELEASES = {p.stem: joblib.load(p) for p in Path(__file__).parent.glob("*.cases")}
CORRECTED = {
    ("0.1.0", "no intercept", "stored anova"),
    ("0.1.0", "no intercept", "continued anova"),
}  # A category spans the intercept.
# More rows make a new fit, and a list of pairs now has the simulation of any other
# list.
SIMULATED_AGAIN = {("0.2.0", "common slopes", "continued")}
each_case = pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in sorted(RELEASES) for name in RELEASES[release][1]],
)


@cache
def cases_of(release):
    return make_cases(RELEASES[release][0])


def assert_as_stored(model, release, name):
    stored = RELEASES[release][1]
    found = observe(model, cases_of(release)[name][2])
    for key, expected in stored[name]["results"].items():
        if (release, name, key) in CORRECTED:
            continue
        if np.asarray(expected).dtype.kind == "f":
            # A constant that is simulated on request may move by its stated error.
            is_new = "simulated" in key or (release, name, key[:9]) in SIMULATED_AGAIN
            rtol = 0.02 if is_new else 1e-6
            assert_allclose(found[key], expected, rtol=rtol, atol=1e-9, err_msg=key)
        else:
            assert found[key] == expected, key


@each_case
def test_a_stored_estimator_gives_its_results_and_goes_on(release, name):
    model = pickle.loads(RELEASES[release][1][name]["pickle"])
    assert_as_stored(model, release, name)


@each_case
def test_joblib_opens_it_too_and_it_is_stored_again_as_plain_values(release, name):
    model = joblib.load(io.BytesIO(RELEASES[release][1][name]["joblib"]))
    stored = pickle.dumps(model)
    assert not pickled_modules(stored)
    assert_as_stored(pickle.loads(stored), release, name)


@pytest.mark.slow
@pytest.mark.parametrize("library", ["pickle", "joblib"])
def test_a_fresh_process_opens_them_without_importing_the_package(library, tmp_path):
    for name, stored in RELEASES["0.1.0"][1].items():
        (tmp_path / name).write_bytes(stored[library])
    script = (
        f"import pathlib, sys, {library}\n"
        "for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):\n"
        f"    print(type({library}.load(path.open('rb'))).__module__[:7])"
    )
    command = [sys.executable, "-c", script, tmp_path]
    found = subprocess.run(command, capture_output=True, text=True, check=True)
    assert found.stdout.split() == ["skmcreg"] * len(RELEASES["0.1.0"][1])


def test_an_option_that_a_pickle_lacks_gets_its_default():
    state = FmaxSelector(0.01).fit(*survey()).__getstate__()
    del state["critical"]
    model = FmaxSelector.__new__(FmaxSelector)
    model.__setstate__(state)
    assert model.partial_fit(*survey()).get_params() == FmaxSelector(0.01).get_params()


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_stored, "FORMAT", 99)
        stored = pickle.dumps(FmaxSelector())
    with refused("FmaxSelector was stored in format 99", "Upgrade skmcreg"):
        pickle.loads(stored)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=30, freq="h", tz="America/New_York"),
        pd.date_range("2024-03-01T00:00+05:30", periods=30, freq="W-WED", unit="s"),
        pd.date_range("2024-03-01", periods=30, freq="QE-NOV"),
        pd.date_range("2024-03-15", periods=30, freq=pd.DateOffset(months=1)),
        pd.bdate_range("2024-03-01", periods=30, freq="C", weekmask="Mon Sat"),
        pd.period_range("2024-03-01", periods=30, freq="W"),
    ],
    ids=lambda index: index.freqstr,
)
def test_dates_are_stored_without_pandas(index):
    model = AutoAR().fit(pd.Series(np.sin(np.arange(28) ** 2), index[:28]))
    stored = pickle.dumps(model)
    assert not pickled_modules(stored)
    pd.testing.assert_index_equal(pickle.loads(stored).predict(2).index, index[28:])


def test_dates_as_labels_are_stored_without_pandas():
    X, y = survey()
    days = pd.date_range("2024-01-01", periods=2, tz="UTC")
    X = X[["age"]].assign(day=pd.Categorical.from_codes(X["shift"].cat.codes, days))
    stored = pickle.dumps(GroupComparisonRegressor("day").fit(X, y))
    assert not pickled_modules(stored)
    assert pickle.loads(stored).groups_.tolist() == days.tolist()


@pytest.mark.parametrize("name", ["two seasons with X", "logarithm and holes"])
def test_a_changed_tuning_constant_leaves_a_stored_forecast_alone(name, monkeypatch):
    estimator, _, arguments = make_cases(make_tables())[name]
    future = arguments[1][:9].to_numpy() if len(arguments) > 1 else None
    expected = estimator.fit(*arguments).predict_interval(9, future)
    stored = pickle.dumps(estimator)
    for module in (_model, _seasonal):
        for constant, value in vars(module).items():
            if constant.isupper() and isinstance(value, int | float):
                monkeypatch.setattr(module, constant, type(value)(0.7 * value))
    found = pickle.loads(stored).predict_interval(9, future)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert not estimator.fit(*arguments).predict_interval(9, future).equals(expected)


@pytest.mark.parametrize("name", ["robust copies", "robust focus", "robust lines"])
def test_loading_solves_no_fit(name, monkeypatch):
    estimator, _, arguments = make_cases(make_tables())[name]
    expected = str(estimator.fit(*arguments).summary())
    stored = pickle.dumps(estimator)
    with monkeypatch.context() as patch:
        patch.delattr("skmcreg._inference._fit.solve")
        loaded = pickle.loads(stored)
    assert str(loaded.summary()) == expected


def test_a_metadata_request_is_stored_as_plain_values():
    with config_context(enable_metadata_routing=True):
        model = FmaxSelector().set_fit_request(clusters="school", sample_weight=False)
    stored = pickle.dumps(model.fit(*survey()))
    assert b"sklearn" not in stored
    requests = pickle.loads(stored).get_metadata_routing().fit.requests
    assert requests == {"clusters": "school", "sample_weight": False}


class Subclass(FmaxSelector):
    pass


def test_a_users_subclass_is_stored_under_its_own_name():
    assert type(pickle.loads(pickle.dumps(Subclass().fit(*survey())))) is Subclass


def test_the_source_of_each_class_can_be_found():
    for name, value in vars(skmcreg).items():
        if isinstance(value, type):
            assert f"class {name}" in inspect.getsource(value)
