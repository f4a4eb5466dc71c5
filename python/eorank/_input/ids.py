"""The caller's own ids for a Ranker's items, and their translation to positions."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from .. import _core
from .._errors import BadType, BadValue, position, show
from .._types import Column, Indices
from .containers import is_frame_type, to_array
from .index_lists import IndexLists
from .items import as_items
from .nested import as_coordinates
from .numbers import as_integers
from .sparse import is_sparse

_UNKNOWN, _OF_ANOTHER_TYPE = -2, -3  # as the core marks them


def as_ids(given: Column, n: int) -> _core.Ids:
    values = to_array(given, "ids", "every item needs one")
    if values.shape != (n,):
        raise ValueError(f"ids has shape {values.shape}, but must be ({n},): one for each item")
    plain: Any
    if n and isinstance(values[0], str):
        plain = tuple(values.tolist())
        if odd := [i for i, own in enumerate(plain) if not isinstance(own, str)]:
            problem = f"is {show(plain[odd[0]])}, but ids must be all strings or all integers"
            raise BadType("ids", (odd[0],), problem)
    else:
        try:
            plain = as_integers(values, "ids")
        except BadType as error:
            raise BadType("ids", error.at, f"{error.problem}, or else strings") from None
        if len(padding := np.flatnonzero(plain == -1)):
            raise BadValue("ids", (int(padding[0]),), "is -1, which fills up a list that runs out")
    try:
        return _core.Ids(plain)
    except KeyError as error:
        first, second = error.args
        problem = f"is {show(plain[second])}, as ids[{first}] is, but each item needs its own"
        raise BadValue("ids", (second,), problem) from None


def is_by_position(given: Any) -> bool:
    """Whether it is a mask, a sparse matrix, or `np.where` of either, and so names no ids."""
    if type(given) is np.ndarray and given.dtype.kind != "O":
        return bool(given.dtype.kind == "b")
    if is_sparse(given) or as_coordinates(given, "exclude"):
        return True
    kind: Any = type(given)
    first = np.asarray(given)[:1] if is_frame_type(kind) else given
    for _ in range(2):
        first = next(_members(first), None) if _is_collection(first) else first
    return isinstance(first, bool | np.bool_) or "bool" in str(getattr(first, "dtype", ""))


def to_positions(
    ids: _core.Ids, given: Any, name: str, n: int, scores: Any = None
) -> Indices | IndexLists:
    """In the shape that they came in. Padding becomes n, and so does an id that is unknown, in
    `exclude` and `shown`."""
    named: Any
    if ids.are_text:
        named, offsets, shape = _as_texts(given, name)
    else:
        try:
            read = as_items(given, name, scores)
        except TypeError as error:
            if "holds strings" not in str(error):
                raise
            raise TypeError(f"{name} holds strings, but the Ranker's ids are integers") from None
        named, offsets = read if isinstance(read, IndexLists) else (read, None)
        shape = named.shape
    found, least = ids.positions(named)
    if least < 0:
        worst = _UNKNOWN - (name in ("exclude", "shown"))
        if least <= worst:
            flat = int(np.argmax(found <= worst))
            at = (
                position(flat, shape)
                if offsets is None
                else IndexLists(found, offsets).position(flat)
            )
            value = show(named[flat] if ids.are_text else named.flat[flat])
            if found[flat] == _OF_ANOTHER_TYPE:
                raise BadType(name, at, f"is {value}, but the Ranker's ids are strings")
            raise BadValue(name, at, f"is {value}, which is not one of the Ranker's ids")
        if name == "exclude" and offsets is None and len(shape) == 1:
            return found[found >= 0]
        found[found < 0] = n
    if offsets is None and (len(shape) == 1 or name in ("items", "retrieved")):
        return found.reshape(shape)
    return (
        IndexLists.of_lengths(found, [shape[-1]] * shape[0])
        if offsets is None
        else IndexLists(found, offsets)
    )


def _is_collection(given: Any) -> bool:
    is_one = isinstance(given, str | bytes) or getattr(given, "ndim", 1) == 0
    return not is_one and isinstance(given, Iterable)


def _members(given: Any) -> Iterator[Any]:
    """Arrow's come as Python's own."""
    return (own.as_py() for own in given) if hasattr(given, "to_pylist") else iter(given)


def _as_texts(given: Any, name: str) -> tuple[tuple[Any, ...], Indices | None, tuple[int, ...]]:
    """The ids in one tuple, the offsets of their lists if they come in several, and its shape."""
    if not _is_collection(given):
        raise TypeError(f"{name} is {show(given)}, but must be a list of ids")
    kind: Any = type(given)
    if is_frame_type(kind):
        given = np.asarray(given)[:, 0] if given.shape[1] == 1 else np.asarray(given)
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return tuple(given.ravel().tolist()), None, given.shape
    rows = tuple(given.tolist() if isinstance(given, np.ndarray) else _members(given))
    if not rows or not _is_collection(rows[0]):
        return rows, None, (len(rows),)
    for j, row in enumerate(rows):
        if not _is_collection(row):
            problem = f"is {show(row)}, but must be a list of ids, as others are; for none, give []"
            raise BadType(name, (j,), problem)
    lists = [list(_members(row)) for row in rows]
    texts = tuple(chain.from_iterable(lists))
    return (
        texts,
        IndexLists.of_lengths(np.empty(0, np.int64), list(map(len, lists))).offsets,
        (len(texts),),
    )
