"""Unwraps any container into plain arrays, without a copy where it can."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from .._errors import BadValue, position
from .._types import Array, Column
from . import columns, sequences, tensors
from .columns import Coded, Missing, Plain
from .exclusion import Exclusion, left_in
from .kinds import is_instance, is_kind
from .sequences import masked_places

_Unwrapper: TypeAlias = Callable[[Any, str], Plain | Missing]


def unwrap(column: Column, name: str, remedy: str, exclude: Exclusion | None = None) -> Plain:
    """Refuses masked and null values, unless they are excluded.

    The column may have been through its `unwrapper` already.
    """
    kind: Any = type(column)
    if is_frame_type(kind):  # one column is a column, and more are a matrix
        only = column.shape[1] == 1
        return (
            unwrap(columns_of(column)[0][1], name, remedy, exclude) if only else np.asarray(column)
        )
    if own := unwrapper(kind):
        column = own(column, name)
    if isinstance(column, Missing):
        if len(missing := left_in(exclude, column.mask)):
            at = position(int(missing[0]), column.mask.shape)
            raise BadValue(name, at, f"is {column.word}; {remedy}")
        return column.filled()
    return (
        column if isinstance(column, np.ndarray | Coded) else sequences.from_numbers(column, name)
    )


def to_array(column: Column, name: str, remedy: str, exclude: Exclusion | None = None) -> Array:
    """As `unwrap`, with a categorical's values written out."""
    plain = unwrap(column, name, remedy, exclude)
    if isinstance(plain, np.ndarray):
        return plain
    codes, categories = plain
    if isinstance(categories, list):
        categories = sequences.from_numbers(categories, name)
    return np.asarray(categories[codes])


@lru_cache(256)
def unwrapper(kind: type) -> _Unwrapper | None:
    """None for lists and frames, whose meaning depends on the argument."""
    if issubclass(kind, list | tuple) or is_frame_type(kind):  # type: ignore[arg-type]
        return None
    known: list[tuple[_Unwrapper, tuple[str, ...]]] = [
        (_from_array, ("numpy", "ndarray")),
        (columns.from_polars, ("polars", "Series")),
        (columns.from_arrow, ("pyarrow", "Array", "ChunkedArray")),
        (columns.from_pandas, ("pandas", "Series", "Index")),
        (columns.from_pandas_array, ("pandas.api.extensions", "ExtensionArray")),
        (tensors.from_torch, ("torch", "Tensor")),
    ]
    found = (own for own, names in known if is_kind(kind, *names))  # type: ignore[arg-type]
    return next(found, tensors.from_tensor)


def _from_array(array: Any, name: str) -> Plain | Missing:
    if hasattr(array, "mask") and (mask := masked_places(array)).any():
        return Missing(mask, "masked", lambda: tensors.widened(np.asarray(array)))
    return tensors.widened(np.asarray(array))


@lru_cache(256)
def is_frame_type(kind: type) -> bool:
    return (
        is_kind(kind, "pandas", "DataFrame")
        or is_kind(kind, "polars", "DataFrame")
        or is_kind(kind, "pyarrow", "Table", "RecordBatch")
    )


def columns_of(frame: Any) -> list[tuple[Hashable, Column]]:
    if is_instance(frame, "pandas", "DataFrame"):
        return list(frame.items())
    if is_instance(frame, "polars", "DataFrame"):
        return [(column.name, column) for column in frame.get_columns()]
    return list(zip(frame.schema.names, frame.columns, strict=True))


def native(values: Array, dtype: Any = None) -> Array:
    """The array as the core reads it: contiguous, aligned, in this machine's byte order."""
    flags = values.flags
    dtype = np.dtype(dtype or values.dtype)
    if not dtype.isnative or dtype.byteorder in "<>":
        dtype = dtype.newbyteorder("=")
    if flags.c_contiguous and flags.aligned and values.dtype == dtype:
        return values.view(dtype) if values.dtype.byteorder in "<>" else values
    return np.array(values, dtype=dtype, order="C")
