"""Writes xlsx."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import polars as pl

from ..table import Ranked
from .sheets import XLSX_COLUMNS, XLSX_ROWS, SheetTable
from .xlsx_book import Book

_WIDTH = 18


def write_xlsx(stream: BinaryIO, ranked: Ranked) -> None:
    count, names, table = len(ranked.rows), ranked.names, ranked.table
    if count >= XLSX_ROWS or len(names) > XLSX_COLUMNS:
        raise ValueError(
            f"{count:,} rows of {len(names):,} columns do not fit in an xlsx sheet; use -k, or "
            "write CSV or Parquet"
        )
    book = Book(names, isinstance(table, SheetTable) and table.sheet.from_1904)
    if isinstance(table, SheetTable):
        _copy_sheet(book, table, ranked)
    else:
        book.sheet.set_column(0, len(names) - 1, _WIDTH)
        for row in chain([names], _plain_rows(ranked)):
            book.add_row([(c, (value, None)) for c, value in enumerate(row) if value is not None])
    book.write(stream)


def _copy_sheet(book: Book, table: SheetTable, ranked: Ranked) -> None:
    """With the number formats, the links, the widths, and which columns are hidden."""
    sheet, place = table.sheet, {c: i for i, c in enumerate(table.columns)}
    for c, i in place.items():
        hidden = {"hidden": c in sheet.hidden_columns}
        book.sheet.set_column(i, i, sheet.widths.get(c, _WIDTH), None, hidden)
    links: dict[int, dict[int, str]] = {}
    numbers = [table.header, *table.row_numbers]
    for area, target in sheet.links:
        for r, c in table.cells_in(area, numbers, table.columns):
            links.setdefault(r, {})[c] = target
    sources = [table.header, *(table.row_numbers[row] for row in ranked.rows.tolist())]
    for source, added in zip(sources, [ranked.added_names, *ranked.added.rows()], strict=True):
        for c, target in links.get(source, {}).items():
            if not book.add_link(place[c], target):
                sheet.lost.add("some links (to other cells, or past the limits of a workbook)")
        cells = [(place[c], cell) for c, cell in sorted(sheet.rows[source].items()) if c in place]
        more = [
            (c, (value, None)) for c, value in enumerate(added, len(place)) if value is not None
        ]
        book.add_row(cells + more)


def _plain_rows(ranked: Ranked) -> Iterator[tuple[Any, ...]]:
    frame = ranked.frame("xlsx")
    # Through text, so that a float32's 0.1 is 0.1.
    frame = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    return frame.with_columns(
        [c.dt.to_string("iso") for c in frame if not _fits_python(c)]
    ).iter_rows()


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
