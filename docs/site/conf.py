"""Sphinx's settings. The source folder is the checkout, so that the links of the plain Markdown work."""

import sys
from importlib import import_module
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[2])]

project = "srsim"
version = release = import_module("srsim").__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon", "navigation"]
root_doc = "README"
include_patterns = ["README.md", "docs/**"]
exclude_patterns = [".*", "build"]
highlight_language = "none"
myst_heading_anchors = 4
smartquotes = False  # it would turn the -- of an option into a dash

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types, in a user's terms
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"srsim {version}"
html_copy_source = html_show_copyright = False
