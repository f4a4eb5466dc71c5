"""pandas DataFrames."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._types import Array, Column, Indices
from ..arrow_rows import take_column
from ..kinds import is_instance
from .arrow import nested_type
from .base import Frame

_MOST_BLOCKS = 100  # beyond this many, pandas warns of a fragmented frame on each new column


class PandasFrame(Frame):
    backend = "pandas"

    def take(self, rows: Indices, added: Mapping[str, Array]) -> Any:
        try:
            result = self.native.take(rows)
        except Exception as error:
            if not isinstance(error, NotImplementedError) and not is_instance(
                error, "pyarrow", "ArrowInvalid", "ArrowCapacityError"
            ):
                raise
            result = self._take_with_arrow_apart(rows)
        if len(self.names) + len(added) < _MOST_BLOCKS:
            for place, (name, values) in enumerate(added.items(), len(self.names)):
                result.insert(place, name, values)
            return result
        pd = sys.modules["pandas"]
        more = pd.DataFrame(added, result.index).rename_axis(columns=result.columns.name)
        more.attrs = result.attrs
        return pd.concat([result, more], axis=1)

    def _take_with_arrow_apart(self, rows: Indices) -> Any:
        """pandas leaves Arrow columns to PyArrow's `take`, which lacks some types and sizes."""
        pd, frame = sys.modules["pandas"], self.native

        def taken(array: Any) -> Any:
            return type(array)(take_column(array.__arrow_array__(), rows))

        apart = [i for i, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.ArrowDtype)]
        rest = frame.copy(deep=False)
        for i in apart:
            rest.isetitem(i, np.zeros(len(frame), bool))
        if index_apart := isinstance(frame.index.dtype, pd.ArrowDtype):
            rest.index = pd.RangeIndex(len(frame))
        result = rest.take(rows)
        for i in apart:
            result.isetitem(i, taken(frame.iloc[:, i].array))
        if index_apart:
            result.index = pd.Index(taken(frame.index.array), name=frame.index.name)
        return result

    def keyed_table(self, keys: list[Hashable], rows: Indices, added: Mapping[str, Array]) -> Any:
        return super().keyed_table(keys, rows, added).reset_index(drop=True)

    def _names(self) -> list[Hashable]:
        return list(self.native.columns.to_numpy(object))  # quicker than its iterator

    def _select(self, names: list[Hashable]) -> Any:
        return self.native.iloc[:, [*map(self.names.index, names)]]

    def _column(self, name: Any) -> Column:
        column = self.native[name]
        return column if column.ndim == 1 else self.native.iloc[:, self.names.index(name)]

    def _cell(self, column: Column, row: int) -> Any:
        return column.array[row]

    def _nested_type(self, column: Column) -> str:
        arrow_type = getattr(column.dtype, "pyarrow_dtype", None)
        return "" if arrow_type is None else nested_type(arrow_type)
