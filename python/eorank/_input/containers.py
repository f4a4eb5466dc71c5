"""Unwraps any container into plain arrays, without a copy where it can.

No library is imported to look for its types: if a value is one of them, it is already loaded.
"""

import sys
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from .._errors import BadValue, position
from .._types import Array, Column
from . import columns, sequences, tensors
from .columns import Missing, Plain

_Unwrapper: TypeAlias = Callable[[Any, str], Plain | Missing]


def is_instance(value: object, library: str, *names: str) -> bool:
    return _is_kind(type(value), library, *names)


def _is_kind(kind: type, library: str, *names: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and any(issubclass(kind, getattr(module, n)) for n in names)


def unwrap(column: Column, name: str, remedy: str) -> Plain:
    """Refuses masked and null values."""
    plain = _unwrapper(type(column))(column, name)  # type: ignore[arg-type]
    if isinstance(plain, Missing):
        at = position(int(plain.mask.argmax()), plain.mask.shape)
        raise BadValue(name, at, f"is {plain.word}; {remedy}")
    return plain


def to_array(column: Column, name: str, remedy: str) -> Array:
    """As `unwrap`, with a categorical's values written out."""
    plain = unwrap(column, name, remedy)
    if isinstance(plain, np.ndarray):
        return plain
    codes, categories = plain
    if isinstance(categories, list):
        categories = sequences.from_numbers(categories, name)
    return np.asarray(categories[codes])


@lru_cache(256)
def _unwrapper(kind: type) -> _Unwrapper:
    known: list[tuple[_Unwrapper, tuple[str, ...]]] = [
        (_from_array, ("numpy", "ndarray")),
        (sequences.from_numbers, ("builtins", "list", "tuple")),
        (columns.from_polars, ("polars", "Series")),
        (columns.from_arrow, ("pyarrow", "Array", "ChunkedArray")),
        (columns.from_pandas, ("pandas", "Series", "Index")),
        (columns.from_pandas_array, ("pandas.api.extensions", "ExtensionArray")),
        (tensors.from_torch, ("torch", "Tensor")),
    ]
    other = _from_frame if is_frame_type(kind) else tensors.from_tensor
    return next((unwrapper for unwrapper, names in known if _is_kind(kind, *names)), other)


def _from_array(array: Any, name: str) -> Plain | Missing:
    if hasattr(array, "mask") and (mask := np.ma.getmaskarray(array)).any():
        return Missing(mask, "masked")
    return tensors.widened(np.asarray(array))


@lru_cache(256)
def is_frame_type(kind: type) -> bool:
    return (
        _is_kind(kind, "pandas", "DataFrame")
        or _is_kind(kind, "polars", "DataFrame")
        or _is_kind(kind, "pyarrow", "Table", "RecordBatch")
    )


def columns_of(frame: Any) -> list[tuple[Hashable, Column]]:
    if is_instance(frame, "pandas", "DataFrame"):
        return list(frame.items())
    if is_instance(frame, "polars", "DataFrame"):
        return [(column.name, column) for column in frame.get_columns()]
    return list(zip(frame.schema.names, frame.columns, strict=True))


def _from_frame(frame: Any, name: str) -> Plain | Missing:
    """One column is a column, and more are a matrix."""
    if frame.shape[1] != 1:
        return np.asarray(frame)
    ((_, column),) = columns_of(frame)
    return _unwrapper(type(column))(column, name)  # type: ignore[arg-type]


def native(values: Array, dtype: Any = None) -> Array:
    """The array as the core reads it: contiguous, aligned, in this machine's byte order."""
    flags = values.flags
    if values.dtype is dtype and dtype.byteorder in "=|" and flags.c_contiguous and flags.aligned:
        return values
    dtype = np.dtype(dtype or values.dtype)
    if not dtype.isnative or dtype.byteorder in "<>":
        dtype = dtype.newbyteorder("=")
    if flags.c_contiguous and flags.aligned and values.dtype == dtype:
        return values.view(dtype) if values.dtype.byteorder in "<>" else values
    return np.array(values, dtype=dtype, order="C")
