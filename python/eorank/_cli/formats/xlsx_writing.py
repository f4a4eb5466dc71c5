"""Writes xlsx with XlsxWriter."""

import datetime as dt
import io
import math
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, BinaryIO

import polars as pl

from ..._errors import show
from ..._extras import require
from ..messages import progress
from ..table import Ranked
from .sheets import Cell, SheetTable

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_ROWS_A_REPORT = 50_000
_WIDTH = 18
_TIME_FORMATS = {
    dt.datetime: "yyyy-mm-dd hh:mm:ss",
    dt.date: "yyyy-mm-dd",
    dt.time: "hh:mm:ss",
    dt.timedelta: "[h]:mm:ss",
}


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a double can need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def write_xlsx(stream: BinaryIO, ranked: Ranked) -> None:
    count, names, table = len(ranked.rows), ranked.names, ranked.table
    if count >= _MOST_ROWS or len(names) > _MOST_COLUMNS:
        raise ValueError(
            f"{count:,} rows of {len(names):,} columns do not fit in an xlsx sheet; use -k, or "
            "write CSV or Parquet"
        )
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="eorank-", ignore_cleanup_errors=True) as scratch:
        from_1904 = isinstance(table, SheetTable) and table.sheet.from_1904
        options = {
            "constant_memory": True,
            "tmpdir": scratch,
            "date_1904": from_1904,
            "use_zip64": True,
        }
        with require("xlsxwriter", "cli").Workbook(packed, options) as book:
            writer = _Writer(book, names)
            if isinstance(table, SheetTable):
                _copy_sheet(writer, table, ranked)
            else:
                writer.sheet.set_column(0, len(names) - 1, _WIDTH)
                writer.write_row(0, ((c, (name, None)) for c, name in enumerate(names)))
                for r, row in enumerate(_plain_rows(ranked), 1):
                    writer.write_row(
                        r, ((c, (v, None)) for c, v in enumerate(row) if v is not None)
                    )
    stream.write(packed.getbuffer())


def _copy_sheet(writer: "_Writer", table: SheetTable, ranked: Ranked) -> None:
    """With the number formats, the links, the widths, and which columns are hidden."""
    sheet, place = table.sheet, {c: i for i, c in enumerate(table.columns)}
    for c, i in place.items():
        writer.sheet.set_column(
            i, i, sheet.widths.get(c, _WIDTH), None, {"hidden": c in sheet.hidden_columns}
        )
    links: dict[int, dict[int, str]] = {}
    numbers = [table.header, *table.row_numbers]
    for area, target in sheet.links:
        for r, c in table.cells_in(area, numbers, table.columns):
            links.setdefault(r, {})[c] = target
    sources = [table.header, *(table.row_numbers[row] for row in ranked.rows.tolist())]
    for r, (source, last) in enumerate(
        zip(sources, [ranked.rank_name, *ranked.ranks], strict=True)
    ):
        row = sheet.rows[source]
        for c, target in links.get(source, {}).items():
            if not writer.write_link(r, place[c], target):
                sheet.lost.add("some links (to other cells, or past the limits of a workbook)")
        cells = [(place[c], cell) for c, cell in row.items() if c in place]
        writer.write_row(r, cells if last is None else [*cells, (len(place), (last, None))])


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


class _Writer:
    """Rows must come in order."""

    def __init__(self, book: Any, names: list[str]) -> None:
        self.book, self.names, self.sheet = book, names, book.add_worksheet("ranking")
        self.sheet.freeze_panes(1, 0)
        self.styles: dict[str | None, Any] = {None: None}
        self.text = self._style("@")

    def _style(self, number_format: str | None) -> Any:
        if number_format not in self.styles:
            self.styles[number_format] = self.book.add_format({"num_format": number_format})
        return self.styles[number_format]

    def write_row(self, r: int, cells: Iterable[tuple[int, Cell]]) -> None:
        sheet = self.sheet
        for c, (value, number_format) in cells:
            if type(value) is not str:
                value = _storable(value)
            if type(value) is str:
                self._write_text(r, c, value)
            elif type(value) is int or type(value) is _Exact:
                sheet.write_number(r, c, value, self._style(number_format))
            else:
                sheet.write(
                    r, c, value, self._style(number_format or _TIME_FORMATS.get(type(value)))
                )
        if r % _ROWS_A_REPORT == 0 < r:
            progress(f"wrote {r:,} rows")

    def _write_text(self, r: int, c: int, text: str) -> None:
        if len(text) > _LONGEST_TEXT // 2 and len(text.encode("utf-16-le")) // 2 > _LONGEST_TEXT:
            raise ValueError(
                f"column {show(self.names[c])} holds a text too long for an xlsx cell; write CSV "
                "or Parquet"
            )
        if text.startswith("<r>") and text.endswith("</r>"):  # would be taken for markup
            self.sheet.write_rich_string(r, c, text[0], text[1], text[2:], self.text)
        else:
            self.sheet.write_string(r, c, text, self.text)

    def write_link(self, r: int, c: int, target: str) -> bool:
        """Before the cell's value. False if the link cannot be kept."""
        if not target or target.startswith("#"):  # its cell has moved, or its sheet is gone
            return False
        is_path = not re.match("[a-zA-Z][-+.a-zA-Z0-9]+:", target)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return bool(self.sheet.write_url(r, c, "external:" * is_path + target) == 0)
            except (ValueError, IndexError):
                return False


def _storable(value: Any) -> Any:
    """The value if a cell can hold it exactly, and otherwise its text."""
    if isinstance(value, float):
        return _Exact(value) if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) < 10**15 else str(value)
    if isinstance(value, Decimal):
        return _Exact(value) if len(value.as_tuple().digits) <= 15 else f"{value:f}"
    if isinstance(value, dt.timedelta):
        fits = value.microseconds % 1000 == 0 and 0 <= value.days < 10**5
        return value if fits else str(pl.Series([value]).dt.to_string("iso")[0])
    fits = getattr(value, "microsecond", 0) % 1000 == 0 and getattr(value, "year", 1905) > 1904
    return value if fits else str(value)
