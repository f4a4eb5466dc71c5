"""The labels that a calibrator or boosts know: as they are saved, and matched with a call's own."""

from contextlib import suppress
from typing import Any

from .._errors import show


def in_known_order(
    labels: list[Any], names: list[str] | None, known: list[str] | None
) -> list[Any]:
    """`names` are those of a label's parts, which may be the known ones in another order."""
    if not (names and known):
        return labels
    if sorted(names) != sorted(known):
        names, known = ([name.casefold() for name in own] for own in (names, known))
    if names == known or sorted(names) != sorted(known):
        return labels
    order = [names.index(name) for name in known]
    return [tuple(label[i] for i in order) for label in labels]


def for_integers(numbers: dict[Any, int], signed: bool) -> list[tuple[int, int]]:
    """The labels that an integer array can hold, as the core reads them, with their numbers."""
    least, pairs = -(2**63) * signed, []
    for label, number in numbers.items():
        with suppress(TypeError, ValueError, OverflowError):
            if (whole := int(label)) in numbers and whole == label:
                in_core = (whole + 2**63) % 2**64 - 2**63
                pairs += [(in_core, number)] * (least <= whole < least + 2**64)
    return pairs


def stored(label: Any) -> Any:
    if isinstance(label, tuple):
        return list(map(stored, label))
    if isinstance(label, bytes):
        return {"hex": label.hex()}
    if not isinstance(label, str | int | float):
        raise TypeError(f"the label {show(label)} cannot be saved; fit with labels as strings")
    return label
