"""What a calibrator remembers of its training scores."""

from collections.abc import Iterable

import numpy as np

from .._curves.scale import BLOCK, Seen, width_of
from ._padding import without_padding
from ._rows import Rows


def describe(groups: Iterable[Rows], blocks: list[Rows]) -> Seen:
    """From each group's sorted rows, and some blocks of neighbours as they were given."""
    pairs = [(rows, without_padding(rows)) for rows in groups if rows.size]
    least = min(float(inner.scores[0]) for _, inner in pairs)
    greatest = max(float(inner.scores[-1]) for _, inner in pairs)
    # What lies beyond the inner rows of every group is padding.
    below = [float(x[at - 1]) for (x, *_), _ in pairs if (at := x.searchsorted(least))]
    above = [
        float(x[at]) for (x, *_), _ in pairs if (at := x.searchsorted(greatest, "right")) < len(x)
    ]
    kept = [block.part((block.scores >= least) & (block.scores <= greatest)) for block in blocks]
    scores = np.concatenate([[least], *(block.scores for block in kept)])
    weights = np.concatenate([[0], *(block.each_weight() for block in kept)])
    order = np.argsort(scores)
    reached = (weights[order] / (weights.max() or 1)).cumsum()
    low, median, high = scores[
        order[reached.searchsorted(reached[-1] * np.array([0.1, 0.5, 0.9]))]
    ].tolist()
    widths = [width_of(block.scores) for block in kept if block.size >= BLOCK // 2]
    widths.append(width_of(np.array([low, high])))
    return Seen(
        [least, low, median, high, greatest],
        [min(widths), max(widths)],
        [max(below, default=None), min(above, default=None)],
    )
