"""What a release promises: its names and signatures, and that its pickles open.

``python -m tests.test_release`` rewrites the list of names, to which a change may only
add. It also stores this version's estimators, unless they are stored already.
"""

import inspect
import pickle
import pydoc
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skmcreg
from skmcreg import datasets, plotting, results

from .estimators import ESTIMATORS, assert_equivalent, each, fit
from .helpers import survey

STORED = Path(__file__).parent / "stored"
NAMES = STORED / "public_names.txt"


def signature(function):
    if isinstance(function, type) and issubclass(function, Exception):
        return ""
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(inspect.Signature(plain)).replace("self, ", "").replace("(self)", "()")


def public_names():
    for module in (skmcreg, datasets, plotting, results):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}{signature(thing)}"
            for member, method in inspect.getmembers(thing, callable):
                is_ours = str(getattr(method, "__module__", "")).startswith("skmcreg")
                if is_ours and not re.match(r"_|set_\w+_request", member):
                    yield f"    {member}{signature(method)}"
            if examples := [e for e in ESTIMATORS if type(e) is thing]:
                attributes = dir(fit(examples[0], *survey()))
                yield "    " + " ".join(
                    a for a in attributes if re.fullmatch(r"[a-z]\w*_", a)
                )


def test_the_public_names_and_signatures_are_as_pinned():
    assert list(public_names()) == NAMES.read_text().splitlines()


def test_every_public_name_is_in_the_reference():
    reference = (STORED.parents[1] / "docs" / "reference.rst").read_text().split()
    for module in (skmcreg, datasets, plotting, results):
        assert set(module.__all__) <= set(reference)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda p: p.stem)
def test_stored_estimators_open_whole_and_agree_with_a_new_fit(path):
    columns, y, models = pickle.loads(path.read_bytes())
    X = pd.DataFrame(columns)
    for stored in models:
        fresh = fit(stored, X, y)
        if isinstance(stored, skmcreg.LagFeatures) and path.stem == "0.1.0":
            assert_allclose(stored.transform(X)[1:], fresh.transform(X)[1:])
            continue  # It kept too few rows for the mean that the first row gets.
        if isinstance(stored, skmcreg.AutoAR) and path.stem == "0.1.0":
            earlier = clone(stored).set_params(differences=stored.differences_)
            assert_equivalent(stored, X, fit(earlier, X, y), X)  # As CHANGELOG.md says.
            assert set(vars(stored)) == set(vars(fresh))
            continue
        if isinstance(stored, skmcreg.GroupComparisonRegressor) and path.stem < "0.3":
            bands = (m.difference_band(X, "Oslo", "Lima") for m in (stored, fresh))
            pd.testing.assert_frame_equal(*bands)
            assert set(vars(stored)) == set(vars(fresh))
            continue  # Its clearest differences were between the levels of a category.
        if isinstance(stored, skmcreg.StepdownSelector) and path.stem < "0.3":
            errors = np.hypot(stored.pvalues_se_, fresh.pvalues_se_)  # Other draws.
            assert_allclose(stored.pvalues_, fresh.pvalues_, atol=4 * errors.max())
            stored.pvalues_ = fresh.pvalues_
        assert_equivalent(stored, X, fresh, X)
        assert set(vars(stored)) - {"_digest"} == set(vars(fresh))
        if hasattr(stored, "summary"):
            assert str(stored.summary()) == str(fresh.summary())
        if hasattr(stored, "partial_fit"):
            assert_equivalent(stored.partial_fit(X, y), X, fresh.partial_fit(X, y), X)


@each(ESTIMATORS)
def test_help_is_readable(estimator):
    text = pydoc.plain(pydoc.render_doc(type(estimator)))
    assert "_Deferred" not in text
    for name, method in inspect.getmembers(type(estimator), inspect.isfunction):
        if method.__module__.startswith("skmcreg") and not name.startswith("_"):
            assert len(str(inspect.signature(method))) < 300, name


@pytest.mark.slow
def test_no_regressor_stores_its_rows():
    few, many = survey(n_rows=200), survey(n_rows=20_000)
    for estimator in ESTIMATORS:
        if not isinstance(estimator, skmcreg.AutoAR | skmcreg.LagFeatures):
            sizes = [len(pickle.dumps(fit(estimator, *data))) for data in (few, many)]
            assert sizes[1] < sizes[0] + 1000, estimator


if __name__ == "__main__":
    NAMES.write_text("\n".join(public_names()) + "\n")
    if not (path := STORED / f"{skmcreg.__version__}.pickle").exists():
        X, y = survey()
        X, y = X.astype({"shift": str}).reset_index(drop=True), y.tolist()
        models = [fit(estimator, X, y) for estimator in ESTIMATORS]
        path.write_bytes(pickle.dumps((X.to_dict("list"), y, models), protocol=4))
