"""Reads `exclude` and `shown`. The core checks the indices themselves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._errors import warn
from .._types import Array, Column, Indices
from .alignment import check_indexes
from .containers import columns_of, is_frame_type, native, to_array
from .exclusion import Exclusion, fits, wrong_shape
from .index_lists import IndexLists, check_range
from .nested import (
    as_coordinates,
    as_index_lists,
    from_coordinates,
    listed,
    may_be_two_lists,
    without_row,
)
from .numbers import as_integers
from .shapes import shape_of
from .sparse import SparseRows, as_sparse_rows, is_sparse

_FOR_A_MATRIX = (
    "for a matrix of queries it must be a boolean mask or a SciPy sparse matrix, or hold one list "
    "of indices for each query"
)
_AS_MASK = "if they are counts, pass a mask that is True where a candidate is left out: counts > 0"
_REMEDY = "give True or False, or an index"


def as_exclusion(
    exclude: Any, probs: Column, offsets: Indices | None = None, column: bool = False
) -> Exclusion:
    """`offsets` are those of ragged queries. With `column`, (n, 1) scores are one list."""
    if isinstance(exclude, Exclusion):
        return exclude
    if isinstance(exclude, IndexLists):
        return _from_lists(exclude.without(shape_of(probs)[-1]), shape_of(probs), offsets)
    if _is_plain(exclude):
        return _from_array(exclude, probs, offsets)
    if is_sparse(exclude):
        return _from_sparse(as_sparse_rows(exclude, "exclude"), shape_of(probs))
    parts = as_coordinates(exclude, "exclude")
    lists = None if parts else as_index_lists(exclude, "exclude")
    if not parts and lists is None:
        return _from_array(exclude, probs, offsets)
    shape = shape_of(probs)
    if column and shape[1:] == (1,):
        shape, parts = shape[:1], parts[:1] if parts and not parts[-1].any() else parts
    if parts and len(shape) == 1 and offsets is None:
        parts = without_row(parts)
    if parts and len(parts) == 1:
        if len(shape) != 2:
            return Exclusion(parts[0], None, None, None)
        return _shared(parts[0], shape[1])
    if parts and len(shape) == 2:
        lists = from_coordinates(parts, "exclude", shape[0])
        if lists is not None:
            lists.check_range("exclude", shape[1])
            return Exclusion(*lists, None, shape)
    if lists is None:
        assert parts
        lists = IndexLists.of_lengths(np.concatenate(parts), list(map(len, parts)))
    return _from_lists(lists, shape, offsets)


def _from_lists(lists: IndexLists, shape: tuple[int, ...], offsets: Indices | None) -> Exclusion:
    """A list for each query. Lists of one length may be an earlier result, padded with n."""
    if len(shape) != 2:
        return Exclusion(_flattened(lists, "exclude", offsets), None, None, None)
    lists.check_count("exclude", shape[0])
    if _may_be_counts(lists, shape[1]):
        raise TypeError(
            f"exclude holds an integer for each candidate, but {_FOR_A_MATRIX}; {_AS_MASK}"
        )
    lists.check_range("exclude", shape[1], padded=not np.diff(lists.offsets, 2).any())
    return Exclusion(*lists.without(shape[1]), None, shape)


def _is_plain(given: Any) -> bool:
    """Whether it is an array or a list that clearly holds no lists."""
    if type(given) is np.ndarray:
        return bool(given.dtype.kind != "O")
    return type(given) is set or (type(given) is list and set(map(type, given)) <= {int, bool})


def _from_array(exclude: Any, probs: Column, offsets: Indices | None) -> Exclusion:
    values = to_array(listed(exclude), "exclude", _REMEDY)
    kind: Any = type(exclude)
    if values.ndim == 2 and values.dtype == np.int8 and is_frame_type(kind):  # may be Arrow's bool8
        values = np.stack([to_array(own, "exclude", _REMEDY) for _, own in columns_of(exclude)], 1)
    if values.dtype.kind == "O" and {*map(type, values.flat)} <= {bool, np.bool_} and values.size:
        values = values.astype(bool)
    if values.dtype.kind == "b" and values.ndim:
        if hasattr(exclude, "iloc") and values.ndim == len(shape_of(probs)):
            check_indexes(probs, exclude, ("probs", "exclude"))
        return Exclusion(None, None, native(values), values.shape)
    if (
        values.ndim == 2
        and values.dtype.kind in "iu"
        and _are_results(values, shape := shape_of(probs))
    ):
        lists = IndexLists.of_lengths(
            as_integers(values, "exclude").ravel(), [values.shape[1]] * len(values)
        )
        return _from_lists(lists, shape, offsets)
    if values.ndim > 1:
        raise TypeError(
            f"exclude is a matrix of {values.dtype}, but {_FOR_A_MATRIX}; {_AS_MASK}. If they come "
            "from np.argwhere or torch.nonzero, pass tuple(exclude.T), and if each row holds a "
            "query's indices, pass exclude.tolist()"
        )
    indices = as_integers(values, "exclude")
    if offsets is None and (shape := shape_of(probs)) and 0 < len(indices) != shape[-1]:
        if indices[-1] == shape[-1] and isinstance(exclude, np.ndarray):  # a row of a result
            indices = indices[indices != shape[-1]]
        elif type(exclude) is not np.ndarray and len(shape) == 1:
            check_range(indices, "exclude", shape[0])
    return Exclusion(indices, None, None, None)


def _are_results(matrix: Array, shape: tuple[int, ...]) -> bool:
    """Whether it has a row of indices for each query, and cannot be counts or `np.argwhere`'s."""
    if len(shape) != 2 or len(matrix) != shape[0]:
        return False
    if (
        matrix.shape[1] == 2
        and (np.diff(matrix[:, 0]) >= 0).all()
        and (matrix[:, 0] < shape[0]).all()
    ):
        return False
    if matrix.shape[1] != shape[1]:
        return True
    return shape[1] > 2 and not _may_be_counts(
        IndexLists.of_lengths(matrix.ravel(), [shape[1]] * shape[0]), shape[1]
    )


