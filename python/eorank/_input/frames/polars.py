"""Polars DataFrames."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import polars as pl

from ..._types import Array, Column, Indices
from .base import Frame


class PolarsFrame(Frame):
    backend = "polars"

    def take(self, rows: Indices, added: Mapping[str, Array]) -> Any:
        # In Polars' own type of index, the rows need no check or conversion.
        index = pl.Series(rows.astype(np.uint32) if len(self.native) < 2**32 else rows)
        more = [pl.Series(name, values) for name, values in added.items()]
        return self.native[index].hstack(more, in_place=True)

    def _select(self, names: list[Hashable]) -> Any:
        return type(self.native)([self._column(name) for name in names])

    def _column(self, name: Any) -> Column:
        return self.native.get_column(name)

    def _cell(self, column: Column, row: int) -> Any:
        return column[row]

    def _nested_type(self, column: Column) -> str:
        dtype = column.dtype
        return str(dtype) if dtype.is_nested() else ""
