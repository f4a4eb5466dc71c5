"""What a Ranker returns when it is asked for details."""

from typing import NamedTuple

from .._types import Array, Floats


class Served(NamedTuple):
    """The lists of a `Ranker`, with what a reply, a log and a monitor need.

    The first five fields have the shape of the usual result. `found` and `totals` have the shape
    (G,) for one list and (queries, G) for a batch. Summed over all requests and servers, a group's
    `found` divided by its `totals` is its pooled share.

    Attributes:
        items: The ids, best first.
        scores: Each item's raw score. Padding has NaN.
        probs: Its probability. Padding has 0.
        explored: Whether it was drawn at random, as `explore` asks.
        weights: How many items of the pool it stands for in a log. Without `explore`, 1.
        groups: The G labels, sorted.
        found: Each group's sum of probabilities in the list.
        totals: Each group's sum in the pool, to 1 part in 10,000. After a retrieval, this is the
            estimate from the sample.
    """

    items: Array
    scores: Floats
    probs: Floats
    explored: Array
    weights: Floats
    groups: Array
    found: Floats
    totals: Floats


# Pickles name the public module, so they outlive any change to this file's name.
Served.__module__ = "eorank"
