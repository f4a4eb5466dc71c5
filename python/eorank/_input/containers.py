"""Turns lists and pandas, Polars and Arrow columns into NumPy arrays.

No library is imported to look for its types: if a value is one of them, it is already loaded.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import BadValue, position
from .._types import Array, Column


class Plain(NamedTuple):
    """A column's values, or its codes into `categories`, which may be unused or repeated."""

    values: Array
    categories: Array | None = None


def is_instance(value: object, library: str, *names: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, n) for n in names))


def to_plain(column: Column, name: str, remedy: str, *, exact: bool = False) -> Plain:
    """Unwraps a column, without a copy where it can. Refuses masked and null values.

    With `exact`, a list's items keep their types, where NumPy would make ["a", 1] all text.
    """

    def refuse(missing: Any, word: str) -> None:
        mask = np.asarray(missing)
        if mask.any():
            raise BadValue(name, position(int(mask.argmax()), mask.shape), f"is {word}; {remedy}")

    if type(column) is np.ndarray:
        return Plain(column)
    if isinstance(column, np.ndarray):
        if hasattr(column, "mask"):
            refuse(np.ma.getmaskarray(column), "masked")
        return Plain(np.asarray(column))
    if is_instance(column, "polars", "Series"):
        if column.null_count():
            refuse(column.is_null().to_numpy(), "null")
        return _from_polars(column)
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        if column.null_count:
            refuse(column.is_null().to_numpy(zero_copy_only=False), "null")
        return _from_arrow(column)
    if is_instance(column, "pandas", "Series", "Index"):
        if isinstance(column.dtype, np.dtype):
            return Plain(column.to_numpy())
        column = column.array
    if is_instance(column, "pandas.api.extensions", "ExtensionArray"):
        refuse(column.isna(), f"missing ({column.dtype.na_value})")
        return _from_pandas(column)
    return Plain(_from_sequence(column, name, exact))


def _from_sequence(column: Any, name: str, exact: bool) -> Array:
    if not isinstance(column, list | tuple):
        return np.asarray(column)
    if column and all(isinstance(row, list | tuple | np.ndarray) for row in column):
        lengths = [len(row) for row in column if not isinstance(row, np.ndarray) or row.ndim]
        for row, length in enumerate(lengths):
            if length != lengths[0]:
                raise ValueError(
                    f"{name}[{row}] has {length} values but {name}[0] has {lengths[0]}; "
                    "use rank_ragged for queries of different lengths"
                )
        if any(hasattr(row, "mask") for row in column):
            return np.array([np.ma.asarray(row).tolist() for row in column], dtype=object)
    if not exact:
        try:
            values = np.asarray(column)
        except ValueError:  # some items are sequences
            pass
        else:
            if values.dtype.kind in "biuf":
                return values
    return np.array(column, dtype=object)


def _from_strings(column: Any) -> Plain:
    numbers, values = _core.number_arrow_strings(column.__arrow_c_stream__(), len(column))
    return Plain(numbers, np.array(values, dtype=object))


def _from_pandas(array: Any) -> Plain:
    if is_instance(array, "pandas", "Categorical"):
        return Plain(array.codes, array.categories.to_numpy())
    if is_instance(array, "pandas.arrays", "ArrowExtensionArray"):
        return _from_arrow(array.__arrow_array__())
    return Plain(np.asarray(array, dtype=getattr(array.dtype, "numpy_dtype", None)))


def _from_polars(series: Any) -> Plain:
    pl = sys.modules["polars"]
    if series.dtype in (pl.String, pl.Binary):
        return _from_strings(series.alias(""))  # Polars aborts on exporting a name with a NUL
    if series.dtype == pl.Enum:
        return Plain(series.to_physical().to_numpy(), series.dtype.categories.to_numpy())
    if series.dtype == pl.Categorical:
        # Codes are shared with other columns, so ask only for those in use.
        used = series.unique()
        codes = used.to_physical().to_numpy()
        categories = np.empty(int(codes.max(initial=0)) + 1, dtype=object)
        categories[codes] = used.cast(pl.String).to_numpy()
        return Plain(series.to_physical().to_numpy(), categories)
    if str(series.dtype) in ("Int128", "UInt128"):
        return Plain(np.array(series.to_list(), dtype=object))
    return Plain(series.to_numpy())


def _from_arrow(array: Any) -> Plain:
    pa = sys.modules["pyarrow"]
    if str(array.type).removeprefix("large_").removesuffix("_view") in ("string", "binary"):
        return _from_strings(array if hasattr(array, "chunks") else pa.chunked_array([array]))
    if not pa.types.is_dictionary(array.type):
        return Plain(array.to_numpy(zero_copy_only=False))
    # Each chunk may have its own dictionary, or share the one before.
    categories: list[Any] = []
    codes, previous, start = [np.empty(0, np.int32)], None, 0
    for chunk in getattr(array, "chunks", [array]):
        if previous is None or not chunk.dictionary.equals(previous):
            previous, start = chunk.dictionary, len(categories)
            categories += previous.to_pylist()
        indices = chunk.indices.to_numpy()
        codes.append(
            indices.astype(np.int64) + start if start or indices.itemsize == 8 else indices
        )
    return Plain(np.concatenate(codes), np.fromiter(categories, object, len(categories)))


def native(values: Array, dtype: Any = None) -> Array:
    """The array as the core reads it: contiguous, aligned, in this machine's byte order."""
    dtype = np.dtype(dtype or values.dtype)
    if not dtype.isnative or dtype.byteorder in "<>":
        dtype = dtype.newbyteorder("=")
    flags = values.flags
    if flags.c_contiguous and flags.aligned and values.dtype == dtype:
        return values.view(dtype) if values.dtype.byteorder in "<>" else values
    return np.array(values, dtype=dtype, order="C")
