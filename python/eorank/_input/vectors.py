"""A column that holds a vector in each row, such as embeddings, as a matrix."""

import sys
from typing import Any

import numpy as np

from .._errors import BadValue, show
from .._types import Array
from .kinds import is_instance
from .sequences import from_numbers


def is_vector(value: Any) -> bool:
    return isinstance(value, list | tuple) or len(getattr(value, "shape", ())) == 1


def stacked_vectors(column: Any, name: str) -> Array | None:
    """Of Arrow's and Polars' lists, without a loop if they are whole. None for any other column."""
    if is_instance(column, "pandas", "Series"):
        column = column.array
    if is_instance(column, "pandas.arrays", "ArrowExtensionArray"):
        column = column.__arrow_array__()
    if is_instance(column, "polars", "Series"):
        return _from_polars(column, name)
    if not is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return None
    array = column.combine_chunks() if is_instance(column, "pyarrow", "ChunkedArray") else column
    array = array.storage if isinstance(array, sys.modules["pyarrow"].ExtensionArray) else array
    if not hasattr(array.type, "value_field"):
        return None
    values, lengths = array.flatten(), np.asarray(array.value_lengths())
    if array.null_count or values.null_count or np.diff(lengths).any():
        return stacked_rows(array.to_pylist(), name)
    width = int(lengths[0]) if len(array) else getattr(array.type, "list_size", 0)
    return np.asarray(values.to_numpy(zero_copy_only=False).reshape(len(array), width))


def _from_polars(series: Any, name: str) -> Array | None:
    pl = sys.modules["polars"]
    if series.dtype not in (pl.List, pl.Array):
        return None
    if series.dtype == pl.List and series.list.len().n_unique() == 1 and not series.null_count():
        series = series.list.to_array(len(series[0]))
    if series.dtype == pl.List or series.null_count() or series.explode().null_count():
        return stacked_rows(series.to_list(), name)
    return np.asarray(series.to_numpy())


def stacked_rows(rows: list[Any], name: str) -> Array:
    for j, row in enumerate(rows):
        if not is_vector(row):
            raise BadValue(name, (j,), f"is {show(row)}, but must be a vector, as other rows are")
        if len(row) != len(rows[0]):
            raise BadValue(name, (j,), f"has {len(row)} values, but {name}[0] has {len(rows[0])}")
    return from_numbers(rows, name)
