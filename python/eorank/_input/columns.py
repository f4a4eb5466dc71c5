"""Unwraps the columns of pandas, Polars and Arrow."""

import sys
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


def from_polars(series: Any, name: str) -> Plain | Missing:
    # Polars aborts on exporting a name with a NUL.
    if hasattr(series, "__arrow_c_stream__"):
        stream = (series.alias("") if "\0" in series.name else series).__arrow_c_stream__()
        if (plain := _core.from_arrow(stream)) is not None:
            return plain
    if series.null_count():
        return Missing(series.is_null().to_numpy(), "null")
    pl = sys.modules["polars"]
    if series.dtype in (pl.Categorical, pl.Enum):  # an older Polars cannot export these
        return from_polars(series.cast(pl.String), name)
    if str(series.dtype) in ("Int128", "UInt128"):
        return np.array(series.to_list(), dtype=object)
    return np.asarray(series.to_numpy())


def from_arrow(array: Any, name: str) -> Plain | Missing:
    pa = sys.modules["pyarrow"]
    chunked = array if type(array) is pa.ChunkedArray else pa.chunked_array([array])
    if hasattr(chunked, "__arrow_c_stream__"):
        stream = chunked.__arrow_c_stream__()
        if (plain := _core.from_arrow(stream)) is not None:
            return plain
    if array.null_count:
        return Missing(array.is_null().to_numpy(zero_copy_only=False), "null")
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
    # The public ways to this array each take about as long as ranking a short list.
    array = column._values
    return array if type(array) is np.ndarray else from_pandas_array(array, name)


def from_pandas_array(array: Any, name: str) -> Plain | Missing:
    pd = sys.modules["pandas"]
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        plain = from_arrow(array.__arrow_array__(), name)
        if not isinstance(plain, Missing):
            return plain
        return Missing(plain.mask, f"missing ({array.dtype.na_value})")
    if isinstance(array, pd.Categorical):
        codes = array.codes
        if len(codes) == 0 or codes[codes.argmin()] >= 0:
            return Coded(codes, _categories(array.categories, name))
    if (mask := np.asarray(array.isna())).any():
        return Missing(mask, f"missing ({getattr(array.dtype, 'na_value', 'NaT')})")
    return np.asarray(array, dtype=getattr(array.dtype, "numpy_dtype", None))


def _categories(index: Any, name: str) -> Any:
    plain = from_pandas(index, name)
    if isinstance(plain, np.ndarray):
        return plain if plain.dtype.kind in "mM" else plain.tolist()
    is_text = isinstance(plain, Coded) and len(plain.categories) == len(plain.codes)
    return plain[1] if is_text else index.tolist()
