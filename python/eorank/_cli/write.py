"""Writes the ranked rows."""

import signal
import sys
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

import polars as pl

from .._files import replacing
from .._types import Indices
from .arguments import FORMATS
from .formats.delimited import write_delimited
from .formats.json_lines import write_json_lines, write_original_lines
from .formats.parquet import write_parquet
from .messages import cause
from .table import Table

_EXTENSIONS = {f".{name}": name for name in FORMATS} | {
    "": "csv",
    ".txt": "csv",
    ".tab": "tsv",
    ".ndjson": "jsonl",
    ".pq": "parquet",
}


def output_format(options: Namespace) -> str:
    extension = Path(options.output or "").suffix.lower()
    if not options.to and extension not in _EXTENSIONS:
        raise ValueError(
            f"cannot tell the format of {options.output}; end it in .{', .'.join(FORMATS)}, or "
            "give --to"
        )
    return str(options.to or _EXTENSIONS[extension])


def write_ranked(table: Table, rows: Indices, ranks: Indices, options: Namespace) -> None:
    kind, to_file = output_format(options), options.output not in (None, "-")
    names = [*table.names, options.rank_column]
    frame = table.frame.rechunk()[rows].with_columns(rank=ranks)  # chunks make it twice as slow
    if not kind == table.kind == "jsonl":
        _check_fits(frame, names, kind)
    if not to_file and options.own_process:
        # A blocked pipe keeps Python's handlers from running, and there is no draft to remove.
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
    with replacing(options.output) if to_file else nullcontext(sys.stdout.buffer) as stream:
        try:
            if kind in ("csv", "tsv"):
                write_delimited(
                    stream,
                    frame,
                    names,
                    "," if kind == "csv" else "\t",
                    to_file and table.wants_bom,
                )
            elif kind == "xlsx":
                from .formats.workbook import write_workbook

                write_workbook(stream, table, frame, names, rows)
            elif kind == table.kind == "jsonl":
                write_original_lines(stream, table, rows.tolist(), names[-1], ranks.tolist())
            elif kind == "jsonl":
                write_json_lines(stream, frame, names)
            else:
                write_parquet(stream, frame, names)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise OSError(f"cannot write {kind}: {cause(error)}") from None


def _check_fits(frame: pl.DataFrame, names: list[str], kind: str) -> None:
    if kind in ("parquet", "jsonl") and len(set(names)) < len(names):
        raise ValueError(
            f"several columns are called {max(names, key=names.count)!r}, which {kind} does not "
            "allow; rename them"
        )
    for name, column in zip(names, frame, strict=True):
        dtype, problem = column.dtype, None
        if (
            "Binary" in str(dtype)
            or "Extension" in str(dtype)
            or (dtype.is_nested() and kind != "jsonl")
        ):
            problem = str(dtype)
        elif kind == "jsonl" and dtype.is_float() and not column.is_finite().all():
            problem = "NaN or infinity"
        if problem and kind != "parquet":
            raise ValueError(f"column {name!r} holds {problem}, which {kind} cannot; write Parquet")
