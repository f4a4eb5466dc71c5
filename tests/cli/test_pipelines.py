"""What pipelines write: Parquet, Arrow, JSON arrays, packed files and wide tables."""

import bz2
import datetime as dt
import gzip
import json
import lzma
import pickle
import sqlite3
import uuid
from contextlib import closing
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_line import SMALL, SMALL_CSV, SMALL_RANKED, as_bytes, rows, zipped

FRAME = pl.DataFrame(SMALL)
READABLE = {
    "gzip": gzip.compress(SMALL_CSV, mtime=0),
    "bz2": bz2.compress(SMALL_CSV),
    "xz": lzma.compress(SMALL_CSV),
    "gzip in two members": gzip.compress(SMALL_CSV[:20]) + gzip.compress(SMALL_CSV[20:]),
    "zip from a Mac": zipped({"a/t.csv": SMALL_CSV, "__MACOSX/a/._t.csv": "x", ".DS_Store": "x"}),
    "zipped Parquet": zipped({"t.parquet": as_bytes(FRAME.write_parquet)}),
    "gzipped JSON Lines": gzip.compress(FRAME.write_ndjson().encode()),
    "JSON array": json.dumps(FRAME.to_dicts(), indent=2),
    "Arrow file": as_bytes(lambda stream: FRAME.write_ipc(stream, compression="zstd")),
    "Arrow stream": as_bytes(FRAME.write_ipc_stream),
    "Feather": as_bytes(pd.DataFrame(SMALL).to_feather),
}


@pytest.mark.parametrize("content", READABLE.values(), ids=READABLE)
def test_is_read_by_its_contents(run, content):
    assert tuple(run("rank", content)) == (SMALL_RANKED, "")


def database():
    with closing(sqlite3.connect("in.csv")) as connection:
        connection.execute("create table t (prob, grp)")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (lambda: pa.compress(SMALL_CSV, "zstd", asbytes=True), "Zstandard"),
        (lambda: pickle.dumps(SMALL), "a Python pickle"),
        (lambda: as_bytes(lambda stream: np.save(stream, [1])), "a NumPy array"),
        (lambda: as_bytes(FRAME.write_avro), "Avro"),
        (lambda: as_bytes(pd.DataFrame(SMALL).to_stata), "a Stata file"),
        (lambda: "<table><tr><td>prob,group</td></tr></table>", "an HTML page"),
        (lambda: zipped({"a.csv": "", "b.csv": ""}), "a zip archive of 2 files"),
        (lambda: zipped({"word/document.xml": ""}), "a Word document"),
        (lambda: pd.DataFrame(SMALL).to_json(), "orient='records'"),
        (lambda: pd.DataFrame(SMALL).to_json(indent=2), "spans several lines"),
        (lambda: READABLE["gzip"][:-9], "not readable gzip"),
        (database, "an SQLite database"),
    ],
)
def test_anything_else_is_refused_by_its_name(run, content, name):
    assert name in run("rank", content(), status=1).err


@pytest.mark.parametrize("kind", ["csv", "irregular", "jsonl", "xlsx", "parquet"])
def test_wide_tables(run, kind):
    names = [f"f{c}" for c in range(1100)]
    frame = FRAME.hstack([pl.Series(name, [f"{name}{r}" for r in "wxy"]) for name in names])
    if kind == "xlsx":
        run("rank", frame.write_csv(), "--rank-column", "old", "-o", "wide.xlsx")
        frame = frame.with_columns(old=pl.Series([1, 2, 3]))
    content = {
        "csv": frame.write_csv,
        "irregular": lambda: f"A title\n{frame.write_csv()}",
        "jsonl": frame.write_ndjson,
        "xlsx": lambda: None,
        "parquet": lambda: as_bytes(frame.write_parquet),
    }[kind]()
    out = run("rank", content, "--to", "tsv", name=f"wide.{kind}").out
    assert out == frame.with_columns(rank=pl.Series([1, 2, 3])).write_csv(separator="\t")


