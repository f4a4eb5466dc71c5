"""The gaps of logged queries in plain words. It is given plain values, and never sees the audit."""

from typing import Any, NamedTuple

from .._types import Floats, Indices
from .text import Table, counted, label_text, percent, points


class Facts(NamedTuple):
    groups: list[Any]
    queries: int
    one_group_queries: int
    queries_at: Indices
    delta: Floats
    stderr: Floats
    signed_delta: Floats | None
    mean_delta: Floats  # this and the next two: of each measured query
    eor_mean_delta: Floats
    candidates: Indices


def findings(facts: Facts) -> list[str]:
    measured, of_all = len(facts.mean_delta), counted(facts.queries, "query", "queries")
    left_out = []
    if empty := facts.queries - facts.one_group_queries - measured:
        left_out.append(f"{empty:,} of {of_all} showed nothing, and so have no gap to measure.")
    if facts.one_group_queries or not facts.queries:
        left_out.append(
            f"{facts.one_group_queries:,} of {of_all} had fewer than two groups with relevant "
            "candidates. Those are left out of the gaps: they are neither fair nor unfair."
        )
    if not measured:
        return left_out
    # Deep positions rest on a few long queries, so look where at least half are present.
    j = int(facts.delta[2 * facts.queries_at >= measured].argmax())
    error = f" (standard error {points(facts.stderr[j])})" if facts.queries_at[j] > 1 else ""
    widest = (
        "Over the positions that most queries reach, the average gap is widest at the top "
        f"{j + 1:,}: {points(facts.delta[j])} points{error}."
    )
    if facts.signed_delta is not None and abs(facts.signed_delta[j]) > 1e-9:
        ahead = label_text(facts.groups[int(facts.signed_delta[j] < 0)])
        widest += f" On average, group {ahead} is ahead there."
    return [
        f"Within a query, the average gap between groups is {points(facts.mean_delta.mean())} "
        "points as logged. Equal-Opportunity Ranking (EOR) of the same candidates would give "
        f"{points(facts.eor_mean_delta.mean())}.",
        widest,
        f"Queries measured: {measured:,}; the longest has {facts.candidates.max():,} candidates.",
        *left_out,
    ]


def query_table(rows: list[dict[str, Any]], keys: int) -> Table:
    """The first `keys` values of a row name its query."""
    gaps = ["mean_delta", "max_delta", "eor_mean_delta"]
    return [["query", "candidates", "groups", "average gap", "widest gap", "EOR's average"]] + [
        [label_text(tuple(row.values())[:keys]), f"{row['candidates']:,}", f"{row['groups']:,}"]
        + [points(row[name]) for name in gaps]
        for row in rows
    ]


def group_table(by_group: list[dict[str, Any]], most: int) -> Table:
    return [["group", "candidates", "measured queries", "average share reached"]] + [
        [
            label_text(row["group"]),
            f"{row['size']:,}",
            f"{row['queries']:,}",
            percent(row["mean_share"]),
        ]
        for row in sorted(by_group, key=lambda row: -row["size"])[:most]
    ]
