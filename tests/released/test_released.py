"""What commit 897f90f released still holds."""

import json
import pickle
import re
import subprocess
import sys

import pytest
import surface

from eorank._cli.arguments import parse


def recorded(name):
    return json.loads((surface.DATA / name).read_text())


def test_names_and_signatures():
    today = surface.signatures()
    for name, old in recorded("signatures.json").items():
        assert name in today
        if old is None:
            continue
        positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
        assert today[name][: len(positional)] == positional, name
        assert [p for p in old if p not in today[name]] == [], name
        assert [p for p in today[name] if p not in old and p[2] == "required"] == [], name


def test_submodules_need_no_import_of_their_own():
    code = "import eorank;" + ";".join(f"eorank.{name}.__all__" for name in surface.SUBMODULES)
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_flags():
    today = surface.flags()
    for command, old in recorded("flags.json").items():
        for flag, was in old.items():
            now = today[command][flag]
            assert set(was.pop("choices") or []) <= set(now.pop("choices") or []), flag
            assert now == was | ({"required": False} if flag == "--prob" else {}), flag
        assert [flag for flag, now in today[command].items() if now["required"]] == [
            flag for flag, was in old.items() if was["required"] and flag != "--prob"
        ]


@pytest.mark.parametrize("command", ["rank", "audit", "compare"])
def test_prob_is_required_unless_a_score_takes_its_place(command, capsys):
    assert parse([command, "f", "--group", "g", "--prob", "p"]).prob == "p"
    with pytest.raises(SystemExit, match="2"):
        parse([command, "f", "--group", "g"])
    assert "--prob --score is required" in capsys.readouterr().err


@pytest.mark.parametrize("case", surface.ORDER_CASES, ids=surface.case_name)
def test_orders(case):
    assert surface.checksums(*case) == recorded("orders.json")[surface.case_name(case)]


def assert_holds(now, old, path):
    """Everything in `old` is still there. Sentences may be reworded."""
    if isinstance(old, dict):
        for key in old.keys() - {"findings"}:
            assert_holds(now[key], old[key], f"{path}/{key}")
    elif isinstance(old, list):
        for i, pair in enumerate(zip(now, old, strict=True)):
            assert_holds(*pair, f"{path}/{i}")
    else:
        assert now == (pytest.approx(old, abs=1e-12) if isinstance(old, float) else old), path


@pytest.mark.parametrize("name", recorded("objects.json"))
def test_pickles_load_whole(name):
    stored = pickle.loads((surface.DATA / "objects.pickle").read_bytes())[name]
    for copy in (stored, pickle.loads(pickle.dumps(stored))):
        assert_holds(surface.contents(copy), recorded("objects.json")[name], name)
        assert repr(copy)


@pytest.mark.parametrize("name", ["audit", "policy audit", "comparison"])
def test_pickles_have_the_newer_measures(name):
    stored = pickle.loads((surface.DATA / "objects.pickle").read_bytes())[name]
    assert re.search(r'"ndkl": 0\.\d', stored.to_json())


def test_pickles_load_before_eorank_is_imported():
    code = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)))"
    data = (surface.DATA / "objects.pickle").read_bytes()
    assert int(subprocess.check_output([sys.executable, "-c", code], input=data)) == 10


def test_results_keep_their_attributes():
    objects = surface.stored_objects()
    for name, attributes in recorded("attributes.json").items():
        assert [a for a in attributes if not hasattr(objects[name], a)] == [], name
