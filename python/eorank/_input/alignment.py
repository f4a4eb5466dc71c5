"""Inputs are matched by position, so those whose rows or columns have labels must line up.

Two pandas objects with a value for each candidate must have one index. Any other two sets of labels
may be unrelated, and are refused only if they are the same labels in another order.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import show
from .._types import Array, Column
from .containers import is_frame_type
from .kinds import is_instance, is_kind
from .shapes import shape_of

_UNLABELLED = frozenset([np.ndarray, int, type(None)])


class Axis(NamedTuple):
    """The labels of an argument's rows or columns."""

    owner: str
    part: str  # "index" or "columns"
    labels: Any  # a pandas Index, a list or a range

    def portable(self) -> "Axis | None":
        """For a pickle that is read without pandas. None if the labels themselves need it."""
        if isinstance(self.labels, range) or is_instance(self.labels, "pandas", "RangeIndex"):
            return self._replace(
                labels=range(self.labels.start, self.labels.stop, self.labels.step)
            )
        labels = list(self.labels)
        parts = (part for own in labels for part in (own if type(own) is tuple else [own]))
        is_plain = all(type(part) in (int, float, str, bytes, bool) for part in parts)
        return self._replace(labels=labels) if is_plain else None


@lru_cache(256)
def _is_indexed(kind: type) -> bool:
    return is_kind(kind, "pandas", "Series", "DataFrame")


def check_indexes(
    first: Column, second: Column, names: tuple[str, str] = ("probs", "groups")
) -> None:
    """Of two arguments whose rows stand for the same things."""
    kinds: tuple[Any, Any] = type(first), type(second)
    if not (_is_indexed(kinds[0]) and _is_indexed(kinds[1])):
        return
    ours, theirs = first.index, second.index
    try:
        same = ours.equals(theirs)
    except NotImplementedError:  # pandas cannot compare Arrow's view types
        ours, theirs = list(ours), list(theirs)
        same = list(map(repr, ours)) == list(map(repr, theirs))
    if not same and len(ours) == len(theirs):
        pairs = enumerate(zip(ours, theirs, strict=True))
        at = next((i for i, (a, b) in pairs if show(a) != show(b)), 0)
        raise ValueError(
            f"{names[0]} and {names[1]} have different indexes, first at position {at}: "
            f"{show(ours[at])} and {show(theirs[at])}. Inputs are matched by position; align "
            f"them with {names[1]}.loc[{names[0]}.index], or pass .to_numpy()"
        )


def check_all_indexes(
    exclude: Column | None = None,
    by_query: Mapping[str, Any] | None = None,
    **columns: Column,
) -> None:
    """`columns` have a value for each candidate, and the first has the shape of the call."""
    given = [*columns.values(), exclude, *(by_query or {}).values()]
    if _UNLABELLED.issuperset(map(type, given)) or sum(map(_labelled_in, given)) < 2:
        return
    name, first = next(iter(columns.items()))
    shape = shape_of(first, name)
    is_batch = len(shape) == 2 and shape[1] != 1
    alike = [
        name
        for name, own in columns.items()
        if not is_batch or getattr(own, "shape", None) == shape
    ]
    for a, b in combinations(alike, 2):
        check_indexes(columns[a], columns[b], (a, b))
    check_orders(shape if is_batch else shape[:1], columns, exclude, by_query or {})


def check_columns(probs: Column, groups: Column, exclude: Any) -> None:
    """Of ragged queries, before it is read."""
    check_all_indexes(exclude, probs=probs, groups=groups)


def check_call(
    read: Array, probs: Column, groups: Column, exclude: Any, shown: Any, seed: Any, totals: Any
) -> None:
    """Of the arguments of `rank`, whose probabilities have been read."""
    by_query = {"shown": shown, "seed": seed}
    if read.ndim == 2 and hasattr(totals, "items"):
        by_query |= _indexed_totals(totals)
    check_orders(read.shape, {"probs": probs, "groups": groups}, exclude, by_query)


def check_totals(totals: Any) -> None:
    """Against each other, as `check_call` does only if another argument has labels too."""
    named = _indexed_totals(totals).items()
    check_same_order([axis for name, total in named for axis in index_of(name, total)])


def _indexed_totals(totals: Any) -> dict[str, Any]:
    return {f"totals[{show(label)}]": own for label, own in totals.items() if _has_labels(own)}


def check_orders(
    shape: tuple[int, ...],
    by_candidate: Mapping[str, Any],
    exclude: Any,
    by_query: Mapping[str, Any],
    catalogue: Axis | None = None,
) -> None:
    """For a call of this shape. `catalogue` has the labels that a Ranker's items came with."""
    if _labelled_in(exclude):
        if is_labelled_mask(exclude):
            by_candidate = {**by_candidate, "exclude": exclude}
        else:
            by_query = {**by_query, "exclude": exclude}
    queries: list[Axis] = []
    items = [] if catalogue is None else [catalogue]
    for name, given in by_candidate.items():
        if _has_labels(given):
            is_matrix = len(shape) == 2 and given.shape == shape
            (queries if is_matrix else items).extend(index_of(name, given))
            if is_matrix:
                items.extend(column_labels(name, given))
    if len(shape) == 2:
        queries += [axis for name, given in by_query.items() for axis in index_of(name, given)]
    check_same_order(queries)
    check_same_order(items)
    if len(shape) == 2:
        _check_rows(shape, by_candidate, items)


