"""What users stored with any release opens, whole, in this one."""

import io
import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

from .cases import make_cases, observe

# scikit-learn says this of its own transformer, in the case with a basis.
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator Function")

RELEASES = {p.stem: joblib.load(p) for p in Path(__file__).parent.glob("*.cases")}
LOADERS = {"pickle": pickle.loads, "joblib": lambda b: joblib.load(io.BytesIO(b))}
each_case = pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in sorted(RELEASES) for name in RELEASES[release][1]],
)


def assert_as_stored(model, release, name):
    tables, stored = RELEASES[release]
    found = observe(model, make_cases(tables)[name][2])
    for key, expected in stored[name]["results"].items():
        if np.asarray(expected).dtype.kind == "f":
            assert_allclose(found[key], expected, rtol=1e-6, atol=1e-9, err_msg=key)
        else:
            assert found[key] == expected, key


@each_case
@pytest.mark.parametrize("library", LOADERS)
def test_a_stored_estimator_gives_its_results_and_goes_on(release, name, library):
    model = LOADERS[library](RELEASES[release][1][name][library])
    assert_as_stored(model, release, name)