def test_a_folder_of_parts(run, tmp_path):
    table = pa.table(SMALL | {"zip": ["007", "a/b", None], "year": [2024] * 3})
    pq.write_to_dataset(table, "parts", partition_cols=["group", "zip", "year"])
    for litter in ("_SUCCESS", ".part.crc"):
        (tmp_path / "parts" / litter).write_text("x")
    run("rank", None, "-o", "out.parquet", name="parts")
    assert pq.read_table("out.parquet").to_pydict() == table.to_pydict() | {"rank": [1, 2, 3]}
    assert "part of the input" in run("rank", None, "-o", "parts/o.pq", name="parts", status=1).err
    pq.write_table(pa.table({"name": ["z"], "prob": [2.0]}), "parts/group=b/late.parquet")
    assert "group=b/late.parquet, row 1" in run("rank", None, name="parts", status=1).err
    pq.write_table(pa.table({"name": [1], "prob": [0.2]}), "parts/group=b/late.parquet")
    assert "does not match the parts before" in run("rank", None, name="parts", status=1).err
    (tmp_path / "parts" / "_delta_log").mkdir()
    assert "Delta Lake" in run("rank", None, name="parts", status=1).err


def test_parquet_keeps_its_types(run):
    frame = pl.DataFrame(
        {
            "prob": [0.1, 0.9],
            "group": ["a", "a"],
            "^.*$": [[1], [2, 3]],
            "day": [dt.date(2024, 1, 5), None],
        }
    )
    frame = frame.with_columns(
        pl.col("prob").cast(pl.Float32), pl.col("group").cast(pl.Categorical)
    )
    frame.write_parquet("in.parquet")
    run("rank", None, "-o", "out.parquet", name="in.parquet")
    result = pl.read_parquet("out.parquet")
    assert result.rows() == [(*frame.row(1), 1), (*frame.row(0), 2)]
    assert result.dtypes == [*frame.dtypes, pl.Int64]
    assert "write Parquet" in run("rank", None, name="in.parquet", status=1).err


def test_parquet_values_are_kept_or_refused(run):
    columns = {
        "prob": [0.1, 0.9],
        "group": "a",
        "t": pd.to_datetime([1, 2], unit="ns"),
        "x": [1.0, float("inf")],
    }
    pd.DataFrame(columns, index=pd.RangeIndex(7, 9, name="id")).to_parquet("in.parquet")
    run("rank", None, "-o", "out.xlsx", name="in.parquet")
    written = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active[2]]
    assert written == [8, 0.9, "a", "1970-01-01 00:00:00.000000002", "inf", 1]
    assert (
        "'x' holds NaN or infinity"
        in run("rank", None, "--to", "jsonl", name="in.parquet", status=1).err
    )


def with_column(column, **options):
    return as_bytes(lambda out: pq.write_table(pa.table(SMALL | {"x": column}), out, **options))


INT96 = {"use_deprecated_int96_timestamps": True}
FAR_DATES = [dt.datetime(9999, 12, 31), dt.datetime(1, 1, 1), None]
ID = uuid.UUID("f2626c37-90a4-4666-84b7-74b2c630d613")


@pytest.mark.parametrize(
    ("column", "options", "text"),
    [
        (pa.array(FAR_DATES), INT96, "9999-12-31T00:00:00.000000"),
        (pa.array([1, 2, 3], pa.timestamp("ns")), INT96, "1970-01-01T00:00:00.000000001"),
        (pa.array([0] * 3, pa.timestamp("ms", "+05:30")), {}, "1970-01-01T05:30:00.000+0530"),
        (pa.array([0] * 3, pa.timestamp("ms", "Asia/Tokyo")), {}, "1970-01-01T09:00:00.000+0900"),
        (pa.array([ID.bytes] * 3, pa.uuid()), {}, str(ID)),
        (pa.array([Decimal("1.10")] * 3, pa.decimal256(50, 2)), {}, "1.10"),
        (pa.array([2**64 - 1] * 3, pa.uint64()), {}, str(2**64 - 1)),
    ],
)
def test_types_that_readers_change(run, column, options, text):
    assert rows(run("rank", with_column(column, **options)).out)[1][3] == text
    run("rank", None, "-o", "out.parquet")
    assert pq.read_table("out.parquet")["x"].combine_chunks().equals(column)


