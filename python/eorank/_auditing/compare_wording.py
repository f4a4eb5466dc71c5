"""A comparison of policies in plain words. It is given plain values, and never sees the audits."""

from typing import Any, NamedTuple

from . import caveats, terms
from .caveats import PoolFacts
from .evidence import FEWEST
from .naming import AS_IN_CODE, Naming, listed
from .price import Outcome, price
from .text import Table, aligned, decimal, paragraphs, percent, points

_SUMS = (
    "Unfairness sums the gap between all groups over all cut-offs: lower is fairer. Effectiveness "
    "sums the gain over a lottery: higher finds relevant candidates sooner."
)
#: What a reader usually chooses between. The two quotas are there only if a group is protected.
_MAIN_CHOICES = ("eor", "prp", "demographic_parity", "fair_star", "rooney")
_FEW = 5


class Policy(NamedTuple):
    """What is said of one. Its gaps leave out any groups that are too small to measure."""

    key: str  # in the comparison
    name: str
    kind: str | None  # which of `compare`'s own it is
    gap: float  # this and the next two: at the cut-off
    found: float
    impact_ratio: float
    mean_gap: float  # this and the next two: over every cut-off
    mean_found: float
    widest_gap: float
    # Whether it has no gap only because it has found nothing: by the cut-off, and by its end.
    is_empty_at_k: bool
    is_empty: bool
    row: dict[str, Any]  # as `Comparison.to_frame` gives it


class Facts(NamedTuple):
    pool: PoolFacts
    k: int
    length: int  # of the rankings
    policies: list[Policy]

    @property
    def has_gap(self) -> bool:
        return self.k > 0 and self.pool.compared >= 2

    @property
    def among(self) -> str:
        return terms.AMONG_LARGE * self.pool.has_small_groups


def _least(policies: list[Policy], measure: str) -> list[Policy]:
    """Those with the least gap, as far as a table's digits can tell."""
    least = points(min((getattr(own, measure) for own in policies), default=0))
    return [own for own in policies if points(getattr(own, measure)) == least]


def _fairest(facts: Facts) -> list[Policy]:
    return _least([own for own in facts.policies if not own.is_empty_at_k], "gap")


def _baseline(facts: Facts) -> Policy:
    """What a price is measured from: the plain sort, or else whichever finds the most."""
    return max(facts.policies, key=lambda own: (own.kind == "prp", own.found))


def split(facts: Facts) -> tuple[list[Policy], list[Policy]]:
    """The few that a reader would choose between, and the rest."""
    if len(facts.policies) <= _FEW:
        return facts.policies, []
    wanted = [*_fairest(facts)[:1], _baseline(facts)]
    wanted += [own for own in facts.policies if own.kind in (None, *_MAIN_CHOICES)]
    keys = {own.key for own in wanted}
    few = [own for own in facts.policies if own.key in keys]
    return few, [own for own in facts.policies if own.key not in keys]


def _price(own: Policy, base: Policy) -> str:
    other = Outcome(f"under {base.name}", base.found, base.impact_ratio)
    return price(Outcome(own.name, own.found, own.impact_ratio), None if own is base else other)


def at_cutoff(facts: Facts) -> list[str]:
    if facts.pool.compared < 2:
        return [caveats.NO_GAP]
    if not facts.has_gap:
        return ["No candidate is shown, so there is no gap to measure."]
    sentences, base = [], _baseline(facts)
    if fairest := _fairest(facts):
        keys = {own.key for own in fairest}
        is_beaten = base.key not in keys and not base.is_empty_at_k
        sentences.append(
            f"In the top {facts.k:,}, the {'smallest ' * (len(facts.policies) > 1)}gap"
            f"{facts.among} is {points(fairest[0].gap)} points, under "
            f"{listed([own.name for own in fairest])}."
            + f" Under {base.name} it is {points(base.gap)}."
            * is_beaten
        )
        sentences.append(_price(fairest[0], base))
        sentences += [
            f"Under {own.name} the gap is {points(own.gap)} points. It finds {percent(own.found)}, "
            f"and its impact ratio is {decimal(own.impact_ratio)}."
            for own in facts.policies
            if own.kind == "eor" and own is not fairest[0] and not own.is_empty_at_k
        ]
    if empty := [own.name for own in facts.policies if own.is_empty_at_k]:
        sentences.append(
            f"Under {listed(empty)}, the top {facts.k:,} hold no relevant candidate{facts.among}, "
            "so a gap of 0 there says nothing."
        )
    return sentences


