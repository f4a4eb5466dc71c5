"""Reads indices that come as a list for each query, or as a tuple such as `np.where` gives."""

import sys
from collections import deque
from collections.abc import Sequence, Set, ValuesView
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from .._errors import BadType, BadValue, show, warn
from .._types import Array, Indices
from .containers import columns_of, is_frame_type, to_array
from .index_lists import IndexLists
from .kinds import is_instance
from .numbers import as_integers
from .sparse import as_sparse_rows, is_sparse
from .tensors import is_tensor_type


def as_index_lists(given: Any, name: str) -> IndexLists | None:
    """None unless this is a column of lists that are not masks."""
    kind: Any = type(given)
    if is_frame_type(kind):
        return as_index_lists(columns_of(given)[0][1], name) if given.shape[1] == 1 else None
    if is_instance(given, "pandas", "Series"):
        given = given.array
    if is_instance(given, "pandas.arrays", "ArrowExtensionArray"):
        given = given.__arrow_array__()
    elif is_instance(given, "pandas.api.extensions", "ExtensionArray") and given.dtype.kind == "O":
        given = np.asarray(given)
    if is_instance(given, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(given, name)
    if is_instance(given, "polars", "Series"):
        return _from_rows(given.to_list(), name) if given.dtype.is_nested() else None
    if is_instance(given, "torch", "Tensor") and given.is_nested:
        given = list(given.unbind())
    is_objects = type(given) is np.ndarray and given.dtype.kind == "O" and given.ndim == 1
    if is_objects or isinstance(given, ValuesView | deque):
        given = list(given)
    return _from_rows(given, name) if isinstance(given, list | tuple) else None


def _is_row(item: Any) -> bool:
    if isinstance(item, str | bytes | dict) or not hasattr(item, "__len__"):
        return False
    return bool(getattr(item, "ndim", 1))


def _from_arrow(array: Any, name: str) -> IndexLists | None:
    pa = sys.modules["pyarrow"]
    if not hasattr(array.type, "value_field"):
        return None
    if array.null_count or not pa.types.is_integer(array.type.value_type):
        return _from_rows(array.to_pylist(), name)
    chunks = getattr(array, "chunks", [array])
    values = pa.chunked_array([chunk.flatten() for chunk in chunks], array.type.value_type)
    lengths = [np.asarray(chunk.value_lengths()) for chunk in chunks]
    try:
        indices = as_integers(values, name)
    except BadValue:  # again, more slowly, to say which list
        return _from_rows(array.to_pylist(), name)
    return IndexLists.of_lengths(indices, np.concatenate([np.empty(0, np.int64), *lengths]))


def _from_rows(rows: Sequence[Any], name: str) -> IndexLists | None:
    kinds = set(map(type, rows))
    if not any(hasattr(kind, "__len__") for kind in kinds) or not any(map(_is_row, rows)):
        return None
    indices = _joined_quickly(rows, kinds)
    if indices is None:
        rows = [_marked(row, f"{name}[{j}]") for j, row in enumerate(rows)]
        if _are_masks(rows, name):
            return None
        rows = [_as_row(row, name, j) for j, row in enumerate(rows)]
        indices = np.concatenate(rows)
    return IndexLists.of_lengths(indices, list(map(len, rows)))


def _joined_quickly(rows: Sequence[Any], kinds: set[type]) -> Indices | None:
    """If they are all plain lists of integers, or all plain arrays of them."""
    if kinds <= {list, tuple, set, frozenset, range}:
        items = list(chain.from_iterable(rows))
        if set(map(type, items)) <= {int, np.int64, np.int32}:
            with suppress(OverflowError):
                return np.fromiter(items, np.int64, len(items))
    elif kinds == {np.ndarray} and all(row.ndim == 1 for row in rows):
        filled = [row for row in rows if len(row)]  # an empty one may have any type
        if all(own.kind in "iu" and own != np.uint64 for own in {row.dtype for row in filled}):
            return np.concatenate([np.empty(0, np.int64), *filled], dtype=np.int64)
    return None


def _marked(row: Any, name: str) -> Any:
    """The indices in a sparse row, or in `np.where` of a row. Any other row stays as it is."""
    if is_sparse(row):
        entries = as_sparse_rows(row, name)
        if entries.shape[0] != 1:
            raise ValueError(f"{name} has shape {entries.shape}, but must be one row")
        return entries.columns.indices
    parts = as_coordinates(row, name)
    return parts[-1] if parts and len(without_row(parts)) == 1 else row


def _are_masks(rows: Sequence[Any], name: str) -> bool:
    """Refuses a mix of masks and indices."""
    firsts: dict[bool, int] = {}
    for j, row in enumerate(rows):
        if _is_row(row) and len(row):
            values = to_array(listed(row), f"{name}[{j}]", "give True or False, or an index")
            firsts.setdefault(values.size > 0 and isinstance(values.flat[0], bool | np.bool_), j)
    if len(firsts) > 1:
        raise TypeError(
            f"{name}[{firsts[True]}] is a mask, but {name}[{firsts[False]}] holds indices; give "
            "them all one way, as with np.flatnonzero(mask)"
        )
    return True in firsts and len({len(row) if _is_row(row) else -1 for row in rows}) == 1


def _as_row(row: Any, name: str, j: int) -> Indices:
    if not _is_row(row):
        problem = f"is {show(row)}, but must be a list of indices, as others are; for none, give []"
        raise BadType(name, (j,), problem)
    try:
        indices = as_integers(listed(row), name)
    except BadValue as error:
        raise type(error)(name, (j, *error.at), error.problem) from None
    if indices.ndim > 1:
        raise BadValue(name, (j,), f"has shape {indices.shape}, but must be a list of indices")
    return indices


def listed(values: Any) -> Any:
    return list(values) if isinstance(values, Set) else values


def as_coordinates(given: Any, name: str) -> list[Indices] | None:
    """The arrays of a tuple such as `np.where(mask)` gives: one for each axis, of one length."""
    if type(given) is not tuple or len(given) not in (1, 2):
        return None
    if not all(isinstance(part, np.ndarray) or is_tensor_type(type(part)) for part in given):
        return None
    parts = [to_array(part, name, "give an index") for part in given]
    if any(p.ndim != 1 or p.dtype.kind not in "iu" or len(p) != len(parts[0]) for p in parts):
        return None
    return [as_integers(part, f"{name}[{axis}]") for axis, part in enumerate(parts)]


def without_row(parts: list[Indices]) -> list[Indices]:
    """Only the columns, if they are all in row 0, as for `matrix[user].nonzero()` in SciPy."""
    return parts if parts[0].any() else parts[-1:]


def from_coordinates(parts: list[Indices], name: str, queries: int) -> IndexLists | None:
    """Of rows and columns. None if they can only be the lists of two queries."""
    rows, columns = parts
    if len(outside := np.flatnonzero((rows < 0) | (rows >= queries))):
        if queries == 2:
            return None
        raise ValueError(
            f"{name} is a tuple of two arrays, which are read as rows and columns, like the result "
            f"of np.where; but {name}[0][{outside[0]}] is {rows[outside[0]]}, and there are "
            f"{queries} queries"
        )
    return IndexLists.of_cells(rows, columns, queries)


def may_be_two_lists(parts: list[Indices], name: str) -> bool:
    """For two queries whose lists can repeat no index. Warns if they could be coordinates too."""
    rows: Array = parts[0]
    if len(np.unique(rows)) < len(rows):
        return False
    if len(rows) and rows.min() >= 0 and rows.max() <= 1:
        warn(
            f"{name} is a tuple of two arrays, and is read as a list for each of the two queries; "
            "if they are rows and columns from np.where, pass "
            "[np.flatnonzero(row) for row in mask], and if not, pass them in a list"
        )
    return True


def is_uneven(given: Any) -> bool:
    """Whether it is a list of rows that differ in length."""
    is_rows = isinstance(given, list | tuple) and given and all(map(_is_row, given))
    return bool(is_rows) and len(set(map(len, given))) > 1
