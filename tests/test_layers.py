"""Imports point down the layers of CONTRIBUTING.md."""

import ast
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
    "forecasting",
    "selection",
    "bands",
    "linear_model",
    "_base",
    "_incremental",
    "_intervals",
    "_progress",
    "_summary",
    "distributions",
    "_inputs",
    "_factor",
    "datasets",
    "_extras",
    "_typing",
]
NUMERICAL = ["distributions", "_factor"]
REQUIRED = {"joblib", "numpy", "pandas", "scipy", "sklearn", *sys.stdlib_module_names}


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
