"""What is loaded when, and which modules may know of which."""

import ast
import graphlib
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import eorank


def loaded_by(code):
    before = "import sys, numpy; before = set(sys.modules); import eorank;"
    command = [sys.executable, "-c", f"{before}{code}; print(*set(sys.modules) - before)"]
    return set(subprocess.check_output(command, text=True).split())


def test_ranking_needs_numpy_alone_and_loads_no_audit():
    modules = loaded_by("eorank.rank([0.5], ['a'])")
    assert {name.split(".")[0] for name in modules} - {*sys.stdlib_module_names, "numpy"} == {
        "eorank"
    }
    assert not {"eorank._auditing", "eorank.baselines"} & modules


def test_an_audit_loads_no_baseline():
    modules = loaded_by("eorank.audit([0.5], ['a'], [0])")
    assert "eorank._auditing" in modules
    assert "eorank.baselines" not in modules


def test_names_that_load_on_use_are_listed():
    assert {*eorank.__all__, "baselines"} <= set(dir(eorank))


def test_no_modules_import_each_other():
    root = Path(eorank.__file__).parent
    files = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path
        for path in root.rglob("*.py")
    }
    graph = {name.removesuffix(".__init__"): set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                named = {f"{base}.{alias.name}" for alias in node.names} & {*graph, "eorank._core"}
                graph[name.removesuffix(".__init__")] |= named or {base}
    assert "eorank._auditing.audit_wording" in graph["eorank._auditing.audit"]
    graphlib.TopologicalSorter(graph).prepare()
