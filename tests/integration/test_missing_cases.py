"""A new method, keyword or path does not compile until each place that must know of it does."""

import shutil
import subprocess

import pytest
from pages import ROOT

#: A file, some text in it, what is added after that, and what the compiler then says.
ADDITIONS = {
    "method": ("include/eorank/eorank.hpp", "enum class Method {", "fresh = 3,", "not handled"),
    "keyword": ("include/eorank/eorank.hpp", "Boosts boosts = {};", "int fresh = 0;", "13 element"),
    "field": ("core/plan/request.hpp", "Options options;", "int fresh = 0;", "decomposes into"),
    "rule": ("core/rule/traits.hpp", "boosts, targets,", "fresh,", "needs a row of traits"),
    "path": ("core/runtime/probe.hpp", "X(spread_keys)", "X(fresh)", "not handled"),
    "merge": ("core/plan/stages.hpp", "EORANK_PATH(targets),", "fresh = 99,", "not handled"),
}


@pytest.mark.parametrize("kind", ADDITIONS)
def test_does_not_compile(kind, tmp_path):
    name, place, added, message = ADDITIONS[kind]
    copy = shutil.copytree(ROOT / "cpp", tmp_path / "cpp")
    before, after = (copy / name).read_text().split(place, 1)
    (copy / name).write_text(f"{before}{place} {added}{after}")
    assert "-Werror=switch" in (ROOT / "CMakeLists.txt").read_text()
    flags = ["-std=c++17", "-fsyntax-only", "-Werror=switch", "-I.", "-Iinclude"]
    built = subprocess.run(
        ["g++", *flags, "core/api.cpp"], cwd=copy, capture_output=True, text=True
    )
    assert built.returncode != 0
    assert message in built.stderr