def _may_be_counts(lists: IndexLists, n: int) -> bool:
    if (np.diff(lists.offsets) != n).any():
        return False
    rows = np.sort(lists.indices.reshape(lists.queries, n))
    return bool(((np.diff(rows) == 0) & (rows[:, 1:] != n)).any())


def _flattened(lists: IndexLists, name: str, offsets: Indices | None) -> Indices:
    if offsets is None:
        lengths = set(np.diff(lists.offsets).tolist())
        found = f"has shape {(lists.queries, *lengths)}" if len(lengths) == 1 else "holds lists"
        raise (TypeError if name == "exclude" else ValueError)(
            f"{name} {found}, but the candidates are one list, so it must be (m,)"
        )
    return lists.flattened(name, offsets)


def _shared(indices: Indices, n: int) -> Exclusion:
    """The same candidates in every row."""
    check_range(indices, "exclude", n)
    mask = np.zeros(n, bool)
    mask[indices] = True
    return Exclusion(None, None, mask, mask.shape)


def _from_sparse(rows: SparseRows, shape: tuple[int, ...]) -> Exclusion:
    indices, offsets = native(rows.columns.indices), native(rows.columns.offsets, np.int64)
    queries, n = rows.shape
    if queries == 1 and shape[1:] == (n,) and shape[0] != 1:
        return _shared(indices, n)
    if queries > 1 and queries * n < 8 * len(indices):  # a mask is then smaller than int64 indices
        mask = _core.mask_of_rows(indices, offsets, n)
        if mask is not None:
            return Exclusion(None, None, mask, mask.shape)
    if len(indices) and indices.max() == n:  # which the core would take for padding
        IndexLists(indices, offsets).check_range("exclude", n)
    return Exclusion(native(indices, np.int64), offsets, None, (queries, n))


def fit_exclusion(exclude: Exclusion, probs: Array) -> Exclusion:
    """As the core takes it, once the shape of the probabilities is known."""
    indices, offsets, _, shape = exclude
    if offsets is not None and shape == (1, *probs.shape):  # one row of a sparse matrix
        return Exclusion(indices, None, None, None)
    if shape is not None:
        if not (fits(shape, probs.shape) if offsets is None else shape == probs.shape):
            raise wrong_shape(shape, probs.shape)
        return exclude
    assert indices is not None
    if probs.ndim == 2 and len(indices):
        raise TypeError(f"exclude holds indices, but {_FOR_A_MATRIX}")
    return _without_repeats(indices) if len(indices) == len(probs) > 1 else exclude


