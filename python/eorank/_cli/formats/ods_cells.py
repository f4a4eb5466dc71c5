"""The value of one .ods cell."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

from ..messages import Refusal

OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_MOST_SPACES = 32_767  # in one run; the longest text that a spreadsheet's cell holds
_PARAGRAPHS = (f"{_TEXT}p", f"{_TEXT}h")
_CHARACTERS = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
#: Reading aids, footnotes and the bullets of a list stand beside the text.
_ASIDES = (f"{_TEXT}ruby-text", f"{_TEXT}note", f"{_TEXT}number")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")


def cell_value(cell: Element) -> Any:
    """None if the cell stores nothing, not even empty text."""
    shown = "\n".join(lines) if (lines := list(_lines(cell))) else None
    kind = cell.get(f"{OFFICE}value-type")
    if cell.get(_CALC_TYPE) == "error" or (kind is None and shown):
        return shown
    if kind == "string":
        return cell.get(f"{OFFICE}string-value", shown)
    if kind == "boolean" and (stored := cell.get(f"{OFFICE}boolean-value")):
        return stored.lower() in ("true", "1")
    if kind == "date" and (stored := cell.get(f"{OFFICE}date-value")):
        return _date(stored)
    if kind == "time" and (stored := cell.get(f"{OFFICE}time-value")):
        return _time(stored)
    if stored := cell.get(f"{OFFICE}value"):
        return shown if shown and _is_padded(shown, stored) else float(stored)
    return shown


def _is_padded(shown: str, stored: str) -> bool:
    """An id such as 00123 or 12-34, which is a number in a format that pads it."""
    digits = shown.replace("-", "").lstrip("0") or "0"
    return digits == stored and bool(re.fullmatch("0[-0-9]+|[0-9]+-[-0-9]+", shown))


def _is_own_text(element: Element) -> bool:
    """Comments and drawings hold paragraphs too, under other namespaces."""
    return element.tag.startswith(_TEXT) and element.tag not in _ASIDES


def _lines(parent: Element) -> Iterator[str]:
    for child in parent:
        if child.tag in _PARAGRAPHS:
            yield _text(child)
        elif _is_own_text(child):  # a list, or one of its items
            yield from _lines(child)


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        if (count := int(element.get(f"{_TEXT}c", 1))) > _MOST_SPACES:
            raise Refusal(
                f"a cell has {count:,} spaces in a row, but the limit is {_MOST_SPACES:,}"
            )
        return " " * count
    text = _CHARACTERS.get(element.tag) or element.text or ""
    if not len(element):
        return text
    inner = (
        (_text(child) if _is_own_text(child) else "") + (child.tail or "") for child in element
    )
    return text + "".join(inner)


def _date(stored: str) -> dt.date | str:
    """Stays text if a cell of xlsx could not hold it: with a zone, or in a year past 9999."""
    with suppress(ValueError):
        if len(stored) == len("2000-01-01"):
            return dt.date.fromisoformat(stored)
        if found := re.fullmatch(r"(.{10}T\d\d:\d\d(?::\d\d)?)(\.\d+)?", stored):
            return dt.datetime.fromisoformat(found[1]) + dt.timedelta(seconds=float(found[2] or 0))
    return stored


def _time(stored: str) -> dt.time | dt.timedelta | str:
    """A time of day if it can be one, and else a duration."""
    with suppress(ValueError, OverflowError):
        if found := _DURATION.fullmatch(stored):
            days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
            span = dt.timedelta(days, seconds, minutes=minutes, hours=hours)
            return -span if found[1] else span if span.days else (dt.datetime.min + span).time()
    return stored
