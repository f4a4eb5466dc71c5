"""Numbers in text, with a decimal point or comma, thousands marks, or a percent sign.

Most spellings have one meaning: 0,5 and 1,537.7 and 1 250. Only the likes of 1,250 and 1.250 have
two, and there the column's other cells decide.
"""

from typing import NamedTuple

import polars as pl

_SPACES = " \u00a0\u2009\u202f'\u2019"  # and the Swiss apostrophe
_TWO_MEANINGS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_SAMPLE = 1000  # cells


class Spelled(NamedTuple):
    numbers: pl.Series  # null where a cell is no number
    percent: pl.Series
    unsettled: pl.Series  # the cells with two meanings, if nothing decides; read as fractions


def as_floats(text: pl.Series) -> pl.Series:
    return text.to_frame().select(pl.all().cast(pl.Float64, strict=False)).to_series()


def points_are_decimal(text: pl.Series) -> bool:
    """A quick look at a column that `as_floats` reads whole. False means that it cannot tell."""
    head = text.head(_SAMPLE)
    shown = head.str.contains(".", literal=True) & ~head.str.contains(_TWO_MEANINGS)
    return bool(shown.any() or not text.str.contains(".", literal=True).any())


def read_spelled(text: pl.Series, typed: pl.Series | None, mark: str | None) -> Spelled:
    """`typed` cells are numbers in the file, so they say nothing of how its text is spelled. `mark`
    is the decimal mark to assume if the column shows none, or both."""
    cell = pl.col("cell")
    tidy = cell.str.strip_chars().str.replace("^\u2212", "-")
    frame = pl.DataFrame({"cell": text}).select(tidy, typed=False if typed is None else typed)
    frame = frame.with_columns(percent=cell.str.ends_with("%").fill_null(False))
    if frame["percent"].any():
        frame = frame.with_columns(cell.str.replace(r"\s*%$", ""))
    frame = frame.with_columns(
        both=cell.str.contains(_TWO_MEANINGS).fill_null(False) & ~pl.col("typed")
    )
    percent, both = frame["percent"], frame["both"]

    # Without thousands marks, as nearly all columns are.
    numbers = _values(frame["cell"].str.replace(",", ".", literal=True), percent)
    if numbers.null_count() == text.null_count() and not both.any():
        return Spelled(numbers, percent, both)

    by_point, by_comma = (_values(_plain(frame["cell"], own), percent) for own in ".,")
    numbers, is_text = by_point.fill_null(by_comma), ~frame["typed"]
    shows_point = (by_point.is_not_null() & by_comma.is_null() & is_text).any()
    shows_comma = (by_comma.is_not_null() & by_point.is_null()).any()
    if shows_point != shows_comma:
        mark = "." if shows_point else ","
    has_comma = frame["cell"].str.contains(",", literal=True).fill_null(False)
    take_comma = both & (has_comma if mark is None else mark == ",")
    return Spelled(by_comma.zip_with(take_comma, numbers), percent, both & (mark is None))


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
    return cells.to_frame().select(plain.str.replace(",", ".", literal=True)).to_series()


def _values(plain: pl.Series, percent: pl.Series) -> pl.Series:
    # Moving the exponent gives 85.3% exactly the value of 0.853, so ties stay ties.
    return as_floats((plain + "e-2").zip_with(percent, plain) if percent.any() else plain)
