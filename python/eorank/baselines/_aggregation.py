"""Exposure parity by post-processing, after Cachel and Rundensteiner (2023)."""

import numpy as np

from .. import _core
from .._auditing.evidence import exposure_at
from .._errors import ShortfallWarning, warn
from .._floats import standard_floats
from .._input.candidates import as_pool
from .._input.settings import as_fraction, as_settings
from .._types import Column, Indices


@standard_floats
def rank_aggregation(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    threshold: float = 0.95,
    seed: int | None = None,
) -> Indices:
    """Start from a plain sort, and move groups up until their mean exposures are nearly equal.

    A place's exposure is 1 / log2(1 + position). Going down from the top, the least exposed group
    trades places with the most exposed, until the lowest mean exposure is `threshold` times the
    highest. Each group keeps its own order. The whole ranking is balanced, and then cut to `k`.

    If trading does not reach the threshold, it searches for any ranking that does. If it finds
    none, it returns the best that trading reached, with a `ShortfallWarning`.

    This follows Cachel and Rundensteiner (2023), but trades only where that lowers the variance of
    the mean exposures, so it always stops. Past a few thousand small groups, its time grows about
    as the square of their number. The search is branch and bound, on up to 512 candidates, and then
    simulated annealing. With over about 30 candidates in many groups, it can miss a ranking that
    exists, and its warning says that none does only when that is proved.

    >>> rank_aggregation([0.9, 0.8, 0.2, 0.1], ["a", "a", "b", "b"], threshold=0.75)
    array([2, 0, 1, 3])
    """
    length, threshold = as_settings(k).k, as_fraction(threshold, "threshold")
    p, (codes, labels) = as_pool(probs, groups)
    order = _core.rank(p, settings=as_settings(seed=seed))
    if len(labels) < 2:
        return order[:length]

    # Each ranking is held as the group at each place.
    exposure, plain = exposure_at(len(p)), codes[order].astype(np.uint32)
    owners, reached = _core.trade_exposure(exposure, plain, len(labels), threshold)
    if reached < threshold:
        found, impossible = _core.even_exposure(exposure, plain, owners, len(labels), threshold)
        if found is not None:
            owners = found
        else:
            warn(
                f"the exposure ratio reached {reached:.4f}, short of {threshold}"
                + ", which no ranking reaches" * impossible,
                ShortfallWarning,
            )
    before, after = (_core.rows_by_number(own, len(labels))[0] for own in (plain, owners))
    result = np.empty_like(order)
    result[after] = order[before]
    return result[:length]
