"""Exposure parity by post-processing, after Cachel and Rundensteiner (2023)."""

from itertools import chain

import numpy as np

from .. import _core
from .._auditing.evidence import exposure_at
from .._errors import ShortfallWarning, warn
from .._floats import standard_floats
from .._input.candidates import as_pool
from .._input.labels import Groups
from .._input.settings import as_fraction, as_settings
from .._types import Column, Floats, Indices

_MOVES_PER_GROUP = 200


@standard_floats
def rank_aggregation(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    threshold: float = 0.95,
    seed: int | None = None,
) -> Indices:
    """From the plain sort, moves groups up until their mean exposures are nearly equal.

    The least exposed group trades places with the most exposed, from the top down, until the
    lowest mean exposure is `threshold` of the highest. Order within a group is kept. Exposure is
    1 / log2(1 + position) over the whole ranking; `k` then cuts it. Where trades fall short, it
    searches for any ranking that will do. If it finds none, it returns the trades' best and warns.

    >>> rank_aggregation([0.9, 0.8, 0.2, 0.1], ["a", "a", "b", "b"], threshold=0.75)
    array([2, 0, 1, 3])
    """
    length, threshold = as_settings(k).k, as_fraction(threshold, "threshold")
    p, (codes, labels) = as_pool(probs, groups)
    order = _core.sort_descending(p, as_settings(seed=seed))
    start = [rows for _, rows in Groups(codes[order], labels).members()]
    if len(start) < 2:
        return order[:length]

    exposure = exposure_at(len(p))
    places, reached = _balance(list(start), exposure, threshold)
    result = np.empty_like(order)
    result[np.concatenate(places)] = members = order[np.concatenate(start)]
    if reached < threshold:
        plain, closest = (codes[rows].astype(np.uint32) for rows in (order, result))
        owners, impossible = _core.even_exposure(exposure, plain, closest, len(start), threshold)
        if owners is not None:
            result[np.argsort(owners, kind="stable")] = members
        else:
            warn(
                f"the exposure ratio reached {reached:.4f}, short of {threshold}"
                + ", which no ranking reaches" * impossible,
                ShortfallWarning,
            )
    return result[:length]


def _balance(
    places: list[Indices], exposure: Floats, threshold: float
) -> tuple[list[Indices], float]:
    """Each group's places, and the ratio that they reach."""
    means = np.array([exposure[own].mean() for own in places])
    best = list(places), float(means.min() / means.max())
    for _ in range(_MOVES_PER_GROUP * len(places)):
        if best[1] >= threshold:
            break
        lowest, *middle, highest = np.argsort(means, kind="stable")
        pairs = chain(
            ((lowest, other) for other in [highest, *reversed(middle)]),
            ((other, highest) for other in middle),
        )
        for low, high in pairs:
            if traded := _trade(
                places[low], places[high], means[low], means[high], exposure, threshold
            ):
                places[low], places[high] = traded
                means[[low, high]] = [exposure[own].mean() for own in traded]
                break
        else:
            break
        if means.min() / means.max() > best[1]:
            best = list(places), float(means.min() / means.max())
    return best


def _trade(
    low: Indices,
    high: Indices,
    low_mean: float,
    high_mean: float,
    exposure: Floats,
    threshold: float,
) -> tuple[Indices, Indices] | None:
    """Moves exposure from `high` to `low`: about what the threshold needs, and never so much that
    their means end further apart. So the variance of the means falls with every trade."""
    needed = (threshold * high_mean - low_mean) / (1 / len(low) + threshold / len(high))
    limit = 2 * (high_mean - low_mean) / (1 / len(low) + 1 / len(high)) * (1 - 1e-9)
    both = np.sort(np.concatenate([low, high]), kind="stable")

    # Many trades at once: the low group's first few members take the first places of the two.
    gains = np.cumsum(exposure[both[: len(low)]] - exposure[low])
    count = int(np.searchsorted(gains, needed))
    if count and gains[count - 1] > 0:
        raised = np.concatenate([both[:count], low[count:]])
        return raised, np.setdiff1d(both, raised, assume_unique=True)

    # One trade: the first member who can rise without overshooting, by the least that will do.
    above = np.searchsorted(high, low)
    can_rise = (above > 0) & (exposure[high[above - 1]] - exposure[low] < limit)
    if not can_rise.any():
        return None
    i = int(can_rise.argmax())
    gains = exposure[high[: above[i]]] - exposure[low[i]]  # falling
    j = max(np.count_nonzero(gains >= needed) - 1, np.count_nonzero(gains >= limit))
    low, high = low.copy(), high.copy()
    low[i], high[j] = high[j], low[i]
    return np.sort(low, kind="stable"), np.sort(high, kind="stable")
