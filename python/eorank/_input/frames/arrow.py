"""PyArrow tables, whose own `take` can fail or lose something."""

import json
import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._types import Array, Column, Indices
from ..arrow_rows import take_column
from .base import Frame


class ArrowFrame(Frame):
    backend = "pyarrow"

    def take(self, rows: Indices, added: Mapping[str, Array]) -> Any:
        table = with_stored_range(self.native)
        columns = [take_column(column, rows) for column in table.columns]
        pa, schema = sys.modules["pyarrow"], table.schema
        for name, values in added.items():
            columns.append(pa.array(values))
            schema = schema.append(pa.field(name, columns[-1].type))
        return pa.Table.from_arrays(columns, schema=schema)

    def _names(self) -> list[Hashable]:
        return list(self.native.schema.names)

    def _select(self, names: list[Hashable]) -> Any:
        return self.native.select(names).replace_schema_metadata()

    def _column(self, name: Any) -> Column:
        return self.native.column(name)

    def _cell(self, column: Column, row: int) -> Any:
        return column[row].as_py()

    def _nested_type(self, column: Column) -> str:
        return nested_type(column.type)


class ArrowBatch(ArrowFrame):
    """A RecordBatch, which is a table in one piece."""

    def __init__(self, native: Any) -> None:
        pa = sys.modules["pyarrow"]
        super().__init__(pa.Table.from_batches([native]))

    def take(self, rows: Indices, added: Mapping[str, Array]) -> Any:
        table = super().take(rows, added)
        columns = [column.combine_chunks() for column in table.columns]
        return sys.modules["pyarrow"].RecordBatch.from_arrays(columns, schema=table.schema)

    def keyed_table(self, keys: list[Hashable], rows: Indices, added: Mapping[str, Array]) -> Any:
        return ArrowFrame(self.native).keyed_table(keys, rows, added)


def nested_type(arrow_type: Any) -> str:
    types = sys.modules["pyarrow"].types
    if types.is_run_end_encoded(arrow_type):
        return nested_type(arrow_type.value_type)
    return str(arrow_type) if types.is_nested(arrow_type) else ""


def _stored_range(pandas_metadata: str | bytes | None, rows: int) -> tuple[str, Indices] | None:
    """The name and the values of an index that pandas stored as a range, and not as a column.

    Left so, it would give its ids to other rows once they move. Plain row numbers are no ids.
    """
    for index in json.loads(pandas_metadata).get("index_columns", []) if pandas_metadata else []:
        if isinstance(index, dict) and (index["name"], index["start"], index["step"]) != (
            None,
            0,
            1,
        ):
            values = np.arange(index["start"], index["stop"], index["step"], dtype=np.int64)
            if len(values) == rows:
                return "__index_level_0__" if index["name"] is None else str(index["name"]), values
    return None


def with_stored_range(table: Any) -> Any:
    metadata = table.schema.metadata or {}
    index = _stored_range(metadata.get(b"pandas"), len(table))
    if index and index[0] not in table.column_names:
        name, described = index[0], json.loads(metadata[b"pandas"])
        column = {"name": described["index_columns"][0]["name"], "field_name": name}
        described["columns"].append(
            column | {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        )
        metadata[b"pandas"] = json.dumps(described | {"index_columns": [name]})
        table = table.append_column(name, [index[1]]).replace_schema_metadata(metadata)
    return table
