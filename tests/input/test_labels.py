"""Labels that are Enum members, tuples or several columns, and frames as columns."""

import enum
import json
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from entry_points import CODES, PROBS, assert_all_agree
from hypothesis import given
from hypothesis import strategies as st

from eorank import audit, audit_frame, rank, rank_frame

Size = enum.Enum("Size", {"small": 9, "tiny": 9, "medium": "m", "large": (1, 2)})
Access = enum.Flag("Access", {"write": 2, "read": 1})
Level = enum.IntEnum("Level", {"high": 3, "low": 1, "middle": 2})
Word = enum.Enum("Word", {"c": "c", "a": "a", "b": "b"}, type=str)
Pair = namedtuple("Pair", "sex age")
SORTED = {
    "enum": [Size.small, Size.medium, Size.large],
    "flags": [Access.write, Access.read, Access.read | Access.write],
    "enum of integers, by value": [Level.low, Level.middle, Level.high],
    "enum of strings, by value": [Word.a, Word.b, Word.c],
    "tuples": [("f", 2), ("f", 10), ("m", 1)],
    "tuples of two lengths": [("f",), ("f", 1), ("m",)],
    "tuples of NumPy's scalars": list(zip(np.array(["f", "f", "m"]), np.arange(3), strict=True)),
    "named tuples": [Pair("f", 2), Pair("f", 10), Pair("m", 1)],
    "tuples of members": [(Size.small, "z"), (Size.large, "a"), (Size.large, "b")],
}
frames = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])


def objects(items):
    return np.fromiter(items, object, len(items))


@pytest.mark.parametrize("labels", SORTED.values(), ids=SORTED)
def test_members_and_tuples(labels):
    groups = [labels[code] for code in CODES]
    assert_all_agree(PROBS, groups)
    expected = rank(PROBS, CODES).tolist()
    for column in (tuple(groups), objects(groups), pd.Series(objects(groups))):
        assert rank(PROBS, column).tolist() == expected
    frame = pd.DataFrame({"p": PROBS, "g": objects(groups), "at": range(len(PROBS))})
    assert rank_frame(frame, prob="p", group="g").index.tolist() == expected
    assert rank_frame(frame, prob="p", group=["g", "g"]).index.tolist() == expected
    assert audit_frame(frame, prob="p", group="g", position="at").groups == labels
    result = audit(PROBS, groups, expected)
    assert result.groups == labels
    assert len(json.loads(result.to_json())["groups"]) == 3


def test_other_holders_of_tuples():
    parts = [CODES // 2, np.array(["x", "y"])[CODES % 2]]
    for groups in (pd.MultiIndex.from_arrays(parts), np.rec.fromarrays(parts)):
        assert np.array_equal(rank(PROBS, groups), rank(PROBS, CODES))


def test_tuples_beside_a_matrix():
    p, codes = PROBS.reshape(4, -1), CODES.reshape(4, -1)
    pairs = [[(code // 2, code % 2) for code in row] for row in codes.tolist()]
    assert np.array_equal(rank(p, pairs), rank(p, codes))
    assert np.array_equal(rank(p, pairs[0]), rank(p, codes[0]))
    assert np.array_equal(rank(p, [tuple(row) for row in codes.tolist()]), rank(p, codes))
    with pytest.raises(ValueError, match=r"groups \(12, 2\)"):
        rank(p[0], [list(pair) for pair in pairs[0]])


@frames
def test_a_frame_of_one_column_is_a_column(make):
    def wrap(values):
        return make({"only": values})

    assert_all_agree(wrap(PROBS), wrap(np.array(["a", "b", "c"])[CODES]), wrap)


@frames
def test_a_frames_columns_combine_into_groups(make):
    groups = make({"sex": np.array(["f", "m"])[CODES // 2], "age": 2 + 8 * (CODES % 2)})
    assert_all_agree(PROBS, groups)
    assert audit(PROBS, groups, []).groups == [("f", 2), ("f", 10), ("m", 2)]
    assert np.array_equal(rank(make({"p": PROBS}), groups), rank(PROBS, CODES))
    assert np.array_equal(rank([PROBS, PROBS], groups)[1], rank(PROBS, CODES))


@pytest.mark.parametrize("wrap", [np.asarray, np.ndarray.tolist])
def test_two_matrices_of_one_column_are_queries_of_one(wrap):
    with pytest.warns(UserWarning, match=r"48 queries of one .* probs\[:, 0\]") as caught:
        order = rank(wrap(PROBS[:, None]), wrap(CODES[:, None]))
    assert order.tolist() == [[0]] * 48
    assert caught[0].filename == __file__


@frames
def test_a_matrix_of_one_column_beside_such_a_frame_is_queries_of_one(make):
    with pytest.warns(UserWarning, match="48 queries of one"):
        assert rank(PROBS[:, None], make({"g": CODES})).tolist() == [[0]] * 48


def test_indexes_that_pandas_cannot_compare():
    def series(values, keys):
        index = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(keys, pa.string_view())))
        return pd.Series(values, index=index)

    probs = series([0.5, 0.9], ["u", "v"])
    assert rank(probs, series([0, 0], ["u", "v"])).tolist() == [1, 0]
    with pytest.raises(ValueError, match="different indexes, first at position 1: 'v' and 'w'"):
        rank(probs, series([0, 0], ["u", "w"]))


VALUES = [
    st.text(max_size=12),
    st.text("aé€\U0001f600\u0100", max_size=3),
    st.binary(max_size=12),
    st.integers(),
    st.integers(-3, 3) | st.booleans() | st.integers(-3, 3).map(float),
]


@given(st.data(), st.sampled_from(VALUES))
def test_labels_are_told_apart_and_sorted_as_python_does(data, values):
    distinct = data.draw(st.lists(values, min_size=1, max_size=8))
    labels = data.draw(st.lists(st.sampled_from(distinct), min_size=1, max_size=30))
    columns = [labels, objects(labels)]
    if isinstance(labels[0], str | bytes):
        copies = [label[:1] + label[1:] for label in labels]
        columns += [
            copies,
            np.array(labels),
            pl.Series(labels),
            pa.array(labels).dictionary_encode(),
        ]
    for column in columns:
        items = column.tolist() if isinstance(column, np.ndarray) else labels
        ordered = sorted(set(items))
        result = audit([0.5] * len(items), column, np.arange(len(items)))
        assert result.groups == ordered
        assert [row["size"] for row in result.by_group()] == [*map(items.count, ordered)]


def test_a_list_that_shrinks_while_it_is_read():
    class Shrinks(int):
        def __hash__(self):
            del labels[1:]
            return 0

    labels = [0, Shrinks(1), *range(100)]
    with pytest.raises(ValueError, match="changed during the call"):
        rank([0.5] * 102, labels)
