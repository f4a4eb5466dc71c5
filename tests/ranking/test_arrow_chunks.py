"""Arrow columns whose chunks cannot be joined into one array."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from arrow_chunks import UNJOINABLE, with_column

from eorank import rank, rank_frame
from eorank._input import arrow_rows


@pytest.mark.parametrize("k", [None, 0, 3])
@pytest.mark.parametrize("name", UNJOINABLE)
def test_small_dictionaries_keep_their_type(name, k):
    column = UNJOINABLE[name]
    table = with_column(column)
    order, values = rank(table["p"], table["g"], k), column.to_pylist()
    carried = rank_frame(table, prob="p", group="g", k=k)["c"]
    carried.validate(full=True)
    assert (carried.type, carried.to_pylist()) == (column.type, [values[i] for i in order])
    frame = pd.DataFrame({own: pd.arrays.ArrowExtensionArray(table[own]) for own in "pgc"})
    assert rank_frame(frame, prob="p", group="g", k=k)["c"].array.__arrow_array__() == carried


def test_small_dictionaries_as_keys():
    table = with_column(UNJOINABLE["text"])
    plain = table.set_column(2, "c", table["c"].cast(pa.string()))
    for keys in {"group": "c"}, {"group": "g", "query": "c"}:
        assert rank_frame(table, prob="p", **keys)["p"] == rank_frame(plain, prob="p", **keys)["p"]


def test_over_two_gibibytes_of_text(monkeypatch):
    """The chunks share one buffer, whose large value is never among the best."""
    monkeypatch.setattr(arrow_rows, "PIECE_BYTES", 2**16)
    chunk = pa.array(["x" * 2**24, "a", "b", None])
    column, p = pa.chunked_array([chunk] * 130), np.random.default_rng(0).random(520)
    p[::4] = 0
    table = pa.table({"p": p, "g": np.arange(520) % 3, "c": column})
    carried = rank_frame(table, prob="p", group="g", k=40)["c"]
    assert carried.type == pa.string()
    assert carried.to_pylist() == [column[i].as_py() for i in rank(p, table["g"], 40).tolist()]


def test_rows_that_are_too_large_together_are_taken_apart(monkeypatch):
    join = pa.concat_arrays

    def join_little(arrays):
        if sum(map(len, arrays)) > 3:
            raise pa.ArrowInvalid("offset overflow")
        return join(arrays)

    monkeypatch.setattr(pa, "concat_arrays", join_little)
    column, rows = pa.chunked_array([list("abcd"), [], list("efghij")]), [9, 0, 4, 3, 8, 1, 2]
    parts = arrow_rows._take_part(column, np.array(rows))
    assert "".join(pa.chunked_array(parts).to_pylist()) == "jaedibc"


@pytest.mark.parametrize("k", [None, 0, 3])
@pytest.mark.parametrize("kind", ["uuid", "string_view", "string"])
def test_run_end_encoded_columns_keep_their_type(kind, k):
    if not hasattr(pa, kind):
        pytest.skip("this PyArrow lacks the type")
    values = pa.array([b"a" * 16, b"b" * 16, None], getattr(pa, kind)())
    runs = pa.RunEndEncodedArray.from_arrays([2, 5, 6], values)
    table = with_column(pa.chunked_array([runs[1:5], runs[:0], runs]))
    carried, cells = rank_frame(table, prob="p", group="g", k=k)["c"], table["c"].to_pylist()
    carried.validate(full=True)
    assert carried.type == runs.type
    assert carried.to_pylist() == [cells[i] for i in rank(table["p"], table["g"], k)]
    ranked = rank_frame(table[:9], prob="p", group="g", query="c")
    assert ranked["rank"].to_pylist() == [1, 2, 3, 1, 2, 3, 4, 5, 6]


def test_more_rows_than_a_run_end_can_count():
    runs = pa.RunEndEncodedArray.from_arrays(pa.array([9000, 20_000], pa.int16()), [0, 1])
    table = with_column(pa.chunked_array([runs, runs]))
    carried = rank_frame(table, prob="p", group="g")["c"]
    assert carried.type == runs.type
    expected = rank(table["p"], table["g"]) % 20_000 >= 9000
    assert np.array_equal(pc.run_end_decode(carried), expected)
