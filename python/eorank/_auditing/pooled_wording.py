"""Pooled shares in plain words."""

from typing import Any

import numpy as np

from .._clicks import ALL_IN_THE_TOP
from .._types import Floats
from . import miscalibration, terms
from .caveats import TOO_SMALL
from .evidence import FEWEST, impact_ratios, lowest_ratio
from .naming import AS_IN_CODE, Naming
from .policies import plain_name
from .pooled import Pooled, measured
from .price import Outcome, price
from .text import (
    MOST_ROWS,
    Table,
    aligned,
    counted,
    decimal,
    is_wider,
    paragraphs,
    percent,
    points,
    to_json,
    with_error,
)

KEY = (
    "Found is the part of all relevant candidates that is shown. The gap of one query is taken at "
    "this cut-off alone, in points, and averaged over the queries that have one. Stochastic EOR is "
    f"drawn at random, and its shares are the exact average over all draws. {terms.IMPACT_RATIO}"
)


def has_gap(pooled: Pooled) -> bool:
    return pooled.k > 0 and int(np.count_nonzero(pooled.relevant)) > 1


def taken_as_pool(candidates: int, shown: int) -> str:
    start = f"Each query's pool was taken to be its own rows, {candidates:,} in all"
    if shown < candidates:
        return f"{start}, including {candidates - shown:,} that were not shown."
    return (
        f"{start}, every one of them shown. If they are only the pages that were served from "
        "larger pools, these figures do not hold, and a group that is never shown does not "
        "appear: add the rows that were not shown."
    )


def proviso(candidates: int, shown: int) -> str:
    """To end a sentence that names a group as ahead or behind."""
    return ", if these rows are the whole pools" * (shown == candidates)


def _spread(pooled: Pooled, name: str, naming: Naming) -> str:
    reach = pooled.rankings[name]
    low, high = reach.share[[reach.lowest, reach.highest]]
    relevant = "relevant" if pooled.on_labels else "expected relevant"
    start = (
        f"pooled over {counted(pooled.queries, 'query', 'queries')}, the top {pooled.k:,} reach "
        f"{percent(low)} of the {relevant} candidates in"
    )
    if high - low < 1e-9:
        return f"{start} every group{' that is large enough to measure' * bool(pooled.small)}."
    lowest, highest = (naming.group(pooled.groups[g]) for g in (reach.lowest, reach.highest))
    rest = f"and {percent(high)} of those in {highest}"
    gap = f"{points(high - low)} points{with_error(reach.lead_stderr)}"
    if pooled.queries == 1:
        return f"{start} {lowest}, {rest}: a gap of {gap}."
    if not reach.beyond_chance:
        return f"{start} {lowest}, {rest}. These queries cannot tell that gap of {gap} from chance."
    return (
        f"{start} {lowest}, which is left furthest behind{with_error(reach.stderr[reach.lowest])}, "
        f"{rest}{proviso(pooled.candidates, pooled.shown)}. That gap of {gap} is beyond chance."
    )


def _why_draws_differ(pooled: Pooled) -> list[str]:
    """If they differ by much, or by enough to account for the first ranking's gap."""
    shares = pooled.expected_if_drawn
    if pooled.small and len(shares):
        shares = shares[measured(pooled.relevant)]
    shares = shares[~np.isnan(shares)]
    if pooled.queries < 2 or len(shares) < 2:
        return []
    first = next(iter(pooled.rankings.values()))
    own_gap = first.share[first.highest] - first.share[first.lowest]
    accounts_for_it = first.beyond_chance and np.ptp(shares) > own_gap / 3
    if not (accounts_for_it or shares.max() > 1.1 * shares.min()):
        return []
    return [
        "Even under stochastic EOR, which gives the groups of each query equal shares, pooled "
        f"shares here would run from {percent(shares.min())} to {percent(shares.max())}. The cause "
        "is that queries differ: one group has more of its relevance in the queries where the list "
        "covers less of it. Boosts, one factor on each group's probabilities, make pooled shares "
        "equal, but usually find less than a plain sort. Fit them with `eorank boosts` or "
        "Boosts.fit."
    ]


def _outcome(pooled: Pooled, name: str) -> Outcome:
    reach = pooled.rankings[name]
    return Outcome(plain_name(name), reach.found, lowest_ratio(reach.impact_ratios))


def _under(name: str) -> str:
    return plain_name(name) if name == "logged" else f"under {plain_name(name)}"


def _best_other(pooled: Pooled) -> list[str]:
    """The ranking that does most for the group furthest behind, with its price."""
    lowest = {name: reach.share[reach.lowest] for name, reach in pooled.rankings.items()}
    first, *others = lowest
    if not others:
        return []
    best = max(others, key=lambda name: float(points(lowest[name])))
    if not is_wider(lowest[best], lowest[first]):
        return ["No other ranking here raises the lowest share."]
    return [
        f"Of the other rankings, {plain_name(best)} raises the lowest share the most, from "
        f"{percent(lowest[first])} to {percent(lowest[best])}. "
        + price(_outcome(pooled, best), _outcome(pooled, first)._replace(name=_under(first)))
    ]


def found_beside_the_log(pooled: Pooled, method: str) -> str:
    """The price of a method's smaller gaps within a query."""
    return (
        f" It would find {percent(pooled.rankings[method].found)} of all relevant candidates in "
        f"the top {pooled.k:,}, against {percent(pooled.rankings['logged'].found)} as logged."
    )


