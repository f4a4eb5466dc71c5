"""Reads and writes CSV and TSV. Every cell is read as text.

Polars reads a regular file. One that it refuses goes to the standard library's reader, which takes
stray quotes and uneven rows as a spreadsheet does, and can say where a fault is.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import BinaryIO

import numpy as np
import polars as pl

from ..._errors import show
from ..messages import tell
from ..table import HEADER_SEARCH, Table, check_header, header_score, note_title, text_frame


def read_delimited(data: bytes, wanted: Sequence[str], delimiters: str) -> Table:
    csv.field_size_limit(2**31 - 1)
    if data.endswith((b"\x1a", b"\0")):  # old end-of-file marks
        data = data.rstrip(b"\x1a\0")
    delimiter, top = _find_header(data, wanted, delimiters)
    check_header(top[-1], wanted)
    note_title(top[:-1])
    names = [cell.strip().lstrip("\ufeff") for cell in top[-1]]

    frame = _read_regular(data, delimiter, len(top), len(names))
    if frame is None:
        frame = _read_irregular(data, delimiter, len(top), len(names))
    table = Table("csv", names, frame, first_row=len(top) + 1)
    table.drop_blanks()
    if b'"' in data:
        _note_swallowed_rows(table, delimiter)
    return table


def _rows(data: bytes, delimiter: str, *, strict: bool, padded: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=padded)


def _find_header(
    data: bytes, wanted: Sequence[str], delimiters: str
) -> tuple[str, list[list[str]]]:
    """The delimiter, and the rows down to the first that best names the wanted columns."""
    best: tuple[tuple[int, int], str, list[list[str]]] = (-1, 0), delimiters[0], [[]]
    head = data[: 2**20].decode(errors="ignore").encode()
    for delimiter in delimiters:
        try:
            rows = list(islice(_rows(head, delimiter, strict=False, padded=True), HEADER_SEARCH))
        except csv.Error:
            continue
        for i, row in enumerate(rows):
            score = header_score(row, wanted), sum(bool(cell.strip()) for cell in row)
            if score[0] == len(wanted):
                return delimiter, rows[: i + 1]
            if score > best[0]:
                best = score, delimiter, rows[: i + 1]
    return best[1:]


def _read_regular(data: bytes, delimiter: str, skip: int, width: int) -> pl.DataFrame | None:
    head = data[:65536]
    if skip > 1 or head.count(b"\r") > head.count(b"\r\n") + 1:
        return None
    try:
        frame = pl.read_csv(
            data, has_header=False, separator=delimiter, infer_schema=False, null_values=[""]
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.width != width or (b'"' in data and not _quotes_are_regular(data, delimiter)):
        return None
    if frame.to_series(width - 1).null_count():  # Polars fills a short row without a word
        in_cells = frame.select(pl.all().str.count_matches(delimiter, literal=True).sum())
        if data.count(delimiter.encode()) - sum(in_cells.row(0)) != len(frame) * (width - 1):
            return None
    frame.columns = [str(c) for c in range(width)]
    return frame[1:]


def _quotes_are_regular(data: bytes, delimiter: str) -> bool:
    """Whether quotes only enclose whole cells. Polars drops others, or joins rows at them."""
    text = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    before, after = quotes[::2] - 1, quotes[1::2] + 1
    beside = np.concatenate([text[before[before >= 0]], text[after[after < len(text)]]])
    return len(quotes) % 2 == 0 and bool(np.isin(beside, list(f'"\r\n{delimiter}'.encode())).all())


def _read_irregular(data: bytes, delimiter: str, skip: int, width: int) -> pl.DataFrame:
    rows: list[list[str]] = []
    # Spaces after a delimiter are text, unless they stand before the quotes of a cell.
    padded = f'{delimiter} "'.encode() in data and not _quotes_are_regular(data, delimiter)
    try:
        for row in _rows(data, delimiter, strict=True, padded=padded):
            rows.append(row)
    except csv.Error as error:
        raise ValueError(
            f"row {len(rows) + 1} has a quote that does not close at the end of its cell "
            f"({error}); "
            'inside a quoted cell, write a quote as ""'
        ) from None
    for number, row in enumerate(rows[skip:], skip + 1):
        if extra := [cell for cell in row[width:] if cell.strip()]:
            raise ValueError(
                f"row {number} has {len(row)} cells but the header has {width}, leaving "
                f"{show(extra[0])} over; put quotes around any cell that holds {delimiter!r}"
            )
    named = max(c + 1 for c, name in enumerate(rows[skip - 1]) if name.strip())
    short = [
        i for i, row in enumerate(rows[skip:], skip) if len(row) < named and "".join(row).strip()
    ]
    if short:
        tell(
            f"note: row {short[0] + 1} has {len(rows[short[0]])} cells but the header has {named} "
            f"({len(short):,} such in all); the missing ones were taken to be the last"
        )
    return text_frame(rows[skip:], width)


def _note_swallowed_rows(table: Table, delimiter: str) -> None:
    """Two stray quotes make one valid cell of all that lies between them."""
    for c, cells in enumerate(table.frame):
        rowlike = cells.str.count_matches(delimiter, literal=True) >= max(1, table.frame.width - 1)
        suspects = (rowlike & cells.str.contains("\n", literal=True)).arg_true()
        if len(suspects):
            tell(
                f"note: {table.where(suspects[0], c)} is a quoted cell that seems to hold other "
                f"rows: {show(cells[suspects[0]])}. If it does, remove the stray quotes"
            )
            return


def write_delimited(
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
