"""Numbers and labels as text: tables, paragraphs and JSON."""

import json
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

#: A header and rows, all text.
Table = list[list[str]]

MOST_ROWS = 20


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return " / ".join(map(label_text, label))
    text = label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)
    return text if text.isprintable() and text.strip() else repr(text)


def points(gap: float) -> str:
    """A gap between shares, in percentage points."""
    return (
        "-"
        if math.isnan(gap)
        else f"{100 * gap:.1f}"
        if gap >= 0.01
        else f"{100 * gap:.2g}"
        if gap >= 1e-6
        else "0.0"
    )


def is_wider(gap: float, limit: float) -> bool:
    """By enough to show when both are written as points."""
    return gap > limit + 1e-9 and points(gap) != points(limit)


def with_error(stderr: float) -> str:
    """An error of 0 only says that the few values seen were equal."""
    return "" if not stderr >= 1e-6 else f" (standard error {points(stderr)} points)"


def percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{points(share)}%"


def decimal(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.3f}"


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def aligned(table: Table) -> str:
    """The first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )


def paragraphs(sentences: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(sentence, 88) for sentence in sentences)


def to_json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist() if item.dtype.kind in "biu" else plain(item.tolist())
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        if isinstance(item, float):
            return item if math.isfinite(item) else None
        return item if item is None or isinstance(item, str | int) else label_text(item)

    return json.dumps(plain(value), allow_nan=False)