def _by_attention(pooled: Pooled, naming: Naming) -> list[str]:
    said = [
        "The labels are taken as clicks. Each counts for 1 over its place's attention, which "
        "undoes the position bias."
    ] * pooled.are_clicks
    name, first = next(iter(pooled.rankings.items()))
    if first.attention_share is None:
        return said
    low, high = (
        f"{percent(first.attention_share[g])} for {naming.group(pooled.groups[g])}"
        for g in _ends(pooled, first.attention_share)
    )
    return [
        *said,
        "An attention share counts each place by the chance that it is looked at. Those run from "
        f"{low} to {high} {_under(name)}.",
    ]


def _ends(pooled: Pooled, shares: Floats) -> list[int]:
    among = np.where(measured(pooled.relevant), shares, np.nan)
    return [int(np.nanargmin(among)), int(np.nanargmax(among))]


def findings(pooled: Pooled, naming: Naming = AS_IN_CODE) -> list[str]:
    """Of the first ranking, and then briefly of the others."""
    notes = []
    if pooled.counts:
        notes = [miscalibration.verdict(pooled.miscalibrated, pooled.counts, pooled.groups, naming)]
    if not has_gap(pooled):
        return notes
    if small := [pooled.groups[g] for g in pooled.small]:
        notes.append(
            f"{TOO_SMALL}, with under {FEWEST} relevant candidates in all queries, and so left out "
            f"of the lowest and highest pooled shares: {naming.groups(small)}."
        )
    first = next(iter(pooled.rankings))
    if (
        pooled.shown == pooled.candidates
        and np.nanmin(pooled.rankings[first].share) > 1 - 1e-9
        and pooled.queries > 1
    ):
        return [ALL_IN_THE_TOP, *notes]
    subject = _under(first)
    spread = f"{subject[0].upper()}{subject[1:]}, {_spread(pooled, first, naming)}"
    return [
        spread,
        *_best_other(pooled),
        *_by_attention(pooled, naming),
        *_why_draws_differ(pooled),
        *notes,
    ]


def ranking_table(pooled: Pooled) -> Table:
    table = [
        [
            "ranking",
            "lowest share",
            "highest share",
            "found",
            f"gap of one query at {pooled.k:,}",
            "impact ratio",
        ]
    ]
    for name, reach in pooled.rankings.items():
        row = [
            plain_name(name),
            *map(percent, [*reach.share[[reach.lowest, reach.highest]], reach.found]),
            points(reach.mean_gap),
            decimal(lowest_ratio(reach.impact_ratios)),
        ]
        if (shares := reach.attention_share) is not None:
            table[0][6:] = ["attention shares"]
            row.append(" to ".join(map(percent, shares[_ends(pooled, shares)])))
        table.append(row)
    return table


def furthest_first(pooled: Pooled, most: int) -> list[int]:
    """The groups by the first ranking's share. Beyond `most`, those at the two ends."""
    share = next(iter(pooled.rankings.values())).share
    order = np.argsort(share, kind="stable")[: np.count_nonzero(pooled.relevant)].tolist()
    return list(order if len(order) <= most else order[: most // 2] + order[-(most // 2) :])


def group_table(pooled: Pooled, most: int, naming: Naming = AS_IN_CODE) -> Table:
    first, *others = pooled.rankings.values()
    small = set(pooled.small)
    names = list(map(plain_name, pooled.rankings))
    relevant = "relevant" if pooled.on_labels else "expected relevant"
    table = [
        [
            naming.cell(pooled.groups[g], g in small),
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


def rate_table(pooled: Pooled, most: int, naming: Naming = AS_IN_CODE) -> Table:
    """Under the first ranking, from the lowest rate up."""
    first, reach = next(iter(pooled.rankings.items()))
    rates, ratios, small = reach.selection_rate, reach.impact_ratios, set(pooled.small)
    return [["group", f"selection rate, {plain_name(first)}", "impact ratio"]] + [
        [naming.cell(pooled.groups[g], g in small), percent(rates[g]), decimal(ratios[g])]
        for g in np.argsort(rates, kind="stable")[:most]
    ]


def tables(pooled: Pooled) -> str:
    return (
        f"Pooled share of each group in the top {pooled.k:,}:\n"
        f"{aligned(group_table(pooled, MOST_ROWS))}\n\n{aligned(ranking_table(pooled))}\n\n"
        + paragraphs([KEY])
    )


def as_plain(pooled: Pooled) -> dict[str, Any]:
    """For JSON."""
    rankings = [
        {
            "ranking": name,
            "found": reach.found,
            "mean_delta_at_k": reach.mean_gap,
            "impact_ratio": impact_ratios(reach.selection_rate).min(initial=1),
        }
        | ({} if reach.attention_share is None else {"attention_share": reach.attention_share})
        for name, reach in pooled.rankings.items()
    ]
    return {"k": pooled.k, "rankings": rankings, "groups": pooled.rows()}


def verdict(pooled: Pooled, naming: Naming = AS_IN_CODE) -> list[str]:
    nothing = (
        "Nothing is shown, or fewer than two groups have relevant candidates, so there is no gap "
        "to measure."
    )
    return [
        *filter(None, [pooled.note]),
        *[nothing] * (not has_gap(pooled)),
        *findings(pooled, naming),
        taken_as_pool(pooled.candidates, pooled.shown),
    ]


def summarise(pooled: Pooled) -> str:
    parts = [paragraphs([terms.OPENING_ON_QUERIES]), paragraphs(verdict(pooled))]
    return "\n\n".join([*parts, tables(pooled)] if has_gap(pooled) else parts)


def as_json(pooled: Pooled) -> str:
    return to_json({"queries": pooled.queries, "findings": verdict(pooled)} | as_plain(pooled))
