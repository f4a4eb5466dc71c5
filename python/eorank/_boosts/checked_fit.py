"""A fit on a sample of traffic, with every warning that it calls for."""

from collections.abc import Mapping
from typing import Any

from .._clicks import looks_like_clicks
from .._errors import ShortfallWarning, show, warn
from .._input.label_values import plain_value
from .._input.settings import as_fraction
from .._ranking.sample import AnySample
from .._types import Floats
from .fitting import Fit, Fitter
from .traffic import best_of_groups


def checked_fit(
    sample: AnySample,
    k: int,
    strength: float,
    attention: Floats | None,
    max_loss: float | None,
    max_places: Mapping[Any, float] | None,
) -> tuple[Fit, Fit]:
    """Also returns the plain sort's figures."""
    caps, best = _as_caps(max_places, sample.labels), best_of_groups(sample, k)
    if sign := best.sign_of_clicks():
        warn(looks_like_clicks(sign, "So the boosts are fitted on the probabilities alone"))
        best = best.without_outcomes()
    fitter = Fitter(best, sample.labels, k, attention, caps)
    fit = fitter.at(strength) if max_loss is None else fitter.within(max_loss)
    has_budget = max_loss is not None or int(fit.places.argmax()) in caps
    crowded = "" if has_budget else fitter.crowded(fit)
    for text in filter(None, [*fitter.notes, fitter.unsure(fit), crowded]):
        warn(text)
    for text in fit.shortfalls:
        warn(text, ShortfallWarning)
    return fit, fitter.plain


def _as_caps(given: Any, labels: list[Any]) -> dict[int, float]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise TypeError(
            f"max_places is {show(given)}, but must map a group to its part of all places"
        )
    code_of, caps = {label: code for code, label in enumerate(labels)}, {}
    for label, part in given.items():
        name = f"max_places[{show(label)}]"
        if (label := plain_value(label, name)) not in code_of:
            raise ValueError(
                f"{name} is for no group of the traffic, whose groups are {show(labels)}"
            )
        if (cap := as_fraction(part, name)) == 0:
            raise ValueError(
                f"{name} is 0, but must be above it; to show none of a group, use exclude"
            )
        caps[code_of[label]] = cap
    if len(caps) == len(labels) and sum(caps.values()) < 1 - 1e-9:
        raise ValueError(
            f"max_places caps every group, and fills only {sum(caps.values()):.1%} of the places"
        )
    return caps
