"""The number formats that xlsx and .xls name by a number alone (ECMA-376 part 1, 18.8.30)."""

from functools import cache
from typing import Any

from ..._extras import require

#: Stands for a format that shows a date in some East Asian countries, and a time in others.
DATE_OR_TIME = "date or time"
#: Formats that a spreadsheet shows in its user's own order of day and month, if named by number.
LOCAL_DATES = {"mm-dd-yy": 14, "m/d/yy h:mm": 22}

#: Each Thai format, and the one that shows the same in Western digits.
_THAI = {59: 1, 60: 2, 61: 3, 62: 4, 67: 9, 68: 10, 69: 12, 70: 13, 71: 14, 72: 15, 73: 16, 74: 17}
_THAI |= {75: 20, 76: 21, 77: 22, 78: 45, 79: 46, 80: 47, 81: 14}


@cache
def built_in_formats() -> dict[int, str]:
    codes: dict[int, str] = dict(require("openpyxl.styles.numbers", "cli").BUILTIN_FORMATS)
    # openpyxl's codes for these two lack their separators.
    codes[44] = r'_("$"* #,##0.00_);_("$"* \(#,##0.00\);_("$"* "-"??_);_(@_)'
    codes[47] = "mm:ss.0"
    codes |= dict.fromkeys([*range(27, 37), *range(50, 59)], "yyyy-mm-dd")
    codes |= {32: "h:mm", 33: "h:mm:ss"} | dict.fromkeys([34, 35, 52, 53, 55, 56], DATE_OR_TIME)
    return codes | {thai: codes[western] for thai, western in _THAI.items()}


def date_or_time(value: Any) -> str | None:
    """The format that `DATE_OR_TIME` stands for in a cell with this value."""
    if type(value) not in (int, float):
        return None
    return "h:mm:ss" if value < 1 else "yyyy-mm-dd h:mm:ss" if value % 1 else "yyyy-mm-dd"
