"""The audit of one pool in plain words. It is given plain values, and never sees the audit."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from .text import MOST_ROWS, Table, aligned, counted, label_text, paragraphs, percent, points

LOOSE_BOUND = 0.2


class Facts(NamedTuple):
    """What is said of an audit at the cut-off k."""

    k: int
    rows: list[dict[str, Any]]  # as `Audit.by_group` gives them
    candidates: int
    rankings: int
    on_labels: bool
    delta: Floats
    delta_bound: float
    expected: Floats  # each group's sum of probabilities
    first_steps: Floats


def group_table(facts: Facts, most: int | None = None) -> Table:
    """With more than `most` groups, only those with the lowest and the highest shares."""
    k, rows = facts.k, list(facts.rows)
    relevant = "relevant" if facts.on_labels else "expected relevant"
    header = ["group", "size", relevant, f"in top {k:,}", "share reached"]
    if most and len(rows) > most:
        rows.sort(key=lambda row: 2 if math.isnan(row["share"]) else row["share"])
    table = [
        [
            label_text(row["group"]),
            f"{row['size']:,}",
            f"{row['relevant']:,.{0 if facts.on_labels else 1}f}",
            f"{row['shown']:,.{0 if facts.rankings == 1 else 1}f}",
            percent(row["share"]),
        ]
        for row in rows
    ]
    if most and len(rows) > most:
        table[most // 2 : -most // 2] = [[f"({len(rows) - most:,} more)", "", "", "", ""]]
    return [header, *table]


def findings(facts: Facts) -> list[str]:
    k, rows = facts.k, facts.rows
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
    relevant = "relevant" if facts.on_labels else "expected relevant"
    sentences = [
        f"The top {k:,} reach {percent(high['share'])} of the {relevant} candidates in group "
        f"{label_text(high['group'])} and {percent(low['share'])} of those in group "
        f"{label_text(low['group'])}: a gap of {points(high['share'] - low['share'])} points."
    ]
    mixed, widest = facts.rankings > 1, facts.delta.max()
    worst = (
        f"{'For one ranking drawn at random, the average' if mixed else 'The'} gap is widest at "
        f"the top {int(facts.delta.argmax()) + 1:,}, where it is {points(widest)} points."
    )
    bound = f"{points(facts.delta_bound)} points that Equal-Opportunity Ranking guarantees"
    if facts.on_labels:
        verdict = (
            f"True labels add chance, so the {bound} on the probabilities is only a guide here."
        )
    elif widest <= facts.delta_bound + 1e-9:
        verdict = f"That is within the {bound}."
    else:
        verdict = f"That is more than the {bound}."
    if facts.delta_bound >= LOOSE_BOUND:
        g = int(np.nanargmax(facts.first_steps))
        notes.append(
            f"The guarantee is too loose to be of use: group {label_text(rows[g]['group'])} "
            f"expects so few relevant candidates ({facts.expected[g]:.2g}) that one moves its "
            f"share by {points(facts.first_steps[g])} points."
            + (
                " Merge tiny groups, or use the pairwise method, which bounds each pair."
                if len(compared) > 2
                else ""
            )
        )
    return [*sentences, f"{worst} {verdict}", *notes]


def scope(facts: Facts) -> str:
    length = len(facts.delta)
    what = "a ranking" if facts.rankings == 1 else f"a mix of {facts.rankings:,} rankings"
    basis = "true labels" if facts.on_labels else "probabilities"
    part = "" if length == facts.candidates else f"the top {length:,} of "
    return (
        f"Audit of {what} of {part}{counted(facts.candidates, 'candidate')} in "
        f"{counted(len(facts.rows), 'group')}, on {basis}"
    )


def summarise(facts: Facts) -> str:
    table = aligned(group_table(facts, MOST_ROWS))
    return f"{scope(facts)}\n\n{table}\n\n{paragraphs(findings(facts))}"
