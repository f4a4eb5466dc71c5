"""Reads xlsx with openpyxl, and writes it with XlsxWriter."""

import datetime as dt
import io
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, BinaryIO, NamedTuple

import polars as pl

from ..._errors import show
from ..._extras import require
from ..._types import Indices
from ..messages import cause
from ..table import HEADER_SEARCH, Table, check_header, header_score, note_title, text_frame

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_TIME_FORMATS = {
    dt.datetime: "yyyy-mm-dd hh:mm:ss",
    dt.date: "yyyy-mm-dd",
    dt.time: "hh:mm:ss",
    dt.timedelta: "[h]:mm:ss",
}


class Cell(NamedTuple):
    value: Any
    number_format: str | None = None

    @property
    def text(self) -> str:
        value = self.value
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float) and value % 1 == 0 and abs(value) < 1e21:
            digits, mask = (
                f"{Decimal(repr(value)):.0f}",
                (self.number_format or "").replace("\\", ""),
            )
            if value >= 0 and re.fullmatch("0[-0 ]*", mask) and len(digits) <= mask.count("0"):
                return mask.replace("0", "{}").format(*digits.zfill(mask.count("0")))  # 00123
            return digits
        if isinstance(value, dt.datetime) and value.time() == dt.time():
            return str(value.date())
        return "" if value is None else str(value)


def read_workbook(data: bytes, wanted: Sequence[str], sheet: str | None) -> Table:
    openpyxl = require("openpyxl", "cli")

    def load(
        values: bool, names: Sequence[str] = (), most: int | None = None
    ) -> dict[str, list[list[Cell]]]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which are not read
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                return {
                    s.title: _cells(s, most)
                    for s in book.worksheets
                    if not names or s.title in names
                }
        except Exception as error:  # a damaged workbook can raise nearly anything
            raise ValueError(f"the file is not a readable xlsx workbook: {cause(error)}") from None

    tops = {
        name: [[c.text for c in row] for row in rows] or [[]]
        for name, rows in load(True, most=HEADER_SEARCH).items()
    }
    sheet, header = _find_header(tops, wanted, sheet)
    note_title(tops[sheet][:header])
    rows = load(True, [sheet])[sheet]
    if any(cell.value is None for row in rows for cell in row):
        _check_formulas(rows, load(False, [sheet])[sheet])
    rows, width = rows[header + 1 :], max(map(len, rows))
    names = [name.strip() for name in tops[sheet][header]]
    frame = text_frame([[cell.text for cell in row] for row in rows], width)
    table = Table("xlsx", (names + [""] * width)[:width], frame, header + 2, originals=rows)
    table.drop_blanks()
    return table


def _cells(sheet: Any, most: int | None) -> list[list[Cell]]:
    sheet.reset_dimensions()  # some programs store wrong ones
    return [
        [Cell(_value(cell), cell.number_format) for cell in row]
        for row in sheet.iter_rows(max_row=most)
    ]


def _value(cell: Any) -> Any:
    if isinstance(cell.value, str):  # control characters are stored as _xHHHH_
        return re.sub("_x(00[01][0-9A-F])_", lambda found: chr(int(found[1], 16)), cell.value)
    return "" if cell.data_type == "str" else cell.value  # a formula that gives empty text


def _find_header(
    tops: dict[str, list[list[str]]], wanted: Sequence[str], sheet: str | None
) -> tuple[str, int]:
    if sheet is not None and sheet not in tops:
        raise ValueError(
            f"there is no sheet {sheet!r}; the sheets are {', '.join(map(show, tops))}"
        )
    best = {}
    for name in tops if sheet is None else [sheet]:
        scores = [(header_score(row, wanted), sum(map(bool, row))) for row in tops[name]]
        complete = [i for i, score in enumerate(scores) if score[0] == len(wanted)]
        best[name] = max(scores), complete[0] if complete else scores.index(max(scores))
    fitting = [name for name, (score, _) in best.items() if score[0] == len(wanted)]
    if len(fitting) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(show, fitting))} all have these columns; choose one with "
            "--sheet"
        )
    name = max(best, key=lambda name: best[name][0])
    check_header(tops[name][best[name][1]], wanted)
    return name, best[name][1]


def _check_formulas(values: list[list[Cell]], formulas: list[list[Cell]]) -> None:
    for r, cells in enumerate(zip(values, formulas, strict=True)):
        for c, (value, formula) in enumerate(zip(*cells, strict=True)):
            if value.value is None and formula.value is not None:
                raise ValueError(
                    f"row {r + 1}, column {c + 1} holds the formula {show(formula.value)} with no "
                    "stored result; open the workbook in a spreadsheet program and save it again"
                )


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a double can need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def write_workbook(
    stream: BinaryIO, table: Table, frame: pl.DataFrame, names: list[str], rows: Indices
) -> None:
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
    _write_cells(stream, names, cells, len(frame))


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


def _write_cells(
    stream: BinaryIO, names: list[str], rows: Iterable[Sequence[Cell]], count: int
) -> None:
    if count >= _MOST_ROWS or len(names) > _MOST_COLUMNS:
        raise ValueError(
            f"{count:,} rows of {len(names):,} columns do not fit in an xlsx sheet; use -k, or "
            "write CSV or Parquet"
        )
    packed = io.BytesIO()
    book = require("xlsxwriter", "cli").Workbook(packed, {"in_memory": True})
    sheet, formats = book.add_worksheet("ranking"), {}

    def write(r: int, c: int, value: Any, number_format: str | None) -> None:
        value = _storable(value)
        number_format = (
            "@" if isinstance(value, str) else number_format or _TIME_FORMATS.get(type(value))
        )
        if number_format not in formats:
            formats[number_format] = book.add_format({"num_format": number_format or "General"})
        style = formats[number_format]
        if not isinstance(value, str):
            sheet.write(r, c, value, style)
        elif len(value) > _LONGEST_TEXT:
            raise ValueError(
                f"column {names[c]!r} holds a text too long for an xlsx cell; write CSV or Parquet"
            )
        elif value.startswith("<r>") and value.endswith("</r>"):  # would be taken for markup
            sheet.write_rich_string(r, c, value[0], value[1], value[2:], style)
        else:
            sheet.write_string(r, c, value, style)

    for c, name in enumerate(names):
        write(0, c, name, None)
    for r, row in enumerate(rows, 1):
        for c, (value, number_format) in enumerate(row):
            if value is not None:
                write(r, c, value, number_format)
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(names) - 1, 18)
    book.close()
    stream.write(packed.getbuffer())


def _storable(value: Any) -> Any:
    """The value if a cell can hold it exactly, and otherwise its text."""
    if isinstance(value, bool | dt.timedelta) or (isinstance(value, int) and abs(value) < 10**15):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return _Exact(value)
    if isinstance(value, Decimal) and len(value.as_tuple().digits) <= 15:
        return _Exact(value)
    plain_time = (
        getattr(value, "tzinfo", None) is None and getattr(value, "microsecond", 0) % 1000 == 0
    )
    if isinstance(value, dt.date | dt.time) and plain_time and getattr(value, "year", 1901) > 1900:
        return value
    return str(value)
