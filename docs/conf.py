"""Sphinx's settings for the docs site. The pages themselves are plain Markdown."""

import re
from importlib import import_module
from pathlib import Path

from sphinx.util import logging

import eorank

project = "eorank"
release = eorank.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Headings get the anchors that GitHub gives them. MyST warns of a link to any anchor, page or
# source file that does not exist, and `sphinx-build -W` fails on a warning.
myst_heading_anchors = 4

default_role = "py:obj"  # `name` in a docstring is a link, if the reference has that name
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # they are private aliases; the docstrings say what is accepted
napoleon_use_ivar = True
napoleon_use_param = False  # lets one entry describe several arguments
napoleon_attr_annotations = False
strip_signature_backslash = True  # without it, Napoleon shows `curves_` as "curves"
smartquotes_action = "D"  # dashes only: "greedy" in a docstring is a string to type
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"eorank {release}"
html_show_copyright = False
html_copy_source = False

README = Path(__file__).parent.parent / "README.md"


def put_readme_on_home_page(app, name, source):
    """The README's links start from the repository's root, and the home page's from `docs/`."""
    if name == "index":
        app.env.note_dependency(README)
        text = re.sub(r"\]\((?!#|\w+:)", "](../", README.read_text("utf-8"))
        source[0] = text.replace("](../docs/", "](") + "\n" + source[0]
    source[0] = source[0].replace("](../README.md", "](index.md")


def keep_colons(app, kind, name, obj, options, lines):
    """Napoleon takes what stands before a property's first colon as its type. Give it none."""
    if kind == "property" and lines and ": " in lines[0]:
        lines[0] = ": " + lines[0]


def check_reference(app, env):
    """Every public name must be in the reference. Autodoc silently skips one that loads lazily."""
    modules = [eorank, *(import_module(f"eorank.{name}") for name in eorank._SUBMODULES)]
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    for name in sorted(public - set(env.domains["py"].objects)):
        logging.getLogger(__name__).warning(f"{name} is missing from docs/reference/")


def setup(app):
    app.connect("source-read", put_readme_on_home_page)
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.connect("env-check-consistency", check_reference)