def on_average(facts: Facts) -> list[str]:
    fairest = _least([own for own in facts.policies if not own.is_empty], "mean_gap")
    if not (facts.has_gap and fairest):
        return []
    first, base = fairest[0], _baseline(facts)
    return [
        f"Averaged over every cut-off, the {'smallest ' * (len(facts.policies) > 1)}gap"
        f"{facts.among} is {points(first.mean_gap)} points, under "
        f"{listed([own.name for own in fairest])}. On the same average, {first.name} finds "
        f"{percent(first.mean_found)} of all relevant candidates"
        + f", against {percent(base.mean_found)} under {base.name}" * (first is not base)
        + "."
    ]


def warnings(facts: Facts, naming: Naming = AS_IN_CODE) -> list[str]:
    return [*caveats.notes(facts.pool, naming), caveats.taken_as_pool(facts.pool, facts.length)]


def in_plain_names(note: str, facts: Facts) -> str:
    """A note on one policy starts with its key and a colon."""
    for own in facts.policies:
        if note.startswith(f"{own.key}:"):
            return own.name + note.removeprefix(own.key)
    return note


def luck(pool: PoolFacts, reach: float) -> str:
    """`reach` is how far chance takes the widest gap under a fair ranking."""
    if pool.miscalibrated:
        return (
            "How much of a gap is luck cannot be told from probabilities that the labels "
            "contradict."
        )
    return (
        "Who turns out to be relevant is partly luck. Even under EOR, that alone can take the "
        f"widest gap on true outcomes to {points(reach)} points"
        f"{terms.AMONG_LARGE * pool.has_small_groups}. Luck takes it further in only 5% of cases."
    )


def table_at_cutoff(facts: Facts, policies: list[Policy]) -> Table:
    top, has_small = f"top {facts.k:,}", facts.pool.has_small_groups
    header = ["policy", f"gap in {top}", f"found in {top}", "impact ratio"]
    return [header + ["gap if small groups count"] * has_small] + [
        [own.name, points(own.gap), percent(own.found), decimal(own.impact_ratio)]
        + [points(own.row["delta_at_k"])] * has_small
        for own in policies
    ]


def table_on_average(policies: list[Policy]) -> Table:
    return [["policy", "average gap", "widest gap", "average found"]] + [
        [own.name, points(own.mean_gap), points(own.widest_gap), percent(own.mean_found)]
        for own in policies
    ]


def key(facts: Facts) -> list[str]:
    small = (
        " Gaps leave out the groups that are too small to measure, and impact ratios those with "
        f"under {FEWEST} members."
    )
    return [
        "Gaps are in points. Found is the part of all relevant candidates that is shown. A "
        f"random policy shows its average.{small * facts.pool.has_small_groups}",
        f"{terms.IMPACT_RATIO} For a random policy it uses the average rates.",
    ]


def summarise(facts: Facts, findings: list[str]) -> str:
    few, rest = split(facts)
    header, *rows = table_at_cutoff(facts, few + rest)
    lines = aligned([header, *rows]).splitlines()
    lines[1 + len(few) : 1 + len(few)] = ["", "Other policies:"] * bool(rest)
    header, *rows = table_on_average(few + rest)
    overall = [[*header, "unfairness", "effectiveness"]] + [
        [*row, decimal(own.row["unfairness"]), decimal(own.row["effectiveness"])]
        for row, own in zip(rows, few + rest, strict=True)
    ]
    keys = [f"{own.key} ({own.name})" for own in facts.policies if own.key != own.name]
    to_choose = [f"In code and for --policy, the names are {listed(keys)}."] if keys else []
    return "\n\n".join(
        [
            paragraphs([terms.OPENING]),
            paragraphs(findings),
            "\n".join(lines),
            f"Over every cut-off:\n{aligned(overall)}",
            paragraphs([*key(facts), _SUMS, *to_choose]),
        ]
    )
