"""What a fairer ranking costs, to be said beside what it gains."""

import math
from typing import NamedTuple

from .text import decimal, percent


class Outcome(NamedTuple):
    """Of one ranking at the cut-off."""

    name: str
    found: float  # the part of all relevant candidates
    impact_ratio: float


def price(own: Outcome, other: Outcome | None) -> str:
    """The name of `other` ends a clause, as in "under plain sort"."""
    found = f"{own.name} finds {percent(own.found)} of all relevant candidates"
    ratio = "Its impact ratio (the lowest group's selection rate over the highest's) is " + decimal(
        own.impact_ratio
    )
    if other is None:
        found = f"In all, {found}"
    else:
        is_loss = own.found < other.found and percent(own.found) != percent(other.found)
        is_loss |= own.impact_ratio < other.impact_ratio - 5e-4
        found = f"{'The price:' if is_loss else 'In all,'} {found}"
        found += f", against {percent(other.found)} {other.name}"
        ratio += f", against {decimal(other.impact_ratio)}"
    if math.isnan(own.impact_ratio):
        return f"{found}."
    return f"{found}. {ratio}. A higher ratio is better, and 1 means equal rates."
