"""Past a limit, the place and the limit are named. Within it, the file is read."""

import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_line import SMALL_CSV, as_bytes, ods, ods_row, rows, zipped

from eorank._cli import limits


def nested(depth):
    return '{"prob": 1, "group": "a", "x": ' + "[" * (depth - 1) + "]" * (depth - 1) + "}"


@pytest.mark.parametrize("depth", [101, 100_000])
def test_nesting(run, depth):
    assert rows(run("rank", nested(100)).out)[1][2] == "[" * 99 + "]" * 99
    said = run("rank", f"{nested(2)}\n{nested(depth)}", status=1).err
    assert "line 2 is nested too deeply: the limit is 100 levels" in said


def test_nesting_in_parquet(run):
    kind = pa.int64()
    for _ in range(101):
        kind = pa.struct({"a": kind})
    table = pa.table({"prob": [1.0], "group": ["a"], "x": pa.nulls(1, kind)})
    content = as_bytes(lambda stream: pq.write_table(table, stream, store_schema=False))
    assert "nested too deeply: the limit is 100 levels" in run("rank", content, status=1).err


def test_columns(run):
    names = ["prob", "group", *map(str, range(99_999))]
    for content in (",".join(names), json.dumps(dict.fromkeys(names, 1))):
        assert "100,001 columns, but the limit is 100,000" in run("rank", content, status=1).err


@pytest.mark.parametrize("query", [[], ["--query", "q"]])
def test_the_length_of_a_label(run, query):
    def content(length):
        cells = ["a", "x" * length][:: -1 if query else 1]
        return f"prob,q,group\n.5,a,b\n.5,{','.join(cells)}\n"

    run("audit", content(10_000), *query)
    said = run("audit", content(2 * 10**6), *query, "--report", "out.html", status=1).err
    assert "row 3, column" in said
    assert "2,000,000 characters, but the limit for a label is 10,000" in said
    assert len(said) < 300


def test_unpacked_size(run):
    bomb = gzip.compress(bytes(2**24)) * 64
    assert "The limit is 256 MiB, or 200 times" in run("rank", bomb, status=1).err
    with pytest.raises(ValueError, match="The limit is"):
        limits.check_unpacked(17 * 2**30, 2**30, "the file")
    limits.check_unpacked(15 * 2**30, 2**30, "the file")


def test_layers(run):
    content = zipped({"a": gzip.compress(gzip.compress(SMALL_CSV))})
    run("rank", content)
    assert "the limit is 3 layers" in run("rank", gzip.compress(content), status=1).err


def test_cells_that_a_file_only_implies(run):
    row = ods_row(0.5, more='table:number-columns-repeated="9999"')
    row = row.replace("<table:table-row", '<table:table-row table:number-rows-repeated="999999"')
    sparse = "\n".join(f'{{"prob": 1, "group": "a", "{i}": 1}}' for i in range(5000))
    for content in (ods(ods_row("prob", "group") + row), sparse):
        assert "The limit is 20,000,000 cells" in run("rank", content, status=1).err
