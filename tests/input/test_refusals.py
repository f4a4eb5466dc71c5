"""Bad input gets an error that names the argument, the position, the value and the remedy."""

import pickle
from enum import Enum
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pools import make_pool

from eorank import audit, baselines, rank, rank_frame, rank_ragged, reference
from eorank.calibration import GroupCalibrator

P, G = [0.5, 0.4, 0.3], [0, 1, 0]


@pytest.mark.parametrize(
    ("probs", "message"),
    [
        ([0.5, np.nan, np.nan], "is NaN; fill it in"),
        ([0.5, np.inf, 2], r"is inf, outside \[0, 1\]"),
        ([0.5, -1e-300, 2], "is -1e-300, outside .* calibrated"),
        ([0.5, 1 + 2**-52, 2], "is 1.0000000000000002, outside"),
        ([0, 85, 1], "is 85.0, outside .* percentages"),
        (np.float32([0.5, 1.1, 2]), "is 1.1, outside"),
        ([0.5, None, 0.1], r"is missing \(None\)"),
        ([0.5, pd.NA, 0.1], r"is missing \(<NA>\)"),
        ([0.5, np.ma.masked, 0.1], r"is missing \(masked\)"),
        ([0.5, 10**400, 0.1], "is too large"),
        (np.ma.array(P, mask=[0, 1, 1]), "is masked"),
        (pd.Series([0.5, None, 0.1], dtype="Float64"), "is missing"),
        (pl.Series([0.5, None, 0.1]), "is null"),
        (pa.chunked_array([[0.5], [None, 0.1]]), "is null"),
    ],
)
@pytest.mark.parametrize("k", [None, 0, 1])
def test_bad_probability(probs, message, k):
    with pytest.raises(ValueError, match=r"probs\[1\] " + message):
        rank(probs, np.array(G), k)


@pytest.mark.parametrize(
    "probs", [[0.5, "0.4", 0.1], [0.5, 1j, 0.1], [0.5, [0.4], 0.1], [0.5, np.ones(2), 0.1]]
)
def test_probability_of_another_type(probs):
    with pytest.raises(TypeError, match=r"probs\[1\] is .* not a number"):
        rank(probs, G)


@pytest.mark.parametrize("k", [None, 5])
@pytest.mark.parametrize("threads", [1, 4])
def test_the_first_bad_value_is_named(k, threads):
    p, g = make_pool("uniform", 400_000, 3)
    p[123_457::1001] = -np.nan
    with pytest.raises(ValueError, match=r"probs\[123457\] is NaN") as caught:
        rank(p, g, k, threads=threads)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    "groups",
    [
        ["a", None, None],
        ["a", float("nan"), "b"],
        ["a", pd.NA, "b"],
        ["a", pd.NaT, "b"],
        np.array([0, np.nan, 1]),
        np.ma.array(G, mask=[0, 1, 0]),
        pd.Series(["a", None, "b"]),
        pd.Series([1, None, 2], dtype="Int64"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Categorical(["a", None, "b"]),
        pl.Series(["a", None, "b"]),
        pl.Series([0, np.nan, 1], strict=False),
        pa.array([1, None, 2]),
        pa.DictionaryArray.from_arrays([0, 1, 0], ["a", None]),
    ],
)
def test_missing_label(groups):
    with pytest.raises(ValueError, match=r"groups\[1\] is (missing|null|masked).*needs a label"):
        rank(P, groups)


@pytest.mark.parametrize(
    ("groups", "error", "message"),
    [
        ([0, 0.5, 1], ValueError, r"groups\[1\] is 0.5.*swapped"),
        (np.array([0, np.inf, 1]), ValueError, r"groups\[1\] is inf"),
        (["1", 1, "2"], TypeError, r"groups\[1\] is 1.*one type"),
        (["a", b"a", "b"], TypeError, r"groups\[1\] is b'a'"),
        ([0, {}, 1], TypeError, r"groups\[1\] is \{\}"),
        ([("a", 1), ("a", [1]), ("b", 1)], TypeError, r"groups\[1\] .* not one label"),
        ([("a", 1), ("a", None), ("b", 1)], ValueError, r"groups\[1\] has a missing part"),
        ([("a", 1), ("a", np.nan), ("b", 1)], ValueError, r"groups\[1\] has a missing part"),
        ([("a", 1), ("a", 0.5), ("b", 1)], ValueError, r"groups\[1\] is \('a', 0.5\)"),
        ([("a", 1), ("b", 1), ("b", "x")], TypeError, r"groups\[2\] .* \('b', 1\).*one type"),
        ([Enum("A", "x").x, Enum("B", "y").y, 1], TypeError, r"groups\[1\] is <B.y.*one type"),
        (np.array(G)[:, None], ValueError, r"a column; pass groups\[:, 0\]"),
        (
            pd.DataFrame({"g": G, "h": ["x", None, "y"]}),
            ValueError,
            r"groups\['h'\]\[1\] is missing",
        ),
        ([0, 1j, 1], TypeError, r"groups\[1\] is 1j"),
        ("aba", TypeError, "groups must be a sequence"),
        (None, TypeError, "groups must be a sequence"),
        ([0, 1], ValueError, "probs has length 3 but groups has length 2"),
        ([G], ValueError, r"groups \(1, 3\)"),
    ],
)
def test_bad_labels(groups, error, message):
    with pytest.raises(error, match=message):
        rank(P, groups)


