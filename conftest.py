"""Settings for the tests, and for the examples in the docs and docstrings."""

import os
import sys

import pytest
import sklearn
from sklearn.utils import get_tags

os.environ["MPLBACKEND"] = "Agg"


def pytest_collection_modifyitems(items):
    """Expect the failure of a check that the oldest scikit-learn has wrong."""
    if sklearn.__version__ == "1.6.0":
        reason = "With the categorical tag, this check fails while making its own data."
        for item in items:
            if (
                "check_positive_only_tag_during_fit" in item.name
                and get_tags(item.callspec.params["estimator"]).input_tags.categorical
            ):
                item.add_marker(pytest.mark.xfail(reason=reason, raises=TypeError))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
