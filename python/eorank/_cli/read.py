"""Finds a file's format, and reads it."""

import re
import sys
from argparse import Namespace
from pathlib import Path

from .formats.decode import as_utf8
from .formats.delimited import read_delimited
from .formats.json_lines import read_json_lines
from .formats.parquet import read_parquet
from .table import Table

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as plain .xlsx",
    b"\x1f\x8b": "compressed with gzip; unpack it first, or pipe it in with zcat",
    b"%PDF": "a PDF; export the table as CSV or xlsx",
}


def read_table(options: Namespace, typed: bool) -> Table:
    """`typed` asks for the numbers of JSON as numbers, not as the text that was typed."""
    wanted = [options.prob, *options.group, *options.query, options.position, options.label]
    wanted = [name for name in wanted if name is not None]
    data = sys.stdin.buffer.read() if options.file == "-" else Path(options.file).read_bytes()
    for start, what in _UNREADABLE.items():
        if data.startswith(start):
            raise ValueError(f"the file is {what}")

    kind = options.source or {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}.get(data[:4])
    if options.sheet is not None and kind != "xlsx":
        raise ValueError("--sheet was given, but the file is not an xlsx workbook")
    if kind == "xlsx":
        from .formats.workbook import read_workbook

        return read_workbook(data, wanted, options.sheet)
    if kind == "parquet":
        return read_parquet(data)
    data, wants_bom = as_utf8(data, options.encoding)
    if kind is None and options.file.lower().endswith((".jsonl", ".ndjson")):
        kind = "jsonl"
    if kind in (None, "jsonl") and re.match(rb'\s*\[\s*\{\s*"', data):
        raise ValueError("the file is one JSON array; write it as JSON Lines, one object a line")
    if kind == "jsonl" or (kind is None and re.match(rb'\s*\{\s*["}]', data)):
        return read_json_lines(data, typed)
    table = read_delimited(data, wanted, "\t" if kind == "tsv" else ",;\t|")
    table.wants_bom = wants_bom
    return table
