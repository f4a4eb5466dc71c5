"""The audit of one pool in plain words. It is given plain values, and never sees the audit."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._types import Floats
from . import caveats, terms
from .caveats import PoolFacts
from .evidence import judged_ratios
from .naming import AS_IN_CODE, Naming
from .text import MOST_ROWS, Table, aligned, counted, decimal, is_wider, paragraphs, percent, points

_Row: TypeAlias = dict[str, Any]


class Facts(NamedTuple):
    """What is said of an audit at the cut-off k."""

    pool: PoolFacts
    k: int
    rows: list[_Row]  # as `Audit.by_group` gives them
    rankings: int
    delta: Floats  # this and the next leave out any groups that are too small to measure
    bound: float


class Chance(NamedTuple):
    """What the probabilities lead one to expect of a ranking's widest gap on labels."""

    widest: float
    predicted: float  # its widest gap on the probabilities
    bound: float  # EOR's, on the probabilities
    reach: float  # the 95th percentile


def _table(
    facts: Facts, by: str, most: int, cells: Callable[[_Row], list[str]], naming: Naming
) -> Table:
    """With more than `most` groups, only those with the lowest and the highest `by`."""
    rows, small = facts.rows, set(facts.pool.small)
    more = len(rows) - most
    if more > 0:
        rows = sorted(rows, key=lambda row: 2 if math.isnan(row[by]) else row[by])
        rows = rows[: most // 2] + rows[-most // 2 :]
    table = [[naming.cell(row["group"], row["group"] in small), *cells(row)] for row in rows]
    if more > 0:
        table.insert(most // 2, [f"({more:,} more)"] + [""] * (len(table[0]) - 1))
    return table


def group_table(facts: Facts, most: int, naming: Naming = AS_IN_CODE) -> Table:
    def cells(row: _Row) -> list[str]:
        return [
            f"{row['size']:,}",
            f"{row['relevant']:,.{0 if facts.pool.on_labels else 1}f}",
            f"{row['shown']:,.{0 if facts.rankings == 1 else 1}f}",
            percent(row["share"]),
        ]

    header = ["group", "size", facts.pool.relevant, f"in top {facts.k:,}", "share reached"]
    return [header, *_table(facts, "share", most, cells, naming)]


def rate_table(facts: Facts, most: int, naming: Naming = AS_IN_CODE) -> Table:
    rates, sizes = (np.array([row[by] for row in facts.rows]) for by in ("selection_rate", "size"))
    judged = judged_ratios(rates, sizes, facts.pool.has_small_groups)
    ratios = {row["group"]: own for row, own in zip(facts.rows, judged, strict=True)}

    def cells(row: _Row) -> list[str]:
        return [percent(row["selection_rate"]), decimal(ratios[row["group"]])]

    header = ["group", "selection rate", "impact ratio"]
    return [header, *_table(facts, "selection_rate", most, cells, naming)]


def warnings(facts: Facts, naming: Naming) -> list[str]:
    pool = facts.pool
    said = [*caveats.notes(pool, naming), caveats.taken_as_pool(pool, len(facts.delta))]
    if pool.has_small_groups and facts.k:
        shares = [row["share"] for row in facts.rows if row["relevant"]]
        at = next(i for i, note in enumerate(said) if note.startswith(caveats.TOO_SMALL))
        said[at] += (
            f" If every group counted, the gap in the top {facts.k:,} would be "
            f"{points(max(shares) - min(shares))} points."
        )
    return said


def findings(facts: Facts, chance: Chance | None, naming: Naming = AS_IN_CODE) -> list[str]:
    return [*headline(facts, chance, naming), *warnings(facts, naming)]


def headline(facts: Facts, chance: Chance | None, naming: Naming) -> list[str]:
    """`chance` is for an audit on labels."""
    pool, k, is_random = facts.pool, facts.k, facts.rankings > 1
    if pool.compared < 2:
        return [caveats.NO_GAP]
    if k == 0:
        return ["No candidate is shown, so there is no gap to measure."]

    small = set(pool.small)
    measured = (row for row in facts.rows if row["relevant"] and row["group"] not in small)
    low, *_, high = sorted(measured, key=lambda row: row["share"])
    at_cutoff = (
        f"{'On average, the' if is_random else 'The'} top {k:,} reach "
        f"{percent(high['share'])} of the {pool.relevant} candidates in "
        f"{naming.group(high['group'])} and {percent(low['share'])} of those in "
        f"{naming.group(low['group'])}: a gap of {points(high['share'] - low['share'])} points"
        f"{' between those averages' * is_random}"
        f"{f', the widest{terms.AMONG_LARGE}' * pool.has_small_groups}."
    )
    subject = "For one ranking drawn at random, the average" if is_random else "The"
    widest = (
        f"{subject} gap{' among those groups' * pool.has_small_groups} is widest at the top "
        f"{int(facts.delta.argmax()) + 1:,}, where it is {points(facts.delta.max())} points."
    )
    verdict = _against_chance(facts, chance) if chance else _against_bound(facts)
    return [at_cutoff, f"{widest} {verdict}"]


def _against_bound(facts: Facts) -> str:
    pool, widest = facts.pool, facts.delta.max()
    relation = (
        "more than"
        if is_wider(widest, facts.bound)
        else "level with"
        if widest > facts.bound + 1e-9
        else "within"
    )
    return (
        ("If this is the whole pool, that" if len(facts.delta) == pool.candidates else "That")
        + f" is {relation} the {points(facts.bound)} points that EOR guarantees"
        + f"{' when it ranks those groups alone' * pool.has_small_groups}."
    )


def _against_chance(facts: Facts, chance: Chance) -> str:
    reach = f"{points(chance.reach)} points in 95% of cases"
    is_unfair = is_wider(chance.predicted, chance.bound)
    ranking = (
        f"from the ranking, not from luck: the probabilities predict {points(chance.predicted)} "
        f"points for it, where EOR would keep within {points(chance.bound)}."
    )
    if is_wider(chance.widest, chance.reach):
        mostly = is_unfair and chance.predicted > chance.widest / 2
        cause = (
            "The likely cause is miscalibration."
            if facts.pool.miscalibrated
            else "Yet no group's labels clearly contradict its probabilities, so check again on "
            "more data."
        )
        return (
            f"{f'Most of that comes {ranking} The rest' if mostly else 'That'} is beyond chance: "
            f"if the probabilities were right, the gap would stay within {reach}. {cause}"
        )
    if facts.pool.miscalibrated and (not is_unfair or chance.predicted <= chance.reach / 2):
        return (
            "How much of that is luck cannot be told from probabilities that the labels contradict."
        )
    if not is_unfair and chance.widest > chance.reach + 1e-9:
        return f"That is at the edge of chance, which keeps this ranking's gap within {reach}."
    if not is_unfair or chance.predicted <= chance.reach / 2:
        return (
            "That is within chance: who turns out to be relevant is partly luck, which keeps this "
            f"ranking's gap within {reach}."
        )
    if chance.widest < chance.predicted / 2:
        return (
            f"That is far less than the {points(chance.predicted)} points that the probabilities "
            "predict for this ranking."
        )
    if facts.pool.miscalibrated:
        return (
            f"The probabilities predict {points(chance.predicted)} points for this ranking, but "
            "the labels contradict them."
        )
    return f"That comes {ranking} With chance added, it stays within {reach}."


def scope(facts: Facts) -> str:
    pool, length = facts.pool, len(facts.delta)
    what = "a ranking" if facts.rankings == 1 else f"a mix of {facts.rankings:,} rankings"
    part = "" if length == pool.candidates else f"the top {length:,} of "
    return (
        f"Audit of {what} of {part}{counted(pool.candidates, 'candidate')} in "
        f"{counted(len(facts.rows), 'group')}, on "
        + ("true labels" if pool.on_labels else "probabilities")
    )


def summarise(facts: Facts, chance: Chance | None) -> str:
    tables = (aligned(table(facts, MOST_ROWS)) for table in (group_table, rate_table))
    said, rates = paragraphs(findings(facts, chance)), paragraphs([terms.RATES])
    return "\n\n".join([scope(facts), paragraphs([terms.OPENING]), said, *tables, rates])
