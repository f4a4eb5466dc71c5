"""A workbook's sheet as a table, whichever format it came in. Only cells with values are held."""

import datetime as dt
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import polars as pl

from ..._auditing.naming import listed
from ..._errors import show
from ..._extras import require
from ..limits import check_area
from ..messages import Refusal, tell
from ..table import HEADER_SEARCH, Table, check_header, header_score, note_title
from .formulas import Formulas

XLSX_ROWS, XLSX_COLUMNS = 1_048_576, 16_384
FORMULA_LINKS = "links that formulas make"
HIDDEN_ROWS = "the hiding of rows (they are ranked too)"

#: A value and its number format. A date may be a number in a format of dates.
Cell: TypeAlias = tuple[Any, str | None]
#: The first row and column, and the last. All count from 0.
Area: TypeAlias = tuple[int, int, int, int]


@dataclass
class Sheet:
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)
    links: list[tuple[Area, str]] = field(default_factory=list)
    hidden_columns: set[int] = field(default_factory=set)
    widths: dict[int, float] = field(default_factory=dict)
    formulas: Formulas = field(default_factory=Formulas)
    from_1904: bool = False  # where its dates count from
    lost: set[str] = field(default_factory=set)  # what it has that is not read, in words
    looks: set[str] = field(default_factory=set)  # the same, where only a workbook could have it


class Book(NamedTuple):
    #: For each sheet's name, what reads it down to a row, or with None, whole.
    sheets: Mapping[str, Callable[[int | None], Sheet]]
    hidden: set[str]


def read_sheet(book: Book, wanted: Sequence[str], name: str | None) -> Table:
    if not book.sheets:
        raise Refusal("the workbook has no sheet of cells")
    if name is None:
        name = _choose_sheet(book, wanted)
    if name not in book.sheets:
        names = (show(own) + " (hidden)" * (own in book.hidden) for own in book.sheets)
        raise Refusal(f"there is no sheet {name!r}; the sheets are {', '.join(names)}")
    sheet = book.sheets[name](None)
    sheet.formulas.check_sheet()
    if len(book.sheets) > 1:
        sheet.looks.add("the other sheets")
    return SheetTable(sheet, name, wanted)


def _top(sheet: Sheet) -> dict[int, list[str]]:
    return {
        r: [cell_text(cell, sheet.from_1904) for cell in sheet.rows[r].values()]
        for r in range(HEADER_SEARCH)
        if r in sheet.rows
    }


def _choose_sheet(book: Book, wanted: Sequence[str]) -> str:
    """The visible sheet that has the wanted columns, or else the one that comes closest."""

    def fit(name: str) -> tuple[int, int]:
        rows = _top(book.sheets[name](HEADER_SEARCH)).values()
        return max(((header_score(row, wanted), len(row)) for row in rows), default=(0, 0))

    if len(book.sheets) == 1 and not book.hidden:
        return next(iter(book.sheets))
    best = {name: fit(name) for name in book.sheets if name not in book.hidden}
    if len(fitting := [name for name in best if best[name][0] == len(wanted)]) > 1:
        raise Refusal(
            f"the sheets {', '.join(map(show, fitting))} all have these columns; choose one with "
            "--sheet"
        )
    for name in () if fitting else book.sheets:
        if name in book.hidden and fit(name)[0] == len(wanted):
            raise Refusal(
                f"no visible sheet has these columns. The hidden sheet {show(name)} does; to read "
                "it, name it with --sheet"
            )
    if not best:
        raise Refusal("every sheet of cells is hidden; name one with --sheet")
    return max(best, key=best.__getitem__)


