"""Numbers in text, with a decimal point or comma, thousands marks, or a percent sign.

Most spellings have one meaning: 0,5 and 1,537.7 and 1 250. Only the likes of 1,250 and 1.250 have
two. There the column's other cells decide, and else the rest of the file may show a fraction.
"""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

_SPACES = " \u00a0\u2009\u202f'\u2019"  # and the Swiss apostrophe
_TWO_MEANINGS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
SAMPLE = 1000  # rows


class Spelled(NamedTuple):
    numbers: pl.Series  # null where a cell is no number
    percent: pl.Series
    unsettled: pl.Series  # the cells with two meanings, if nothing decides; read as fractions


def as_floats(text: pl.Series) -> pl.Series:
    return text.to_frame().select(pl.all().cast(pl.Float64, strict=False)).to_series()


def marks_are_decimal(text: pl.Series, mark: str) -> bool:
    """A quick look at numbers that have one mark at most. False means that it cannot tell."""
    head = text.head(SAMPLE)
    shown = head.str.contains(mark, literal=True) & ~head.str.contains(_TWO_MEANINGS)
    return bool(shown.any()) or not _has(text, mark)


def _has(text: pl.Series, mark: str) -> bool:
    return bool(text.str.contains(mark, literal=True).any())


def read_spelled(text: pl.Series, typed: pl.Series | None, mark: str | None) -> Spelled:
    """`typed` cells are numbers in the file, so they say nothing of how its text is spelled. `mark`
    is the decimal mark to assume if the column shows none, or both."""
    cells = text.str.strip_chars().str.replace("^\u2212", "-")
    percent = cells.str.ends_with("%").fill_null(False)
    if percent.any():
        cells = cells.str.strip_suffix("%").str.strip_chars_end()
    never = pl.repeat(False, len(cells), eager=True)

    # Nearly every column has one kind of mark, and that is its decimal mark.
    numbers = _values(cells.str.replace(",", ".", literal=True), percent)
    if numbers.null_count() == text.null_count():
        spelled = cells if typed is None else cells.filter(~typed)
        own = "." if _has(spelled, ".") else ","
        if marks_are_decimal(spelled, own) and (own == "," or not _has(spelled, ",")):
            return Spelled(numbers, percent, never)

    is_text = ~(never if typed is None else typed)
    both = cells.str.contains(_TWO_MEANINGS).fill_null(False) & is_text
    by_point, by_comma = (_values(_plain(cells, own), percent) for own in ".,")
    shows_point = (by_point.is_not_null() & by_comma.is_null() & is_text).any()
    shows_comma = (by_comma.is_not_null() & by_point.is_null()).any()
    if shows_point != shows_comma:
        mark = "." if shows_point else ","
    has_comma = cells.str.contains(",", literal=True).fill_null(False)
    take_comma = both & (has_comma if mark is None else mark == ",")
    numbers = by_comma.zip_with(take_comma, by_point.fill_null(by_comma))
    return Spelled(numbers, percent, both & (mark is None))


def marks_in_file(cells: pl.DataFrame, delimiter: str) -> set[str]:
    """The decimal marks of its first rows. Spreadsheets put semicolons between decimal commas."""
    text = pl.concat(cells.head(SAMPLE).get_columns()).str.strip_chars(" %")
    numbers = text.filter(text.str.contains(r"^[+-]?[0-9]*[.,][0-9]+$"))
    clear = numbers.filter(~numbers.str.contains(_TWO_MEANINGS))
    return {mark for mark in ".," if _has(clear, mark) or (mark, delimiter) == (",", ";")}


def look_like_fractions(
    text: pl.Series, unsettled: pl.Series, marks_of_file: Callable[[], set[str]]
) -> bool:
    """Whether the `unsettled` cells may be read as fractions without asking."""
    has_comma = _has(text, ",")
    if unsettled.sum() == text.count():  # as if rounded to three places
        return not has_comma or (not _has(text, ".") and marks_of_file() == {","})
    if has_comma:
        return False
    if len(marks := marks_of_file()) == 1:
        return marks == {"."}
    # Thousands have hundreds beside them. And what writes 1 for 1.000 writes 1.25 for 1.250.
    cells = text.str.strip_chars().str.strip_chars_end(" %")
    has_hundreds = cells.filter(~unsettled).str.contains(r"^[+-]?[0-9]{3}(\.|$)").any()
    return not (has_hundreds or cells.filter(unsettled).str.ends_with("0").any())


def _plain(cells: pl.Series, mark: str) -> pl.Series:
    """As Python spells each number whose decimal mark is `mark`. Null where it cannot be that."""
    other = "," if mark == "." else "."
    groups = [f"[1-9][0-9]{{0,2}}(?:[{own}][0-9]{{3}})+" for own in (other, _SPACES)]
    if mark == ".":
        groups.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # 12,34,567, as in India
    cell = pl.col("cell")
    grouped = cell.str.contains(f"^[+-]?(?:{'|'.join(groups)})(?:[{mark}][0-9]*)?$")
    plain = (
        pl.when(grouped)
        .then(cell.str.replace_all(f"[{other}{_SPACES}]", ""))
        .when(~cell.str.contains(other, literal=True))
        .then(cell)
    )
    return cells.to_frame("cell").select(plain.str.replace(",", ".", literal=True)).to_series()


def _values(plain: pl.Series, percent: pl.Series) -> pl.Series:
    if percent.any():
        # Moving the exponent gives 85.3% exactly the value of 0.853, so ties stay ties.
        plain = plain + "e-2" if percent.all() else (plain + "e-2").zip_with(percent, plain)
    return as_floats(plain)
