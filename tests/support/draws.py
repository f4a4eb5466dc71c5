"""Every outcome of the stochastic method, with its exact chance."""

import math
from fractions import Fraction
from itertools import pairwise, product

from eorank.reference import _crossings, _merge_at_random


def intervals(lists):
    """For each draw, the middle and the length of every interval on which its merge is the same."""
    if len(lists) < 2:
        return []
    half = (len(lists) + 1) // 2
    sides = lists[:half], lists[half:]
    steps = ([step for _, step in _merge_at_random(side, [0] * len(side))] for side in sides)
    edges = sorted({0, 1} | {-x % 1 for x, _ in _crossings(*steps)})
    own = [(Fraction(a + b) / 2, b - a) for a, b in pairwise(edges)]
    return [*intervals(sides[0]), own, *intervals(sides[1])]


def every_outcome(lists):
    """Yields each ranking with its exact chance."""
    for choice in product(*intervals(lists)):
        yield _merge_at_random(lists, [u for u, _ in choice]), math.prod(c for _, c in choice)
