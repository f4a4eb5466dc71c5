"""A saved Ranker serves as the original did, and a damaged one is refused."""

import enum
import os
import pickle
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from catalogues import CURVES, LABELS, catalogue
from fresh_python import printed_by
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_curves import curves_of, isotonic, platt, spline
from ranker_files import sections, with_checksum
from scipy.special import expit

from eorank import Boosts, Ranker
from eorank.calibration import GroupCalibrator

G, ITEMS, USERS = catalogue(90, 5, 3)
MIXED = curves_of(
    {"indie": spline([0, 1, 2], [-4, -2, -1]), "major": isotonic([0, 1], [0.1, 0.6])},
    pooled=platt(-1),
)
FULL = {"calibrator": MIXED, "item_factors": ITEMS, "item_biases": ITEMS[:, 0], "sample_size": 99}
KINDS = {
    "bare": {},
    "margins": {"calibrator": curves_of(dict.fromkeys(LABELS, platt()), [1e-3, 1e-2])},
    "factors": {"calibrator": CURVES, "item_factors": ITEMS.astype(float), "method": "stochastic"},
    "integer ids": FULL | {"ids": np.arange(90) * -(10**15), "strength": 0.5, "threads": 2},
    "text ids": FULL | {"ids": ["", *(f"é\0{i}" for i in range(89))], "explore": 0.5},
    "boosts": FULL | {"method": Boosts({"a": 9, "major": 2, "own": 3}, default=5)},
}


def served(ranker):
    calls = [ranker.rank(expit(USERS @ ITEMS.T), 7, seed=1, details=True)]
    if ranker.__getstate__()["factors"] is not None:
        calls.append(ranker.recommend(USERS, 7, seed=1, details=True))
        calls.append(ranker.recommend(USERS, 7, seed=1, retrieved=ranker.sample[:9], details=True))
    return (
        [[field.tolist() for field in call] for call in calls],
        ranker.sample.tolist(),
        repr(ranker),
    )


def saved(ranker, folder):
    ranker.save(folder / "saved")
    return (folder / "saved").read_bytes()


def loaded(data, folder):
    (folder / "copy").unlink(missing_ok=True)
    (folder / "copy").write_bytes(data)
    return Ranker.load(folder / "copy")


@pytest.mark.parametrize("kind", KINDS)
def test_it_comes_back_whole(kind, tmp_path):
    ranker = Ranker(G, **KINDS[kind])
    data = saved(ranker, tmp_path)
    again = loaded(data, tmp_path)
    assert served(again) == served(ranker) == served(pickle.loads(pickle.dumps(again)))
    assert saved(again, tmp_path) == data == with_checksum(data)


@pytest.mark.parametrize(
    "groups", [[], [True, False], [b"\xff", b""], [(1, "a"), (0, "b")], [2**70, -1]]
)
def test_labels_of_any_kind(groups, tmp_path):
    ranker = loaded(
        saved(Ranker(groups, item_factors=np.ones((len(groups), 2))), tmp_path), tmp_path
    )
    result = ranker.recommend([0.25, 0.25], 5, items=[-1, *range(len(groups))], details=True)
    assert (result.groups.tolist(), len(result.items)) == (sorted(groups), len(groups))


def test_a_label_that_cannot_be_saved_leaves_no_file(tmp_path):
    with pytest.raises(TypeError, match="cannot be saved"):
        Ranker(list(enum.Enum("Kind", "a b"))).save(tmp_path / "ranker")
    assert not list(tmp_path.iterdir())


def test_its_checks_come_back_too(tmp_path):
    rng, index = np.random.default_rng(0), 7 + 2 * np.arange(90)
    scores = rng.normal(size=(50, 90))
    curves = GroupCalibrator().fit(scores, scores > rng.logistic(size=scores.shape), G)
    ranker = Ranker(
        pd.Series(G, index), calibrator=curves, item_factors=pd.DataFrame(ITEMS, index, list("xyz"))
    )
    ranker = loaded(saved(ranker, tmp_path), tmp_path)
    with pytest.warns(UserWarning, match="another scale"):
        ranker.rank(scores * 100, 3)
    with pytest.warns(UserWarning, match="ids="):
        ranker.rank([0.5], items=[7])
    with pytest.raises(ValueError, match="different orders"):
        ranker.rank(pd.Series(scores[0], index[::-1]))
    with pytest.raises(ValueError, match="different orders"):
        ranker.recommend(pd.Series(USERS[0], list("zyx")), 3)