def _without_repeats(indices: Indices) -> Exclusion:
    """Of one integer for each candidate, which may have been meant as a mask."""
    n, distinct = len(indices), np.unique(indices)
    if n > 2 and distinct[0] >= 0 and distinct[-1] <= 1:
        raise TypeError(
            "exclude holds a 0 or a 1 for each candidate, but integers are read as indices; for a "
            "mask, pass booleans that are True where a candidate is left out"
        )
    check_range(indices, "exclude", n, _AS_MASK)
    if len(distinct) < n:
        warn_of_counts()
    return Exclusion(distinct, None, None, None)


def warn_of_counts() -> None:
    warn(
        "exclude holds one integer for each candidate, with repeats, and integers are read as "
        f"indices; {_AS_MASK}. If they are indices, pass np.unique(exclude)"
    )


def exclusion_by_rows(exclude: Any, probs: Array) -> Callable[[slice], Exclusion | None]:
    """For a matrix that is ranked some rows at a time. A sparse one is not converted whole."""
    if exclude is None:
        return lambda _: None
    if is_sparse(exclude) and tuple(exclude.shape) == probs.shape:
        lists = as_sparse_rows(exclude, "exclude").columns
    else:
        whole = fit_exclusion(as_exclusion(exclude, probs), probs)
        columns, starts, mask, _ = whole
        if mask is not None and mask.ndim == 2:
            return lambda rows: Exclusion(None, None, mask[rows], mask[rows].shape)
        if columns is None or starts is None:
            return lambda _: whole
        lists = IndexLists(columns, starts)

    def of_rows(rows: slice) -> Exclusion:
        own = lists.part(rows)
        return Exclusion(*own, None, (own.queries, probs.shape[1]))

    return of_rows


def as_shown(shown: Any, shape: tuple[int, ...], offsets: Indices | None = None) -> Any:
    """Indices, or for a matrix, IndexLists. `offsets` are those of ragged queries."""
    lists = shown if isinstance(shown, IndexLists) else None
    if lists is None and not _is_plain(shown):
        parts = as_coordinates(shown, "shown")
        if parts and len(shape) == 1 and offsets is None:
            parts = without_row(parts)
        if parts and len(parts) == 1:
            return _shown_in_every_row(parts[0], shape)
        if is_sparse(shown):
            return _shown_from_sparse(as_sparse_rows(shown, "shown"), shape)
        if parts and len(parts) == 2 == len(shape):
            are_lists = shape[0] == 2 and may_be_two_lists(parts, "shown")
            lists = None if are_lists else from_coordinates(parts, "shown", shape[0])
        if lists is None:
            lists = as_index_lists(shown, "shown")
    if lists is None:
        indices = as_integers(listed(shown), "shown")
        if indices.ndim == 1 and (len(shape) == 1 or not len(indices)):
            return indices
        if indices.ndim != 2:
            wanted = "(m,)" if len(shape) == 1 else f"({shape[0]}, m), a row for each query"
            raise ValueError(f"shown has shape {indices.shape}, but must be {wanted}")
        starts = np.arange(len(indices) + 1, dtype=np.int64) * indices.shape[1]
        lists = IndexLists(indices.ravel(), starts)
    if len(shape) == 1:
        return _flattened(lists, "shown", offsets)
    lists.check_count("shown", shape[0])
    return lists


def _shown_from_sparse(rows: SparseRows, shape: tuple[int, ...]) -> Indices | IndexLists:
    if rows.shape not in ((1, shape[-1]), shape):
        raise ValueError(
            f"shown has shape {rows.shape}, but must have the candidates' own: {shape}"
        )
    lists = rows.columns.part(slice(0, rows.shape[0]))
    return _shown_in_every_row(lists.indices, shape) if lists.queries == 1 else lists


def _shown_in_every_row(indices: Indices, shape: tuple[int, ...]) -> Indices | IndexLists:
    if len(shape) == 1:
        return indices
    return IndexLists.of_lengths(np.tile(indices, shape[0]), [len(indices)] * shape[0])


def fit_shown(shown: Any, probs: Array, offsets: Indices | None) -> tuple[Indices, Indices | None]:
    """The indices, and for a matrix, where each row's start."""
    read = as_shown(shown, probs.shape, offsets)
    return read if isinstance(read, IndexLists) else (read, None)
