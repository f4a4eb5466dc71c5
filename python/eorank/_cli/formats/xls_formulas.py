"""The formulas of an .xls sheet. xlrd gives their results as if they were typed in, so this walks
the file's records itself. Each is a type and a length, of 16 bits each, and then its data."""

import io
import struct
from collections.abc import Iterator

from ..._extras import require
from ..messages import tell
from .formulas import REMEDY, Formulas, described

_FORMULA, _END, _UNCALCULATED, _SHEET, _ROW_INDEX, _START = 0x06, 0x0A, 0x5E, 0x85, 0xD7, 0x809
_ALWAYS_AND_ON_LOAD = 3  # a formula's flags for when to compute it. Spreadsheets set one alone too
_TOKENS = 22  # where a formula's own text starts in its record
_SHARED, _EMPTY_TEXT = b"\x01", b"\x17\x00"  # tokens


def workbook_stream(data: bytes) -> bytes:
    document = require("xlrd.compdoc", "cli").CompDoc(data, logfile=io.StringIO())
    return bytes(document.get_named_stream("Workbook") or document.get_named_stream("Book"))


def sheet_starts(stream: bytes) -> list[int]:
    """Of the sheets of cells, in xlrd's order."""
    sheets = (
        struct.unpack_from("<IxB", own) for kind, own in _records(stream, 0) if kind == _SHEET
    )
    return [start for start, kind in sheets if kind == 0]


def read_formulas(stream: bytes, start: int) -> Formulas:
    formulas, blank, has_results, indexed = Formulas(), [], False, False
    for kind, record in _records(stream, start):
        if kind == _FORMULA:
            row, column, result, flags = struct.unpack_from("<HH2x8sH", record)
            if result[0] == 3 and result[6:] == b"\xff\xff":
                blank.append((row, column, record[_TOKENS:]))
                continue
            is_zero = result == bytes(8)
            formulas.add_result(row, column, "", is_zero)
            formulas.to_be_computed |= is_zero and flags & 3 == _ALWAYS_AND_ON_LOAD
            has_results = True
        indexed |= kind == _ROW_INDEX
        formulas.to_be_computed |= kind == _UNCALCULATED
    # xlwt stores empty text for every formula, and writes no index of rows.
    if blank and not has_results and not indexed:
        _judge_blank(formulas, blank)
    return formulas


def _judge_blank(formulas: Formulas, blank: list[tuple[int, int, bytes]]) -> None:
    """Empty text may be the true result of a formula that has "" in it."""
    for row, column, tokens in blank:
        if _EMPTY_TEXT not in tokens and not tokens.startswith(_SHARED):
            return formulas.add_no_result(row, column, "")
    tell(
        f"warning: {described(*blank[0][:2], '')} whose stored result is empty ({len(blank):,} "
        f"such in all). If it was never computed, {REMEDY}"
    )


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that starts there, without any chart inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        at += 4 + length
        depth += (kind == _START) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at - length : at]
