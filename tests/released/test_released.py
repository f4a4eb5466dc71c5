"""What each release promised still holds. A folder for each has what `record.py` found."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import orders
import pytest
import stored
import surface

from eorank import Boosts
from eorank._cli.arguments import parse
from eorank.calibration import GroupCalibrator

HERE = Path(__file__).parent
RELEASES = list(orders.CASES)
releases = pytest.mark.parametrize("release", RELEASES)


def recorded(release, name):
    return json.loads((HERE / release / name).read_text())


def pickled(release):
    return (HERE / release / "objects.pickle").read_bytes()


@releases
def test_names_and_signatures(release):
    today = surface.signatures()
    for name, old in recorded(release, "signatures.json").items():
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


@releases
def test_flags(release):
    today = surface.flags()
    for command, old in recorded(release, "flags.json").items():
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


@pytest.mark.parametrize(("release", "case"), [(r, c) for r in RELEASES for c in orders.CASES[r]])
def test_orders(release, case):
    assert orders.checksums(*orders.CASES[release][case]) == recorded(release, "orders.json")[case]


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


@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in recorded(r, "objects.json")]
)
def test_pickles_load_whole(release, name):
    loaded = pickle.loads(pickled(release))[name]
    for copy in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert_holds(stored.contents(copy), recorded(release, "objects.json")[name], name)
        assert repr(copy)


@pytest.mark.parametrize(
    ("release", "name", "version"),
    [
        *((r, name, 1) for r in RELEASES[:2] for name in ("platt", "isotonic")),
        *(("403688d", name, 3) for name in ("platt", "isotonic", "two columns")),
        ("4911d83", "two columns", 2),
        ("403688d", "spline", 3),
    ],
)
def test_saved_calibrators_load_whole(release, name, version):
    old = recorded(release, "objects.json")[name]
    assert old["saved"]["version"] == version
    assert_holds(stored.contents(GroupCalibrator.from_json(json.dumps(old["saved"]))), old, name)


@pytest.mark.parametrize("name", ["fitted boosts", "boosts with a default"])
def test_saved_boosts_load_whole(name):
    old = recorded("403688d", "objects.json")[name]
    assert old["saved"]["version"] == 1
    assert_holds(stored.contents(Boosts.from_json(json.dumps(old["saved"]))), old, name)


@pytest.mark.parametrize("name", ["audit", "policy audit", "comparison"])
def test_pickles_have_the_newer_measures(name):
    assert re.search(r'"ndkl": 0\.\d', pickle.loads(pickled(RELEASES[0]))[name].to_json())


@releases
def test_pickles_load_before_eorank_is_imported(release):
    code = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)))"
    count = subprocess.check_output([sys.executable, "-c", code], input=pickled(release))
    assert int(count) == len(recorded(release, "objects.json"))


@releases
def test_results_keep_their_attributes(release):
    objects = stored.stored_objects()
    for name, attributes in recorded(release, "attributes.json").items():
        assert [a for a in attributes if not hasattr(objects[name], a)] == [], name
