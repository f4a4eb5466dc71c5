"""A regular CSV or TSV file, kept as its lines.

Only the columns that a command uses are parsed, and a ranking in the same format copies whole
lines. Moving every cell on its own takes several times as long.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import BinaryIO

import numpy as np
import polars as pl

from ... import _core
from ..._types import Array, Indices
from ..spelled_numbers import SAMPLE, marks_in_file
from ..table import Table, folded
from .ahead import one_ahead

_BLOCK = 2**20  # bytes scanned at a time, which stay in the cache
_ROWS_AT_ONCE = 2**17


def _positions(data: bytes, character: str) -> Indices:
    text, byte = np.frombuffer(data, np.uint8), ord(character)
    if byte not in data:
        return np.empty(0, np.int64)
    blocks = range(0, len(text), _BLOCK)
    return np.concatenate([at + np.flatnonzero(text[at : at + _BLOCK] == byte) for at in blocks])


def quotes_are_regular(data: bytes, delimiter: str) -> bool:
    """Whether quotes only enclose whole cells. Polars drops others, or joins rows at them."""
    text, quotes = np.frombuffer(data, np.uint8), _positions(data, '"')
    before, after = quotes[::2] - 1, quotes[1::2] + 1
    beside = np.concatenate([text[before[before >= 0]], text[after[after < len(text)]]])
    return len(quotes) % 2 == 0 and bool(np.isin(beside, list(f'"\r\n{delimiter}'.encode())).all())


def regular_table(
    data: bytes, delimiter: str, names: list[str], wanted: Sequence[str]
) -> "LineTable | None":
    """None unless every row has the header's number of cells, and all end alike."""
    quotes = _positions(data, '"')
    if len(names) < 2 or (len(quotes) and not quotes_are_regular(data, delimiter)):
        return None

    def unquoted(at: Indices) -> Indices:
        return at[np.searchsorted(quotes, at) % 2 == 0] if len(quotes) else at

    size = len(data)
    while size and data[size - 1] in b"\r\n":
        size -= 1
    all_feeds = _positions(data, "\n")
    feeds, returns = unquoted(all_feeds), unquoted(_positions(data, "\r"))
    spans_lines = len(feeds) < len(all_feeds)
    feeds, returns = (at[: np.searchsorted(at, size)] for at in (feeds, returns))
    if len(returns) and not np.array_equal(returns + 1, feeds):
        return None
    bounds = np.empty((len(feeds) + 1, 2), np.int64)  # where each row starts and ends
    bounds[0, 0], bounds[-1, 1] = 0, size
    bounds[1:, 0], bounds[:-1, 1] = feeds + 1, returns if len(returns) else feeds
    cuts: Array = unquoted(_positions(data, delimiter))
    if len(cuts) != len(bounds) * (len(names) - 1):
        return None
    cuts = cuts.reshape(len(bounds), -1)
    if (cuts[:, 0] < bounds[:, 0]).any() or (cuts[:, -1] >= bounds[:, 1]).any():
        return None
    try:
        return LineTable(data, delimiter, names, wanted, bounds[1:], spans_lines)
    except pl.exceptions.PolarsError:
        return None


class LineTable(Table):
    has_types = False

    def __init__(
        self,
        data: bytes,
        delimiter: str,
        names: list[str],
        wanted: Sequence[str],
        bounds: Indices,
        spans_lines: bool,
    ) -> None:
        super().__init__(names, len(bounds))
        self.delimiter, self._data = delimiter, data
        self._bounds, self._spans_lines = bounds, spans_lines
        keys = set(map(folded, wanted))
        used = [c for c, name in enumerate(names) if folded(name) in keys]
        self._used = dict(zip(used, self._parse(used), strict=True))

    def _parse(self, columns: list[int] | None, most_rows: int | None = None) -> pl.DataFrame:
        frame = pl.read_csv(
            self._data,
            has_header=False,
            columns=columns,
            n_rows=most_rows,
            separator=self.delimiter,
            infer_schema=False,
            null_values=[""],
        )
        return frame[1 : self.length + 1]

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self._parse(None)

    def is_tidy(self) -> bool:
        """Whether no row or column is to be dropped, and no cell can have swallowed rows."""
        # Blank text sorts before all other, but for the spaces outside ASCII.
        column = next(iter(self._used.values()))
        has_blanks = column.null_count() or not str(column.min()).strip()
        return all(self.names) and not has_blanks and not self._spans_lines

    def series(self, column: int) -> pl.Series:
        return self._used[column] if column in self._used else self.frame.to_series(column)

    def decimal_marks(self) -> set[str]:
        return marks_in_file(self._parse(None, SAMPLE), self.delimiter)

    def row_name(self, row: int) -> str:
        return f"row {row + 2}"

    def has_formulas(self) -> bool:
        starts_cell = rf'=(?:(?<=[\n{self.delimiter}]=)|(?<=[\n{self.delimiter}]"=))'.encode()
        return b"=" in self._data and re.search(starts_cell, self._data) is not None

    def write(self, stream: BinaryIO, rows: Indices, added: pl.DataFrame) -> None:
        text = np.frombuffer(self._data, np.uint8)

        def lines(start: int) -> Array:
            own, cells = rows[start : start + _ROWS_AT_ONCE], added.slice(start, _ROWS_AT_ONCE)
            if all(column.dtype.is_integer() for column in cells):
                numbers = np.column_stack([column.fill_null(0).to_numpy() for column in cells])
                return _core.ranked_lines(text, self._bounds, own, numbers, self.delimiter)
            # The core spells only whole numbers, so it copies the bare lines, and Polars the rest.
            none = np.empty((len(own), 0), np.int64)
            heads = _core.ranked_lines(text, self._bounds, own, none, self.delimiter)
            sizes = np.diff(self._bounds.take(own, axis=0))[:, 0] + 1
            heads[sizes.cumsum() - 1] = ord(self.delimiter)  # in place of each line feed
            tails = cells.write_csv(include_header=False, separator=self.delimiter)
            return _interleaved(heads, sizes, tails.encode())

        for block in one_ahead(lines, range(0, len(rows), _ROWS_AT_ONCE)):
            stream.write(block.data)


def _interleaved(heads: Array, sizes: Indices, tails: bytes) -> Array:
    """`heads` in pieces of these sizes, each followed by a line of `tails`."""
    both = np.column_stack([sizes, np.diff(_positions(tails, "\n"), prepend=-1)])
    is_head = np.tile([True, False], len(sizes)).repeat(both.ravel())
    joined = np.empty(len(is_head), np.uint8)
    joined[is_head], joined[~is_head] = heads, np.frombuffer(tails, np.uint8)
    return joined
