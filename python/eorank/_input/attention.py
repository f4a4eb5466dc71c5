"""Attention: the chance that each place of a list is looked at."""

import numpy as np

from .._errors import BadValue
from .._types import Column, Floats
from .numbers import as_numbers


def as_attention(given: Column, places: int, of_what: str) -> Floats:
    """It must cover so many places, which `of_what` accounts for, and may go on past them."""
    if isinstance(given, str):
        raise TypeError(
            f"attention is {given!r}, but must be a number for each place, such as 1 / "
            "np.arange(1, k + 1)"
        )
    attention = as_numbers(given, "attention").astype(np.float64)
    if attention.ndim != 1 or len(attention) < places:
        raise ValueError(
            f"attention has shape {attention.shape}, but needs a number for each of the {places} "
            f"places {of_what}"
        )
    check_chances(attention)
    if len(rises := np.flatnonzero(np.diff(attention) > 0)):
        at = int(rises[0]) + 1
        problem = (
            f"is {attention[at]:g}, above the {attention[at - 1]:g} before it, but attention must "
            "never rise"
        )
        raise BadValue("attention", (at,), f"{problem}; smooth it, as with np.minimum.accumulate")
    return attention


def check_chances(attention: Floats) -> None:
    if len(odd := np.flatnonzero(~((attention > 0) & (attention <= 1)))):
        problem = f"is {attention[odd[0]]:g}, but must be above 0 and at most 1"
        raise BadValue(
            "attention", (int(odd[0]),), f"{problem}: the chance that a place is looked at"
        )
