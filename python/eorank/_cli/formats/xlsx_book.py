"""A workbook of one sheet, made row by row.

XlsxWriter makes all of it but the cells. Its own way with them takes five times as long, rounds a
number to 16 digits, and takes some text for markup.
"""

import datetime as dt
import io
import math
import re
import zipfile
from decimal import Decimal
from html import escape
from typing import Any, BinaryIO
from urllib.parse import quote

import polars as pl

from ..._errors import show
from ..._extras import require
from ..messages import progress
from .number_formats import LOCAL_DATES
from .sheets import XLSX_COLUMNS, Cell

_LONGEST_TEXT = 32_767
_MOST_LINKS, _LONGEST_LINK = 65_530, 2079
_ROWS_A_REPORT, _ROWS_AT_ONCE = 50_000, 1000
_SHEET = "xl/worksheets/sheet1.xml"
_TIME_FORMATS = {
    dt.datetime: "yyyy-mm-dd hh:mm:ss",
    dt.date: "yyyy-mm-dd",
    dt.time: "hh:mm:ss",
    dt.timedelta: "[h]:mm:ss",
}
#: What XML cannot hold is spelled _xHHHH_, and so is the underscore of text that looks like that.
_SPELLED = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")
_SPECIAL = re.compile("[\0-\x1f\ufffe\uffff_<>&]")


class Book:
    def __init__(self, names: list[str], from_1904: bool) -> None:
        self._names, self._shell = names, io.BytesIO()
        options = {"in_memory": True, "date_1904": from_1904}
        self._book = require("xlsxwriter", "cli").Workbook(self._shell, options)
        self.sheet = self._book.add_worksheet("ranking")
        self.sheet.freeze_panes(1, 0)
        utility = require("xlsxwriter.utility", "cli")
        self._letters = [utility.xl_col_to_name(c) for c in range(len(names))]
        self._from_1904 = from_1904
        self._rows: list[str] = []
        self._links: list[str] = []  # each one's address, and its place in that
        self._styles: dict[str, str] = {}
        self._text = self._style("@")

    def _style(self, number_format: str) -> str:
        """The attribute that gives a cell this format."""
        if number_format not in self._styles:
            self._styles[number_format] = f' s="{len(self._styles) + 1}"'
        return self._styles[number_format]

    def add_row(self, cells: list[tuple[int, Cell]]) -> None:
        """From left to right."""
        number, letters, parts = len(self._rows) + 1, self._letters, []
        for c, (value, number_format) in cells:
            kind = type(value)
            if not (kind is str or (kind in (int, float) and -1e15 < value < 1e15)):
                kind = type(value := _storable(value))
            if kind is str:
                if len(value) > _LONGEST_TEXT // 2 or _SPECIAL.search(value):
                    value = self._escaped(value, c)
                body = f'{self._text} t="inlineStr"><is><t xml:space="preserve">{value}</t></is>'
            elif kind is bool:
                body = f' t="b"><v>{value:d}</v>'
            else:
                if kind in _TIME_FORMATS:
                    value, number_format = self._serial(value), number_format or _TIME_FORMATS[kind]
                style = self._style(number_format) if number_format else ""
                body = f"{style}><v>{value!r}</v>"
            parts.append(f'<c r="{letters[c]}{number}"{body}</c>')
        self._rows.append(f'<row r="{number}">{"".join(parts)}</row>')
        if number % _ROWS_A_REPORT == 0:
            progress(f"wrote {number:,} rows")

    def _escaped(self, text: str, column: int) -> str:
        if len(text.encode("utf-16-le")) // 2 > _LONGEST_TEXT:
            raise ValueError(
                f"column {show(self._names[column])} holds a text too long for an xlsx cell; "
                "write CSV or Parquet"
            )
        return escape(_spelled(text), quote=False)

    def _serial(self, time: Any) -> float:
        """In days. It is after 1904, and so past the leap day that 1900 never had."""
        start = dt.datetime(1904, 1, 1) if self._from_1904 else dt.datetime(1899, 12, 30)
        if isinstance(time, dt.time):
            time = dt.datetime.combine(start, time)
        if isinstance(time, dt.date):
            time = time - (start if isinstance(time, dt.datetime) else start.date())
        return float(time / dt.timedelta(1))

    def add_link(self, column: int, target: str) -> bool:
        """To a cell of the next row. False if the link cannot be kept."""
        address, mark, place = target.partition("#")
        # With no address, it led to a cell that has moved, or to a sheet that is gone.
        if not address or len(target) > _LONGEST_LINK or len(self._links) == 2 * _MOST_LINKS:
            return False
        # XlsxWriter would rewrite paths and refuse some schemes, so it gets stand-ins.
        stand_in = f"http://link-{len(self._links)}" + f"#link-{len(self._links) + 1}" * len(mark)
        self.sheet.write_url(len(self._rows), column, stand_in)
        self._links += [re.sub("[\0- ]", lambda found: quote(found[0]), address), place]
        return True

    def _with_links(self, part: bytes) -> str:
        def real(found: re.Match[str]) -> str:
            return f'{found[1]}="{escape(_spelled(self._links[int(found[2])]))}"'

        return re.sub(r'(Target|location)="(?:http://)?link-(\d+)"', real, part.decode())

    def write(self, stream: BinaryIO) -> None:
        # XlsxWriter numbers formats from 1 as it meets them, here in cells that are then replaced.
        for i, number_format in enumerate(self._styles):
            style = self._book.add_format(
                {"num_format": LOCAL_DATES.get(number_format, number_format)}
            )
            self.sheet.write_blank(*divmod(i, XLSX_COLUMNS), None, style)
        self._book.close()
        shell, packed = zipfile.ZipFile(self._shell), io.BytesIO()
        before, after = re.split(
            "(?s)<sheetData>.*</sheetData>", self._with_links(shell.read(_SHEET))
        )
        area = f'<dimension ref="A1:{self._letters[-1]}{len(self._rows)}"/>'
        before = re.sub("<dimension [^>]*>", area, before)
        is_huge = 4 * sum(map(len, self._rows)) > 2**30
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive:
            for name in shell.namelist():
                if name != _SHEET:
                    archive.writestr(name, self._with_links(shell.read(name)))
            with archive.open(_SHEET, "w", force_zip64=is_huge) as sheet:
                sheet.write(f"{before}<sheetData>".encode())
                for start in range(0, len(self._rows), _ROWS_AT_ONCE):
                    sheet.write("".join(self._rows[start : start + _ROWS_AT_ONCE]).encode())
                sheet.write(f"</sheetData>{after}".encode())
        stream.write(packed.getbuffer())


def _spelled(text: str) -> str:
    return _SPELLED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _storable(value: Any) -> Any:
    """The value if a cell can hold it exactly, and otherwise its text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) < 10**15 else str(value)
    if isinstance(value, Decimal):
        digits = "".join(map(str, value.as_tuple().digits)).strip("0")
        return float(value) if len(digits) <= 15 and abs(value) < 10**15 else f"{value:f}"
    if isinstance(value, dt.timedelta):
        fits = value.microseconds % 1000 == 0 and 0 <= value.days < 10**5
        return value if fits else str(pl.Series([value]).dt.to_string("iso")[0])
    fits = getattr(value, "microsecond", 0) % 1000 == 0 and getattr(value, "year", 1905) > 1904
    return value if fits else str(value)
