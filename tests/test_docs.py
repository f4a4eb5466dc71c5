"""The examples in docstrings and docs run, and a missing extra is named."""

import doctest
import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import eorank
from eorank._cli import main

ROOT = Path(__file__).parent.parent
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if ">>>" in p.read_text("utf-8")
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
    text = page.read_text("utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed
    plt.close("all")
    assert not failed
    if page.name == "walkthrough.md":
        commands = [line.split()[1:] for line in text.splitlines() if line.startswith("eorank ")]
        assert list(map(main, commands)) == [0] * 4


@pytest.mark.parametrize(
    ("library", "use", "extra"),
    [
        ("narwhals", "rank_frame(None, prob='p', group='g')", "frames"),
        ("pandas", "audit([], [], []).to_frame()", "pandas"),
        ("sklearn", "calibration.GroupCalibrator", "calibration"),
        ("scipy", "baselines.exposure([1, 1], [0, 1])", "solvers"),
        ("highspy", "optimal.linear_program([1], [0], 1, 0)", "solvers"),
        ("matplotlib", "plot.gap({})", "plot"),
        ("pyspark", "spark.rank(None, prob='p', group='g')", "spark"),
        ("polars", "_cli.main(['rank', '-', '--prob', 'p', '--group', 'g'])", "cli"),
    ],
)
def test_a_missing_extra_is_named(library, use, extra):
    code = f"import sys; sys.modules[{library!r}] = None; import eorank._cli; eorank.{use}"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f"eorank[{extra}]" in result.stderr.splitlines()[-1]
