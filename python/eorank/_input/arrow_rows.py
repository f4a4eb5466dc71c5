"""Takes rows of an Arrow column, and keeps its type.

PyArrow's own `take` first joins the chunks into one array. That fails if they hold over 2 GiB of
text, or if their dictionaries together have more values than the type of their indices can count.
The result then needs chunks as well.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._types import Indices

PIECE_BYTES = 2**28  # of one chunk of the result, on average


def take_column(column: Any, rows: Indices) -> Any:
    """Of a chunked array."""
    pa = sys.modules["pyarrow"]
    if pa.types.is_run_end_encoded(column.type):
        return pa.chunked_array(list(_take_encoded(column, np.asarray(rows))), column.type)
    try:
        return _take_joined(column, rows)
    except (pa.ArrowInvalid, pa.ArrowCapacityError):
        if column.num_chunks < 2:
            raise
    rows = np.asarray(rows)
    if pa.types.is_dictionary(column.type):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):  # such as for a null value
            return pa.chunked_array(list(_take_coded(column, rows)), column.type)
    if "dictionary<" in str(column.type):
        return pa.chunked_array(list(_take_in_runs(column, rows)), column.type)
    size = max(1, PIECE_BYTES * len(column) // max(1, column.get_total_buffer_size()))
    parts = (rows[first : first + size] for first in range(0, len(rows), size))
    return pa.chunked_array(
        [own for part in parts for own in _take_part(column, part)], column.type
    )


def runs_of(column: Any) -> tuple[Any, Indices]:
    """The values of a run-end encoded column's runs, and which of them each row has.

    PyArrow's own decoding lacks some types of values.
    """
    values, owners, start = [], [np.empty(0, np.int64)], 0
    for chunk in column.chunks:
        rows = np.arange(chunk.offset, chunk.offset + len(chunk))
        owners.append(start + np.searchsorted(np.asarray(chunk.run_ends), rows, "right"))
        values.append(chunk.values)
        start += len(chunk.values)
    joined = sys.modules["pyarrow"].chunked_array(values, column.type.value_type)
    return joined, np.concatenate(owners)


def _take_joined(column: Any, rows: Indices) -> Any:
    """Of one array, or of chunks that can be joined into one."""
    pa = sys.modules["pyarrow"]
    with suppress(pa.ArrowNotImplementedError):
        return column.take(rows)
    plain = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
    if str(column.type) in plain:
        with suppress(pa.ArrowNotImplementedError):  # before PyArrow 18
            return column.cast(plain[str(column.type)]).take(rows).cast(column.type)
    # Such as views inside lists. This is slow, but works for every type.
    whole = pa.concat_arrays(column.chunks) if getattr(column, "chunks", None) else column
    if isinstance(whole, pa.ChunkedArray):  # which has no rows
        return whole
    return pa.concat_arrays(
        [whole[:0], *(whole.slice(row, 1) for row in map(int, np.asarray(rows)))]
    )


def _by_chunk(column: Any, rows: Indices) -> tuple[list[Any], Indices, Indices]:
    """What each chunk gives. Also each row's part among those, and its place in them all."""
    starts = np.cumsum([0, *map(len, column.chunks)])
    owners = np.searchsorted(starts, rows, "right") - 1
    order = np.argsort(owners, kind="stable")
    used, firsts, sources = np.unique(owners[order], return_index=True, return_inverse=True)
    parts = [
        _take_joined(column.chunk(chunk), own - starts[chunk])
        for chunk, own in zip(used.tolist(), np.split(rows[order], firsts[1:]), strict=False)
    ]
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return parts, sources[places], places


def _take_part(column: Any, rows: Indices) -> list[Any]:
    """As one array, or as more if its rows are so much larger than most that they must be."""
    pa = sys.modules["pyarrow"]
    try:
        parts, _, places = _by_chunk(column, rows)
        return [_take_joined(pa.concat_arrays(parts), places)]
    except (pa.ArrowInvalid, pa.ArrowCapacityError):
        if len(rows) < 2:
            raise
    return [own for half in np.array_split(rows, 2) for own in _take_part(column, half)]


def _take_in_runs(column: Any, rows: Indices) -> Iterator[Any]:
    """Joins nothing: there is an array for each run of rows that come from one chunk."""
    parts, sources, places = _by_chunk(column, rows)
    part_starts = np.cumsum([0, *map(len, parts)])
    firsts = np.flatnonzero(np.diff(sources, prepend=-1))
    for first, size in zip(firsts, np.diff(firsts, append=len(rows)), strict=True):
        yield parts[sources[first]].slice(places[first] - part_starts[sources[first]], size)


def _take_coded(column: Any, rows: Indices) -> Iterator[Any]:
    """Arrays that are each as long as the type of the indices allows."""
    pa, kind = sys.modules["pyarrow"], column.type
    wide = column.cast(pa.dictionary(pa.int64(), kind.value_type, kind.ordered))
    whole = pa.concat_arrays(wide.chunks).take(rows)
    nulls, codes = np.asarray(whole.is_null()), np.asarray(whole.indices.fill_null(0))
    # One short of what the indices can count, which is the most that PyArrow itself allows.
    most = int(np.iinfo(str(kind.index_type)).max)
    first, window = 0, 4 * most
    while first < len(rows):
        appearances = np.sort(np.unique(codes[first : first + window], return_index=True)[1])
        if len(appearances) <= most and first + window < len(rows):
            window *= 2
            continue
        size = int(appearances[most]) if len(appearances) > most else len(rows) - first
        used, own = np.unique(codes[first : first + size], return_inverse=True)
        indices = pa.array(own, kind.index_type, mask=nulls[first : first + size])
        values = _take_joined(whole.dictionary, used)
        yield pa.DictionaryArray.from_arrays(indices, values, ordered=kind.ordered)
        first, window = first + size, 2 * size


def _take_encoded(column: Any, rows: Indices) -> Iterator[Any]:
    """Arrays that are each no longer than the type of their run ends allows."""
    pa, kind = sys.modules["pyarrow"], column.type
    values, owners = runs_of(column)
    most = int(np.iinfo(str(kind.run_end_type)).max)
    for first in range(0, len(rows), most):
        own = owners[rows[first : first + most]]
        ends, done = np.flatnonzero(np.diff(own, append=-1)) + 1, 0
        for part in filter(len, take_column(values, own[ends - 1]).chunks):
            own_ends, ends = ends[: len(part)], ends[len(part) :]
            yield pa.RunEndEncodedArray.from_arrays(
                pa.array(own_ends - done, kind.run_end_type), part
            )
            done = own_ends[-1]
