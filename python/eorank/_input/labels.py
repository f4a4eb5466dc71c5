"""Group labels of any type, as integer codes that sort as the labels do."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import show
from .._types import Array, Column, Indices
from .columns import Coded, Missing, Plain
from .containers import columns_of, is_frame_type, native, to_array, unwrap
from .exclusion import Exclusion
from .label_values import NEEDS_LABEL, has_zoned_time, plain_value, plain_values
from .sequences import from_labels


class Numbered(NamedTuple):
    """Distinct values, numbered in order of first appearance."""

    numbers: Array
    first: Indices  # where each first appears
    values: list[Any]


class Groups(NamedTuple):
    """Each candidate's code, an index into the sorted labels."""

    codes: Array
    labels: list[Any]

    def members(self) -> Iterator[tuple[Any, Indices]]:
        """Each label, with its candidates in input order."""
        rows, offsets = _core.rows_by_number(self.codes.astype(np.uint32), len(self.labels))
        return zip(self.labels, np.split(rows, offsets[1:-1]), strict=False)


def as_groups(column: Column, name: str = "groups", exclude: Exclusion | None = None) -> Groups:
    """Codes 0, 1, ... with none unused, and the label of each."""
    return Groups(*_core.read_groups(column, name, True, exclude))


def number_values(column: Column, name: str) -> Numbered:
    """Numbers values of any hashable type, such as query ids."""
    remedy = "fill it in or drop the row"
    plain = unwrap_labels(column, name, None, None, remedy)
    numbers, first, values = _core.number(plain)
    is_simple = set(map(type, values)) <= {str, int}
    is_objects = not is_simple and isinstance(plain, np.ndarray) and plain.dtype.kind == "O"
    if is_objects and any(map(has_zoned_time, values)):  # Python may have taken two for one
        assert isinstance(plain, np.ndarray)
        plain = np.fromiter((plain_value(own, name) for own in plain.flat), object, plain.size)
        numbers, first, values = _core.number(plain)
    if isinstance(plain, Coded) or not is_simple:
        # Values can turn out equal: 0.0 and -0.0, or the repeats in a dictionary.
        merged, kept, values = _core.number(plain_values(numbers, first, values, name, remedy))
        if len(kept) < len(first):
            numbers, first = merged[numbers], first[kept]
    return Numbered(numbers, first, values)


def unwrap_labels(
    column: Column,
    name: str,
    beside: Array | None,
    exclude: Exclusion | None,
    remedy: str = NEEDS_LABEL,
) -> Plain:
    """Any container of labels, as the compiled reader takes it.

    A frame's columns are combined, unless it has just the shape of the array `beside` it.
    """
    if isinstance(column, Groups):
        column = Coded(*column)
    if isinstance(column, list | tuple) and not isinstance(column, Coded | Missing):
        return from_labels(column, name, beside)
    if is_frame_type(type(column)):  # type: ignore[arg-type]
        if beside is not None and beside.shape == column.shape:
            column = label_matrix(column, name)
        elif column.shape[1] > 1:
            named = ((f"{name}[{show(title)}]", part) for title, part in columns_of(column))
            return Coded(*intersect([as_groups(part, title, exclude) for title, part in named]))
    plain = unwrap(column, name, remedy, exclude)
    if isinstance(plain, Coded):
        return Coded(native(plain.codes), plain.categories)
    if plain.ndim == 0:
        raise TypeError(f"{name} must be a sequence of labels, not {show(plain.item())}")
    kind = plain.dtype.kind
    by_bits = kind in "iubUSOmM" or (kind == "f" and plain.itemsize <= 8)
    return native(plain if by_bits else plain.astype(object))


def label_matrix(frame: Any, name: str) -> Array:
    """A frame with a label in each cell."""
    matrix = np.asarray(frame)
    if matrix.dtype.kind != "f" or not (np.abs(matrix) >= 2.0**53).any():
        return matrix
    # A null or a column of floats has made floats of the integers, and large ones would merge.
    exact = np.empty(matrix.shape, object)
    for j, (_, column) in enumerate(columns_of(frame)):
        present = ~np.isnan(matrix[:, j])
        nulls = Exclusion(None, None, ~present, present.shape)
        exact[present, j] = to_array(column, name, NEEDS_LABEL, nulls)[present]
    return exact


def intersect(parts: Sequence[Groups]) -> Groups:
    """One group for each combination that occurs. With several parts, labels are tuples."""
    if len(parts) == 1:
        return parts[0]
    numbers, first = number_together([(part.codes, len(part.labels)) for part in parts])
    order = np.lexsort([part.codes[first] for part in reversed(parts)])
    code_of = np.empty(len(order), np.min_scalar_type(len(order)))
    code_of[order] = np.arange(len(order))
    labels = ([part.labels[c] for c in part.codes[first[order]].tolist()] for part in parts)
    return Groups(code_of.take(numbers), list(zip(*labels, strict=True)))


def number_together(columns: Sequence[tuple[Array, int]]) -> tuple[Array, Indices]:
    """Numbers the combinations of two or more (codes, number of codes) columns."""
    numbers = columns[0][0]
    for codes, count in columns[1:]:
        # NumPy 2.4 can crash in a sum of two types, if it lacks the memory for its buffer.
        numbers, first = _core.number_integers(
            numbers.astype(np.int64) * count + codes.astype(np.int64)
        )
    return numbers, first
