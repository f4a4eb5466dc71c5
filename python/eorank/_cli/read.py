"""Reads a file in whatever format it has."""

import os
import sys
from argparse import Namespace
from importlib import import_module
from pathlib import Path

from .formats.decode import as_utf8
from .formats.delimited import read_delimited
from .formats.detect import binary_format, text_format
from .formats.json_records import read_json
from .formats.packed import unpacked
from .table import Table

_WORKBOOKS = {"xlsx": "xlsx_reading", "xls": "xls", "ods": "ods"}


def read_table(options: Namespace) -> Table:
    wanted = [options.prob, options.score, *options.group, *options.query]
    wanted += [options.position, options.label, options.weight]
    wanted = [name for name in wanted if name is not None]
    if options.file != "-" and os.path.isdir(options.file):
        from .formats.parquet_parts import read_folder

        _check_sheet(options, "parquet")
        return read_folder(Path(options.file))
    data, name = unpacked(_contents(options.file), options.file)
    found = binary_format(data, told=options.source is not None)
    kind = options.source or found
    if found not in (None, kind):
        raise ValueError(f"--from is {kind}, but the file is {found}")
    _check_sheet(options, kind)
    if kind in _WORKBOOKS:
        from .formats.sheets import read_sheet

        book = import_module(f".formats.{_WORKBOOKS[kind]}", __package__).open_book(data)
        return read_sheet(book, wanted, options.sheet)
    if kind == "parquet":
        from .formats.parquet import read_parquet

        return read_parquet(data)
    if kind == "arrow":
        from .formats.arrow_ipc import read_arrow

        return read_arrow(data)
    data, wants_bom = as_utf8(data, options.encoding)
    kind = kind or text_format(data, name)
    if kind in ("json", "jsonl"):
        return read_json(data, wanted)
    table = read_delimited(data, wanted, "\t" if kind == "tsv" else ",;\t|")
    table.wants_bom = wants_bom
    return table


def _contents(file: str) -> bytes:
    if file != "-":
        return Path(file).read_bytes()
    try:
        return sys.stdin.buffer.read()
    except OSError as error:
        raise OSError(error.errno, error.strerror, "standard input") from None


def _check_sheet(options: Namespace, kind: str | None) -> None:
    if options.sheet is not None and kind not in _WORKBOOKS:
        raise ValueError("--sheet was given, but the file is not a workbook")
