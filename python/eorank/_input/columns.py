"""Unwraps the columns of pandas, Polars and Arrow."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._types import Array


class Coded(NamedTuple):
    """Integer codes, and their categories, which may be unused or repeated."""

    codes: Array
    categories: Any


Plain: TypeAlias = Array | Coded


class Missing(NamedTuple):
    """Where a column has no value, and its library's word for that."""

    mask: Array
    word: str
    filled: Callable[[], Plain]  # the column, with anything at all in those places


def from_polars(series: Any, name: str) -> Plain | Missing:
    # Polars aborts on exporting a name with a NUL.
    if (plain := _core.from_arrow(series.alias("") if "\0" in series.name else series)) is not None:
        return plain
    if series.null_count():
        return Missing(series.is_null().to_numpy(), "null", partial(_filled_polars, series))
    pl = sys.modules["polars"]
    if series.dtype in (pl.Categorical, pl.Enum):  # an older Polars cannot export these
        return from_polars(series.cast(pl.String), name)
    if str(series.dtype) in ("Int128", "UInt128"):
        return _objects(series.to_list())
    return np.asarray(series.to_numpy())


def from_arrow(array: Any, name: str) -> Plain | Missing:
    pa = sys.modules["pyarrow"]
    chunked = array if type(array) is pa.ChunkedArray else pa.chunked_array([array])
    if (plain := _core.from_arrow(chunked)) is not None:
        return plain
    if array.null_count:
        mask = array.is_null().to_numpy(zero_copy_only=False)
        return Missing(mask, "null", partial(_filled_arrow, array))
    if not pa.types.is_dictionary(array.type):
        return np.asarray(array.to_numpy(zero_copy_only=False))
    # Each chunk may have its own dictionary, or share the one before.
    categories: list[Any] = []
    codes, previous, start = [np.empty(0, np.int32)], None, 0
    for chunk in chunked.chunks:
        if previous is None or not chunk.dictionary.equals(previous):
            previous, start = chunk.dictionary, len(categories)
            categories += previous.to_pylist()
        indices = chunk.indices.to_numpy()
        codes.append(
            indices.astype(np.int64) + start if start or indices.itemsize == 8 else indices
        )
    return Coded(np.concatenate(codes), categories)


def from_pandas(column: Any, name: str) -> Plain | Missing:
    """A Series or an Index."""
    array = _array_of(column)
    return array if type(array) is np.ndarray else from_pandas_array(array, name)


def _array_of(column: Any) -> Any:
    try:  # the public ways each take about as long as ranking a short list
        return column._values
    except AttributeError:
        is_numpy = isinstance(column.dtype, np.dtype) and column.dtype.kind not in "mM"
        return column.to_numpy() if is_numpy else column.array


def from_pandas_array(array: Any, name: str) -> Plain | Missing:
    pd = sys.modules["pandas"]
    if isinstance(array, pd.Categorical):
        try:
            codes = array._ndarray
        except AttributeError:
            codes = array.codes
        categories = _categories(array.dtype.categories, name)
        # A missing value's code is -1, and no other has a byte of 255 unless they are wide.
        if (codes.itemsize == 1 and 255 not in codes.tobytes()) or not (codes < 0).any():
            return tuple.__new__(Coded, (codes, categories))  # as its own does, but with no frame
        some = categories if len(categories) else [0]
        return Missing(codes < 0, "missing (nan)", lambda: Coded(codes.clip(0), some))
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        plain = from_arrow(array.__arrow_array__(), name)
        if type(plain) is Missing:
            return plain._replace(word=f"missing ({array.dtype.na_value})")
        return plain
    if (mask := np.asarray(array.isna())).any():
        word = f"missing ({getattr(array.dtype, 'na_value', 'NaT')})"
        return Missing(mask, word, partial(_filled_pandas, array))
    return np.asarray(array, dtype=getattr(array.dtype, "numpy_dtype", None))


def _categories(index: Any, name: str) -> Any:
    values = _array_of(index)
    is_usual = type(values) is sys.modules["pandas"].arrays.ArrowStringArray
    if is_usual and len(strings := values.__arrow_array__()) < 8:  # quicker than an export
        return strings.to_pylist()
    plain = from_pandas(index, name)
    if isinstance(plain, np.ndarray):
        return plain if plain.dtype.kind in "mM" else plain.tolist()
    is_text = isinstance(plain, Coded) and len(plain.categories) == len(plain.codes)
    return plain[1] if is_text else index.tolist()


def _filled_polars(series: Any) -> Array:
    if series.dtype.is_numeric() and "128" not in str(series.dtype):
        return np.asarray(series.fill_null(0).to_numpy())
    return _objects(series.to_list())


def _filled_arrow(array: Any) -> Array:
    types = sys.modules["pyarrow"].types
    if types.is_integer(array.type) or types.is_float32(array.type) or types.is_float64(array.type):
        return np.asarray(array.fill_null(0))
    return _objects(array.to_pylist())


def _filled_pandas(array: Any) -> Array:
    if hasattr(array.dtype, "numpy_dtype") and array.dtype.kind in "iuf":
        return np.asarray(array.to_numpy(array.dtype.numpy_dtype, na_value=0))
    return np.asarray(array, dtype=object)


def _objects(items: list[Any]) -> Array:
    return np.fromiter(items, object, len(items))
