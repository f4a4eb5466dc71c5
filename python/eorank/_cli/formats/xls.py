"""Reads the old .xls format with xlrd."""

import io
from functools import partial
from typing import Any

from ..._extras import require
from ..messages import reading
from .sheets import HIDDEN_ROWS, Book, Cell, Sheet

_DAMAGED = "the file is not a readable .xls workbook"


def open_book(data: bytes) -> Book:
    xlrd = require("xlrd", "cli")
    with reading(_DAMAGED):
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return {sheet.name: partial(_read, xlrd, book, sheet) for sheet in book.sheets()}


def _read(xlrd: Any, book: Any, source: Any, most_rows: int | None) -> Sheet:
    def cell(kind: int, value: Any, r: int, c: int) -> Cell:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A"), None
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(value), None
        own = book.format_map.get(book.xf_list[source.cell_xf_index(r, c)].format_key)
        code = (own and own.format_str) or (
            "yyyy-mm-dd" if kind == xlrd.XL_CELL_DATE else "General"
        )
        return value, None if code.lower() == "general" else code

    sheet = Sheet(
        from_1904=book.datemode == 1, looks={"any formulas, widths, fonts, colours and pictures"}
    )
    with reading(_DAMAGED):
        for r in range(source.nrows)[:most_rows]:
            found = enumerate(zip(source.row_types(r), source.row_values(r), strict=True))
            if row := {c: cell(kind, value, r, c) for c, (kind, value) in found if value != ""}:
                sheet.rows[r] = row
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