def _check_rows(shape: tuple[int, ...], by_candidate: Mapping[str, Any], items: list[Axis]) -> None:
    """Of batches that are lists of Series. `items` are the labels that hold for every row."""
    listed = {name: given for name, given in by_candidate.items() if _is_list_of_series(given)}
    if not listed:
        return
    # A row that has its own groups, or its own retrieved items, may have its own order too.
    are_alike = all(
        shape_of(given, name)[:2] != shape
        for name, given in by_candidate.items()
        if name in ("groups", "items")
    )
    for j in range(min(map(len, listed.values()))):
        own = [axis for name, rows in listed.items() for axis in index_of(f"{name}[{j}]", rows[j])]
        check_same_order(items + own)
        if j == 0 and are_alike:
            items = items + own


def index_of(name: str, given: Any) -> Iterator[Axis]:
    """Its index, if it has one."""
    kind: Any = type(given)
    if _is_indexed(kind):
        yield Axis(name, "index", given.index)


def column_labels(name: str, given: Any) -> Iterator[Axis]:
    """The names of its columns, if it is a frame."""
    kind: Any = type(given)
    if is_frame_type(kind):
        is_arrow = is_kind(kind, "pyarrow", "Table", "RecordBatch")
        yield Axis(name, "columns", given.schema.names if is_arrow else given.columns)


def check_same_order(axes: list[Axis]) -> None:
    distinct: list[Axis] = []
    for axis in axes:
        if not any(_are_equal(earlier.labels, axis.labels) for earlier in distinct):
            for earlier in distinct:
                if (at := _first_moved(earlier.labels, axis.labels)) is not None:
                    raise _out_of_order(earlier, axis, at)
            distinct.append(axis)


def are_labelled(*given: Any) -> bool:
    """Whether any of these has labels to check."""
    return not _UNLABELLED.issuperset(map(type, given)) and any(map(_labelled_in, given))


def is_labelled_mask(exclude: Any) -> bool:
    return bool(_labelled_in(exclude)) and _is_mask(exclude if _has_labels(exclude) else exclude[0])


def _labelled_in(given: Any) -> int:
    """How many sets of labels it brings. The rows of a list count as two."""
    return 2 if _is_list_of_series(given) else _has_labels(given)


def _is_list_of_series(given: Any) -> bool:
    first = next(iter(given), None) if type(given) in (list, tuple) else None
    kind: Any = type(first)
    return first is not None and _is_indexed(kind) and first.ndim == 1


def _has_labels(given: Any) -> bool:
    kind: Any = type(given)
    return _is_indexed(kind) or is_frame_type(kind)


def _is_mask(exclude: Any) -> bool:
    """And not indices, or a list of them for each query."""
    kind: Any = type(exclude)
    if exclude.shape[1:] not in ((), (1,)):
        return True
    first = exclude.iloc[:1].to_numpy(object).ravel() if _is_indexed(kind) else []
    return any(isinstance(value, bool | np.bool_) for value in first)


def _are_equal(ours: Any, theirs: Any) -> bool:
    """Quickly, so it may miss some."""
    with suppress(NotImplementedError, TypeError):  # Arrow's view types, and pandas's NA
        if isinstance(ours, list | range) or isinstance(theirs, list | range):
            return _as_list(ours) == _as_list(theirs)
        return bool(ours.equals(theirs))
    return False


def _as_list(labels: Any) -> list[Any]:
    return list(labels if isinstance(labels, list | range) else labels.tolist())


def _first_moved(ours: Any, theirs: Any) -> int | None:
    """Where they first differ, if they are the same labels in another order."""
    n = len(ours)
    if n != len(theirs) or n < 2:
        return None
    with suppress(NotImplementedError, TypeError):
        if all(theirs[i] not in ours for i in (0, -1)):  # spares unrelated labels the rest
            return None
    both = _as_list(ours) + _as_list(theirs)
    numbers = _core.number([None if isinstance(x, float) and x != x else x for x in both])[0]
    moved = np.flatnonzero(numbers[:n] != numbers[n:])
    is_permuted = len(moved) and np.array_equal(np.sort(numbers[:n]), np.sort(numbers[n:]))
    return int(moved[0]) if is_permuted else None


def _out_of_order(first: Axis, second: Axis, at: int) -> ValueError:
    return ValueError(
        f"the {first.part} of {first.owner} and the {second.part} of {second.owner} hold the same "
        f"labels in different orders, first at position {at}: {show(first.labels[at])} and "
        f"{show(second.labels[at])}. Inputs are matched by position; align the {second.part} of "
        f"{second.owner}, as with .reindex(), or pass .to_numpy()"
    )
