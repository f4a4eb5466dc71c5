"""The shape of an argument that has not been read yet."""

from typing import Any

from .._types import Column
from .containers import columns_of, is_frame_type
from .kinds import is_instance
from .tensors import from_tensor
from .vectors import is_vector

_MAY_BE_VECTORS = ("probs", "scores", "user_factors")


def shape_of(values: Column, name: str = "probs") -> tuple[int, ...]:
    """A list goes by its first row, and so does a column of vectors of scores or factors. A frame
    of one column is a column."""
    if isinstance(values, list | tuple):
        is_nested = values and (
            isinstance(values[0], list | tuple) or len(getattr(values[0], "shape", ()))
        )
        return (len(values), len(values[0])) if is_nested else (len(values),)
    kind: Any = type(values)
    if (shape := getattr(values, "shape", None)) is not None:
        if is_frame_type(kind) and shape[1] == 1:
            return shape_of(columns_of(values)[0][1], name)
        if len(shape) != 1:
            return tuple(shape)
    elif not is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return from_tensor(values, name).shape
    return (len(values), *_vector_size(values)) if name in _MAY_BE_VECTORS else (len(values),)


def _vector_size(column: Any) -> tuple[int, ...]:
    """Of its first value, if that is a vector."""
    kind = getattr(column, "dtype", None)
    if getattr(kind, "kind", "O") != "O" or not len(column):
        return ()
    first = next(iter(column))
    first = first.as_py() if hasattr(first, "as_py") else first
    return (len(first),) if is_vector(first) else ()
