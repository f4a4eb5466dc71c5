"""Reads the JSON of a saved calibrator or of boosts, which may have been edited or damaged.

Each function takes a value and what to call it, and refuses one of another type than is saved.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._errors import show


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Words whatever goes wrong in reading a saved file as one error."""
    try:
        yield
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read this as {what}: {cause}") from None


def document(text: str | bytes, name: str, versions: tuple[int, ...]) -> dict[str, Any]:
    """With its format, its version and any columns checked."""
    saved = an_object(json.loads(text, object_pairs_hook=_without_repeats), "it")
    if saved["format"] != name:
        raise ValueError(f"its format is {show(saved['format'])}")
    if type(saved["version"]) is not int or saved["version"] < 1:
        raise _wrong(saved["version"], "its version", "a whole number from 1")
    if saved["version"] not in versions:
        raise ValueError(
            f"it has version {show(saved['version'])} and this release reads up to version "
            f"{versions[-1]}; upgrade eorank"
        )
    if (columns := saved.get("columns")) is not None and not (
        isinstance(columns, list) and all(isinstance(column, str) for column in columns)
    ):
        raise _wrong(columns, "columns", "a list of names")
    return saved


def groups_of(saved: dict[str, Any]) -> dict[Any, dict[str, Any]]:
    """Each entry, by its label."""
    groups = {}
    for i, entry in enumerate(a_list(saved["groups"], "groups")):
        label = a_label(an_object(entry, f"groups[{i}]")["label"], f"the label of groups[{i}]")
        if label in groups:
            raise ValueError(f"it lists a group twice: {show(label)}")
        groups[label] = entry
    return groups


def an_object(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _wrong(value, name, "a JSON object")
    return value


def a_list(value: Any, name: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise _wrong(value, name, "a list" + f" of {length}" * (length is not None))
    return value


def a_number(value: Any, name: str) -> float:
    if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
        raise _wrong(value, name, "a finite number")
    return float(value)


def numbers(value: Any, name: str, length: int | None = None) -> list[float]:
    return [a_number(item, f"{name}[{i}]") for i, item in enumerate(a_list(value, name, length))]


def a_label(value: Any, name: str) -> Any:
    """The inverse of `known_labels.stored`."""
    if isinstance(value, list):
        return tuple(a_label(part, name) for part in value)
    if isinstance(value, dict) and list(value) == ["hex"] and isinstance(value["hex"], str):
        return bytes.fromhex(value["hex"])
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return a_number(value, name)
    raise _wrong(value, name, 'a string, a number, {"hex": ...} or a list of those')


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"an object in it has the key {show(key)} twice")
        found[key] = value
    return found


def _wrong(value: Any, name: str, wanted: str) -> ValueError:
    return ValueError(f"{name} is {show(value)}, but must be {wanted}")
