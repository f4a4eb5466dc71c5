"""The value that a label spells. Each format has its own way with 1.0, TRUE and midnight."""

import re
from decimal import Decimal

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,30})([.,]0{1,2})?")
#: Not 1,250, which may be a thousand.
_FRACTION = re.compile(r"-?[0-9]+(\.[0-9]+|,(?![0-9]{3}$)[0-9]+|(\.[0-9]+)?[eE][+-][0-9]{1,3})")
_CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[Tt ])?(\d\d:\d\d:\d\d)(?:\.(\d+))?")


def whole_number(label: str) -> str | None:
    """The digits of a whole number, such as 7, 7.0 or 7,00. 007 is a code, and not one."""
    found = _WHOLE.fullmatch(label)
    return found[1] if found else None


def is_number(label: str) -> bool:
    return bool(_WHOLE.fullmatch(label) or _FRACTION.fullmatch(label))


def as_value(label: str) -> str:
    """Spells each number, boolean and time in one way, in each part of a combined label."""
    return " / ".join(map(_part_as_value, label.split(" / ")))


def _part_as_value(text: str) -> str:
    if text.lower() in ("true", "false"):
        return text.lower()
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    if _FRACTION.fullmatch(text):
        digits = f"{Decimal(text.replace(',', '.')):f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if found := _CLOCK.fullmatch(text):
        day, clock = found[1], f"{found[2]}.{found[3] or ''}".rstrip("0").rstrip(".")
        return clock if day is None else day if clock == "00:00:00" else f"{day} {clock}"
    return re.sub(r"(?<=\d)\.0$", "", text)
