"""Unwraps the lists and tuples that hold more than the compiled readers take.

A list is copied before it is read, since another thread may be changing it.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._types import Array
from .label_values import ONE_GROUP
from .tensors import from_tensor, is_tensor_type, widened

_RAGGED = "use rank_ragged for queries of different lengths"
_FOR_UNEVEN = {
    "labels": "give a 0 or 1 for each candidate, as a sparse matrix if few are relevant",
    "order": "give one list of indices, or for many queries, use audit_batch",
    "scores": "pass each query's ids as items= to a Ranker, or use rank_ragged",
}


def from_numbers(items: Sequence[Any], name: str) -> Array:
    """An array of numbers if it can be, and else of the items as they are."""
    items = _without_tensors(list(items), name)
    parts = items
    if any(hasattr(kind, "__len__") for kind in set(map(type, items))):
        rows = _are_rows(items, name, _FOR_UNEVEN.get(name, _RAGGED))
        parts = [
            from_numbers(i, name) if isinstance(i, list | tuple) else np.asarray(i) for i in items
        ]
        masked = any(isinstance(item, np.ndarray) and hasattr(item, "mask") for item in items)
        if masked or len({part.shape for part in parts}) > 1:
            return _from_rows(items) if rows else np.fromiter(items, object, len(items))
    values = widened(np.asarray(parts))
    return values if values.dtype.kind in "biuf" else np.array(items, dtype=object)


def from_labels(items: Sequence[Any], name: str, beside: Array | None) -> Array:
    """The items keep their types, where NumPy would make ["a", 1] all text.

    Tuples are labels, unless as rows they have just the shape of the array `beside` them.
    """
    items = list(items)
    kinds = set(map(type, items))
    tuples = items and all(issubclass(kind, tuple) for kind in kinds)
    if tuples and (beside is None or beside.shape != (len(items), len(items[0]))):
        return np.fromiter(items, object, len(items))
    items = _without_tensors(items, name)
    are_queries = beside is not None and beside.ndim == 2 and len(beside) == len(items)
    if _are_rows(items, name, _RAGGED if are_queries else ONE_GROUP):
        return _from_rows(items)
    if all(hasattr(kind, "__array__") or kind is range for kind in kinds):  # may be rows too
        return np.array(items, dtype=object)
    return np.fromiter(items, object, len(items))


def masked_places(array: Array) -> Array:
    """Of a masked array. A record is masked if any of its fields is."""
    mask = np.ma.getmaskarray(array)
    if mask.dtype.names is None:
        return mask
    fields = np.ascontiguousarray(mask).reshape(-1).view(bool)
    return np.asarray(fields.reshape(*mask.shape, mask.itemsize).any(axis=-1))


def _is_row(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return item.ndim > 0
    return isinstance(item, list | tuple) or len(getattr(item, "shape", ())) == 1


def _are_rows(items: Sequence[Any], name: str, remedy: str) -> bool:
    if not items or not all(map(_is_row, items)):
        return False
    for j, row in enumerate(items):
        if len(row) != len(items[0]):
            raise ValueError(
                f"{name}[{j}] has {len(row)} values but {name}[0] has {len(items[0])}; {remedy}"
            )
    return True


def _from_rows(rows: Sequence[Any]) -> Array:
    """Masked values become None."""
    flat = chain.from_iterable(r.tolist() if isinstance(r, np.ndarray) else r for r in rows)
    return np.fromiter(flat, object).reshape(len(rows), len(rows[0]))


def _without_tensors(items: Sequence[Any], name: str) -> Sequence[Any]:
    if not any(map(is_tensor_type, set(map(type, items)))):
        return items
    return [from_tensor(item, name) if is_tensor_type(type(item)) else item for item in items]
