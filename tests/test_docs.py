"""The examples in docstrings and docs run, and a missing extra is named."""

import doctest
import importlib
import json
import pkgutil
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from pages import RECIPES, ROOT, run_examples

import eorank

PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if p != RECIPES and ">>>" in p.read_text("utf-8")
]
MODULES = sorted(
    found.name
    for found in pkgutil.walk_packages(eorank.__path__, "eorank.")
    if not found.name.startswith(("eorank.__", "eorank._cli", "eorank._core", "eorank.spark._"))
)


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.attempted for result in results) > 30
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    plt.close("all")


@pytest.mark.parametrize(
    ("library", "use", "extra"),
    [
        ("narwhals", "rank_frame(None, prob='p', group='g')", "frames"),
        ("pandas", "audit([], [], []).to_frame()", "pandas"),
        ("sklearn", "calibration.GroupCalibrator", "calibration"),
        ("scipy", "baselines.exposure([1, 1], [0, 1])", "solvers"),
        ("highspy", "optimal.linear_program([1], [0], 1, 0)", "solvers"),
        ("matplotlib", "plot.gap({})", "plot"),
        ("faiss", "search.GroupIndex([[1]], [0])", "search"),
        ("pyspark", "spark.rank(None, prob='p', group='g')", "spark"),
        ("polars", "_cli.main(['rank', '-', '--prob', 'p', '--group', 'g'])", "cli"),
    ],
)
def test_a_missing_extra_is_named(library, use, extra):
    code = f"import sys; sys.modules[{library!r}] = None; import eorank._cli; eorank.{use}"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f"eorank[{extra}]" in result.stderr.splitlines()[-1]


def test_the_docs_figures_are_those_of_the_benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    tables = importlib.import_module("tables")
    measured = json.loads(tables.FILE.read_text("utf-8"))
    for page in tables.PAGES:
        text = page.read_text("utf-8")
        assert "<!-- figures:" in text
        assert tables.with_figures(text, measured) == text
