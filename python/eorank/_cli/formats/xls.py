"""Reads the old .xls format with xlrd."""

import io
from functools import partial
from typing import Any

from ..._extras import require
from ..messages import reading
from .number_formats import DATE_OR_TIME, built_in_formats, date_or_time
from .sheets import HIDDEN_ROWS, Book, Cell, Sheet
from .xls_formulas import read_formulas, sheet_starts, workbook_stream

_DAMAGED = "the file is not a readable .xls workbook"


def open_book(data: bytes) -> Book:
    xlrd = require("xlrd", "cli")
    with reading(_DAMAGED):
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return Book(
            {own.name: partial(_read, xlrd, book, data, own) for own in book.sheets()},
            {own.name for own in book.sheets() if own.visibility},
        )


def _format_codes(xlrd: Any, book: Any) -> dict[int, str]:
    """xlrd fills in some of the built-in ones, in its own spelling."""
    return built_in_formats() | {
        key: own.format_str
        for key, own in book.format_map.items()
        if own.format_str and own.format_str != xlrd.formatting.std_format_strings.get(key)
    }


def _read(xlrd: Any, book: Any, data: bytes, source: Any, most_rows: int | None) -> Sheet:
    codes = _format_codes(xlrd, book)

    def cell(kind: int, value: Any, r: int, c: int) -> Cell:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A"), None
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(value), None
        code = codes.get(book.xf_list[source.cell_xf_index(r, c)].format_key, "General")
        if code == DATE_OR_TIME:
            return value, date_or_time(value)
        return value, None if code.lower() == "general" else code

    sheet = Sheet(
        from_1904=book.datemode == 1, looks={"any formulas, widths, fonts, colours and pictures"}
    )
    with reading(_DAMAGED):
        for r in range(source.nrows)[:most_rows]:
            found = enumerate(zip(source.row_types(r), source.row_values(r), strict=True))
            if row := {c: cell(kind, value, r, c) for c, (kind, value) in found if value != ""}:
                sheet.rows[r] = row
        if most_rows is None and book.biff_version >= 50:  # Excel 5 and later
            stream = workbook_stream(data)
            sheet.formulas = read_formulas(stream, sheet_starts(stream)[source.number])
    sheet.merged = [
        (top, left, below - 1, past - 1) for top, below, left, past in source.merged_cells
    ]
    for link in source.hyperlink_list:
        target = link.url_or_path or ""
        target = target.decode("cp1252", "replace") if isinstance(target, bytes) else target
        area = link.frowx, link.fcolx, link.lrowx, link.lcolx
        sheet.links.append((area, f"{target}#{link.textmark}" if link.textmark else target))
    sheet.hidden_columns = {c for c, column in source.colinfo_map.items() if column.hidden}
    if source.cell_note_map:
        sheet.lost.add("comments")
    if any(row.hidden for r, row in source.rowinfo_map.items() if r in sheet.rows):
        sheet.lost.add(HIDDEN_ROWS)
    return sheet