def test_a_folder_with_int96_gives_each_note_once(run, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "0.parquet").write_bytes(with_column(pa.array(FAR_DATES), **INT96))
    pq.write_table(pa.table(SMALL), tmp_path / "parts" / "1.parquet")
    assert run("rank", None, name="parts").err.count("some parts lack the column 'x'") == 1


@pytest.mark.parametrize("index", [["q", "r", "s"], pd.RangeIndex(5, 8, name="id"), None])
def test_pandas_gets_its_types_and_its_index_back(run, index):
    frame = pd.DataFrame(SMALL, index).assign(
        month=pd.period_range("2024-01", periods=3, freq="M"),
        grade=pd.Categorical(["lo", "hi", "lo"], ["lo", "mid", "hi"], ordered=True),
        count=pd.array([1, None, 3], "Int64"),
        prob=[0.1, 0.5, 0.9],
    )
    run("rank", frame.to_parquet(), "-o", "out.parquet")
    expected = frame[::-1].assign(rank=[1, 2, 3])
    expected = expected.reset_index(drop=True) if index is None else expected
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), expected, check_index_type=False)
    assert "column 'month' holds pandas.period" in run("rank", None, status=1).err


@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream", "write_parquet"])
@pytest.mark.parametrize("integer", [pl.Int64, pl.Int128])
def test_polars_gets_its_types_back(run, write, integer):
    try:
        pl.DataFrame(schema={"n": integer}).clear(1).write_parquet("probe.parquet")
    except pl.exceptions.ComputeError:
        pytest.skip("this Polars cannot write such integers")
    text = pl.col("prob").cast(pl.String)
    frame = pl.DataFrame({"prob": np.linspace(0.1, 0.9, 1100)}).with_columns(
        group=pl.lit("a", pl.Categorical),
        record=pl.struct(text),
        records=pl.concat_list(pl.struct(text)),
        number=pl.lit(2**62, integer),
    )
    run("rank", as_bytes(getattr(frame, write)), "-o", "out.parquet")
    result = pl.read_parquet("out.parquet").drop("rank")
    assert (result.dtypes, result.rows()) == (frame.dtypes, frame[::-1].rows())
    assert json.loads(run("rank", None, "--to", "jsonl", "-k", "1").out)["number"] == 2**62


def test_parts_are_widened_if_no_value_changes(run, tmp_path):
    def write(name, number, text):
        columns = {"prob": [0.5], "group": pa.array(["a"], text), "n": [number]}
        pq.write_table(pa.table(columns), tmp_path / name)

    write("0.parquet", 1, pa.string())
    write("1.parquet", 2.5, pa.large_string())
    assert [row[2] for row in rows(run("rank", None, name=".").out)] == ["n", "1.0", "2.5"]
    write("2.parquet", 2**60 + 1, pa.string())
    assert "column 'n' of the part '2.parquet'" in run("rank", None, name=".", status=1).err


def test_partitions_that_pandas_wrote(run):
    keys = {"day": [dt.date(2024, 1, 5)] * 3, "ok": [True, None, False]}
    pd.DataFrame(SMALL | keys).astype({"ok": "boolean"}).to_parquet(
        "p", partition_cols=["day", "ok"]
    )
    run("rank", None, "-o", "out.parquet", name="p")
    assert pd.read_parquet("out.parquet")[list(keys)].to_dict("list") == keys


def test_a_decimal_that_a_cell_can_hold_is_a_number(run):
    values = [Decimal("1.5"), Decimal("0.1234567890123456"), None]
    run("rank", with_column(pa.array(values, pa.decimal128(38, 18))), "-o", "out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["D"]
    assert [cell.value for cell in cells] == ["x", 1.5, "0.123456789012345600", None]


def test_parts_whose_long_paths_differ_only_in_the_middle(run):
    table = pa.table(SMALL | {"before": ["b" * 150] * 3, "after": ["a" * 150] * 3})
    folders = ["before", "name", "after"]
    pq.write_to_dataset(table, "p", partition_cols=folders, basename_template="{i}.parquet")
    assert [row[3] for row in rows(run("rank", None, name="p").out)] == ["name", "w", "x", "y"]
