"""Lists of a Ranker's items, and their scores. The core checks the items themselves."""

from typing import Any, NoReturn

import numpy as np

from .._errors import BadValue, warn
from .._types import Array, Column, Indices
from .alignment import check_indexes
from .containers import to_array
from .exclusion import Exclusion
from .index_lists import IndexLists
from .nested import as_index_lists, is_uneven, listed
from .numbers import as_integers, as_numbers, refuse_probability
from .shapes import shape_of
from .sparse import is_sparse
from .subsets import as_exclusion

_LARGEST_KEY = 2**64 - 1  # with which usearch pads


def check_item_count(scores: Column, n: int) -> None:
    if is_uneven(scores) or is_sparse(scores):
        as_numbers(scores, "scores")  # which says what to do
    shape = shape_of(scores) if type(scores) in (list, tuple) or hasattr(scores, "shape") else None
    if shape and shape[-1] != n:
        raise ValueError(
            f"scores has shape {tuple(shape)}, but there are {n} items; for the scores of only "
            "some, pass their ids as items="
        )


def as_items(given: Any, name: str, scores: Any = None) -> Indices | IndexLists:
    """One list, a matrix, or lists of uneven lengths. Padding becomes -1."""
    given = _without_key_padding(given, scores)
    lists = given if isinstance(given, IndexLists) else as_index_lists(given, name)
    if lists is not None:
        lengths = np.diff(lists.offsets)
        is_even = len(lengths) and (lengths == lengths[0]).all()
        return lists.indices.reshape(len(lengths), lengths[0]) if is_even else lists
    values = to_array(listed(given), name, "put -1 in its place")
    values = _without_key_padding(values, scores)
    if values.dtype.kind in "UT" or (values.size and isinstance(values.flat[0], str)):
        raise TypeError(
            f"{name} holds strings, but items are named by position; pass ids= to Ranker"
        )
    ids = as_integers(values, name)
    if ids.ndim > 2:
        raise ValueError(f"{name} has shape {ids.shape}, but must be (m,) or (queries, m)")
    return ids


def _without_key_padding(keys: Any, scores: Any) -> Any:
    """usearch pads its uint64 keys with the largest, or with any whose score is NaN."""
    if type(keys) is list and keys:
        if type(keys[0]) is int:
            return (
                [-1 if key == _LARGEST_KEY else key for key in keys] if _ends_padded(keys) else keys
            )
        if getattr(keys[0], "dtype", None) == np.uint64 and not np.ndim(keys[0]):
            return _without_key_padding(np.array(keys), scores)
        if getattr(keys[0], "dtype", None) == np.uint64 or any(map(_ends_padded, keys)):
            are_rows = isinstance(scores, list | np.ndarray) and len(scores) == len(keys)
            return list(map(_without_key_padding, keys, scores if are_rows else [None] * len(keys)))
    if type(keys) is not np.ndarray or keys.dtype != np.uint64:
        return keys
    is_padding = keys == _LARGEST_KEY
    if (type(scores) is list or hasattr(scores, "shape")) and shape_of(scores) == keys.shape:
        is_padding |= np.isnan(as_numbers(scores, "scores"))
    if keys.max(initial=0, where=~is_padding) >= 2**63:
        return keys
    return np.where(is_padding, -1, keys.astype(np.int64))


def _ends_padded(row: Any) -> bool:
    return type(row) is list and bool(row) and type(row[-1]) is int and row[-1] == _LARGEST_KEY


def users_items(given: Any, name: str, users: Array) -> tuple[Indices, Indices | None]:
    """The ids, and their offsets if their lists are uneven."""
    items = as_items(given, name)
    lists = (
        items.queries if isinstance(items, IndexLists) else len(items) if items.ndim == 2 else None
    )
    if users.ndim == 1 and lists == 1 and not isinstance(items, IndexLists):
        return items[0], None
    if lists is not None and users.shape[:-1] != (lists,):
        wanted = "one list" + f", or one for each of the {len(users)} users" * (users.ndim == 2)
        raise ValueError(f"{name} holds {lists} lists of ids, but must be {wanted}")
    return items if isinstance(items, IndexLists) else (items, None)


