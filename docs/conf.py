"""Sphinx's settings for the docs site. The pages themselves are plain Markdown."""

import re
from pathlib import Path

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


def setup(app):
    app.connect("source-read", put_readme_on_home_page)
