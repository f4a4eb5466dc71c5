"""A file's rows, and how its header is found."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from .._errors import show
from .._types import Floats, Indices
from .limits import check_columns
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


class Table(ABC):
    """Columns go by position, since a file's names may be blank or repeated."""

    wants_bom = False  # it came as text that a spreadsheet had saved
    has_types = True

    def __init__(self, names: list[str], length: int) -> None:
        self.names, self.length = names, length

    @abstractmethod
    def series(self, column: int) -> pl.Series:
        """A column for a command to use."""

    @abstractmethod
    def row_name(self, row: int) -> str:
        """Where the user finds a row in the file."""

    def holds_text(self, column: int) -> bool:
        """Whether the file itself says that a column is text, whatever that spells."""
        return self.has_types and self.series(column).dtype == pl.String

    def typed_numbers(self, column: int) -> pl.Series | None:
        """Which cells are numbers in the file, although `series` gives them as text."""
        return None

    def decimal_marks(self) -> set[str]:
        """Those that the file as a whole points to: ".", ",", both or none."""
        return set()

    def columns_for(self, kind: str) -> list[pl.Series]:
        """Every column, as the format `kind` should get it."""
        return [self.series(c) for c in range(len(self.names))]

    def note_losses(self, kind: str) -> None:  # noqa: B027
        """Says what the file has beside its values, and the format `kind` will not."""

    def where(self, row: int, column: int) -> str:
        return f"{self.row_name(row)}, column {show(self.names[column])}"

    def find(self, name: str) -> int:
        for same in (str, folded):
            wanted = same(name)
            found = [i for i, own in enumerate(self.names) if same(own) == wanted]
            if len(found) > 1:
                raise ValueError(f"{len(found)} columns are called {name!r}; rename all but one")
            if found:
                return found[0]
        raise no_such_column(name, self.names)


class Ranked(NamedTuple):
    """What `eorank rank` writes."""

    table: Table
    rows: Indices
    added: pl.DataFrame  # for each of `rows`: the rank, null past the cut-off, and any others
    added_names: list[str]  # apart, since Polars gives some names a meaning
    numbers: dict[int, Floats]  # the columns of text that were read as numbers

    @property
    def names(self) -> list[str]:
        return [*self.table.names, *self.added_names]

    def frame(self, kind: str) -> pl.DataFrame:
        """In columns called "0", "1", ..."""
        columns = self.table.columns_for(kind)
        for c, values in self.numbers.items():
            columns[c] = pl.Series(values)
        frame = by_position(columns).rechunk()[self.rows]  # chunks make it twice as slow
        return by_position([*frame, *self.added])


def by_position(columns: Iterable[pl.Series]) -> pl.DataFrame:
    # As a list: Polars takes a generator to yield rows, a thousand at a time.
    return pl.DataFrame([column.alias(str(c)) for c, column in enumerate(columns)])


def header_score(cells: Iterable[str], wanted: Sequence[str]) -> int:
    """How many of the wanted columns a row names."""
    names = {folded(cell) for cell in cells}
    return sum(folded(name) in names for name in wanted)


def check_header(cells: Sequence[str], wanted: Sequence[str]) -> None:
    check_columns(len(cells), "the header")
    for name in wanted:
        if not header_score(cells, [name]):
            raise no_such_column(name, cells)


def no_such_column(name: str, names: Sequence[str]) -> ValueError:
    listed = ", ".join(show(own.strip()) for own in names[:50] if own.strip())
    return ValueError(
        f"there is no column {name!r}; "
        + (f"the columns are {listed}" if listed else "the file is empty")
    )


def note_title(rows: Sequence[Sequence[str]], header_row: int) -> None:
    if filled := [row for row in rows if any(cell.strip() for cell in row)]:
        first = " ".join(cell for cell in filled[0] if cell.strip())
        tell(
            f"note: the header is in row {header_row}; left out what is above it, from "
            f"{show(first)}"
        )