class SheetTable(Table):
    has_types = False

    def __init__(self, sheet: Sheet, name: str, wanted: Sequence[str]) -> None:
        self.sheet, self._place = sheet, f"the sheet {show(name)}"
        self._filled, self._covered = sum(map(len, sheet.rows.values())), 0
        # A merged cell makes no row or column of its own: one record may be two rows high.
        self._fill_merged(sorted(sheet.rows), None)
        self.header = header = self._find_header(wanted)
        body = {r: row for r, row in sheet.rows.items() if r > header and not _is_blank(row)}
        self.row_numbers = sorted(body)
        titles = {
            c: cell_text(cell, sheet.from_1904).strip() for c, cell in sheet.rows[header].items()
        }
        columns = {c for c, title in titles.items() if title}
        for row in body.values():
            if not columns.issuperset(row):
                columns.update(c for c, cell in row.items() if not _is_blank({c: cell}))
        self.columns = sorted(columns)
        self._fill_merged(self.row_numbers, self.columns)
        used = {c: title for c, title in titles.items() if header_score([title], wanted)}
        sheet.formulas.check_columns(used, len(body))
        self._note_merged(used)
        super().__init__([titles.get(c, "") for c in self.columns], len(body))

    def cells_in(self, area: Area, rows: list[int], columns: list[int]) -> list[tuple[int, int]]:
        """Those of these rows and columns, both sorted, that lie in the area."""
        top, left, bottom, right = area
        rows = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
        columns = columns[bisect_left(columns, left) : bisect_right(columns, right)]
        self._covered += len(rows) * len(columns)
        check_area(self._covered, 1, self._filled, f"by its merged and linked cells, {self._place}")
        return [(r, c) for r in rows for c in columns]

    def _fill_merged(self, rows: list[int], columns: list[int] | None) -> None:
        """With None, each in its first column alone, so that no name of a header is repeated."""
        cells = self.sheet.rows
        for area in self.sheet.merged:
            self.sheet.looks.add("the merging of cells (each has the value)")
            if (value := cells.get(area[0], {}).get(area[1])) is not None:
                for r, c in self.cells_in(area, rows, columns or [area[1]]):
                    if cells[r].get(c, value)[0] != value[0]:
                        self.sheet.lost.add("values that merged cells cover")
                    cells[r][c] = value

    def _note_merged(self, used: dict[int, str]) -> None:
        """Rows that have all the used cells in common may be one candidate."""
        shared = Counter(
            r
            for area in self.sheet.merged
            for r, _ in self.cells_in(area, self.row_numbers, sorted(used))
            if r > area[0]
        )
        if rows := [r for r, count in shared.items() if count >= len(used)]:
            tell(
                f"note: row {min(rows) + 1} is merged with the row above in "
                f"{listed(list(map(show, used.values())))} ({len(rows):,} such in all); each row "
                "still counts as a candidate"
            )

    def _find_header(self, wanted: Sequence[str]) -> int:
        top = _top(self.sheet)
        scores = {r: (header_score(row, wanted), len(row)) for r, row in top.items()}
        complete = [r for r in top if scores[r][0] == len(wanted)]
        if not complete:
            check_header(top[max(top, key=scores.__getitem__)] if top else [], wanted)
        header = complete[0]
        while header + 1 in complete and any(a[0] <= header < a[2] for a in self.sheet.merged):
            header += 1  # a header that is two rows high
        note_title([row for r, row in top.items() if r < header], header + 1)
        return header

    def series(self, column: int) -> pl.Series:
        c, rows, from_1904 = self.columns[column], self.sheet.rows, self.sheet.from_1904
        cells = (rows[r].get(c) for r in self.row_numbers)
        return pl.Series([cell and cell_text(cell, from_1904) for cell in cells], dtype=pl.String)

    def typed_numbers(self, column: int) -> pl.Series:
        c, rows = self.columns[column], self.sheet.rows
        kinds = (type(rows[r].get(c, [None])[0]) for r in self.row_numbers)
        return pl.Series([kind in (int, float) for kind in kinds], dtype=pl.Boolean)

    def row_name(self, row: int) -> str:
        return f"row {self.row_numbers[row] + 1}"

    def columns_for(self, kind: str) -> list[pl.Series]:
        check_area(self.length, len(self.names), self._filled, self._place)
        return super().columns_for(kind)

    def note_losses(self, kind: str) -> None:
        sheet = self.sheet
        lost = sheet.lost | (sheet.looks if kind == "xlsx" else {"links"} if sheet.links else set())
        if lost:
            tell(f"note: the output has the values, but not: {listed(sorted(lost))}")
        hidden = [
            show(n)
            for c, n in zip(self.columns, self.names, strict=True)
            if c in sheet.hidden_columns
        ]
        if hidden and kind != "xlsx":
            tell(f"note: {kind} cannot hide a column, so these now show: {', '.join(hidden[:20])}")


def _is_blank(row: dict[int, Cell]) -> bool:
    return all(type(value) is str and not value.strip() for value, _ in row.values())


def cell_text(cell: Cell, from_1904: bool) -> str:
    value, number_format = cell
    if type(value) is str:
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if as_time := _time_reader(number_format, from_1904):
            try:
                return cell_text((as_time(value), None), from_1904)
            except (OverflowError, ValueError):
                pass
        if value % 1 == 0 and abs(value) < 1e21:
            digits, mask = f"{Decimal(repr(value)):.0f}", (number_format or "").replace("\\", "")
            if value >= 0 and re.fullmatch("0[-0 ]*", mask) and len(digits) <= mask.count("0"):
                return mask.replace("0", "{}").format(*digits.zfill(mask.count("0")))  # 00123
            return digits
    if isinstance(value, dt.timedelta) and value.days < 0:
        return f"-{-value}"
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return str(value.date())
    return str(value)


@cache
def _time_reader(number_format: str | None, from_1904: bool) -> Callable[[float], Any] | None:
    """What turns a number in this format into a date, a time or a duration."""
    if number_format is None:
        return None
    formats, dates = (
        require(f"openpyxl.{name}", "cli") for name in ("styles.numbers", "utils.datetime")
    )
    if not formats.is_date_format(number_format):
        return None
    epoch = dates.MAC_EPOCH if from_1904 else dates.WINDOWS_EPOCH
    is_duration = formats.is_timedelta_format(number_format)
    return lambda value: dates.from_excel(value, epoch, is_duration)
