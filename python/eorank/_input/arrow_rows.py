"""Takes rows of a PyArrow table, where its own `take` would fail or lose something."""

import json
from typing import Any

import numpy as np

from .._extras import require
from .._types import Indices


def stored_range(pandas_metadata: str | bytes | None, rows: int) -> tuple[str, Indices] | None:
    """The name and the values of an index that pandas stored as a range, and not as a column.

    Left so, it would give its ids to other rows once they move. Plain row numbers are no ids.
    """
    for index in json.loads(pandas_metadata or "{}").get("index_columns", []):
        if isinstance(index, dict) and (index["name"], index["start"], index["step"]) != (
            None,
            0,
            1,
        ):
            values = np.arange(index["start"], index["stop"], index["step"], dtype=np.int64)
            if len(values) == rows:
                return "__index_level_0__" if index["name"] is None else str(index["name"]), values
    return None


def take_rows(table: Any, rows: Indices) -> Any:
    pa = require("pyarrow", "frames")
    metadata = table.schema.metadata or {}
    if (index := stored_range(metadata.get(b"pandas"), len(table))) and index[
        0
    ] not in table.column_names:
        name, described = index[0], json.loads(metadata[b"pandas"])
        column = {"name": described["index_columns"][0]["name"], "field_name": name}
        described["columns"].append(
            column | {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        )
        metadata[b"pandas"] = json.dumps(described | {"index_columns": [name]})
        table = table.append_column(name, [index[1]]).replace_schema_metadata(metadata)
    return pa.Table.from_arrays([_take(pa, c, rows) for c in table.columns], schema=table.schema)


def _take(pa: Any, column: Any, rows: Indices) -> Any:
    try:
        return column.take(rows)
    except pa.ArrowNotImplementedError:
        plain = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
        if str(column.type) in plain:
            return column.cast(plain[str(column.type)]).take(rows).cast(column.type)
        # Such as views inside lists. This is slow, but works for every type.
        whole = column.combine_chunks()
        return pa.concat_arrays([whole[:0], *(whole.slice(row, 1) for row in rows.tolist())])
