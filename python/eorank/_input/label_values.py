"""Checks and sorts the distinct values of a column of labels."""

from collections.abc import Callable, Iterator
from datetime import datetime
from enum import Enum
from functools import cmp_to_key, total_ordering
from numbers import Real
from typing import Any

import numpy as np

from .. import _core
from .._errors import BadType, BadValue, position, show
from .._types import Array, Indices
from .exact import unambiguous
from .exclusion import Exclusion, left_in
from .kinds import is_instance
from .tensors import as_item, is_tensor_type

ONE_GROUP = (
    "a candidate has exactly one group, so choose one for each, such as its main genre, or join "
    "each set into one label"
)
NEEDS_LABEL = "every candidate needs a label: fill it in, with a group of its own if unknown"
_KINDS = "integers, booleans, strings, bytes, whole floats, Enum members, tuples or categoricals"


def plain_values(
    numbers: Array, first: Indices, values: list[Any], name: str, remedy: str
) -> list[Any]:
    """As plain Python objects. Refuses what is missing, and what could never equal itself."""
    found = []
    for at, given in zip(first.tolist(), values, strict=True):
        if type(given) in (str, int):
            found.append(given)
            continue
        value = plain_value(given, name)
        if not is_missing(value) and not _is_one_value(value):
            problem = f"is {show(given)}, which is not one label, since it cannot be hashed"
            if isinstance(given, list | set | np.ndarray) and remedy == NEEDS_LABEL:
                problem += f"; {ONE_GROUP}"
            raise BadType(name, position(at, numbers.shape), problem)
        if is_missing(value) or any(_is_nan(part) for part in _parts(value)):
            raise BadValue(name, position(at, numbers.shape), _missing(value, remedy))
        found.append(value)
    return found


def sort_labels(
    numbers: Array,
    first: Indices,
    values: list[Any],
    name: str,
    categorical: bool,
    exclude: Exclusion | None,
) -> tuple[list[int], list[Any]]:
    """Each value's code, and the sorted labels. A categorical may hold values of any type."""
    if exclude is not None:  # only those that a candidate in the pool has
        kept = left_in(exclude, np.ones(numbers.shape, bool))
        _, seen = _core.number_integers(numbers.reshape(-1)[kept])
        used = numbers.reshape(-1)[kept[seen]].tolist()
        codes, labels = sort_labels(
            numbers, kept[seen], [values[i] for i in used], name, categorical, None
        )
        own_code = dict(zip(used, codes, strict=True))
        return [own_code.get(i, 0) for i in range(len(values))], labels or [0]
    values = plain_values(numbers, first, values, name, NEEDS_LABEL)

    def at(i: int) -> tuple[int, ...]:
        return position(int(first[i]), numbers.shape)

    for i, value in enumerate([] if categorical else values):
        for part in _parts(value):
            if is_missing(part):
                raise BadValue(name, at(i), _missing(value, NEEDS_LABEL))
            # NumPy counts its timedelta among the integers.
            if not isinstance(part, str | bytes | Real | Enum) or isinstance(part, np.timedelta64):
                raise BadType(name, at(i), f"is {show(value)}, but labels must be {_KINDS}")
            if not isinstance(part, str | bytes | Enum) and part % 1 != 0:
                raise BadValue(
                    name,
                    at(i),
                    f"is {show(value)}, but a float label must be a whole number; "
                    "are probs and groups swapped? If not, pass the labels as text, as in "
                    "astype(str)",
                )
    labels = _sorted(values, name, at)
    code_of = {label: code for code, label in enumerate(labels)}
    return [code_of[value] for value in values], labels


def sort_key(label: Any) -> Any:
    """Enum members sort in order of definition, unless they are numbers or strings as well."""
    if isinstance(label, tuple) and not isinstance(label, Enum):
        return tuple(map(sort_key, label))
    if isinstance(label, Enum) and not isinstance(label, str | bytes | Real):
        return _Member(label)
    return label


@total_ordering
class _Member:
    """Compares only with members of its own Enum."""

    def __init__(self, member: Enum) -> None:
        self.kind = type(member)
        names = list(self.kind.__members__)
        # A combination of flags has no place of its own, and goes after those that have.
        self.place = (0, names.index(member.name)) if member.name in names else (1, member.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Member) and (self.kind, self.place) == (other.kind, other.place)

    def __lt__(self, other: object) -> bool:
        if not isinstance(other, _Member) or other.kind is not self.kind:
            return NotImplemented
        return self.place < other.place


def plain_value(value: Any, name: str) -> Any:
    if type(value) is tuple:
        return tuple(plain_value(part, name) for part in value)
    return unambiguous(value) if type(value) is datetime else as_item(value, name)


def has_zoned_time(value: Any) -> bool:
    return any(type(part) is datetime and part.tzinfo is not None for part in _parts(value))


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple) and not isinstance(value, Enum):
        for part in value:
            yield from _parts(part)
    else:
        yield value


def _is_one_value(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return not any(is_tensor_type(type(part)) for part in _parts(value))  # hashed by address


def is_missing(value: Any) -> bool:
    return (
        value is None
        or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")
        or is_instance(value, "pyarrow", "NullScalar")
    )


def _is_nan(value: Any) -> bool:
    unequal = value != value
    return isinstance(unequal, bool | np.bool_) and bool(unequal) and not is_missing(value)


def _missing(value: Any, remedy: str) -> str:
    what = "has a missing part" if isinstance(value, tuple) else "is missing"
    return f"{what} ({show(value)}); {remedy}"


def _sorted(values: list[Any], name: str, at: Callable[[int], tuple[int, ...]]) -> list[Any]:
    """The distinct values in order, unless two cannot be compared."""
    keys = [sort_key(value) for value in values]

    def compare(i: int, j: int) -> int:
        try:
            return -1 if keys[i] < keys[j] else 1
        except TypeError:
            earlier, later = sorted([i, j])
            raise BadType(
                name,
                at(later),
                f"is {show(values[later])}, which cannot be sorted with an earlier label, "
                f"{show(values[earlier])}; give all labels one type",
            ) from None

    try:
        order = sorted(range(len(keys)), key=keys.__getitem__)
    except TypeError:  # again, more slowly, to name the pair
        order = sorted(range(len(keys)), key=cmp_to_key(compare))
    return list(dict.fromkeys(values[i] for i in order))
