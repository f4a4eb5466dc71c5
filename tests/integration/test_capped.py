"""Small files that could stand for huge tables, in a process with little memory and time."""

import gzip
import resource
import subprocess

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_line import COLUMNS, COMMAND, as_bytes, ods, ods_row, zipped
from openpyxl.styles import Font


def sheet(merged):
    book = openpyxl.Workbook()
    for row in [["prob", "group"], [0.5, "a"], [0.4, "b"]]:
        book.active.append(row)
    book.active["XFD1048576"].font = Font(bold=True)
    if merged:
        book.active.merged_cells.add(merged)
    return as_bytes(book.save)


def constant_parquet(stream):
    part = pa.table({"prob": np.full(10**7, 0.5), "group": np.zeros(10**7, np.int8)})
    with pq.ParquetWriter(stream, part.schema) as writer:
        for _ in range(15):
            writer.write_table(part)


def repeated_label(stream):
    """Its 4 GB of text are stored once."""
    labels = pa.DictionaryArray.from_arrays(np.zeros(4000, np.int32), ["x" * 10**6])
    table = pa.table({"prob": np.full(4000, 0.5), "group": labels})
    pq.write_table(table, stream, store_schema=False, compression="zstd")


FAR = (
    '<table:table-row table:number-rows-repeated="1000000"/><table:table-row>'
    '<table:table-cell table:number-columns-repeated="16000"/>'
) + ods_row(1).removeprefix("<table:table-row>")
FILES = {
    "a far corner": (lambda: sheet(None), ""),
    "a merged sheet": (lambda: sheet("C2:XFD1048575"), ""),
    "a far value": (lambda: ods(ods_row("prob", "group") + FAR), "limit"),
    "gzip": (lambda: gzip.compress(bytes(2**24)) * 1000, "limit"),
    "zip": (lambda: zipped({"[Content_Types].xml": bytes(2**29)}), "limit"),
    "rows in Parquet": (lambda: as_bytes(constant_parquet), "limit"),
    "text in Parquet": (lambda: as_bytes(repeated_label), "limit"),
    "nesting": (lambda: b'{"prob": ' + b"[" * 10**7, "limit"),
    "columns": (lambda: b"prob,group" + b",x" * 10**6, "limit"),
    "a label": (lambda: b"prob,group\n.5,a\n.5," + b"x" * 2 * 10**6, "limit"),
    "the longest label": (lambda: b"prob,group\n.5,a\n.5," + b"x" * 10**4, ""),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (40, 40))


@pytest.mark.parametrize(("content", "said"), FILES.values(), ids=FILES)
def test_is_read_or_refused(tmp_path, content, said):
    result = subprocess.run(
        [*COMMAND, "audit", "-", *COLUMNS, "--report", tmp_path / "out.html"],
        input=content(),
        capture_output=True,
        preexec_fn=cap,
    )
    assert result.returncode == bool(said), result.stderr
    assert said in result.stderr.decode()
    assert result.stderr.count(b"\n") == bool(said)
