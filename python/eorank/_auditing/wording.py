"""Results as text: tables, JSON, and an audit's findings in plain words."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .audit import Audit

#: A header and rows, all text.
Table = list[list[str]]

LOOSE_BOUND = 0.2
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


def percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{points(share)}%"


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


def group_table(audit: Audit, k: int, most: int | None = None) -> Table:
    """With more than `most` groups, only those with the lowest and the highest shares."""
    rows = audit.by_group(k)
    relevant = "relevant" if audit._pool.on_labels else "expected relevant"
    header = ["group", "size", relevant, f"in top {k:,}", "share reached"]
    if most and len(rows) > most:
        rows.sort(key=lambda row: 2 if math.isnan(row["share"]) else row["share"])
    table = [
        [
            label_text(row["group"]),
            f"{row['size']:,}",
            f"{row['relevant']:,.{0 if audit._pool.on_labels else 1}f}",
            f"{row['shown']:,.{0 if len(audit._orders) == 1 else 1}f}",
            percent(row["share"]),
        ]
        for row in rows
    ]
    if most and len(rows) > most:
        table[most // 2 : -most // 2] = [[f"({len(rows) - most:,} more)", "", "", "", ""]]
    return [header, *table]


def findings(audit: Audit, k: int) -> list[str]:
    pool, rows = audit._pool, audit.by_group(k)
    compared = [row for row in rows if row["relevant"] > 0]
    notes = []
    if len(compared) < len(rows):
        notes.append(
            f"Left out of the gap: {counted(len(rows) - len(compared), 'group')} with no relevant "
            "candidates."
        )
    if len(compared) < 2:
        return [
            "Fewer than two groups have relevant candidates, so there is no gap to measure.",
            *notes,
        ]
    if k == 0:
        return ["No candidate is shown, so there is no gap to measure.", *notes]

    ranked = sorted(compared, key=lambda row: row["share"])
    low, high = ranked[0], ranked[-1]
    relevant = "relevant" if pool.on_labels else "expected relevant"
    sentences = [
        f"The top {k:,} reach {percent(high['share'])} of the {relevant} candidates in group "
        f"{label_text(high['group'])} and {percent(low['share'])} of those in group "
        f"{label_text(low['group'])}: a gap of {points(high['share'] - low['share'])} points."
    ]
    mixed = len(audit._orders) > 1
    worst = (
        f"{'For one ranking drawn at random, the average' if mixed else 'The'} gap is widest at "
        f"the top {int(audit.delta.argmax()) + 1:,}, where it is {points(audit.max_delta)} points."
    )
    bound = f"{points(audit.delta_bound)} points that Equal-Opportunity Ranking guarantees"
    if pool.on_labels:
        verdict = (
            f"True labels add chance, so the {bound} on the probabilities is only a guide here."
        )
    elif audit.max_delta <= audit.delta_bound + 1e-9:
        verdict = f"That is within the {bound}."
    else:
        verdict = f"That is more than the {bound}."
    if audit.delta_bound >= LOOSE_BOUND:
        g = int(np.nanargmax(pool.first_steps))
        notes.append(
            f"The guarantee is too loose to be of use: group {label_text(pool.labels[g])} expects "
            f"so few relevant candidates ({pool.expected[g]:.2g}) that one moves its share by "
            f"{points(pool.first_steps[g])} points."
            + (
                " Merge tiny groups, or use the pairwise method, which bounds each pair."
                if len(compared) > 2
                else ""
            )
        )
    return [*sentences, f"{worst} {verdict}", *notes]


def scope(audit: Audit) -> str:
    pool, length = audit._pool, len(audit.delta)
    what = "a ranking" if len(audit._orders) == 1 else f"a mix of {len(audit._orders):,} rankings"
    basis = "true labels" if pool.on_labels else "probabilities"
    part = "" if length == pool.n else f"the top {length:,} of "
    return (
        f"Audit of {what} of {part}{counted(pool.n, 'candidate')} in "
        f"{counted(len(audit.groups), 'group')}, on {basis}"
    )


def summarise(audit: Audit, k: int) -> str:
    table = aligned(group_table(audit, k, MOST_ROWS))
    return f"{scope(audit)}\n\n{table}\n\n{paragraphs(findings(audit, k))}"
