"""Unwraps the columns of pandas, Polars and Arrow."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._types import Array
from .arrow_rows import runs_of, take_column
from .exact import arrow_values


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
    if _is_bool8(series):
        return _filled_polars(series)
    if series.dtype == pl.Time and ((ticks := series.to_physical().to_numpy()) % 1000).any():
        return np.asarray(ticks.view("m8[ns]"))  # Python's times end at microseconds
    return np.asarray(series.to_numpy())


def _is_bool8(series: Any) -> bool:
    return hasattr(series.dtype, "ext_name") and series.dtype.ext_name() == "arrow.bool8"


def from_arrow(array: Any, name: str) -> Plain | Missing:
    pa = sys.modules["pyarrow"]
    chunked = array if type(array) is pa.ChunkedArray else pa.chunked_array([array])
    if (plain := _core.from_arrow(chunked)) is not None:
        return plain
    if pa.types.is_run_end_encoded(array.type):
        return from_arrow(take_column(*runs_of(chunked)), name)
    is_coded = pa.types.is_dictionary(array.type)
    if array.null_count:
        mask = array.is_null().to_numpy(zero_copy_only=False)
        return Missing(mask, "null", partial(_coded if is_coded else _filled_arrow, chunked))
    if is_coded:
        return _coded(chunked)
    if getattr(array.type, "extension_name", "") == "arrow.bool8":
        return np.asarray(np.asarray(chunked.cast(pa.int8())) != 0)
    if pa.types.is_time(array.type):
        return _objects(arrow_values(chunked))
    return np.asarray(array.to_numpy(zero_copy_only=False))


def _coded(chunked: Any) -> Coded:
    """Each chunk may have its own dictionary, or share the one before. A null gets any code."""
    dictionaries: list[Any] = []
    codes, start, end = [np.empty(0, np.int32)], 0, 0
    for chunk in chunked.chunks:
        if not dictionaries or not chunk.dictionary.equals(dictionaries[-1]):
            dictionaries.append(chunk.dictionary)
            start, end = end, end + len(chunk.dictionary)
        indices = (chunk.indices.fill_null(0) if chunk.null_count else chunk.indices).to_numpy()
        codes.append(
            indices.astype(np.int64) + start if start or indices.itemsize == 8 else indices
        )
    values = sys.modules["pyarrow"].chunked_array(dictionaries, chunked.type.value_type)
    # A last chunk of nulls alone may have an empty dictionary.
    return Coded(np.concatenate(codes), arrow_values(values) + [None] * (start == end))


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
    if _is_bool8(series):
        return np.asarray(series.ext.storage().fill_null(0).to_numpy() != 0)
    if series.dtype.is_numeric() and "128" not in str(series.dtype):
        return np.asarray(series.fill_null(0).to_numpy())
    return _objects(series.to_list())


def _filled_arrow(array: Any) -> Array:
    types = sys.modules["pyarrow"].types
    if types.is_integer(array.type) or types.is_float32(array.type) or types.is_float64(array.type):
        return np.asarray(array.fill_null(0))
    return _objects(arrow_values(array))


def _filled_pandas(array: Any) -> Array:
    if hasattr(array.dtype, "numpy_dtype") and array.dtype.kind in "iuf":
        return np.asarray(array.to_numpy(array.dtype.numpy_dtype, na_value=0))
    return np.asarray(array, dtype=object)


def _objects(items: list[Any]) -> Array:
    return np.fromiter(items, object, len(items))
