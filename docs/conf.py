"""Sphinx settings. Nothing here may need the network."""

import skmcreg

project = "skmcreg"
release = skmcreg.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
html_title = f"skmcreg {release}"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["tables.css"]
templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "literal"
myst_heading_anchors = 3

autodoc_typehints = "none"
autodoc_mock_imports = ["sktime"]
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}


def skip_inherited(app, what, name, member, skip, options):
    """Leave scikit-learn's own machinery, and attributes, out of the methods."""
    is_foreign = not str(getattr(member, "__module__", "")).startswith("skmcreg")
    is_wanted = name in ("get_support", "get_feature_names_out", "fit_transform")
    return skip or name.endswith("_") or (is_foreign and not is_wanted)


def setup(app):
    """Register the filter."""
    app.connect("autodoc-skip-member", skip_inherited)
