"""Reads .ods, in one pass with the standard library's XML parser.

The format stores equal neighbours once, with a count. They stay so until their sheet is read.
"""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, iterparse

from ..._errors import show
from ..limits import MOST_COLUMNS, check_area
from ..messages import Refusal, reading
from .ods_cells import OFFICE, cell_value
from .sheets import FORMULA_LINKS, HIDDEN_ROWS, Book, Cell, Sheet

_DAMAGED = "the file is not a readable .ods workbook"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TARGET = "{http://www.w3.org/1999/xlink}href"


def open_book(data: bytes) -> Book:
    with reading(_DAMAGED):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise Refusal("the file is a password-protected workbook; save it without the password")
        sheets = list(_sheets(archive))
    return Book({own.name: own.read for own in sheets}, {own.name for own in sheets if own.hidden})


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _sheets(archive: zipfile.ZipFile) -> Iterator["_StoredSheet"]:
    """A table inside another is part of a drawing, and one with no name is a link's cache."""
    sheet, depth, hiding = _StoredSheet("", False), 0, set()
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if element.tag == f"{_TABLE}table":
            depth += 1 if event == "start" else -1
            if (event, depth) == ("start", 1):
                style = element.get(f"{_TABLE}style-name", "")
                sheet = _StoredSheet(element.get(f"{_TABLE}name", ""), style in hiding)
            elif depth == 0 and sheet.name:
                yield sheet
        elif event == "start" or depth > 1:
            continue
        elif element.tag == f"{_TABLE}table-row":
            sheet.add_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            sheet.add_columns(element)
        elif element.tag == f"{_STYLE}style" and any(
            own.get(f"{_TABLE}display") == "false" for own in element
        ):
            hiding.add(element.get(f"{_STYLE}name"))


class _StoredSheet:
    def __init__(self, name: str, hidden: bool) -> None:
        self.name, self.hidden, self.place = name, hidden, f"the sheet {show(name)}"
        self.sheet = Sheet(
            looks={"any formulas, number formats, widths, fonts, colours and pictures"}
        )
        self.runs: list[tuple[range, range, Cell]] = []  # rows, columns, and what each cell holds
        self.rows = self.columns = self.width = 0

    def read(self, most_rows: int | None) -> Sheet:
        cells: dict[int, dict[int, Cell]] = {}
        for rows, columns, cell in self.runs:
            if most_rows is not None and rows.start >= most_rows:
                break
            for r in rows[:most_rows]:
                cells.setdefault(r, {}).update(dict.fromkeys(columns, cell))
        return replace(self.sheet, rows=cells)

    def add_columns(self, element: Element) -> None:
        start, self.columns = self.columns, self.columns + _count(element, "columns-repeated")
        if element.get(f"{_TABLE}visibility", "visible") != "visible":
            self.sheet.hidden_columns.update(range(start, min(self.columns, MOST_COLUMNS)))

    def add_row(self, row: Element) -> None:
        top, self.rows, past = self.rows, self.rows + _count(row, "rows-repeated"), 0
        for cell in row:
            left, past = past, past + _count(cell, "columns-repeated")
            if cell.find(f"{OFFICE}annotation") is not None:
                self.sheet.lost.add("comments")
            value = cell_value(cell)
            if formula := cell.get(f"{_TABLE}formula"):
                self._add_formula(formula, value, top, left)
            if value is None or value == "":
                continue
            self.runs.append((range(top, self.rows), range(left, past), (value, None)))
            self.width = max(self.width, past)
            check_area(self.rows, self.width, len(self.runs), f"by row {top + 1:,}, {self.place}")
            self._add_layout(cell, *self.runs[-1][:2])
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                self.sheet.lost.add(HIDDEN_ROWS)

    def _add_formula(self, formula: str, value: object, row: int, column: int) -> None:
        if value is None:
            self.sheet.formulas.add_no_result(row, column, formula)
        else:
            self.sheet.formulas.add_result(row, column, formula, value == 0 and value is not False)
        if "HYPERLINK(" in formula:
            self.sheet.lost.add(FORMULA_LINKS)

    def _add_layout(self, cell: Element, rows: range, columns: range) -> None:
        sheet, top, left = self.sheet, rows[0], columns[0]
        high, wide = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if high * wide > 1:
            sheet.merged += [(r, left, r + high - 1, left + wide - 1) for r in rows]
        if (link := cell.find("{*}p//{*}a")) is not None:
            sheet.links.append(((top, left, rows[-1], columns[-1]), link.get(_TARGET, "")))
