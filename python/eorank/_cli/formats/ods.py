"""Reads .ods. calamine gives the values. It does not see merged cells, errors, links or what is
hidden, and would fill memory with a sheet's whole area, so the layout is looked at first."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from ..._errors import show
from ..._extras import require
from ..limits import MOST_COLUMNS, check_area
from ..messages import Refusal, reading
from .sheets import FORMULA_LINKS, HIDDEN_ROWS, Book, Sheet

_DAMAGED = "the file is not a readable .ods workbook"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_TARGET = "{http://www.w3.org/1999/xlink}href"


def open_book(data: bytes) -> Book:
    calamine = require("python_calamine", "cli")
    with reading(_DAMAGED):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise Refusal("the file is a password-protected workbook; save it without the password")
        layouts = dict(_layouts(archive))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: partial(_read, book, name, layout) for name, layout in layouts.items()}


def _read(book: Any, name: str, sheet: Sheet, most_rows: int | None) -> Sheet:
    with reading(_DAMAGED):
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most_rows)
    for r, values in enumerate(rows):
        if cells := {c: (value, None) for c, value in enumerate(values) if value != ""}:
            sheet.rows[r] = cells | sheet.rows.get(r, {})
    return sheet


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _layouts(archive: zipfile.ZipFile) -> Iterator[tuple[str, Sheet]]:
    """Each sheet, with only those cells that calamine would get wrong."""
    layout = _Layout("")
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start":
            if element.tag == f"{_TABLE}table":
                layout = _Layout(element.attrib[f"{_TABLE}name"])
        elif element.tag == f"{_TABLE}table-column":
            layout.add_columns(element)
        elif element.tag == f"{_TABLE}table-row":
            layout.add_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            yield layout.name, layout.sheet


class _Layout:
    def __init__(self, name: str) -> None:
        self.name, self.place = name, f"the sheet {show(name)}"
        self.sheet = Sheet(
            looks={"any formulas, number formats, widths, fonts, colours and pictures"}
        )
        self.rows = self.columns = self.width = self.filled = 0

    def add_columns(self, element: Element) -> None:
        start, self.columns = self.columns, self.columns + _count(element, "columns-repeated")
        if element.get(f"{_TABLE}visibility", "visible") != "visible":
            self.sheet.hidden_columns.update(range(start, min(self.columns, MOST_COLUMNS)))

    def add_row(self, row: Element) -> None:
        top, self.rows, past = self.rows, self.rows + _count(row, "rows-repeated"), 0
        for cell in row:
            left, past = past, past + _count(cell, "columns-repeated")
            if cell.find(f"{_OFFICE}annotation") is not None:
                self.sheet.lost.add("comments")
            if cell.get(f"{_OFFICE}value-type") or cell.find("{*}p") is not None:
                self.width, self.filled = max(self.width, past), self.filled + 1
                check_area(self.rows, self.width, self.filled, f"by row {top + 1:,}, {self.place}")
                self._add_cell(cell, range(top, self.rows), range(left, past))
                if row.get(f"{_TABLE}visibility", "visible") != "visible":
                    self.sheet.lost.add(HIDDEN_ROWS)
            elif formula := cell.get(f"{_TABLE}formula"):
                raise Refusal(
                    f"row {top + 1}, column {left + 1} holds the formula {show(formula)} with no "
                    "stored result; open the workbook in a spreadsheet program and save it again"
                )

    def _add_cell(self, cell: Element, rows: range, columns: range) -> None:
        sheet, top, left = self.sheet, rows[0], columns[0]
        high, wide = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if high * wide > 1:
            sheet.merged += [(r, left, r + high - 1, left + wide - 1) for r in rows]
        if (link := cell.find("{*}p//{*}a")) is not None:
            sheet.links.append(((top, left, rows[-1], columns[-1]), link.get(_TARGET, "")))
        if "HYPERLINK(" in cell.get(f"{_TABLE}formula", ""):
            sheet.lost.add(FORMULA_LINKS)
        shown = "\n".join("".join(line.itertext()) for line in cell.iterfind("{*}p"))
        digits = shown.replace("-", "").lstrip("0") or "0"
        is_padded = re.fullmatch("0[-0-9]+|[0-9]+-[-0-9]+", shown) and digits == cell.get(
            f"{_OFFICE}value"
        )
        if is_padded or cell.get(_CALC_TYPE) == "error" or not cell.get(f"{_OFFICE}value-type"):
            for r in rows if shown else []:
                sheet.rows.setdefault(r, {}).update(dict.fromkeys(columns, (shown, None)))
