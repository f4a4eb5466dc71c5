"""Tests the calibration of a log, whose queries are independent but whose rows are not.

Some users click far more than others, so one query's labels stray from their probabilities
together.
A finding must therefore pass two tests: the bound that takes each row as a draw of its own, and
one by the spread between queries.
"""

from statistics import NormalDist

import numpy as np

from .. import _core
from .._types import Array, Floats, Indices
from .chance import FALSE_ALARMS, bennett, count_surprise
from .evidence import ratio

#: How the false alarms are shared out: to a group's level, its slope, and its bins.
_FOR_LEVEL, _FOR_SLOPE, _FOR_BINS = 0.5, 0.2, 0.3
_LONGEST_LEVER = 7


class LogTally:
    """Takes any queries in turn. See `audit/calibration_tally.hpp` for its sums."""

    def __init__(self, groups: int) -> None:
        self._sums, self._queries = np.zeros((groups, *_core.tally_shape)), 0
        self._pools: Floats | None = None

    def add(self, probs: Floats, labels: Floats, codes: Array, offsets: Indices) -> None:
        _core.tally_calibration(probs, labels, codes.astype(np.uint32), offsets, self._sums)
        self._queries += int(np.count_nonzero(np.diff(offsets)))

    def add_pools(self, group: Indices, size: Indices, expected: Floats, observed: Floats) -> None:
        """If `add` has only each group's best: the sums of its whole pool, in each query. A group's
        level is then tested on these."""
        sums = size, expected, observed, expected, expected**2, observed**2, expected * observed
        level: Floats = np.transpose([np.bincount(group, own, len(self._sums)) for own in sums])
        self._pools = level if self._pools is None else self._pools + level

    def miscalibrated(self) -> list[int]:
        """The codes of the groups whose labels contradict their probabilities."""
        bins, level, slope = self._sums[:, :-2], self._sums[:, -2], self._sums[:, -1]
        in_use = np.count_nonzero(bins[..., 0], axis=1).clip(1)[:, None]
        flagged = self._beyond(
            *_of_counts(level if self._pools is None else self._pools), _FOR_LEVEL
        )
        flagged |= self._beyond(*_of_slope(level, slope), _FOR_SLOPE)
        flagged |= self._beyond(*_of_counts(bins), _FOR_BINS / in_use).any(1)
        return [int(code) for code in np.flatnonzero(flagged)]

    def _beyond(self, surprise: Floats, errors: Floats, part: Array | float) -> Array:
        chance = FALSE_ALARMS * part / 2 / max(1, len(self._sums))
        # One query is one pool, and has only its rows to go by.
        by_queries = (errors > np.vectorize(NormalDist().inv_cdf, [float])(1 - chance)) | (
            self._queries == 1
        )
        return np.asarray((surprise > -np.log(chance)) & by_queries)


def _of_counts(sums: Floats) -> tuple[Floats, Floats]:
    """How surprising each count is by its rows, and how many standard errors off by its queries."""
    size, expected, observed, variance, expected2, observed2, product = np.moveaxis(sums, -1, 0)
    # These squares are not centred, so a few queries that happen to agree prove nothing.
    errors = _errors(observed - expected, expected2 + observed2 - 2 * product)
    # A sample that lacks the rare heavy users shows both a low count and a small spread. On the
    # scale of the logarithm, that is allowed for.
    rate = np.nan_to_num(ratio(observed, expected), nan=1)
    is_low = (rate < 1) & (observed > 0)
    rate = np.where(is_low, rate, 1)
    of_logarithm = _errors(
        np.log(rate) * observed, observed2 + rate**2 * expected2 - 2 * rate * product
    )
    return count_surprise(size, expected, observed, variance), np.where(
        is_low, np.minimum(errors, of_logarithm), errors
    )


def _of_slope(level: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """The same for a model that is too sure, or not sure enough, on both sides of its mean."""
    _, expected, observed, variance, expected2, observed2, product = level.T
    excess, excess2, with_all, lever_variance, lever2_variance = slope.T[:5]
    mean = np.nan_to_num(ratio(lever_variance, variance))
    centred = excess - mean * (observed - expected)
    squares = excess2 - 2 * mean * with_all + mean**2 * (expected2 + observed2 - 2 * product)
    spread = np.maximum(lever2_variance - mean * lever_variance, 0)
    longest = _LONGEST_LEVER + np.abs(mean)
    surprise = bennett(centred / longest, spread / longest**2)
    return np.where(np.abs(centred) > longest, surprise, 0), _errors(centred, squares)


def _errors(excess: Floats, squares: Floats) -> Floats:
    return np.asarray(np.abs(excess) / np.sqrt(np.maximum(squares, 1e-12)))
