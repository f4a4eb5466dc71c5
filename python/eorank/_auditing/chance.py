"""What chance alone can give: the gap on drawn labels, and tests of labels and of leads."""

import math
from statistics import NormalDist

import numpy as np

from .. import _core
from .._types import Array, Floats, Indices
from .evidence import Evidence, ratio

_FEWEST_DRAWS, _MOST_DRAWS, _DRAWN_IN_ALL = 200, 2000, 4 * 10**7

#: The most often that calibrated probabilities are called miscalibrated, over all groups.
FALSE_ALARMS = 0.05
#: How that is shared out: to a group's level, its slope, and its bins of each number.
_FOR_LEVEL, _FOR_SLOPE, _FOR_BINS = 0.4, 0.2, {4: 0.2, 16: 0.2}
#: The same for a lead. It is lower, since a few queries are far from normal.
_FALSE_LEADS = 0.01


def widest_by_chance(pool: Evidence, orders: Indices, weights: Floats) -> float:
    """The 95th percentile of the widest gap, when labels are drawn from the probabilities."""
    draws = np.clip(_DRAWN_IN_ALL // max(1, pool.n + orders.size), _FEWEST_DRAWS, _MOST_DRAWS)
    gaps = _core.chance_gaps((pool.probs, pool.codes, pool.expected), orders, weights, int(draws))
    return min(1.0, float(np.quantile(gaps, 0.95, method="higher")))


def is_beyond_chance(lead: float, squares: float, pairs: int = 1) -> bool:
    """For a sum of independent terms, and the sum of their squares: whether their mean is not 0.

    The squares are not centred, so a few queries that happen to agree prove nothing. `pairs` is how
    many such sums this one was picked from.
    """
    least = NormalDist().inv_cdf(1 - _FALSE_LEADS / 2 / pairs)
    return abs(lead) > max(1e-9, least * squares**0.5)


def miscalibrated_codes(pool: Evidence) -> Indices:
    """The groups whose labels contradict their probabilities.

    Every test is a bound on the tail of a sum, not a normal approximation. So it holds for tiny
    groups and tiny probabilities, however many there are.
    """
    count = len(pool.labels)
    order = _core.rank(pool.probs)
    order = order[_core.rows_by_number(pool.codes[order], count)[0]]
    p, y, g = pool.probs[order], pool.relevance[order], pool.codes[order].astype(np.int64)

    def too_rare(surprise: Floats, part: float) -> Array:
        return np.greater(surprise, math.log(2 * max(1, count) / (FALSE_ALARMS * part)))

    flagged = too_rare(_count_surprise(p, y, g, count), _FOR_LEVEL)
    flagged |= too_rare(_slope_surprise(p, y, g, count), _FOR_SLOPE)
    # Equal probabilities share a bin, or the order of the rows would decide the result.
    starts_run = (np.diff(p, prepend=-1) != 0) | (np.diff(g, prepend=-1) != 0)
    place = np.maximum.accumulate(np.arange(pool.n) * starts_run) - np.searchsorted(g, g)
    for bins, part in _FOR_BINS.items():
        cells = g * bins + place * bins // pool.sizes[g]
        surprise = _count_surprise(p, y, cells, count * bins).reshape(count, bins)
        flagged |= too_rare(surprise.max(axis=1), part / bins)
    return np.flatnonzero(flagged)


def _count_surprise(p: Floats, y: Floats, cells: Indices, count: int) -> Floats:
    return count_surprise(
        *(np.bincount(cells, terms, count) for terms in (None, p, y, p * (1 - p)))
    )


def count_surprise(size: Array, expected: Array, found: Array, variance: Array) -> Floats:
    """For each cell, at most -log of the chance of this many relevant ones, or this few."""
    hoeffding = _divergence(found, expected) + _divergence(size - found, size - expected)
    surprise = np.maximum(hoeffding, bennett(found - expected, variance))
    # One label is never enough, even at p = 0: that is often a rounded p.
    return np.where(np.abs(found - expected) > 1, surprise, 0)


def _slope_surprise(p: Floats, y: Floats, g: Indices, count: int) -> Floats:
    """The same for a model that is too sure, or not sure enough, on both sides of its mean."""
    inner, spread = p.clip(0.01, 0.99), p * (1 - p)
    lever = np.log(inner / (1 - inner))
    lever -= np.nan_to_num(
        ratio(np.bincount(g, lever * spread, count), np.bincount(g, spread, count))
    )[g]
    longest = np.maximum.reduceat(np.abs(lever), np.searchsorted(g, np.arange(count)))
    lever /= np.maximum(longest, 1e-6)[g]
    excess = np.bincount(g, lever * (y - p), count)
    surprise = bennett(excess, np.bincount(g, lever**2 * spread, count))
    return np.where(np.abs(excess) > 1, surprise, 0)


def _divergence(found: Array, expected: Array) -> Floats:
    logs = np.log(np.maximum(found, 1e-300)) - np.log(np.maximum(expected, 1e-300))
    return np.asarray(found * logs)


def bennett(excess: Array, variance: Array) -> Floats:
    """Bennett's inequality, for terms within 1 of their means."""
    return np.asarray(_divergence(variance + np.abs(excess), variance) - np.abs(excess))
