"""Finds a row of totals, which people add to a table, and which would pass for a candidate."""

import re
from argparse import Namespace
from contextlib import suppress

import numpy as np
import polars as pl

from .._errors import show
from .._types import Array
from .messages import tell
from .spelled_numbers import read_spelled
from .table import Table

_WORDS = (
    "totals?|sub-? ?totals?|totale?|totaal|totalt|total g[ée]n[ée]ral|sum|summe|somme|suma|soma"
    "|gesamt(summe|ergebnis)?|insgesamt|zwischensumme|razem|итого|всего|合计|总计|合計|總計|小计|小計"
)
_NAMED = rf"(?i)^\s*(((grand|overall) )?({_WORDS})|average|avg\.?|mean)\s*:?\s*$"
_NAMED_AFTER_A_GROUP = r"(?i)\S (sub-?)?total\s*:?\s*$"  # as a spreadsheet's "North Total"
_MAY_BE_NAMED = (
    rf"(?i)^\s*(({_WORDS}|overall)\b|all \w)"  # as "Total North", but also "Total Recall"
)
_LONGEST_SEARCH = 100_000  # rows; a longer table is no hand-made sheet, but for its two ends
_FIRST_COLUMNS = 4  # in which a row's name is looked for
_REMEDY = "delete that row, which is no candidate"


def check_for_totals(table: Table, options: Namespace) -> None:
    """Refuses a row that is named as a total and holds one. A row that is only named so, or that
    only holds the sum of all others, gets a note."""
    if table.length < 3:
        return
    rows = np.arange(table.length)
    if table.length > _LONGEST_SEARCH:
        rows = rows[[0, 1, -3, -2, -1]]
    column = table.find(options.prob or options.score)
    groups = [table.find(name) for name in options.group]
    values = None
    for row, text in _named_rows(table, rows, groups):
        values = _numbers(table.series(column)) if values is None else values
        where = f"{table.row_name(row)}: {show(text)}"
        if _holds_a_total(values, row):
            raise ValueError(f"{where} is a row of totals; {_REMEDY}")
        if re.match(_NAMED, text) and _stands_alone(table, groups, row):
            tell(f"note: {where} looks like a row of totals; if so, {_REMEDY}")
    if values is None and _stands_alone(table, groups, last := table.length - 1):
        values = _numbers(table.series(column))
        if np.count_nonzero(values[:-1]) > 2 and _is_near(values[-1], np.nansum(values[:-1])):
            tell(
                f"note: {table.row_name(last)} holds the sum of the others; if it is a row of "
                f"totals, {_REMEDY}"
            )


def _named_rows(table: Table, rows: Array, groups: list[int]) -> list[tuple[int, str]]:
    """A plain name in the first column or in a group's is enough. Any other must be in a row that
    is set apart, since a candidate may be called so too."""
    found: dict[int, str] = {}
    leading = dict.fromkeys([0, *groups])
    for c in leading | dict.fromkeys(range(min(_FIRST_COLUMNS, len(table.names)))):
        try:
            series = table.series(c)
        except (TypeError, ValueError):  # it holds no plain values, and so no name
            continue
        if series.dtype not in (pl.String, pl.Categorical, pl.Enum):
            continue
        cells = series.gather(rows).cast(pl.String)
        named = cells.str.contains(f"{_NAMED}|{_NAMED_AFTER_A_GROUP}|{_MAY_BE_NAMED}")
        for i in named.fill_null(False).arg_true()[-20:]:
            row, text = int(rows[i]), cells[i]
            is_plain = re.match(_NAMED, text) or re.search(_NAMED_AFTER_A_GROUP, text)
            if (c in leading and is_plain) or _is_set_apart(table, groups, row, text):
                found.setdefault(row, text)
    return sorted(found.items())


def _is_set_apart(table: Table, groups: list[int], row: int, text: str) -> bool:
    """By a blank first cell, by its group, by naming that group, or as a last row named in full."""
    labels = (str(table.series(c)[row]).lower() for c in groups)
    return (
        _is_blank(table, row)
        or _stands_alone(table, groups, row)
        or text.lower().partition(" ")[2].strip(" :") in labels
        or (row == table.length - 1 and bool(re.match(_NAMED, text)))
    )


def _is_blank(table: Table, row: int) -> bool:
    """Its first cell."""
    with suppress(TypeError, ValueError):
        first = table.series(0)
        return not first.dtype.is_nested() and first[row] in (None, "")
    return False


def _stands_alone(table: Table, groups: list[int], row: int) -> bool:
    """Whether its group is blank, or has no other row."""
    return any(
        (cell := series[row]) in (None, "") or (series == cell).sum() == 1
        for series in map(table.series, groups)
        if not series.dtype.is_nested()
    )


def _numbers(series: pl.Series) -> Array:
    if series.dtype.is_nested():
        return np.full(len(series), np.nan)
    if not series.dtype.is_numeric():
        series = read_spelled(series.cast(pl.String), None, None)[0]
    return series.cast(pl.Float64).to_numpy()


def _holds_a_total(values: Array, row: int) -> bool:
    """The sum or the mean of all other rows, or the sum of two or more just above or below it."""
    others = np.nan_to_num(values)
    above, below = others[:row][::-1][:_LONGEST_SEARCH], others[row + 1 :][:_LONGEST_SEARCH]
    rest = others.sum() - others[row]
    sums = np.r_[above.cumsum()[1:], below.cumsum()[1:], rest, rest / (len(values) - 1)]
    return bool(values[row] and _is_near(values[row], sums).any())


def _is_near(value: float, sums: Array) -> Array:
    """Within what rounding each cell for show may do."""
    return np.asarray(np.abs(sums - value) <= 1e-3 * abs(value))
