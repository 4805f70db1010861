"""Imports point down the layers of CONTRIBUTING.md."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skmcreg

ROOT = Path(skmcreg.__file__).parent
LAYERS = [
    "__init__",
    "plotting",
    "sktime",
    "model_selection",
    "forecasting",
    "responses",
    "selection",
    "bands",
    "linear_model",
    "estimates",
    "_estimator",
    "results",
    "_reporting",
    "_progress",
    "_inference",
    "_data",
    "distributions",
    "_inputs",
    "_factor",
    "datasets",
    "_extras",
    "_typing",
]
NUMERICAL = ["_inference", "distributions", "_factor"]
REQUIRED = {"joblib", "numpy", "pandas", "scipy", "sklearn", "threadpoolctl"}
REQUIRED |= sys.stdlib_module_names


def imports(path):
    """Yield each name that a file imports, in full, and whether it does so at once."""
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = []
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                prefix = module.split(".")
            for alias in node.names:
                yield [*prefix, *alias.name.split(".")], node in tree.body


@pytest.mark.parametrize(
    "layer",
    sorted(
        p.stem
        for p in ROOT.iterdir()
        if p.suffix == ".py" or (p / "__init__.py").exists()
    ),
)
def test_a_layer_imports_only_what_it_may(layer):
    allowed = LAYERS[LAYERS.index(layer) :]
    for path in [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py")]:
        for (top, *rest), is_eager in imports(path):
            where = f"{path.name} imports {'.'.join([top, *rest])}"
            is_private = any(part.startswith("_") for part in rest[top == "skmcreg" :])
            if top == "skmcreg":
                assert rest[0] in allowed, where
                assert rest[0] == layer or not is_private, where
            else:
                assert top in REQUIRED or not is_eager, where
                assert not is_private, where
                assert layer not in NUMERICAL or top not in ("pandas", "sklearn"), where


def private_uses(path):
    """The private attributes that a file takes from any object but its own."""
    return {
        node.attr
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and getattr(node.value, "id", None) != "self"
    }


def test_displays_and_cross_validation_keep_to_their_interfaces():
    displays = set().union(*map(private_uses, ROOT.glob("plotting/*.py")))
    assert displays == {"_display_view"}
    assert private_uses(ROOT / "selection" / "stepwise" / "_cv.py") == {"_describe"}


def test_no_folder_is_a_heap():
    for package in ROOT.glob("**/__init__.py"):
        assert len(list(package.parent.glob("*.py"))) <= 13, package.parent
