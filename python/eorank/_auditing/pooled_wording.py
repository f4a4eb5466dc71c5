"""Pooled shares in plain words."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from .pooled import Pooled
from .text import (
    MOST_ROWS,
    Table,
    aligned,
    counted,
    label_text,
    paragraphs,
    percent,
    points,
    to_json,
)

KEY = (
    "A pooled share is the part of a group's relevant candidates that is shown, summed over all "
    "queries. For stochastic it is the exact expectation."
)


def has_gap(pooled: Pooled) -> bool:
    return pooled.k > 0 and int(np.count_nonzero(pooled.relevant)) > 1


def _furthest_behind(pooled: Pooled, name: str) -> str:
    reach = pooled.rankings[name]
    low, high = reach.share[[reach.lowest, reach.highest]]
    relevant = "relevant" if pooled.on_labels else "expected relevant"
    start = f"pooled over {counted(pooled.queries, 'query', 'queries')}, the top {pooled.k:,} reach"
    if high - low < 1e-9:
        return f"{start} {percent(low)} of the {relevant} candidates in every group."
    error = reach.stderr[reach.lowest]
    sentence = (
        f"{start} {percent(low)} of the {relevant} candidates in group "
        f"{label_text(pooled.groups[reach.lowest])}, which is left furthest behind"
        + ("" if math.isnan(error) else f" (standard error {points(error)} points)")
        + f", and {percent(high)} of those in group {label_text(pooled.groups[reach.highest])}."
    )
    if pooled.queries == 1:
        return sentence
    if math.isnan(reach.lead_stderr):
        return f"{sentence} One of the two is in a single query, too few to rule out chance."
    # These two were picked as the furthest apart of all pairs.
    pairs = math.comb(int(np.count_nonzero(pooled.relevant)), 2)
    by_chance = high - low <= NormalDist().inv_cdf(1 - 0.025 / pairs) * reach.lead_stderr
    return sentence + " Chance alone could give that gap." * bool(by_chance)


def findings(pooled: Pooled) -> list[str]:
    """Of the first ranking, and then briefly of the others."""
    if not has_gap(pooled):
        return []
    first, *others = pooled.rankings
    subject = "As logged" if first == "logged" else f"Under {first}"
    sentences = [f"{subject}, {_furthest_behind(pooled, first)}"]
    if others:
        lowest = (
            f"{percent(np.nanmin(pooled.rankings[name].share))} under {name}" for name in others
        )
        sentences.append(f"Showing as many, the lowest pooled share would be {', '.join(lowest)}.")
    return sentences


def ranking_table(pooled: Pooled) -> Table:
    header = [
        "ranking",
        "furthest behind",
        "its share",
        "highest share",
        "all found",
        "gap of one query",
    ]
    return [header] + [
        [
            name,
            "-"
            if not np.ptp(reach.share[[reach.lowest, reach.highest]]) >= 1e-9
            else label_text(pooled.groups[reach.lowest]),
            *map(percent, [*reach.share[[reach.lowest, reach.highest]], reach.found]),
            points(reach.mean_gap),
        ]
        for name, reach in pooled.rankings.items()
    ]


def furthest_first(pooled: Pooled, most: int) -> list[int]:
    """The groups by the first ranking's share. Beyond `most`, those at the two ends."""
    share = next(iter(pooled.rankings.values())).share
    order = np.argsort(share, kind="stable")[: np.count_nonzero(pooled.relevant)].tolist()
    return list(order if len(order) <= most else order[: most // 2] + order[-(most // 2) :])


def group_table(pooled: Pooled, most: int) -> Table:
    first, *others = pooled.rankings.values()
    names = list(pooled.rankings)
    relevant = "relevant" if pooled.on_labels else "expected relevant"
    table = [
        [
            label_text(pooled.groups[g]),
            f"{pooled.relevant[g]:,.{0 if pooled.on_labels else 1}f}",
            percent(first.share[g]),
            points(first.stderr[g]),
            *(percent(reach.share[g]) for reach in others),
        ]
        for g in furthest_first(pooled, most)
    ]
    if (more := np.count_nonzero(pooled.relevant) - len(table)) > 0:
        table.insert(most // 2, [f"({more:,} more)"] + [""] * (len(names) + 2))
    return [["group", relevant, names[0], "standard error", *names[1:]], *table]


def tables(pooled: Pooled) -> str:
    return (
        f"Pooled share of each group in the top {pooled.k:,}:\n"
        f"{aligned(group_table(pooled, MOST_ROWS))}\n\n{aligned(ranking_table(pooled))}\n\n"
        + paragraphs([KEY])
    )


def as_plain(pooled: Pooled) -> dict[str, Any]:
    """For JSON."""
    rankings = [
        {"ranking": name, "found": reach.found, "mean_delta_at_k": reach.mean_gap}
        for name, reach in pooled.rankings.items()
    ]
    return {"k": pooled.k, "rankings": rankings, "groups": pooled.rows()}


def verdict(pooled: Pooled) -> list[str]:
    return findings(pooled) or [
        "Nothing is shown, or fewer than two groups have relevant candidates, so there is no gap "
        "to measure."
    ]


def summarise(pooled: Pooled) -> str:
    return paragraphs(verdict(pooled)) + (f"\n\n{tables(pooled)}" if has_gap(pooled) else "")


def as_json(pooled: Pooled) -> str:
    return to_json({"queries": pooled.queries, "findings": verdict(pooled)} | as_plain(pooled))
