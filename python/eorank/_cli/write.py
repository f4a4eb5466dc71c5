"""Writes the ranked rows."""

import signal
import sys
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

import polars as pl

from .._files import replacing
from .._types import Indices
from .arguments import FORMATS
from .formats.json_lines import write_original_lines
from .messages import cause, tell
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
                _write_delimited(
                    stream,
                    frame,
                    names,
                    "," if kind == "csv" else "\t",
                    to_file and table.wants_bom,
                )
            elif kind == "xlsx":
                _write_xlsx(stream, table, frame, names, rows)
            elif kind == table.kind == "jsonl":
                write_original_lines(stream, table, rows.tolist(), names[-1], ranks.tolist())
            else:
                frame.columns = names
                frame.write_parquet(stream) if kind == "parquet" else frame.write_ndjson(stream)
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


def _fits_python(column: pl.Series) -> bool:
    """Python's dates and times end at microseconds, and at the year 9999."""
    if not column.dtype.is_temporal():
        return True
    in_nanoseconds = column.dtype == pl.Time or getattr(column.dtype, "time_unit", "") == "ns"
    if in_nanoseconds and (column.to_physical() % 1000 != 0).any():
        return False
    return column.dtype not in (pl.Date, pl.Datetime) or bool(
        column.dt.year().is_between(1, 9999).all()
    )


def _write_delimited(
    stream: BinaryIO, frame: pl.DataFrame, names: list[str], separator: str, bom: bool
) -> None:
    frame = frame.with_columns(pl.col(pl.Duration).dt.to_string("iso"))
    formulas = frame.select(pl.col(pl.String).str.starts_with("=").any())
    if any(any(row) for row in formulas.rows()) or any(name.startswith("=") for name in names):
        tell(
            "note: some cells start with '='. They are written unchanged, so a spreadsheet may run "
            "them; in .xlsx they stay text"
        )
    header = pl.DataFrame(
        [[name or None for name in names]], dict.fromkeys(frame.columns, pl.String), orient="row"
    )
    stream.write(
        ("\ufeff" * bom + header.write_csv(include_header=False, separator=separator)).encode()
    )
    stream.flush()
    frame.write_csv(stream, include_header=False, separator=separator)


def _write_xlsx(
    stream: BinaryIO, table: Table, frame: pl.DataFrame, names: list[str], rows: Indices
) -> None:
    from .formats.workbook import Cell, write_workbook

    if table.kind == "xlsx":
        columns = [int(c) for c in table.frame.columns]
        originals = (table.originals[table.source_row(row)] for row in rows.tolist())
        cells = (
            [*(row[c] if c < len(row) else Cell(None) for c in columns), Cell(rank)]
            for row, rank in zip(originals, frame["rank"], strict=True)
        )
    else:  # through text, so that a float32's 0.1 is 0.1
        frame = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
        frame = frame.with_columns(c.dt.to_string("iso") for c in frame if not _fits_python(c))
        cells = ([Cell(value) for value in row] for row in frame.iter_rows())
    write_workbook(stream, names, cells, len(frame))
