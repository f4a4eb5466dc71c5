"""Parquet and Arrow columns that come in chunks, or with dictionaries."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from arrow_chunks import UNJOINABLE, with_column
from command_line import as_bytes

from eorank import rank
from eorank._cli.formats import parquet_writing

COLUMNS = ["--prob", "p", "--group", "g"]


def as_parquet(table):
    def write(stream):
        with pq.ParquetWriter(stream, table.schema) as writer:
            for batch in table.to_batches():
                writer.write_batch(batch)

    return as_bytes(write)


@pytest.mark.parametrize("name", ["text", "ordered, with nulls", "in lists", "in structs"])
def test_small_dictionaries(run, name):
    table = with_column(UNJOINABLE[name])
    run("rank", as_parquet(table), "-o", "out.parquet", name="in.parquet", columns=COLUMNS)
    carried, values = pq.read_table("out.parquet")["c"], table["c"].to_pylist()
    assert "indices=int32" in str(carried.type)
    assert carried.to_pylist() == [values[i] for i in rank(table["p"], table["g"])]


def test_dictionaries_that_can_be_joined_keep_their_type(run):
    column = pa.chunked_array([UNJOINABLE["text"].chunk(0)] * 3)
    content = as_parquet(with_column(column))
    run("rank", content, "-o", "out.parquet", name="in.parquet", columns=COLUMNS)
    assert pq.read_table("out.parquet")["c"].type == column.type


def test_large_rows_make_short_row_groups(run, monkeypatch):
    monkeypatch.setattr(parquet_writing, "_ROW_GROUP_BYTES", 20_000)
    table = with_column(pa.array([f"{i:1000}" for i in range(100)]))
    run("rank", as_parquet(table), "-o", "out.parquet", name="in.parquet", columns=COLUMNS)
    assert pq.read_metadata("out.parquet").num_row_groups >= 5
    assert pq.read_table("out.parquet")["c"] == table["c"].take(rank(table["p"], table["g"]))


@pytest.mark.parametrize(
    "pair",
    [
        pa.array([1730611800, 1730615400], pa.timestamp("s", "America/New_York")),
        pa.array([1, 2], pa.time64("ns")),
        pa.array([1, 2], pa.duration("ns")),
    ],
    ids=["clocks go back", "times", "durations"],
)
def test_query_keys_stay_apart(run, pair):
    table = with_column(pa.DictionaryArray.from_arrays([0, 1, 0], pair))

    def write(stream):
        with pa.ipc.new_file(stream, table.schema) as writer:
            writer.write_table(table)

    options = "--query", "c", "-o", "out.parquet"
    run("rank", as_bytes(write), *options, name="in.arrow", columns=COLUMNS)
    assert pq.read_table("out.parquet")["rank"].to_pylist() == [1, 2, 1]
