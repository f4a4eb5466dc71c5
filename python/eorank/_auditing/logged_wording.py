"""The gaps of logged queries in plain words. It is given plain values, and never sees the audit."""

from typing import Any, NamedTuple

from .._types import Floats, Indices
from .chance import is_beyond_chance
from .naming import AS_IN_CODE, Naming
from .text import Table, counted, label_text, percent, points, with_error

_FEWEST_FOR_ERROR = 10  # queries, from whose spread a standard error can be told


class Facts(NamedTuple):
    groups: list[Any]
    queries: int
    one_group_queries: int
    queries_at: Indices
    delta: Floats
    stderr: Floats
    signed_delta: tuple[Floats, Floats] | None  # with its standard error
    mean_delta: Floats  # this and the next two: of each measured query
    eor_mean_delta: Floats
    candidates: Indices
    method: str  # the name of the one that stands beside the log
    price: str  # a sentence on what that would find


def _lead(facts: Facts, j: int, proviso: str, naming: Naming) -> str:
    """Whether one of two groups is ahead at position j."""
    count = int(facts.queries_at[j])
    if facts.signed_delta is None or count < 2:
        return ""
    mean, stderr = (float(curve[j]) for curve in facts.signed_delta)
    size = f"{points(abs(mean))} points{with_error(stderr) * (count >= _FEWEST_FOR_ERROR)}"
    if not is_beyond_chance(count * mean, count * (count - 1) * stderr**2 + count * mean**2):
        return f" On average one group leads there by {size}, but that may be chance."
    ahead = naming.group(facts.groups[mean < 0])
    return f" On average, {ahead} is ahead there by {size}, which is beyond chance{proviso}."


def coverage(facts: Facts) -> list[str]:
    """Which queries the gaps rest on."""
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
    longest = facts.candidates.max()
    return [f"Queries measured: {measured:,}; the longest has {longest:,} candidates.", *left_out]


def findings(facts: Facts, proviso: str, naming: Naming) -> list[str]:
    if not (measured := len(facts.mean_delta)):
        return []
    # Deep positions rest on a few long queries, so look where at least half are present.
    j = int(facts.delta[2 * facts.queries_at >= measured].argmax())
    count = int(facts.queries_at[j])
    error = (
        with_error(facts.stderr[j])
        if count >= _FEWEST_FOR_ERROR or facts.queries == 1
        else f", in only {counted(count, 'query', 'queries')}"
    )
    widest = (
        "Over the positions that most queries reach, the average gap is widest at the top "
        f"{j + 1:,}: {points(facts.delta[j])} points{error}."
    ) + _lead(facts, j, proviso, naming)
    basis = (
        f" That rests on the {measured:,} of {facts.queries:,} queries that have a gap to measure."
    )
    return [
        f"Within a query, the average gap between groups is {points(facts.mean_delta.mean())} "
        f"points as logged, over all its cut-offs.{basis * (measured < facts.queries)} With the "
        f"same candidates, {facts.method} would give "
        f"{points(facts.eor_mean_delta.mean())}.{facts.price}",
        widest,
    ]


def query_table(rows: list[dict[str, Any]], keys: int, method: str) -> Table:
    """The first `keys` values of a row name its query."""
    gaps = ["mean_delta", "max_delta", "eor_mean_delta"]
    return [
        ["query", "average gap", "widest gap", f"{method}'s average", "candidates", "groups"]
    ] + [
        [label_text(tuple(row.values())[:keys]), *(points(row[name]) for name in gaps)]
        + [f"{row[name]:,}" for name in ("candidates", "groups")]
        for row in rows
    ]


def group_table(by_group: list[dict[str, Any]], most: int, naming: Naming = AS_IN_CODE) -> Table:
    return [["group", "candidates", "measured queries", "average share reached"]] + [
        [
            naming.cell(row["group"]),
            f"{row['size']:,}",
            f"{row['queries']:,}",
            percent(row["mean_share"]),
        ]
        for row in sorted(by_group, key=lambda row: -row["size"])[:most]
    ]
