"""Parquet and Arrow files with Polars's 128-bit integers, which PyArrow cannot read."""

from collections.abc import Callable

import polars as pl

from ..messages import reading
from ..table import Table
from .arrow_table import ArrowTable


def by_polars(read: Callable[[bytes], pl.DataFrame], data: bytes, error: ValueError) -> Table:
    """Raises PyArrow's `error` again if it has another cause."""
    if "more than 64 bits" not in str(error):
        raise error
    with reading("the file holds 128-bit integers, and Polars cannot read it"):
        return _PolarsTable(read(data))


class _PolarsTable(Table):
    def __init__(self, frame: pl.DataFrame) -> None:
        super().__init__(frame.columns, len(frame))
        self._columns = frame.get_columns()

    def row_name(self, row: int) -> str:
        return f"row {row + 1}"

    def series(self, column: int) -> pl.Series:
        return self._plain(self._columns[column], None)

    def columns_for(self, kind: str) -> list[pl.Series]:
        return [own if kind == "parquet" else self._plain(own, kind) for own in self._columns]

    def _plain(self, column: pl.Series, kind: str | None) -> pl.Series:
        if "Int128" in str(column.dtype):
            return column
        table = ArrowTable(column.to_frame().to_arrow())
        return table.columns_for(kind)[0] if kind else table.series(0)
