"""A file's rows, and how its header is found."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from .._errors import show
from .messages import tell

HEADER_SEARCH = 100  # rows


def folded(text: str) -> str:
    """Text without what people do not see, or do not mean: case, spaces and invisible marks."""
    return unicodedata.normalize("NFKC", tidied(text)).casefold()


def tidied(text: str) -> str:
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFC", text) if c not in "\u200b\u200e\u200f\ufeff"
        )
    return " ".join(text.split())


@dataclass
class Table:
    """Columns go by position, since a file's names may be blank or repeated."""

    kind: str  # its format
    names: list[str]
    frame: pl.DataFrame
    first_row: int = 1  # the number that the user sees beside the first row of data
    kept: pl.Series | None = None  # which of the rows read remain, if blank ones were dropped
    originals: Sequence[Any] = ()  # what was read, where `frame` holds it only as text
    wants_bom: bool = False  # it came as text that a spreadsheet had saved

    def source_row(self, row: int) -> int:
        return row if self.kept is None else int(self.kept[row])

    def where(self, row: int, column: int) -> str:
        unit = "line" if self.kind == "jsonl" else "row"
        return f"{unit} {self.first_row + self.source_row(row)}, column {self.names[column]!r}"

    def find(self, name: str) -> int:
        for same in (str, folded):
            found = [i for i, own in enumerate(self.names) if same(own) == same(name)]
            if len(found) > 1:
                raise ValueError(f"{len(found)} columns are called {name!r}; rename all but one")
            if found:
                return found[0]
        raise no_such_column(name, self.names)

    def drop_blanks(self) -> None:
        """Drops rows with nothing in them, and columns with no name and nothing in them."""
        blank = pl.all().str.strip_chars().fill_null("") == ""
        unnamed = [c for c, name in zip(self.frame.columns, self.names, strict=True) if not name]
        empty = {c for c in unnamed if self.frame.select(c).select(blank.all()).item()}
        self.names = [
            n for c, n in zip(self.frame.columns, self.names, strict=True) if c not in empty
        ]
        self.frame = self.frame.drop(empty)
        # A look at one column clears nearly every file: blank text sorts before all other.
        first = self.frame.to_series(0)
        if first.null_count() or not str(first.min()).strip():
            filled = ~self.frame.select(pl.all_horizontal(blank)).to_series()
            self.frame, self.kept = self.frame.filter(filled), filled.arg_true()


def text_frame(rows: Sequence[Sequence[str | None]], width: int) -> pl.DataFrame:
    """Rows of any lengths, in columns called "0", "1", ..."""
    return pl.DataFrame(
        pl.Series(str(c), [(row[c] or None) if c < len(row) else None for row in rows], pl.String)
        for c in range(width)
    )


def header_score(cells: Iterable[str], wanted: Sequence[str]) -> int:
    """How many of the wanted columns a row names."""
    names = {folded(cell) for cell in cells}
    return sum(folded(name) in names for name in wanted)


def check_header(cells: Sequence[str], wanted: Sequence[str]) -> None:
    for name in wanted:
        if not header_score(cells, [name]):
            raise no_such_column(name, cells)


def no_such_column(name: str, names: Sequence[str]) -> ValueError:
    listed = ", ".join(show(own.strip()) for own in names[:50] if own.strip())
    return ValueError(
        f"there is no column {name!r}; "
        + (f"the columns are {listed}" if listed else "the file is empty")
    )


def note_title(rows: Sequence[Sequence[str]]) -> None:
    if filled := [row for row in rows if any(cell.strip() for cell in row)]:
        first = " ".join(cell for cell in filled[0] if cell.strip())
        tell(
            f"note: the header is in row {len(rows) + 1}; left out what is above it, from "
            f"{show(first)}"
        )
