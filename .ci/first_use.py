"""Run the README's example in an installation that has no extras."""

import doctest
import importlib
import sys
from pathlib import Path

import skmcreg
from skmcreg.datasets import load_hald
from skmcreg.plotting import SelectionPathDisplay

assert Path(skmcreg.__file__).is_relative_to(sys.prefix), skmcreg.__file__
failed, attempted = doctest.testfile(
    sys.argv[1], False, optionflags=doctest.NORMALIZE_WHITESPACE, encoding="utf-8"
)
assert attempted
assert not failed

selector = skmcreg.FmaxSelector().fit(*load_hald())
for extra, use in {
    "plot": lambda: SelectionPathDisplay.from_estimator(selector),
    "progress": lambda: skmcreg.BestSubsetSelector(progress=True).fit(*load_hald()),
    "sktime": lambda: importlib.import_module("skmcreg.sktime"),
}.items():
    try:
        use()
        message = "no error"
    except ImportError as error:
        message = str(error)
    assert f"{extra!r} extra" in message, f"Without {extra}: {message}"
