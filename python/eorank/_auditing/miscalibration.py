"""A verdict of miscalibration in plain words: its size, its direction, and what helps."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from .naming import Naming

_TOTAL_IS_OFF = (
    "If a calibrator made them, its training rows were unlike these: a sample of the negatives, "
    "only rows that were shown, or older data. Fit it again on recent rows that stand for whole "
    "pools: give negatives that were kept at some rate a weight of 1 / rate, and clicks their "
    "attention and the weights of exploration. If they come straight from a model, calibrate them "
    "by group."
)
_SHAPE_IS_OFF = (
    "Calibrate with a curve that bends more than the one in use: the spline method in place of "
    "Platt's, or on many rows the isotonic one. Over many queries, boosts that are fitted on the "
    "labels also cancel what is left."
)


class Counts(NamedTuple):
    """Each group's relevant candidates, by its probabilities and by its labels."""

    expected: Floats
    observed: Floats
    shown_expected: Floats
    shown_observed: Floats


def _over(expected: float, observed: float) -> str:
    counts = f"{expected:,.1f} against {observed:,.0f}"
    if not observed:
        return f"without limit ({counts}, too high)"
    way = (
        "about right"
        if abs(expected / observed - 1) < 0.05
        else "too high"
        if expected > observed
        else "too low"
    )
    return f"{expected / observed:,.2f} ({counts}, {way})"


def verdict(codes: list[int], counts: Counts, labels: list[Any], naming: Naming) -> str:
    """Gives the figures of the group that is furthest off."""
    expected, observed, shown_expected, shown_observed = (own[codes] for own in counts)
    # Only what is beyond a count's own noise decides which group that is.
    off, off_where_shown = (
        (np.abs(found - own) - 2 * np.sqrt(own)) / np.maximum(np.maximum(found, own), 1e-300)
        for own, found in ((expected, observed), (shown_expected, shown_observed))
    )
    g = int(np.argmax(np.maximum(off, off_where_shown)))
    where = f" in {naming.group(labels[codes[g]])}" * (len(codes) > 1)
    sizes = f"{_over(expected[g], observed[g])} over all rows"
    if shown_expected[g] or shown_observed[g]:
        sizes += f", and {_over(shown_expected[g], shown_observed[g])} over those shown"
    cause = (
        _TOTAL_IS_OFF
        if off[g] > 0.05 or not 0.8 * observed[g] < expected[g] < 1.25 * observed[g]
        else f"High and low probabilities are off in different ways. {_SHAPE_IS_OFF}"
    )
    return (
        "The probabilities are miscalibrated in "
        f"{naming.groups([labels[code] for code in codes])}. Expected over observed relevant "
        f"candidates{where} is {sizes}. {cause}"
    )