def test_misaligned_series():
    with pytest.raises(ValueError, match="different indexes, first at position 1: 1 and 2"):
        rank(pd.Series(P), pd.Series(G, index=[0, 2, 1]))


@pytest.mark.parametrize("call", [rank, partial(audit, order=[0]), baselines.prp])
def test_misaligned_frames(call):
    with pytest.raises(ValueError, match="different indexes"):
        call(pd.DataFrame(P), pd.DataFrame({"g": G, "h": G}, index=[0, 2, 1]))


@pytest.mark.parametrize(
    "probs",
    [
        np.float32([0.5, 1.0000001, 0]),
        np.float32([0.5, 1.0000001, 0]).tolist(),
        [0.5, 1 + 2**-52, 0],
        [0.5, -1e-9, 1 + 1e-9],
        np.float16([0.5, 1.001, 0]),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        rank,
        baselines.uniform,
        partial(audit, order=[0]),
        partial(rank_ragged, offsets=[0, 3]),
        lambda p, g: rank_frame(pl.DataFrame({"p": p, "g": g}), prob="p", group="g"),
        lambda p, g: (
            GroupCalibrator(min_samples=2)
            .fit([0.2] * 3 + [0.8] * 3, [0] * 3 + [1] * 3, G * 2)
            .predict(p, g)
        ),
    ],
)
def test_rounding_is_told_from_a_lack_of_calibration(call, probs):
    with pytest.raises(ValueError, match=r"\[1\] .* by rounding alone; clip") as caught:
        call(probs, G)
    assert "calibrated" not in str(caught.value)
    with pytest.raises(ValueError, match=r"\[1\] .* calibrat"):
        call([*probs[:2], np.float32(3)], G)


def test_predict_proba_result():
    with pytest.raises(ValueError, match=r"predict_proba.*probs\[:, 1\]"):
        rank(np.full((3, 2), 0.5), G)


@pytest.mark.parametrize(
    ("option", "error"),
    [
        ({"k": -1}, ValueError),
        ({"k": 1.5}, ValueError),
        ({"k": np.nan}, ValueError),
        ({"k": True}, TypeError),
        ({"k": "2"}, TypeError),
        ({"method": "fair"}, ValueError),
        ({"method": None}, ValueError),
        ({"seed": -1.5}, ValueError),
        ({"seed": "a"}, TypeError),
        ({"threads": 0}, ValueError),
        ({"totals": [1, 2]}, TypeError),
    ],
)
def test_bad_option(option, error):
    ((name, value),) = option.items()
    with pytest.raises(error) as caught:
        rank(np.array(P), np.array(G), **option)
    assert str(caught.value).startswith(f"{name} is {value!r}, but must")


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({"a": 1}, "no entry for group 'b'"),
        ({"a": 0.79, "b": 1}, r"totals\['a'\] is 0.79.* 0.8;"),
        ({"a": 1, "b": np.nan}, r"totals\['b'\] is nan"),
        ({"a": 1, "b": np.inf}, r"totals\['b'\] is inf"),
        ({"a": 1, "b": -1}, r"totals\['b'\] is -1"),
        ({"a": 1, "b": [1, 2]}, r"totals\['b'\] is \[1, 2\]"),
    ],
)
def test_bad_totals(totals, message):
    with pytest.raises(ValueError, match=message):
        rank([0.5, 0, 0.3], ["a", "b", "a"], totals=totals)


@pytest.mark.parametrize(
    ("labels", "missing"),
    [([0, 2], "2"), ([0, 7], "7"), ([0, -1], "-1"), (np.uint64([0, 2**64 - 1]), str(2**64 - 1))],
)
def test_an_integer_label_without_a_total(labels, missing):
    with pytest.raises(ValueError, match=f"no entry for group {missing};"):
        rank([0.5, 0.3], np.array(labels), totals={0: 1, 1: 1, 3: 1})


@pytest.mark.parametrize("absent", [np.nan, -1, "none", [1, 2, 3]])
def test_the_total_of_an_absent_group_is_ignored(absent):
    totals = {np.int8(0): np.float32(9), 1: absent, 2: 0.5}
    assert rank([0.3, 0.5], np.array([2, 0]), totals=totals).tolist() == [1, 0]


@pytest.mark.parametrize("k", [None, 1])
def test_a_group_that_no_pick_reaches_still_needs_its_total(k):
    g = np.repeat(np.arange(9), 100)
    totals = dict.fromkeys(range(8), 1000) | {8: 49}
    with pytest.raises(ValueError, match=r"totals\[8\] is 49.* 50;"):
        rank(np.full(900, 0.5), g, k, totals=totals)


def test_totals_may_be_low_by_rounding():
    assert rank([0.1, 0.2], [0, 0], totals=pd.Series({0: 0.3 - 1e-13})).tolist() == [1, 0]


def test_too_many_candidates():
    with pytest.raises(ValueError, match=r"2,147,483,648 candidates.*limit is 2,147,483,647"):
        rank(np.broadcast_to(0.5, 2**31), np.broadcast_to(0, 2**31))


@pytest.mark.parametrize(
    ("arguments", "totals", "message"),
    [
        (([1.5], [0]), None, r"probs\[0\] is 1.5"),
        (([0.5], [None]), None, r"groups\[0\] is missing"),
        (([0.5], []), None, "length 1"),
        (([0.5], [0]), {0: 0.1}, r"totals\[0\]"),
    ],
)
def test_the_reference_refuses_too(arguments, totals, message):
    with pytest.raises(ValueError, match=message):
        reference.rank(*arguments, totals=totals)
