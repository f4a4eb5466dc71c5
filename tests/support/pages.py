"""Runs the examples in the README and the docs."""

import doctest
from pathlib import Path

ROOT = Path(__file__).parents[2]
RECIPES = ROOT / "docs" / "recipes.md"  # its packages belong to the integration tests


def run_examples(page):
    """Returns the names that they define."""
    text = page.read_text("utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples, clear_globs=False)
    assert attempted > 0 == failed
    return examples.globs