def scored_items(
    given: Any, scores: Any, exclude: Any, n: int
) -> tuple[Indices, Indices | None, Array]:
    """The same, with their scores. Those of padding and of excluded items may be missing."""
    check_indexes(scores, given, ("scores", "items"))
    items = as_items(given, "items", scores)
    if isinstance(items, IndexLists):
        ids, offsets = items
        scores, shape = _flattened(scores, offsets), ids.shape
    else:
        ids, offsets = items, None
        if is_uneven(scores):
            raise ValueError(
                "scores holds lists of uneven lengths, but items does not; they must be alike"
            )
        scores = _rows_of(scores) if ids.ndim == 2 and len(shape_of(scores)) == 1 else scores
        shape = shape_of(scores, "scores")
    if shape[-ids.ndim :] != ids.shape or len(shape) > 2:
        raise ValueError(
            f"scores has shape {shape} and items {ids.shape}, but they must be the same"
        )
    left_out = left_out_items(ids, offsets, shape, exclude, n)
    values = as_numbers(scores, "scores", Exclusion(None, None, left_out, shape))
    if values.shape != shape:
        raise ValueError(f"scores has shape {values.shape}, but must have the items' own: {shape}")
    return ids, offsets, values


def _rows_of(column: Any) -> Any:
    to_list = getattr(column, "to_pylist", None) or getattr(column, "to_list", None)
    return to_list() if to_list else list(column)


def _flattened(scores: Any, offsets: Indices) -> Array:
    rows, lengths = _rows_of(scores), np.diff(offsets).tolist()
    if [len(row) if hasattr(row, "__len__") else None for row in rows] != lengths:
        raise ValueError(
            "items holds lists of uneven lengths, so scores must hold one of the same length for "
            "each"
        )
    parts = [to_array(row, f"scores[{j}]", "fill it in") for j, row in enumerate(rows) if len(row)]
    return np.concatenate(parts) if parts else np.empty(0)


def left_out_items(
    ids: Indices, offsets: Indices | None, shape: tuple[int, ...], exclude: Any, n: int
) -> Array:
    """For scores of this shape, whether each is of padding or of an excluded item."""
    ids = np.broadcast_to(ids, shape)
    left_out = (ids < 0) | (ids >= n)
    if exclude is None or n == 0:
        return np.asarray(left_out)
    if len(shape) == 1 and offsets is not None:
        rows, whole = IndexLists(ids, offsets).owners(), (len(offsets) - 1, n)
    else:
        rows, whole = np.arange(shape[0])[:, None] if len(shape) == 2 else 0, (*shape[:-1], n)  # type: ignore[assignment]
    exclusion = as_exclusion(exclude, np.broadcast_to(0.0, whole))
    if exclusion.offsets is not None and len(whole) == 1:  # one row of a sparse matrix
        exclusion = Exclusion(exclusion.indices, None, None, None)
    flat = (rows * n + ids.clip(0, n - 1)).ravel()
    return np.asarray(left_out | exclusion.covers(flat, whole).reshape(shape))


def warn_of_worst_first() -> None:
    warn(
        "the items arrive sorted worst first, so their scores may be distances, which faiss gives "
        "by default, and the worst hits would be served first. Pass the kind of score that the "
        "Ranker was made for, or use recommend(retrieved=). If the scores are right, reverse the "
        "rows to silence this"
    )


def as_sample_scores(given: Column, shaped: Array) -> Array:
    values = as_numbers(given, "sample_scores")
    if values.shape != shaped.shape:
        raise ValueError(
            f"sample_scores has shape {values.shape}, but must be {shaped.shape}: for each query, "
            "a score for each item of ranker.sample"
        )
    return values


def refuse_score(
    scoring: Any, scores: Array, flat: int, name: str | None, offsets: Indices | None
) -> NoReturn:
    """For one that a Ranker could not use. `offsets` are those of lists that have been joined."""
    try:
        if scoring is None:
            refuse_probability(scores, flat, "probs")
        scoring.refuse(scores, np.zeros(1, int), flat, "scores")
    except BadValue as error:
        is_joined = offsets is not None and scores.ndim == 1
        at = IndexLists(offsets, offsets).position(flat) if is_joined else error.at  # type: ignore[arg-type]
        raise BadValue(name or error.name, at, error.problem) from None
    raise AssertionError
