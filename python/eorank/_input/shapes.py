"""The shape of an argument that has not been read yet."""

from typing import Any

from .._types import Column
from .containers import is_frame_type
from .kinds import is_instance
from .tensors import from_tensor


def shape_of(values: Column, name: str = "probs") -> tuple[int, ...]:
    """A list goes by its first row, and a frame of one column is a column."""
    if isinstance(values, list | tuple):
        is_nested = values and (
            isinstance(values[0], list | tuple) or len(getattr(values[0], "shape", ()))
        )
        return (len(values), len(values[0])) if is_nested else (len(values),)
    if (shape := getattr(values, "shape", None)) is not None:
        kind: Any = type(values)
        return (shape[0],) if is_frame_type(kind) and shape[1] == 1 else tuple(shape)
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return (len(values),)
    return from_tensor(values, name).shape
