"""The measures that weigh each position by the attention that it gets."""

import numpy as np

from .. import _core
from .._types import Floats, Indices
from .evidence import Evidence, exposure_at


def total_exposure(pool: Evidence, orders: Indices, weights: Floats) -> Floats:
    """Each group's sum, in expectation over the rankings."""
    attention, total = exposure_at(orders.shape[1]), np.zeros(len(pool.labels))
    for order, weight in zip(orders, weights, strict=True):
        total += weight * np.bincount(pool.codes[order], attention, len(total))
    return total


def expected_ndkl(pool: Evidence, orders: Indices, weights: Floats, target: Floats) -> float:
    """With c of a group among the first i, KL is the sum of c ln(c / target) over i, less ln i.

    Each candidate changes one term of that sum, so the time does not grow with the groups.
    """
    length = orders.shape[1]
    if length == 0:
        return np.nan
    attention, places = exposure_at(length), np.arange(1, length + 1)
    logs = np.log(places)
    rises = np.diff(places * logs, prepend=0)  # of c ln c
    result = 0.0
    for order, weight in zip(orders[weights > 0], weights[weights > 0], strict=True):
        codes = pool.codes[order]
        if not target[codes].all():
            return np.inf
        rows, starts = _core.rows_by_number(codes, len(target))
        earlier = np.empty(length, np.int64)  # of the same group
        earlier[rows] = places - 1 - np.repeat(starts[:-1], np.diff(starts))
        divergence = np.cumsum(rises[earlier] - np.log(target[codes])) / places - logs
        result += weight * (attention @ np.maximum(0, divergence))
    return float(result / attention.sum())
