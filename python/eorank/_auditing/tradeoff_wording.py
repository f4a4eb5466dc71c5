"""The trade-off in plain words."""

import math
from typing import NamedTuple

from . import terms
from .policies import PLAIN_SORT, plain_name
from .text import Table, aligned, counted, paragraphs, percent, points

_HEADLINE_STRENGTH = 0.8
AMONG_LARGE = "The lowest and highest shares leave out the groups that are too small to measure."


class Point(NamedTuple):
    method: str
    strength: float
    found: float
    lowest_share: float
    highest_share: float
    most_places: float = math.nan  # the greatest part of all places that one group takes
    most_places_group: str = ""


class Facts(NamedTuple):
    k: int
    queries: int
    on_labels: bool
    compared: int  # groups with any relevance
    points: list[Point]  # from the plain sort to the lottery
    notes: list[str]
    # The same without the groups that are too small to measure, if there are any.
    among_large: list[Point] | None = None
    has_attention: bool = False

    @property
    def judged(self) -> list[Point]:
        return self.among_large or self.points

    @property
    def suited(self) -> tuple[str, str]:
        """The usual method for so many queries, and the other that suits them."""
        return ("boosts", "stochastic") if self.queries > 1 else ("greedy", "pairwise")


def _effect(point: Point, plain: Point) -> str:
    before, after = percent(plain.lowest_share), percent(point.lowest_share)
    verb = "lifts" if point.lowest_share > plain.lowest_share else "lowers"
    share = (
        f"leaves the lowest share at {after}"
        if before == after
        else f"{verb} the lowest share from {before} to {after}"
    )
    if not (plain.found or point.found):
        return f"{share}, and like a plain sort finds nothing"
    if not plain.found:
        return (
            f"{share}, and finds {percent(point.found)} of all relevant candidates where a plain "
            "sort finds none"
        )
    change = point.found / plain.found - 1
    price = (
        "as much"
        if abs(change) < 5e-4
        else f"{percent(abs(change))} {'more' if change > 0 else 'less'}"
    )
    return f"{share}, and finds {price}"


def _leading(facts: Facts, strength: float) -> Point:
    """The usual method, unless the other that suits does better."""
    usual, other = (next(p for p in facts.judged if p[:2] == (m, strength)) for m in facts.suited)
    is_better = other.lowest_share > 1.1 * usual.lowest_share
    return other if is_better and (facts.queries == 1 or other.found >= usual.found) else usual


def findings(facts: Facts) -> list[str]:
    if facts.compared < 2:
        return ["Fewer than two groups have relevant candidates, so there is nothing to trade."]
    plain, strengths = facts.judged[0], {point.strength for point in facts.judged[:-1]} - {0}
    reached = (
        f"A plain sort finds {percent(plain.found)} of all relevant candidates, and gives the "
        f"groups shares from {percent(plain.lowest_share)} to {percent(plain.highest_share)}."
    )
    if not strengths:
        return [reached]
    usual = _leading(facts, min(sorted(strengths), key=lambda own: abs(own - _HEADLINE_STRENGTH)))
    full = _leading(facts, max(strengths))
    # Where the groups are close already, only the highest strengths change anything.
    if usual.lowest_share - plain.lowest_share < (full.lowest_share - plain.lowest_share) / 2:
        usual = full
    before, after = (points(own.highest_share - own.lowest_share) for own in (plain, usual))
    sentences = [
        f"With {plain_name(usual.method)}, a strength of {usual.strength:g} "
        f"{_effect(usual, plain)}."
        + f" The gap goes from {before} points to {after}."
        * (before != after)
    ]
    if max(strengths) > usual.strength:
        full = next(p for p in facts.judged if p[:2] == (usual.method, max(strengths)))
        sentences.append(f"A strength of {full.strength:g} {_effect(full, plain)}.")
    return [*sentences, reached]


def dials(facts: Facts) -> str:
    """The terms that only a trade-off uses."""
    boosts = " Boosts multiply each group's probabilities by one factor, and then sort."
    return (
        "Strength is a dial from 0, a plain sort by probability, to 1, shares as equal as the "
        "method can make them. Its price is finding less, which means showing fewer relevant "
        f"candidates than a plain sort does.{boosts * (facts.queries > 1)}"
    )


def key(facts: Facts) -> list[str]:
    relevant = "relevant" if facts.on_labels else "expected relevant"
    pooled = f", summed over {counted(facts.queries, 'query', 'queries')}" * (facts.queries > 1)
    sentences = [
        f"Shares count the {relevant} candidates in the top {facts.k:,}{pooled}. A random method "
        "shows its average." + f" {AMONG_LARGE}" * bool(facts.among_large)
    ]
    sentences.append(
        'Under "most places" is the group that fills the most of the lists, and its part.'
    )
    if facts.has_attention:
        sentences.append("Each place counts by its attention, the chance that it is looked at.")
    if facts.queries > 1:
        sentences.append(
            "Boosts were fitted on half of the queries and measured on the other half, both ways "
            "round."
        )
    return sentences + facts.notes


def table(facts: Facts) -> Table:
    return [["method", "strength", "found", "lowest share", "highest share", "most places"]] + [
        [
            plain_name(point.method),
            "-" if math.isnan(point.strength) else f"{point.strength:g}",
            *map(percent, point[2:5]),
            f"{point.most_places_group} {percent(point.most_places)}".strip(),
        ]
        for point in facts.judged
        if point.strength != 0 or point.method == PLAIN_SORT
    ]


def summarise(facts: Facts) -> str:
    parts = (
        paragraphs([f"{terms.OPENING} {dials(facts)}"]),
        paragraphs(findings(facts)),
        aligned(table(facts)),
        paragraphs(key(facts)),
    )
    return "\n\n".join(parts)