def test_a_loaded_one_outlives_its_file(tmp_path):
    first, path = Ranker(G, **KINDS["text ids"]), tmp_path / "ranker"
    first.save(path)
    in_use = Ranker.load(path)
    Ranker([0]).save(path)
    assert repr(Ranker.load(path)) == "<Ranker of 1 items in 1 groups, greedy>"
    path.unlink()
    assert served(in_use) == served(first)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a named pipe")
def test_it_can_be_read_from_a_pipe(tmp_path):
    g, items, users = catalogue(5000)
    ranker = Ranker(g, calibrator=CURVES, item_factors=items)
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(
        target=(tmp_path / "pipe").write_bytes, args=[saved(ranker, tmp_path)]
    )
    writer.start()
    assert np.array_equal(
        Ranker.load(tmp_path / "pipe").recommend(users, 3), ranker.recommend(users, 3)
    )
    writer.join()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_factors_are_mapped_and_need_only_numpy(tmp_path):
    g, items, _ = catalogue(100_000, 1, 64)
    Ranker(g, calibrator=CURVES, item_factors=items, ids=np.arange(100_000)).save(tmp_path / "r")
    private, others = printed_by(f"""
        import re, sys, eorank
        def private():
            return int(re.search(r"RssAnon:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024
        before = private()
        ranker = eorank.Ranker.load({str(tmp_path / "r")!r})
        ranker.recommend([1] * 64, 10)
        print(private() - before, len({{"pandas", "scipy", "sklearn"}} & set(sys.modules)))
    """)
    assert (int(private) < items.nbytes / 8, others) == (True, "0")


def test_version_1_still_loads():
    """Never write this file again."""
    ranker = Ranker.load(Path(__file__).with_name("version-1.eorank"))
    assert served(ranker) == served(Ranker(G, **KINDS["text ids"] | KINDS["boosts"]))


def test_what_is_no_whole_file_is_refused(tmp_path):
    data = saved(Ranker(G, **KINDS["boosts"]), tmp_path)
    newer = data[:8] + b"\2" + data[9:]
    for broken, cause in [
        (b"", "it is empty"),
        (pickle.dumps(Ranker(G)), "does not start as one does"),
        (newer, "has version 2 and this release reads up to version 1; upgrade"),
        (data + bytes(64), "damaged"),
        *((data[:size], "cut short") for size in (3, 20, 255, 256, len(data) - 64, len(data) - 1)),
    ]:
        with pytest.raises(ValueError, match=f"cannot read this as a saved Ranker: .*{cause}"):
            loaded(broken, tmp_path)
    for at in range(len(data)):
        with pytest.raises(ValueError, match="saved Ranker"):
            loaded(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :], tmp_path)
    with pytest.raises(FileNotFoundError, match="absent"):
        Ranker.load(tmp_path / "absent")
    with pytest.raises(OSError, match=tmp_path.name):
        Ranker.load(tmp_path)


@settings(max_examples=4 * settings.default.max_examples)
@given(st.sampled_from(list(KINDS)), st.integers(0, 2**32))
def test_damage_behind_a_right_checksum(tmp_path_factory, kind, seed):
    """It is refused in words, or else it serves lists of its own items."""
    folder, rng = tmp_path_factory.getbasetemp(), np.random.default_rng(seed)
    data = bytearray(saved(Ranker(G, **KINDS[kind]), folder))
    parts = [(32, 184)] * 3 + [own for own in sections(data).values() if own[1]]
    for start, size in rng.choice(parts, rng.integers(1, 3)):
        data[start + rng.integers(size)] = rng.choice([0, 1, 2, 0x7F, 0xFF, rng.integers(256)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            ranker = loaded(with_checksum(bytes(data)), folder)
            lists = served(ranker)[0][0][0]
        except ValueError:
            return
    assert np.shape(lists) == (5, 7)


@pytest.mark.parametrize(
    "change",
    [
        {"labels": LABELS[:2]},
        {"labels": [*LABELS, "z"]},
        {"codes": np.full(90, 2**31, np.uint32)},
        {"codes": [0, 1]},
        {"factors": ITEMS[:9]},
        {"curves": 3},
        {"items": (1,)},
        {"method": None},
        {"unknown": 1},
    ],
    ids=str,
)
def test_a_damaged_pickle_is_refused(change):
    state = Ranker(G, **FULL).__getstate__()
    for broken in (state | change, {key: state[key] for key in state if key != "codes"}, None):
        with pytest.raises(ValueError, match="cannot read this as a pickled Ranker"):
            Ranker.__new__(Ranker).__setstate__(broken)
