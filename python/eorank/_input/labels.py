"""Group labels of any type, as integer codes that sort as the labels do."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import BadType, BadValue, position, show
from .._types import Array, Column, Indices
from .containers import is_instance, native, to_plain

_REMEDY = "every candidate needs a label: fill it in, with a group of its own if unknown"
_KINDS = "integers, booleans, strings, bytes, whole floats or categoricals"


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


def sortable_codes(column: Column, name: str = "groups") -> Array:
    """Integers that sort as the labels do. Integer labels are their own codes, and not copied."""
    if isinstance(column, Groups):
        return column.codes
    values, categories = to_plain(column, name, _REMEDY, exact=True)
    if categories is None and values.dtype.kind in "biu":
        return native(values)
    return _sort(_number(values, categories, name), name, categories is not None).codes


def as_groups(column: Column, name: str = "groups") -> Groups:
    """Codes 0, 1, ... with none unused, and the label of each."""
    if isinstance(column, Groups):
        return column
    values, categories = to_plain(column, name, _REMEDY, exact=True)
    return _sort(_number(values, categories, name), name, categories is not None)


def number_values(column: Column, name: str) -> Numbered:
    """Numbers values of any hashable type, such as query ids."""
    remedy = "fill it in or drop the row"
    return _number(*to_plain(column, name, remedy, exact=True), name, remedy)


def intersect(parts: Sequence[Groups]) -> Groups:
    """One group for each combination that occurs. With several parts, labels are tuples."""
    if len(parts) == 1:
        return parts[0]
    numbers, first = number_together([(part.codes, len(part.labels)) for part in parts])
    labels = zip(
        *([part.labels[c] for c in part.codes[first].tolist()] for part in parts), strict=True
    )
    return _sort(Numbered(numbers, first, list(labels)), "groups", any_type=True)


def number_together(columns: Sequence[tuple[Array, int]]) -> tuple[Array, Indices]:
    """Numbers the combinations of two or more (codes, number of codes) columns."""
    numbers = columns[0][0]
    for codes, count in columns[1:]:
        numbers, first = _core.number_integers(numbers.astype(np.int64) * count + codes)
    return numbers, first


def _number(values: Array, categories: Array | None, name: str, remedy: str = _REMEDY) -> Numbered:
    shape, kind = values.shape, values.dtype.kind
    if values.ndim == 0:
        raise TypeError(f"{name} must be a sequence of labels, not {show(values.item())}")
    flat = native(
        values if kind in "biufUSOmM" and values.dtype != np.longdouble else values.astype(object)
    ).reshape(-1)
    if flat.dtype.kind == "O":
        numbers, first = _core.number_objects(flat)
    elif kind in "US":
        numbers, first = _core.number_bytes(flat)
    else:
        bits = np.where(flat == 0, 0, flat).astype(flat.dtype) if kind == "f" else flat  # -0 is 0
        numbers, first = _core.number_integers(bits.view(f"i{flat.itemsize}"))
    distinct = flat[first] if categories is None else categories[flat[first]]

    found = distinct.tolist() if distinct.dtype.kind not in "mM" else list(distinct)
    if distinct.dtype.kind not in "biuUS":
        for i, value in enumerate(found):
            if type(value) is not str:
                found[i] = _checked(value, name, int(first[i]), shape, remedy)
    if categories is not None and len(set(found)) < len(found):  # repeated in a dictionary
        merged, kept = _core.number_objects(np.fromiter(found, object, len(found)))
        numbers, first, found = merged[numbers], first[kept], [found[i] for i in kept]
    return Numbered(numbers.reshape(shape), first, found)


def _checked(value: Any, name: str, at: int, shape: tuple[int, ...], remedy: str) -> Any:
    """A value as a plain Python object, unless it is missing or unhashable."""
    missing = value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")
    if not missing and type(value).__hash__ is None:
        raise BadType(name, position(at, shape), f"is {show(value)}, which is not one label")
    if missing or value != value or is_instance(value, "pyarrow", "NullScalar"):
        raise BadValue(name, position(at, shape), f"is missing ({show(value)}); {remedy}")
    keeps_type = not isinstance(value, np.generic) or value.dtype.kind in "mM"
    return value if keeps_type else value.item()


def _sort(numbered: Numbered, name: str, any_type: bool) -> Groups:
    numbers, first, values = numbered

    def at(i: int) -> tuple[int, ...]:
        return position(int(first[i]), numbers.shape)

    if not any_type and not set(map(type, values)) <= {str, bytes, int, bool}:
        for i, value in enumerate(values):
            if not isinstance(value, str | bytes | Real):
                raise BadType(name, at(i), f"is {show(value)}, but labels must be {_KINDS}")
            if not isinstance(value, str | bytes) and value % 1 != 0:
                raise BadValue(
                    name,
                    at(i),
                    f"is {show(value)}, but a float label must be a whole number; "
                    "are probs and groups swapped?",
                )
    try:
        order = sorted(range(len(values)), key=values.__getitem__)
    except TypeError:
        odd = next((i for i, value in enumerate(values) if not _comparable(values[0], value)), 0)
        raise BadType(
            name,
            at(odd),
            f"is {show(values[odd])}, which cannot be sorted with the first label, "
            f"{show(values[0])}; give all labels one type",
        ) from None
    code_of = np.empty(len(order), np.min_scalar_type(len(order)))
    code_of[order] = np.arange(len(order))
    return Groups(code_of.take(numbers), [values[i] for i in order])


def _comparable(a: Any, b: Any) -> bool:
    try:
        sorted([a, b])
    except TypeError:
        return False
    return True
