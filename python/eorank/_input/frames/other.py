"""Frames of any other kind, as narwhals presents them."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

from ..._types import Array, Column, Indices
from .base import Frame


class OtherFrame(Frame):
    def __init__(self, table: Any) -> None:
        super().__init__(table)
        self.backend, self.nw = table.implementation, sys.modules["narwhals"]

    def take(self, rows: Indices, added: Mapping[str, Array]) -> Any:
        more = (self.nw.new_series(name, v, backend=self.backend) for name, v in added.items())
        return self.native[rows].with_columns(more).to_native()

    def _select(self, names: list[Hashable]) -> Any:
        return self.native[:, [*map(self.names.index, names)]]

    def _column(self, name: Any) -> Column:
        return self.native.get_column(name)

    def _cell(self, column: Column, row: int) -> Any:
        return self.nw.to_py_scalar(column[row])

    def _nested_type(self, column: Column) -> str:
        return str(column.dtype) if column.dtype.is_nested() else ""
