"""What makes a pool's gaps hard to read, whichever way it is ranked."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Floats
from .evidence import LARGEST_STEP, leaves_some_out
from .miscalibration import Counts, verdict
from .naming import Naming
from .text import counted, points

LOOSE_BOUND = 0.2
TOO_SMALL = "Too small to measure"
NO_GAP = "Fewer than two groups have relevant candidates, so there is no gap to measure."


class PoolFacts(NamedTuple):
    groups: list[Any]
    candidates: int
    on_labels: bool
    totals: Floats  # what the gap is measured on
    expected: Floats  # each group's sum of probabilities
    first_steps: Floats
    delta_bound: float
    large: Array  # which groups are large enough to measure
    miscalibrated: list[int]
    counts: Counts | None = None  # at some ranking's cut-off, if any group is miscalibrated
    note: str = ""  # on labels that were left out

    @property
    def compared(self) -> int:
        return int(np.count_nonzero(self.totals))

    @property
    def has_small_groups(self) -> bool:
        """Whether a gap among the others would say more."""
        return leaves_some_out(self.large, self.totals)

    @property
    def small(self) -> list[Any]:
        """The groups that the findings leave out."""
        left_out = (self.totals > 0) & ~self.large & self.has_small_groups
        return [self.groups[g] for g in np.flatnonzero(left_out)]

    @property
    def relevant(self) -> str:
        return "relevant" if self.on_labels else "expected relevant"


def taken_as_pool(pool: PoolFacts, shown: int) -> str:
    candidates = counted(pool.candidates, "candidate")
    if shown < pool.candidates:
        return f"The pool was taken to be the {candidates} given, including those not shown."
    return (
        f"The pool was taken to be the {candidates} given, all of them ranked. If they are a "
        "shortlist from a larger pool, these figures do not hold, and a group that it shut out "
        "does not appear: give the whole pool, with those who were not shown."
    )


def notes(pool: PoolFacts, naming: Naming) -> list[str]:
    found = [pool.note] * bool(pool.note)
    if without := len(pool.groups) - pool.compared:
        found.append(
            f"Left out of the gap: {counted(without, 'group')} with no relevant candidates."
        )
    if pool.counts:
        found.append(verdict(pool.miscalibrated, pool.counts, pool.groups, naming))
    if pool.has_small_groups:
        found.append(
            f"{TOO_SMALL}, since one candidate moves a share by over "
            f"{100 * LARGEST_STEP:.0f} points: {naming.groups(pool.small)}."
        )
    if pool.compared >= 2 and pool.delta_bound >= LOOSE_BOUND:
        g = int(np.nanargmax(pool.first_steps))
        advice = " Merge tiny groups, or use pairwise EOR, which bounds the gap of each pair."
        found.append(
            "EOR's guarantee for all groups is too loose to be of use: "
            f"{naming.group(pool.groups[g])} expects so "
            f"few relevant candidates ({pool.expected[g]:.2g}) that one moves its share by "
            f"{points(pool.first_steps[g])} points.{advice * (pool.compared > 2)}"
        )
    return found
