"""Reads and writes CSV and TSV. Every cell is read as text.

Polars reads a regular file. Any other goes to the standard library's reader, which takes stray
quotes and uneven rows as a spreadsheet does, and can say where a fault is.
"""

import csv
import io
import sys
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, BinaryIO

import polars as pl

from ..._errors import show
from ..limits import MOST_COLUMNS, check_area
from ..messages import tell
from ..spelled_numbers import marks_in_file
from ..table import (
    HEADER_SEARCH,
    Ranked,
    Table,
    by_position,
    check_header,
    header_score,
    note_title,
)
from .lines import LineTable, quotes_are_regular, regular_table

_HEAD = 2**24  # bytes in which to look for the header


class TextTable(Table):
    """Drops rows with nothing in them, and columns with no name and nothing in them."""

    has_types = False

    def __init__(
        self, names: list[str], columns: list[pl.Series], first_row: int, delimiter: str = ","
    ) -> None:
        def filled(column: pl.Series) -> pl.Series:
            return column.str.strip_chars().fill_null("") != ""

        kept = [c for c, name in enumerate(names) if name or filled(columns[c]).any()]
        in_use = filled(columns[kept[0]])
        for c in kept[1:]:
            if in_use.all():
                break
            in_use |= filled(columns[c])
        self.frame = by_position(columns[c] for c in kept).filter(in_use)
        self._numbers, self._delimiter = in_use.arg_true() + first_row, delimiter
        super().__init__([names[c] for c in kept], len(self.frame))

    def series(self, column: int) -> pl.Series:
        return self.frame.to_series(column)

    def decimal_marks(self) -> set[str]:
        return marks_in_file(self.frame, self._delimiter)

    def row_name(self, row: int) -> str:
        return f"row {self._numbers[row]}"


def read_delimited(data: bytes, wanted: Sequence[str], delimiters: str) -> Table:
    csv.field_size_limit(2**31 - 1)
    if data.endswith((b"\x1a", b"\0")):  # old end-of-file marks
        data = data.rstrip(b"\x1a\0")
    delimiter, top = _find_header(data, wanted, delimiters)
    check_header(top[-1], wanted)
    note_title(top[:-1], len(top))
    names = [cell.strip().lstrip("\ufeff") for cell in top[-1]]

    regular = regular_table(data, delimiter, names, wanted) if len(top) == 1 else None
    if regular and regular.is_tidy():
        return regular
    if regular:
        columns = regular.frame.get_columns()
    else:
        columns = _read_irregular(data, delimiter, len(top), len(names))
    table = TextTable(names, columns, len(top) + 1, delimiter)
    if b'"' in data:
        _note_swallowed_rows(table, delimiter)
    return table


def _rows(data: bytes, delimiter: str, *, strict: bool, padded: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    options: dict[str, Any] = {"delimiter": delimiter, "strict": strict, "skipinitialspace": padded}
    if sys.version_info >= (3, 11) or b"\0" not in data:
        return csv.reader(lines, **options)
    # This Python's reader refuses a NUL. Half a surrogate pair, which UTF-8 cannot hold, stands in.
    rows = csv.reader((line.replace("\0", "\ud800") for line in lines), **options)
    return ([cell.replace("\ud800", "\0") for cell in row] for row in rows)


def _find_header(
    data: bytes, wanted: Sequence[str], delimiters: str
) -> tuple[str, list[list[str]]]:
    """The delimiter, and the rows down to the first that best names the wanted columns."""
    best: tuple[tuple[int, int], str, list[list[str]]] = (-1, 0), delimiters[0], [[]]
    head = data[:_HEAD]
    if len(data) > _HEAD:  # whole lines only
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
        if not head:
            raise ValueError(
                f"row 1 is too long for a header: the limit is {_HEAD // 2**20} MiB, and "
                f"{MOST_COLUMNS:,} columns"
            )
    for delimiter in delimiters:
        rows = []
        for row in islice(_rows(head, delimiter, strict=False, padded=True), HEADER_SEARCH):
            rows.append(row)
            score = header_score(row, wanted), sum(bool(cell.strip()) for cell in row)
            if score[0] == len(wanted):
                return delimiter, rows
            if score > best[0]:
                best = score, delimiter, rows.copy()
    return best[1:]


def _read_irregular(data: bytes, delimiter: str, skip: int, width: int) -> list[pl.Series]:
    rows: list[list[str]] = []
    # Spaces after a delimiter are text, unless they stand before the quotes of a cell.
    padded = f'{delimiter} "'.encode() in data and not quotes_are_regular(data, delimiter)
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
    body = rows[skip:]
    check_area(len(body), width, sum(map(len, body)), "the file")
    return [
        pl.Series([(row[c] or None) if c < len(row) else None for row in body], dtype=pl.String)
        for c in range(width)
    ]


def _note_swallowed_rows(table: TextTable, delimiter: str) -> None:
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


def write_delimited(stream: BinaryIO, ranked: Ranked, kind: str, bom: bool) -> None:
    separator, table = "," if kind == "csv" else "\t", ranked.table
    lines = table if isinstance(table, LineTable) and table.delimiter == separator else None
    if lines:
        has_formulas = lines.has_formulas()
    else:
        frame = ranked.frame(kind).with_columns(pl.col(pl.Duration).dt.to_string("iso"))
        has_formulas = any(c.str.starts_with("=").any() for c in frame if c.dtype == pl.String)
    if has_formulas or any(name.startswith("=") for name in ranked.names):
        tell(
            "note: some cells start with '='. They are written unchanged, so a spreadsheet may run "
            "them; in .xlsx they stay text"
        )
    header = io.StringIO()
    csv.writer(header, delimiter=separator).writerow(ranked.names)
    stream.write(("\ufeff" * bom + header.getvalue().removesuffix("\r\n") + "\n").encode())
    stream.flush()
    if lines:
        lines.write(stream, ranked.rows, ranked.added)
    else:
        frame.write_csv(stream, include_header=False, separator=separator)
