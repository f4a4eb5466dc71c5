"""Rank aggregation's trades in plain NumPy, which tries every pair of groups afresh each time."""

import numpy as np


def traded(plain, exposure, threshold):
    """From the group at each place: the same for the best ranking met, and its ratio."""
    owners, groups = plain.copy(), range(plain.max() + 1)
    best, reached = plain, 0
    for _ in range(200 * len(groups) + 1):
        means = np.array([exposure[owners == g].mean() for g in groups])
        if means.min() / means.max() > reached:
            best, reached = owners.copy(), means.min() / means.max()
        lowest, *middle, highest = np.argsort(means, kind="stable")
        pairs = [(lowest, g) for g in [highest, *middle[::-1]]] + [(g, highest) for g in middle]
        if reached >= threshold or not any(
            trade(owners, *pair, means, exposure, threshold) for pair in pairs
        ):
            break
    return best, reached


def trade(owners, taker, giver, means, exposure, threshold):
    """Returns whether it has changed `owners`."""
    low, high = np.flatnonzero(owners == taker), np.flatnonzero(owners == giver)
    needed = (threshold * means[giver] - means[taker]) / (1 / len(low) + threshold / len(high))
    limit = 2 * (means[giver] - means[taker]) / (1 / len(low) + 1 / len(high)) * (1 - 1e-9)
    both = np.union1d(low, high)
    gains = np.cumsum(exposure[both[: len(low)]] - exposure[low])
    count = np.searchsorted(gains, needed)
    if count and gains[count - 1] > 0:
        owners[low[:count]] = giver
        owners[both[:count]] = taker
        return True
    for member in low:
        gains = exposure[high[high < member]] - exposure[member]
        if len(gains) and gains[-1] < limit:
            partner = high[max(np.sum(gains >= needed) - 1, np.sum(gains >= limit))]
            owners[[member, partner]] = giver, taker
            return True
    return False
