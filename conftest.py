"""Settings for the tests, and for the examples in the docs and docstrings."""

import os
import sys

import pytest
import sklearn
from sklearn.utils import get_tags

os.environ["MPLBACKEND"] = "Agg"


def pytest_addoption(parser):
    """Add the option of `make test-quick`."""
    text = "run the first case of each test that isn't marked slow"
    parser.addoption("--quick", action="store_true", help=text)


def pytest_collection_modifyitems(config, items):
    """Apply --quick, and expect a failure that is the oldest scikit-learn's own."""
    if config.getoption("quick"):
        firsts = {}
        for item in items:
            if not item.get_closest_marker("slow"):
                firsts.setdefault(item.nodeid.partition("[")[0], item)
        items[:] = firsts.values()
    if sklearn.__version__ == "1.6.0":
        reason = "With the categorical tag, this check fails while making its own data."
        for item in items:
            if (
                "check_positive_only_tag_during_fit" in item.name
                and get_tags(item.callspec.params["estimator"]).input_tags.categorical
            ):
                # Not strict: for an estimator that takes NaN, it makes other data.
                mark = pytest.mark.xfail(reason=reason, raises=TypeError, strict=False)
                item.add_marker(mark)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
